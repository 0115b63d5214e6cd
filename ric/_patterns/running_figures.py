"""From running counts to the figures of a table. All those of a row are of one window."""

from typing import Any, NamedTuple

import numpy as np

from ric._evidence.buckets import bucket_correlation, bucket_grouping, count_distinct
from ric._evidence.design import correlation_of_shares
from ric._evidence.figures import Scale, Sums, contrast, estimate, independent_size
from ric._evidence.intervals import Numbers
from ric._evidence.powers import PowerNames
from ric._evidence.variance import Clusters
from ric._patterns.running import Recipe, RunningCounts

# Each power by name. Its axes are: the pattern's rows or all rows; the table's row; the bucket.
Powers = dict[str, np.ndarray]


class Overall(NamedTuple):
    """The figures of all rows seen."""

    priors: dict[Any, float]
    mean: float | None
    total: float  # Their weight, or their exposure.


class _Ratio(NamedTuple):
    """A ratio of two sums in the rows of some patterns, in the other rows, and in all."""

    sums: list[Sums]
    amounts: np.ndarray  # In that order, by pattern and by bucket.
    sizes: np.ndarray

    def with_design(self, has_groups: bool, variation: Numbers, is_share: bool = False) -> "_Ratio":
        sums = [x._replace(overdispersion=variation) for x in self.sums]
        if not has_groups:
            return self._replace(sums=sums)
        parts = zip(self.amounts, self.sizes, sums, strict=True)
        groups = [bucket_grouping(a, b, x.rows.concentration) for a, b, x in parts]
        correlation = bucket_correlation(groups[-1], sums[-1].rows.squares)
        if is_share:
            correlation = correlation_of_shares(sums[0].value)
        pairs = zip(sums, groups, strict=True)
        sums = [x._replace(groups=its._replace(correlation=correlation)) for x, its in pairs]
        return self._replace(sums=sums)

    def figures(self, name: str, rate: "_Ratio | None" = None) -> dict[str, np.ndarray]:
        found = estimate(self.sums[0], self.sums[-1], rate=rate and rate.sums[0])
        return dict(zip([name, f"{name}_low", f"{name}_high"], found, strict=True))

    def p_values(self, signs: np.ndarray) -> np.ndarray:
        """Two-sided, against the other rows. It is 1 where a pattern points the other way."""
        inside, outside, whole = self.sums
        paired = None
        if inside.groups is not None:
            totals = self.sizes.sum(axis=-1, keepdims=True)
            means = self.amounts.sum(axis=-1, keepdims=True) / totals
            influences = np.nan_to_num((self.amounts - means * self.sizes) / totals)
            paired = Clusters.of(influences[0] - influences[1], self.sizes[2] / totals[2])
        found = contrast(outside, inside, whole, paired)
        return np.where(signs * found.difference > 0, found.p_value, 1)


@np.errstate(divide="ignore", invalid="ignore", over="ignore")
def running_figures(
    counts: RunningCounts,
    n_classes: int,
    patterns: np.ndarray,
    labels: np.ndarray,
    variation: Numbers = 1.0,
    second_class: int = 0,
    is_tested: bool = False,
) -> dict[str, np.ndarray]:
    """For pairs of a pattern and a class.

    `variation` is the design effect of a stream's usual ups and downs. A baseline of classes is the
    chance of the `second_class`. If they are tested, the patterns are set against the other rows.
    """
    recipe, has_groups = counts.recipe, counts.recipe.has_groups
    distinct, places = np.unique(patterns, return_inverse=True)
    inside, whole = counts.windows(distinct, n_classes)
    windows = np.stack([inside, *[whole - inside] * is_tested, whole])
    # Sorted, so that the order in which the classes came cannot change a last bit.
    every_class = _named(recipe, np.sort(windows, axis=2).sum(axis=2)[:, places])
    own_class = _named(recipe, windows[:, places, labels])
    held, of_class = ({name: own_class[name][[at, -1]] for name in "wv"} for at in (0, -1))
    share = _rate(recipe, held, of_class, True).with_design(has_groups, variation, is_share=True)
    judged = rate = _rate(recipe, own_class, every_class).with_design(has_groups, variation)
    figures = share.figures("frequency") | rate.figures("confidence")
    count, total = every_class[recipe.size_name][[0, -1]].sum(axis=-1)
    overall, signs = rate.sums[-1].value, np.ones(len(labels))
    figures |= {"support": count / total, "lift": figures["confidence"] / overall, "prior": overall}
    scale = Scale(*recipe.units)
    if recipe.is_continuous:
        judged = _mean(recipe.powers("y"), every_class, scale.within_signs(*counts.extremes))
        judged = judged.with_design(has_groups, variation)
        figures |= judged.figures("mean")
        overall, signs = scale.origin + scale.unit * judged.sums[-1].value, 1 - 2.0 * labels
    value, expected = figures["mean" if recipe.is_continuous else "confidence"], overall
    if recipe.has_baseline:
        gaps = every_class
        if not recipe.is_continuous:
            gaps = _class_gaps(gaps, _named(recipe, windows[:, places, second_class]))
            sides = np.where(labels == second_class, 1, -1)[:, None]
            gaps |= {name: sides * gaps[name] for name in ("wg", "vg")}
        judged = _mean(recipe.powers("g"), gaps, Scale(unit=scale.unit))
        judged = judged.with_design(has_groups, variation)
        figures |= judged.figures("gap", None if recipe.is_continuous else rate)
        figures["expected"] = expected = value - figures["gap"]
    figures |= {"count": count, "total": total, "overall": overall}
    figures["excess"] = count * (value - expected)
    if is_tested:
        figures["p_value"] = judged.p_values(signs)
    if counts.registers is not None:
        figures["n_groups"] = count_distinct(counts.registers[distinct])[places]
    return figures


def _named(recipe: Recipe, sums: np.ndarray) -> Powers:
    return dict(zip(recipe.names, np.moveaxis(sums, -1, 0), strict=True))


def _rate(recipe: Recipe, hits: Powers, trials: Powers, is_share: bool = False) -> _Ratio:
    (events, noise), (weight, all_noise) = (
        (powers["w"].sum(axis=-1), powers["v"].sum(axis=-1)) for powers in (hits, trials)
    )
    rates, sizes = np.clip(events / weight, 0, 1), np.nan_to_num(weight / all_noise * weight)
    if recipe.is_relative:
        # Hits and misses can have weights of their own, as after downsampling. A pattern's rows and
        # the others of their class are taken to weigh alike, until they show otherwise.
        sides, noises = np.array([events, weight - events]), np.array([noise, all_noise - noise])
        units = np.ones((2, 1, 1)) if is_share else (noises / sides)[:, -1:]
        sizes = independent_size(sides, noises, units)
    return _Ratio(list(map(Sums.of_rate, rates, sizes)), hits["w"], trials["w"])


def _mean(names: PowerNames, powers: Powers, scale: Scale) -> _Ratio:
    totals = {name: power.sum(axis=-1) for name, power in powers.items()}
    sides = ({name: x[side] for name, x in totals.items()} for side in range(len(totals["w"])))
    sums = [names.sums(side, scale) for side in sides]
    return _Ratio(sums, powers[names.name(1, 1)], powers[names.name(1, 0)])


def _class_gaps(powers: Powers, of_second: Powers) -> Powers:
    """Rows were summed as misses. A hit's gap is 1 + g, whose square adds 2 g + 1."""
    added = {
        "wg": of_second["w"],
        "vg": of_second["v"],
        "vgg": 2 * of_second["vg"] + of_second["v"],
    }
    return powers | {name: powers[name] + more for name, more in added.items()}
