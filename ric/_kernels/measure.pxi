# What the search and the counting need from rows or from chains.

cdef struct Tally:
    double hits
    double trials
    bint in_tail  # Some chain's tail holds the pattern.


@cython.auto_pickle(False)
cdef class Measure:
    """Tallies patterns over items numbered from 0. For one thread at a time.

    It is focused on a pattern, and then tallies that pattern with one more item. Each prefix
    of the focus is remembered, so neighbouring patterns share their work.
    """

    cdef Py_ssize_t n_items
    cdef int depth
    cdef int32_t focused[MAX_ORDER]
    cdef int64_t work
    cdef bint tails_only  # If so, nobody reads the hits of a pattern that is in no tail.

    cdef int narrow(self, int depth, int32_t item) except -1 nogil:
        """Make prefix `depth + 1` from prefix `depth` and an item."""
        with gil:
            raise NotImplementedError

    cdef int tally_with(self, int32_t item, Tally* tally) except -1 nogil:
        with gil:
            raise NotImplementedError

    cdef int focus(self, const int32_t* items, int order) except -1 nogil:
        cdef int shared = 0
        while shared < min(order, self.depth) and self.focused[shared] == items[shared]:
            shared += 1
        self.depth = shared
        while self.depth < order:
            self.narrow(self.depth, items[self.depth])
            self.focused[self.depth] = items[self.depth]
            self.depth += 1
        return 0

    def tally(self, const int32_t[:, ::1] patterns):
        """Hits and trials for each row of items, which is padded with -1. Sorted is fastest."""
        require(1 <= patterns.shape[1] <= MAX_ORDER, "patterns of a supported order")
        require_indices(patterns, -1, self.n_items)
        require_indices(np.asarray(patterns)[:, 0], 0, self.n_items)
        result = np.empty((2, patterns.shape[0]))
        cdef double[:, ::1] out = result
        cdef Py_ssize_t i
        cdef int last
        cdef Tally tally
        self.tails_only = False
        with nogil:
            for i in range(patterns.shape[0]):
                last = 0
                while last + 1 < patterns.shape[1] and patterns[i, last + 1] >= 0:
                    last += 1
                self.focus(&patterns[i, 0], last)
                self.tally_with(patterns[i, last], &tally)
                out[0, i], out[1, i] = tally.hits, tally.trials
        return result
