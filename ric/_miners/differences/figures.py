"""What two cohorts come to in some rows, and how a difference breaks down."""

from collections.abc import Sequence
from dataclasses import replace
from typing import NamedTuple

import numpy as np
from scipy.special import ndtr, stdtr, stdtrit

from ric._encoding.cohorts import Cohorts
from ric._encoding.sample import EncodedSample
from ric._evidence.design import group_freedom
from ric._evidence.intervals import Z_95
from ric._patterns.counting import as_flags, count_groups, pattern_bitsets
from ric._patterns.differences import BREAKDOWN, FIGURES, LABELS, OVERALL
from ric._patterns.pattern_set import PatternSet
from ric._patterns.queries import Pattern


class Comparison(NamedTuple):
    counts: np.ndarray  # Of the reference, and of the compared cohort.
    values: np.ndarray  # Their means, or their totals.
    error: float  # Of the difference.
    freedom: float
    bound: float = np.inf  # On the size of any difference.

    @property
    def difference(self) -> float:
        return float(self.values[1] - self.values[0])

    def interval(self, z_low: float = Z_95, z_high: float = Z_95) -> tuple[float, float]:
        low, high = stdtrit(self.freedom, ndtr([z_low, z_high])) * self.error
        ends = np.clip([self.difference - low, self.difference + high], -self.bound, self.bound)
        return float(ends[0]), float(ends[1])

    @property
    def p_value(self) -> float:
        with np.errstate(divide="ignore", invalid="ignore"):
            score = np.float64(self.difference) / self.error if self.difference else 0
        return float(2 * stdtr(self.freedom, -abs(score)))


def flags_of(sample: EncodedSample, pattern: Pattern) -> np.ndarray:
    return as_flags(pattern_bitsets(sample, [pattern])[0], sample.n_rows)


def sums_of(cohorts: Cohorts, rows: np.ndarray) -> np.ndarray:
    """Each cohort's weight in these rows, and then its sum of the target."""
    weights, of_rows = cohorts.sample.weights[rows], cohorts.of_rows[rows]
    return np.array(
        [np.bincount(of_rows, x, 2) for x in (weights, weights * cohorts.values[rows])], float
    )


@np.errstate(divide="ignore", invalid="ignore")
def compare(cohorts: Cohorts, is_sum: bool, rows: np.ndarray | None = None) -> Comparison:
    """In the rows that are flagged. Without them it is of all rows seen, and exact."""
    sample, is_exact = cohorts.sample, rows is None
    counts, sums = (cohorts.counts, cohorts.sums) if rows is None else sums_of(cohorts, rows)
    chosen = np.arange(sample.n_rows) if rows is None else np.flatnonzero(rows)
    values = sums if is_sum else sums / counts
    bound = 1.0 if cohorts.is_rate and not is_sum else np.inf
    if not len(chosen) or not np.isfinite(values).all():
        return Comparison(counts, values, np.nan, np.nan)
    of_rows, weights, design = cohorts.of_rows[chosen], sample.weights[chosen], sample.design
    # How far a unit of each row's weight moves the difference. A total's rows come by chance too.
    pulls = (
        cohorts.values[chosen]
        if is_sum
        else (cohorts.values[chosen] - values[of_rows]) / counts[of_rows]
    )
    unit = float(np.abs(pulls * weights).max()) or 1.0
    errors = np.where(of_rows, pulls, -pulls) * weights / unit
    draws = np.broadcast_to(design.draws, sample.n_rows)[chosen]
    squares = np.square(errors) / draws
    variance = in_sample = squares.sum()
    if is_exact:  # The rows that were not kept are in the totals too.
        variance = (squares / np.maximum(sample.rows_stood_for / draws, 1)).sum()
    sizes = np.bincount(of_rows, draws, 2)
    freedom = max(sizes.sum() if is_sum else sizes.min(), 2) - 1
    if cohorts.is_rate and not is_sum:  # A rate of 0 is no surer than one event would make it.
        variance += (np.square(1 / (sizes + 2) / unit) * ((sums == 0) | (sums >= counts))).sum()
    if design.groups is not None:
        groups = np.unique(design.groups[chosen], return_inverse=True)[1]
        by_group, shares = np.bincount(groups, errors), np.bincount(groups, weights / weights.sum())
        sides = [of_rows == cohort for cohort in np.unique(of_rows)]
        freedom = min(freedom, *(group_freedom(np.bincount(groups[x], weights[x])) for x in sides))
        if not freedom:  # One group shows nothing of how groups differ.
            return Comparison(counts, values, np.inf, 1.0, bound)
        between = np.square(by_group - shares * by_group.sum()).sum() * (1 + 1 / freedom)
        # The same groups in both cohorts make a total surer than rows that come by chance.
        variance = max(variance + between - in_sample, 0 if is_sum else variance)
    return Comparison(counts, values, unit * float(np.sqrt(variance)), float(freedom), bound)


def table_of(
    cohorts: Cohorts,
    is_sum: bool,
    patterns: list[Pattern],
    labels: np.ndarray,
    z: np.ndarray,
    p_values: np.ndarray,
) -> PatternSet:
    """A "higher" or "lower" subgroup has `z` on the side that it was chosen for."""
    sample, rows = cohorts.sample, []
    for pattern, label, z_chosen, p_value in zip(
        patterns, labels.tolist(), z, p_values, strict=True
    ):
        found = compare(cohorts, is_sum, flags_of(sample, pattern))
        with np.errstate(divide="ignore", invalid="ignore"):
            sums = found.values if is_sum else np.nan_to_num(found.values) * found.counts
            others = (cohorts.sums - sums) / (1 if is_sum else cohorts.counts - found.counts)
            shares = found.counts / cohorts.counts
        is_chosen = [LABELS[label] == side for side in ("higher", "lower")]
        ends = found.interval(*np.where(is_chosen, z_chosen, Z_95))
        inside = *found.counts, *found.values, found.difference, *ends
        rows.append([*inside, others[1] - others[0], p_value, *others, *shares])
    figures = dict(zip(FIGURES, np.reshape(rows, (-1, len(FIGURES))).T.copy(), strict=True))
    if sample.groups is not None:
        figures["n_groups"] = count_groups(sample, patterns)
    about = sample.schema.names, sample.codings, list(LABELS), np.zeros(len(LABELS))
    return PatternSet(*about, patterns, labels, figures, notes=sample.notes)


def with_totals(cohorts: Cohorts, is_sum: bool, found: PatternSet) -> PatternSet:
    """With the remarks that `overall_` and `breakdown_` show."""
    sample, whole = cohorts.sample, compare(cohorts, is_sum)
    overall = [*whole.counts, *whole.values, whole.difference, *whole.interval(), whole.p_value]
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
        cells.append(sums_of(cohorts, rows))
        free &= ~rows
    rest = np.array([cohorts.counts, cohorts.sums]) - np.sum(cells, axis=0)
    rest[0] *= rest[0] > 1e-9 * cohorts.counts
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
