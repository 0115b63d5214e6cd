"""The result of a search for subgroups that differ from the other rows, or from a baseline."""

import math
from collections.abc import Sequence
from dataclasses import dataclass
from functools import partial
from typing import Any, ClassVar

import numpy as np

from ric._export.results.blocks import Block, Paragraph, Strong, paragraphs
from ric._export.results.listing import Listing
from ric._export.results.patterns import PatternResult
from ric._export.results.sampled import Coverage
from ric._export.results.significance import SELECTION, Closest, multiplicity_caveat
from ric._export.words import interval_text


@dataclass(frozen=True)
class SubgroupResult(PatternResult):
    alpha: float
    closest: Closest | None
    covered: np.ndarray | None  # For each label, the `Coverage` of its whole list.

    noun, selection = "subgroup", SELECTION
    against: ClassVar[str] = "the rest"

    def listings(self, label: Any) -> list[Listing]:
        lists = super().listings(label)
        if len(lists) == len(self.metric.priors) == 2:
            lists[1] = lists[1].without_mirrors(lists[0], "support")
        return lists

    def opening(self) -> list[str | None]:
        first, *others = super().opening()
        first, *last = [first] if self.lists else self.nothing_found()
        return [first, *others, self._overall_gap(), *last]

    def _overall_gap(self) -> str | None:
        return None

    def nothing_found(self) -> list[str]:
        what = self.metric.target + ("" if self.label is None else f" = {self.label}")
        return [
            f"In {self.dataset.extent()}, no subgroup was found to differ in {what} from "
            f"{self.against} by more than chance.",
            *self._closest(),
        ]

    def _closest(self) -> list[str]:
        if (closest := self.closest) is None:
            return []
        if self.label not in (None, label := self.metric.labels[int(closest.number)]):
            return []
        clause = self.metric.level(label, closest.value)
        return [closest.sentence(self.metric.unit, self.dataset.total, clause)]

    def _heading(self, listing: Listing) -> str:
        return self.metric.stands_out(listing.label, self.dataset.verb)

    def _coverage(self, listing: Listing) -> Coverage | None:
        if self.covered is None or len(listing.rows) < sum(self.table["label"] == listing.label):
            return super()._coverage(listing)
        return Coverage(*self.covered[self.metric.labels.index(listing.label)])

    def _found(self) -> str:
        return f"{self.dataset.found(self.n_listed)} from {self.against} by more than chance."

    def _empty_lead(self) -> list[Block]:
        text = (
            f" No subgroup was found in which {self.metric.target} differs from {self.against} by "
            f"more than chance. A small difference, or one in a few {self.dataset.independent}, "
            "may still show with more data."
        )
        return [Paragraph([Strong("Nothing was found."), text]), *paragraphs(*self._closest())]

    def caveats(self) -> list[str]:
        null = f"{self.metric.target} were pure chance"
        return [multiplicity_caveat(null, self.alpha, self.dataset), *super().caveats()]


@dataclass(frozen=True)
class BaselineResult(SubgroupResult):
    # The target, or the second class, less the baseline; and the ends of its interval.
    gap: Sequence[float] | None

    against = "what was expected, beyond the overall gap,"

    def _overall_gap(self) -> str | None:
        return None if self.gap is None else self.overall()

    def _overall(self, label: Any) -> str | None:
        if self.gap is None:
            return super()._overall(label)
        metric, (gap, low, high) = self.metric, self.gap
        if abs(gap) < 1e-6 * (high - low) < math.inf:
            gap = 0.0  # A baseline that was fitted to these rows leaves only a rounding error.
        if not metric.is_amount and label != metric.labels[-1]:
            gap, low, high = -gap, -high, -low
        actual = metric.overall(label)
        bounds = interval_text(low, high, partial(metric.gap, unit=""))
        return (
            f"Overall, {metric.level(label, actual)}, against {metric.show(actual - gap)} "
            f"expected: a gap of {metric.gap(gap)} (95% interval {bounds}). Subgroups are judged "
            "beyond that gap."
        )

    def _heading(self, listing: Listing) -> str:
        sign = -1 if self.metric.is_amount and listing.label == "low" else 1
        than = " than expected"
        # A large overall gap can outweigh a subgroup's. In a stream, the subgroup may have changed.
        if (sign * listing.rows["excess"] < 0).any() and "window" not in listing.rows:
            than += ", once the overall gap is allowed for"
        return self.metric.stands_out(listing.label, self.dataset.verb, than)

    def _caption(self, listing: Listing) -> tuple[str, str]:
        caption, overall = super()._caption(listing)
        return caption, "" if self.metric.is_amount else overall

    def _title(self, target: str) -> str:
        return f"Where {target} departs from what was expected"

    def preface(self) -> list[Block]:
        return paragraphs(self.overall())
