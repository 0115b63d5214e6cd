# Algorithm 1: lengthening chains. A new chain is a head of length 1, lengthened like any other.
#
# Node d of a chain is the row `random_row(key, d)`, so a chain is the same however its length
# was reached. A column is alive while its count equals the chain's length.

cdef enum:
    STEPS_AHEAD = 8  # Rows are fetched this far before they are compared.


def start_chains(uint64_t seed, int64_t first, Py_ssize_t n_chains, Py_ssize_t n_rows):
    """The keys of a seed's chains from number `first` on, and the rows that are their heads."""
    chain_keys, head_rows = np.empty(n_chains, np.uint64), np.empty(n_chains, np.int64)
    cdef uint64_t[::1] keys = chain_keys
    cdef int64_t[::1] rows = head_rows
    cdef Py_ssize_t chain
    with nogil:
        for chain in range(n_chains):
            keys[chain] = random_bits(mix64(seed), first + chain)
            rows[chain] = random_row(keys[chain], 0, n_rows)
    return chain_keys, head_rows


def varying_bytes(const uint8_t[:, ::1] rows):
    """For each byte of a row, whether any two rows differ in it."""
    differences = np.zeros(rows.shape[1], np.uint8)
    if rows.shape[0] == 0 or rows.shape[1] == 0:
        return differences.astype(bool)
    cdef uint8_t[::1] view = differences
    cdef uint8_t* out = &view[0]
    cdef const uint8_t* first = &rows[0, 0]
    cdef Py_ssize_t row, i, width = rows.shape[1]
    cdef int64_t work = 0
    with nogil:
        for row in range(1, rows.shape[0]):
            for i in range(width):
                out[i] |= first[row * width + i] ^ first[i]
            breathe(&work, 1 + width // 8)
    return differences.astype(bool)


cdef struct LiveWord:
    uint64_t head
    uint64_t alive  # All the bits of the columns that are alive.
    Py_ssize_t offset


def lengthen_dense(
    const uint8_t[:, ::1] rows,
    const uint8_t[::1] varies,
    const uint8_t[:, ::1] heads,
    int32_t[:, ::1] counts,
    int32_t[::1] lengths,
    uint8_t[::1] capped,
    const uint64_t[::1] keys,
    int32_t max_length,
    Py_ssize_t stop_order,
):
    """Lengthen the capped chains in place, comparing eight bytes of a row at a time.

    `rows` and `heads` are the bytes of codes of one width, padded to at least eight. A chain
    stops with `stop_order` varying columns alive, or never if that is -1.
    """
    cdef Py_ssize_t n_rows = rows.shape[0], row_bytes = rows.shape[1], n_columns = counts.shape[1]
    require(n_rows > 0 and row_bytes >= 8 and heads.shape[1] == row_bytes, "rows like the heads")
    require(len(varies) >= max(n_columns, 1), "a flag for each column")
    cdef Py_ssize_t width = row_bytes // len(varies)
    require(width in (1, 2, 4, 8) and width * len(varies) == row_bytes, "whole codes")
    require(
        len(heads) == len(counts) == len(lengths) == len(capped) == len(keys), "one entry a chain"
    )
    cdef int shift = lowest_bit(width)
    cdef uint64_t lane = ~0ULL >> (64 - 8 * width), different, dying
    cdef Py_ssize_t chain, column, offset, byte, i, n_live, n_varying
    cdef const uint8_t* upcoming[STEPS_AHEAD]
    cdef const uint8_t* row
    cdef int64_t length, work = 0
    cdef LiveWord* live = <LiveWord*>allocate(row_bytes // 8 + 1, sizeof(LiveWord))
    try:
        with nogil:
            for chain in range(keys.shape[0]):
                if not capped[chain]:
                    continue
                length, n_live, n_varying = lengths[chain], 0, 0
                for column in range(n_columns):
                    if counts[chain, column] == length:
                        # The last word steps back so as not to read past the row.
                        offset = min((column << shift) & ~7, row_bytes - 8)
                        if n_live == 0 or live[n_live - 1].offset != offset:
                            live[n_live] = LiveWord(load64(&heads[chain, offset]), 0, offset)
                            n_live += 1
                        live[n_live - 1].alive |= lane << (8 * ((column << shift) - offset))
                        n_varying += varies[column]
                for i in range(length, length + STEPS_AHEAD):
                    upcoming[i & (STEPS_AHEAD - 1)] = &rows[random_row(keys[chain], i, n_rows), 0]
                    prefetch(upcoming[i & (STEPS_AHEAD - 1)])
                while n_varying > stop_order and length < max_length:
                    i = length & (STEPS_AHEAD - 1)
                    row = upcoming[i]
                    upcoming[i] = &rows[random_row(keys[chain], length + STEPS_AHEAD, n_rows), 0]
                    prefetch(upcoming[i] + live[0].offset)
                    for i in range(n_live - 1, -1, -1):
                        different = (load64(row + live[i].offset) ^ live[i].head) & live[i].alive
                        while different:
                            byte = (lowest_bit(different) >> 3) & -width
                            column = (live[i].offset + byte) >> shift
                            counts[chain, column] = length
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
                    breathe(&work, 2 + n_live)
                for i in range(n_live):
                    for byte in range(8):
                        if (live[i].alive >> (8 * byte)) & 1:
                            counts[chain, (live[i].offset + byte) >> shift] = length
                lengths[chain], capped[chain] = length, n_varying > stop_order
                breathe(&work, n_columns)
    finally:
        release(live)


cdef inline Py_ssize_t seek_column(
    const int32_t* columns, Py_ssize_t first, Py_ssize_t stop, int32_t wanted
) noexcept nogil:
    """The first place in a sorted range that does not hold less than `wanted`."""
    cdef Py_ssize_t middle
    while first < stop:
        middle = (first + stop) // 2
        if columns[middle] < wanted:
            first = middle + 1
        else:
            stop = middle
    return first


def lengthen_sparse(
    const int64_t[::1] row_starts,
    const int32_t[::1] row_columns,
    const int64_t[::1] head_starts,
    const int32_t[::1] head_columns,
    const uint8_t[::1] varies,
    int32_t[::1] counts,
    int32_t[::1] lengths,
    uint8_t[::1] capped,
    const uint64_t[::1] keys,
    int32_t max_length,
    Py_ssize_t stop_order,
):
    """The same for CSR rows and heads. `varies` and `counts` lie beside `head_columns`."""
    cdef Py_ssize_t n_rows = row_starts.shape[0] - 1
    require(n_rows > 0 and len(head_columns) == len(varies) == len(counts), "rows and heads")
    require(len(head_starts) - 1 == len(lengths) == len(capped) == len(keys), "one entry a chain")
    require_offsets(head_starts, len(head_columns))
    cdef const int32_t* columns = NULL
    if len(row_columns):
        columns = &row_columns[0]
    cdef Py_ssize_t chain, row, at, stop, i, n_live, n_kept, n_varying
    cdef int64_t length, work = 0
    cdef int64_t[::1] live = np.empty(np.diff(head_starts).max(initial=0), np.int64)
    with nogil:
        for chain in range(keys.shape[0]):
            if not capped[chain]:
                continue
            length, n_live, n_varying = lengths[chain], 0, 0
            for i in range(head_starts[chain], head_starts[chain + 1]):
                if counts[i] == length:
                    live[n_live] = i
                    n_live += 1
                    n_varying += varies[i]
            while n_varying > stop_order and length < max_length:
                row = random_row(keys[chain], length, n_rows)
                at, stop = max(row_starts[row], 0), min(row_starts[row + 1], row_columns.shape[0])
                breathe(&work, 8 + 8 * n_live)
                n_kept = 0
                for i in range(n_live):
                    at = seek_column(columns, at, stop, head_columns[live[i]])
                    if at < stop and columns[at] == head_columns[live[i]]:
                        live[n_kept] = live[i]
                        n_kept += 1
                    else:
                        counts[live[i]] = length
                        n_varying -= varies[live[i]]
                n_live = n_kept
                length += 1
                if n_varying == 0 and stop_order < 0:
                    length = max_length
            for i in range(n_live):
                counts[live[i]] = length
            lengths[chain], capped[chain] = length, n_varying > stop_order
            breathe(&work, 8)
