# Looking through every segment's series for those that may have changed.
#
# A history holds running sums, by period, channel and segment. A gauge names the channels that make
# up one kind of series. A few windows screen each series, and `test_series` judges those that pass.

# A series passes if a window has this share of the evidence that an alarm needs. The best start may
# lie between two windows, and the overdispersion may have fallen since it was last measured.
cdef double SCREEN = 0.7
cdef double STALE_DISPERSION = 0.4

cdef struct Gauge:
    int64_t family
    int64_t is_volume  # If so, the size is that of all rows, and theirs is the number of periods.
    int64_t amount
    int64_t size
    int64_t expected  # This and the next are -1 if there is none.
    int64_t squares
    int64_t concentration

cdef struct Tallies:
    const double* sums
    Py_ssize_t n_channels
    Py_ssize_t n_segments


cdef inline Stretch running_sums(
    const Tallies* tallies, const Gauge* gauge, Py_ssize_t period, Py_ssize_t segment,
    Py_ssize_t whole,
) noexcept nogil:
    cdef Py_ssize_t width = tallies.n_segments
    cdef const double* sums = tallies.sums + period * tallies.n_channels * width
    cdef Stretch rows = Stretch(sums[gauge.amount * width + segment], 0, 0, 0, 0, 0, 0, 0)
    rows.concentration = sums[gauge.concentration * width + segment]
    if gauge.is_volume:
        rows.size = sums[gauge.size * width + whole] if segment != whole else period
        rows.weight = rows.amount
        return rows
    rows.size = rows.weight = sums[gauge.size * width + segment]
    rows.other_size = sums[gauge.size * width + whole] - rows.size
    rows.other_gap = sums[gauge.amount * width + whole] - rows.amount
    if gauge.squares >= 0:
        rows.squares = sums[gauge.squares * width + segment]
    if gauge.expected >= 0:
        rows.expected = sums[gauge.expected * width + segment]
        rows.other_gap -= sums[gauge.expected * width + whole] - rows.expected
    return rows


cdef void mark_outliers(
    const Tallies* tallies, const Gauge* gauge, const int64_t* wholes, const int64_t* since,
    const double* dispersions, Py_ssize_t n_periods, Py_ssize_t warm_up, Py_ssize_t n_scales,
    double limit, double* work,
) noexcept nogil:
    """Leave `work` above zero for each segment that Pearson's statistic does not rule out.

    It runs over all segments a window at a time, in loops that the compiler makes into vectors.
    """
    cdef Py_ssize_t width = tallies.n_segments, stride = tallies.n_channels * width, at, scale
    cdef const double* last = tallies.sums + n_periods * stride
    cdef const double* cut
    cdef double* levels = work + width
    cdef double* bounds = work + 2 * width
    cdef double* floors = work + 3 * width
    cdef double* totals = work + 4 * width
    cdef double* sizes = work + 5 * width
    cdef double* gaps = work + 6 * width
    cdef Py_ssize_t amount = gauge.amount * width, size = gauge.size * width
    cdef Py_ssize_t expected = gauge.expected * width, squared = gauge.concentration * width
    cdef double total, mean, variance, unit, excess, inverse
    for at in range(width):
        cut = tallies.sums + min(max(since[at], 0), n_periods) * stride
        scale = size + (wholes[at] if gauge.is_volume else at)
        totals[at], total = last[scale] - cut[scale], last[amount + at] - cut[amount + at]
        inverse = 1 / totals[at] if totals[at] > 0 else 0
        levels[at] = mean = total * inverse
        if gauge.expected >= 0:
            levels[at] -= (last[expected + at] - cut[expected + at]) * inverse
        variance, unit = mean * (1 - mean) if gauge.family == BINOMIAL else mean, 1
        if gauge.concentration != gauge.size:
            unit = last[squared + at] - cut[squared + at]
            unit *= 1 / total if gauge.is_volume and total > 0 else inverse
        # It takes more than one event, however few were expected.
        floors[at] = 1.2 * unit * unit
        if gauge.family == NORMAL:
            variance = last[gauge.squares * width + at] - cut[gauge.squares * width + at]
            variance, floors[at] = variance * inverse - mean * mean, 0
            unit *= min(dispersions[at * N_SCALES], 1)
        # Where events stop, Pearson's statistic is half of the deviance.
        bounds[at], work[at] = 0.5 * SCREEN * limit * unit * variance * inverse, 0
    for scale in range(n_scales):
        cut = tallies.sums + min(max(n_periods - (1 << scale), warm_up), n_periods) * stride
        for at in range(width):
            gaps[at] = last[amount + at] - cut[amount + at]
        if gauge.is_volume:
            for at in range(width):
                sizes[at] = last[size + wholes[at]] - cut[size + wholes[at]]
        else:
            for at in range(width):
                sizes[at] = last[size + at] - cut[size + at]
        if gauge.expected >= 0:
            for at in range(width):
                gaps[at] -= last[expected + at] - cut[expected + at]
        for at in range(width):
            excess = gaps[at] - levels[at] * sizes[at]
            variance = bounds[at] * sizes[at] * (totals[at] - sizes[at])
            excess = excess * excess - (variance if variance > floors[at] else floors[at])
            work[at] = excess if excess > work[at] else work[at]


