# Noticing that a rate or a mean has moved by more than it usually does.
#
# Rows come in blocks, and each level has blocks twice as long as the one below. When a level's
# block ends, its last two and last three are each set against the earlier rows of the regime: a
# moving-sum test. The difference is divided by its standard error, and that by the level's usual
# variation: the mean square of such differences between adjacent stretches, which is the Allan
# variance over that of independent rows. A pattern is judged by its own rows, and again by how it
# moved against the other rows, since real rates rise and fall together.
#
# `_drift/state.py` has the same layout, and `_drift/alarms.py` decides what a high score means.

from libc.math cimport fabs, fmax, fmin, log, sqrt

cdef enum:
    N_LEVELS = 12
    RING = 4
    LAG = 2  # A difference becomes usual only once no window holds its blocks.
    OWN = 0
    RELATIVE = 1

cdef struct Sums:
    # With w a row's say, v that say's variance and x its value: the sums of w, wx, v, vx and vxx.
    double w
    double wx
    double v
    double vx
    double vxx

cdef struct Block:
    Sums inside
    Sums outside
    double weight  # Of the rows inside, as they were given, and their weighted sum.
    double amount
    double n_rows  # Inside or not.

cdef struct Level:
    Block[RING] ring  # The latest first.
    double[LAG][2] pending  # Squared differences over their variances, or 0 for none.
    double[2] usual
    double n_usual

cdef struct Watch:
    Block regime
    double age  # The regime's blocks.
    double n_filled  # The blocks since the rings were emptied.
    double n_held  # The rows inside since the last alarm.
    Level[N_LEVELS] levels

cdef struct Shift:
    double size
    double variance  # For independent rows. The usual variation multiplies it.
    double noise  # The least that is ever allowed for.

cdef struct Tuning:
    double margin
    double least_own_z
    double prior_count
    double reach
    double memory
    double most_ratio
    double n_warm_up


cdef inline void add_sums(Sums* total, const Sums* term, double sign) noexcept nogil:
    total.w += sign * term.w
    total.wx += sign * term.wx
    total.v += sign * term.v
    total.vx += sign * term.vx
    total.vxx += sign * term.vxx


cdef inline Block combined(Block first, const Block* second, double sign) noexcept nogil:
    add_sums(&first.inside, &second.inside, sign)
    add_sums(&first.outside, &second.outside, sign)
    first.weight += sign * second.weight
    first.amount += sign * second.amount
    first.n_rows += sign * second.n_rows
    return first


cdef inline double squares_about(const Sums* sums, double mean) noexcept nogil:
    """With a floor that rounding cannot pass."""
    return fmax(sums.vxx - 2 * mean * sums.vx + mean * mean * sums.v, 1e-9 * sums.vxx + 1e-300)


cdef inline Shift pooled_shift(const Sums* later, const Sums* earlier) noexcept nogil:
    """With the variance that it has if the rows of both are exchangeable."""
    cdef Sums both = earlier[0]
    add_sums(&both, later, 1)
    if not (later.w > 1e-9 * earlier.w and earlier.w > 1e-9 * later.w and both.w > 0):
        return Shift(0, 0, 0)
    cdef double squares = squares_about(&both, both.wx / both.w)
    if squares <= 2e-9 * both.vxx + 2e-300:  # Rows that all agree say nothing of variation.
        return Shift(0, 0, 0)
    squares /= later.w * earlier.w
    return Shift(later.wx / later.w - earlier.wx / earlier.w, squares, squares)


cdef inline double deviance_of(const Sums* rows, double chance) noexcept nogil:
    cdef double hits = rows.wx, misses = rows.w - rows.wx, total = 0
    if hits > 0:
        total += hits * log(hits / (rows.w * chance))
    if misses > 0:
        total += misses * log(misses / (rows.w * (1 - chance)))
    return 2 * total


