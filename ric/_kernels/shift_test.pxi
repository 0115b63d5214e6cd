# The evidence that a rate, a share or a mean differs between a window and its reference.
#
# It is the deviance of one level for both against a level for each, which is a squared z-score for
# independent rows. A baseline moves what each side is expected to hold.

from libc.math cimport INFINITY, fabs, log, sqrt

cdef enum:
    BINOMIAL = 0
    POISSON = 1
    NORMAL = 2

cdef struct Stretch:
    # A segment's sums over some periods.
    double amount
    double size
    double expected  # Of the amount, by the baseline.
    double squares  # Of the values, each times its size. Only a mean needs them.
    # The sum of the squares of its rows' or groups' weights, and the sum of those weights.
    double concentration
    double weight
    double other_gap  # The other rows' amount, less what is expected of them.
    double other_size


# The C library's two are calls, since they must mind NaN.
cdef inline double larger(double first, double second) noexcept nogil:
    return first if first > second else second


cdef inline double smaller(double first, double second) noexcept nogil:
    return first if first < second else second


cdef inline Stretch stretch_between(const Stretch* first, const Stretch* last) noexcept nogil:
    """From two running sums."""
    return Stretch(
        last.amount - first.amount, last.size - first.size, last.expected - first.expected,
        last.squares - first.squares, last.concentration - first.concentration,
        last.weight - first.weight, last.other_gap - first.other_gap,
        last.other_size - first.other_size,
    )


cdef inline double gap_of(const Stretch* rows) noexcept nogil:
    return (rows.amount - rows.expected) / rows.size


cdef inline double other_gap_of(const Stretch* rows) noexcept nogil:
    return rows.other_gap / rows.other_size


cdef inline bint has_others(const Stretch* rows) noexcept nogil:
    return rows.other_size > 1e-9 * rows.size and rows.other_size > 0


cdef inline double spread_about(const Stretch* rows, double mean) noexcept nogil:
    """With a floor that rounding cannot pass."""
    cdef double square = rows.squares / rows.size
    return larger(square - mean * (2 * rows.amount / rows.size - mean), 1e-9 * square + 1e-12)


cdef inline double variance_function(int64_t family, double mean) noexcept nogil:
    if family == NORMAL:
        return 1
    return larger(mean * (1 - mean) if family == BINOMIAL else mean, 0)


cdef inline double unit_variance(int64_t family, const Stretch* rows) noexcept nogil:
    """That of the amount, for each unit of size."""
    cdef double mean = rows.amount / rows.size
    return spread_about(rows, mean) if family == NORMAL else variance_function(family, mean)


cdef inline double design_effect(const Stretch* rows) noexcept nogil:
    """How many times weights and groups multiply the variance of the amount: 1 for counts."""
    return rows.concentration / rows.weight if rows.weight > 0 else 0


cdef inline double design_unit(const Stretch* window, const Stretch* earlier) noexcept nogil:
    """The same for a difference, in which the smaller side counts the most."""
    cdef double weight = larger(window.weight + earlier.weight, 1e-300)
    cdef double apart = design_effect(window) * earlier.size + design_effect(earlier) * window.size
    return larger(
        larger((window.concentration + earlier.concentration) / weight, 1e-300),
        apart / (window.size + earlier.size),
    )


cdef inline double deviance_at(
    int64_t family, const Stretch* rows, double level, double pooled
) noexcept nogil:
    """An expected mean stays a tenth of the way from each limit to the pooled one."""
    cdef double hits = rows.amount, misses = rows.size - rows.amount, total = 0
    cdef double mean = larger(level + rows.expected / rows.size, 0.1 * pooled)
    if family == BINOMIAL:
        mean = smaller(mean, 1 - 0.1 * (1 - pooled))
        if misses > 0:
            total = misses * log(misses / (rows.size * (1 - mean)))
    else:
        total = rows.size * mean - hits
    if hits > 0:
        total += hits * log(hits / (rows.size * mean))
    return 2 * total


cdef double shift_deviance(
    int64_t family, const Stretch* window, const Stretch* earlier, bint is_panel
) noexcept nogil:
    """With the sign of the shift.

    A mean is set against each side's spread about the pooled mean, by which one outlier is a
    z-score of about 1. In a panel every period has the same rows, and one of them may suffice.
    """
    if not (window.size > 1e-12 * earlier.size and earlier.size > 1e-12 * window.size):
        return 0
    cdef double size = window.size + earlier.size, shift = gap_of(window) - gap_of(earlier)
    cdef double pooled = (window.amount + earlier.amount) / size, deviance, variance
    cdef double level = pooled - (window.expected + earlier.expected) / size
    if family == NORMAL:
        variance = unit_variance(family, earlier)
        if is_panel:
            variance = larger(variance, unit_variance(family, window))
        else:
            variance = larger(
                variance,
                (
                    spread_about(window, pooled) * earlier.size
                    + spread_about(earlier, pooled) * window.size
                ) / size,
            )
        deviance = shift * shift * window.size * earlier.size / (size * variance)
    elif variance_function(family, pooled) <= 1e-14 * pooled or pooled <= 0:
        return 0
    else:
        deviance = (
            deviance_at(family, window, level, pooled) + deviance_at(family, earlier, level, pooled)
        )
        if window.expected or earlier.expected:
            # A clipped expectation could show a gap where both sides have the same.
            variance = variance_function(family, pooled)
            deviance = smaller(
                deviance, 4 * shift * shift * window.size * earlier.size / (size * variance)
            )
    deviance = larger(deviance, 0) / design_unit(window, earlier)
    return deviance if shift > 0 else -deviance


def shift_deviances(const double[:, ::1] windows, const double[:, ::1] earlier, int64_t family):
    """For each pair of rows, which hold the first six sums of a `Stretch`."""
    require(np.shape(windows) == np.shape(earlier) and windows.shape[1] == 6, "six sums a side")
    require(BINOMIAL <= family <= NORMAL, "a family")
    result = np.empty(windows.shape[0])
    cdef double[::1] deviances = result
    cdef Stretch window, reference
    cdef Py_ssize_t at
    with nogil:
        for at in range(windows.shape[0]):
            memcpy(&window, &windows[at, 0], 6 * sizeof(double))
            memcpy(&reference, &earlier[at, 0], 6 * sizeof(double))
            deviances[at] = shift_deviance(family, &window, &reference, False)
    return result
