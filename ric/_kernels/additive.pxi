# Adding up an additive model's terms. `margins` has a row for each row and a column an output.


def add_effects(double[:, ::1] margins, const code_t[::1] codes, const double[::1] places,
                const double[:, ::1] table):
    """Add `table[places[code]]`, where a fraction lies between two of the table's rows."""
    cdef Py_ssize_t n_outputs = margins.shape[1], last_row = table.shape[0] - 1, row, k, step
    require(len(codes) == len(margins) and table.shape[1] == n_outputs, "a code for each row")
    require(len(places) > 0 and last_row >= 0, "a place and an effect")
    cdef size_t last_code = places.shape[0] - 1
    cdef double place, low
    cdef int64_t work = 0
    with nogil:
        for row in range(codes.shape[0]):
            place = places[min(<size_t>codes[row], last_code)]
            if not 0 <= place < last_row:
                place = last_row
            step = <Py_ssize_t>place
            place -= step
            if place == 0:
                for k in range(n_outputs):
                    margins[row, k] += table[step, k]
            else:
                for k in range(n_outputs):
                    low = table[step, k]
                    margins[row, k] += low + place * (table[step + 1, k] - low)
            check_signals(&work, 2 * n_outputs)


def add_matched(double[:, ::1] margins, const uint64_t[:, ::1] matches, const double[:, ::1] table):
    """Add the table's row for each bit that is set."""
    cdef Py_ssize_t n_outputs = margins.shape[1], row, w, k, bit
    require(len(matches) == len(margins) and table.shape[1] == n_outputs, "bits for each row")
    cdef uint64_t word
    cdef int64_t work = 0
    with nogil:
        for row in range(matches.shape[0]):
            for w in range(matches.shape[1]):
                word = matches[row, w]
                while word:
                    bit = 64 * w + lowest_bit(word)
                    word &= word - 1
                    if bit < table.shape[0]:
                        for k in range(n_outputs):
                            margins[row, k] += table[bit, k]
            check_signals(&work, 16 * n_outputs * matches.shape[1])