cdef Shift shift_of(const Sums* later, const Sums* earlier, bint is_rate) noexcept nogil:
    """Rare events and long tails make large shifts likelier than that variance says.

    So the noise of a rate is what gives the z-score of the likelihood ratio. That of a mean is at
    least each side's own spread, by which one outlier is a z-score of about 1.
    """
    cdef Shift shift = pooled_shift(later, earlier)
    if shift.variance == 0:
        return shift
    cdef double mean = (later.wx + earlier.wx) / (later.w + earlier.w), unit, deviance
    cdef double of_later = squares_about(later, mean), of_earlier = squares_about(earlier, mean)
    # The usual variation was learned where rows spread as the earlier ones do.
    cdef double before = squares_about(earlier, earlier.wx / earlier.w) / earlier.w
    shift.variance = fmin(shift.variance, before * (1 / later.w + 1 / earlier.w))
    if not is_rate:
        shift.noise = fmax(shift.noise, of_later / later.w**2 + of_earlier / earlier.w**2)
        return shift
    # The variance that a unit of weight brings: 1 for counts.
    unit = fmax(
        of_later / (later.wx * (1 - 2 * mean) + later.w * mean * mean),
        (of_later + of_earlier) / ((later.w + earlier.w) * mean * (1 - mean)),
    )
    deviance = (deviance_of(later, mean) + deviance_of(earlier, mean)) / unit
    if deviance > 1e-6:
        shift.noise = shift.size * shift.size / deviance
    return shift


cdef inline double slope_of(const Block* rows, bint is_rate) noexcept nogil:
    """How far the inside moves for each step of the outside, if both keep their odds ratio."""
    if not (is_rate and rows.inside.w > 0 and rows.outside.w > 0):
        return 1
    cdef double inside = rows.inside.wx / rows.inside.w, outside = rows.outside.wx / rows.outside.w
    return fmin((inside * (1 - inside) + 1e-9) / (outside * (1 - outside) + 1e-9), 100)


cdef void learn_variation(
    Level* level, bint is_lowest, const double* usual, double slope, const Tuning* tuning
) noexcept nogil:
    cdef Block later = combined(level.ring[0], &level.ring[1], 1)
    cdef Block earlier = combined(level.ring[2], &level.ring[3], 1)
    cdef Shift inside = pooled_shift(&later.inside, &earlier.inside)
    cdef Shift outside = pooled_shift(&later.outside, &earlier.outside)
    cdef double ratio, gap = inside.size - slope * outside.size
    cdef int kind
    if level.pending[1][OWN] > 0:
        level.n_usual += 1
        for kind in range(2):
            ratio = level.pending[1][kind]
            # Else a step that is still unproven would pass for variation, and hide itself.
            if not (is_lowest and level.n_usual <= tuning.n_warm_up):
                ratio = fmin(ratio, tuning.most_ratio * usual[kind])
            level.usual[kind] += (ratio - level.usual[kind]) / fmin(level.n_usual, tuning.memory)
    for kind in range(2):
        level.pending[1][kind], level.pending[0][kind] = level.pending[0][kind], 0
    if inside.variance > 0:
        level.pending[0][OWN] = inside.size * inside.size / inside.variance + 1e-300
        level.pending[0][RELATIVE] = gap * gap / (inside.variance + slope**2 * outside.variance)


cdef double score_of(
    const Watch* watch, const Block* window, const double* usual, double slope, double limit,
    bint is_rate, const Tuning* tuning,
) noexcept nogil:
    """The larger squared z-score, over its limit."""
    cdef Block earlier = combined(watch.regime, window, -1)
    cdef Shift inside = pooled_shift(&window.inside, &earlier.inside)
    cdef double squared = inside.size * inside.size
    if not (squared > tuning.least_own_z**2 * inside.variance > 0):
        return 0
    inside = shift_of(&window.inside, &earlier.inside, is_rate)
    cdef Shift outside = shift_of(&window.outside, &earlier.outside, is_rate)
    cdef double score = squared / fmax(inside.noise, usual[OWN] * inside.variance)
    cdef double gap = inside.size - slope * outside.size, noise = fmax(
        inside.noise + slope**2 * outside.noise,
        usual[RELATIVE] * (inside.variance + slope**2 * outside.variance),
    )
    if outside.variance > 0 and gap * inside.size > 0:
        score = fmax(score, fmin(gap * gap, squared) / noise)
    return score / limit


