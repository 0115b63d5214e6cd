"""From running counts to the figures of a table. All those of a row are of one window."""

from typing import Any, NamedTuple

import numpy as np
from scipy.special import ndtr, rel_entr

from ric._evidence.buckets import count_distinct, design_effects
from ric._evidence.intervals import mean_interval, wilson_interval
from ric._patterns.bayes import posterior
from ric._patterns.running import Recipe, RunningCounts

# Each term by name. Its axes are: the pattern's rows or all rows; the table's row; the bucket.
Terms = dict[str, np.ndarray]


class Ratio(NamedTuple):
    """A rate or a mean, of the pattern's rows and then of all, as if they were independent."""

    value: np.ndarray
    variance: np.ndarray
    size: np.ndarray  # The effective sample size.
    effect: np.ndarray  # The design effect, for the pattern's rows.


class Overall(NamedTuple):
    """The figures of all rows seen."""

    priors: dict[Any, float]
    mean: float | None
    total: float


def running_figures(
    counts: RunningCounts,
    n_classes: int,
    patterns: np.ndarray,
    labels: np.ndarray,
    variation: np.ndarray | float = 1.0,
    second_class: int = 0,
) -> dict[str, np.ndarray]:
    """For pairs of a pattern and a class.

    `variation` is the design effect of a stream's usual ups and downs. `z` sets the pattern's rate
    or mean against that of the other rows, or against its baseline. For classes, the baseline
    and `z` with it are of the `second_class`.
    """
    recipe = counts.recipe
    distinct, places = np.unique(patterns, return_inverse=True)
    windows = np.stack(counts.windows(distinct, n_classes))
    # Sorted, so that the order in which the classes came cannot change a last bit.
    every_class = _named(recipe, np.sort(windows, axis=2).sum(axis=2)[:, places])
    own_class = _named(recipe, windows[:, places, labels])
    with np.errstate(divide="ignore", invalid="ignore", over="ignore"):
        figures = _rate_figures(recipe, own_class, every_class, variation)
        if recipe.is_continuous:
            figures |= _mean_figures(recipe, every_class, variation)
        if recipe.has_baseline:
            of_second = _named(recipe, windows[:, places, second_class])
            figures |= _gap_figures(recipe, of_second, every_class, variation)
    if counts.registers is not None:
        figures["n_groups"] = count_distinct(counts.registers[distinct])[places]
    return figures


def p_values(z: np.ndarray) -> np.ndarray:
    """Two-sided, but 1 where the rows point the other way."""
    return np.minimum(2 * ndtr(-np.nan_to_num(z)), 1)


def _named(recipe: Recipe, sums: np.ndarray) -> Terms:
    return dict(zip(recipe.names, np.moveaxis(sums, -1, 0), strict=True))


def _rate_figures(
    recipe: Recipe, own_class: Terms, every_class: Terms, variation: np.ndarray | float
) -> dict[str, np.ndarray]:
    (hits, events), (count, total) = own_class["w"].sum(axis=-1), every_class["w"].sum(axis=-1)
    rate, frequency = _rate(recipe, own_class, every_class), np.minimum(hits / events, 1)
    confidence, effect = posterior(hits, count), np.maximum(rate.effect, variation)
    size = np.nan_to_num(np.square(events) / own_class["v"][1].sum(axis=-1))
    if recipe.has_groups or recipe.is_relative:
        # A frequency is a rate too: that of the pattern, among the rows of the class.
        held, of_class = ({name: own_class[name][[at, at]] for name in "wv"} for at in (0, 1))
        share = _rate(recipe, held, of_class)
        size = share.size[0] / share.effect
    figures = {"frequency": frequency}
    figures["frequency_low"], figures["frequency_high"] = wilson_interval(
        frequency, size / variation
    )
    figures["confidence"] = confidence
    figures["confidence_low"], figures["confidence_high"] = wilson_interval(
        confidence, rate.size[0] / effect
    )
    prior, others = events / total, np.clip((events - hits) / (total - count), 0, 1)
    # The likelihood ratio of two rates against one.
    sides = (confidence, rate.size[0]), (others, rate.size[1] * (1 - count / total))
    evidence = sum(n * (rel_entr(x, prior) + rel_entr(1 - x, 1 - prior)) for x, n in sides)
    z = np.sign(confidence - others) * np.sqrt(2 * np.maximum(evidence, 0) / effect)
    figures |= {"support": count / total, "lift": confidence / prior, "count": count, "z": z}
    return figures | {"total": total, "prior": prior, "effect": effect}


