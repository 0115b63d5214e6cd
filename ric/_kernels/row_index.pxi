# Exact counts. An item is a bitset over the rows, or a list of them when that is smaller.

cdef struct RowSet:
    uint64_t* bits
    uint32_t* rows
    Py_ssize_t count


cdef void mark_equal(
    const code_t* codes, Py_ssize_t n_rows, code_t wanted, uint64_t* bits
) noexcept nogil:
    cdef uint8_t equal[64]
    cdef Py_ssize_t word, i, n_done = 0
    cdef uint64_t packed
    if code_t is uint8_t:
        n_done = mark_bytes(<const uint8_t*>codes, n_rows // 64, wanted, bits)
    for word in range(n_done, n_rows // 64):
        for i in range(64):
            equal[i] = codes[64 * word + i] == wanted
        packed = 0
        for i in range(8):
            # The product gathers the low bit of each of eight bytes into the top byte.
            packed |= (load64(equal + 8 * i) * 0x0102040810204080ULL) >> 56 << (8 * i)
        bits[word] = packed
    if n_rows % 64:
        packed = 0
        for i in range(n_rows % 64):
            packed |= <uint64_t>(codes[n_rows // 64 * 64 + i] == wanted) << i
        bits[n_rows // 64] = packed


@cython.auto_pickle(False)
cdef class RowIndex(Measure):
    """Counts the rows that hold a pattern. An item's rows are found when it is first used."""

    cdef Py_ssize_t n_rows, n_words
    cdef RowSet* sets
    cdef uint64_t* scratch  # A bitset for each prefix of the focus, and one to spare.
    cdef const uint64_t* prefixes[MAX_ORDER + 1]
    cdef double* weights  # NULL if every row counts once.
    cdef double total

    cdef int reserve(
        self, Py_ssize_t n_rows, Py_ssize_t n_items, const double[::1] weights
    ) except -1:
        require(0 <= n_rows < 2**32, "fewer than 2**32 rows")
        self.n_rows, self.n_words = n_rows, (n_rows + 63) // 64
        self.scratch = <uint64_t*>allocate((MAX_ORDER + 1) * self.n_words, sizeof(uint64_t))
        self.sets = <RowSet*>allocate(n_items, sizeof(RowSet))
        self.n_items, self.total = n_items, n_rows
        if weights is not None:
            require(len(weights) == n_rows > 0, "a weight a row")
            self.weights = <double*>allocate(64 * self.n_words, sizeof(double))
            memcpy(self.weights, &weights[0], n_rows * sizeof(double))
            self.total = np.sum(weights)
        return 0

    def __dealloc__(self):
        cdef Py_ssize_t item
        for item in range(self.n_items):
            release(self.sets[item].bits)
            release(self.sets[item].rows)
        release(self.sets)
        release(self.scratch)
        release(self.weights)

    cdef void mark(self, int32_t item, uint64_t* bits) noexcept nogil:
        """Overwrite a bitset with the item's rows."""

    cdef const RowSet* rows_of(self, int32_t item) except NULL nogil:
        cdef RowSet* found = self.sets + item
        if found.bits != NULL or found.rows != NULL:
            return found
        cdef uint64_t* marked = self.scratch + MAX_ORDER * self.n_words
        cdef Py_ssize_t i, n_listed = 0
        cdef uint64_t word
        self.mark(item, marked)
        found.count = and_count(marked, marked, self.n_words)
        if found.count >= self.n_words // 2:
            found.bits = <uint64_t*>reallocate(NULL, self.n_words, sizeof(uint64_t))
            memcpy(found.bits, marked, self.n_words * sizeof(uint64_t))
        else:
            found.rows = <uint32_t*>allocate(found.count, sizeof(uint32_t))
            for i in range(self.n_words):
                word = marked[i]
                while word:
                    found.rows[n_listed] = 64 * i + lowest_bit(word)
                    n_listed += 1
                    word &= word - 1
        check_signals(&self.work, 8 * self.n_words)
        return found

    cdef int narrow(self, int depth, int32_t item) except -1 nogil:
        cdef const RowSet* added = self.rows_of(item)
        cdef const uint64_t* before = self.prefixes[depth]
        cdef const uint64_t* bits = added.bits
        cdef uint64_t* after = self.scratch + depth * self.n_words
        cdef Py_ssize_t i, word, n_words = self.n_words
        cdef uint64_t bit
        self.prefixes[depth + 1] = after
        if bits == NULL:
            memset(after, 0, n_words * sizeof(uint64_t))
            for i in range(added.count):
                word, bit = added.rows[i] // 64, 1ULL << (added.rows[i] % 64)
                after[word] |= bit & before[word] if depth else bit
        elif depth == 0:
            self.prefixes[1] = bits
        else:
            for i in range(n_words):
                after[i] = before[i] & bits[i]
        return 0

    cdef int tally_with(self, int32_t item, Tally* tally) except -1 nogil:
        cdef const RowSet* added = self.rows_of(item)
        cdef const uint64_t* focus = self.prefixes[self.depth]
        cdef int64_t hits = 0
        cdef Py_ssize_t i
        if self.weights != NULL:
            return self.tally_weights(item, tally)
        if self.depth == 0:
            hits = added.count
        elif added.bits != NULL:
            hits = and_count(focus, added.bits, self.n_words)
        else:
            for i in range(added.count):
                hits += (focus[added.rows[i] // 64] >> (added.rows[i] % 64)) & 1
        tally[0] = Tally(hits=hits, trials=self.n_rows, in_tail=False)
        return check_signals(&self.work, 16 + self.n_words // 4)

    cdef int tally_weights(self, int32_t item, Tally* tally) except -1 nogil:
        cdef double lanes[16]
        cdef int i
        memset(lanes, 0, sizeof(lanes))
        self.narrow(self.depth, item)
        sum_marked(self.prefixes[self.depth + 1], self.n_words, self.weights, lanes)
        for i in range(1, 16):
            lanes[0] += lanes[i]
        tally[0] = Tally(hits=lanes[0], trials=self.total, in_tail=False)
        return check_signals(&self.work, 16 + 4 * self.n_words)


@cython.final
@cython.auto_pickle(False)
cdef class DenseRowIndex(RowIndex):
    """Item i is the code `item_codes[i]` in `columns[item_columns[i]]`."""

    cdef tuple columns
    cdef Codes* views
    cdef const int64_t[::1] item_columns, item_codes

    def __cinit__(self, columns, Py_ssize_t n_rows, item_columns, item_codes, weights=None):
        self.columns = tuple(columns)
        self.item_columns, self.item_codes = item_columns, item_codes
        require(len(item_columns) == len(item_codes), "a column and a code for each item")
        require_indices(item_columns, 0, len(self.columns))
        self.views = <Codes*>allocate(len(self.columns), sizeof(Codes))
        for position, column in enumerate(self.columns):
            self.views[position] = view_codes(column, n_rows)
        self.reserve(n_rows, len(item_codes), weights)

    def __dealloc__(self):
        release(self.views)

    cdef void mark(self, int32_t item, uint64_t* bits) noexcept nogil:
        cdef Codes column = self.views[self.item_columns[item]]
        cdef uint64_t code = self.item_codes[item]
        if code >> (8 * column.width):
            memset(bits, 0, self.n_words * sizeof(uint64_t))
        elif column.width == 1:
            mark_equal(<const uint8_t*>column.data, self.n_rows, <uint8_t>code, bits)
        elif column.width == 2:
            mark_equal(<const uint16_t*>column.data, self.n_rows, <uint16_t>code, bits)
        else:
            mark_equal(<const uint32_t*>column.data, self.n_rows, <uint32_t>code, bits)


@cython.final
@cython.auto_pickle(False)
cdef class SparseRowIndex(RowIndex):
    """Item i is column i of a CSC matrix."""

    cdef const int64_t[::1] starts, rows

    def __cinit__(self, matrix, weights=None):
        self.starts = matrix.indptr.astype(np.int64)
        self.rows = matrix.indices.astype(np.int64)
        require_offsets(self.starts, self.rows.shape[0])
        require_indices(self.rows, 0, matrix.shape[0])
        self.reserve(matrix.shape[0], self.starts.shape[0] - 1, weights)

    cdef void mark(self, int32_t item, uint64_t* bits) noexcept nogil:
        cdef Py_ssize_t i
        memset(bits, 0, self.n_words * sizeof(uint64_t))
        for i in range(self.starts[item], self.starts[item + 1]):
            bits[self.rows[i] // 64] |= 1ULL << (self.rows[i] % 64)
