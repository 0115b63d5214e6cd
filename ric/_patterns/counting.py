"""Exact counts of any patterns on the sample, whatever their items are made of."""

from collections.abc import Sequence

import numpy as np

from ric import _core
from ric._encoding.sample import EncodedSample
from ric._patterns.queries import Item, Pattern, holders
from ric._patterns.statistics import Statistics, statistics_of
from ric._threads import spans

# Bounds the memory that the items' bitsets take.
_PATTERNS_IN_HAND = 1024


def as_bitset(flags: np.ndarray) -> np.ndarray:
    words = np.zeros(-(-len(flags) // 64), np.uint64)
    words.view(np.uint8)[: -(-len(flags) // 8)] = np.packbits(flags, bitorder="little")
    return words


def as_flags(bitset: np.ndarray, n_rows: int) -> np.ndarray:
    return np.unpackbits(bitset.view(np.uint8), count=n_rows, bitorder="little").view(bool)


def pattern_bitsets(sample: EncodedSample, patterns: Sequence[Pattern]) -> np.ndarray:
    """The sampled rows that hold each pattern."""
    items = list(dict.fromkeys(item for pattern in patterns for item in pattern))
    if sample.schema.sparse:
        by_item = sample.matrix[:, [column for column, _ in items]].T.tocsr()
        bits = [as_bitset(rows.toarray()[0]) for rows in by_item]
    else:
        bits = [as_bitset(_holds(sample, item)) for item in items]
    of_item = dict(zip(items, bits, strict=True))
    found = [np.bitwise_and.reduce([of_item[item] for item in pattern]) for pattern in patterns]
    return np.array(found, np.uint64).reshape(len(patterns), -(-sample.n_rows // 64))


def _holds(sample: EncodedSample, item: Item) -> np.ndarray:
    position, value = item
    coding = sample.codings[position]
    if (codes := coding.codes_of(value)) is not None:
        chosen = np.zeros(coding.n_levels + 1, np.uint8)
        chosen[codes] = 1
        return _core.recode(sample.codes[position], chosen)
    column = sample.cells[position].distinct()
    held = holders(column, value, coding, sample.schema.names[position])
    return _core.recode(column.codes, held.view(np.uint8), sample.classes.order)


def count_patterns(sample: EncodedSample, patterns: Sequence[Pattern]) -> Statistics:
    """Each pattern in each class, classes varying fastest."""
    numbers, labels = np.divmod(np.arange(len(patterns) * sample.n_classes), sample.n_classes or 1)
    return _count(sample, patterns, numbers, labels)


def count_in_own_class(
    sample: EncodedSample, patterns: Sequence[Pattern], labels: np.ndarray
) -> Statistics:
    number_of = {pattern: number for number, pattern in enumerate(dict.fromkeys(patterns))}
    numbers = np.array([number_of[pattern] for pattern in patterns], np.int64)
    return _count(sample, list(number_of), numbers, np.asarray(labels, np.int64))


def _count(
    sample: EncodedSample, patterns: Sequence[Pattern], numbers: np.ndarray, labels: np.ndarray
) -> Statistics:
    classes = sample.classes
    hits, variances = np.zeros((2, sample.n_classes, len(patterns)))
    for span in spans(0, len(patterns) if sample.n_rows else 0, _PATTERNS_IN_HAND):
        bitsets = pattern_bitsets(sample, patterns[span])
        if classes.weights is None:
            hits[:, span] = _core.count_by_class(bitsets, classes.starts)
            continue
        of_rows, noisy = (
            classes.of_rows.astype(np.uint16),
            sample.counts * classes.weights.variances,
        )
        for sums, terms in (hits, sample.counts), (variances, noisy):
            sums[:, span] = _core.sum_by_level(bitsets, of_rows, terms, sample.n_classes).T
    tallies = (
        (label, hits[label], np.full(len(patterns), size))
        for label, size in enumerate(classes.sizes.tolist())
        if size
    )
    # A pattern's rows may be heavier or lighter, and so noisier or less so, than their class's.
    design_effects = np.divide(variances, hits, np.ones_like(hits), where=variances > 0)
    statistics = statistics_of(
        tallies, classes, numbers, labels, True, design_effects, sample.is_relative
    )
    return allow_for_groups(sample, [patterns[at] for at in numbers.tolist()], labels, statistics)


def allow_for_groups(
    sample: EncodedSample, patterns: Sequence[Pattern], labels: np.ndarray, statistics: Statistics
) -> Statistics:
    """With sizes that are no more than the groups are worth. There is an entry a pattern."""
    if sample.groups is None or not sample.n_rows:
        return statistics
    sizes = np.array([statistics.frequency_size, statistics.confidence_size], float)
    for label in np.unique(labels).tolist():
        entries, hits = np.flatnonzero(labels == label), sample.classes.of_rows == label
        for span in spans(0, len(entries), _PATTERNS_IN_HAND):
            bitsets = pattern_bitsets(sample, [patterns[at] for at in entries[span].tolist()])
            sizes[:, entries[span]] = sample.design.rate_sizes(
                hits, bitsets, *sizes[:, entries[span]]
            )
    return statistics._replace(frequency_size=sizes[0], confidence_size=sizes[1])


def count_groups(sample: EncodedSample, patterns: Sequence[Pattern]) -> np.ndarray:
    """The sampled groups that have a row in each pattern."""
    counts = np.zeros(len(patterns))
    for span in spans(0, len(patterns) if sample.n_rows else 0, _PATTERNS_IN_HAND):
        counts[span] = sample.design.count_groups(pattern_bitsets(sample, patterns[span]))
    return counts