cdef double usual_at(
    const Watch* watch, int number, int kind, double below, const Tuning* tuning
) noexcept nogil:
    """A level that has seen little leans on the one below.

    And a short stretch varies at least as much as a longer one, though its neighbour may share
    the same day and so not show it.
    """
    cdef const Level* level = &watch.levels[number]
    cdef double usual = below, count = fmin(level.n_usual, tuning.memory)
    cdef int higher
    if count > 0:
        count /= count + (tuning.prior_count if number else 0)
        usual += (level.usual[kind] - usual) * count
    for higher in range(1, N_LEVELS - number):
        if higher <= tuning.reach and level[higher].n_usual >= tuning.n_warm_up:
            usual = fmax(usual, 1 + (level[higher].usual[kind] - 1) / (1 << higher))
    return fmax(usual, 1)


cdef void close_block(
    Watch* watch, Block block, uint64_t n_blocks, bint is_rate, const double* limits,
    const Tuning* tuning, double* reading,
) noexcept nogil:
    """`reading` gets the best score, its level and blocks, and the two usual variations there."""
    cdef Level* level
    cdef Block window
    cdef double[2] usual = [1, 1]
    cdef double score, length, slope
    cdef int number, kind, place
    watch.regime = combined(watch.regime, &block, 1)
    watch.age += 1
    watch.n_filled += 1
    slope, reading[0] = slope_of(&watch.regime, is_rate), 0
    for number in range(N_LEVELS):
        length, level = 1 << number, &watch.levels[number]
        if n_blocks & ((1 << number) - 1):
            break
        for place in range(RING - 1, 0, -1):
            level.ring[place] = level.ring[place - 1]
        level.ring[0] = block
        for kind in range(2):
            usual[kind] = usual_at(watch, number, kind, usual[kind], tuning)
        window = block = combined(level.ring[0], &level.ring[1], 1)
        for place in range(2, RING):
            if 1.5 * place * length <= watch.age and watch.levels[0].n_usual >= tuning.n_warm_up:
                score = score_of(watch, &window, usual, slope, limits[number], is_rate, tuning)
                if score > reading[0]:
                    reading[0], reading[1], reading[2] = score, number, place
                    reading[3], reading[4] = usual[OWN], usual[RELATIVE]
            window = combined(window, &level.ring[place], 1)
        if watch.n_filled >= RING * length:
            learn_variation(level, number == 0, usual, slope, tuning)


cdef inline void add_row(
    Block* block, double value, double weight, double say, double variance
) noexcept nogil:
    block.inside.w += say
    block.inside.wx += say * value
    block.inside.v += variance
    block.inside.vx += variance * value
    block.inside.vxx += variance * value * value
    block.weight += weight
    block.amount += weight * value
    block.n_rows += 1


cdef inline Block as_rate(const Block* every_class, const Block* of_class) noexcept nogil:
    """From sums in which each value is 1."""
    cdef Block block = every_class[0]
    block.inside.wx, block.amount = of_class.inside.w, of_class.weight
    block.inside.vx = block.inside.vxx = of_class.inside.v
    return block


