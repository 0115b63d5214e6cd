# Summing some rows by segment: all rows, then each item, then each pair of items in two columns.
#
# `_changes/segments.py` has the same order. A row either counts once toward its class, or adds a
# number to each channel.

cdef enum:
    TALLY_RUN = 2048  # Rows at a time, so that their slots stay in the first cache.


cdef struct TalliedColumn:
    const uint16_t* codes
    const uint16_t* slots  # Each code's place among the paired items; `n_paired` if it has none.
    Py_ssize_t n_codes
    Py_ssize_t n_paired
    Py_ssize_t first  # The segment of its first code.


cdef inline Py_ssize_t code_at(const TalliedColumn* column, Py_ssize_t row) noexcept nogil:
    """A code past the last is that of a value which is not listed, and those share code 0."""
    return column.codes[row] if column.codes[row] < column.n_codes else 0


cdef void count_pairs(
    const uint16_t* slots, const uint16_t* keys, const Py_ssize_t* widths, Py_ssize_t n_others,
    uint32_t** tables, Py_ssize_t n_rows,
) noexcept nogil:
    """One column against others, three at a time, since a run of one cell waits on its store."""
    cdef Py_ssize_t other = 0, row, slot, wide_0, wide_1, wide_2
    cdef uint32_t* table_0
    cdef uint32_t* table_1
    cdef uint32_t* table_2
    while other + 3 <= n_others:
        table_0, table_1, table_2 = tables[other], tables[other + 1], tables[other + 2]
        wide_0, wide_1, wide_2 = widths[other], widths[other + 1], widths[other + 2]
        for row in range(n_rows):
            slot = slots[row]
            table_0[slot * wide_0 + keys[row]] += 1
            table_1[slot * wide_1 + keys[TALLY_RUN + row]] += 1
            table_2[slot * wide_2 + keys[2 * TALLY_RUN + row]] += 1
        other, keys = other + 3, keys + 3 * TALLY_RUN
    while other < n_others:
        table_0, wide_0 = tables[other], widths[other]
        for row in range(n_rows):
            table_0[slots[row] * wide_0 + keys[row]] += 1
        other, keys = other + 1, keys + TALLY_RUN


cdef inline void add_counts(
    double* tallies, Py_ssize_t n_segments, const uint32_t* counts, Py_ssize_t n_classes
) noexcept nogil:
    """Channel 0 has all rows, and channel c those of class c. Class 0 has no channel."""
    cdef Py_ssize_t label
    tallies[0] += counts[0]
    for label in range(1, n_classes):
        tallies[0] += counts[label]
        tallies[label * n_segments] += counts[label]


cdef int count_segments(
    const TalliedColumn* columns, Py_ssize_t n_columns, const uint16_t* classes,
    Py_ssize_t n_classes, Py_ssize_t n_rows, double* tallies, Py_ssize_t n_segments,
    Py_ssize_t first_pair,
) except -1 nogil:
    """The paired columns come first."""
    cdef Py_ssize_t n_paired = 0, n_cells = first_pair * n_classes, at, other, row, i, j, table
    cdef Py_ssize_t start = 0, n_run, code, segment = first_pair
    cdef int64_t work = 0
    while n_paired < n_columns and columns[n_paired].n_paired:
        for other in range(n_paired):
            n_cells += (columns[other].n_paired + 1) * (columns[n_paired].n_paired + 1) * n_classes
        n_paired += 1
    cdef uint32_t* counts = NULL
    cdef uint16_t* slots = NULL
    cdef uint32_t** tables = NULL
    cdef Py_ssize_t* widths = NULL
    cdef uint16_t* keys
    cdef uint32_t* single
    cdef TalliedColumn column
    try:
        counts = <uint32_t*>allocate(n_cells, sizeof(uint32_t))
        slots = <uint16_t*>allocate((2 * n_paired + 1) * TALLY_RUN, sizeof(uint16_t))
        tables = <uint32_t**>allocate(n_paired * n_paired + 1, sizeof(uint32_t*))
        widths = <Py_ssize_t*>allocate(n_paired + 1, sizeof(Py_ssize_t))
        keys, table = slots + n_paired * TALLY_RUN, first_pair * n_classes
        for at in range(n_paired):
            widths[at] = (columns[at].n_paired + 1) * n_classes
            for other in range(at):
                tables[at * n_paired + other] = counts + table
                table += (columns[at].n_paired + 1) * widths[other]
        while start < n_rows:
            n_run = min(n_rows - start, TALLY_RUN)
            for at in range(n_columns):
                column = columns[at]
                single, column.codes = counts + column.first * n_classes, column.codes + start
                if at >= n_paired:
                    for row in range(n_run):
                        single[code_at(&column, row) * n_classes + classes[row]] += 1
                    continue
                for row in range(n_run):
                    code = code_at(&column, row)
                    single[code * n_classes + classes[row]] += 1
                    slots[at * TALLY_RUN + row] = column.slots[code]
                    keys[at * TALLY_RUN + row] = column.slots[code] * n_classes + classes[row]
                count_pairs(slots + at * TALLY_RUN, keys, widths, at, tables + at * n_paired, n_run)
            for row in range(n_run):
                counts[classes[row]] += 1
            start, classes = start + n_run, classes + n_run
            check_signals(&work, n_run * (n_columns + n_paired * n_paired))
        for at in range(first_pair):
            add_counts(tallies + at, n_segments, counts + at * n_classes, n_classes)
        for at in range(n_paired):
            for other in range(at):
                for i in range(columns[at].n_paired):
                    single = tables[at * n_paired + other] + i * widths[other]
                    for j in range(columns[other].n_paired):
                        add_counts(tallies + segment, n_segments, single + j * n_classes, n_classes)
                        segment += 1
    finally:
        release(counts)
        release(slots)
        release(tables)
        release(widths)
    return 0


