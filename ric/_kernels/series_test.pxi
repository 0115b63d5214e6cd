# Whether one segment's series has changed by more than it usually varies, and since when.
#
# Each of the latest periods is tried as the start. The window from there on must differ from the
# earlier periods twice over: by chance alone, and beyond what `series_model.pxi` finds usual.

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
