# Sums of several numbers for each row, over many sets of rows.

cdef enum:
    MOST_TERMS = 16


cdef inline void add_terms(
    const uint64_t* words, Py_ssize_t n_rows, const double* terms, Py_ssize_t n_terms, double* sums
) noexcept nogil:
    cdef double[MOST_TERMS] totals
    cdef const double* of_row
    cdef uint64_t word
    cdef Py_ssize_t w, k
    for k in range(n_terms):
        totals[k] = 0
    for w in range((n_rows + 63) // 64):
        word = words[w] & (~0ULL >> max(0, 64 * w + 64 - n_rows))
        while word:
            of_row = terms + (64 * w + lowest_bit(word)) * n_terms
            word &= word - 1
            for k in range(n_terms):
                totals[k] += of_row[k]
    for k in range(n_terms):
        sums[k] = totals[k]


def sum_terms(const uint64_t[:, ::1] bitsets, const double[:, ::1] terms):
    """For each bitset, the sum of each column of `terms` over the rows that it marks."""
    cdef Py_ssize_t n_rows = terms.shape[0], n_terms = terms.shape[1], i
    require(n_rows > 0 and bitsets.shape[1] == (n_rows + 63) // 64, "a bit per row")
    require(0 < n_terms <= MOST_TERMS, "one to sixteen terms")
    result = np.zeros((bitsets.shape[0], n_terms))
    cdef double[:, ::1] sums = result
    cdef int64_t work = 0
    with nogil:
        for i in range(bitsets.shape[0]):
            # The usual widths are spelled out, so that the compiler keeps their sums in registers.
            if n_terms == 8:
                add_terms(&bitsets[i, 0], n_rows, &terms[0, 0], 8, &sums[i, 0])
            elif n_terms == 12:
                add_terms(&bitsets[i, 0], n_rows, &terms[0, 0], 12, &sums[i, 0])
            else:
                add_terms(&bitsets[i, 0], n_rows, &terms[0, 0], n_terms, &sums[i, 0])
            check_signals(&work, n_rows)
    return result


def sum_terms_by_bin(
    const int32_t[::1] row_starts, const int32_t[::1] bins, const double[:, ::1] terms,
    Py_ssize_t n_bins,
):
    """The same for each bin. Row r is in the bins `bins[row_starts[r]:row_starts[r + 1]]`."""
    cdef Py_ssize_t n_rows = terms.shape[0], n_terms = terms.shape[1], row, at, k
    require(len(row_starts) == n_rows + 1 and n_terms > 0 and n_bins > 0, "bins for each row")
    require_offsets(np.asarray(row_starts, np.int64), len(bins))
    require_indices(bins, 0, n_bins)
    result = np.zeros((n_bins, n_terms))
    cdef double[:, ::1] sums = result
    cdef double* of_bin
    cdef const double* of_row
    cdef int64_t work = 0
    with nogil:
        for row in range(n_rows):
            of_row = &terms[row, 0]
            for at in range(row_starts[row], row_starts[row + 1]):
                of_bin = &sums[bins[at], 0]
                for k in range(0, n_terms - 1, 2):
                    add_pair(of_bin + k, of_row[k], of_row[k + 1])
                if n_terms % 2:
                    of_bin[n_terms - 1] += of_row[n_terms - 1]
            check_signals(&work, 1 + row_starts[row + 1] - row_starts[row])
    return result
