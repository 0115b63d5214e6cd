"""How a pattern's figure builds up as its items are added, counted on the sample."""

from dataclasses import dataclass
from typing import Any

import numpy as np

from ric._encoding.continuous import TargetSplit
from ric._encoding.sample import EncodedSample
from ric._export.report.subject import Figure
from ric._patterns.counting import as_flags, pattern_bitsets
from ric._patterns.pattern_set import Item, Pattern


@dataclass(frozen=True)
class Step:
    """The rows that hold this item and all those before it."""

    item: Item
    count: float
    value: float
    expected: float | None


class Steps:
    """For the patterns of one class."""

    def __init__(
        self, sample: EncodedSample, figure: Figure, label: Any, split: TargetSplit | None
    ) -> None:
        self._sample, self._figure, self._baselines = sample, figure, sample.baselines
        if figure == "mean" and sample.targets is not None:
            self._values, self._sign = sample.targets, -1 if label == "low" else 1
            return
        # A stream's classes are those of its last refresh, which the sample may have outgrown.
        labels, classes = sample.classes.labels, sample.classes.of_rows
        if split is not None and sample.targets is not None:
            labels, classes = split.labels, split.classify(sample.targets)
        self._values, self._sign = np.array([own == label for own in labels])[classes], 1
        if sample.baselines is not None and label == labels[0]:
            self._baselines = 1 - sample.baselines

    def of(self, pattern: Pattern) -> list[Step]:
        """Each step adds the item that then says most. Empty if the sample lacks the pattern."""
        sample, masses, baselines = self._sample, self._sample.masses, self._baselines
        bitsets = pattern_bitsets(sample, [(item,) for item in pattern])
        left = {item: as_flags(bitsets[at], sample.n_rows) for at, item in enumerate(pattern)}
        if not masses[np.logical_and.reduce(list(left.values()))].any():
            return []
        overall, rows = np.average(self._values, weights=masses), np.arange(sample.n_rows)

        def step(item: Item) -> Step:
            own = rows[left[item][rows]]
            count = masses[own].sum()
            if self._figure == "support":
                return Step(item, count, count / masses.sum(), None)
            shares = masses[own] / count
            expected = None if baselines is None else (shares * baselines[own]).sum()
            return Step(item, count, (shares * self._values[own]).sum(), expected)

        def strength(own: Step) -> float:
            usual = overall if own.expected is None else own.expected
            return self._sign * (own.value - usual) * np.sqrt(own.count)

        steps = []
        while left:
            steps.append(max(map(step, left), key=strength))
            rows = rows[left.pop(steps[-1].item)[rows]]
        return steps