def watch_blocks(
    double[:, ::1] states, const int64_t[::1] labels, Py_ssize_t n_patterns, Py_ssize_t n_classes,
    const uint64_t[:, ::1] matches, const uint16_t[::1] classes, const double[::1] values,
    const double[:, ::1] weights, const int64_t[::1] edges, int64_t n_earlier, bint is_relative,
    const double[::1] constants, double[:, ::1] readings,
):
    """Close the blocks between `edges` in turn, until one gives a score above 1. Returns how many.

    The first `n_patterns` watches have a bit in `matches`, and the others hold every row. A row's
    value is that in `values` or, without them, whether its class is the watch's label. `weights`
    has each row's weight, say and variance; without it all are 1.
    """
    cdef Py_ssize_t n_watches = states.shape[0], n_rows = matches.shape[0]
    cdef Py_ssize_t n_words = matches.shape[1]
    cdef bint is_rate = values is None, is_weighted = weights is not None
    require(states.shape[1] * sizeof(double) == sizeof(Watch), "whole states")
    require(constants.shape[0] * sizeof(double) == sizeof(Tuning), "every constant")
    require(0 <= n_patterns <= min(n_watches, 64 * n_words), "a bit for each pattern")
    require(len(labels) == n_watches and np.shape(readings) == (n_watches, 5), "a row a watch")
    require(len(classes) == n_rows and (is_rate or len(values) == n_rows), "a value for each row")
    require(not is_weighted or np.shape(weights) == (n_rows, 3), "weights for each row")
    require(0 < n_classes <= 1 << 16 and abs(<double>n_earlier) < 2.0**62, "counts in range")
    require_indices(classes, 0, n_classes)
    require_indices(labels, 0, n_classes)
    require_offsets(edges, n_rows)
    cdef const Tuning* tuning = <const Tuning*>&constants[0]
    # Each pattern's rows, each class's, and all.
    cdef Py_ssize_t n_open = n_patterns + n_classes + 1, n_closed = 0, row, w, at
    cdef Block* blocks = <Block*>allocate(n_open, sizeof(Block))
    cdef Block* every_row = blocks + n_open - 1
    cdef Block block, whole
    cdef Watch* watch
    cdef double[N_LEVELS] limits
    cdef double value = 1, weight = 1, say = 1, variance = 1, highest = 0
    cdef uint64_t word
    cdef int64_t work = 0, n_blocks
    try:
        with nogil:
            while n_closed < edges.shape[0] - 1 and highest <= 1:
                memset(blocks, 0, n_open * sizeof(Block))
                for row in range(edges[n_closed], edges[n_closed + 1]):
                    if is_weighted:
                        weight, say, variance = weights[row, 0], weights[row, 1], weights[row, 2]
                    value = 1 if is_rate else values[row]
                    add_row(every_row, value, weight, say, variance)
                    add_row(blocks + n_patterns + classes[row], value, weight, say, variance)
                    for w in range(n_words):
                        word = matches[row, w]
                        while word:
                            at = 64 * w + lowest_bit(word)
                            word &= word - 1
                            if at >= n_patterns:
                                break
                            if is_rate:
                                value = classes[row] == labels[at]
                            add_row(blocks + at, value, weight, say, variance)
                    check_signals(&work, 16 * n_words)
                n_closed += 1
                n_blocks = n_earlier + n_closed
                # Limits grow with the looks taken, so that a long stream has few more false alarms.
                for at in range(N_LEVELS):
                    limits[at] = 2 * (tuning.margin + log(1 + fabs(n_blocks) / (1 << at)))
                for at in range(n_watches):
                    whole = every_row[0]
                    if is_rate:
                        whole = as_rate(every_row, blocks + n_patterns + labels[at])
                    block, watch = blocks[at] if at < n_patterns else whole, <Watch*>&states[at, 0]
                    watch.n_held += block.n_rows if is_relative else block.weight
                    if block.n_rows < whole.n_rows:
                        block.outside = whole.inside
                        add_sums(&block.outside, &block.inside, -1)
                    block.n_rows = whole.n_rows
                    close_block(watch, block, n_blocks, is_rate, limits, tuning, &readings[at, 0])
                    highest = fmax(highest, readings[at, 0])
                check_signals(&work, 64 * n_open)
    finally:
        release(blocks)
    return n_closed


def shifts_of(const double[:, ::1] later, const double[:, ::1] earlier, bint is_rate):
    """For each pair of five sums: the shift's size, its variance and its noise."""
    require(np.shape(later) == np.shape(earlier) and later.shape[1] == 5, "five sums on each side")
    result = np.empty((later.shape[0], 3))
    cdef double[:, ::1] shifts = result
    cdef Py_ssize_t at
    for at in range(later.shape[0]):
        (<Shift*>&shifts[at, 0])[0] = shift_of(
            <const Sums*>&later[at, 0], <const Sums*>&earlier[at, 0], is_rate
        )
    return result
