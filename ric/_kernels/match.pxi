# Matching rows against patterns. For each column, a table gives the patterns that each value
# leaves possible, as bits; a row matches what all its columns leave possible.

cdef enum:
    WORDS_PER_BLOCK = 2048  # The rows in hand stay in the first-level cache.

cdef struct MatchColumn:
    Codes codes
    const uint32_t* lookup  # From a code to a row of the table.
    size_t last_code
    const uint64_t* table


cdef inline void keep_possible(
    const code_t* codes, const MatchColumn* column, Py_ssize_t n_rows, Py_ssize_t n_words,
    uint64_t* matches,
) noexcept nogil:
    cdef const uint32_t* lookup = column.lookup
    cdef const uint64_t* table = column.table
    cdef const uint64_t* possible
    cdef size_t last = column.last_code
    cdef Py_ssize_t row, word
    for row in range(n_rows):
        possible = table + lookup[min(<size_t>codes[row], last)] * n_words
        for word in range(n_words):
            matches[row * n_words + word] &= possible[word]


cdef inline void keep_possible_rows(
    const MatchColumn* column, Py_ssize_t first, Py_ssize_t n_rows, Py_ssize_t n_words,
    uint64_t* matches,
) noexcept nogil:
    cdef const void* data = column.codes.data
    if column.codes.width == 1:
        keep_possible(<const uint8_t*>data + first, column, n_rows, n_words, matches)
    elif column.codes.width == 2:
        keep_possible(<const uint16_t*>data + first, column, n_rows, n_words, matches)
    else:
        keep_possible(<const uint32_t*>data + first, column, n_rows, n_words, matches)


def match_rows(list columns, const uint64_t[::1] everything, uint64_t[:, ::1] matches):
    """Fill `matches` from `(codes, lookup, table)` per column; return the number of bits set."""
    cdef Py_ssize_t n_rows = matches.shape[0], n_words = matches.shape[1], n_columns = len(columns)
    require(n_words > 0 and len(everything) == n_words, "masks of one width")
    cdef Py_ssize_t i, word, first = 0, size, block = max(1, WORDS_PER_BLOCK // n_words)
    cdef const uint32_t[::1] lookup
    cdef const uint64_t[:, ::1] table
    cdef uint64_t* out
    cdef int64_t total = 0, work = 0
    cdef MatchColumn* views = <MatchColumn*>allocate(n_columns, sizeof(MatchColumn))
    try:
        for i in range(n_columns):
            codes, lookup, table = columns[i]
            require(lookup.shape[0] > 0 and table.shape[1] == n_words, "masks of one width")
            for word in range(lookup.shape[0]):
                require(lookup[word] < table.shape[0], "codes in range")
            views[i] = MatchColumn(
                view_codes(codes, n_rows), &lookup[0], lookup.shape[0] - 1, &table[0, 0]
            )
        with nogil:
            while first < n_rows:
                size, out = min(block, n_rows - first), &matches[first, 0]
                for i in range(size):
                    for word in range(n_words):
                        out[i * n_words + word] = everything[word]
                for i in range(n_columns):
                    # Constant widths let the compiler unroll the usual cases.
                    if n_words == 1:
                        keep_possible_rows(views + i, first, size, 1, out)
                    elif n_words == 2:
                        keep_possible_rows(views + i, first, size, 2, out)
                    else:
                        keep_possible_rows(views + i, first, size, n_words, out)
                total += and_count(out, out, size * n_words)
                first += size
                check_signals(&work, size * n_words * (n_columns + 1))
    finally:
        release(views)
    return total


ctypedef fused index_t:
    int32_t
    int64_t

# The places of each byte's set bits, lowest first, and how many there are.
cdef int32_t PLACES_IN_BYTE[256][8]
cdef uint8_t BITS_IN_BYTE[256]


cdef void fill_byte_tables() noexcept:
    cdef int byte, bit
    for byte in range(256):
        BITS_IN_BYTE[byte] = 0
        for bit in range(8):
            if byte >> bit & 1:
                PLACES_IN_BYTE[byte][BITS_IN_BYTE[byte]] = bit
                BITS_IN_BYTE[byte] += 1


fill_byte_tables()


cdef inline Py_ssize_t list_bytes(
    const uint8_t* row, Py_ssize_t n_bytes, index_t* indices
) noexcept nogil:
    """Lists a row's bits with no branch on them, but may write eight entries past the last."""
    cdef Py_ssize_t byte, i, n_listed = 0
    cdef int32_t places[8]
    for byte in range(n_bytes):
        memcpy(places, PLACES_IN_BYTE[row[byte]], sizeof(places))
        for i in range(8):
            indices[n_listed + i] = places[i] + <int32_t>(8 * byte)
        n_listed += BITS_IN_BYTE[row[byte]]
    return n_listed


def list_matches(
    const uint64_t[:, ::1] matches, int64_t offset, index_t[::1] row_ends, index_t[::1] indices
):
    """Write the set bits as CSR rows whose first entry is number `offset` of the whole matrix."""
    cdef Py_ssize_t n_words = matches.shape[1], row, word, n_listed = 0
    require(len(row_ends) == matches.shape[0] > 0 and n_words > 0, "one end a row")
    cdef const uint64_t* words = &matches[0, 0]
    cdef uint64_t bits
    cdef int64_t n_set
    with nogil:
        n_set = and_count(words, words, matches.shape[0] * n_words)
    require(n_set == len(indices), "one index a match")
    # Bit by bit is quicker where few are set.
    cdef bint is_dense = n_set > 4 * matches.shape[0] * n_words
    cdef Py_ssize_t n_by_bytes = 0
    with nogil:
        while is_dense and n_listed + 64 * n_words + 8 <= n_set:
            n_listed += list_bytes(
                <const uint8_t*>(words + n_by_bytes * n_words), 8 * n_words, &indices[n_listed]
            )
            row_ends[n_by_bytes] = offset + n_listed
            n_by_bytes += 1
        for row in range(n_by_bytes, matches.shape[0]):
            for word in range(n_words):
                bits = words[row * n_words + word]
                while bits:
                    indices[n_listed] = 64 * word + lowest_bit(bits)
                    n_listed += 1
                    bits &= bits - 1
            row_ends[row] = offset + n_listed
