# Summing blocks of rows by the patterns that they hold.

def sum_by_match(
    const uint64_t[:, ::1] matches, Py_ssize_t n_patterns, const int64_t[::1] labels,
    const uint16_t[::1] classes, const double[:, :, ::1] terms, const int64_t[::1] edges,
):
    """For each block between `edges`, each watch and each channel.

    The first `n_patterns` watches have a bit in `matches`, and the others hold every row. A row
    adds `terms[1]` to a watch whose label is its class, and `terms[0]` to any other.
    """
    cdef Py_ssize_t n_rows = matches.shape[0], n_words = matches.shape[1], block, row, at, word_at
    cdef Py_ssize_t n_watches = labels.shape[0], n_channels = terms.shape[2], channel
    require(0 <= n_patterns <= min(n_watches, 64 * n_words), "a bit for each pattern")
    require(terms.shape[0] == 2 and terms.shape[1] == classes.shape[0] == n_rows, "terms a row")
    require_offsets(edges, n_rows)
    result = np.zeros((edges.shape[0] - 1, n_watches, n_channels))
    cdef double[:, :, ::1] sums = result
    cdef uint64_t word
    cdef int64_t work = 0
    cdef bint is_event
    with nogil:
        for block in range(edges.shape[0] - 1):
            for row in range(edges[block], edges[block + 1]):
                for word_at in range(n_words):
                    word = matches[row, word_at]
                    while word:
                        at = 64 * word_at + lowest_bit(word)
                        word &= word - 1
                        if at >= n_patterns:
                            break
                        is_event = classes[row] == labels[at]
                        for channel in range(n_channels):
                            sums[block, at, channel] += terms[is_event, row, channel]
                for at in range(n_patterns, n_watches):
                    is_event = classes[row] == labels[at]
                    for channel in range(n_channels):
                        sums[block, at, channel] += terms[is_event, row, channel]
                check_signals(&work, 16 * n_words + n_watches - n_patterns)
    return result
