# Algorithm 2 for many patterns: a pattern's run in a chain is the least run of its items.


cdef struct ItemTable:
    # An open-addressed hash table from a column and a code to an item.
    const int64_t* columns
    const uint64_t* codes
    int32_t* slots
    uint64_t mask


cdef inline int32_t* slot_of(const ItemTable* table, int64_t column, uint64_t code) noexcept nogil:
    """The slot that holds the item's number or, if it has none, -1."""
    cdef uint64_t at = hash_item(column, code)
    cdef int32_t* slot
    while True:
        slot = table.slots + (at & table.mask)
        if slot[0] < 0 or (table.columns[slot[0]] == column and table.codes[slot[0]] == code):
            return slot
        at += 1


cdef int32_t[::1] fill_table(ItemTable* table, const int64_t[::1] columns,
                             const uint64_t[::1] codes):
    """There must be an item. The caller keeps the arguments alive, and the slots returned."""
    cdef int32_t[::1] slots = np.full(8 << len(codes).bit_length(), -1, np.int32)
    cdef Py_ssize_t item
    table[0] = ItemTable(&columns[0], &codes[0], &slots[0], len(slots) - 1)
    for item in range(codes.shape[0]):
        slot_of(table, columns[item], codes[item])[0] = item
    return slots


@cython.final
@cython.auto_pickle(False)
cdef class ChainIndex(Measure):
    """Tallies K hits in K + I trials. Item i is the code `codes[i]` in column `columns[i]`."""

    cdef Py_ssize_t n_chains
    # Item i has a run in `chains[starts[i]:starts[i + 1]]`.
    cdef int64_t[::1] starts
    cdef int32_t[::1] chains, runs
    cdef int32_t* prefixes  # The runs of each prefix of the focus; the empty one has the lengths.
    cdef int32_t** spread  # Common items' runs in every chain, which vectorise.
    cdef double[::1] weights  # After `update`, the rows that each chain stands for; else None.
    cdef double n_rows

    def __cinit__(self, ChainSet chains not None, columns, codes):
        chains = chains.snapshot()
        self.n_chains = chains.n_chains
        require(self.n_chains > 0 and len(columns) == len(codes), "chains, and a code an item")
        require_indices(columns, 0, chains.n_features)
        self.prefixes = <int32_t*>allocate((MAX_ORDER + 1) * self.n_chains, sizeof(int32_t))
        memcpy(self.prefixes, &chains.chain_lengths[0], self.n_chains * sizeof(int32_t))
        self.spread = <int32_t**>allocate(len(codes), sizeof(int32_t*))
        self.n_items, self.weights = len(codes), chain_weights(chains)
        self.n_rows = np.sum(chains.batches[:chains.n_batches, 1])
        if self.n_items and chains.starts[self.n_chains]:
            self.list_runs(chains, np.array(columns, np.int64), np.array(codes, np.uint64))
        else:
            self.starts = np.zeros(self.n_items + 1, np.int64)

    cdef list_runs(self, ChainSet chains, const int64_t[::1] columns, const uint64_t[::1] codes):
        cdef ItemTable table
        _slots = fill_table(&table, columns, codes)
        # Each cell's item, counted from 1, and then where that item's next run goes.
        cdef int32_t[::1] items = np.empty(chains.starts[self.n_chains], np.int32)
        cdef int64_t[::1] places = np.zeros(self.n_items + 1, np.int64)
        cdef const uint8_t* heads = &chains.head_bytes[0]
        cdef int width = chains.head_type.itemsize
        cdef Py_ssize_t chain, cell
        cdef uint64_t code
        with nogil:
            for chain in range(self.n_chains):
                for cell in range(chains.starts[chain], chains.starts[chain + 1]):
                    code = read_code(heads, cell, width)
                    if chains.is_sparse:
                        items[cell] = 1 + slot_of(&table, code, 1)[0]
                    else:
                        items[cell] = 1 + slot_of(&table, cell - chains.starts[chain], code)[0]
                    places[items[cell]] += 1
                check_signals(&self.work, 4 * (chains.starts[chain + 1] - chains.starts[chain]))
        places[0] = 0
        self.starts = np.cumsum(places)
        places[1:] = self.starts[:self.n_items]
        self.chains, self.runs = np.empty((2, self.starts[self.n_items]), np.int32)
        with nogil:
            for chain in range(self.n_chains):
                for cell in range(chains.starts[chain], chains.starts[chain + 1]):
                    if items[cell]:
                        self.chains[places[items[cell]]] = chain
                        self.runs[places[items[cell]]] = chains.head_counts[cell]
                        places[items[cell]] += 1
                check_signals(&self.work, 4 * (chains.starts[chain + 1] - chains.starts[chain]))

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
        return check_signals(&self.work, self.n_chains // 4)

    cdef int tally_with(self, int32_t item, Tally* tally) except -1 nogil:
        cdef const int32_t* focus = self.prefixes + self.depth * self.n_chains
        cdef const int32_t* lengths = self.prefixes
        cdef Py_ssize_t i, first = self.starts[item], stop = self.starts[item + 1]
        cdef int64_t total = 0
        cdef int32_t run, n_whole = 0
        cdef double weight = 0
        if self.weights is not None:
            for i in range(first, stop):
                run = min(focus[self.chains[i]], self.runs[i])
                weight += self.weights[self.chains[i]] * (run > 0)
                n_whole += run == lengths[self.chains[i]]
            tally[0] = Tally(min(weight, self.n_rows), trials=self.n_rows, in_tail=n_whole > 0)
            return check_signals(&self.work, 16 + stop - first)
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
        tally[0] = Tally(hits=total, trials=total + self.n_chains - n_whole, in_tail=n_whole > 0)
        return check_signals(&self.work, 16 + stop - first)
