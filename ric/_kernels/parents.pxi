# Finding each pattern's sub-patterns in a pool, through a hash table of its rows.

from libc.string cimport memcmp


cdef inline Py_ssize_t* slot_of_pattern(
    const int64_t* keys, const int64_t* labels, Py_ssize_t width, Py_ssize_t* slots, uint64_t mask,
    const int64_t* wanted, int64_t label,
) noexcept nogil:
    """The slot that holds the row with these keys and this label or, if there is none, -1."""
    cdef uint64_t at = label
    cdef Py_ssize_t i, row
    for i in range(width):
        at = at * 0x9e3779b97f4a7c15ULL + <uint64_t>wanted[i]
    at = mix64(at)
    while True:
        row = slots[at & mask]
        if row < 0 or (labels[row] == label and memcmp(keys + row * width, wanted, 8 * width) == 0):
            return slots + (at & mask)
        at += 1


def parent_rows(const int64_t[:, ::1] keys, const int64_t[::1] labels):
    """For each row of keys and each key, the row of that label which lacks just that key.

    Keys are padded with -1, and so is the result.
    """
    cdef Py_ssize_t n_rows = keys.shape[0], width = keys.shape[1], row, dropped, i
    require(len(labels) == n_rows and 1 <= width <= MAX_ORDER, "a label and a few keys a row")
    result = np.full((n_rows, width), -1, np.int64)
    cdef int64_t[:, ::1] parents = result
    cdef Py_ssize_t[::1] slots = np.full(2 << len(labels).bit_length(), -1, np.intp)
    cdef uint64_t mask = slots.shape[0] - 1
    cdef int64_t wanted[MAX_ORDER]
    cdef int64_t work = 0
    with nogil:
        for row in range(n_rows):
            slot_of_pattern(
                &keys[0, 0], &labels[0], width, &slots[0], mask, &keys[row, 0], labels[row]
            )[0] = row
            check_signals(&work, 16)
        for row in range(n_rows):
            for dropped in range(width):
                if keys[row, dropped] < 0:
                    break
                for i in range(width - 1):
                    wanted[i] = keys[row, i + (i >= dropped)]
                wanted[width - 1] = -1
                parents[row, dropped] = slot_of_pattern(
                    &keys[0, 0], &labels[0], width, &slots[0], mask, wanted, labels[row]
                )[0]
            check_signals(&work, 16 * width)
    return result
