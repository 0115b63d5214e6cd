# The items that the search handles, each packed into one integer, and the bins that they cover.
#
# An item is its column, then a flag, then either a range of the column's bins or, if the flag is
# set, a bit for each of the first SET_BITS bins. A pattern is a row of items, padded with NO_ITEM.

cdef enum:
    NO_ITEM = -1
    BOUND_BITS = 23
    SET_BITS = 46
    MAX_SET_SIZE = 6
    COLUMN_SHIFT = 47
    MAX_BINNED_COLUMNS = 1 << 16


cdef inline int64_t range_item(int64_t column, int64_t low, int64_t high) noexcept nogil:
    return (column << COLUMN_SHIFT) | (low << BOUND_BITS) | high


cdef inline int64_t set_item(int64_t column, int64_t members) noexcept nogil:
    return (column << COLUMN_SHIFT) | ((<int64_t>1) << SET_BITS) | members


cdef inline Py_ssize_t item_column(int64_t item) noexcept nogil:
    return item >> COLUMN_SHIFT


cdef inline bint is_set_item(int64_t item) noexcept nogil:
    return (item >> SET_BITS) & 1


cdef inline Py_ssize_t range_low(int64_t item) noexcept nogil:
    return (item >> BOUND_BITS) & ((1 << BOUND_BITS) - 1)


cdef inline Py_ssize_t range_high(int64_t item) noexcept nogil:
    return item & ((1 << BOUND_BITS) - 1)


cdef inline bint item_covers(int64_t item, Py_ssize_t bin) noexcept nogil:
    if is_set_item(item):
        return bin < <Py_ssize_t>SET_BITS and ((item >> bin) & 1) != 0
    return range_low(item) <= bin <= range_high(item)


def unpack_item(int64_t item):
    """An item's column, and the bins of that column that it covers."""
    if is_set_item(item):
        return item_column(item), [bin for bin in range(SET_BITS) if item_covers(item, bin)]
    return item_column(item), list(range(range_low(item), range_high(item) + 1))


@cython.final
cdef class BinLayout:
    """How the bins of all columns are numbered, and what their items cost.

    Column c has bins `starts[c]:starts[c + 1]`. Counted from its start, the first `n_ordered[c]`
    are ordered, `defaults[c]` is the one that rows do not list, and only `first_items[c]` onward
    may appear in an item. An item costs `item_costs[c]`, plus `detail_costs[c]` for a second
    bound or for each further value, or less that for a range with no bound: "is present".
    """

    cdef const int32_t[::1] starts, n_ordered, defaults, first_items
    cdef const double[::1] item_costs, detail_costs
    cdef readonly Py_ssize_t n_columns, n_bins

    def __cinit__(self, starts, n_ordered, defaults, first_items, item_costs, detail_costs):
        # Copies, so that what was checked cannot change.
        self.starts = np.array(starts, np.int32)
        self.n_ordered = np.array(n_ordered, np.int32)
        self.defaults = np.array(defaults, np.int32)
        self.first_items = np.array(first_items, np.int32)
        self.item_costs = np.array(item_costs, np.float64)
        self.detail_costs = np.array(detail_costs, np.float64)
        sizes = np.diff(self.starts)
        self.n_columns = len(sizes)
        require(0 < self.n_columns <= MAX_BINNED_COLUMNS and self.starts[0] == 0, "some columns")
        require_offsets(self.starts, self.starts[self.n_columns] + <Py_ssize_t>1)
        require_indices(sizes, 1, 1 << BOUND_BITS)
        self.n_bins = self.starts[self.n_columns]
        for values in (n_ordered, defaults, first_items, item_costs, detail_costs):
            require(len(values) == self.n_columns, "a value per column")
        for bins, stops in [
            (self.n_ordered, sizes + 1), (self.defaults, sizes), (self.first_items, sizes)
        ]:
            require(((np.asarray(bins) >= 0) & (bins < stops)).all(), "bins in range")

    cdef inline Py_ssize_t size(self, Py_ssize_t column) noexcept nogil:
        return self.starts[column + 1] - self.starts[column]

    cdef int require_item(self, int64_t item) except -1:
        if item == NO_ITEM:
            return 0
        require(0 <= item_column(item) < self.n_columns, "items on known columns")
        return require(
            is_set_item(item)
            or range_low(item) <= range_high(item) < self.size(item_column(item)),
            "ranges of known bins",
        )

    cdef double item_cost(self, int64_t item) noexcept nogil:
        if item == NO_ITEM:
            return 0
        cdef Py_ssize_t column = item_column(item), n_details
        if is_set_item(item):
            n_details = popcount64(item & (((<int64_t>1) << SET_BITS) - 1)) - 1
        else:
            n_details = 0
            if range_high(item) < self.n_ordered[column]:
                n_details = (range_low(item) > 0) + (range_high(item) + 1 < self.n_ordered[column])
                n_details -= 1
        return self.item_costs[column] + n_details * self.detail_costs[column]

    def item_of(self, Py_ssize_t column, list bins not None):
        """The item that covers these sorted bins of a column; NO_ITEM if no item can."""
        require(0 <= column < self.n_columns, "a known column")
        if not bins:
            return NO_ITEM
        cdef Py_ssize_t low = bins[0], high = bins[len(bins) - 1], bin
        cdef int64_t members = 0
        require(self.first_items[column] <= low <= high < self.size(column), "bins in range")
        if low == high or (high < self.n_ordered[column] and len(bins) == high - low + 1):
            return range_item(column, low, high)
        if self.n_ordered[column] or len(bins) > MAX_SET_SIZE or high >= SET_BITS:
            return NO_ITEM
        for bin in bins:
            require(low <= bin <= high, "sorted bins")
            members |= (<int64_t>1) << bin
        return set_item(column, members)

    def costs(self, const int64_t[:, ::1] patterns):
        """The summed cost of each pattern's items."""
        cdef Py_ssize_t i, k
        result = np.zeros(patterns.shape[0])
        cdef double[::1] costs = result
        for i in range(patterns.shape[0]):
            for k in range(patterns.shape[1]):
                self.require_item(patterns[i, k])
                costs[i] += self.item_cost(patterns[i, k])
        return result
