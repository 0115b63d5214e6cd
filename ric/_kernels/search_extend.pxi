# The search's one move: the best items to add to a pattern, from one histogram.

cdef Moments fill_histogram(
    BinIndex index, const uint64_t* rows, const Moments* moments, const uint64_t* lifted,
    double lift, Moments* histogram,
) noexcept nogil:
    """Sum `rows` by listed bin, with `lift` hessians added to the residuals of `lifted`."""
    cdef Moments total = Moments(0, 0)
    cdef const int32_t* row_bins = first_of(index.row_bins)
    cdef Py_ssize_t w, bit, row, entry
    cdef uint64_t word
    cdef double g, h
    for entry in range(index.layout.n_bins):
        histogram[entry].g = histogram[entry].h = 0
    for w in range(index.n_words):
        word = rows[w]
        while word:
            bit = lowest_bit(word)
            word &= word - 1
            row = 64 * w + bit
            h = moments[row].h
            g = moments[row].g + lift * h * <int>((lifted[w] >> bit) & 1)
            total.g += g
            total.h += h
            for entry in range(index.row_starts[row], index.row_starts[row + 1]):
                add_pair(&histogram[row_bins[entry]].g, g, h)
    return total


cdef ScoredItem best_item(
    BinLayout layout, Py_ssize_t column, Moments* bins, Moments total, const Scoring* scoring,
    Moments* totals, Py_ssize_t* filled,
) noexcept nogil:
    cdef Moments rest = total
    cdef Py_ssize_t b
    for b in range(layout.size(column)):
        rest.g -= bins[b].g
        rest.h -= bins[b].h
    if rest.h == total.h:
        return ScoredItem(NO_ITEM, -INFINITY)
    bins[layout.defaults[column]] = rest
    cdef double most = total.h - scoring.empty
    cdef ScoredItem best = best_values(layout, column, bins, scoring, most)
    cdef ScoredItem ranged
    if layout.n_ordered[column]:
        ranged = best_range(layout, column, bins, scoring, most, totals, filled)
        if ranged.score > best.score:
            best = ranged
    best.score -= scoring.penalty * layout.item_costs[column]
    return best


cdef inline void keep_if_best(
    ScoredItem found, int64_t* items, double* scores, Py_ssize_t n_best
) noexcept nogil:
    cdef Py_ssize_t k = n_best
    while k and found.score > scores[k - 1]:
        k -= 1
        if k + 1 < n_best:
            items[k + 1], scores[k + 1] = items[k], scores[k]
        items[k], scores[k] = found.item, found.score


def extend_patterns(
    BinIndex index not None, const double[:, ::1] moments, const int64_t[:, ::1] parents,
    const int64_t[::1] lifted, const double[::1] lifts, Py_ssize_t n_best, bint within_parent,
    double ridge, double skew, double penalty, double set_power=0,
    const double[:, ::1] shapes=None, mask=None, double least=0,
):
    """Score each parent, and find the best item to add in each of its `n_best` best columns.

    `moments` holds each row's residual and hessian. A score is the pattern's gain less the
    penalty of its items. The gain sets the pattern against all other rows or, if `within_parent`,
    against the rest of its parent. For parent i, the rows of item `lifted[i]` have `lifts[i]`
    taken out of their margins, which undoes a pattern of the model so that it can be found again.
    Two `shapes`, each a scale and a table, ask for rows that are high, and of a hessian above
    `least`. Only the rows of a `mask` can be in a pattern.

    Returns the parents' scores, the items (NO_ITEM where there are too few) and their scores.
    """
    cdef BinLayout layout = index.layout
    cdef Py_ssize_t n_parents = parents.shape[0], i, k, column
    require(moments.shape[0] == index.n_rows and moments.shape[1] == 2, "two moments per row")
    require(lifted.shape[0] == lifts.shape[0] == n_parents, "a lift per parent")
    require(n_best > 0 and ridge > 0, "room for an item, and a positive ridge")
    matched = index.bitsets(parents)
    if mask is not None:
        matched &= mask
    cdef const uint64_t[:, ::1] rows = matched
    cdef const double[::1] costs = layout.costs(parents)
    for i in range(n_parents):
        layout.require_item(lifted[i])

    cdef uint64_t[::1] lifted_rows = np.zeros(index.n_words, np.uint64)
    cdef double[:, ::1] histogram = np.empty((layout.n_bins, 2))
    cdef double[:, ::1] totals = np.empty((layout.n_bins + 1, 2))
    cdef Py_ssize_t[::1] filled = np.empty(layout.n_bins, np.intp)
    results = (
        np.empty(n_parents),
        np.full((n_parents, n_best), NO_ITEM, np.int64),
        np.full((n_parents, n_best), -INFINITY),
    )
    cdef double[::1] parent_scores = results[0]
    cdef int64_t[:, ::1] items = results[1]
    cdef double[:, ::1] scores = results[2]

    cdef double hessian = np.asarray(moments)[:, 1].sum()
    cdef Scoring scoring
    scoring.ridge, scoring.skew, scoring.penalty = ridge, skew, penalty
    scoring.set_power, scoring.empty, scoring.shapes = set_power, 1e-12 * hessian, NULL
    scoring.least = max(least, scoring.empty)
    if shapes is not None:
        require(shapes.shape[0] == 2 and shapes.shape[1] == SHAPE_STEPS + 2, "two shapes")
        require(shapes[0, 0] > 0 and shapes[1, 0] > 0, "positive scales")
        scoring.shapes = <const Shape*>&shapes[0, 0]
        means = np.arange(1, SHAPE_STEPS + 1) ** 2 / np.asarray(shapes)[:, :1]
        scoring.steepest = (np.asarray(shapes)[:, 2:] / means).max(axis=1)
    cdef Moments* bins = <Moments*>&histogram[0, 0]
    cdef Moments total
    cdef ScoredItem found
    cdef int64_t work = 0
    with nogil:
        for i in range(n_parents):
            if lifted[i] != NO_ITEM:
                index.mark_item(lifted[i], &lifted_rows[0])
            total = fill_histogram(
                index, &rows[i, 0], <const Moments*>&moments[0, 0], &lifted_rows[0],
                lifts[i] if lifted[i] != NO_ITEM else 0, bins,
            )
            scoring.center, scoring.share, scoring.whole = 0, 1 / hessian, hessian
            parent_scores[i] = rows_gain(&scoring, total.g, total.h) - penalty * costs[i]
            if within_parent and total.h > 0:
                scoring.center, scoring.share = total.g / total.h, 1 / total.h
                scoring.whole = total.h
            for column in range(layout.n_columns):
                for k in range(parents.shape[1]):
                    if item_column(parents[i, k]) == column:
                        break
                else:
                    found = best_item(
                        layout, column, bins + layout.starts[column], total, &scoring,
                        <Moments*>&totals[0, 0], &filled[0],
                    )
                    found.score -= penalty * costs[i]
                    keep_if_best(found, &items[i, 0], &scores[i, 0], n_best)
            check_signals(&work, index.n_entries // 4 + layout.n_bins)
    return results