cdef bint passes_screen(
    const Tallies* tallies, const Gauge* gauge, Py_ssize_t segment, Py_ssize_t whole,
    const Series* series, Py_ssize_t n_scales, double limit, const double* dispersions,
    double slope,
) noexcept nogil:
    """By the deviance, and by the usual variation as it was last measured."""
    cdef Stretch last = running_sums(tallies, gauge, series.n_periods, segment, whole)
    cdef Stretch base = running_sums(tallies, gauge, series.since, segment, whole)
    cdef Stretch cut, window, earlier
    cdef Py_ssize_t scale, start
    cdef double needed, shift, deviance
    for scale in range(n_scales):
        start = max(series.n_periods - (1 << scale), series.first_start)
        needed = STALE_DISPERSION * dispersions[scale] / leniency_at(series, 1 << scale)
        needed = SCREEN * limit * max(needed, min(dispersions[scale], 1))
        cut = running_sums(tallies, gauge, start, segment, whole)
        window, earlier = stretch_between(&cut, &last), stretch_between(&base, &cut)
        deviance = fabs(shift_deviance(gauge.family, &window, &earlier, dispersions[0] < 1))
        if deviance > SCREEN * limit and has_others(&window) and has_others(&earlier):
            shift = other_gap_of(&window) - other_gap_of(&earlier)
            shift = max(1 - slope * shift / (gap_of(&window) - gap_of(&earlier)), 0)
            deviance *= shift * shift
        if deviance > needed:
            return True
    return False


cdef void load_series(
    Series* series, const Tallies* tallies, const Gauge* gauge, Py_ssize_t segment,
    Py_ssize_t whole,
) noexcept nogil:
    cdef Stretch base = running_sums(tallies, gauge, 0, segment, whole), rows
    cdef Py_ssize_t at, n_periods = series.n_periods
    for at in range(n_periods + 1):
        rows = running_sums(tallies, gauge, at, segment, whole)
        series.running[at] = stretch_between(&base, &rows)
    series.family = POISSON if gauge.is_volume and segment == whole else gauge.family


cdef void follow_parents(
    Series* series, const Tallies* tallies, const Gauge* gauge, const int64_t* parents,
    Py_ssize_t whole,
) noexcept nogil:
    """Set a pair beside what its two items do, in place of all other rows.

    A rate then follows the rows that have only one of them, and a share the product of theirs.
    """
    cdef Stretch[2] last, sums, items
    cdef Stretch own
    cdef double gap = 0, size = 0
    cdef Py_ssize_t at, side
    for at in range(series.n_periods + 1):
        for side in range(2):
            sums[side] = running_sums(tallies, gauge, at, parents[side], whole)
            items[side] = stretch_between(&last[side] if at else &sums[side], &sums[side])
            last[side] = sums[side]
        own = stretch_between(series.running + max(at - 1, 0), series.running + at)
        if gauge.is_volume:
            gap += items[0].amount * items[1].amount / own.size if own.size > 0 else 0
            size += own.size
        else:
            for side in range(2):
                gap += items[side].amount - items[side].expected - (own.amount - own.expected)
                size += items[side].size - own.size
        series.running[at].other_gap, series.running[at].other_size = gap, size