def _rate(recipe: Recipe, hits: Terms, trials: Terms) -> Ratio:
    (events, noise), (weight, all_noise) = (
        (terms["w"].sum(axis=-1), terms["v"].sum(axis=-1)) for terms in (hits, trials)
    )
    rate, size = events / weight, np.square(weight) / all_noise
    if recipe.is_relative:
        # By the delta method. Hits and misses can have weights of their own, as after downsampling.
        # Where rows show only one of the two, the other is taken to weigh as it does in all rows.
        misses = weight - events
        of_hits = np.where(events > 0, noise / events, np.nan)
        of_misses = np.where(misses > 1e-9 * weight, (all_noise - noise) / misses, np.nan)
        of_hits, of_misses = (
            np.where(np.isnan(x), np.fmax(x[1], all_noise / weight), x)
            for x in (of_hits, of_misses)
        )
        size = np.square(weight) / (misses * of_hits + events * of_misses)
    size = np.nan_to_num(size)
    variance = rate * (1 - rate) / size
    return Ratio(rate, variance, size, _effect(recipe, hits["w"], trials["w"], variance, size))


def _mean(recipe: Recipe, terms: Terms, name: str, amounts: np.ndarray) -> Ratio:
    """Of the numbers whose sums in each bucket are `amounts`, and whose terms have this name."""
    sums = {key: term.sum(axis=-1) for key, term in terms.items()}
    mean, size = amounts.sum(axis=-1) / sums["w"], np.nan_to_num(np.square(sums["w"]) / sums["v"])
    if recipe.is_relative:
        # The sandwich: the sum of (w (y - mean))^2 over the square of all weight.
        squares = sums[f"v{name * 2}"] - 2 * mean * sums[f"v{name}"] + np.square(mean) * sums["v"]
        variance = np.maximum(squares, 0) / np.square(sums["w"])
    else:
        variance = np.maximum(sums[f"w{name * 2}"] / sums["w"] - np.square(mean), 0) / size
    return Ratio(mean, variance, size, _effect(recipe, amounts, terms["w"], variance, size))


def _effect(
    recipe: Recipe, amounts: np.ndarray, weights: np.ndarray, variance: np.ndarray, size: np.ndarray
) -> np.ndarray:
    if not recipe.has_groups:
        return np.ones(size.shape[1])
    return design_effects(amounts, weights, variance, size)


def _interval(mean: Ratio, effect: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
    spread = np.sqrt(mean.variance[0] * mean.size[0] * effect)
    size = np.where(np.isfinite(effect), mean.size[0], 0)
    return mean_interval(mean.value[0], spread, np.zeros(len(spread)), size)


def _mean_figures(
    recipe: Recipe, terms: Terms, variation: np.ndarray | float
) -> dict[str, np.ndarray]:
    mean, (center, unit) = _mean(recipe, terms, "y", terms["wy"]), recipe.units
    effect = np.maximum(mean.effect, variation)
    low, high = _interval(mean, effect)
    figures = {"mean": mean.value[0], "mean_low": low, "mean_high": high, "overall": mean.value[1]}
    # The pattern's spread is taken to be at least that of all rows, since few rows understate it.
    share = terms["w"][0].sum(axis=-1) / terms["w"][1].sum(axis=-1)
    variance = np.maximum(mean.variance[0], mean.variance[1] * mean.size[1] / mean.size[0])
    z = (mean.value[0] - mean.value[1]) / np.sqrt(variance * (1 - share) * effect)
    return {name: center + unit * x for name, x in figures.items()} | {"z": z, "effect": effect}


def _gap_figures(
    recipe: Recipe, of_second: Terms, terms: Terms, variation: np.ndarray | float
) -> dict[str, np.ndarray]:
    (center, unit), amounts = recipe.units, terms["wy"] - terms["wb"]
    if not recipe.is_continuous:
        # In a row of the second class the gap is 1 + g, and its square 1 + 2 g + g^2.
        amounts = amounts + of_second["w"]
        terms = terms | {"wgg": terms["wgg"] + of_second["w"] - 2 * of_second["wb"]}
        if recipe.is_relative:
            terms["vgg"] = terms["vgg"] + of_second["v"] + 2 * of_second["vg"]
            terms["vg"] = terms["vg"] + of_second["v"]
    gap = _mean(recipe, terms, "g", amounts)
    expected = terms["wb"][0].sum(axis=-1) / terms["w"][0].sum(axis=-1)
    if not recipe.is_continuous:
        # Rows that all agree show no spread.
        is_pure = np.abs(gap.value[0] + expected - 0.5) > 0.5 - 1e-9
        gap.variance[0] += is_pure * expected * (1 - expected) / gap.size[0]
    effect = np.maximum(gap.effect, variation)
    low, high = _interval(gap, effect)
    figures = {"gap": unit * gap.value[0], "gap_low": unit * low, "gap_high": unit * high}
    z = gap.value[0] / np.sqrt(gap.variance[0] * effect)
    return figures | {"expected": center + unit * expected, "z": z}
