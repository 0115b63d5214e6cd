"""Evidence for patterns whose items are ranges, sets or any other choice of a column's codes."""

from collections.abc import Callable, Hashable, Sequence
from dataclasses import replace
from typing import Any

import numpy as np

from ric import _core
from ric._items.classes import Classes
from ric._items.coded import CodedSample
from ric._selection.counting import tally_rows
from ric._selection.evidence import Evidence, weigh_evidence
from ric._selection.keys import NO_ITEM, CodedPattern, NumberedPatterns
from ric._threads import Workers, spans

# Bounds the memory that the items' flags take.
_PATTERNS_IN_HAND = 128


def weigh_flagged(
    sample: CodedSample,
    classes: Classes,
    patterns: Sequence[Sequence[tuple[int, Hashable]]],
    flags_of: Callable[[int, Any], np.ndarray],
    workers: Workers,
) -> Evidence:
    """Exact evidence for each pattern in each class, classes varying fastest.

    `flags_of(column, choice)` gives a byte for each row of a dense sample: 1 if it holds the item.
    """
    n_classes, parts = sample.n_classes, [Evidence(*np.zeros((len(Evidence._fields), 0)))]
    for span in spans(0, len(patterns), _PATTERNS_IN_HAND):
        group = patterns[span]
        items = dict.fromkeys(item for pattern in group for item in pattern)
        numbers = {item: number for number, item in enumerate(items)}
        matrix = np.full((len(group), max(map(len, group))), NO_ITEM, np.int32)
        for row, pattern in zip(matrix, group, strict=True):
            row[: len(pattern)] = [numbers[item] for item in pattern]
        if sample.is_sparse:
            flagged, columns = sample, np.array([column for column, _ in numbers], np.int64)
        else:
            flagged = replace(sample, codes=[flags_of(*item) for item in numbers])
            columns = np.arange(len(numbers))
        tallies = tally_rows(
            flagged, NumberedPatterns(columns, np.ones_like(columns), matrix), workers
        )
        entries = np.divmod(np.arange(len(group) * n_classes), n_classes)
        parts.append(weigh_evidence(tallies, classes, *entries, exact=True))
    return Evidence(*map(np.concatenate, zip(*parts, strict=True)))


def weigh_coded(
    sample: CodedSample, classes: Classes, patterns: Sequence[CodedPattern], workers: Workers
) -> Evidence:
    """`weigh_flagged` for items that are made of the sample's own codes."""

    def flags_of(column: int, codes: tuple[int, ...]) -> np.ndarray:
        chosen = np.zeros(sample.n_levels[column], np.uint8)
        chosen[list(codes)] = 1
        return _core.recode(sample.codes[column], chosen)

    return weigh_flagged(sample, classes, patterns, flags_of, workers)
