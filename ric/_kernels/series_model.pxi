# What is usual for one segment's series: a quasi-likelihood model of its earlier periods.
#
# It has a slope on the other rows' level, an effect for each phase of a cycle, and an
# overdispersion for each length of window, which is estimated by overlapping batch means.

cdef enum:
    N_SCALES = 9  # Windows of 1, 2, 4 and up to 256 periods.
    LENIENT_WINDOW = 16
    TRIMMED_PER = 12  # A change must last without its strongest period, and one more in so many.

# A prior overdispersion counts as so many batches.
cdef double PRIOR_BATCHES = 6
# A batch counts as at most so many times the usual, so that one past incident blinds nobody.
cdef double MOST_SQUARE = 8
# The slope's prior is the same move on the link's scale, give or take this share of it.
cdef double SLOPE_DOUBT = 0.5
# One period that lacks its rows is no proof, however much they usually vary.
cdef double MOST_TAIL_FACTOR = 3

cdef struct Series:
    int64_t family
    double leniency  # The limit by chance over that for the usual variation, which is lower.
    Py_ssize_t n_periods
    Py_ssize_t since  # Its level was last set anew here.
    Py_ssize_t first_start  # No change may start earlier.
    const int64_t* cycles  # Their lengths, the longest first.
    Py_ssize_t n_cycles
    const double* growth  # Like segments' overdispersion, and then its factor at each next scale.
    Stretch* running  # The sums before each period, and after the last.
    # The rest is scratch, with an entry for each period and one more.
    double* offsets  # The running sum of what the other rows and the cycle add to the amount.
    double* residuals
    double* variances
    double* sizes  # Scaled, so that an effect shrinks with the level.
    double* moves  # The other rows' level, less its mean.
    double* scratch

cdef struct Verdict:
    double score  # A squared z-score, with the sign of the change.
    double lasting  # Its size without the periods that speak most for it.
    double start
    double overdispersion  # At the window's length.
    double freedom  # Of that estimate.
    double slope
    double share  # Of all rows, in the window or before it, whichever is more.
    double cycle  # The length of the one that was fitted, or 0.
    double[N_SCALES] dispersions  # At each scale, with the prior.
    double[N_SCALES] measured  # Without it, or 0 where there are too few batches.

cdef struct Usual:
    double slope
    double slope_variance
    double n_seen  # The earlier periods that have rows.
    double n_cycles  # How often the fitted cycle came round, or 0.
    Py_ssize_t cycle
    bint is_panel


cdef inline double prior_slope(int64_t family, const Stretch* rows) noexcept nogil:
    if not (rows.size > 0 and has_others(rows)):
        return 0
    cdef double theirs = variance_function(family, other_gap_of(rows) + rows.expected / rows.size)
    return smaller(variance_function(family, rows.amount / rows.size) / larger(theirs, 1e-9), 100)


cdef void center_regime(
    Series* series, Py_ssize_t first, Py_ssize_t known, Py_ssize_t stop, double scale
) noexcept nogil:
    """Set the periods up to `stop` against the level of those up to `known`."""
    cdef Stretch rows = stretch_between(series.running + first, series.running + known), period
    cdef double level = 0, variance = 0, others = 0, factor = 0
    cdef Py_ssize_t at
    if rows.size > 0:
        level = gap_of(&rows)
        variance = unit_variance(series.family, &rows) * design_effect(&rows)
        factor = variance_function(series.family, rows.amount / rows.size) / larger(scale, 1e-300)
        others = other_gap_of(&rows) if has_others(&rows) else 0
    for at in range(first, stop):
        period = stretch_between(series.running + at, series.running + at + 1)
        series.residuals[at] = period.amount - period.expected - level * period.size
        series.variances[at] = variance * period.size
        series.sizes[at] = period.size * factor if scale > 0 else 0
        series.moves[at] = 0
        if has_others(&period) and has_others(&rows):
            series.moves[at] = other_gap_of(&period) - others


cdef void fit_slope(Series* series, Py_ssize_t known, double prior, Usual* usual) noexcept nogil:
    cdef double xx = 0, xy = 0, yy = 0, move, noise, precision
    cdef Py_ssize_t at
    for at in range(known):
        if series.variances[at] > 0:
            move = series.sizes[at] * series.moves[at]
            xx += move * move / series.variances[at]
            xy += move * series.residuals[at] / series.variances[at]
            yy += series.residuals[at] * series.residuals[at] / series.variances[at]
            usual.n_seen += 1
    if prior > 0:
        noise = (yy - (xy * xy / xx if xx > 0 else 0)) / larger(usual.n_seen - 2, 1)
        noise = larger(noise, 1e-3 if usual.is_panel else 1)
        precision = 1 / (SLOPE_DOUBT * prior) ** 2
        usual.slope_variance = 1 / (xx / noise + precision)
        usual.slope = larger((xy / noise + prior * precision) * usual.slope_variance, 0)
    for at in range(series.n_periods):
        series.offsets[at + 1] = usual.slope * series.sizes[at] * series.moves[at]
        series.residuals[at] -= series.offsets[at + 1]


