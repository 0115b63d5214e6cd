"""The metrics that are amounts, and not proportions: a mean, and a ratio of two named sums."""

from dataclasses import dataclass
from typing import Any

from ric._export.results.blocks import Text
from ric._export.results.listing import Listing
from ric._export.results.metrics import Metric
from ric._export.results.sampled import Coverage
from ric._export.words import amount_text, count_text, excess_text, part_text, signed_amount_text
from ric._patterns.text import percent_text


class Mean(Metric):
    """Of a continuous target. Its lists are "high" and "low"."""

    column, name, noun, is_amount = "mean", "mean", "average", True

    def overall(self, label: Any) -> float:
        return self.mean or 0.0

    def ordered(self, lists: list[Listing]) -> list[Listing]:
        return sorted(lists, key=lambda listing: listing.label)

    def show(self, value: float) -> str:
        # Sums are taken around a centre, so a mean of zeros comes out as a rounding error.
        is_zero = self.split is not None and abs(value) < 1e-12 * abs(self.split.center)
        return amount_text(0 if is_zero else value)

    def gap(self, gap: float, unit: str = "") -> str:
        return signed_amount_text(gap)

    def what(self, label: Any) -> str:
        return f"the average of {self.target}"

    def level(self, label: Any, value: float) -> str:
        return f"{self.target} averages {self.show(value)}"

    def heading(self, label: Any) -> str:
        return self.stands_out(label, "is")

    def stands_out(self, label: Any, verb: str, than: str = "") -> str:
        return f"Where {self.target} {verb} {label}{than and 'er' + than}"

    def caption(self, label: Any, heading: str) -> tuple[str, str]:
        overall = f"{self.name} {amount_text(self.overall(label))} in all rows"
        return heading.removeprefix("Where "), overall

    def finding(self, conditions: Text, label: Any, value: float, count: float) -> Text:
        size = f" in {count_text(count)}" if self.unit.is_rows else ""
        return ["Where ", conditions, f": {self.level(label, value)}{size}"]

    def excess(self, label: Any, excess: float, usual: str) -> str:
        weighted = "" if self.unit.is_rows else "weighted "
        return f"Their {weighted}sum of {self.target} is {excess_text(excess)} than {usual}."

    def total(self, label: Any) -> str:
        return f"total of {self.target}"

    def covered(self, label: Any, covered: Coverage) -> str:
        return self._covered_amount(covered)


@dataclass(frozen=True, kw_only=True)
class Ratio(Mean):
    """A sum of the numerator over a sum of exposures, which are its unit."""

    numerator: str
    name, noun = "rate", "rate"

    def what(self, label: Any) -> str:
        return self.target

    def level(self, label: Any, value: float) -> str:
        return f"{self.target} is {self.show(value)}"

    def definition(self) -> str:
        return f"Each rate is a sum of {self.numerator} over a sum of {self.unit.name}."

    def excess(self, label: Any, excess: float, usual: str) -> str:
        return f"Their sum of {self.numerator} is {excess_text(excess)} than {usual}."

    def total(self, label: Any) -> str:
        return f"total of {self.numerator}"

    def covered(self, label: Any, covered: Coverage) -> str:
        size, amount, total_size, total_amount = covered
        return (
            f"{part_text(size, total_size)} {self.unit.name} ({percent_text(size / total_size)}), "
            f"and {part_text(amount, total_amount)} {self.numerator}"
        )
