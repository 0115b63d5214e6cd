"""All that a result counts on the sample. Only sums leave here, so no row reaches a reader."""

from collections.abc import Sequence
from dataclasses import dataclass
from typing import Any, NamedTuple

import numpy as np

from ric._encoding.sample import EncodedSample
from ric._miners.subgroups.figures import coverage
from ric._miners.subgroups.targets import expected_of
from ric._patterns.additive import AdditiveModel
from ric._patterns.counting import as_flags, pattern_bitsets
from ric._patterns.queries import Item, Pattern


class Coverage(NamedTuple):
    """The rows that hold any of a list's patterns."""

    size: float
    amount: float  # Their events, or their sum of the target.
    total_size: float
    total_amount: float


def coverage_of(sample: EncodedSample, patterns: Sequence[Pattern], number: int) -> Coverage:
    return Coverage(*coverage(sample, patterns, number))


def count_rows(sample: EncodedSample, pattern: Pattern) -> int:
    return int(np.unpackbits(pattern_bitsets(sample, [pattern]).view(np.uint8)).sum())


def level_counts(sample: EncodedSample | None, model: AdditiveModel) -> dict[int, np.ndarray]:
    """For each column, how many sampled rows have each level, or lie nearest each knot."""
    if sample is None or not sample.n_rows:
        return {}
    if sample.schema.sparse:
        present, total = sample.matrix.T @ sample.weights, sample.weights.sum()
        return {at: np.array([present[at], max(total - present[at], 0)]) for at in model.effects}
    counts = {}
    for at, effect in model.effects.items():
        column = sample.cells[at].distinct()
        places = effect.places(column, sample.codings[at], sample.schema.names[at])
        of_rows = places.round().astype(np.int64)[column.codes[sample.classes.order]]
        counts[at] = np.bincount(of_rows, sample.weights, len(effect.table))
    return counts


@dataclass(frozen=True)
class Step:
    """The rows that hold this item and all those before it."""

    item: Item
    count: float
    value: float
    expected: float | None


class Steps:
    """How the figure of a pattern in one list builds up as its items are added."""

    def __init__(self, sample: EncodedSample, figure: str, label: Any) -> None:
        self._sample, self._figure, self._baselines = sample, figure, sample.baselines
        if figure == "mean" and sample.targets is not None:
            self._values, self._sign = sample.targets, -1 if label == "low" else 1
            return
        number = sample.classes.labels.index(label)
        self._values, self._sign = sample.classes.of_rows == number, 1
        self._baselines = expected_of(sample, number)

    def of(self, pattern: Pattern) -> list[Step]:
        """Each step adds the item that stands out most. Empty if no sampled row matches."""
        sample, baselines = self._sample, self._baselines
        weights, sizes = sample.weights, sample.sizes
        bitsets = pattern_bitsets(sample, [(item,) for item in pattern])
        left = {item: as_flags(bitsets[at], sample.n_rows) for at, item in enumerate(pattern)}
        if not sizes[np.logical_and.reduce(list(left.values()))].any():
            return []
        overall, rows = weights / sizes.sum() @ self._values, np.arange(sample.n_rows)

        def step(item: Item) -> Step:
            held = rows[left[item][rows]]
            count = sizes[held].sum()
            if self._figure == "frequency":
                return Step(item, count, count / sizes.sum(), None)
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
