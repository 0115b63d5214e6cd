# Which rows of a stream enter the sample. Nothing here depends on where batches begin.

from libc.math cimport exp2, log2


def admit_rows(
    uint64_t key,
    int64_t first_position,
    const uint16_t[::1] classes,
    const double[::1] thresholds,
    double half_life,
    const double[::1] weights,
    const double[::1] times=None,
):
    """The rows whose scores are below their class's threshold, and those scores.

    A score is a random fraction u, over the row's weight if there are any. Under a half-life
    (0 for none) it is log2(u) - position / half_life, so that newer rows win. Any `times`
    take the place of the positions there.
    """
    require_indices(classes, 0, thresholds.shape[0])
    cdef bint is_weighted = weights is not None
    require(not is_weighted or len(weights) == len(classes), "a weight a row")
    cdef bint is_timed = times is not None
    require(not is_timed or len(times) == len(classes), "a time a row")
    # Pages that are never written cost nothing, so the worst case is cheap to reserve.
    admitted = np.empty(classes.shape[0], np.int64)
    admitted_scores = np.empty(classes.shape[0])
    cdef int64_t[::1] rows = admitted
    cdef double[::1] scores = admitted_scores
    cdef Py_ssize_t row, n_admitted = 0
    cdef int64_t work = 0
    cdef double score
    with nogil:
        for row in range(classes.shape[0]):
            score = random_fraction(key, first_position + row)
            if is_weighted:
                score /= weights[row]
            if half_life > 0:
                score = log2(score) - (times[row] if is_timed else first_position + row) / half_life
            rows[n_admitted] = row
            scores[n_admitted] = score
            n_admitted += score < thresholds[classes[row]]
            check_signals(&work, 1)
    return admitted[:n_admitted], admitted_scores[:n_admitted]


def add_weights(
    double[::1] totals,
    int64_t[::1] last_seen,
    int64_t first_position,
    const uint16_t[::1] classes,
    double half_life,
    const double[::1] weights,
):
    """Add rows to each class's total, in order. It decays, and is kept as of the last row."""
    cdef bint is_weighted = weights is not None
    require(not is_weighted or len(weights) == len(classes), "a weight a row")
    require(totals.shape[0] == last_seen.shape[0], "one position a class")
    require_indices(classes, 0, totals.shape[0])
    cdef Py_ssize_t row, label
    cdef int64_t work = 0
    with nogil:
        for row in range(classes.shape[0]):
            label = classes[row]
            if half_life > 0:
                totals[label] *= exp2((last_seen[label] - first_position - row) / half_life)
                last_seen[label] = first_position + row
            totals[label] += weights[row] if is_weighted else 1
            check_signals(&work, 4)
