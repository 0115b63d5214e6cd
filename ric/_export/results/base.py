"""What the summary and the page ask of a result, and the frame that most kinds share."""

from abc import ABC, abstractmethod
from dataclasses import dataclass
from typing import Any, ClassVar, Protocol

import pandas as pd

from ric._export.results.blocks import Block, Page, Section, spaced
from ric._export.results.columns import Columns
from ric._export.results.dataset import Dataset
from ric._export.results.listing import Listing
from ric._export.results.metrics import Metric
from ric._export.words import count_text
from ric._lazy import lazy


class Result(Protocol):
    @property
    def notes(self) -> tuple[str, ...]:
        """Warnings about the rows, which a reader should see first."""

    def summary(self) -> list[Section]: ...

    def page(self, most: int) -> Page:
        """With at most so many findings. Every other part shrinks with that number too."""


@dataclass(frozen=True)
class ListResult(ABC):
    """The result of a model that lists patterns."""

    model_name: str
    dataset: Dataset
    metric: Metric
    columns: Columns
    table: pd.DataFrame  # The model's `patterns_`.
    notes: tuple[str, ...]
    label: Any  # The only list to tell of, or None for all.

    noun: ClassVar[str] = "pattern"
    selection: ClassVar[str | None] = None  # What picking the patterns does to their intervals.

    def __post_init__(self) -> None:
        if self.label is not None and self.label not in (labels := self.metric.labels):
            raise ValueError(f"label must be one of the classes, {labels[:12]}, not {self.label!r}")

    @abstractmethod
    def listings(self, label: Any) -> list[Listing]: ...

    @abstractmethod
    def tables(self) -> list[Section]:
        """The summary after its opening."""

    @abstractmethod
    def title(self) -> str: ...

    @abstractmethod
    def contents(self, most: int) -> tuple[list[Block], list[Block]]:
        """The page's lead and its body."""

    @abstractmethod
    def caveats(self) -> list[str]: ...

    @lazy
    def lists(self) -> list[Listing]:
        return self.listings(self.label)

    @property
    def n_listed(self) -> int:
        return sum(len(listing.rows) for listing in self.lists)

    def summary(self) -> list[Section]:
        return [Section(self.opening()), *self.tables()]

    def opening(self) -> list[str | None]:
        first = f"{self.dataset.extent()}, {count_text(self.n_listed, self.noun)}"
        return [first, self.dataset.sampling(), *self._how_rows_count()]

    def nothing_found(self) -> list[str]:
        """What to say in place of an empty table. Only a test against chance has anything."""
        return []

    def page(self, most: int) -> Page:
        columns = self.columns.readings(self.lists, 5 * most)
        caveats = [*self.caveats(), *self.dataset.caveats(self.metric, self.noun)]
        return Page(
            self.title(),
            self.source(),
            self.preface(),
            *self.contents(most),
            caveats=list(filter(None, caveats)),
            columns=columns,
            n_other_columns=len(self.columns.names) - len(columns),
            noun=self.noun,
            model_name=self.model_name,
        )

    def source(self) -> str:
        width = count_text(len(self.columns.names), "column")
        return spaced(f"From {self.dataset.extent()}, with {width}.", *self._how_rows_count())

    def preface(self) -> list[Block]:
        return []

    def _how_rows_count(self) -> list[str | None]:
        return [self.metric.definition(), self.dataset.weighting(), self.dataset.fading()]

    def _interval_caveat(self, noun: str) -> str:
        return spaced(
            f"A likely range is a 95% interval: about 19 in 20 such ranges hold the {noun} that "
            "endless rows of the same kind would show.",
            self.selection,
        )


def most_rows(most: int) -> int:
    """The longest that a list of changes or differences may be, on a page of `most` findings."""
    return max(most // 2, 3)


def most_panels(most: int) -> int:
    return 2 + most // 4
