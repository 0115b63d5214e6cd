"""Differences from end to end: first the shifts of the mix, and then the changes beside those."""

from dataclasses import replace
from functools import partial

import numpy as np

from ric._encoding.cohorts import Cohorts, order_cohorts
from ric._encoding.sample import EncodedSample
from ric._evidence.design import SampleRatio
from ric._evidence.figures import contrast
from ric._evidence.intervals import Z_95
from ric._miners.differences.adjustment import Adjusted, adjusted, unadjusted
from ric._miners.differences.balance import balanced_weights
from ric._miners.differences.figures import compare, table_of, with_totals
from ric._miners.differences.outcome import DifferenceOutcome, PointsOutcome
from ric._miners.search.bins import BinnedSample, bin_sample
from ric._miners.subgroups.covering import Subgroup
from ric._miners.subgroups.miner import Lists, find_lists, widened_z
from ric._miners.subgroups.outcomes import Outcome
from ric._miners.subgroups.targets import rates_of
from ric._miners.task import Settings, Task
from ric._patterns.counting import as_flags
from ric._patterns.differences import LABELS
from ric._patterns.pattern_set import PatternSet
from ric._patterns.queries import Pattern

# A shift matters if it moves the metric by this many of the overall difference's standard errors,
# and by this share of that difference.
_LEAST_ERRORS = 0.5
_LEAST_SHARE = 0.03
# A shift moves a mean only if its rows' mean is this many standard errors from the others'.
_SURELY_APART = 3.0
# Rows that are this many times as common in one cohort have too few of their like in the other.
_LOPSIDED = 10.0


def mine_differences(sample: EncodedSample, task: Task) -> PatternSet:
    cohorts, is_sum = (
        Cohorts.of(sample, task.settings["reference"]),
        task.settings["metric"] == "sum",
    )
    has_both = len(np.unique(cohorts.of_rows)) == 2
    if has_both and sample.exposures is not None and not cohorts.counts.all():
        name = order_cohorts(sample.classes.labels, task.settings["reference"])[
            cohorts.counts.argmin()
        ]
        raise ValueError(f"exposure is zero in every row of cohort {name!r}, so that has no rate")
    binned = bin_sample(sample) if has_both else None
    lists = _find_lists(cohorts, binned, task) if binned else Lists([], None)

    def table(entries: list[tuple[int, Subgroup]]) -> PatternSet:
        patterns = [binned.decode(subgroup.pattern) for _, subgroup in entries if binned]
        labels = np.array([label for label, _ in entries], np.int64)
        z, p_values = widened_z([s for _, s in entries]), np.array([s.p_value for _, s in entries])
        return table_of(cohorts, is_sum, patterns, labels, z, p_values)

    found = table([(label, s) for label, listed in enumerate(lists.subgroups) for s in listed])
    if lists.closest and not found.patterns:
        closest = table([lists.closest])
        count = closest.figures["count_reference"] + closest.figures["count_compared"]
        figures = closest.classes, count, closest.figures["difference"], closest.figures["p_value"]
        remarks = {
            "closest": closest.texts[0],
            "closest_figures": np.concatenate(figures, dtype=float),
        }
        found = replace(found, remarks=remarks)
    return with_totals(cohorts, is_sum, found)


def _find_lists(cohorts: Cohorts, binned: BinnedSample, task: Task) -> Lists:
    sample, is_sum = cohorts.sample, task.settings["metric"] == "sum"
    search = partial(find_lists, sample, binned, task, stages=[[0, 1]], n_lists=len(LABELS))

    def membership(label: int) -> Outcome | None:
        outcome = rates_of(sample, cohorts.of_classes != label)
        return None if outcome is None else outcome.under_its_design()

    # Chains find patterns of which no item or pair gives a hint, and a mix hardly shifts so.
    shifts = search(membership, n_chains=0).subgroups
    flags = [as_flags(s.rows, sample.n_rows) for listed in shifts for s in listed]
    changes = search(partial(_change, cohorts, *_views(cohorts, flags)))
    listed = [
        [s for s in subgroups if not is_sum or _total_agrees(cohorts, s, sign)]
        for subgroups, sign in zip(changes.subgroups, (1, -1), strict=True)
    ]
    return Lists(listed + [_that_matter(cohorts, is_sum, s) for s in shifts], changes.closest)


