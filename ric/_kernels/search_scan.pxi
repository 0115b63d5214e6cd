# The best item of one column, from a histogram of residuals and hessians over its bins.

from libc.math cimport INFINITY, fabs, pow, sqrt

cdef struct Moments:
    double g  # summed residuals
    double h  # summed hessians

cdef enum:
    SHAPE_STEPS = 256

cdef struct Shape:
    # A rate function as a table: the gain for each unit of residual, by the root of its mean.
    double scale
    double[SHAPE_STEPS + 1] gains

cdef struct Scoring:
    # Rows are judged against others whose mean residual is `center`, of hessian 1 / `share`.
    double center
    double share
    double whole  # 1 / `share`
    double ridge
    double skew
    double penalty  # of a unit of an item's cost
    double set_power  # A set's gain is divided by this power of its size.
    double least  # Rows of a smaller hessian gain nothing, where there are shapes.
    double empty  # a hessian that is only rounding
    const Shape* shapes  # For rows above the rest, and for the rest. NULL scores both directions.
    double[2] steepest  # The most that each shape gains, as a multiple of a squared z-score.

cdef struct ScoredItem:
    int64_t item
    double score


cdef inline bint could_beat(const Scoring* scoring, double g, double h, double best) noexcept nogil:
    """False only if `rows_gain` is at most `best`. It spares most bins a root and a quotient."""
    if scoring.shapes == NULL:
        return True
    g -= scoring.center * h
    cdef double rest = scoring.whole - h
    return g > 0 and (
        g * g * (scoring.steepest[0] * rest + scoring.steepest[1] * h) > best * h * rest
    )


cdef inline double shaped_gain(const Shape* shape, double g, double h) noexcept nogil:
    cdef double place = sqrt(g * shape.scale / h)
    if not place < SHAPE_STEPS:
        return g * shape.gains[SHAPE_STEPS]
    cdef int step = <int>place
    return g * (shape.gains[step] + (place - step) * (shape.gains[step + 1] - shape.gains[step]))


cdef inline double rows_gain(const Scoring* scoring, double g, double h) noexcept nogil:
    """A squared z-score or, with shapes, twice a log likelihood ratio of rows that are high.

    The skew term is Bernstein's: a few large residuals prove little.
    """
    g -= scoring.center * h
    if scoring.shapes == NULL:
        return g * g / (h * (1 - h * scoring.share) + scoring.ridge + scoring.skew * fabs(g))
    if g <= 0 or h <= scoring.least or scoring.whole - h <= scoring.empty:
        return 0
    return shaped_gain(scoring.shapes, g, h) + shaped_gain(scoring.shapes + 1, g, scoring.whole - h)


cdef inline double gain_if_best(
    const Scoring* scoring, double g, double h, double best
) noexcept nogil:
    return rows_gain(scoring, g, h) if could_beat(scoring, g, h, best) else 0


cdef inline double span_gain(
    const Scoring* scoring, const Moments* totals, Py_ssize_t first, Py_ssize_t stop, double best
) noexcept nogil:
    cdef double g = totals[stop].g - totals[first].g, h = totals[stop].h - totals[first].h
    return gain_if_best(scoring, g, h, best)


