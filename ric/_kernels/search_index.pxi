# Rows indexed both ways: the bins of each row, and the rows of each bin.

cdef enum:
    # A checkpoint is made whenever the bins since the last hold this share of the rows.
    CHECKPOINTS_PER_COLUMN = 16
    BINS_PER_BLOCK = 2048


@cython.final
cdef class BinIndex:
    """Built from a sparse matrix of rows by bins, which leaves out each column's default bin.

    Most rows of most tables hold the default, so work follows the other cells only, and sparse
    input needs no code of its own. A checkpoint is the XOR of the bitsets of all bins before it:
    two of them give the rows of the bins between, however many those are.
    """

    cdef readonly BinLayout layout
    cdef readonly Py_ssize_t n_rows, n_entries
    cdef Py_ssize_t n_words
    cdef const int32_t[::1] row_starts, row_bins, bin_starts, bin_rows
    cdef int32_t[::1] last_checkpoint, checkpoint_bins
    cdef uint64_t[:, ::1] checkpoints

    def __cinit__(self, BinLayout layout not None, by_row):
        require(by_row.format == "csr" and by_row.shape[1] == layout.n_bins, "a column per bin")
        self.layout = layout
        self.n_rows = by_row.shape[0]
        self.n_words = (self.n_rows + 63) // 64
        self.row_starts, self.row_bins = by_row.indptr, by_row.indices
        self.n_entries = self.row_bins.shape[0]
        require(self.n_rows > 0 and self.row_starts.shape[0] == self.n_rows + 1, "some rows")
        require_offsets(self.row_starts, self.n_entries)
        require_indices(self.row_bins, 0, layout.n_bins)
        self.list_rows()
        self.make_checkpoints()

    cdef int list_rows(self) except -1:
        """A transposition, a block of bins at a time, so that its writes stay in the cache."""
        cdef Py_ssize_t n_bins = self.layout.n_bins, n_rows = self.n_rows, block, row, entry, stop
        cdef Py_ssize_t n_blocks = 1 + min(n_bins // BINS_PER_BLOCK, self.n_entries // (8 * n_rows))
        cdef int32_t[::1] starts = np.zeros(n_bins + 2, np.int32)
        cdef int32_t[::1] rows = np.empty(self.n_entries, np.int32)
        cdef int32_t[::1] cursors = np.array(self.row_starts)
        cdef const int32_t* bins = first_of(self.row_bins)
        cdef int32_t* ends = &starts[1]
        cdef int64_t work = 0
        with nogil:
            for entry in range(self.row_starts[0], self.row_starts[n_rows]):
                ends[bins[entry] + 1] += 1
            for entry in range(n_bins):
                ends[entry + 1] += ends[entry]
            for block in range(1, n_blocks + 1):
                stop = n_bins * block // n_blocks
                for row in range(n_rows):
                    entry = cursors[row]
                    while entry < self.row_starts[row + 1] and bins[entry] < stop:
                        rows[ends[bins[entry]]] = row
                        ends[bins[entry]] += 1
                        entry += 1
                    check_signals(&work, 1 + entry - cursors[row])
                    cursors[row] = entry
        self.bin_starts, self.bin_rows = starts[:n_bins + 1], rows
        return 0

    cdef int make_checkpoints(self) except -1:
        cdef Py_ssize_t spacing = self.n_rows // CHECKPOINTS_PER_COLUMN + 1, bin, since, k = 0
        cdef Py_ssize_t most = self.n_entries // spacing + 1
        cdef int64_t work = 0
        self.last_checkpoint = np.zeros(self.layout.n_bins + 1, np.int32)
        self.checkpoint_bins = np.zeros(most, np.int32)
        self.checkpoints = np.zeros((most, self.n_words), np.uint64)
        with nogil:
            for bin in range(1, self.layout.n_bins + 1):
                since = self.bin_starts[bin] - self.bin_starts[self.checkpoint_bins[k]]
                if since >= spacing:
                    k += 1
                    self.checkpoint_bins[k] = bin
                    self.flip_checkpoint(k - 1, &self.checkpoints[k, 0])
                    self.flip_rows(self.checkpoint_bins[k - 1], bin, &self.checkpoints[k, 0])
                    check_signals(&work, since)
                self.last_checkpoint[bin] = k
        return 0

    cdef void flip_rows(self, Py_ssize_t first, Py_ssize_t stop, uint64_t* bits) noexcept nogil:
        cdef Py_ssize_t entry
        cdef int32_t row
        for entry in range(self.bin_starts[first], self.bin_starts[stop]):
            row = self.bin_rows[entry]
            bits[row >> 6] ^= (<uint64_t>1) << (row & 63)

    cdef void flip_checkpoint(self, Py_ssize_t k, uint64_t* bits) noexcept nogil:
        cdef const uint64_t* checkpoint = &self.checkpoints[k, 0]
        cdef Py_ssize_t w, n_words = self.n_words
        for w in range(n_words):
            bits[w] ^= checkpoint[w]

    cdef void flip_bins(self, Py_ssize_t first, Py_ssize_t stop, uint64_t* bits) noexcept nogil:
        cdef Py_ssize_t before = self.last_checkpoint[first], after = self.last_checkpoint[stop]
        if before == after:
            self.flip_rows(first, stop, bits)
        else:
            self.flip_checkpoint(before, bits)
            self.flip_rows(self.checkpoint_bins[before], first, bits)
            self.flip_checkpoint(after, bits)
            self.flip_rows(self.checkpoint_bins[after], stop, bits)

    cdef void fill(self, bint value, uint64_t* bits) noexcept nogil:
        cdef Py_ssize_t w, n_words = self.n_words
        for w in range(n_words):
            bits[w] = -<uint64_t>value
        bits[n_words - 1] >>= 64 * n_words - self.n_rows

    cdef void mark_item(self, int64_t item, uint64_t* bits) noexcept nogil:
        cdef Py_ssize_t column = item_column(item), bin
        cdef Py_ssize_t first = self.layout.starts[column], size = self.layout.size(column)
        # The default bin's rows are not listed: they are whatever the other bins leave.
        cdef bint has_default = item_covers(item, self.layout.defaults[column])
        self.fill(has_default, bits)
        if has_default:
            self.flip_bins(first, first + size, bits)
        if not is_set_item(item):
            self.flip_bins(first + range_low(item), first + range_high(item) + 1, bits)
            return
        for bin in range(min(size, <Py_ssize_t>SET_BITS)):
            if item_covers(item, bin):
                self.flip_bins(first + bin, first + bin + 1, bits)

    def bitsets(self, const int64_t[:, ::1] patterns):
        """The rows that each pattern matches."""
        flat = np.asarray(patterns).ravel()
        # In the order of the items, so that each is marked once.
        cdef const Py_ssize_t[::1] places = np.argsort(flat)
        cdef const int64_t[::1] items = flat[places]
        cdef Py_ssize_t i, w, n_words = self.n_words
        for i in range(items.shape[0]):
            self.layout.require_item(items[i])
        cdef uint64_t[::1] marks = np.empty(n_words, np.uint64)
        result = np.empty((patterns.shape[0], n_words), np.uint64)
        cdef uint64_t[:, ::1] bitsets = result
        cdef uint64_t* bits
        cdef int64_t work = 0
        with nogil:
            for i in range(patterns.shape[0]):
                self.fill(True, &bitsets[i, 0])
            for i in range(items.shape[0]):
                if items[i] == NO_ITEM:
                    continue
                if i == 0 or items[i] != items[i - 1]:
                    self.mark_item(items[i], &marks[0])
                bits = &bitsets[places[i] // patterns.shape[1], 0]
                for w in range(n_words):
                    bits[w] &= marks[w]
                check_signals(&work, 8 * n_words)
        return result
