# Counting and translating a column of narrow codes. A code past the end of a table reads its
# last entry, which stands for "missing": pandas' -1 then needs no pass of its own.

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


def count_codes(const code_t[::1] codes, Py_ssize_t n_codes):
    """How often each code occurs."""
    require(n_codes > 0, "at least one code")
    # Runs of one code would wait on a single counter, so small tables are kept four times.
    cdef Py_ssize_t stride = n_codes if n_codes <= 1024 else 0
    counts = np.zeros((4 if stride else 1, n_codes), np.int64)
    cdef int64_t[:, ::1] view = counts
    cdef int64_t* table = &view[0, 0]
    cdef size_t last = n_codes - 1
    cdef Py_ssize_t row, n_rows = codes.shape[0]
    with nogil:
        for row in range(0, n_rows - 3, 4):
            table[min(<size_t>codes[row], last)] += 1
            table[min(<size_t>codes[row + 1], last) + stride] += 1
            table[min(<size_t>codes[row + 2], last) + 2 * stride] += 1
            table[min(<size_t>codes[row + 3], last) + 3 * stride] += 1
        for row in range(n_rows - n_rows % 4, n_rows):
            table[min(<size_t>codes[row], last)] += 1
    return counts.sum(axis=0)


def recode(const code_t[::1] codes, const new_code_t[::1] lookup, const int64_t[::1] rows=None):
    """`lookup[codes[rows]]`, in the type of `lookup`."""
    require(lookup.shape[0] > 0, "at least one code")
    cdef Py_ssize_t i, n_out = codes.shape[0] if rows is None else rows.shape[0]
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
            for i in range(n_out):
                if <size_t>picked[i] >= n_rows:
                    with gil:
                        require(False, "rows in range")
                out[i] = table[min(<size_t>source[picked[i]], last)]
    return result


def add_hashes(uint64_t[::1] hashes, const code_t[::1] codes, const uint32_t[::1] ranks,
               uint64_t key):
    """Add to each row's hash that of `ranks[code]` under a key."""
    require(len(hashes) == len(codes) and len(ranks) > 0, "a code a row, and a rank a code")
    cdef uint64_t[::1] table = np.empty(ranks.shape[0], np.uint64)
    cdef size_t last = ranks.shape[0] - 1
    cdef Py_ssize_t i
    with nogil:
        for i in range(ranks.shape[0]):
            table[i] = random_bits(mix64(key), ranks[i])
        for i in range(codes.shape[0]):
            hashes[i] += table[min(<size_t>codes[i], last)]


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
