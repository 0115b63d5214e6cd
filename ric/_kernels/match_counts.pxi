# Adding up the rows that match each pattern, by class.
#
# Rows are added in order, each sum as two doubles (Knuth's two-sum). So the bits are the same
# however the rows are split, and sums from different shards add up as one stream's would.

from libc.math cimport floor, ldexp

cdef enum:
    # Under a half-life newer rows weigh more, and every so many half-lives all sums are rescaled.
    HALF_LIVES_PER_EPOCH = 64


cdef inline void add_exactly(double* pair, double term) noexcept nogil:
    cdef double total = pair[0] + term
    cdef double taken = total - pair[0]
    pair[1] += (pair[0] - (total - taken)) + (term - taken)
    pair[0] = total


cdef void rescale(double[:, :, ::1] sums, double n_epochs) noexcept nogil:
    cdef Py_ssize_t i, label, k
    cdef int shift = -HALF_LIVES_PER_EPOCH * <int>min(n_epochs, 64)
    for i in range(sums.shape[0]):
        for label in range(sums.shape[1]):
            for k in range(sums.shape[2]):
                sums[i, label, k] = ldexp(sums[i, label, k], 2 * shift if k // 2 == 1 else shift)


def count_matches(
    const uint64_t[:, ::1] matches, const uint16_t[::1] classes, const double[:, ::1] terms,
    double[:, :, ::1] sums, int64_t first_position, double half_life, DriftWatch watch=None,
):
    """Add each row's terms to `sums[pattern, class]`, where the last pattern is every row.

    The first term is the weight and the second its variance. Without terms, both are 1. A sum
    has a pair of doubles for each term.
    """
    cdef Py_ssize_t n_rows = matches.shape[0], n_words = matches.shape[1], width = sums.shape[2]
    cdef Py_ssize_t n_patterns = sums.shape[0] - 1, n_terms = width // 2, row, w, k, pattern
    cdef bint has_terms = terms is not None, is_watched = watch is not None
    require(0 <= n_patterns <= 64 * n_words and len(classes) == n_rows, "a bit for each pattern")
    require(n_terms >= 2 and width == 2 * (terms.shape[1] if has_terms else 2), "a sum a term")
    require(not has_terms or len(terms) == n_rows, "terms for each row")
    require(0 <= first_position <= 0x7000000000000000LL, "a position that can still grow")
    require_indices(classes, 0, sums.shape[1])
    cdef bint has_values = is_watched and watch.values is not None
    if is_watched:
        require(np.shape(watch.since) == (n_patterns, sums.shape[1], width), "sums like these")
        require(not has_values or len(watch.values) == n_rows, "a value for each row")
    cdef double[::1] own = np.ones(n_terms)
    cdef double value, weight = 1, age, epoch, boost = 1, last_epoch = 0
    if half_life > 0:
        last_epoch = floor(max(first_position - 1, 0) / half_life / HALF_LIVES_PER_EPOCH)
    cdef Py_ssize_t stride = sums.shape[1] * width
    cdef double* of_class
    cdef Watch* state
    cdef uint64_t word
    cdef int64_t work = 0
    with nogil:
        for row in range(n_rows):
            if half_life > 0:
                age = (first_position + row) / half_life
                epoch = floor(age / HALF_LIVES_PER_EPOCH)
                if epoch > last_epoch:
                    rescale(sums, epoch - last_epoch)
                    if is_watched:
                        rescale(watch.since, epoch - last_epoch)
                    last_epoch = epoch
                    check_signals(&work, stride * n_patterns)
                boost = exp2(age - HALF_LIVES_PER_EPOCH * epoch)
            for k in range(n_terms):
                own[k] = (terms[row, k] if has_terms else 1) * (boost * boost if k == 1 else boost)
            weight, of_class = terms[row, 0] if has_terms else 1, &sums[0, classes[row], 0]
            for k in range(n_terms):
                add_exactly(of_class + n_patterns * stride + 2 * k, own[k])
            for w in range(n_words):
                word = matches[row, w]
                while word:
                    pattern = 64 * w + lowest_bit(word)
                    word &= word - 1
                    if pattern >= n_patterns:
                        break
                    for k in range(n_terms):
                        add_exactly(of_class + pattern * stride + 2 * k, own[k])
                    if not is_watched:
                        continue
                    state = <Watch*>&watch.states[pattern, 0]
                    value = classes[row] == watch.labels[pattern]
                    if has_values:
                        value = watch.values[row]
                    state.block.weight += weight
                    state.block.total += weight * value
                    state.block.squares += weight * value * value
                    if state.block.weight >= BLOCK_WEIGHT and shows_drift(state):
                        memset(state, 0, sizeof(Watch))
                        state.started = state.drifted = first_position + row + 1
                        memset(&sums[pattern, 0, 0], 0, stride * sizeof(double))
                        memcpy(
                            &watch.since[pattern, 0, 0], &sums[n_patterns, 0, 0],
                            stride * sizeof(double),
                        )
            check_signals(&work, 16 * n_words)


def count_bits(const uint64_t[:, ::1] matches, const uint16_t[::1] classes, Py_ssize_t n_classes):
    """For each class and bit, the rows that have it set. It is all that plain rows need."""
    cdef Py_ssize_t n_words = matches.shape[1], row, w
    require(n_words > 0 and len(classes) == matches.shape[0], "a class for each row")
    require_indices(classes, 0, n_classes)
    result = np.zeros((n_classes, 64 * n_words), np.int64)
    cdef int64_t[:, ::1] counts = result
    cdef int64_t* own
    cdef uint64_t word
    cdef int64_t work = 0
    with nogil:
        for row in range(matches.shape[0]):
            for w in range(n_words):
                word, own = matches[row, w], &counts[classes[row], 64 * w]
                while word:
                    own[lowest_bit(word)] += 1
                    word &= word - 1
            check_signals(&work, 16 * n_words)
    return result