cdef bint fit_cycle(Series* series, Py_ssize_t known, Py_ssize_t length) noexcept nogil:
    """Take each phase's effect out of the residuals, if an F-test shows that they differ."""
    cdef double between = 0, total = 0, n_seen = 0, n_phases = 0, xx, xy, effect
    cdef Py_ssize_t phase, at
    for phase in range(length):
        xx, xy, at = 0, 0, phase
        while at < known:
            if series.variances[at] > 0:
                xx += series.sizes[at] * series.sizes[at] / series.variances[at]
                xy += series.sizes[at] * series.residuals[at] / series.variances[at]
                total += series.residuals[at] * series.residuals[at] / series.variances[at]
                n_seen += 1
            at += length
        series.scratch[phase] = xy / xx if xx > 0 else 0
        between += series.scratch[phase] * xy
        n_phases += xx > 0
    if n_phases < 2 or n_seen < 2 * n_phases:
        return False
    cdef double critical = 1 + 3 * sqrt(2 / (n_phases - 1) + 2 / (n_seen - n_phases))
    if between / (n_phases - 1) <= critical * (total - between) / (n_seen - n_phases):
        return False
    for at in range(series.n_periods):
        effect = series.scratch[at % length] * series.sizes[at]
        series.offsets[at + 1] += effect
        series.residuals[at] -= effect
    return True


cdef double batch_means(Series* series, Py_ssize_t known, Py_ssize_t length) noexcept nogil:
    """The variance of so many periods' sum over that by chance, winsorised. 0 if unknown.

    The residuals and variances must be running sums by now.
    """
    cdef Py_ssize_t n_batches = 0, first = known - length, at, _round
    cdef double estimate = 0, residual, variance, total
    while first >= 0:
        variance = series.variances[first + length] - series.variances[first]
        if variance > 1e-9 * series.variances[known]:
            residual = series.residuals[first + length] - series.residuals[first]
            series.scratch[n_batches] = residual * residual / variance
            estimate += series.scratch[n_batches]
            n_batches += 1
        first -= max(length // 2, 1)
    if n_batches < 4:
        return 0
    estimate /= n_batches
    for _round in range(4):
        total = 0
        for at in range(n_batches):
            total += smaller(series.scratch[at], MOST_SQUARE * larger(estimate, 1))
        estimate = total / n_batches
    return larger(estimate, 1e-9) / (1 - <double>length / known)


cdef inline void accumulate(double* terms, Py_ssize_t n_terms) noexcept nogil:
    """Each entry becomes the sum of those before it."""
    cdef double total = 0, term
    cdef Py_ssize_t at
    for at in range(n_terms):
        term, terms[at] = terms[at], total
        total += term
    terms[n_terms] = total


cdef void fit_dispersions(
    Series* series, Py_ssize_t known, const Usual* usual, Verdict* verdict
) noexcept nogil:
    """Each scale leans on the one below, times the factor that like segments show."""
    cdef double estimate = 1, measured, n_batches
    cdef Py_ssize_t scale, length
    accumulate(series.residuals, known)
    accumulate(series.variances, known)
    for scale in range(N_SCALES):
        length, estimate = 1 << scale, estimate * series.growth[scale]
        measured = batch_means(series, known, length) if known >= 4 * length else 0
        if length < usual.cycle:
            # The cycle's effects were fitted to these periods, and will err on later ones.
            measured *= (usual.n_cycles + 1) / (usual.n_cycles - 1)
        n_batches = usual.n_seen / length * (measured > 0)
        # A panel's rows differ in lasting ways, so their spread is no floor and no prior.
        if usual.is_panel and scale == 0 and measured > 0:
            estimate = measured
        estimate += (measured - estimate) * n_batches / (n_batches + PRIOR_BATCHES)
        estimate = larger(estimate, 1e-6 if usual.is_panel else 1)
        verdict.measured[scale], verdict.dispersions[scale] = measured, estimate


cdef Usual fit_usual(Series* series, Py_ssize_t known, Verdict* verdict) noexcept nogil:
    cdef Usual usual = Usual(0, 0, 0, 0, 0, False)
    cdef Stretch rows = stretch_between(series.running + series.since, series.running + known)
    cdef double scale = 0, size, last = 0
    cdef Py_ssize_t at, n_alike = 0
    if rows.size > 0:
        scale = variance_function(series.family, rows.amount / rows.size)
    for at in range(known):
        size = series.running[at + 1].size - series.running[at].size
        n_alike, last = n_alike + (size > 0 and fabs(size - last) <= 1e-6 * size), size
    usual.is_panel = series.family == NORMAL and n_alike >= 0.8 * known
    center_regime(series, 0, series.since, series.since, scale)
    center_regime(series, series.since, known, series.n_periods, scale)
    fit_slope(series, known, prior_slope(series.family, &rows), &usual)
    for at in range(series.n_cycles):
        if known >= 2 * series.cycles[at] and fit_cycle(series, known, series.cycles[at]):
            usual.cycle, usual.n_cycles = series.cycles[at], <double>known / series.cycles[at]
            break
    series.offsets[0] = 0
    for at in range(series.n_periods):
        series.offsets[at + 1] += series.offsets[at]
    fit_dispersions(series, known, &usual, verdict)
    return usual
