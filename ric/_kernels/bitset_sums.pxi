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
    cdef double* own
    cdef double run
    cdef uint64_t word
    cdef Py_ssize_t level
    cdef int64_t work = 0
    with nogil:
        for i in range(bitsets.shape[0]):
            # Rows are grouped by class, so a level mostly repeats and its sum stays in a register.
            own, level, run = &sums[i, 0], 0, 0
            for w in range(n_words):
                word = bitsets[i, w] & (~0ULL >> max(0, 64 * w + 64 - n_rows))
                while word:
                    row = 64 * w + lowest_bit(word)
                    word &= word - 1
                    if n_levels <= 2 and levels[row] == level:
                        run += weights[row]
                    else:
                        own[level] += run
                        level, run = min(levels[row], n_levels - 1), weights[row]
            own[level] += run
            check_signals(&work, 32 * n_words)
    return result


cdef enum:
    MOST_GROUP_TERMS = 4


cdef inline Py_ssize_t add_by_group(
    const uint64_t* words, Py_ssize_t n_rows, const int32_t* groups, const double* terms,
    Py_ssize_t n_terms, double* sums, uint8_t* is_met, int32_t* met,
) noexcept nogil:
    """Add the marked rows' terms to their groups' sums. Returns how many groups `met` lists."""
    cdef Py_ssize_t n_met = 0, w, row, group, k
    cdef uint64_t word
    for w in range((n_rows + 63) // 64):
        word = words[w] & (~0ULL >> max(0, 64 * w + 64 - n_rows))
        while word:
            row = 64 * w + lowest_bit(word)
            word &= word - 1
            group = groups[row]
            met[n_met] = group
            n_met += 1 - is_met[group]
            is_met[group] = 1
            for k in range(n_terms):
                sums[group * n_terms + k] += terms[row * n_terms + k]
    return n_met


cdef inline void multiply_by_group(
    const int32_t* met, Py_ssize_t n_met, Py_ssize_t n_terms, const double* wholes, double* sums,
    uint8_t* is_met, double* products,
) noexcept nogil:
    """Leaves the sums and the marks at zero."""
    cdef double[2 * MOST_GROUP_TERMS * MOST_GROUP_TERMS] total
    cdef double* inside
    cdef Py_ssize_t i, j, k
    for k in range(2 * n_terms * n_terms):
        total[k] = 0
    for i in range(n_met):
        inside = sums + met[i] * n_terms
        for j in range(n_terms):
            for k in range(n_terms):
                total[2 * j * n_terms + k] += inside[j] * inside[k]
                total[(2 * j + 1) * n_terms + k] += inside[j] * wholes[met[i] * n_terms + k]
        for j in range(n_terms):
            inside[j] = 0
        is_met[met[i]] = 0
    for k in range(2 * n_terms * n_terms):
        products[k] = total[k]


@cython.final
cdef class GroupedTerms:
    """One to four numbers for each row, to be summed within the rows' groups."""

    cdef const int32_t[::1] groups
    cdef const double[:, ::1] terms
    cdef readonly Py_ssize_t n_groups

    def __cinit__(self, groups, terms):
        # A copy, so that what was checked cannot change.
        self.groups, self.terms = np.array(groups, np.int32), terms
        require(0 < self.groups.shape[0] == self.terms.shape[0], "terms for each row")
        require(0 < self.terms.shape[1] <= MOST_GROUP_TERMS, "one to four terms")
        require_indices(self.groups, 0, self.groups.shape[0])
        self.n_groups = np.max(self.groups) + 1

    def sums(self, const uint64_t[::1] bitset):
        """Each group's terms, over the marked rows."""
        cdef Py_ssize_t n_rows = self.groups.shape[0]
        require(bitset.shape[0] == (n_rows + 63) // 64, "a bit per row")
        result = np.zeros((self.n_groups, self.terms.shape[1]))
        cdef double[:, ::1] sums = result
        cdef uint8_t[::1] is_met = np.zeros(self.n_groups, np.uint8)
        cdef int32_t[::1] met = np.empty(self.n_groups + 1, np.int32)
        with nogil:
            add_by_group(&bitset[0], n_rows, &self.groups[0], &self.terms[0, 0],
                         self.terms.shape[1], &sums[0, 0], &is_met[0], &met[0])
        return result

    def products(self, const uint64_t[:, ::1] bitsets, const double[:, ::1] wholes):
        """With S the `sums` of a bitset and W `wholes`: S'S beside S'W, and the groups in it."""
        cdef Py_ssize_t n_rows = self.groups.shape[0], n_terms = self.terms.shape[1], i
        require(bitsets.shape[1] == (n_rows + 63) // 64, "a bit per row")
        require(wholes.shape[0] == self.n_groups and wholes.shape[1] == n_terms, "sums per group")
        results = (
            np.zeros((bitsets.shape[0], n_terms, 2 * n_terms)), np.zeros(bitsets.shape[0], np.int64)
        )
        cdef double[:, :, ::1] products = results[0]
        cdef int64_t[::1] n_met = results[1]
        cdef double[::1] sums = np.zeros(self.n_groups * n_terms)
        cdef uint8_t[::1] is_met = np.zeros(self.n_groups, np.uint8)
        cdef int32_t[::1] met = np.empty(self.n_groups + 1, np.int32)
        cdef const int32_t* groups = &self.groups[0]
        cdef const double* terms = &self.terms[0, 0]
        cdef int64_t work = 0
        with nogil:
            for i in range(bitsets.shape[0]):
                # The usual width is spelled out, so that the compiler unrolls its loops.
                if n_terms == 2:
                    n_met[i] = add_by_group(
                        &bitsets[i, 0], n_rows, groups, terms, 2, &sums[0], &is_met[0], &met[0]
                    )
                    multiply_by_group(&met[0], n_met[i], 2, &wholes[0, 0], &sums[0], &is_met[0],
                                      &products[i, 0, 0])
                else:
                    n_met[i] = add_by_group(&bitsets[i, 0], n_rows, groups, terms, n_terms,
                                            &sums[0], &is_met[0], &met[0])
                    multiply_by_group(&met[0], n_met[i], n_terms, &wholes[0, 0], &sums[0],
                                      &is_met[0], &products[i, 0, 0])
                check_signals(&work, n_rows)
        return results
