"""Tallying patterns in every class: exactly on the sample's rows, or by Algorithm 2."""

from collections.abc import Sequence

import numpy as np

from ric import _core
from ric._core import ChainSet
from ric._encoding.sample import EncodedSample
from ric._miners.frequent.keys import NumberedPatterns, rank_rows
from ric._miners.task import Task
from ric._patterns.statistics import Statistics, Tallies, statistics_of
from ric._threads import Workers, spans

# Rows counted together: their bitsets then stay in cache, and threads share a large class.
_BLOCK_ROWS = 65_536
_TALLIES_IN_HAND = 10_000_000
# About as many bits are counted in the time that it takes to read a cell of text.
BITS_PER_CELL = 1024


def count_keys(
    sample: EncodedSample, task: Task, keys: np.ndarray, labels: np.ndarray
) -> Statistics:
    """The statistics of each row of keys in its class. Each distinct pattern is tallied once."""
    numbered = NumberedPatterns.from_keys(keys)
    places, ranks = rank_rows(numbered.patterns)
    tallies = tally(sample, task, numbered._replace(patterns=numbered.patterns[places]))
    return statistics_of(tallies, sample.classes, ranks, labels, task.settings["recount"])


def tally(sample: EncodedSample, task: Task, numbered: NumberedPatterns) -> Tallies:
    if task.settings["recount"]:
        return tally_rows(sample, numbered, task.workers)
    return tally_chains(task.chains, numbered, task.workers)


def index_rows(
    sample: EncodedSample, span: slice, columns: np.ndarray, codes: np.ndarray
) -> _core.RowIndex:
    weights = None if sample.classes.counts is None else sample.counts[span]
    if sample.schema.sparse:
        return _core.SparseRowIndex(sample.matrix[span][:, columns].tocsc(), weights)
    used, places = np.unique(columns, return_inverse=True)
    parts = [sample.codes[column][span] for column in used.tolist()]
    return _core.DenseRowIndex(
        parts, span.stop - span.start, places.astype(np.int64), codes, weights
    )


def tally_rows(sample: EncodedSample, numbered: NumberedPatterns, workers: Workers) -> Tallies:
    columns, codes, patterns = numbered
    starts = sample.classes.starts.tolist()
    workers = workers.for_cells(len(patterns) * starts[-1] // BITS_PER_CELL)
    # As many blocks for each thread. Slicing a sparse matrix costs too much to do it often.
    n_rounds = 1 if sample.schema.sparse else 1 + starts[-1] // (workers.n_threads * _BLOCK_ROWS)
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


def tally_chains(
    chains: Sequence[ChainSet], numbered: NumberedPatterns, workers: Workers
) -> Tallies:
    columns, codes, patterns = numbered
    drawn = [label for label, of_class in enumerate(chains) if len(of_class)]
    for labels in _groups(drawn, len(patterns), workers):
        counted = workers.map(
            lambda label: _core.index_chains(chains[label], columns, codes).tally(patterns), labels
        )
        yield from (
            (label, tally[0], tally[1]) for label, tally in zip(labels, counted, strict=True)
        )


def _groups(labels: list[int], n_patterns: int, workers: Workers) -> list[list[int]]:
    size = max(workers.n_threads, _TALLIES_IN_HAND // max(n_patterns, 1))
    return [labels[span] for span in spans(0, len(labels), size)]
