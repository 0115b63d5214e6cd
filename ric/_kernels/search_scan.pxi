# The best item of one column, from a histogram of residuals and hessians over its bins.

from libc.math cimport INFINITY, fabs

cdef struct Moments:
    double g  # summed residuals
    double h  # summed hessians

cdef struct Scoring:
    # Rows are judged against others whose mean residual is `center`, of hessian 1 / `share`.
    double center
    double share
    double ridge
    double skew
    double penalty  # of a unit of an item's cost
    double empty  # a hessian that is only rounding

cdef struct ScoredItem:
    int64_t item
    double score


cdef inline double rows_gain(const Scoring* scoring, double g, double h) noexcept nogil:
    """A squared z-score. The skew term is Bernstein's: a few large residuals prove little."""
    g -= scoring.center * h
    return g * g / (h * (1 - h * scoring.share) + scoring.ridge + scoring.skew * fabs(g))


cdef inline double span_gain(
    const Scoring* scoring, const Moments* totals, Py_ssize_t first, Py_ssize_t stop
) noexcept nogil:
    return rows_gain(scoring, totals[stop].g - totals[first].g, totals[stop].h - totals[first].h)


cdef ScoredItem best_range(
    BinLayout layout, Py_ssize_t column, const Moments* bins, const Scoring* scoring,
    Moments* totals, Py_ssize_t* filled,
) noexcept nogil:
    """The best range with one bound, or a good one with two. The last two arguments are scratch."""
    cdef Py_ssize_t n_ordered = layout.n_ordered[column], n = 0, b, peak = 0
    cdef double gain, peak_gain = -1
    totals[0].g = totals[0].h = 0
    for b in range(n_ordered):
        if bins[b].h > scoring.empty:
            gain = rows_gain(scoring, bins[b].g, bins[b].h)
            if gain > peak_gain:
                peak, peak_gain = n, gain
            totals[n + 1].g, totals[n + 1].h = totals[n].g + bins[b].g, totals[n].h + bins[b].h
            filled[n] = b
            n += 1
    if n < 2:
        return ScoredItem(NO_ITEM, -INFINITY)

    cdef Py_ssize_t first = 0, stop = 1
    cdef double best = -1
    for b in range(1, n):
        gain = span_gain(scoring, totals, 0, b)
        if gain > best:
            first, stop, best = 0, b, gain
        gain = span_gain(scoring, totals, b, n)
        if gain > best:
            first, stop, best = b, n, gain

    # Trying every pair of bounds is quadratic, so hold one and move the other, in turns.
    cdef Py_ssize_t held = peak if peak_gain > best else first if first else stop
    cdef Py_ssize_t moved, partner = -1
    cdef double inner = -1
    for _ in range(3):
        moved = -1
        for b in range(1, n):
            gain = span_gain(scoring, totals, min(b, held), max(b, held))
            if gain > inner:
                moved, inner = b, gain
        if moved < 0:
            break
        held, partner = moved, held
    inner -= scoring.penalty * layout.detail_costs[column]
    if inner > best and partner != held:
        first, stop, best = min(held, partner), max(held, partner), inner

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
            gain = rows_gain(scoring, bins[b].g, bins[b].h)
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
                gain = rows_gain(scoring, g + bins[b].g, h + bins[b].h)
                if gain > reached:
                    added, reached = b, gain
        if added < 0:
            break
        members |= (<int64_t>1) << added
        g, h = g + bins[added].g, h + bins[added].h
        score = reached - n_added * scoring.penalty * layout.detail_costs[column]
        if score > best.score:
            best = ScoredItem(set_item(column, members), score)
    return best
