# Likelihood ratios of "these rows are higher than the rest", from histograms of their levels.
#
# A part of the rows is fitted by tilting a distribution: each level's chance is multiplied by
# exp(tilt * value). The ratio L then obeys Chernoff's bound, P(L > t) <= exp(-t), however skewed
# the distribution is (Kulldorff, 1997, for rates; Efron, 1981, for tilting a sample's own).

from libc.math cimport exp, log

cdef enum:
    MOST_TILT_STEPS = 60

cdef struct Tilt:
    double tilt
    double log_likelihood
    double slope
    double variance  # The second derivative, negated.

cdef struct Family:
    # With `reference` weights, levels have these values. Without, there are two levels for each
    # of these chances, a miss and then a hit.
    const double* values
    const double* reference
    Py_ssize_t n


cdef Tilt tilted(const Family* family, const double* part, double tilt) noexcept nogil:
    cdef double total = 0, observed = 0, norm = 0, first = 0, second = 0, whole = 0, x, weight
    cdef double rise = exp(tilt), top = family.values[family.n - 1 if tilt > 0 else 0]
    cdef Tilt fit = Tilt(tilt, 0, 0, 0)
    cdef Py_ssize_t k
    if family.reference == NULL:
        for k in range(family.n):
            weight = part[2 * k] + part[2 * k + 1]
            if weight > 0:
                norm = 1 - family.values[k] + family.values[k] * rise
                x = family.values[k] * rise / norm
                fit.log_likelihood += tilt * part[2 * k + 1] - weight * log(norm)
                fit.slope += part[2 * k + 1] - weight * x
                fit.variance += weight * x * (1 - x)
        return fit
    for k in range(family.n):
        if family.reference[k] > 0:
            # Measured from the end that the tilt favours, so that nothing overflows.
            x = family.values[k] - top
            weight = family.reference[k] * (exp(tilt * x) if tilt else 1)
            total, observed = total + part[k], observed + part[k] * x
            whole, norm = whole + family.reference[k], norm + weight
            first, second = first + weight * x, second + weight * x * x
    fit.log_likelihood = tilt * observed - total * log(norm / whole)
    fit.slope = observed - total * first / norm
    fit.variance = total * (second / norm - (first / norm) * (first / norm))
    return fit


cdef Tilt best_tilt(const Family* family, const double* part) noexcept nogil:
    """Newton's method, with steps that are bounded, and halved until they help."""
    cdef Tilt fit = tilted(family, part, 0), moved
    cdef double step, longest = 2
    for _ in range(MOST_TILT_STEPS):
        if not fit.variance > 0 or fit.slope * fit.slope < 1e-5 * fit.variance:
            break
        step = max(-longest, min(longest, fit.slope / fit.variance))
        moved = tilted(family, part, fit.tilt + step)
        if INFINITY > moved.log_likelihood > fit.log_likelihood:
            fit, longest = moved, 2 * max(longest / 2, fabs(step))
        else:
            longest = fabs(step) / 2
    return fit


cdef double spread_about_mean(const Family* family, const double* part) noexcept nogil:
    cdef double total = 0, first = 0, second = 0
    cdef Py_ssize_t k
    for k in range(family.n):
        total += part[k]
        first += part[k] * family.values[k]
        second += part[k] * family.values[k] * family.values[k]
    return second - first * first / total


def contrasts(const double[:, ::1] parts, const double[:, ::1] wholes, const double[::1] values,
              bint are_chances, bint minds_spread=True):
    """The log likelihood ratio of each part against the rest of its whole; 0 if it is not higher.

    `values` are rising. A part that is more spread than its tilt explains is discounted, if asked.
    """
    cdef Py_ssize_t n_levels = parts.shape[1], i, k
    require(n_levels == wholes.shape[1] == len(values) * (1 + are_chances) > 0, "a value a level")
    require(parts.shape[0] == wholes.shape[0], "a whole for each part")
    result = np.zeros(parts.shape[0])
    cdef double[::1] ratios = result, rest = np.empty(n_levels)
    cdef Family family = Family(&values[0], NULL, values.shape[0])
    cdef Tilt inside, outside
    cdef double n_inside, n_outside, spread
    cdef int64_t work = 0
    with nogil:
        for i in range(parts.shape[0]):
            n_inside = n_outside = 0
            for k in range(n_levels):
                rest[k] = max(wholes[i, k] - parts[i, k], 0)
                n_inside, n_outside = n_inside + parts[i, k], n_outside + rest[k]
            if n_inside == 0 or n_outside <= 1e-12 * n_inside:
                continue
            if not are_chances:
                family.reference = &wholes[i, 0]
            inside, outside = best_tilt(&family, &parts[i, 0]), best_tilt(&family, &rest[0])
            if inside.tilt > outside.tilt:
                ratios[i] = inside.log_likelihood + outside.log_likelihood
                if are_chances:
                    ratios[i] -= best_tilt(&family, &wholes[i, 0]).log_likelihood
                elif minds_spread:
                    spread = spread_about_mean(&family, &parts[i, 0])
                    if spread > inside.variance > 0:
                        ratios[i] *= inside.variance / spread
            check_signals(&work, 256 * n_levels)
    return result.clip(min=0)


def best_odds_factor(const double[::1] part, const double[::1] chances):
    """What the odds of these chances must be multiplied by, to fit a histogram."""
    require(len(part) == 2 * len(chances) > 0, "two levels a chance")
    cdef Family family = Family(&chances[0], NULL, chances.shape[0])
    return exp(best_tilt(&family, &part[0]).tilt)
