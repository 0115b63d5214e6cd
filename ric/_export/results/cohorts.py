"""Two cohorts, what is compared between them, and how its values and differences are shown."""

import math
from collections.abc import Callable, Mapping
from dataclasses import dataclass
from typing import Any, ClassVar

import pandas as pd

from ric._export import words
from ric._export.results.listing import Listing
from ric._export.results.metrics import Metric
from ric._patterns.text import percent_text

# Between these a figure is shortened, so that two fit in a cell.
_LARGE, _HUGE = 1e6, 1e15


@dataclass(frozen=True)
class Cohorts:
    """Compared by a rate, a mean or a ratio."""

    values: list[Any]  # The reference and the other, with None for one that has no rows yet.
    metric: Metric
    event: Any  # The class whose rate is compared, or None for a number.
    overall: pd.Series

    mix: ClassVar[str] = "the share"  # What moves when the mix does.

    @property
    def is_complete(self) -> bool:
        return None not in self.values

    @property
    def names(self) -> list[str]:
        return [f"cohort {_cohort_text(value)}" for value in self.values]

    @property
    def noun(self) -> str:
        return self.metric.noun

    @property
    def rate(self) -> str:
        """What moves when the mix does not."""
        return self.metric.noun

    @property
    def what(self) -> str:
        return self.metric.what(self.event)

    @property
    def in_points(self) -> bool:
        return not self.metric.is_amount

    def _value(self, value: float) -> str:
        return self.metric.show(value)

    def _gap(self, gap: float, unit: str) -> str:
        return self.metric.gap(gap, unit)

    def value(self, value: float, is_short: bool = True) -> str:
        if math.isnan(value):
            return "none"
        return words.short_text(value) if is_short and _is_large(value) else self._value(value)

    def gap(self, gap: float, unit: str = " points") -> str:
        return words.short_text(gap, "+") if _is_large(gap) else self._gap(gap, unit)

    def bare_gap(self, gap: float) -> str:
        return self.gap(gap, "")

    def interval(self, row: Mapping[str, Any]) -> str:
        return words.interval_text(row["difference_low"], row["difference_high"], self.bare_gap)

    def pair(self, row: Mapping[str, Any], name: str) -> tuple[str, str]:
        sizes: dict[str, Callable[[float], str]] = {"count": words.size_text, "share": percent_text}
        show = sizes.get(name, self.value)
        return show(row[f"{name}_reference"]), show(row[f"{name}_compared"])

    def in_each(self, row: Mapping[str, Any], name: str) -> str:
        return " and ".join(map("{} in {}".format, self.pair(row, name), self.names))

    def sentence(self) -> str:
        if not self.is_complete:
            return "There is nothing to compare until both cohorts have rows."
        overall, sides = self.overall, []
        for side, name in zip(("reference", "compared"), self.names, strict=True):
            size = f" ({words.count_text(overall[f'count_{side}'])})" * self.metric.unit.is_rows
            sides.append(f"{self.value(overall[f'value_{side}'], is_short=False)} in {name}{size}")
        is_unsure = not (overall["difference_low"] > 0 or overall["difference_high"] < 0)
        return (
            f"Overall, {self.what} is {sides[0]} and {sides[1]}: a difference of "
            f"{self._gap(overall['difference'], ' points')} (95% interval {self.interval(overall)})"
            f"{', which may be chance' if is_unsure else ''}."
        )

    def heading(self, listing: Listing) -> str:
        """Of the list "higher" or "lower"."""
        label, rows, _ = listing
        # A subgroup is tested given the other subgroups, so its plain figures can point either way.
        is_plain = ((rows["difference"] > rows["elsewhere"]) == (label == "higher")).all()
        ending = "" if is_plain else ", once the other subgroups and the mix are allowed for"
        return f"Where the difference is {label} than elsewhere{ending}"


class CohortTotals(Cohorts):
    """Compared by the metric's numerator alone."""

    mix, noun, rate, in_points = "the size", "total", "average", False

    @property
    def what(self) -> str:
        return f"the {self.metric.total(self.event)}"

    def _value(self, value: float) -> str:
        return words.size_text(value) if value.is_integer() else words.amount_text(value)

    def _gap(self, gap: float, unit: str) -> str:
        return words.size_text(gap, "+") if gap.is_integer() else words.signed_amount_text(gap)

    def heading(self, listing: Listing) -> str:
        """A total grows with the subgroup's size, so it is the ratio of totals that is tested."""
        is_higher = listing.label == "higher"
        way = "gained more, or lost less," if is_higher else "lost more, or gained less,"
        return f"Where the total {way} for its size than elsewhere"


def _is_large(number: float) -> bool:
    return _LARGE <= abs(number) < _HUGE


def _cohort_text(cohort: Any) -> str:
    return words.shortened(cohort) if isinstance(cohort, str) else words.level_text(cohort)
