# Rows that fade by their time. `_reservoir/timeline.py` says why some wait.


def advance_clock(const double[::1] times, double clock, double step, Py_ssize_t n_for_leap):
    """Take rows in turn. The clock moves on to a waiting time within `step` of it, or to the
    earliest of `n_for_leap` that wait.

    Returns the rows that it reached, in that order; those that wait; and the clock after each row.
    """
    require(1 <= n_for_leap <= 1024, "a few rows for a leap")
    cdef Py_ssize_t n_rows = times.shape[0], n_counted = 0, n_waiting = 0, row, place, first
    outputs = np.empty(n_rows, np.int64), np.empty(n_for_leap, np.int64), np.empty(n_rows)
    cdef int64_t[::1] counted = outputs[0], waiting = outputs[1]
    cdef double[::1] clocks = outputs[2]
    cdef int64_t work = 0
    with nogil:
        for row in range(n_rows):
            waiting[n_waiting] = row
            n_waiting += 1
            while n_waiting:
                first = 0
                for place in range(1, n_waiting):
                    if times[waiting[place]] < times[waiting[first]]:
                        first = place
                if n_waiting < n_for_leap and times[waiting[first]] > clock + step:
                    break
                clock = max(clock, times[waiting[first]])
                counted[n_counted] = waiting[first]
                n_counted += 1
                n_waiting -= 1
                for place in range(first, n_waiting):
                    waiting[place] = waiting[place + 1]
            clocks[row] = clock
            check_signals(&work, 1 + n_waiting)
    return outputs[0][:n_counted], outputs[1][:n_waiting], outputs[2]


def add_timed(
    double[:, ::1] sums, const uint16_t[::1] classes, const double[:, :] terms,
    const double[::1] times, double half_life,
):
    """Add rows to a class's sums, which are as of the time that follows them."""
    cdef Py_ssize_t n_terms = terms.shape[1], row, k
    require(sums.shape[1] == n_terms + 1 > 1, "a sum for each term, and a time")
    require(terms.shape[0] == times.shape[0] == classes.shape[0], "terms and a time for each row")
    require(half_life > 0, "a half-life")
    require_indices(classes, 0, sums.shape[0])
    cdef double* total
    cdef double old_share, new_share
    cdef int64_t work = 0
    with nogil:
        for row in range(classes.shape[0]):
            total, old_share, new_share = &sums[classes[row], 0], 1, 1
            if total[0] == 0:
                total[n_terms] = times[row]
            elif times[row] > total[n_terms]:
                old_share = exp2((total[n_terms] - times[row]) / half_life)
                total[n_terms] = times[row]
            else:
                new_share = exp2((times[row] - total[n_terms]) / half_life)
            for k in range(n_terms):
                total[k] = total[k] * old_share + terms[row, k] * new_share
            check_signals(&work, 4)
