"""Two cohorts: which is the reference, and what each sampled row holds."""

from collections.abc import Sequence
from dataclasses import dataclass
from typing import Any, Self

import numpy as np

from ric._encoding.conversion import spellings
from ric._encoding.sample import EncodedSample
from ric._evidence.design import SampleRatio
from ric._lazy import lazy
from ric._table.scales import scale_of_value
from ric._table.values import Values, object_array, plain, sorting_order


def name_of(cohort: Any) -> Any:
    """A cohort that is an ordered category is held as its place and its name."""
    return cohort[1] if isinstance(cohort, tuple) else cohort


def _sorted(values: set[Any]) -> list[Any]:
    listed = list(values)
    return [listed[at] for at in sorting_order(Values(object_array(listed))).tolist()]


def order_cohorts(labels: Sequence[tuple[Any, Any]], reference: Any) -> list[Any]:
    """The names of the reference and of the other cohort, with None for one that is yet to come."""
    cohorts = {cohort for cohort, _ in labels}
    names = _sorted(set(map(name_of, cohorts)))
    if len(names) > 2:
        some = ", ".join(map(repr, names[:3]))
        raise ValueError(
            f"cohort has {len(names):,} values, such as {some}, but must have two; "
            "keep the rows of two, or pass a condition such as month == 3"
        )
    if reference is not None:
        named = [name for name in names if _is_meant(name, plain(reference))][:1]
        if len(names) == 2 and not named:
            raise ValueError(f"reference is {reference!r}, but the cohorts are {names}")
        return [*(named or [None]), *(name for name in names if name not in named), None][:2]
    if all(isinstance(cohort, tuple) for cohort in cohorts):
        names = list(dict.fromkeys(map(name_of, sorted(cohorts, key=lambda cohort: cohort[0]))))
    elif len({scale_of_value(name) or type(name) for name in names}) > 1 or any(
        isinstance(name, str | bytes) for name in names
    ):
        raise ValueError(
            f"cohort holds text, which has no order; name the one to compare with, as in "
            f"reference={names[0]!r}"
        )
    return [*names, None, None][:2]


def _is_meant(name: Any, reference: Any) -> bool:
    """A date or a number may be named by its text."""
    if name == reference or str(name) == str(reference):
        return True
    scale = scale_of_value(name)
    return isinstance(reference, str) and scale is not None and name in spellings(reference, scale)


def event_of(labels: Sequence[tuple[Any, Any]]) -> Any:
    """The class whose rate is compared: the second. None if the target is a number."""
    classes = _sorted({label for _, label in labels} - {None})
    if len(classes) > 2:
        raise ValueError(
            f"y has {len(classes)} classes, but must have two or be a number; pass a condition "
            f"such as y == {classes[0]!r}, or set target_type='continuous'"
        )
    if classes in ([0], [False]):
        return type(classes[0])(1)
    return classes[-1] if classes else None


@dataclass(frozen=True)
class Cohorts:
    """Arrays of two are for the reference and then the compared cohort."""

    sample: EncodedSample
    of_classes: np.ndarray  # For each class of the sample, its cohort.
    values: np.ndarray  # For each row: the target, or 1 for an event.
    counts: np.ndarray  # Each cohort's weight or exposure, and its sum of the target, in all rows.
    sums: np.ndarray

    @classmethod
    def of(cls, sample: EncodedSample, reference: Any) -> Self:
        classes = sample.classes
        first = order_cohorts(classes.labels, reference)[0]
        of_classes = np.array([name_of(cohort) != first for cohort, _ in classes.labels], np.int64)
        values, amounts = sample.targets, classes.amounts
        if values is None:
            event = event_of(classes.labels)
            are_events = np.array([label == event for _, label in classes.labels], float)
            values, amounts = are_events[classes.of_rows], classes.totals * are_events
        elif amounts is not None and len(values):
            values = _scaled_to(amounts, values, sample.weights, classes.of_rows)
        sizes = classes.totals if sample.exposures is None else classes.exposures
        counts, sums = (np.bincount(of_classes, x, 2) for x in (sizes, amounts))
        return cls(sample, of_classes, values, counts.astype(float), sums.astype(float))

    @lazy
    def of_rows(self) -> np.ndarray:
        return self.of_classes[self.sample.classes.of_rows]

    @property
    def is_rate(self) -> bool:
        return self.sample.targets is None

    def sums_of(self, rows: np.ndarray) -> np.ndarray:
        """Each cohort's weight or exposure in these rows, and then its sum of the target."""
        sample, of_rows = self.sample, self.of_rows[rows]
        terms = sample.sizes[rows], sample.weights[rows] * self.values[rows]
        return np.array([np.bincount(of_rows, x, 2) for x in terms], float)

    @lazy
    def unit(self) -> float:
        """Values are divided by this, so that the squares of huge ones stay finite."""
        return float(np.abs(self.values).max(initial=0)) or 1.0

    @lazy
    def exposures(self) -> np.ndarray | float:
        """With a mean of 1."""
        given = self.sample.exposures
        return 1.0 if given is None else given / (given.mean() or 1)

    @lazy
    def ends(self) -> list[tuple[float, int]]:
        """Where the values cannot go on, and which way from there they lie."""
        if self.values.min() >= 0:
            return [(0.0, 1), (1.0, -1)] if self.is_rate else [(0.0, 1)]
        return [(0.0, -1)] if self.values.max() <= 0 else []

    @lazy
    @np.errstate(divide="ignore", invalid="ignore")
    def ratio_of_magnitudes(self) -> tuple[float, float]:
        """That of the cohorts' mean absolute values, and its variance."""
        ratio = SampleRatio(self.sample.design, np.abs(self.values), self.sample.exposures)
        means, rows, *_ = ratio.sums([self.of_rows == cohort for cohort in (0, 1)])
        quotient = means[1] / means[0]
        return float(quotient), float(quotient**2 * (rows.squares / np.square(means)).sum())


@np.errstate(all="ignore")
def _scaled_to(
    totals: np.ndarray, values: np.ndarray, weights: np.ndarray, strata: np.ndarray
) -> np.ndarray:
    """Each moved by one share of its magnitude, so that a stratum's sampled sum is its exact one.

    A subgroup and the other rows then add up to the total, and neither is left with its error.
    """
    sums, magnitudes = (
        np.bincount(strata, weights * x, len(totals)) for x in (values, abs(values))
    )
    shares = (totals - sums) / magnitudes
    shares = np.where(np.isfinite(shares) & (abs(shares) > 1e-9), shares, 0)
    return values + shares[strata] * abs(values) if shares.any() else values
