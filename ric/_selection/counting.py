"""Tallying patterns in every class: exactly on the sample's rows, or by its chains."""

from collections.abc import Iterator, Sequence

import numpy as np

from ric import _core
from ric._chains.estimates import index_chains
from ric._chains.record import Chains
from ric._items.coded import CodedSample
from ric._selection.keys import NumberedPatterns
from ric._threads import Workers, spans

# A class, and each pattern's hits and trials in it. Classes with no rows are left out.
Tallies = Iterator[tuple[int, np.ndarray, np.ndarray]]

# Rows counted together: their bitsets then stay in cache, and threads share a large class.
_BLOCK_ROWS = 65_536
_TALLIES_IN_HAND = 10_000_000


def index_rows(
    sample: CodedSample, span: slice, columns: np.ndarray, codes: np.ndarray
) -> _core.RowIndex:
    if sample.is_sparse:
        return _core.SparseRowIndex(sample.codes[span][:, columns].tocsc())
    used, places = np.unique(columns, return_inverse=True)
    parts = [sample.codes[column][span] for column in used.tolist()]
    return _core.DenseRowIndex(parts, span.stop - span.start, places.astype(np.int64), codes)


def tally_rows(sample: CodedSample, numbered: NumberedPatterns, workers: Workers) -> Tallies:
    columns, codes, patterns = numbered
    starts = sample.class_starts.tolist()
    workers = workers.for_cells(len(patterns) * starts[-1] // 64)
    # As many blocks for each thread. Slicing a sparse matrix costs too much to do it often.
    n_rounds = 1 if sample.is_sparse else 1 + starts[-1] // (workers.n_threads * _BLOCK_ROWS)
    block_rows = 1 + starts[-1] // (workers.n_threads * n_rounds)
    for labels in _groups(np.flatnonzero(np.diff(starts)).tolist(), len(patterns), workers):
        blocks = [
            (label, span)
            for label in labels
            for span in spans(starts[label], starts[label + 1], block_rows)
        ]
        counted = workers.map(
            lambda block: index_rows(sample, block[1], columns, codes).tally(patterns), blocks
        )
        totals: dict[int, np.ndarray] = {}
        for (label, _), tally in zip(blocks, counted, strict=True):
            totals[label] = totals.get(label, 0) + tally
        yield from ((label, tally[0], tally[1]) for label, tally in totals.items())


def tally_chains(chains: Sequence[Chains], numbered: NumberedPatterns, workers: Workers) -> Tallies:
    columns, codes, patterns = numbered
    drawn = [label for label, own in enumerate(chains) if len(own)]
    for labels in _groups(drawn, len(patterns), workers):
        counted = workers.map(
            lambda label: index_chains(chains[label], columns, codes).tally(patterns), labels
        )
        yield from (
            (label, tally[0], tally[1]) for label, tally in zip(labels, counted, strict=True)
        )


def _groups(labels: list[int], n_patterns: int, workers: Workers) -> list[list[int]]:
    size = max(workers.n_threads, _TALLIES_IN_HAND // max(n_patterns, 1))
    return [labels[span] for span in spans(0, len(labels), size)]
