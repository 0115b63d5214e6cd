# Chains of two rows, whose intersections are where a search starts.

cdef enum:
    # Columns of a chain's head that are tried before it is given up.
    COLUMNS_TRIED = 32


cdef Py_ssize_t bin_of_row(BinIndex index, Py_ssize_t row, Py_ssize_t column) noexcept nogil:
    cdef Py_ssize_t first = index.layout.starts[column], last = index.layout.starts[column + 1] - 1
    cdef const int32_t* bins = first_of(index.row_bins)
    cdef Py_ssize_t at = seek_within(
        bins, index.row_starts[row], index.row_starts[row + 1], first, last
    )
    return index.layout.defaults[column] if at < 0 else bins[at] - first


cdef int64_t shared_item(
    BinIndex index, Py_ssize_t head, Py_ssize_t other, Py_ssize_t column
) noexcept nogil:
    """The value that two rows share or, if it is ordered, the shorter side that holds both."""
    cdef Py_ssize_t a = bin_of_row(index, head, column), b = bin_of_row(index, other, column)
    cdef Py_ssize_t low = min(a, b), high = max(a, b), last = index.layout.n_ordered[column] - 1
    if high > last:
        if low == high and low >= index.layout.first_items[column]:
            return range_item(column, low, high)
        return NO_ITEM
    if high - low == last:
        return NO_ITEM
    return range_item(column, 0, high) if low + high < last else range_item(column, low, last)


def intersect_rows(BinIndex index not None, const int64_t[:, ::1] pairs, Py_ssize_t order,
                   uint64_t key):
    """For each pair of rows, a random pattern of at most `order` items that both match."""
    require(pairs.shape[1] == 2 and order > 0, "pairs of rows and room for an item")
    require_indices(pairs, 0, index.n_rows)
    cdef BinLayout layout = index.layout
    cdef const int64_t[::1] column_of = np.repeat(
        np.arange(layout.n_columns, dtype=np.int64), np.diff(layout.starts)
    )
    result = np.full((pairs.shape[0], order), NO_ITEM, np.int64)
    cdef int64_t[:, ::1] patterns = result
    cdef Py_ssize_t i, k, draw, column, n_items, head, n_listed
    cdef int64_t work = 0
    with nogil:
        for i in range(pairs.shape[0]):
            head, n_items = pairs[i, 0], 0
            n_listed = index.row_starts[head + 1] - index.row_starts[head]
            for draw in range(i * COLUMNS_TRIED, (i + 1) * COLUMNS_TRIED):
                column = random_row(key, 2 * draw, layout.n_columns)
                if layout.defaults[column] < layout.first_items[column] and n_listed:
                    # In a sparse row nearly every column is empty, so take one that is not.
                    k = index.row_starts[head] + random_row(key, 2 * draw + 1, n_listed)
                    column = column_of[index.row_bins[k]]
                for k in range(n_items):
                    if item_column(patterns[i, k]) == column:
                        break
                else:
                    patterns[i, n_items] = shared_item(index, head, pairs[i, 1], column)
                    n_items += patterns[i, n_items] != NO_ITEM
                    if n_items == order:
                        break
            check_signals(&work, 4 * COLUMNS_TRIED)
    return result
