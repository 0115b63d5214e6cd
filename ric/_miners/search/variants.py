"""Patterns that differ from a given one in an item or two, and may say the same more simply."""

from functools import lru_cache
from itertools import product

from ric import _core
from ric._encoding.bins import Bins
from ric._miners.search import tuning
from ric._miners.search.bins import NO_ITEM, BinnedSample, Packed

_OCTILES = 8
_SHIFTS = -4, -2, -1, 1, 2, 4


def parents_of(pattern: Packed) -> list[Packed]:
    return [pattern[:i] + pattern[i + 1 :] for i in range(len(pattern))]


def shortenings_of(pattern: Packed, sample: BinnedSample) -> list[Packed]:
    """Without one item, or without one value of a set."""
    return parents_of(pattern) + _with_one_replaced(
        pattern, list(map(sample.smaller_sets, pattern))
    )


def openings_of(pattern: Packed, sample: BinnedSample) -> list[Packed]:
    """Without a bound of one of its ranges."""
    return _with_one_replaced(pattern, list(map(sample.one_sided, pattern)))


def shifts_of(item: int, sample: BinnedSample) -> list[Packed]:
    """A range of one bound, with that bound moved a little."""
    column, bins = _core.unpack_item(item)
    n_ordered, is_upper = sample.coding_of(column).n_ordered, bins[0] == 0
    if bins[-1] >= n_ordered or is_upper == (bins[-1] + 1 == n_ordered):
        return []
    cut = bins[-1] + 1 if is_upper else bins[0]
    cuts = [cut + step for step in _SHIFTS if 0 < cut + step < n_ordered]
    sides = (range(at) if is_upper else range(at, n_ordered) for at in cuts)
    return [(sample.item_of(column, side),) for side in sides]


def roundings_of(pattern: Packed, place: int, is_upper: bool, sample: BinnedSample) -> list[Packed]:
    """With one bound moved a little, to numbers of fewer digits. The roundest come first."""
    column, bins = _core.unpack_item(pattern[place])
    coding, cut = sample.coding_of(column), bins[-1] if is_upper else bins[0] - 1
    if not isinstance(coding, Bins) or coding.scale != "numbers" or not 0 <= cut < len(coding.cuts):
        return []
    if bins[0] >= coding.n_ordered or (len(bins) == 1 and bins[0] in coding.points):
        return []
    first, stop = (bins[0], len(coding.cuts)) if is_upper else (0, bins[-1])
    near = range(
        max(first, cut - tuning.ROUNDING_REACH), min(stop, cut + tuning.ROUNDING_REACH + 1)
    )
    ranked = sorted((_n_digits(coding.cuts[at]), abs(at - cut), at) for at in near)
    rounder = [at for n_digits, _, at in ranked if n_digits < _n_digits(coding.cuts[cut])]
    sides = (range(bins[0], at + 1) if is_upper else range(at + 1, bins[-1] + 1) for at in rounder)
    return [
        (*pattern[:place], sample.item_of(column, side), *pattern[place + 1 :]) for side in sides
    ]


@lru_cache(4096)
def _n_digits(number: float) -> float:
    """Significant digits, of which a last 5 counts half."""
    digits = f"{abs(number):.12e}".partition("e")[0].replace(".", "").rstrip("0")
    return len(digits) - digits.endswith("5") / 2


def joined(pattern: Packed, more: Packed, sample: BinnedSample) -> Packed:
    """The items of both, with those on one column made one; empty if no item can say that."""
    bins_of: dict[int, set[int]] = {}
    for column, bins in map(_core.unpack_item, (*pattern, *more)):
        bins_of[column] = bins_of.get(column, set(bins)).intersection(bins)
    items = sorted(sample.item_of(*item) for item in bins_of.items())
    return () if NO_ITEM in items else tuple(items)


def mirrors_of(pattern: Packed, sample: BinnedSample) -> list[Packed]:
    """With one item turned into its opposite or, in a short pattern, any of them.

    The search cannot tell `a & b & c` from `a & b & not c`, since their residuals mirror each
    other. But the wrong one needs `a & b` beside it, which takes a second place in the list.
    """
    choices = [sorted({item, sample.opposite(item)} - {NO_ITEM}) for item in pattern]
    if len(pattern) <= tuning.ORDER_MIRRORED_FULLY:
        return list(product(*choices))
    return _with_one_replaced(pattern, choices)


def equivalents_of(pattern: Packed, sample: BinnedSample) -> list[Packed]:
    """The pattern, and those that fit alike beside main effects.

    `a & b` and `a & not b` add up to `a`, which is a sum of main effects unless it is a fine range.
    """
    if len(pattern) != 2:
        return [pattern]
    is_range = [
        sample.coding_of(_core.unpack_item(item)[0]).n_ordered > _OCTILES for item in pattern
    ]
    choices = [
        [item] if is_beside_range else [item, *{sample.opposite(item)} - {NO_ITEM}]
        for item, is_beside_range in zip(pattern, reversed(is_range), strict=True)
    ]
    return list(product(*choices))


def _with_one_replaced(pattern: Packed, choices: list[list[int]]) -> list[Packed]:
    return [
        (*pattern[:i], item, *pattern[i + 1 :]) for i, items in enumerate(choices) for item in items
    ]
