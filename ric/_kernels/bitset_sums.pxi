# Linear algebra on columns of zeros and ones, each held as a bitset over the rows.

cdef enum:
    # The values of this many words of rows stay in the first-level cache.
    BLOCK_OF_WORDS = 32


cdef double[::1] aligned_zeros(Py_ssize_t n):
    """Starting at a cache line, so that no vector straddles two."""
    cdef double[::1] spare = np.zeros(n + 8)
    cdef Py_ssize_t first = (-<size_t>&spare[0] % 64) // sizeof(double)
    return spare[first:first + n]


def weighted_gram(const uint64_t[:, ::1] bitsets, const int64_t[::1] edges,
                  const double[::1] weights, Py_ssize_t first):
    """The lower triangle of X'WX from row `first`. Words `edges[s]:edges[s + 1]` share a weight."""
    require(0 <= first <= bitsets.shape[0], "a first row in range")
    require(edges.shape[0] == weights.shape[0] + 1, "a weight per segment")
    require_offsets(edges, bitsets.shape[1])
    cdef Py_ssize_t n = bitsets.shape[0], i, j, s
    cdef int64_t work = 0
    cdef const uint64_t* words
    result = np.zeros((n - first, n))
    cdef double[:, ::1] gram = result
    with nogil:
        # A segment at a time, so that the words of all columns stay in the cache.
        for s in range(weights.shape[0]):
            if edges[s] == edges[s + 1]:
                continue
            for i in range(first, n):
                words = &bitsets[i, edges[s]]
                for j in range(i + 1):
                    gram[i - first, j] += weights[s] * and_count(
                        words, &bitsets[j, edges[s]], edges[s + 1] - edges[s]
                    )
                check_signals(&work, i * (edges[s + 1] - edges[s]))
    return result


def sum_over_bitsets(const uint64_t[:, ::1] bitsets, const double[::1] values):
    """X'v."""
    cdef Py_ssize_t n_rows = values.shape[0], n_words = bitsets.shape[1], first = 0, n, i
    require(n_words == (n_rows + 63) // 64, "a bit per value")
    cdef double[::1] block = aligned_zeros(64 * BLOCK_OF_WORDS)
    result = np.zeros((bitsets.shape[0], 16))
    cdef double[:, ::1] lanes = result
    cdef int64_t work = 0
    with nogil:
        while first < n_words:
            n = min(n_words - first, <Py_ssize_t>BLOCK_OF_WORDS)
            for i in range(64 * n):
                block[i] = values[64 * first + i] if 64 * first + i < n_rows else 0
            for i in range(bitsets.shape[0]):
                sum_marked(&bitsets[i, first], n, &block[0], &lanes[i, 0])
            first += n
            check_signals(&work, 4 * n * bitsets.shape[0])
    return result.sum(axis=1)


def combine_bitsets(const uint64_t[:, ::1] bitsets, const double[::1] weights, Py_ssize_t n_rows):
    """Xw."""
    cdef Py_ssize_t n_words = bitsets.shape[1], first = 0, n, i
    require(weights.shape[0] == bitsets.shape[0], "a weight per bitset")
    require(n_rows >= 0 and n_words == (n_rows + 63) // 64, "a bit per row")
    cdef double[::1] combined = aligned_zeros(64 * n_words)
    cdef int64_t work = 0
    with nogil:
        while first < n_words:
            n = min(n_words - first, <Py_ssize_t>BLOCK_OF_WORDS)
            for i in range(bitsets.shape[0]):
                add_to_marked(&bitsets[i, first], n, weights[i], &combined[64 * first])
            first += n
            check_signals(&work, 4 * n * bitsets.shape[0])
    return np.asarray(combined)[:n_rows]


def count_by_class(const uint64_t[:, ::1] bitsets, const int64_t[::1] starts):
    """The rows that each bitset marks in each class, where class c starts at row `starts[c]`."""
    require_offsets(starts, 64 * bitsets.shape[1])
    result = np.zeros((starts.shape[0] - 1, bitsets.shape[0]), np.int64)
    cdef int64_t[:, ::1] counts = result
    cdef Py_ssize_t i, label, first, last
    cdef const uint64_t* words
    cdef int64_t work = 0
    with nogil:
        for i in range(bitsets.shape[0]):
            for label in range(counts.shape[0]):
                first, last = starts[label], starts[label + 1] - 1
                if first <= last:
                    words = &bitsets[i, first // 64]
                    counts[label, i] = (
                        and_count(words, words, last // 64 - first // 64 + 1)
                        - popcount64(words[0] & ((1ULL << first % 64) - 1))
                        - popcount64(bitsets[i, last // 64] >> last % 64 >> 1)
                    )
            check_signals(&work, bitsets.shape[1] + counts.shape[0])
    return result


def sum_by_level(const uint64_t[:, ::1] bitsets, const uint16_t[::1] levels,
                 const double[::1] weights, Py_ssize_t n_levels):
    """For each bitset, the weight of its rows at each level. A higher level counts as the last."""
    cdef Py_ssize_t n_rows = levels.shape[0], n_words = bitsets.shape[1], i, w, row
    require(n_levels > 0 and weights.shape[0] == n_rows, "a level and a weight per row")
    require(n_words == (n_rows + 63) // 64, "a bit per row")
    result = np.zeros((bitsets.shape[0], n_levels))
    cdef double[:, ::1] sums = result
    cdef double* of_bitset
    cdef double run
    cdef uint64_t word
    cdef Py_ssize_t level
    cdef int64_t work = 0
    with nogil:
        for i in range(bitsets.shape[0]):
            # Rows are grouped by class, so a level mostly repeats and its sum stays in a register.
            of_bitset, level, run = &sums[i, 0], 0, 0
            for w in range(n_words):
                word = bitsets[i, w] & (~0ULL >> max(0, 64 * w + 64 - n_rows))
                while word:
                    row = 64 * w + lowest_bit(word)
                    word &= word - 1
                    if n_levels <= 2 and levels[row] == level:
                        run += weights[row]
                    else:
                        of_bitset[level] += run
                        level, run = min(levels[row], n_levels - 1), weights[row]
            of_bitset[level] += run
            check_signals(&work, 32 * n_words)
    return result
