# Counting and translating a column of narrow codes. A code past the end of a table reads its
# last entry, which stands for "missing": pandas' -1 then needs no pass of its own.

from libc.string cimport memcpy, memset

cdef extern from "codes.h" nogil:
    Py_ssize_t mark_bytes "ric_mark_bytes"(
        const uint8_t* codes, Py_ssize_t n_words, uint8_t wanted, uint64_t* bits
    )
    Py_ssize_t count_few "ric_count_few"(
        const uint8_t* codes, Py_ssize_t n_rows, int64_t* counts, Py_ssize_t last
    )
    Py_ssize_t add_multiples "ric_add_multiples"(
        uint32_t* sums, const uint8_t* codes, Py_ssize_t n_rows, uint8_t last, uint32_t factor
    )
    bint split_small "ric_split_small"(
        const char** rows, Py_ssize_t n_rows, Py_ssize_t offset, int width, uint16_t* out,
        Py_ssize_t stride, int16_t* ends,
    )

ctypedef fused code_t:
    uint8_t
    uint16_t
    uint32_t

ctypedef fused new_code_t:
    uint8_t
    uint16_t
    uint32_t

cdef struct Codes:
    const void* data
    int width


cdef Codes view_codes(object codes, Py_ssize_t n_rows) except *:
    """Point into an array, which the caller must keep alive."""
    require(
        codes.ndim == 1 and len(codes) == n_rows and codes.dtype.kind == "u"
        and codes.itemsize <= 4 and codes.flags.aligned,
        "one narrow unsigned code a row",
    )
    cdef const uint8_t[::1] raw = codes.view(np.uint8)
    cdef Codes view
    view.data = NULL
    if n_rows:
        view.data = &raw[0]
    view.width = codes.itemsize
    return view


cdef void count_bytes(
    const uint8_t* codes, Py_ssize_t n_rows, int64_t* counts, Py_ssize_t last
) noexcept nogil:
    """Eight at a time, each with a table of its own that has room for any byte."""
    cdef int64_t tables[8][264]  # Padded, so that one code's counters share no cache set.
    cdef Py_ssize_t row, lane, code
    cdef uint64_t word
    row = count_few(codes, n_rows, counts, last)
    codes, n_rows = codes + row, n_rows - row
    memset(tables, 0, sizeof(tables))
    for row in range(0, n_rows - 7, 8):
        word = load64(codes + row)
        for lane in range(8):
            tables[lane][word >> (8 * lane) & 255] += 1
    for row in range(n_rows - n_rows % 8, n_rows):
        tables[0][codes[row]] += 1
    for code in range(256):
        for lane in range(8):
            counts[min(code, last)] += tables[lane][code]


def count_codes(const code_t[::1] codes, Py_ssize_t n_codes):
    """How often each code occurs."""
    require(n_codes > 0, "at least one code")
    counts = np.zeros(n_codes, np.int64)
    cdef int64_t[::1] view = counts
    cdef Py_ssize_t row, lane, n_rows = codes.shape[0]
    if code_t is uint8_t and n_rows >= 1024:
        with nogil:
            count_bytes(<const uint8_t*>&codes[0], n_rows, &view[0], n_codes - 1)
        return counts
    # Runs of one code would wait on a single counter, so small tables are kept four times.
    cdef Py_ssize_t stride = n_codes if n_codes <= 1024 and n_rows >= 4 * n_codes else 0
    cdef int64_t* table = <int64_t*>allocate(4 * stride, sizeof(int64_t)) if stride else &view[0]
    cdef size_t last = n_codes - 1
    with nogil:
        for row in range(0, n_rows - 3, 4):
            for lane in range(4):
                table[min(<size_t>codes[row + lane], last) + lane * stride] += 1
        for row in range(n_rows - n_rows % 4, n_rows):
            table[min(<size_t>codes[row], last)] += 1
        if stride:
            for lane in range(4):
                for row in range(stride):
                    view[row] += table[row + lane * stride]
            release(table)
    return counts


cdef Py_ssize_t recode_bytes(
    const uint8_t* codes, size_t n_rows, const uint8_t* lookup, size_t last,
    const int64_t* rows, Py_ssize_t n_out, uint8_t* out,
) noexcept nogil:
    """Eight at a time. Returns how many it did: it leaves the last few, and a row out of range."""
    cdef uint8_t table[256]
    cdef Py_ssize_t first, i
    cdef uint64_t word
    for i in range(256):
        table[i] = lookup[min(<size_t>i, last)]
    for first in range(0, n_out - 7, 8):
        word = 0
        for i in range(8):
            if <size_t>rows[first + i] >= n_rows:
                return first
            word |= <uint64_t>table[codes[rows[first + i]]] << (8 * i)
        memcpy(out + first, &word, 8)
    return n_out - n_out % 8


