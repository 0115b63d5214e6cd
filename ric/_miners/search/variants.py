"""Patterns that differ from a given one in an item or two, and may say the same more simply."""

from itertools import product

from ric._miners import tuning
from ric._miners.search.bins import NO_ITEM, BinnedSample, Packed


def parents_of(pattern: Packed) -> list[Packed]:
    return [pattern[:i] + pattern[i + 1 :] for i in range(len(pattern))]


def shortenings_of(pattern: Packed, sample: BinnedSample) -> list[Packed]:
    """Without one item, or without one value of a set."""
    return parents_of(pattern) + _with_one_replaced(
        pattern, list(map(sample.smaller_sets, pattern))
    )


def mirrors_of(pattern: Packed, sample: BinnedSample) -> list[Packed]:
    """With one item turned into its opposite or, in a short pattern, any of them.

    The search cannot tell `a & b & c` from `a & b & not c`, since their residuals mirror each
    other. But the wrong one needs `a & b` beside it, which takes a second place in the list.
    """
    choices = [sorted({item, sample.opposite(item)} - {NO_ITEM}) for item in pattern]
    if len(pattern) <= tuning.ORDER_MIRRORED_FULLY:
        return list(product(*choices))
    return _with_one_replaced(pattern, choices)


def _with_one_replaced(pattern: Packed, choices: list[list[int]]) -> list[Packed]:
    return [
        (*pattern[:i], item, *pattern[i + 1 :]) for i, items in enumerate(choices) for item in items
    ]