def _views(cohorts: Cohorts, shifts: list[np.ndarray]) -> tuple[Adjusted, Adjusted, list[Adjusted]]:
    """The rows for the search, the plain rows, and those that judge whether the mix explains a gap.

    Balancing drops rows that only one cohort has, such as those of a new value. What happens in
    those is no known effect of the mix, so they are judged by their columns' effects alone.
    """
    balanced = adjusted(cohorts, balanced_weights(cohorts, shifts), bool(shifts))
    judges = [balanced] if shifts else []
    shares = (cohorts.sums_of(flags)[0] / cohorts.counts for flags in shifts)
    if any(share.max() > _LOPSIDED * share.min() for share in shares):
        judges.append(adjusted(cohorts, cohorts.sample.weights, True))
    return balanced, unadjusted(cohorts), judges


def _change(
    cohorts: Cohorts, rows: Adjusted, plain: Adjusted, judges: list[Adjusted], label: int
) -> Outcome:
    sign = 1 - 2 * label
    outcome = DifferenceOutcome(cohorts, rows, sign)
    outcome.sharp = PointsOutcome(cohorts, rows, sign)
    judging = [DifferenceOutcome(cohorts, judge, sign) for judge in judges]
    outcome.plain = partial(DifferenceOutcome, cohorts, plain, sign, judging)
    return outcome


def _total_agrees(cohorts: Cohorts, subgroup: Subgroup, sign: int) -> bool:
    """A mean that rose may go with a total that fell, if rows left. That is told as a shift."""
    inside = cohorts.sums_of(as_flags(subgroup.rows, cohorts.sample.n_rows))[1]
    outside = cohorts.sums - inside
    if min(*inside, *outside) <= 0:
        return bool(sign * (inside[1] - inside[0]) > 0)
    return bool(sign * (inside[1] / inside[0] - outside[1] / outside[0]) > 0)


def _that_matter(cohorts: Cohorts, is_sum: bool, shifts: list[Subgroup]) -> list[Subgroup]:
    """Those that move the metric, with the one that moves it most first."""
    if not shifts:
        return []
    sample, whole, effects = cohorts.sample, compare(cohorts, is_sum), []
    # Less the cohort's own mean, so that a subgroup of one cohort is not unusual for that alone.
    exposures = 1 if sample.exposures is None else sample.exposures
    residuals = cohorts.values - (cohorts.sums / cohorts.counts)[cohorts.of_rows] * exposures
    ratio = SampleRatio(sample.design, residuals, sample.exposures, is_gap=True)
    for shift in shifts:
        flags = as_flags(shift.rows, sample.n_rows)
        counts, sums = cohorts.sums_of(flags)
        moved = np.diff(counts / cohorts.counts)[0]
        if is_sum:
            effects.append(abs(moved * cohorts.counts.mean() * sums.sum() / counts.sum()))
            continue
        (gap,), *_, (error,) = contrast(ratio.sums([flags]), ratio.sums([~flags]), ratio.overall)
        effects.append(abs(moved * gap) * (abs(gap) > _SURELY_APART * error))
    least = max(_LEAST_ERRORS * whole.error[0], _LEAST_SHARE * abs(whole.difference[0]))
    return [
        shifts[at] for at in np.argsort(np.negative(effects), kind="stable") if effects[at] > least
    ]


def describe(sample: EncodedSample, patterns: list[Pattern], settings: Settings) -> PatternSet:
    """For patterns that the user named. Each is "higher" or "lower", by the sign alone."""
    cohorts, is_sum = Cohorts.of(sample, settings["reference"]), settings["metric"] == "sum"
    blank = np.zeros(len(patterns), np.int64)
    found = table_of(cohorts, is_sum, patterns, blank, blank + Z_95, blank + np.nan)
    figures = {name: figure for name, figure in found.figures.items() if name != "p_value"}
    labels = (figures["difference"] < figures["elsewhere"]).astype(np.int64)
    return replace(found, classes=labels, figures=figures)