def recode(const code_t[::1] codes, const new_code_t[::1] lookup, const int64_t[::1] rows=None):
    """`lookup[codes[rows]]`, in the type of `lookup`."""
    require(lookup.shape[0] > 0, "at least one code")
    cdef Py_ssize_t i, n_done = 0, n_out = codes.shape[0] if rows is None else rows.shape[0]
    result = np.empty(n_out, f"u{sizeof(new_code_t)}")
    if n_out == 0:
        return result
    require(codes.shape[0] > 0, "rows in range")
    cdef new_code_t[::1] view = result
    # Plain pointers: a store of bytes would make the compiler reload each view's fields.
    cdef new_code_t* out = &view[0]
    cdef const code_t* source = &codes[0]
    cdef const new_code_t* table = &lookup[0]
    cdef const int64_t* picked = NULL
    if rows is not None:
        picked = &rows[0]
    cdef size_t last = lookup.shape[0] - 1, n_rows = codes.shape[0]
    with nogil:
        if picked == NULL:
            for i in range(n_out):
                out[i] = table[min(<size_t>source[i], last)]
        else:
            if code_t is uint8_t and new_code_t is uint8_t:
                n_done = recode_bytes(source, n_rows, table, last, picked, n_out, out)
            for i in range(n_done, n_out):
                if <size_t>picked[i] >= n_rows:
                    with gil:
                        require(False, "rows in range")
                out[i] = table[min(<size_t>source[picked[i]], last)]
    return result


def add_hashes(uint32_t[::1] hashes, const code_t[::1] codes, const uint32_t[::1] ranks,
               uint64_t key):
    """Add to each row's hash `ranks[code]` times an odd number that is drawn from the key."""
    require(len(hashes) == len(codes) > 0 and len(ranks) > 0, "a code a row, and a rank a code")
    # With an entry for every byte, such a code needs no check.
    cdef uint32_t[::1] view = np.empty(max(ranks.shape[0], 256), np.uint32)
    cdef uint32_t* table = &view[0]
    cdef uint32_t* out = &hashes[0]
    cdef const code_t* source = &codes[0]
    cdef size_t last = ranks.shape[0] - 1
    cdef Py_ssize_t i, lane, n_rows = codes.shape[0]
    cdef uint32_t added[8]
    cdef uint32_t factor = <uint32_t>random_bits(mix64(key), 0) | 1
    cdef bint are_ranks = True  # Integers with no gaps are their own, and need no table.
    with nogil:
        for i in range(view.shape[0]):
            table[i] = factor * ranks[min(<size_t>i, last)]
            are_ranks &= ranks[min(<size_t>i, last)] == min(<size_t>i, last)
        if code_t is uint8_t and are_ranks:
            n_rows -= add_multiples(out, source, n_rows, min(last, 255u), factor)
        for i in range(0, n_rows - 7, 8):
            for lane in range(8):
                if code_t is uint8_t:
                    added[lane] = table[source[i + lane]]
                else:
                    added[lane] = table[min(<size_t>source[i + lane], last)]
            for lane in range(8):
                out[i + lane] += added[lane]
        for i in range(n_rows - n_rows % 8, n_rows):
            out[i] += table[min(<size_t>source[i], last)]


cdef inline const int32_t* first_of(const int32_t[::1] values) noexcept nogil:
    return &values[0] if values.shape[0] else NULL


cdef inline Py_ssize_t seek_within(
    const int32_t* values, Py_ssize_t first, Py_ssize_t stop, int64_t low, int64_t high
) noexcept nogil:
    """The first place in a sorted range that holds from `low` to `high`; -1 if none does."""
    cdef Py_ssize_t middle, end = stop
    while first < stop:
        middle = (first + stop) // 2
        if values[middle] < low:
            first = middle + 1
        else:
            stop = middle
    return first if first < end and values[first] <= high else -1


cdef inline Py_ssize_t seek(
    const int32_t* values, Py_ssize_t first, Py_ssize_t stop, int64_t wanted
) noexcept nogil:
    return seek_within(values, first, stop, wanted, wanted)
