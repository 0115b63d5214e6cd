"""How a pattern's figure builds up as its items are added, counted on the sample."""

from dataclasses import dataclass
from typing import Any

import numpy as np

from ric._encoding.sample import EncodedSample
from ric._export.subject import Figure
from ric._miners.subgroups.targets import expected_of
from ric._patterns.counting import as_flags, pattern_bitsets
from ric._patterns.queries import Item, Pattern


@dataclass(frozen=True)
class Step:
    """The rows that hold this item and all those before it."""

    item: Item
    count: float
    value: float
    expected: float | None


class Steps:
    """For the patterns of one class."""

    def __init__(self, sample: EncodedSample, figure: Figure, label: Any) -> None:
        self._sample, self._figure, self._baselines = sample, figure, sample.baselines
        if figure == "mean" and sample.targets is not None:
            self._values, self._sign = sample.targets, -1 if label == "low" else 1
            return
        number = sample.classes.labels.index(label)
        self._values, self._sign = sample.classes.of_rows == number, 1
        self._baselines = expected_of(sample, number)

    def of(self, pattern: Pattern) -> list[Step]:
        """Each step adds the item that then says most. Empty if the sample lacks the pattern."""
        sample, weights, baselines = self._sample, self._sample.weights, self._baselines
        bitsets = pattern_bitsets(sample, [(item,) for item in pattern])
        left = {item: as_flags(bitsets[at], sample.n_rows) for at, item in enumerate(pattern)}
        if not weights[np.logical_and.reduce(list(left.values()))].any():
            return []
        overall, rows = np.average(self._values, weights=weights), np.arange(sample.n_rows)

        def step(item: Item) -> Step:
            held = rows[left[item][rows]]
            count = weights[held].sum()
            if self._figure == "support":
                return Step(item, count, count / weights.sum(), None)
            shares = weights[held] / count
            expected = None if baselines is None else (shares * baselines[held]).sum()
            return Step(item, count, (shares * self._values[held]).sum(), expected)

        def strength(candidate: Step) -> float:
            usual = overall if candidate.expected is None else candidate.expected
            return self._sign * (candidate.value - usual) * np.sqrt(candidate.count)

        steps = []
        while left:
            steps.append(max(map(step, left), key=strength))
            rows = rows[left.pop(steps[-1].item)[rows]]
        return steps