cdef ScoredItem best_range(
    BinLayout layout, Py_ssize_t column, const Moments* bins, const Scoring* scoring,
    double most, Moments* totals, Py_ssize_t* filled,
) noexcept nogil:
    """The best range with one bound or none, or a good one with two, of a hessian below `most`.

    The last two arguments are scratch.
    """
    cdef Py_ssize_t n_ordered = layout.n_ordered[column], n = 0, b, peak = 0
    cdef double gain, peak_gain = -1
    totals[0].g = totals[0].h = 0
    for b in range(n_ordered):
        if bins[b].h > scoring.empty:
            gain = gain_if_best(scoring, bins[b].g, bins[b].h, peak_gain)
            if gain > peak_gain:
                peak, peak_gain = n, gain
            totals[n + 1].g, totals[n + 1].h = totals[n].g + bins[b].g, totals[n].h + bins[b].h
            filled[n] = b
            n += 1
    cdef ScoredItem present = ScoredItem(NO_ITEM, -INFINITY)
    if n and n_ordered < layout.size(column) and totals[n].h < most:
        gain = span_gain(scoring, totals, 0, n, 0) + scoring.penalty * layout.detail_costs[column]
        present = ScoredItem(range_item(column, 0, n_ordered - 1), gain)
    if n < 2:
        return present

    cdef Py_ssize_t first = 0, stop = 1
    cdef double best = -1
    for b in range(1, n):
        gain = span_gain(scoring, totals, 0, b, best)
        if gain > best:
            first, stop, best = 0, b, gain
        gain = span_gain(scoring, totals, b, n, best)
        if gain > best:
            first, stop, best = b, n, gain

    # Trying every pair of bounds is quadratic, so hold one and move the other, in turns.
    cdef Py_ssize_t held = peak if peak_gain > best else first if first else stop
    cdef Py_ssize_t moved, partner = -1
    cdef double inner = -1
    for _ in range(3):
        moved = -1
        for b in range(1, n):
            gain = span_gain(scoring, totals, min(b, held), max(b, held), inner)
            if gain > inner:
                moved, inner = b, gain
        if moved < 0:
            break
        held, partner = moved, held
    inner -= scoring.penalty * layout.detail_costs[column]
    if inner > best and partner != held:
        first, stop, best = min(held, partner), max(held, partner), inner

    if present.score >= best:
        return present

    # A bound goes halfway between the last bin that had rows and the next.
    first = (filled[first - 1] + filled[first] + 1) // 2 if first else 0
    stop = (filled[stop - 1] + filled[stop] + 1) // 2 if stop < n else n_ordered
    return ScoredItem(range_item(column, first, stop - 1), best)


cdef ScoredItem best_values(
    BinLayout layout, Py_ssize_t column, const Moments* bins, const Scoring* scoring, double most
) noexcept nogil:
    """The best unordered bin or short set of them, of a hessian below `most`."""
    cdef ScoredItem best = ScoredItem(NO_ITEM, -INFINITY), grown
    cdef Py_ssize_t b, side
    cdef Py_ssize_t[2] seeds = [-1, -1]
    cdef double[2] seed_gains = [0, 0]
    cdef double gain
    for b in range(max(layout.n_ordered[column], layout.first_items[column]), layout.size(column)):
        if scoring.empty < bins[b].h < most:
            gain = gain_if_best(scoring, bins[b].g, bins[b].h, 0 if b < SET_BITS else best.score)
            if gain > best.score:
                best = ScoredItem(range_item(column, b, b), gain)
            side = bins[b].g > scoring.center * bins[b].h
            if b < SET_BITS and gain > seed_gains[side]:
                seeds[side], seed_gains[side] = b, gain
    if layout.n_ordered[column] == 0 and layout.size(column) > 2:
        for side in range(2):
            if seeds[side] >= 0:
                grown = grow_set(layout, column, bins, scoring, most, seeds[side])
                if grown.score > best.score:
                    best = grown
    return best


cdef ScoredItem grow_set(
    BinLayout layout, Py_ssize_t column, const Moments* bins, const Scoring* scoring, double most,
    Py_ssize_t seed,
) noexcept nogil:
    """Add values to `seed`, best first. A set has two or more, so that an item has one spelling."""
    cdef ScoredItem best = ScoredItem(NO_ITEM, -INFINITY)
    cdef Py_ssize_t stop = min(layout.size(column), <Py_ssize_t>SET_BITS), n_added, b, added
    cdef int64_t members = (<int64_t>1) << seed
    cdef double g = bins[seed].g, h = bins[seed].h, gain, reached = rows_gain(scoring, g, h), score
    for n_added in range(1, MAX_SET_SIZE):
        added = -1
        for b in range(layout.first_items[column], stop):
            if not (members >> b) & 1 and scoring.empty < bins[b].h < most - h:
                gain = gain_if_best(scoring, g + bins[b].g, h + bins[b].h, reached)
                if gain > reached:
                    added, reached = b, gain
        if added < 0:
            break
        members |= (<int64_t>1) << added
        g, h = g + bins[added].g, h + bins[added].h
        score = reached / pow(n_added + 1, scoring.set_power) if scoring.set_power else reached
        score -= n_added * scoring.penalty * layout.detail_costs[column]
        if score > best.score:
            best = ScoredItem(set_item(column, members), score)
    return best
