# Algorithm 2 for many patterns: a pattern's run in a chain is the least run of its items.


@cython.final
@cython.auto_pickle(False)
cdef class ChainIndex(Measure):
    """Tallies K hits in K + I trials, from a CSC matrix of each item's run in each chain."""

    cdef Py_ssize_t n_chains
    cdef const int64_t[::1] starts
    cdef const int32_t[::1] chains, runs, lengths
    cdef int32_t* prefixes  # The runs of each prefix of the focus; the empty one has the lengths.
    cdef int32_t** spread  # Common items' runs in every chain, which vectorise.

    def __cinit__(self, item_runs, lengths):
        self.lengths = lengths
        self.n_chains = len(lengths)
        self.starts = item_runs.indptr.astype(np.int64)
        self.chains = item_runs.indices.astype(np.int32, copy=False)
        self.runs = item_runs.data
        require(self.n_chains > 0 and len(self.chains) == len(self.runs), "chains with runs")
        require_offsets(self.starts, self.chains.shape[0])
        require_indices(self.chains, 0, self.n_chains)
        self.prefixes = <int32_t*>allocate((MAX_ORDER + 1) * self.n_chains, sizeof(int32_t))
        memcpy(self.prefixes, &self.lengths[0], self.n_chains * sizeof(int32_t))
        self.spread = <int32_t**>allocate(self.starts.shape[0] - 1, sizeof(int32_t*))
        self.n_items = self.starts.shape[0] - 1

    def __dealloc__(self):
        cdef Py_ssize_t item
        for item in range(self.n_items):
            release(self.spread[item])
        release(self.spread)
        release(self.prefixes)

    cdef int narrow(self, int depth, int32_t item) except -1 nogil:
        cdef const int32_t* before = self.prefixes + depth * self.n_chains
        cdef int32_t* after = self.prefixes + (depth + 1) * self.n_chains
        cdef Py_ssize_t i
        memset(after, 0, self.n_chains * sizeof(int32_t))
        for i in range(self.starts[item], self.starts[item + 1]):
            after[self.chains[i]] = min(before[self.chains[i]], self.runs[i])
        return breathe(&self.work, self.n_chains // 4)

    cdef int tally_with(self, int32_t item, Tally* tally) except -1 nogil:
        cdef const int32_t* focus = self.prefixes + self.depth * self.n_chains
        cdef const int32_t* lengths = self.prefixes
        cdef Py_ssize_t i, first = self.starts[item], stop = self.starts[item + 1]
        cdef int64_t total = 0
        cdef int32_t run, n_whole = 0
        # Compare with each chain's own length: an early stop is not a failure.
        if 8 * (stop - first) < self.n_chains:
            for i in range(first, stop):
                run = min(focus[self.chains[i]], self.runs[i])
                total += run
                n_whole += run == lengths[self.chains[i]]
        else:
            if self.spread[item] == NULL:
                self.spread[item] = <int32_t*>allocate(self.n_chains, sizeof(int32_t))
                for i in range(first, stop):
                    self.spread[item][self.chains[i]] = self.runs[i]
            total = sum_runs(focus, self.spread[item], lengths, self.n_chains, &n_whole)
        tally[0] = Tally(hits=total, trials=total + self.n_chains - n_whole, witnessed=n_whole > 0)
        return breathe(&self.work, 16 + stop - first)
