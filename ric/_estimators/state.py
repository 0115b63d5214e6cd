"""A model at one point of its stream. What follows from the sample is worked out when read."""

from abc import ABC, abstractmethod
from dataclasses import dataclass, replace
from typing import Any, ClassVar, Self

import numpy as np
from sklearn.exceptions import NotFittedError

from ric import _core
from ric._items.classes import Classes, labelled_classes
from ric._items.coding import CodingRules, Items, code_sample
from ric._items.cuts import RankedColumn
from ric._lazy import lazy
from ric._patterns.counting import weigh_flagged
from ric._patterns.findings import Findings, Pattern
from ric._patterns.intervals import figures_of
from ric._patterns.output import Output
from ric._patterns.queries import holders
from ric._patterns.slots import Slots, fill_slots
from ric._sample.sample import Sample
from ric._selection.evidence import Evidence
from ric._threads import Workers


@dataclass(eq=False)
class State(ABC):
    """An estimator swaps one state for the next in a single step, and never changes one."""

    # Fields that a subclass adds, which a saved model must hold too.
    saved_fields: ClassVar[tuple[str, ...]] = ()

    settings: dict[str, Any]
    seed: int
    sample: Sample
    workers: Workers
    earlier_slots: Slots = ()  # The output columns when patterns were last worked out.
    has_rows: bool = True  # False in a model that was saved without its sample.

    @staticmethod
    @abstractmethod
    def _cut(column: RankedColumn, n_bins: int) -> np.ndarray:
        """Where a numeric column is cut into bins."""

    @staticmethod
    @abstractmethod
    def _split_target(targets: np.ndarray) -> Classes:
        """The classes of a continuous target."""

    @abstractmethod
    def _select(self) -> Findings:
        """Choose the patterns."""

    def check_limits(self) -> None:  # noqa: B027
        """Refuse now what could not be worked out later."""

    def following(self, **changes: Any) -> Self:
        """The next state, which remembers where the patterns were in the output."""
        self.require_rows()
        fixed_width = self.is_mined and self.settings.get("n_columns") is not None
        state = replace(self, earlier_slots=self.slots if fixed_width else self.earlier_slots)
        return replace(state, **changes)

    def require_rows(self) -> None:
        if not self.has_rows:
            raise NotFittedError(
                "this model was saved with sample=False, so it can only apply its patterns"
            )

    @property
    def is_mined(self) -> bool:
        return "findings" in vars(self)

    @lazy
    def classes(self) -> Classes:
        self.require_rows()
        # The same sample in a tidier form, which the next batch may as well start from.
        self.sample = sample = self.sample.weeded(self.workers)
        targets = sample.chunks[0].targets if sample.chunks else None
        return labelled_classes(sample) if targets is None else self._split_target(targets)

    @lazy
    def items(self) -> Items:
        rules = CodingRules(self.settings["n_bins"], self.settings["min_count"], self._cut)
        classes = self.classes
        return code_sample(self.sample, classes, rules, self.workers)

    @lazy
    def findings(self) -> Findings:
        return self._select()

    @lazy
    def slots(self) -> Slots:
        width = self.settings.get("n_columns")
        if width is None:
            return list(dict.fromkeys(self.findings.patterns))
        return fill_slots(self.findings, width, self.earlier_slots)

    @lazy
    def output(self) -> Output:
        settings = self.settings
        return Output(self.findings, self.slots, settings["main_effects"], settings["products"])

    def tabulate(
        self, patterns: list[Pattern], labels: np.ndarray, evidence: Evidence, **more: np.ndarray
    ) -> Findings:
        """Findings from a row for each pattern and its class, with `more` figures at the end."""
        names, classes = self.sample.schema.names, self.classes
        figures = figures_of(evidence) | more
        return Findings(
            names, self.items.codings, classes.labels, classes.priors, patterns, labels, figures
        )

    def estimate(self, patterns: list[Pattern]) -> Findings:
        n_classes = len(self.classes.labels)
        rows = [pattern for pattern in patterns for _ in range(n_classes)]
        labels = np.tile(np.arange(n_classes), len(patterns))
        return self.tabulate(rows, labels, self.weigh(patterns if n_classes else []))

    def weigh(self, patterns: list[Pattern]) -> Evidence:
        """Evidence for each pattern in each class, classes varying fastest."""
        return self.count(patterns)

    def count(self, patterns: list[Pattern]) -> Evidence:
        """`weigh` by exact counts on the sample's own values, so that any range will do."""
        classes, items, sample = self.classes, self.items, self.sample
        columns = {}

        def flags_of(position: int, value: Any) -> np.ndarray:
            if not sample.chunks:
                return np.zeros(0, np.uint8)
            if position not in columns:
                columns[position] = sample.chunks[0].cells[position].distinct()
            column, name = columns[position], sample.schema.names[position]
            held = holders(column, value, items.codings[position], name)
            return _core.recode(column.codes, held.view(np.uint8), classes.order)

        return weigh_flagged(items.sample, classes, patterns, flags_of, self.workers)
