# Algorithms 2 and 5 on a set of chains: one pattern's frequency, and the most frequent patterns.

import math
from collections.abc import Mapping
from numbers import Integral

from ric._limits import MAX_CANDIDATES

cdef enum:
    FIRST_ITEMS = 48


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
    cdef uint8_t[::1] in_head = np.zeros(chains.n_chains, np.uint8)
    if max(items.values(), default=0) >= 2**64:  # No head can hold so large a code.
        return estimate_from_tally(chains, 0, chains.n_chains, in_head)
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
    return estimate_from_tally(chains, hits, hits + misses, in_head)


cdef tuple estimate_from_tally(ChainSet chains, int64_t hits, int64_t trials, in_head):
    if chains.n_batches:
        return estimate_by_batch(chains, in_head)
    return hits / <double>trials, float(standard_error(hits, trials))


cdef tuple estimate_by_batch(ChainSet chains, in_head):
    """A stratified estimate. K / (K + I) would not do, since a ratio of few chains is biased."""
    n_chains, n_rows = np.transpose(chains.batches[:chains.n_batches])
    hits = np.add.reduceat(in_head, np.cumsum(n_chains) - n_chains, dtype=np.int64)
    frequency, error = stratified_estimate(hits, n_chains, n_rows)
    if error == 0:
        # Each batch has no hits or no misses. One more goes to the batch where a chain weighs most.
        extra = np.arange(len(hits)) == np.argmax(n_rows / (n_chains + 1))
        error = stratified_estimate(hits + (extra & (hits == 0)), n_chains + extra, n_rows)[1]
    return frequency, error


cdef tuple stratified_estimate(hits, n_chains, n_rows):
    by_batch, shares = hits / n_chains, n_rows / n_rows.sum()
    frequency = float((by_batch * n_rows).sum() / n_rows.sum())
    # One chain shows no spread, so its batch is given that of the whole stream.
    spreads = np.where(n_chains > 1, by_batch * (1 - by_batch), frequency * (1 - frequency))
    return frequency, float(np.sqrt((shares**2 * spreads / np.maximum(n_chains - 1, 1)).sum()))


def standard_error(hits, trials):
    """sqrt(p (1 - p) / trials), where p is hits / trials.

    With no hits or no misses that is 0, though the chains may only have been too few to meet one.
    The error is then the one that one hit or one miss more would give.
    """
    has_no_hits, has_no_misses = hits == 0, hits == trials
    hits, trials = hits + has_no_hits, trials + (has_no_hits | has_no_misses)
    frequency = hits / trials
    return np.sqrt(frequency * (1 - frequency) / trials)


def tail_items(ChainSet chains not None):
    """The chain, column and code of every item in the tails, sorted in that order."""
    # Pages that are never written cost nothing, so the worst case is cheap to reserve.
    cdef int64_t[:, ::1] found = np.empty((2, chains.starts[chains.n_chains]), np.int64)
    cdef Py_ssize_t chain, cell, n_found = 0
    cdef int64_t work = 0
    with nogil:
        for chain in range(chains.n_chains):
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


def frequent_in_chains(ChainSet chains not None, k, bint tails_only, usable=None):
    """Items' columns and codes, patterns as rows of those items, and the patterns' estimates.

    Adding an item can only shorten a run, which lowers K and cannot lower I. So K / (K + I) falls
    as a count of rows does, and the search is exact for the estimates of all patterns.
    """
    items = tally_items(chains, tails_only)
    if usable is not None:
        items = items[usable(items["column"], items["code"])]
    if tails_only:
        return search_items(chains, items, k, True)
    # The best patterns mostly use a few frequent items, so those are searched first, on a small
    # index. An item that is rarer than the k-th pattern found there cannot be in a better pattern.
    estimates, least = estimate_items(chains, items), 0
    if len(items) > FIRST_ITEMS and k <= count_subsets([FIRST_ITEMS // 2], chains.max_order):
        found = search_items(chains, items[top_places(estimates, FIRST_ITEMS)], k, False)
        least = found[3][k - 1] if 0 < k == len(found[3]) else 0
        if np.count_nonzero(estimates >= least) <= FIRST_ITEMS:
            return found
    n_wanted = min(k, np.count_nonzero(estimates >= least))
    return search_items(chains, items[top_places(estimates, n_wanted)], k, False)


cdef top_places(estimates, n):
    """The places of the n largest, in rising order. Of equal ones the earlier are taken."""
    return np.sort(np.argsort(-estimates, kind="stable")[:n])


cdef tuple search_items(ChainSet chains, items, k, bint tails_only):
    columns = items["column"].astype(np.int64)
    codes = items["code"].astype(bool if chains.is_sparse else chains.head_type)
    index = index_chains(chains, columns, codes)
    hits, trials = index.tally(np.arange(len(codes), dtype=np.int32)[:, None])
    found = most_frequent(index, columns, hits / trials, k, chains.max_order, tails_only)
    return columns, codes, *found


cdef list frequent_patterns(ChainSet chains, k, candidates):
    k = check_integer("k", k, 0, 2**63 - 1)
    if not isinstance(candidates, str) or candidates not in ("tails", "all"):
        raise ValueError(f"candidates must be one of 'tails', 'all', not {candidates!r}")
    tails_only = candidates == "tails"
    if k > MAX_CANDIDATES:
        k = check_integer("k", min(k, most_patterns(chains, tails_only)), 0, MAX_CANDIDATES)
    if chains.n_chains == 0:
        return []
    columns, codes, patterns, estimates = frequent_in_chains(chains, k, tails_only)
    return list(zip(as_dicts(patterns, columns.tolist(), codes.tolist()), estimates.tolist()))


cdef list as_dicts(const int32_t[:, ::1] patterns, list columns, list codes):
    cdef list dicts = [{} for _ in range(patterns.shape[0])]
    cdef Py_ssize_t row, i
    for row in range(patterns.shape[0]):
        for i in range(patterns.shape[1]):
            if patterns[row, i] >= 0:
                dicts[row][columns[patterns[row, i]]] = codes[patterns[row, i]]
    return dicts


cdef most_patterns(ChainSet chains, bint tails_only):
    """A bound on how many distinct subsets the tails, or the heads, have."""
    if tails_only:
        sizes = np.bincount(tail_items(chains)[0])
    else:
        sizes = np.diff(chains.starts[:chains.n_chains + 1])
    n_items = len(tally_items(chains, tails_only))
    return min(count_subsets(sizes, chains.max_order), count_subsets([n_items], chains.max_order))
