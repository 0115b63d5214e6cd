# Algorithm 1: drawing chains. A new chain is a head of length 1, lengthened like any other.
#
# Node d of a chain is the row `draw(key, d)`, so a chain is the same however its length
# was reached. A cell is alive while its count equals the chain's length.

from ric._limits import MAX_INT32
from ric._threads import map_threads, spans

cdef enum:
    STEPS_AHEAD = 8  # Rows are fetched this far before they are compared.
    SHARES_PER_THREAD = 8  # Chains differ in length, so each thread gets several shares.


def grown_chains(ChainSet chains not None, X, n_chains, max_length, n_threads, weights, idle):
    """A copy of a set, lengthened and added to until it has these totals."""
    cdef ChainSet grown = chains.__copy__()
    if max_length > grown.max_length:
        extend_chains(grown, X, max_length, n_threads, weights, idle)
    draw_chains(grown, X, n_chains - grown.n_chains, n_threads, weights, idle)
    return grown


def draw_chains(ChainSet chains not None, X, n, n_threads=1, weights=None, idle=()):
    """Returns the number of rows in `X`."""
    cdef Py_ssize_t n_new = check_integer("n", n, 0, MAX_INT32 - chains.n_chains)
    cdef ChainRows rows = ChainRows(chains, X, n_new, weights, idle)
    if n_new == 0:
        return rows.n_rows
    cdef Py_ssize_t first = chains.n_chains, n_drawn = chains.n_drawn.get(chains.seed, 0)
    cdef Py_ssize_t chain, row, i, cell, size = chains.n_features, n_cells = n_new * size
    cdef uint64_t key, seed = mix64(chains.seed)
    cdef int64_t work = 0
    if rows.is_sparse:
        with nogil:
            n_cells = 0
            for chain in range(n_new):
                row = rows.draw(random_bits(seed, n_drawn + chain), 0)
                n_cells += rows.starts[row + 1] - rows.starts[row]
                check_signals(&work, 4)
    chains.make_room(n_new, n_cells, rows.code_type)
    cdef int width = chains.head_type.itemsize
    with nogil:
        for chain in range(first, first + n_new):
            key, cell = random_bits(seed, n_drawn + chain - first), chains.starts[chain]
            row = rows.draw(key, 0)
            if not rows.is_sparse:
                copy_codes(
                    &chains.head_bytes[cell * width], width, &rows.row_bytes[row, 0], rows.width,
                    size,
                )
            else:
                size = rows.starts[row + 1] - rows.starts[row]
                if size:
                    memcpy(&chains.head_bytes[4 * cell], &rows.columns[rows.starts[row]], 4 * size)
            for i in range(cell, cell + size):
                chains.head_counts[i] = 1
            chains.keys[chain], chains.starts[chain + 1] = key, cell + size
            chains.chain_lengths[chain] = chains.capped[chain] = 1
            check_signals(&work, 8 + size)
    chains.n_chains, chains.is_sparse = first + n_new, rows.is_sparse
    chains.n_drawn = chains.n_drawn | {chains.seed: n_drawn + n_new}
    lengthen(chains, rows, first, n_threads)
    return rows.n_rows


def extend_chains(ChainSet chains not None, X, max_length, n_threads=1, weights=None, idle=()):
    max_length = check_integer("max_length", max_length, chains.max_length)
    rows = ChainRows(chains, X, chains.n_chains, weights, idle)
    if max_length > chains.max_length and np.any(chains.capped[:chains.n_chains]):
        # On copies, since these may have been handed out.
        chains.head_counts, chains.capped = np.copy(chains.head_counts), np.copy(chains.capped)
        chains.chain_lengths, chains.max_length = np.copy(chains.chain_lengths), max_length
        lengthen(chains, rows, 0, n_threads)
    chains.max_length = max_length


