"""What two cohorts come to in some rows, and how a difference breaks down."""

from collections.abc import Sequence
from dataclasses import replace

import numpy as np

from ric._encoding.cohorts import Cohorts
from ric._encoding.sample import EncodedSample
from ric._evidence.design import SampleRatio
from ric._evidence.figures import Contrast, contrast, contrast_of_totals
from ric._evidence.intervals import Z_95, Numbers
from ric._patterns.counting import as_flags, count_groups, pattern_bitsets
from ric._patterns.differences import BREAKDOWN, FIGURES, LABELS, OVERALL
from ric._patterns.pattern_set import PatternSet
from ric._patterns.queries import Pattern


def flags_of(sample: EncodedSample, pattern: Pattern) -> np.ndarray:
    return as_flags(pattern_bitsets(sample, [pattern])[0], sample.n_rows)


@np.errstate(divide="ignore", invalid="ignore")
def compare(
    cohorts: Cohorts,
    is_sum: bool,
    selections: Sequence[np.ndarray] | None = None,
    z_low: Numbers = Z_95,
    z_high: Numbers = Z_95,
) -> Contrast:
    """In each of some sets of flagged rows. Without them it is of all rows seen, and exact."""
    sample, is_exact = cohorts.sample, selections is None
    selections = [np.ones(sample.n_rows, bool)] if selections is None else selections
    if not (sample.n_rows and len(selections)):
        return Contrast(*np.full((len(Contrast._fields), len(selections)), np.nan))
    is_rate, of_rows = cohorts.is_rate and not is_sum, cohorts.of_rows
    ratio = SampleRatio(sample.design, cohorts.values, sample.exposures, is_rate, of_rows, is_exact)
    firsts, seconds = ([np.flatnonzero(x & (of_rows == at)) for x in selections] for at in (0, 1))
    pairs = [[(-1, first), (1, second)] for first, second in zip(firsts, seconds, strict=True)]
    if is_sum:  # The rows of a total come by chance too, so their whole amounts are its error.
        totals = np.array([cohorts.sums_of(rows)[1] for rows in selections])
        unit = ratio.unit * sample.weights.mean()
        differences = totals[:, 1] - totals[:, 0]
        return contrast_of_totals(differences, ratio.clusters(pairs, True), unit, z_low, z_high)
    paired = None if sample.groups is None else ratio.clusters(pairs)
    pool = ratio.sums(list(map(np.flatnonzero, selections)))
    return contrast(ratio.sums(firsts), ratio.sums(seconds), pool, paired, z_low, z_high)


@np.errstate(divide="ignore", invalid="ignore")
def table_of(
    cohorts: Cohorts,
    is_sum: bool,
    patterns: list[Pattern],
    labels: np.ndarray,
    z: np.ndarray,
    p_values: np.ndarray,
) -> PatternSet:
    """A "higher" or "lower" subgroup has `z` on the side that it was chosen for."""
    sample = cohorts.sample
    selections = [flags_of(sample, pattern) for pattern in patterns]
    sides = (np.where(labels == LABELS.index(side), z, Z_95) for side in ("higher", "lower"))
    found, rows = compare(cohorts, is_sum, selections, *sides), []
    for flags, low, high, p_value in zip(selections, found.low, found.high, p_values, strict=True):
        (counts, sums), (other_counts, other_sums) = map(cohorts.sums_of, (flags, ~flags))
        values, others = (
            (sums, other_sums) if is_sum else (sums / counts, other_sums / other_counts)
        )
        inside = *counts, *values, values[1] - values[0], low, high
        rows.append([*inside, others[1] - others[0], p_value, *others, *counts / cohorts.counts])
    figures = dict(zip(FIGURES, np.reshape(rows, (-1, len(FIGURES))).T.copy(), strict=True))
    if sample.groups is not None:
        figures["n_groups"] = count_groups(sample, patterns)
    about = sample.schema.names, sample.codings, list(LABELS), np.zeros(len(LABELS))
    return PatternSet(*about, patterns, labels, figures, notes=sample.notes)


def with_totals(cohorts: Cohorts, is_sum: bool, found: PatternSet) -> PatternSet:
    """With the remarks that `overall_` and `breakdown_` show."""
    sample, whole = cohorts.sample, compare(cohorts, is_sum)
    with np.errstate(divide="ignore", invalid="ignore"):
        values = cohorts.sums / (1 if is_sum else cohorts.counts)
    overall = [*cohorts.counts, *values, values[1] - values[0], *np.ravel(whole[1:4])]
    # The smallest go first, or one that lies within another would be left no rows.
    sizes = found.figures["count_reference"] + found.figures["count_compared"]
    rows = [found.patterns.index(found.patterns[at]) for at in np.argsort(sizes, kind="stable")]
    rows = list(dict.fromkeys(rows))
    remarks = {
        "n_sampled": np.array([sample.n_rows, sample.n_groups], float),
        "overall": np.reshape(overall, len(OVERALL)),
        "breakdown_rows": np.array(rows, float),
        "breakdown": _breakdown(cohorts, is_sum, [found.patterns[at] for at in rows]),
    }
    return replace(found, remarks=found.remarks | remarks)


@np.errstate(divide="ignore", invalid="ignore")
def _breakdown(cohorts: Cohorts, is_sum: bool, patterns: Sequence[Pattern]) -> np.ndarray:
    """Kitagawa's (1955): size * mean moves by each one's change times the other's average.

    For a mean, the sizes are shares, which add up to 1 in both cohorts. So the means can be taken
    from the overall one, and a subgroup's mix is then positive if it grew and is above average.
    """
    free, cells = np.ones(cohorts.sample.n_rows, bool), []
    for pattern in patterns:
        rows = free & flags_of(cohorts.sample, pattern)
        cells.append(cohorts.sums_of(rows))
        free &= ~rows
    # The cells' sums are scaled to the exact totals, which one cell alone then simply is.
    rest = cohorts.sums_of(free) if cells else np.array([cohorts.counts, cohorts.sums])
    counts, sums = np.swapaxes([*cells, rest], 0, 1)
    means = np.where(counts > 0, sums / counts, np.nan)
    # Rows that only one cohort has are all mix.
    filled = np.nan_to_num(np.where(np.isnan(means), means[:, ::-1], means))
    scale, centre = (1, 0) if is_sum else (cohorts.counts, np.mean(cohorts.sums / cohorts.counts))
    changes = np.diff(counts / scale)[:, 0]
    mix = changes * (filled.mean(axis=1) - centre)
    contribution = np.diff(sums / scale)[:, 0] - changes * centre
    rate = np.where((counts > 0).all(axis=1), contribution - mix, 0)
    figures = [*counts.T, *(sums if is_sum else means).T, contribution - rate, rate, contribution]
    return np.column_stack(figures).reshape(-1, len(BREAKDOWN))
