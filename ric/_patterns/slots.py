"""A fixed number of output columns, in which a pattern that stays keeps its place."""

from collections.abc import Sequence

import numpy as np

from ric._patterns.pattern_set import PatternSet
from ric._patterns.queries import Pattern

Slots = Sequence[Pattern | None]


def fill_slots(found: PatternSet, width: int, earlier: Slots) -> list[Pattern | None]:
    """Classes take turns, best patterns first."""
    in_turn = (found.patterns[row] for row in found.in_turns())
    chosen = dict.fromkeys(list(dict.fromkeys(in_turn))[:width])
    slots = [pattern if pattern in chosen else None for pattern in earlier[:width]]
    slots += [None] * (width - len(slots))
    staying = set(slots)
    newcomers = (pattern for pattern in chosen if pattern not in staying)
    return [pattern or next(newcomers, None) for pattern in slots]


def changed_slots(slots: Slots, earlier: Slots) -> np.ndarray:
    before = [*earlier, *[None] * len(slots)]
    return np.flatnonzero([now != then for now, then in zip(slots, before, strict=False)])
