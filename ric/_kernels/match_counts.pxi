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


cdef void rescale(
    double[:, :, ::1] sums, const uint8_t[::1] are_squared, double n_epochs
) noexcept nogil:
    cdef Py_ssize_t i, cell, k
    cdef int power, shift = -HALF_LIVES_PER_EPOCH * (<int>n_epochs if n_epochs < 64 else 64)
    for i in range(sums.shape[0]):
        for cell in range(sums.shape[1]):
            for k in range(sums.shape[2]):
                power = 2 if are_squared[k // 2] else 1
                sums[i, cell, k] = ldexp(sums[i, cell, k], power * shift)


def count_matches(
    const uint64_t[:, ::1] matches, const uint32_t[::1] cells, const double[:, ::1] terms,
    const uint8_t[::1] are_squared, double[:, :, ::1] sums, double[:, :, ::1] since,
    const double[::1] ages, double newest,
):
    """Add each row's terms to `sums[pattern, cell]`, where the last pattern is every row.

    Without terms, all are 1. A sum has a pair of doubles for each term. If rows fade, a term is
    multiplied by 2 ** age, or by the square of that, counted from the start of the epoch that
    holds the `newest` age so far (Cormode and others, 2009). `since` is only rescaled alike.
    """
    cdef Py_ssize_t n_rows = matches.shape[0], n_words = matches.shape[1], width = sums.shape[2]
    cdef Py_ssize_t n_patterns = sums.shape[0] - 1, n_terms = width // 2, row, w, k, pattern
    cdef bint has_terms = terms is not None, has_ages = ages is not None
    cdef bint has_since = since is not None
    require(0 <= n_patterns <= 64 * n_words and len(cells) == n_rows, "a bit for each pattern")
    require(n_terms >= 1 and width == 2 * len(are_squared), "a sum a term")
    require(not has_terms or np.shape(terms) == (n_rows, n_terms), "terms for each row")
    require(not has_ages or len(ages) == n_rows, "an age for each row")
    require(not has_since or since.shape[2] == width, "earlier sums like these")
    require_indices(cells, 0, sums.shape[1])
    cdef double[::1] added = np.ones(n_terms)
    cdef double boost = 1, whole, epoch, last_epoch = floor(newest / HALF_LIVES_PER_EPOCH)
    cdef Py_ssize_t stride = sums.shape[1] * width
    cdef double* of_cell
    cdef uint64_t word
    cdef int64_t work = 0
    with nogil:
        for row in range(n_rows):
            if has_ages:
                epoch = floor(ages[row] / HALF_LIVES_PER_EPOCH)
                if epoch > last_epoch:
                    rescale(sums, are_squared, epoch - last_epoch)
                    if has_since:
                        rescale(since, are_squared, epoch - last_epoch)
                    last_epoch = epoch
                    check_signals(&work, stride * n_patterns)
                # The whole part is a shift, so that a row's bits are the same in any epoch.
                whole = floor(ages[row])
                boost = whole - HALF_LIVES_PER_EPOCH * last_epoch
                boost = ldexp(exp2(ages[row] - whole), <int>boost) if -1e4 < boost < 1e4 else 0
            if has_ages or has_terms:
                for k in range(n_terms):
                    added[k] = terms[row, k] if has_terms else 1
                    added[k] *= boost * boost if are_squared[k] else boost
            of_cell = &sums[0, cells[row], 0]
            for k in range(n_terms):
                add_exactly(of_cell + n_patterns * stride + 2 * k, added[k])
            for w in range(n_words):
                word = matches[row, w]
                while word:
                    pattern = 64 * w + lowest_bit(word)
                    word &= word - 1
                    if pattern >= n_patterns:
                        break
                    for k in range(n_terms):
                        add_exactly(of_cell + pattern * stride + 2 * k, added[k])
            check_signals(&work, 16 * n_words)


def raise_registers(
    const uint64_t[:, ::1] matches, const uint16_t[::1] places, const uint8_t[::1] ranks,
    uint8_t[:, ::1] registers,
):
    """Raise `registers[pattern, place]` to each row's rank. The last pattern is every row."""
    cdef Py_ssize_t n_words = matches.shape[1], n_patterns = registers.shape[0] - 1, row, w, pattern
    require(0 <= n_patterns <= 64 * n_words, "a bit for each pattern")
    require(len(places) == len(ranks) == matches.shape[0], "a place and a rank for each row")
    require_indices(places, 0, registers.shape[1])
    cdef uint64_t word
    cdef int64_t work = 0
    with nogil:
        for row in range(matches.shape[0]):
            registers[n_patterns, places[row]] = max(registers[n_patterns, places[row]], ranks[row])
            for w in range(n_words):
                word = matches[row, w]
                while word:
                    pattern = 64 * w + lowest_bit(word)
                    word &= word - 1
                    if pattern >= n_patterns:
                        break
                    if ranks[row] > registers[pattern, places[row]]:
                        registers[pattern, places[row]] = ranks[row]
            check_signals(&work, 16 * n_words)


def count_bits(const uint64_t[:, ::1] matches, const uint16_t[::1] classes, Py_ssize_t n_classes):
    """For each class and bit, the rows that have it set. It is all that plain rows need."""
    cdef Py_ssize_t n_words = matches.shape[1], row, w
    require(n_words > 0 and len(classes) == matches.shape[0], "a class for each row")
    require_indices(classes, 0, n_classes)
    result = np.zeros((n_classes, 64 * n_words), np.int64)
    cdef int64_t[:, ::1] counts = result
    cdef int64_t* tally
    cdef uint64_t word
    cdef int64_t work = 0
    with nogil:
        for row in range(matches.shape[0]):
            for w in range(n_words):
                word, tally = matches[row, w], &counts[classes[row], 64 * w]
                while word:
                    tally[lowest_bit(word)] += 1
                    word &= word - 1
            check_signals(&work, 16 * n_words)
    return result
