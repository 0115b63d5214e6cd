# Whether one segment's series has changed by more than it usually varies, and since when.
#
# Each of the latest periods is tried as the start. The window from there on must differ from the
# earlier periods twice over: by chance alone, and beyond the usual variation. For the second test
# a quasi-likelihood model is fitted to the earlier periods. It has a slope on the other rows'
# level, an effect for each phase of a cycle, and an overdispersion for each length of window,
# which is estimated by overlapping batch means (Meketon and Schmeiser, 1984).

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


cdef inline double dispersion_at(const double* dispersions, Py_ssize_t length) noexcept nogil:
    cdef Py_ssize_t scale = 0
    while 2 << scale <= length and scale < N_SCALES - 2:
        scale += 1
    cdef double beyond = <double>length / (1 << scale) - 1
    return dispersions[scale] + (dispersions[scale + 1] - dispersions[scale]) * beyond


cdef inline Py_ssize_t next_start(const Series* series, Py_ssize_t start) noexcept nogil:
    """From the latest back. The start of a long window is not known to the period in any case."""
    cdef Py_ssize_t earlier = start - 1 - (series.n_periods - start) // 24
    return max(earlier, series.first_start)


cdef Py_ssize_t rough_start(const Series* series) noexcept nogil:
    """The likeliest start before the usual variation is known, or the end if there is none."""
    cdef const Stretch* first = series.running + series.since
    cdef Stretch window, earlier
    cdef Py_ssize_t start = series.n_periods, best = series.n_periods
    cdef double highest = 0, shift, score
    cdef Stretch whole = stretch_between(first, series.running + series.n_periods)
    cdef double slope = prior_slope(series.family, &whole)
    while start > series.first_start:
        start = next_start(series, start)
        window = stretch_between(series.running + start, series.running + series.n_periods)
        earlier = stretch_between(first, series.running + start)
        score = fabs(shift_deviance(series.family, &window, &earlier, False))
        if score > highest and has_others(&window) and has_others(&earlier):
            shift = gap_of(&window) - gap_of(&earlier)
            shift = 1 - slope * (other_gap_of(&window) - other_gap_of(&earlier)) / shift
            score *= smaller(larger(shift, 0.1), 1) ** 2
        if score > highest:
            highest, best = score, start
    return best


cdef bint has_precedent(const Series* series, Py_ssize_t start, double shift) noexcept nogil:
    """Whether the same periods of a cycle ago went half as far, though no cycle is proven yet."""
    cdef Py_ssize_t at, first, stop
    cdef Stretch then, earlier = stretch_between(
        series.running + series.since, series.running + start
    )
    cdef double gap
    for at in range(series.n_cycles):
        first, stop = start - series.cycles[at], series.n_periods - series.cycles[at]
        if first >= series.since and stop <= start and start < 3 * series.cycles[at]:
            then = stretch_between(series.running + first, series.running + stop)
            then.expected += series.offsets[stop] - series.offsets[first]
            gap = gap_of(&then) - gap_of(&earlier) if then.size > 0 else 0
            if gap / shift > 0.5:
                return True
    return False


cdef Stretch trimmed(
    Series* series, Py_ssize_t first, Py_ssize_t stop, double direction, Py_ssize_t n_trimmed
) noexcept nogil:
    """Some periods' sums, with their offsets, less the periods that lie furthest one way."""
    cdef Stretch rows = stretch_between(series.running + first, series.running + stop), period
    cdef Py_ssize_t at, furthest, _round
    rows.expected += series.offsets[stop] - series.offsets[first]
    for at in range(first, stop):
        period = stretch_between(series.running + at, series.running + at + 1)
        period.expected += series.offsets[at + 1] - series.offsets[at]
        series.scratch[at] = period.amount - period.expected - gap_of(&rows) * period.size
        series.scratch[at] = direction * series.scratch[at] if period.size > 0 else -1e300
    for _round in range(n_trimmed):
        furthest = first
        for at in range(first, stop):
            if series.scratch[at] > series.scratch[furthest]:
                furthest = at
        if series.scratch[furthest] > -1e300:
            period = stretch_between(series.running + furthest, series.running + furthest + 1)
            period.expected += series.offsets[furthest + 1] - series.offsets[furthest]
            rows, series.scratch[furthest] = stretch_between(&period, &rows), -1e300
    return rows


cdef inline double leniency_at(const Series* series, Py_ssize_t length) noexcept nogil:
    """A short window gets less, since each period brings a new one."""
    return 1 + (series.leniency - 1) * smaller(<double>(length - 1) / LENIENT_WINDOW, 1)


cdef inline bint is_large(
    int64_t family, const Stretch* window, const Stretch* earlier
) noexcept nogil:
    """Whether a shift about doubles or halves the odds, or is half of a standard deviation."""
    cdef double shift = gap_of(window) - gap_of(earlier)
    if family == NORMAL:
        return 4 * shift * shift > unit_variance(family, earlier)
    cdef double middle = window.amount / window.size - shift / 2
    return fabs(shift) > 2.0 / 3 * variance_function(family, middle)


