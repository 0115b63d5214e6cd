# The sweep operator (Goodnight, 1979), which solves a quadratic loss for a column more or fewer.
#
# A system is the lower triangle of a Gram matrix, with the right-hand side as its last row. Once
# a set of columns is swept in, the last row holds their weights and, for every other column, the
# residual that it would explain; the diagonal holds minus the weights' variances, and what is
# left of the other columns' hessian. So any one move is judged without a solve.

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
