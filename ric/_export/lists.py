"""Which patterns are told, in what order, and what each list adds up to."""

from typing import Any, NamedTuple

import numpy as np
import pandas as pd

from ric._encoding.bins import members_of
from ric._export.subject import Comparison, Subject
from ric._miners.subgroups.figures import coverage

# The rows in neither of two mirror images are at most this share of the smaller.
_MOST_LEFT_OVER = 0.1


class Listing(NamedTuple):
    """The patterns of one class, or of one side of a continuous target."""

    label: Any
    rows: pd.DataFrame
    n_mirrors: int = 0  # Left out of the rows.


class Coverage(NamedTuple):
    """The rows that hold any of a list's patterns."""

    size: float
    amount: float  # Their events, or their sum of the target.
    total_size: float
    total_amount: float


def listings(subject: Subject, only: Any = None) -> list[Listing]:
    """Of two lists the rarer class or "high" leads, and of more the greatest excess."""
    if subject.comparison is not None:
        return _compared(subject.table, subject.comparison, only)
    table = _counted_once(subject, only) if subject.kind == "counter" else subject.rows
    if only is not None:
        table = table.loc[[label == only for label in table["label"]]]
    if subject.kind == "predictor" and subject.figure == "mean":
        # A pattern is labelled by its own mean, and can correct the effects either way.
        table = table.assign(label=np.where(table["effect"] < 0, "low", "high"))
    places: dict[Any, list[int]] = {}
    for place, label in enumerate(table["label"]):
        places.setdefault(label, []).append(place)
    found = [Listing(label, table.iloc[rows]) for label, rows in places.items()]
    if subject.figure == "mean":
        found.sort(key=lambda listing: listing.label)
    elif len(subject.priors) == 2:
        found.sort(key=lambda listing: subject.priors[listing.label])
    elif subject.overall_mean is None:
        found.sort(key=lambda listing: -listing.rows["excess"].abs().max())
    if subject.kind == "subgroups" and len(found) == len(subject.priors) == 2:
        found[1] = _without_mirrors(found[1], found[0], "support")
    return found


def _compared(table: pd.DataFrame, comparison: Comparison, only: Any) -> list[Listing]:
    """The list that goes the way of the overall difference leads."""
    changes = ("lower", "higher") if comparison.overall["difference"] < 0 else ("higher", "lower")
    table, found = table if only is None else table[table["label"] == only], []
    for labels in changes, ("grew", "shrank"):
        first, second = (Listing(label, table[table["label"] == label]) for label in labels)
        found += [first, _without_mirrors(second, first, "share_compared")]
    return [listing for listing in found if len(listing.rows) or listing.n_mirrors]


def _counted_once(subject: Subject, only: Any) -> pd.DataFrame:
    """A counter has each pattern in every class, and one will do."""
    table, priors = subject.rows, subject.priors
    if subject.figure == "mean":
        table = table.drop_duplicates("pattern")
        return table.assign(label=np.where(table["mean"] < subject.overall_mean, "low", "high"))
    if only is not None:
        return table
    if len(priors) != 2:
        return table.sort_values("lift", ascending=False).drop_duplicates("pattern").sort_index()
    rarer = min(reversed(priors), key=priors.__getitem__)
    return table.loc[[label == rarer for label in table["label"]]]


def _without_mirrors(listing: Listing, opposite: Listing, share: str) -> Listing:
    """Without what is just the rows outside a subgroup of the opposite list."""
    others = list(zip(opposite.rows["items"], opposite.rows[share], strict=True))
    is_kept = [
        not any(_are_mirrors(*row, *other) for other in others)
        for row in zip(listing.rows["items"], listing.rows[share], strict=True)
    ]
    return Listing(listing.label, listing.rows.loc[is_kept], is_kept.count(False))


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


def greatest_first(rows: pd.DataFrame) -> np.ndarray:
    """The rows' places, by how much of the target they account for."""
    return np.argsort(-rows["excess"].abs().to_numpy(), kind="stable")


def coverage_of(subject: Subject, listing: Listing) -> Coverage | None:
    """None where it is not known: a counter and a stream count each pattern apart."""
    sample, rows = subject.sample, listing.rows
    if len(rows) == 0 or subject.kind == "counter":
        return None
    number = subject.labels.index(listing.label)
    if "covered" in subject.remarks and len(rows) == sum(subject.table["label"] == listing.label):
        return Coverage(*subject.remarks["covered"][number])
    if sample is None or not sample.n_rows:
        return None
    return Coverage(*coverage(sample, list(map(subject.pattern_of, rows["items"])), number))
