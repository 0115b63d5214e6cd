"""Two cohorts in words. They speak of differences, since a cause takes a random assignment."""

import math
from collections.abc import Callable, Mapping
from typing import Any, NamedTuple

import numpy as np

from ric._export import words
from ric._export.lists import Listing
from ric._export.subject import Comparison, Subject
from ric._patterns.text import percent_text

# Between these a figure is shortened, so that two fit in a cell.
_LARGE, _HUGE = 1e6, 1e15


class Step(NamedTuple):
    """A bar of the waterfall, which starts where the one before it stopped."""

    pattern: str
    items: tuple
    start: float
    stop: float
    mix: float
    rate: float

    @property
    def contribution(self) -> float:
        return self.mix + self.rate


class Wording:
    def __init__(self, subject: Subject, comparison: Comparison) -> None:
        self._subject, self._comparison = subject, comparison
        self.is_complete = None not in comparison.cohorts
        self.reference, self.compared = (f"cohort {_cohort_text(x)}" for x in comparison.cohorts)
        self.noun = "total" if comparison.is_sum else words.figure_name(subject, "average")
        self.figure = "mean" if comparison.is_sum else subject.figure

    @property
    def metric(self) -> str:
        """What is compared."""
        subject, event = self._subject, self._comparison.event
        if event is None:
            return subject.target if subject.per else f"the {self.noun} of {subject.target}"
        size = "number of rows" if subject.counts_rows else "weight"
        what = f"the {size} with" if self._comparison.is_sum else "the rate of"
        return f"{what} {words.outcome_text(subject, event)}"

    def value(self, value: float, is_short: bool = True) -> str:
        if math.isnan(value):
            return "none"
        if is_short and _LARGE <= abs(value) < _HUGE:
            return words.short_text(value)
        if self._comparison.is_sum and value.is_integer():
            return words.size_text(value)
        return words.figure_text(self._subject, value, self.figure)

    def gap(self, gap: float, unit: str = " points", is_short: bool = True) -> str:
        if is_short and _LARGE <= abs(gap) < _HUGE:
            return words.short_text(gap, "+")
        if self._comparison.is_sum and gap.is_integer():
            return words.size_text(gap, "+")
        return words.gap_text(gap, self.figure, unit)

    def bare_gap(self, gap: float) -> str:
        return self.gap(gap, "")

    def part(self, part: float) -> str:
        """In a breakdown, where points need like decimals to be seen to add up."""
        if self.figure == "mean":
            return self.bare_gap(part)
        is_small = self._comparison.breakdown["contribution"].abs().max() < 0.001
        return f"{100 * part:+z.{4 if is_small else 2}f}"

    def interval(self, row: Mapping[str, Any]) -> str:
        return words.interval_text(row["difference_low"], row["difference_high"], self.bare_gap)

    def overall(self) -> str:
        if not self.is_complete:
            return "There is nothing to compare until both cohorts have rows."
        overall, sides = self._comparison.overall, []
        for side, name in ("reference", self.reference), ("compared", self.compared):
            size = words.count_text(overall[f"count_{side}"])
            sides.append(f"{self.value(overall[f'value_{side}'], is_short=False)} in {name}")
            sides[-1] += f" ({size})" * self._subject.counts_rows
        is_unsure = not (overall["difference_low"] > 0 or overall["difference_high"] < 0)
        return (
            f"Overall, {self.metric} is {sides[0]} and {sides[1]}: a difference of "
            f"{self.gap(overall['difference'], is_short=False)} "
            f"(95% interval {self.interval(overall)})"
            f"{', which may be chance' if is_unsure else ''}."
        )

    def nothing_found(self, only: Any) -> list[str]:
        if not self.is_complete:
            return []
        if only is not None:
            return [f"No subgroup was found for the list {only!r}."]
        even = (
            "As far as the rows can tell, that holds evenly: no subgroup was found whose "
            "difference is unlike the other rows', or whose share moved enough to matter."
        )
        if "closest" not in (remarks := self._subject.remarks):
            return [even]
        _, count, difference, p_value = remarks["closest_figures"]
        figure = f"the difference is {self.gap(difference)}"
        return [even, words.closest_text(self._subject, count, figure, p_value)]

    def heading(self, listing: Listing) -> str:
        label, rows = listing.label, listing.rows
        if label in ("grew", "shrank"):
            whole = "rows" if self._subject.counts_rows else words.weight_name(self._subject)
            return f"Subgroups whose share of the {whole} {label}"
        if self._comparison.is_sum:  # Totals go with a subgroup's size, so their ratios decide.
            way = (
                "gained more, or lost less," if label == "higher" else "lost more, or gained less,"
            )
            return f"Where the total {way} for its size than elsewhere"
        # A subgroup is judged beside the others, which may have moved `elsewhere` past it.
        is_plain = ((rows["difference"] > rows["elsewhere"]) == (label == "higher")).all()
        ending = "" if is_plain else ", once the other subgroups and the mix are allowed for"
        return f"Where the difference is {label} than elsewhere{ending}"

    def pair(self, row: Mapping[str, Any], name: str) -> tuple[str, str]:
        sizes: dict[str, Callable[[float], str]] = {"count": words.size_text, "share": percent_text}
        show = sizes.get(name, self.value)
        return show(row[f"{name}_reference"]), show(row[f"{name}_compared"])

    def steps(self) -> list[Step]:
        rows = self._comparison.breakdown
        rows = rows[rows["count_reference"] + rows["count_compared"] > 0]
        if not math.isfinite(rows["contribution"].sum(skipna=False)):
            return []
        stops = rows["contribution"].cumsum().to_numpy()
        ends = np.append(0, stops)[:-1], stops
        columns = rows["pattern"], rows["items"], *ends, rows["mix"], rows["rate"]
        return list(map(Step._make, zip(*columns, strict=True)))


def wording_of(subject: Subject) -> Wording | None:
    return None if subject.comparison is None else Wording(subject, subject.comparison)


def _cohort_text(cohort: Any) -> str:
    return words.shortened(cohort) if isinstance(cohort, str) else words.level_text(cohort)
