"""One list of patterns, and leaving out those that only mirror the opposite list."""

from typing import Any, NamedTuple, Self

import pandas as pd

from ric._encoding.bins import members_of
from ric._export.words import count_text

# The rows in neither of two mirror images are at most this share of the smaller.
_MOST_LEFT_OVER = 0.1


class Listing(NamedTuple):
    """The patterns of one class, or of one side of a continuous target."""

    label: Any
    rows: pd.DataFrame
    n_mirrors: int = 0  # Left out of the rows.

    def without_mirrors(self, opposite: Self, share: str) -> "Listing":
        """Leave out each subgroup that is just the rows outside one of the opposite list."""
        others = list(zip(opposite.rows["items"], opposite.rows[share], strict=True))
        is_kept = [
            not any(_are_mirrors(*row, *other) for other in others)
            for row in zip(self.rows["items"], self.rows[share], strict=True)
        ]
        return Listing(self.label, self.rows.loc[is_kept], is_kept.count(False))

    def mirror_note(self) -> str | None:
        if not self.n_mirrors:
            return None
        return f"Not shown: {count_text(self.n_mirrors, 'mirror image')} of what is listed above."


def with_label(table: pd.DataFrame, label: Any) -> pd.DataFrame:
    """Labels are compared one by one, since they may be of any type."""
    return table if label is None else table.loc[[one == label for one in table["label"]]]


def _are_mirrors(items: tuple, share: float, other_items: tuple, other_share: float) -> bool:
    if len(items) > 1 or len(other_items) > 1 or items[0][0] != other_items[0][0]:
        return False
    pairs = ((a, b) for a in members_of(items[0][1]) for b in members_of(other_items[0][1]))
    left_over = abs(1 - share - other_share)
    return left_over <= _MOST_LEFT_OVER * min(share, other_share) and not any(map(_overlap, pairs))


def _overlap(pair: tuple[Any, Any]) -> bool:
    if all(isinstance(value, pd.Interval) for value in pair):
        return bool(pair[0].overlaps(pair[1]))
    return bool(pair[0] == pair[1])
