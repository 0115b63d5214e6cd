"""The figure that patterns are judged by, and how it is named and shown. See also `amounts`."""

import math
from dataclasses import dataclass
from typing import Any, ClassVar

import pandas as pd

from ric._encoding.split import TargetSplit
from ric._export.results.blocks import Text
from ric._export.results.listing import Listing
from ric._export.results.sampled import Coverage
from ric._export.results.units import Unit
from ric._export.words import amount_text, count_text, excess_text, part_text, shortened, size_text
from ric._patterns.text import percent_text, range_text


@dataclass(frozen=True)
class Metric:
    """The defaults are those of a proportion."""

    target: str  # What to call it.
    unit: Unit
    priors: dict[Any, float]  # By label.
    mean: float | None = None  # Only a continuous target has this and a split.
    split: TargetSplit | None = None

    column: ClassVar[str]  # In `patterns_`.
    name: ClassVar[str]  # In a table or on an axis.
    noun: ClassVar[str]  # In a sentence.
    has_target: ClassVar[bool] = True
    is_amount: ClassVar[bool] = False  # If not, it is shown as a percentage.

    @property
    def labels(self) -> list[Any]:
        return list(self.priors)

    @property
    def rarer(self) -> Any:
        """The rarer of two classes, or else None."""
        priors = self.priors
        return min(reversed(priors), key=priors.__getitem__) if len(priors) == 2 else None

    def overall(self, label: Any) -> float:
        """The figure of all rows."""
        return self.priors.get(label) or 0.0

    def ordered(self, lists: list[Listing]) -> list[Listing]:
        """The rarer of two classes leads, and otherwise the list with the greatest excess."""
        if len(self.priors) == 2:
            return sorted(lists, key=lambda listing: self.priors[listing.label])
        return sorted(lists, key=lambda listing: -listing.rows["excess"].abs().max())

    def show(self, value: float) -> str:
        return percent_text(value)

    def gap(self, gap: float, unit: str = " points") -> str:
        """A difference between two proportions is in percentage points, never in per cent."""
        if not math.isfinite(gap):
            return "-"
        return f"{100 * gap:+z.{2 if 1e-12 < abs(gap) < 0.001 else 1}f}{unit}"

    def outcome(self, label: Any) -> str:
        """What the rows of a class have."""
        return f"{self.target} = {shortened(label)}"

    def what(self, label: Any) -> str:
        """The figure as a noun phrase, such as "the rate of click = 1"."""
        return f"the {self.noun}"

    def level(self, label: Any, value: float) -> str:
        """A figure as a clause, such as "spend averages 3.5"."""
        return f"{self.what(label)} is {self.show(value)}"

    def definition(self) -> str | None:
        return None

    def heading(self, label: Any) -> str:
        """Above a list on the page."""
        return f"Patterns for {self.outcome(label)}"

    def stands_out(self, label: Any, verb: str, than: str = "") -> str:
        """Above a list of subgroups."""
        return f"Where {self.outcome(label)} {verb} more common{than}"

    def caption(self, label: Any, heading: str) -> tuple[str, str]:
        """Above a list in the summary: what it is about, and the figure of all rows."""
        return self.outcome(label), f"{self.show(self.overall(label))} of {self.unit.whole}"

    def finding(self, conditions: Text, label: Any, value: float, count: float) -> Text:
        size = f"{self.outcome(label)} in {self.show(value)} of {count_text(count)}"
        return ["Where ", conditions, ": ", size if self.unit.is_rows else self.level(label, value)]

    def excess(self, label: Any, excess: float, usual: str) -> str:
        """How much of the target a subgroup accounts for."""
        if not self.unit.is_rows:
            return f"Their {self.total(label)} is {excess_text(excess)} than {usual}."
        return f"They have {excess_text(excess, 'fewer')} with {self.outcome(label)} than {usual}."

    def total(self, label: Any) -> str:
        """The numerator as a noun phrase, without "the"."""
        size = "number of rows" if self.unit.is_rows else "weight"
        return f"{size} with {self.outcome(label)}"

    def covered(self, label: Any, covered: Coverage) -> str:
        """What follows "These patterns cover"."""
        return self._covered_size(covered)

    def _covered_amount(self, covered: Coverage) -> str:
        size, amount, _, total = covered
        mean = f", where {self.target} averages {amount_text(amount / size)}"
        sums = f" and adds up to {size_text(amount)} of its total of {size_text(total)}"
        return self._covered_size(covered) + mean + (sums if self.unit.is_rows else "")

    def _covered_size(self, covered: Coverage) -> str:
        share = covered.size / covered.total_size
        size = self.unit.size(covered.size, share)
        return f"{size} ({percent_text(share)})" if self.unit.is_rows else size


class Share(Metric):
    """Of all rows, where there is no target."""

    column, name, noun, has_target = "frequency", "share", "share", False

    def heading(self, label: Any) -> str:
        return "Common values and combinations"

    def caption(self, label: Any, heading: str) -> tuple[str, str]:
        return "", ""

    def finding(self, conditions: Text, label: Any, value: float, count: float) -> Text:
        return [f"In {self.show(value)} of {self.unit.whole}, ", conditions]


class Rate(Metric):
    """Of a class."""

    column, name, noun = "confidence", "rate", "rate"

    def what(self, label: Any) -> str:
        return f"the rate of {self.outcome(label)}"

    def covered(self, label: Any, covered: Coverage) -> str:
        size, caught = self._covered_size(covered), covered.amount / (covered.total_amount or 1)
        if not self.unit.is_rows:
            return f"{size}, and {percent_text(caught)} of the {self.total(label)}"
        part = part_text(covered.amount, covered.total_amount)
        return f"{size}, and {part} with {self.outcome(label)} ({percent_text(caught)})"


class RangeRate(Rate):
    """Of a range of a continuous target."""

    def ordered(self, lists: list[Listing]) -> list[Listing]:
        return super().ordered(lists) if len(self.priors) == 2 else lists

    def outcome(self, label: Any) -> str:
        if isinstance(label, pd.Interval):
            return range_text(self.target, label) if len(self.priors) > 1 else f"any {self.target}"
        if self.split is not None and self.split.is_high_and_low:
            side = "above" if label == "high" else "at most"
            return f"{self.target} {side} {amount_text(self.split.cuts[0])}"
        return super().outcome(label)

    def covered(self, label: Any, covered: Coverage) -> str:
        return self._covered_amount(covered)
