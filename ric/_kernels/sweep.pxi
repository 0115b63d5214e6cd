# The sweep operator (Goodnight, 1979), which solves a quadratic loss for a column more or fewer.
#
# A system is the lower triangle of a Gram matrix, with the right-hand side as its last row. Once
# a set of columns is swept in, the last row holds their weights and, for every other column, the
# residual that it would explain; the diagonal holds minus the weights' variances, and what is
# left of the other columns' hessian. So any one move is judged without a solve.

cdef enum:
    PIVOTS_AT_ONCE = 4


cdef void sweep(double[:, ::1] system, Py_ssize_t pivot, double* column) noexcept nogil:
    """Sweep a column in or, if it is in, out again. `column` is scratch."""
    cdef Py_ssize_t n = system.shape[0], i, j
    cdef double diagonal = system[pivot, pivot], factor
    cdef double* row
    for i in range(n):
        column[i] = system[max(i, pivot), min(i, pivot)]
    for i in range(n):
        factor = column[i] / diagonal
        row = &system[i, 0]
        for j in range(i + 1):
            row[j] -= factor * column[j]
    for i in range(n):
        system[max(i, pivot), min(i, pivot)] = column[i] / fabs(diagonal)
    system[pivot, pivot] = -1 / diagonal


cdef void sweep_four(
    double[:, ::1] system, Py_ssize_t first, double[:, ::1] scratch
) noexcept nogil:
    """Sweep in four neighbouring columns with one pass over the system, which is the cost."""
    cdef Py_ssize_t n = system.shape[0], i, j, k, pivot
    cdef double[PIVOTS_AT_ONCE] diagonals
    cdef double factor, fa, fb, fc, fd
    cdef double* row
    cdef double* used
    # The four columns are swept among themselves. Each is set aside as it was when its turn came.
    for k in range(PIVOTS_AT_ONCE):
        for i in range(n):
            scratch[k, i] = system[max(i, first + k), min(i, first + k)]
    for k in range(PIVOTS_AT_ONCE):
        pivot, used = first + k, &scratch[PIVOTS_AT_ONCE + k, 0]
        for i in range(n):
            used[i] = scratch[k, i]
        diagonals[k] = used[pivot]
        for j in range(PIVOTS_AT_ONCE):
            row, factor = &scratch[j, 0], used[first + j] / diagonals[k]
            if j == k:
                for i in range(n):
                    row[i] /= diagonals[k]
                row[pivot] = -1 / diagonals[k]
            else:
                for i in range(n):
                    row[i] -= factor * used[i]
                row[pivot] = factor

    cdef const double* a = &scratch[PIVOTS_AT_ONCE, 0]
    cdef const double* b = a + n
    cdef const double* c = b + n
    cdef const double* d = c + n
    for i in range(n):
        row = &system[i, 0]
        fa, fb = a[i] / diagonals[0], b[i] / diagonals[1]
        fc, fd = c[i] / diagonals[2], d[i] / diagonals[3]
        for j in range(i + 1):
            row[j] -= (fa * a[j] + fb * b[j]) + (fc * c[j] + fd * d[j])
    for k in range(PIVOTS_AT_ONCE):
        for i in range(n):
            system[max(i, first + k), min(i, first + k)] = scratch[k, i]


def sweep_in(double[:, ::1] system, Py_ssize_t n_columns):
    """Sweep in the first `n_columns` of a system."""
    require(0 <= n_columns < system.shape[0] == system.shape[1], "a square system")
    cdef double[:, ::1] scratch = np.empty((2 * PIVOTS_AT_ONCE, system.shape[0]))
    cdef Py_ssize_t n_fours = n_columns // PIVOTS_AT_ONCE, k
    cdef int64_t work = 0
    with nogil:
        for k in range(n_fours):
            sweep_four(system, PIVOTS_AT_ONCE * k, scratch)
            check_signals(&work, system.shape[0] * system.shape[0] // 4)
        for k in range(PIVOTS_AT_ONCE * n_fours, n_columns):
            sweep(system, k, &scratch[0, 0])
