# Linear algebra on columns of zeros and ones, each held as a bitset over the rows.

from libc.string cimport memset


def weighted_gram(const uint64_t[:, ::1] bitsets, const int64_t[::1] edges,
                  const double[::1] weights):
    """The lower triangle of X'WX, where words `edges[s]:edges[s + 1]` weigh `weights[s]`."""
    require(edges.shape[0] == weights.shape[0] + 1, "a weight per segment")
    require_offsets(edges, bitsets.shape[1])
    cdef Py_ssize_t n = bitsets.shape[0], i, j, s
    cdef int64_t work = 0
    cdef const uint64_t* words
    result = np.zeros((n, n))
    cdef double[:, ::1] gram = result
    with nogil:
        # A segment at a time, so that the words of all columns stay in the cache.
        for s in range(weights.shape[0]):
            if edges[s] == edges[s + 1]:
                continue
            for i in range(n):
                words = &bitsets[i, edges[s]]
                for j in range(i + 1):
                    gram[i, j] += weights[s] * and_count(
                        words, &bitsets[j, edges[s]], edges[s + 1] - edges[s]
                    )
                breathe(&work, i * (edges[s + 1] - edges[s]))
    return result


def sum_over_bitsets(const uint64_t[:, ::1] bitsets, const double[::1] values):
    """X'v. Tabulates every subset of eight rows, so a byte of a bitset costs one look-up."""
    cdef Py_ssize_t n_rows = values.shape[0], i, w, byte, bit, subset
    require(bitsets.shape[1] == (n_rows + 63) // 64, "a bit per value")
    cdef double[256][8] tables
    cdef double[8] lanes
    cdef double value
    cdef uint64_t word
    cdef int64_t work = 0
    result = np.zeros(bitsets.shape[0])
    cdef double[::1] sums = result
    with nogil:
        memset(tables, 0, sizeof(tables))
        for w in range(bitsets.shape[1]):
            for bit in range(8):
                for byte in range(8):
                    i = 64 * w + 8 * byte + bit
                    lanes[byte] = values[i] if i < n_rows else 0
                for subset in range(1 << bit):
                    for byte in range(8):
                        tables[(1 << bit) + subset][byte] = tables[subset][byte] + lanes[byte]
            for i in range(bitsets.shape[0]):
                word = bitsets[i, w]
                value = 0
                for byte in range(8):
                    value += tables[(word >> (8 * byte)) & 255][byte]
                sums[i] += value
            breathe(&work, 1024 + bitsets.shape[0])
    return result


def combine_bitsets(const uint64_t[:, ::1] bitsets, const double[::1] weights, Py_ssize_t n_rows):
    """Xw: the steps of `sum_over_bitsets`, backwards."""
    require(weights.shape[0] == bitsets.shape[0], "a weight per bitset")
    require(n_rows >= 0 and bitsets.shape[1] == (n_rows + 63) // 64, "a bit per row")
    cdef Py_ssize_t i, w, byte, bit, subset
    cdef double[256][8] tables
    cdef double[8] lanes
    cdef double weight
    cdef uint64_t word
    cdef int64_t work = 0
    result = np.empty(64 * bitsets.shape[1])
    cdef double[::1] combined = result
    with nogil:
        for w in range(bitsets.shape[1]):
            memset(tables, 0, sizeof(tables))
            for i in range(bitsets.shape[0]):
                word = bitsets[i, w]
                weight = weights[i]
                for byte in range(8):
                    tables[(word >> (8 * byte)) & 255][byte] += weight
            for bit in range(7, -1, -1):
                memset(lanes, 0, sizeof(lanes))
                for subset in range(1 << bit):
                    for byte in range(8):
                        lanes[byte] += tables[(1 << bit) + subset][byte]
                        tables[subset][byte] += tables[(1 << bit) + subset][byte]
                for byte in range(8):
                    combined[64 * w + 8 * byte + bit] = lanes[byte]
            breathe(&work, 1024 + bitsets.shape[0])
    return result[:n_rows]
