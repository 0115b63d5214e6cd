# Sums within groups of rows, from which the variance of any figure follows.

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


cdef void complete_gram(double* gram, const double* squares, Py_ssize_t n) noexcept nogil:
    """The first n rows come as S'S beside S'W, and the rest's sums are W - S."""
    cdef Py_ssize_t j, k
    for j in range(n):
        for k in range(n):
            gram[2 * n * (n + j) + n + k] = (
                squares[n * j + k] + gram[2 * n * j + k]
                - gram[2 * n * j + n + k] - gram[2 * n * k + n + j]
            )
    for j in range(n):
        for k in range(n):
            gram[2 * n * j + n + k] -= gram[2 * n * j + k]
            gram[2 * n * (n + k) + j] = gram[2 * n * j + n + k]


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
        """S, each group's terms over the marked rows, and S'S."""
        cdef Py_ssize_t n_rows = self.groups.shape[0]
        require(bitset.shape[0] == (n_rows + 63) // 64, "a bit per row")
        result = np.zeros((self.n_groups, self.terms.shape[1]))
        cdef double[:, ::1] sums = result
        cdef uint8_t[::1] is_met = np.zeros(self.n_groups, np.uint8)
        cdef int32_t[::1] met = np.empty(self.n_groups + 1, np.int32)
        cdef Py_ssize_t n_terms = self.terms.shape[1], n_met, i, j, k
        squares = np.zeros((n_terms, n_terms))
        cdef double[:, ::1] gram = squares
        cdef const int32_t* groups = &self.groups[0]
        cdef const double* terms = &self.terms[0, 0]
        with nogil:
            if n_terms == 2:
                n_met = add_by_group(&bitset[0], n_rows, groups, terms, 2, &sums[0, 0], &is_met[0],
                                     &met[0])
            else:
                n_met = add_by_group(&bitset[0], n_rows, groups, terms, n_terms, &sums[0, 0],
                                     &is_met[0], &met[0])
            for i in range(n_met):
                for j in range(n_terms):
                    for k in range(n_terms):
                        gram[j, k] += sums[met[i], j] * sums[met[i], k]
        return result, squares

    def products(self, const uint64_t[:, ::1] bitsets, const double[:, ::1] wholes,
                 const double[:, ::1] squares):
        """The Gram matrix of each bitset's `sums` beside those of its rest, and the groups in it.

        The last two arguments are the `sums` of the rows that hold them all.
        """
        cdef Py_ssize_t n_rows = self.groups.shape[0], n_terms = self.terms.shape[1], i
        require(bitsets.shape[1] == (n_rows + 63) // 64, "a bit per row")
        require(wholes.shape[0] == self.n_groups and wholes.shape[1] == n_terms, "sums per group")
        require(squares.shape[0] == squares.shape[1] == n_terms, "squares of the terms")
        results = (
            np.empty((bitsets.shape[0], 2 * n_terms, 2 * n_terms)),
            np.empty(bitsets.shape[0], np.int64),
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
                complete_gram(&products[i, 0, 0], &squares[0, 0], n_terms)
                check_signals(&work, n_rows)
        return results