cdef struct RowNumbers:
    const double* numbers  # A row after a row.
    Py_ssize_t n_channels
    Py_ssize_t n_plain  # The later channels get the square of each group's sum.
    const int64_t* groups  # A group's rows are adjacent.
    double* open_sums  # For each segment and later channel, the sum of its latest group.
    int64_t* open_groups  # For each segment, that group plus one.
    double* sums  # A segment after a segment.


cdef inline void add_numbers(
    const RowNumbers* rows, Py_ssize_t row, Py_ssize_t segment
) noexcept nogil:
    cdef const double* numbers = rows.numbers + row * rows.n_channels
    cdef double* sums = rows.sums + segment * rows.n_channels
    cdef double* open_sums
    cdef Py_ssize_t channel
    for channel in range(rows.n_plain):
        sums[channel] += numbers[channel]
    if rows.n_plain == rows.n_channels:
        return
    open_sums = rows.open_sums + segment * rows.n_channels
    for channel in range(rows.n_plain, rows.n_channels):
        if rows.open_groups[segment] != rows.groups[row] + 1:
            open_sums[channel] = 0
        sums[channel] += numbers[channel] * (2 * open_sums[channel] + numbers[channel])
        open_sums[channel] += numbers[channel]
    rows.open_groups[segment] = rows.groups[row] + 1


cdef int sum_segments(
    const TalliedColumn* columns, Py_ssize_t n_columns, const RowNumbers* rows, Py_ssize_t n_rows,
    Py_ssize_t first_pair,
) except -1 nogil:
    cdef Py_ssize_t at, other, row, slot, other_slot, table = first_pair
    cdef TalliedColumn column, partner
    cdef int64_t work = 0
    for row in range(n_rows):
        add_numbers(rows, row, 0)
    for at in range(n_columns):
        column = columns[at]
        for row in range(n_rows):
            add_numbers(rows, row, column.first + code_at(&column, row))
        for other in range(at if column.n_paired else 0):
            partner = columns[other]
            for row in range(n_rows):
                slot = column.slots[code_at(&column, row)]
                other_slot = partner.slots[code_at(&partner, row)]
                if slot < column.n_paired and other_slot < partner.n_paired:
                    add_numbers(rows, row, table + slot * partner.n_paired + other_slot)
            table += column.n_paired * partner.n_paired
            check_signals(&work, 4 * n_rows)
        check_signals(&work, 4 * n_rows)
    return 0