cdef double tail_factor(
    int64_t family, const Stretch* window, const Stretch* earlier, double dispersion
) noexcept nogil:
    """The negative binomial's deviance over the quasi-likelihood's, where the rarer outcome fell.

    Counts that come in clumps have a long upper tail, and seldom come near zero.
    """
    cdef double count = window.amount, expected = gap_of(earlier) * window.size + window.expected
    if family == BINOMIAL and expected > window.size / 2:
        count, expected = window.size - count, window.size - expected
    if family == NORMAL or dispersion < 1.01 or not 0 <= count < 0.9 * expected:
        return 1
    cdef double ratio = count / expected, shape = 1 / (dispersion - 1)
    cdef double own = ratio * log(ratio) if ratio > 0 else 0
    cdef double deviance = own - (ratio + shape) * log((ratio + shape) / (1 + shape))
    return smaller(larger(deviance * dispersion / (own - ratio + 1), 1), MOST_TAIL_FACTOR)


cdef Py_ssize_t likeliest_start(
    const Series* series, Py_ssize_t best, double direction, bint is_panel
) noexcept nogil:
    """By the deviance alone, in windows up to twice as long as that of the `best` score.

    The score favours the windows that vary least, and those in which a season does not hide it.
    """
    cdef Py_ssize_t n_periods = series.n_periods, start = n_periods
    cdef Py_ssize_t earliest = max(2 * best - n_periods, series.first_start)
    cdef Stretch window, earlier
    cdef double highest = 0, deviance
    while start > earliest:
        start = next_start(series, start)
        window = stretch_between(series.running + start, series.running + n_periods)
        earlier = stretch_between(series.running + series.since, series.running + start)
        if start < earliest or direction * shift_deviance(series.family, &window, &earlier, 0) <= 0:
            continue
        window.expected += series.offsets[n_periods] - series.offsets[start]
        earlier.expected += series.offsets[start] - series.offsets[series.since]
        deviance = direction * shift_deviance(series.family, &window, &earlier, is_panel)
        if deviance > highest:
            highest, best = deviance, start
    return best


cdef void test_series(Series* series, Verdict* verdict) noexcept nogil:
    cdef Py_ssize_t n_periods = series.n_periods, known = rough_start(series), start
    memset(verdict, 0, sizeof(Verdict))
    cdef Usual usual = fit_usual(series, known, verdict)
    cdef Stretch window, earlier
    cdef double by_chance, score, dispersion, doubt, move, excess
    verdict.slope, verdict.start, verdict.overdispersion = usual.slope, known, 1
    verdict.freedom, verdict.cycle = usual.n_seen + PRIOR_BATCHES, usual.cycle
    start = n_periods
    while start > series.first_start:
        start = next_start(series, start)
        window = stretch_between(series.running + start, series.running + n_periods)
        earlier = stretch_between(series.running + series.since, series.running + start)
        by_chance = shift_deviance(series.family, &window, &earlier, usual.is_panel)
        dispersion = dispersion_at(verdict.dispersions, n_periods - start)
        by_chance /= smaller(dispersion, 1)
        if fabs(by_chance) <= fabs(verdict.score):
            continue
        if has_others(&window) and has_others(&earlier):
            move = other_gap_of(&window) - other_gap_of(&earlier)
            doubt = unit_variance(series.family, &earlier) * design_unit(&window, &earlier)
            doubt *= 1 / window.size + 1 / earlier.size
            dispersion += usual.slope_variance * move * move / larger(doubt, 1e-300)
        window.expected += series.offsets[n_periods] - series.offsets[start]
        earlier.expected += series.offsets[start] - series.offsets[series.since]
        excess = larger(dispersion, 1) / tail_factor(series.family, &window, &earlier, dispersion)
        if is_large(series.family, &window, &earlier):
            excess /= leniency_at(series, n_periods - start)
        dispersion = smaller(dispersion, larger(excess, 1))
        score = shift_deviance(series.family, &window, &earlier, usual.is_panel) / dispersion
        score = smaller(score, by_chance) if by_chance > 0 else larger(score, by_chance)
        if score * by_chance > 0 and fabs(score) > fabs(verdict.score):
            if not has_precedent(series, start, gap_of(&window) - gap_of(&earlier)):
                verdict.score, verdict.start, verdict.overdispersion = score, start, dispersion
    if verdict.score:
        start, move = <Py_ssize_t>verdict.start, 1 if verdict.score > 0 else -1
        window = trimmed(series, start, n_periods, move, 1 + (n_periods - start) // TRIMMED_PER)
        earlier = trimmed(series, series.since, start, -move, 1)
        score = shift_deviance(series.family, &window, &earlier, usual.is_panel)
        verdict.lasting = larger(move * score / verdict.overdispersion, 0)
        verdict.start = likeliest_start(series, start, move, usual.is_panel)