cdef lengthen(ChainSet chains, ChainRows rows, Py_ssize_t first, Py_ssize_t n_threads):
    """Lengthen the capped chains from `first` on, in place."""
    def lengthen_share(span):
        if rows.is_sparse:
            lengthen_sparse(chains, rows, span.start, span.stop)
        else:
            lengthen_dense(chains, rows, span.start, span.stop)

    n_shares = 1 if n_threads == 1 else n_threads * SHARES_PER_THREAD
    size = max(256, (chains.n_chains - first) // n_shares + 1)
    map_threads(lengthen_share, spans(first, chains.n_chains, size), n_threads)


cdef struct LiveWord:
    uint64_t head
    uint64_t alive  # All the bits of the columns that are alive.
    Py_ssize_t offset


cdef lengthen_dense(ChainSet chains, ChainRows source, Py_ssize_t first, Py_ssize_t stop):
    """Compares eight bytes of a row at a time."""
    cdef const uint8_t* rows = &source.row_bytes[0, 0]
    cdef const uint8_t* varies = &source.varies[0]
    cdef Py_ssize_t row_bytes = source.row_bytes.shape[1]
    cdef Py_ssize_t n_columns = chains.n_features, max_length = chains.max_length
    cdef Py_ssize_t stop_order = chains.max_order if chains.early_stop else -1
    cdef int width = source.width, shift = lowest_bit(width), head_width = chains.head_type.itemsize
    cdef uint64_t lane = ~0ULL >> (64 - 8 * width), different, dying, key
    cdef Py_ssize_t chain, column, offset, byte, i, n_live, n_varying
    cdef const uint8_t* upcoming[STEPS_AHEAD]
    cdef const uint8_t* row
    cdef int32_t* counts
    cdef int64_t length, work = 0
    cdef uint8_t* head = NULL  # As wide as a row.
    cdef LiveWord* live = <LiveWord*>allocate(row_bytes // 8 + 1, sizeof(LiveWord))
    try:
        with nogil:
            head = <uint8_t*>allocate(row_bytes, 1)
            for chain in range(first, stop):
                if not chains.capped[chain]:
                    continue
                key, counts = chains.keys[chain], &chains.head_counts[chain * n_columns]
                length, n_live, n_varying = chains.chain_lengths[chain], 0, 0
                for i in range(length, length + STEPS_AHEAD):
                    upcoming[i & (STEPS_AHEAD - 1)] = rows + source.draw(key, i) * row_bytes
                    prefetch(upcoming[i & (STEPS_AHEAD - 1)])
                row = &chains.head_bytes[chain * n_columns * head_width]
                copy_codes(head, width, row, head_width, n_columns)
                for column in range(n_columns):
                    if counts[column] == length:
                        # The last word steps back so as not to read past the row.
                        offset = min((column << shift) & ~7, row_bytes - 8)
                        if n_live == 0 or live[n_live - 1].offset != offset:
                            live[n_live] = LiveWord(load64(head + offset), 0, offset)
                            n_live += 1
                        live[n_live - 1].alive |= lane << (8 * ((column << shift) - offset))
                        n_varying += varies[column]
                while n_varying > stop_order and length < max_length:
                    i = length & (STEPS_AHEAD - 1)
                    row = upcoming[i]
                    upcoming[i] = rows + source.draw(key, length + STEPS_AHEAD) * row_bytes
                    prefetch(upcoming[i] + live[0].offset)
                    for i in range(n_live - 1, -1, -1):
                        different = (load64(row + live[i].offset) ^ live[i].head) & live[i].alive
                        while different:
                            byte = (lowest_bit(different) >> 3) & -width
                            column = (live[i].offset + byte) >> shift
                            counts[column] = length
                            n_varying -= varies[column]
                            dying = lane << (8 * byte)
                            different &= ~dying
                            live[i].alive &= ~dying
                        if live[i].alive == 0:
                            n_live -= 1
                            live[i] = live[n_live]
                    length += 1
                    if n_varying == 0 and stop_order < 0:
                        length = max_length  # What is left is in every row.
                    check_signals(&work, 2 + n_live)
                for i in range(n_live):
                    while live[i].alive:
                        byte = lowest_bit(live[i].alive) >> 3
                        counts[(live[i].offset + byte) >> shift] = length
                        live[i].alive &= ~(lane << (8 * byte))
                chains.chain_lengths[chain], chains.capped[chain] = length, n_varying > stop_order
                check_signals(&work, n_columns)
    finally:
        release(live)
        release(head)


cdef lengthen_sparse(ChainSet chains, ChainRows rows, Py_ssize_t first, Py_ssize_t stop):
    cdef const int32_t[::1] heads = chains.head_cells().view(np.int32)
    cdef const int32_t* columns = first_of(rows.columns)
    cdef const int32_t* constant = first_of(rows.constant)
    cdef Py_ssize_t stop_order = chains.max_order if chains.early_stop else -1
    cdef Py_ssize_t chain, row, at, found, i, n_live, n_kept, n_varying
    cdef Py_ssize_t n_constant = rows.constant.shape[0]
    cdef int64_t length, work = 0
    cdef int64_t[::1] live = np.empty(np.diff(chains.starts[first:stop + 1]).max(), np.int64)
    with nogil:
        for chain in range(first, stop):
            if not chains.capped[chain]:
                continue
            length, n_live, n_varying = chains.chain_lengths[chain], 0, 0
            for i in range(chains.starts[chain], chains.starts[chain + 1]):
                if chains.head_counts[i] == length:
                    live[n_live] = i
                    n_live += 1
                    n_varying += seek(constant, 0, n_constant, heads[i]) < 0
            while n_varying > stop_order and length < chains.max_length:
                row = rows.draw(chains.keys[chain], length)
                at, n_kept = rows.starts[row], 0
                check_signals(&work, 8 + 8 * n_live)
                for i in range(n_live):
                    found = seek(columns, at, rows.starts[row + 1], heads[live[i]])
                    if found >= 0:
                        at, live[n_kept] = found, live[i]
                        n_kept += 1
                    else:
                        chains.head_counts[live[i]] = length
                        n_varying -= seek(constant, 0, n_constant, heads[live[i]]) < 0
                n_live = n_kept
                length += 1
                if n_varying == 0 and stop_order < 0:
                    length = chains.max_length
            for i in range(n_live):
                chains.head_counts[live[i]] = length
            chains.chain_lengths[chain], chains.capped[chain] = length, n_varying > stop_order
            check_signals(&work, 8)
