"""The figures that only subgroups have. All are for all of a subgroup's rows."""

from collections.abc import Sequence
from dataclasses import replace
from typing import Any

import numpy as np

from ric._encoding.sample import EncodedSample
from ric._evidence.design import SampleRatio, Selection
from ric._evidence.figures import Estimate, estimate
from ric._evidence.intervals import Z_95, Numbers
from ric._miners.subgroups.targets import expected_of, values_of
from ric._patterns.counting import as_flags, pattern_bitsets
from ric._patterns.pattern_set import PatternSet
from ric._patterns.queries import Pattern


def describe(
    sample: EncodedSample, found: PatternSet, z: Numbers = Z_95, **more: np.ndarray
) -> PatternSet:
    """With the counts, excesses and means of its patterns, and then `more`."""
    names = ["count", "excess", *more]
    names += ["mean", "mean_low", "mean_high"] * (sample.targets is not None)
    names += ["expected", "gap", "gap_low", "gap_high"] * (sample.baselines is not None)
    figures = {name: np.full(len(found.patterns), np.nan) for name in names} | more
    figures["count"][:] = figures["excess"][:] = 0
    for label in np.unique(found.classes).tolist() if sample.n_rows else ():
        entries = np.flatnonzero(found.classes == label)
        selections = [_rows_of(sample, [found.patterns[at]]) for at in entries.tolist()]
        z_chosen = np.broadcast_to(z, len(found.patterns))[entries]
        rates = found.figures["confidence"][entries]
        for name, values in _figures_of_list(sample, label, selections, rates, z_chosen).items():
            figures[name][entries] = values
    if sample.exposures is not None and sample.total_size:
        figures["support"] = figures["count"] / sample.total_size
    return replace(found, figures=found.figures | figures)


def _figures_of_list(
    sample: EncodedSample,
    label: int,
    selections: list[np.ndarray],
    rates: np.ndarray,
    z: np.ndarray,
) -> dict[str, np.ndarray]:
    """The side that a list is chosen for has `z`."""
    is_low = sample.targets is not None and label == 1
    sides = (Z_95, z) if is_low else (z, Z_95)
    figures = {"count": np.array([sample.sizes[rows].sum() for rows in selections])}
    means, expected = rates, sample.classes.priors[label]
    if sample.targets is not None:
        ratio = SampleRatio(sample.design, sample.targets, sample.exposures)
        means, low, high = estimate(ratio.sums(selections), ratio.overall, *sides)
        figures |= {"mean": means, "mean_low": low, "mean_high": high}
        expected = ratio.scale.unit * ratio.overall.value
    if sample.baselines is not None:
        gaps, low, high = _gaps(sample, label, selections, *sides)
        expected = means - gaps
        figures |= {"expected": expected, "gap": gaps, "gap_low": low, "gap_high": high}
    return figures | {"excess": np.nan_to_num(figures["count"] * (means - expected))}


def _gaps(
    sample: EncodedSample,
    label: int,
    selections: Sequence[Selection],
    z_low: Numbers = Z_95,
    z_high: Numbers = Z_95,
) -> Estimate:
    """Of the target, or of a class's rate, from the baseline."""
    values, rate = values_of(sample, label), None
    if sample.targets is None:
        rate = SampleRatio(sample.design, values, is_rate=True).sums(selections)
    gaps = values - np.asarray(expected_of(sample, label))
    ratio = SampleRatio(sample.design, gaps, sample.exposures, is_gap=True)
    return estimate(ratio.sums(selections), ratio.overall, z_low, z_high, rate)


def _rows_of(sample: EncodedSample, patterns: Sequence[Pattern]) -> np.ndarray:
    """Those that hold any of the patterns."""
    bitset = np.bitwise_or.reduce(pattern_bitsets(sample, patterns), axis=0)
    return np.flatnonzero(as_flags(bitset, sample.n_rows))


def coverage(sample: EncodedSample, patterns: Sequence[Pattern], label: int) -> np.ndarray:
    """The size of the rows that hold any pattern, and their events or sum; then those of all."""
    weights, rows = sample.weights, _rows_of(sample, patterns)
    if sample.targets is not None:
        sizes, amounts = sample.sizes, weights * sample.targets
        return np.array([sizes[rows].sum(), amounts[rows].sum(), sizes.sum(), amounts.sum()])
    span = sample.class_rows(label)
    hits = rows[slice(*rows.searchsorted([span.start, span.stop]))]
    totals = sample.classes.totals
    return np.array([weights[rows].sum(), weights[hits].sum(), totals.sum(), totals[label]])


def remarks_of(
    sample: EncodedSample, found: PatternSet, closest: PatternSet | None
) -> dict[str, Any]:
    """What is said of the table as a whole, and must be known without the sample.

    | `n_sampled` | The sampled rows, and their groups or else 0 |
    | `covered` | For each label, the `coverage` of its list |
    | `overall_gap` | With a baseline: the target or second class less it, and the interval |
    | `closest` | If nothing is listed: the best candidate's text |
    | `closest_figures` | Its label's number, its count, its rate or mean, and its p-value |
    """
    if not sample.n_rows:
        return {}
    lists = [
        [found.patterns[at] for at in np.flatnonzero(found.classes == label)]
        for label in range(sample.n_classes)
    ]
    remarks: dict[str, Any] = {
        "n_sampled": np.array([sample.n_rows, sample.n_groups], float),
        "covered": np.array([coverage(sample, listed, at) for at, listed in enumerate(lists)]),
    }
    if sample.baselines is not None:
        remarks["overall_gap"] = np.ravel(_gaps(sample, 1, [slice(None)]))
    if closest is not None:
        names = "count", "confidence" if sample.targets is None else "mean", "p_value"
        figures = [closest.classes[0], *(closest.figures[name][0] for name in names)]
        remarks |= {"closest": closest.texts[0], "closest_figures": np.array(figures, float)}
    return remarks
