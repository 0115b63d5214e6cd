"""Patterns that differ from a given one in an item or two, and may say the same more simply."""

from itertools import product

from ric._selection.boosted.bins import NO_ITEM, BinnedSample, Pattern

_ORDER_MIRRORED_FULLY = 3


def parents_of(pattern: Pattern) -> list[Pattern]:
    return [pattern[:i] + pattern[i + 1 :] for i in range(len(pattern))]


def shortenings_of(pattern: Pattern, sample: BinnedSample) -> list[Pattern]:
    """Without one item, or without one value of a set."""
    return parents_of(pattern) + _with_one_replaced(
        pattern, list(map(sample.smaller_sets, pattern))
    )


def mirrors_of(pattern: Pattern, sample: BinnedSample) -> list[Pattern]:
    """With one item turned into its opposite or, in a short pattern, any of them.

    The search cannot tell `a & b & c` from `a & b & not c`, since their residuals mirror each
    other. But the wrong one needs `a & b` beside it, which takes a second place in the list.
    """
    choices = [sorted({item, sample.opposite(item)} - {NO_ITEM}) for item in pattern]
    if len(pattern) <= _ORDER_MIRRORED_FULLY:
        return list(product(*choices))
    return _with_one_replaced(pattern, choices)


def _with_one_replaced(pattern: Pattern, choices: list[list[int]]) -> list[Pattern]:
    return [
        (*pattern[:i], item, *pattern[i + 1 :]) for i, items in enumerate(choices) for item in items
    ]
