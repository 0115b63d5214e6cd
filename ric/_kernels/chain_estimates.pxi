# Algorithms 2 and 5 on a set of chains: one pattern's frequency, and the most frequent patterns.

import math
from collections.abc import Mapping
from numbers import Integral

from ric._limits import MAX_CANDIDATES

cdef enum:
    CELLS_PER_STEP = 4_000_000  # Few enough that Ctrl-C does not wait for NumPy.


cdef dict checked_pattern(ChainSet chains, pattern):
    try:
        items = list(pattern.items() if isinstance(pattern, Mapping) else pattern)
        pairs = [(column, code) for column, code in items]
    except (TypeError, ValueError):
        raise TypeError(
            f"a pattern is a dict or a tuple of (column, code) pairs, not {pattern!r}"
        ) from None
    checked = {}
    for column, code in pairs:
        position = check_integer("a pattern's column", column, 0, chains.n_features - 1)
        if position in checked:
            raise ValueError(f"the pattern names column {position} twice")
        if not isinstance(code, Integral | np.bool_):
            raise TypeError(f"column {position} of the pattern needs an integer code, not {code!r}")
        if int(code) < 0:
            raise ValueError(f"column {position} of the pattern has the negative code {code}")
        if chains.is_sparse and code != 1:
            raise ValueError(f"column {position} is sparse, so its only item is True, not {code}")
        checked[position] = int(code)
    return checked


cdef tuple estimate_pattern(ChainSet chains, pattern):
    """A pattern's frequency and its standard error, in one scan of the chains."""
    items = checked_pattern(chains, pattern)
    if chains.n_chains == 0:
        raise ValueError("there are no chains to estimate from; call add_chains first")
    if max(items.values(), default=0) >= 2**64:
        return 0.0, 0.0
    cdef uint8_t[::1] in_head = np.empty(chains.n_chains, np.uint8)
    cdef const int64_t[::1] columns = np.array(list(items), np.int64)
    cdef const uint64_t[::1] codes = np.array(list(items.values()), np.uint64)
    cdef const uint8_t* heads = &chains.head_bytes[0] if chains.head_bytes.shape[0] else NULL
    cdef int width = chains.head_type.itemsize
    cdef Py_ssize_t chain, i, cell
    cdef int32_t run
    cdef int64_t hits = 0, misses = 0, work = 0
    with nogil:
        for chain in range(chains.n_chains):
            run = chains.chain_lengths[chain]
            for i in range(columns.shape[0]):
                cell = chains.starts[chain]
                if chains.is_sparse:
                    cell = seek(<int32_t*>heads, cell, chains.starts[chain + 1], columns[i])
                    run = 0 if cell < 0 else min(run, chains.head_counts[cell])
                else:
                    cell += columns[i]
                    run = min(run, chains.head_counts[cell])
                    run *= read_code(heads, cell, width) == codes[i]
            hits += run
            in_head[chain] = run > 0
            # Compare with this chain's own length: an early stop is not a failure.
            misses += run < chains.chain_lengths[chain]
            check_signals(&work, 1 + columns.shape[0])
    if chains.n_batches:
        return estimate_by_batch(chains, in_head)
    return hits / <double>(hits + misses), float(standard_error(hits, hits + misses))


cdef tuple estimate_by_batch(ChainSet chains, in_head):
    """A stratified estimate. K / (K + I) would not do, since a ratio of few chains is biased."""
    n_chains, n_rows = np.transpose(chains.batches[:chains.n_batches])
    hits = np.add.reduceat(in_head, np.cumsum(n_chains) - n_chains, dtype=np.int64)
    own, shares = hits / n_chains, n_rows / n_rows.sum()
    frequency = float((own * n_rows).sum() / n_rows.sum())
    # One chain shows no spread, so its batch is given that of the whole stream.
    spreads = np.where(n_chains > 1, own * (1 - own), frequency * (1 - frequency))
    return frequency, float(np.sqrt((shares**2 * spreads / np.maximum(n_chains - 1, 1)).sum()))