cdef inline void keep_stronger(Verdict* verdict, const Verdict* second) noexcept nogil:
    """The screen must let through what either test could find."""
    cdef Py_ssize_t scale
    for scale in range(N_SCALES):
        verdict.dispersions[scale] = smaller(verdict.dispersions[scale], second.dispersions[scale])
    if fabs(second.score) > fabs(verdict.score):
        verdict.score, verdict.lasting, verdict.start = second.score, second.lasting, second.start
        verdict.overdispersion, verdict.freedom = second.overdispersion, second.freedom


cdef double larger_share(
    const Tallies* tallies, const Gauge* gauge, const Series* series, Py_ssize_t start,
    Py_ssize_t segment, Py_ssize_t whole,
) noexcept nogil:
    cdef Stretch base = running_sums(tallies, gauge, series.since, segment, whole)
    cdef Stretch cut = running_sums(tallies, gauge, start, segment, whole)
    cdef Stretch last = running_sums(tallies, gauge, series.n_periods, segment, whole)
    cdef Stretch window = stretch_between(&cut, &last), earlier = stretch_between(&base, &cut)
    return 1 if segment == whole else larger(
        window.weight / larger(window.size + window.other_size, 1e-300),
        earlier.weight / larger(earlier.size + earlier.other_size, 1e-300),
    )


cdef inline Py_ssize_t size_class(
    const Series* series, bint is_volume, bint is_whole, Py_ssize_t n_classes
) noexcept nogil:
    """All rows have one of their own. Each later one holds a quarter as many rows as the last."""
    cdef const Stretch* rows = series.running + series.n_periods
    cdef double part = rows.amount if is_volume else rows.size
    cdef Py_ssize_t number = 1
    while number < n_classes - 1 and part * (1LL << 2 * number) < rows.size + rows.other_size:
        number += 1
    return 0 if is_whole else number