cdef Py_ssize_t view_columns(
    TalliedColumn* columns, const uint16_t[:, :] codes, const int64_t[::1] firsts,
    const uint16_t[::1] slots, const int64_t[::1] n_paired,
) except -1:
    """Returns the number of segments."""
    cdef Py_ssize_t at, code, n_columns = codes.shape[0], n_earlier = 0
    require(firsts.shape[0] == n_columns + 1 and n_paired.shape[0] == n_columns, "a size a column")
    require(firsts[0] == 1 and firsts[n_columns] == slots.shape[0], "a slot for each item")
    require(n_columns == 0 or codes.shape[1] < 2 or codes.strides[1] == 2, "adjacent codes")
    require(slots.shape[0] < 1 << 24, "few enough items for their pairs to be numbered")
    cdef Py_ssize_t n_segments = slots.shape[0]
    for at in range(n_columns):
        require(firsts[at] < firsts[at + 1] <= slots.shape[0], "a code in each column")
        # A slot and one of at most 64 classes must fit in 16 bits together.
        require(0 <= n_paired[at] < 1 << 10, "fewer than 1,024 paired items in a column")
        require(n_paired[at] <= firsts[at + 1] - firsts[at], "no more paired items than codes")
        require(at == 0 or n_paired[at] == 0 or n_paired[at - 1] > 0, "paired columns first")
        for code in range(firsts[at], firsts[at + 1]):
            if slots[code] > n_paired[at]:
                require(False, "slots in range")
        if codes.shape[1]:
            columns[at].codes = &codes[at, 0]
        columns[at].slots, columns[at].first = &slots[firsts[at]], firsts[at]
        columns[at].n_codes, columns[at].n_paired = firsts[at + 1] - firsts[at], n_paired[at]
        n_segments += n_earlier * n_paired[at]
        n_earlier += n_paired[at]
    return n_segments


def count_by_segment(
    const uint16_t[:, :] codes, const int64_t[::1] firsts, const uint16_t[::1] slots,
    const int64_t[::1] n_paired, const uint16_t[::1] classes, Py_ssize_t n_classes,
):
    """A row for all rows and one for each class but class 0, with a count for each segment.

    `codes` has a row for each column. That column's items are the segments from `firsts[column]`
    on, and `slots` has each item's place among the column's `n_paired` paired items.
    """
    cdef Py_ssize_t n_columns = codes.shape[0], n_rows = codes.shape[1], n_segments
    require(classes.shape[0] == n_rows < 1LL << 32 and 0 < n_classes <= 64, "a class for each row")
    require_indices(classes, 0, n_classes)
    cdef double[:, ::1] tallies
    cdef TalliedColumn* columns = <TalliedColumn*>allocate(n_columns + 1, sizeof(TalliedColumn))
    try:
        n_segments = view_columns(columns, codes, firsts, slots, n_paired)
        tallies = result = np.zeros((n_classes, n_segments))
        if n_rows:
            with nogil:
                count_segments(
                    columns, n_columns, &classes[0], n_classes, n_rows, &tallies[0, 0], n_segments,
                    slots.shape[0],
                )
    finally:
        release(columns)
    return result


def sum_by_segment(
    const uint16_t[:, :] codes, const int64_t[::1] firsts, const uint16_t[::1] slots,
    const int64_t[::1] n_paired, const double[:, ::1] numbers, const int64_t[::1] groups,
    Py_ssize_t n_squared,
):
    """The same for each column of `numbers`.

    The last `n_squared` are summed by group first, and the squares of those sums are added up. The
    rows of a group must be adjacent.
    """
    cdef Py_ssize_t n_columns = codes.shape[0], n_rows = codes.shape[1], n_segments
    cdef RowNumbers rows = RowNumbers(NULL, numbers.shape[1], 0, NULL, NULL, NULL, NULL)
    require(numbers.shape[0] == n_rows and rows.n_channels > 0, "numbers for each row")
    require(0 <= n_squared <= rows.n_channels, "channels to square")
    require(n_squared == 0 or (groups is not None and len(groups) == n_rows), "a group a row")
    if n_squared:
        require_indices(groups, 0, 1LL << 62)
    cdef double[:, ::1] sums
    cdef TalliedColumn* columns = <TalliedColumn*>allocate(n_columns + 1, sizeof(TalliedColumn))
    try:
        n_segments = view_columns(columns, codes, firsts, slots, n_paired)
        sums = result = np.zeros((n_segments, rows.n_channels))
        if n_rows:
            rows.numbers, rows.sums = &numbers[0, 0], &sums[0, 0]
            rows.n_plain = rows.n_channels - n_squared
            if n_squared:
                rows.groups = &groups[0]
                rows.open_sums = <double*>allocate(n_segments * rows.n_channels, sizeof(double))
                rows.open_groups = <int64_t*>allocate(n_segments, sizeof(int64_t))
            with nogil:
                sum_segments(columns, n_columns, &rows, n_rows, slots.shape[0])
    finally:
        release(columns)
        release(rows.open_sums)
        release(rows.open_groups)
    return result.T