def standard_error(hits, trials):
    frequency = hits / trials
    return np.sqrt(frequency * (1 - frequency) / trials)


def tail_items(ChainSet chains not None, Py_ssize_t first=0, Py_ssize_t stop=PY_SSIZE_T_MAX):
    """The chain, column and code of every item in some chains' tails, sorted in that order."""
    stop = min(stop, chains.n_chains)
    require(0 <= first <= stop, "chains in range")
    # Pages that are never written cost nothing, so the worst case is cheap to reserve.
    cdef int64_t[:, ::1] found = np.empty((2, chains.starts[stop] - chains.starts[first]), np.int64)
    cdef Py_ssize_t chain, cell, n_found = 0
    cdef int64_t work = 0
    with nogil:
        for chain in range(first, stop):
            for cell in range(chains.starts[chain], chains.starts[chain + 1]):
                found[0, n_found], found[1, n_found] = chain, cell
                n_found += chains.head_counts[cell] == chains.chain_lengths[chain]
            check_signals(&work, 1 + chains.starts[chain + 1] - chains.starts[chain])
    owners, cells = np.asarray(found)[:, :n_found]
    if chains.is_sparse:
        return owners, chains.head_cells()[cells].astype(np.int64), np.ones(n_found, bool)
    return owners, cells - owners * chains.n_features, chains.head_cells()[cells]


def count_subsets(sizes, max_order):
    """How many non-empty subsets of at most `max_order` items some sets have between them."""
    distinct, repeats = np.unique(sizes, return_counts=True)
    return sum([
        times * math.comb(size, order)
        for size, times in zip(distinct.tolist(), repeats.tolist())
        for order in range(1, max_order + 1)
    ])


cdef tuple distinct_items(columns, codes):
    if codes.itemsize <= 4:
        keys = np.sort(columns << 32 | codes)
        keys = keys[np.diff(keys, prepend=-1) != 0]
        return keys >> 32, (keys & 0xFFFFFFFF).astype(codes.dtype)
    order = np.lexsort((codes, columns))
    columns, codes = columns[order], codes[order]
    is_new = np.ones(len(order), bool)
    is_new[1:] = (np.diff(columns) != 0) | (np.diff(codes) != 0)
    return columns[is_new], codes[is_new]


def frequent_subsets(ChainSet chains not None, k, usable=None):
    """Items' columns and codes, patterns as rows of those items, and the patterns' estimates."""
    step = 1 + CELLS_PER_STEP * chains.n_chains // (1 + chains.starts[chains.n_chains])
    found = []
    for span in spans(0, chains.n_chains, step):
        _, columns, codes = tail_items(chains, span.start, span.stop)
        found.append(distinct_items(columns, codes))
    columns, codes = map(np.concatenate, zip(*found))
    columns, codes = distinct_items(columns, codes)
    if usable is not None:
        kept = usable(columns, codes)
        columns, codes = columns[kept], codes[kept]
    index = index_chains(chains, columns, codes)
    hits, trials = index.tally(np.arange(len(codes), dtype=np.int32)[:, None])
    return columns, codes, *most_frequent(index, columns, hits / trials, k, chains.max_order)


cdef list frequent_patterns(ChainSet chains, k):
    k = check_integer("k", k, 0, 2**63 - 1)
    if k > MAX_CANDIDATES:
        k = min(k, count_subsets(np.bincount(tail_items(chains)[0]), chains.max_order))
        check_integer("k", k, 0, MAX_CANDIDATES)
    if chains.n_chains == 0:
        return []
    columns, codes, patterns, estimates = frequent_subsets(chains, k)
    items = list(zip(columns.tolist(), codes.tolist()))
    return [
        (dict([items[item] for item in pattern if item >= 0]), estimate)
        for pattern, estimate in zip(patterns.tolist(), estimates.tolist())
    ]
