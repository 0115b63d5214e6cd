"""The figures that only subgroups have. All are for all of a subgroup's rows."""

from dataclasses import replace

import numpy as np

from ric._encoding.sample import EncodedSample
from ric._miners.subgroups.outcomes import expected_of
from ric._patterns.counting import as_flags, pattern_bitsets
from ric._patterns.pattern_set import PatternSet
from ric._patterns.statistics import Z_95, mean_interval


def describe(
    sample: EncodedSample, found: PatternSet, z: np.ndarray | float = Z_95, **more: np.ndarray
) -> PatternSet:
    """With the counts, excesses and means of its patterns, and then `more`."""
    masses, targets, weights = sample.masses, sample.targets, sample.classes.weights
    noises = 1 / sample.counts if weights is None else weights.noises / weights.counts
    figures = np.full((7, len(found.patterns)), np.nan)
    overall = np.nan if targets is None else np.average(targets, weights=masses)
    for number, (pattern, label) in enumerate(
        zip(found.patterns, found.classes.tolist(), strict=True)
    ):
        rows = np.flatnonzero(as_flags(pattern_bitsets(sample, [pattern])[0], sample.n_rows))
        count = figures[0, number] = masses[rows].sum()
        if not count:
            continue
        shares, baselines = masses[rows] / count, expected_of(sample, label)
        expected = found.priors[label] if targets is None else overall
        expected = expected if baselines is None else (shares * baselines[rows]).sum()
        mean, spread, skew = found.figures["confidence"][number], np.nan, np.nan
        size = 1 / (np.square(shares) * noises[rows]).sum()
        if targets is not None:
            mean, spread, skew = _moments(targets[rows], shares)
        figures[1:, number] = count * (mean - expected), expected, mean, spread, skew, size
    count, excess, expected, mean, spread, skew, size = figures
    added = {"count": count, "excess": np.nan_to_num(excess), **more}
    if targets is not None:
        is_high = found.classes == 0
        z_low, z_high = np.where(is_high, z, Z_95), np.where(is_high, Z_95, z)
        low, high = mean_interval(mean, spread, skew, size, z_low, z_high)
        added |= {"mean": mean, "mean_low": low, "mean_high": high}
    if sample.baselines is not None:
        added["expected"] = expected
    return replace(found, figures=found.figures | added)


def _moments(values: np.ndarray, shares: np.ndarray) -> tuple[float, float, float]:
    """The mean, the standard deviation and the skewness."""
    mean = (shares * values).sum()
    if not (unit := np.abs(values - mean).max()):
        return mean, 0.0, 0.0
    deviations = (values - mean) / unit
    variance = (shares * np.square(deviations)).sum()
    return mean, unit * np.sqrt(variance), (shares * deviations**3).sum() / variance**1.5
