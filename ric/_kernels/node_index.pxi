# Algorithm 2 on short chains, with a bit for each node that an item's run reaches.
#
# The least of some runs is then the count of the bits that they share. The chains' last nodes
# come first, so the same count over those words gives the tails that hold the pattern.

cdef enum:
    # Past these, lists of runs are quicker or far smaller.
    MOST_NODES_PER_CHAIN = 256
    MOST_BYTES_PER_CELL = 32


def index_chains(ChainSet chains not None, columns, codes):
    """The quicker of the two measures, whose tallies are the same."""
    n_nodes = int(np.sum(chains.chain_lengths[:chains.n_chains], dtype=np.int64))
    is_small = 0 < len(codes) * n_nodes <= 8 * MOST_BYTES_PER_CELL * chains.starts[chains.n_chains]
    if is_small and n_nodes <= MOST_NODES_PER_CHAIN * chains.n_chains and not chains.n_batches:
        return NodeIndex(chains, columns, codes)
    return ChainIndex(chains, columns, codes)


cdef inline void set_bits(uint64_t* words, uint64_t first, int64_t count) noexcept nogil:
    cdef uint64_t* word = words + (first >> 6)
    cdef int64_t skipped = first & 63
    while skipped + count >= 64:
        word[0] |= ~0ULL << skipped
        word, count, skipped = word + 1, count + skipped - 64, 0
    word[0] |= ((1ULL << count) - 1) << skipped


@cython.final
@cython.auto_pickle(False)
cdef class NodeIndex(Measure):
    cdef Py_ssize_t n_chains, n_last_words, n_words
    cdef uint64_t[:, ::1] items, prefixes

    def __cinit__(self, ChainSet chains not None, columns, codes):
        chains = chains.snapshot()
        self.n_chains = chains.n_chains
        require(self.n_chains > 0 and len(columns) == len(codes) > 0, "chains, and a code an item")
        require_indices(columns, 0, chains.n_features)
        n_nodes = np.sum(chains.chain_lengths[:self.n_chains], dtype=np.int64)
        self.n_last_words = (self.n_chains + 63) // 64
        self.n_words = self.n_last_words + (n_nodes - self.n_chains) // 64 + 1
        self.items = np.zeros((len(codes), self.n_words), np.uint64)
        self.prefixes = np.empty((MAX_ORDER + 1, self.n_words), np.uint64)
        self.prefixes[0, :] = ~0ULL
        self.n_items = len(codes)
        if chains.starts[self.n_chains]:
            self.mark_runs(chains, np.array(columns, np.int64), np.array(codes, np.uint64))

    cdef mark_runs(self, ChainSet chains, const int64_t[::1] columns, const uint64_t[::1] codes):
        cdef ItemTable table
        _slots = fill_table(&table, columns, codes)
        cdef const uint8_t* heads = &chains.head_bytes[0]
        cdef const int32_t* runs = &chains.head_counts[0]
        cdef int width = chains.head_type.itemsize
        cdef bint is_sparse = chains.is_sparse
        cdef Py_ssize_t chain, cell, first, stop, item, n_words = self.n_words
        cdef uint64_t code, place = 64 * self.n_last_words
        cdef uint64_t* items = &self.items[0, 0]
        cdef int32_t length
        with nogil:
            for chain in range(self.n_chains):
                first, stop = chains.starts[chain], chains.starts[chain + 1]
                length = chains.chain_lengths[chain]
                for cell in range(first, stop):
                    code = read_code(heads, cell, width)
                    if is_sparse:
                        item = slot_of(&table, code, 1)[0]
                    else:
                        item = slot_of(&table, cell - first, code)[0]
                    if item >= 0:
                        set_bits(items + item * n_words, place, min(runs[cell], length - 1))
                        items[item * n_words + (chain >> 6)] |= (
                            <uint64_t>(runs[cell] == length) << (chain & 63)
                        )
                place += length - 1
                check_signals(&self.work, 4 * (stop - first))

    cdef int narrow(self, int depth, int32_t item) except -1 nogil:
        cdef const uint64_t* before = &self.prefixes[depth, 0]
        cdef const uint64_t* added = &self.items[item, 0]
        cdef uint64_t* after = &self.prefixes[depth + 1, 0]
        cdef Py_ssize_t w, n_words = self.n_words
        for w in range(n_words):
            after[w] = before[w] & added[w]
        return check_signals(&self.work, self.n_words)

    cdef int tally_with(self, int32_t item, Tally* tally) except -1 nogil:
        cdef const uint64_t* focus = &self.prefixes[self.depth, 0]
        cdef const uint64_t* added = &self.items[item, 0]
        cdef Py_ssize_t n_last = self.n_last_words
        cdef int64_t n_whole = and_count(focus, added, n_last)
        cdef int64_t total = n_whole
        if n_whole or not self.tails_only:
            total += and_count(focus + n_last, added + n_last, self.n_words - n_last)
        tally[0] = Tally(hits=total, trials=total + self.n_chains - n_whole, in_tail=n_whole > 0)
        return check_signals(&self.work, 16 + self.n_words)