def scan_series(
    const double[:, :, ::1] history, const int64_t[::1] gauge_fields, const int64_t[::1] wholes,
    const int64_t[::1] since, const int64_t[::1] orders, const double[:, ::1] limits,
    double[:, ::1] dispersions,
    double[::1] slopes, const double[:, ::1] growth, const int64_t[::1] cycles,
    const int64_t[:, ::1] parents, Py_ssize_t warm_up, Py_ssize_t shortest_reference,
    Py_ssize_t longest_window, Py_ssize_t n_scales, double bar,
    const int64_t[::1] chosen=None,
):
    """The segments whose score is past their limit at the history's end, and their verdicts.

    Each segment is set beside the one that `wholes` names, and is judged from `since` on. Those
    that pass the screen, which looks at `n_scales` windows, have their `dispersions` and `slopes`
    renewed. If some are `chosen`, they alone are judged, and all are returned. A verdict's last
    number is the segment's row of `growth`.
    """
    cdef Py_ssize_t n_periods = history.shape[0] - 1, n_segments = history.shape[2], at, segment
    require(n_periods > 0 and n_segments > 0 and history.shape[1] > 0, "a period and a segment")
    require(gauge_fields.shape[0] * sizeof(int64_t) == sizeof(Gauge), "a whole gauge")
    cdef const Gauge* gauge = <const Gauge*>&gauge_fields[0]
    require(BINOMIAL <= gauge.family <= NORMAL, "a family")
    for at in range(2, gauge_fields.shape[0]):
        require(-(at in (4, 5)) <= gauge_fields[at] < history.shape[1], "channels in range")
    require(
        wholes.shape[0] == since.shape[0] == orders.shape[0] == slopes.shape[0] == n_segments
        and dispersions.shape[0] == n_segments and dispersions.shape[1] == N_SCALES,
        "an entry for each segment",
    )
    require(1 < growth.shape[0] < 16 and growth.shape[1] == N_SCALES, "a factor for each scale")
    require(limits.shape[1] == 2, "two limits for each order")
    require(0 <= n_scales <= N_SCALES, "scales in range")
    require(0 <= warm_up < 1 << 20 and 0 < shortest_reference < 1 << 20, "periods in range")
    require(0 < longest_window <= 1 << N_SCALES - 1, "a window of a known scale")
    require(parents.shape[0] == n_segments and parents.shape[1] == 2, "two parents a segment")
    for at in range(cycles.shape[0]):
        require(1 < cycles[at] < 1 << 20, "cycles of some periods")
    cdef bint is_chosen = chosen is not None, is_whole
    cdef Py_ssize_t n_looked_at = chosen.shape[0] if is_chosen else n_segments, n_found = 0
    for at in range(n_segments):
        if not 0 <= wholes[at] < n_segments:
            require(False, "wholes in range")
    for at in range(n_looked_at * is_chosen):
        require(0 <= chosen[at] < n_segments, "segments in range")
    require(gauge.family != NORMAL or gauge.squares >= 0, "squares for a mean")
    found = np.empty(n_looked_at, np.int64)
    results = np.empty((n_looked_at, sizeof(Verdict) // sizeof(double) + 1))
    cdef int64_t[::1] segments = found
    cdef double[:, ::1] verdicts = results
    cdef Tallies tallies = Tallies(&history[0, 0, 0], history.shape[1], n_segments)
    cdef Py_ssize_t room = n_periods + 1, number
    cdef Series series
    cdef Verdict* verdict
    cdef Verdict second
    cdef double limit, lowest = INFINITY
    for at in range(1, limits.shape[0]):
        lowest = min(lowest, limits[at, 0])
    cdef int64_t work = 0
    series.n_periods, series.n_cycles = n_periods, cycles.shape[0]
    if cycles.shape[0]:
        series.cycles = &cycles[0]
    series.running = <Stretch*>allocate(room, sizeof(Stretch) + 6 * sizeof(double))
    cdef double* marks = NULL
    series.offsets = <double*>(series.running + room)
    series.residuals, series.variances = series.offsets + room, series.offsets + 2 * room
    series.sizes, series.moves = series.offsets + 3 * room, series.offsets + 4 * room
    series.scratch = series.offsets + 5 * room
    try:
        with nogil:
            if not is_chosen:
                marks = <double*>reallocate(NULL, 7 * n_segments, sizeof(double))
                mark_outliers(
                    &tallies, gauge, &wholes[0], &since[0], &dispersions[0, 0], n_periods, warm_up,
                    n_scales, larger(lowest, bar), marks,
                )
            for at in range(n_looked_at):
                segment = chosen[at] if is_chosen else at
                is_whole = wholes[segment] == segment
                if not (is_chosen or is_whole or marks[segment] > 0):
                    continue
                series.since = min(max(since[segment], 0), n_periods)
                series.first_start = max(
                    series.since + shortest_reference, n_periods - longest_window, warm_up
                )
                limit, series.leniency = INFINITY, 1
                if 0 <= orders[segment] < limits.shape[0] and limits[orders[segment], 0] < INFINITY:
                    limit = limits[orders[segment], 0]
                    series.leniency = limit / limits[orders[segment], 1]
                    limit = larger(limit, bar)
                if not is_chosen:
                    if series.first_start >= n_periods or limit == INFINITY:
                        continue
                    if not (is_whole and gauge.is_volume) and not passes_screen(
                        &tallies, gauge, segment, wholes[segment], &series, n_scales,
                        limit, &dispersions[segment, 0], slopes[segment],
                    ):
                        continue
                load_series(&series, &tallies, gauge, segment, wholes[segment])
                number = size_class(&series, gauge.is_volume, is_whole, growth.shape[0])
                if number == growth.shape[0] - 1:
                    series.leniency = 1  # The smallest segments are many, and come in clumps.
                series.growth, verdict = &growth[number, 0], <Verdict*>&verdicts[n_found, 0]
                test_series(&series, verdict)
                if 0 <= parents[segment, 0] < n_segments and 0 <= parents[segment, 1] < n_segments:
                    follow_parents(&series, &tallies, gauge, &parents[segment, 0], wholes[segment])
                    test_series(&series, &second)
                    keep_stronger(verdict, &second)
                verdict.share = larger_share(
                    &tallies, gauge, &series, <Py_ssize_t>verdict.start, segment, wholes[segment]
                )
                memcpy(&dispersions[segment, 0], verdict.dispersions, N_SCALES * sizeof(double))
                slopes[segment] = verdict.slope
                if is_chosen or fabs(verdict.score) > limit:
                    segments[n_found], verdicts[n_found, verdicts.shape[1] - 1] = segment, number
                    n_found += 1
                check_signals(&work, 32 * n_periods)
    finally:
        release(series.running)
        release(marks)
    return found[:n_found].copy(), results[:n_found].copy()
