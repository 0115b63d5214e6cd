# Turning cells into codes.

from cpython.ref cimport PyObject

ctypedef fused integer_t:
    int8_t
    int16_t
    int32_t
    int64_t
    uint8_t
    uint16_t
    uint32_t

cdef enum:
    RECENT_OBJECTS = 1024
    ROWS_PER_TILE = 128
    CACHE_LINE = 64


def factorize_objects(cells):
    """Codes, and the distinct cells in order of appearance, by Python's own equality."""
    require(isinstance(cells, np.ndarray) and cells.ndim == 1 and cells.dtype == object, "objects")
    cdef Py_ssize_t row, slot, stride = cells.strides[0]
    # A memoryview of objects cannot be const, and the caller's array may be read-only.
    cdef const char* first = <const char*><size_t>cells.__array_interface__["data"][0]
    codes = np.empty(len(cells), np.uint32)
    cdef uint32_t[::1] out = codes
    cdef dict code_of = {}
    # Readers reuse one object for equal cells, so an address mostly settles it without hashing.
    cdef PyObject* recent[RECENT_OBJECTS]
    cdef uint32_t recent_codes[RECENT_OBJECTS]
    cdef PyObject* cell
    cdef int64_t work = 0
    for slot in range(RECENT_OBJECTS):
        recent[slot] = NULL
    for row in range(out.shape[0]):
        memcpy(&cell, first + row * stride, sizeof(cell))
        if cell == NULL:
            cell = <PyObject*>None
        slot = ((<uint64_t><size_t>cell * 0x9e3779b97f4a7c15ULL) >> 32) % RECENT_OBJECTS
        if recent[slot] != cell:
            value = <object>cell
            code = code_of.get(value)
            if code is None:
                code = code_of[value] = len(code_of)
            recent[slot] = cell
            recent_codes[slot] = code
            check_signals(&work, 32)
        out[row] = recent_codes[slot]
    return codes, list(code_of)


def split_integers(
    const integer_t[:, :] matrix, const int64_t[::1] rows, uint16_t[:, :] low_bits
):
    """Transpose the low 16 bits of some rows into `low_bits`; return each column's range.

    Where a range is under 2**16 those bits are already a code, after one pass over the input.
    """
    cdef Py_ssize_t n_columns = matrix.shape[1], n_rows = rows.shape[0]
    require(low_bits.shape[0] == n_columns and low_bits.shape[1] == n_rows, "a transposed shape")
    require(n_rows < 2 or low_bits.strides[1] == 2, "each column's bits side by side")
    require_indices(rows, 0, matrix.shape[0])
    lowest = np.full(n_columns, np.iinfo(np.int64).max)
    highest = np.full(n_columns, np.iinfo(np.int64).min)
    cdef int64_t[::1] lows = lowest, highs = highest
    cdef Py_ssize_t tile, start, size, n_next, column, line, i, step = matrix.strides[1]
    cdef Py_ssize_t n_lines = 1 + n_columns * sizeof(integer_t) // CACHE_LINE
    cdef int64_t value, low, high, work = 0
    cdef const char* sources[2 * ROWS_PER_TILE]  # This tile's rows, and then the next one's.
    cdef uint16_t* out
    cdef int16_t ends[16]
    cdef bint are_done = False
    with nogil:
        for tile in range((n_rows + ROWS_PER_TILE - 1) // ROWS_PER_TILE if n_columns else 0):
            start = tile * ROWS_PER_TILE
            size = min(ROWS_PER_TILE, n_rows - start)
            n_next = min(ROWS_PER_TILE, n_rows - start - size)
            for i in range(size + n_next):
                sources[i] = <const char*>&matrix[rows[start + i], 0]
            for column in range(n_columns):
                # The processor cannot foresee reads down a column, so each fetches some rows.
                for i in range(column * n_next // n_columns, (column + 1) * n_next // n_columns):
                    for line in range(n_lines if step == sizeof(integer_t) else 1):
                        prefetch(sources[size + i] + CACHE_LINE * line)
                out = &low_bits[column, start]
                if column % 8 == 0:  # Small codes go eight columns at a time.
                    are_done = (
                        step == sizeof(integer_t) and size % 8 == 0 and column + 8 <= n_columns
                        and split_small(
                            sources, size, column * step, step, out, low_bits.strides[0] // 2, ends
                        )
                    )
                if are_done:
                    lows[column] = min(lows[column], ends[column % 8])
                    highs[column] = max(highs[column], ends[8 + column % 8])
                    continue
                low, high = lows[column], highs[column]
                for i in range(size):
                    value = (<const integer_t*>(sources[i] + column * step))[0]
                    out[i] = <uint16_t>value
                    low, high = min(low, value), max(high, value)
                lows[column], highs[column] = low, high
            check_signals(&work, ROWS_PER_TILE * n_columns)
    return lowest, highest
