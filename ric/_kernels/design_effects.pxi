# The evidence that is left once the true variance of a gap stands in for the assumed one.
#
# A side's level is E / H, its summed residuals over its summed hessians. A likelihood ratio assumes
# that this has the variance 1 / H, and the design effect is the true variance over that.

from libc.math cimport log1p

cdef struct Side:
    double scale  # 1 / H
    double mean  # E / H
    double expected  # The level's variance, if rows were independent and as noisy as usual.
    double between_rows  # The same from the rows' own spread.
    double n_rows  # Kish's effective number.


cdef Side side_of(const double* sums, const double* moments, Py_ssize_t n_levels) noexcept nogil:
    """`sums` has each level's weight, then each one's squares, and last the variance."""
    cdef double residuals = 0, hessians = 0, weights = 0, squares = 0, spread = 0, error
    cdef Py_ssize_t k
    for k in range(n_levels):
        residuals += sums[k] * moments[2 * k]
        hessians += sums[k] * moments[2 * k + 1]
        weights, squares = weights + sums[k], squares + sums[n_levels + k]
    cdef double scale = 1 / hessians, mean = residuals * scale
    for k in range(n_levels):
        error = moments[2 * k] - mean * moments[2 * k + 1]
        spread += sums[n_levels + k] * error * error
    return Side(
        scale, mean, sums[2 * n_levels] * scale * scale, spread * scale * scale,
        weights * weights / squares,
    )


cdef double spread_between_groups(
    const double* gram, double a, double b, double c, double d
) noexcept nogil:
    cdef double[4] combination = [a, b, c, d]
    cdef double total = 0
    cdef Py_ssize_t j, k
    for j in range(4):
        for k in range(4):
            total += combination[j] * gram[4 * j + k] * combination[k]
    return max(total, 0)


cdef double doubt_of(double crowding, double n_rows) noexcept nogil:
    """A side's term in Welch's degrees of freedom. Its effective groups are 1 / `crowding`.

    Only the share of the variance that groups could add is in doubt, so lone rows bring none.
    """
    cdef double share = min(max(1 - 1 / (crowding * n_rows), 1e-4), 1)
    return crowding * crowding * share * share / max(1 / crowding - 1, 0)


cdef double in_groups(
    double ratio, Side inside, Side outside, const double* gram, double correlation,
    double covariance, bint is_mixture,
) noexcept nogil:
    cdef double a = inside.scale, b = outside.scale, expected = inside.expected + outside.expected
    cdef double between_rows = inside.between_rows + outside.between_rows
    cdef double observed = spread_between_groups(gram, a, -a * inside.mean, -b, b * outside.mean)
    if not is_mixture:  # The ratio has allowed for the spread of the rows themselves.
        observed = observed / between_rows * expected if between_rows > 1e-9 * expected else 0
    expected = (1 - correlation) * expected + covariance * spread_between_groups(gram, 0, a, 0, -b)
    ratio *= (a + b) / max(expected, observed)
    cdef double ours = gram[5] * a * a, theirs = gram[15] * b * b
    cdef double doubt = doubt_of(ours, inside.n_rows) + doubt_of(theirs, outside.n_rows)
    cdef double freedom = (ours + theirs) * (ours + theirs) / doubt
    # What z^2 / 2 becomes when its variance is only estimated, as in Student's test.
    return freedom / 2 * log1p(2 * ratio / freedom)


def discount_ratios(
    const double[::1] ratios, const double[:, ::1] parts, const double[:, ::1] wholes,
    const double[:, ::1] moments, double dispersion, bint is_mixture,
    const double[:, :, ::1] grams=None, double correlation=0, double covariance=0,
):
    """Log likelihood ratios of parts against their rests, over their design effects.

    `moments` are each level's residual and hessian. `grams` are those of the groups' sums of both.
    There is one whole, or one for each part.
    """
    cdef Py_ssize_t n_levels = moments.shape[0], n_parts = ratios.shape[0], i, k
    cdef bint has_groups = grams is not None
    require(n_levels > 0 and moments.shape[1] == 2, "two moments a level")
    require(parts.shape[1] == wholes.shape[1] == 2 * n_levels + 1, "two sums a level, and one more")
    require(parts.shape[0] == n_parts and wholes.shape[0] in (1, n_parts), "sums for each part")
    if has_groups:
        require(grams.shape[0] == n_parts, "a Gram matrix for each part")
        require(grams.shape[1] == grams.shape[2] == 4, "two terms a side")
    result = np.zeros(n_parts)
    cdef double[::1] evidence = result, rest = np.empty(parts.shape[1])
    cdef Side inside, outside
    cdef double ratio, assumed, gap
    cdef int64_t work = 0
    with nogil:
        for i in range(n_parts):
            if not ratios[i] > 0:
                continue
            for k in range(parts.shape[1]):
                rest[k] = max(wholes[i % wholes.shape[0], k] - parts[i, k], 0)
            inside = side_of(&parts[i, 0], &moments[0, 0], n_levels)
            outside = side_of(&rest[0], &moments[0, 0], n_levels)
            ratio, assumed = ratios[i], inside.scale + outside.scale
            gap = inside.mean - outside.mean
            if is_mixture:
                # Where the mixture ends, its tilts see a rarity that no row's distribution has.
                ratio = min(ratio, gap * gap / assumed / 2 / dispersion)
            if has_groups:
                ratio = in_groups(
                    ratio, inside, outside, &grams[i, 0, 0], correlation, covariance, is_mixture
                )
            else:
                ratio *= assumed / max(
                    inside.expected + outside.expected,
                    (inside.between_rows + outside.between_rows) / dispersion,
                )
            evidence[i] = ratio if 0 < ratio < INFINITY else 0
            check_signals(&work, 8 * n_levels)
    return result
