# Turning Arrow's strings into codes, straight from its buffers and for the wanted rows only.

from libc.string cimport memcmp

ctypedef fused offset_t:
    int32_t
    int64_t

cdef enum:
    TEXTS_PER_BREATH = 65536
    TEXTS_AHEAD = 24

cdef struct Text:
    # A text's first and last eight bytes, which with its length settle most comparisons.
    uint64_t front
    uint64_t back
    int64_t length
    int64_t start
    uint64_t hash


cdef inline Text describe_text(
    const uint8_t* data, Py_ssize_t n_bytes, int64_t start, int64_t length
) noexcept nogil:
    cdef Text text
    cdef int64_t i
    cdef uint64_t hashed
    text.start, text.length, text.front, text.back = start, length, 0, 0
    if length >= 8:
        text.front, text.back = load64(data + start), load64(data + start + length - 8)
    elif start + 8 <= n_bytes:
        text.front = load64(data + start) & ((1ULL << (8 * length)) - 1)
    else:
        for i in range(length):
            text.front |= <uint64_t>data[start + i] << (8 * i)
    hashed = text.front + length
    for i in range(8, length - 8, 8):
        hashed = ((hashed ^ (hashed >> 32)) * 0x9e3779b97f4a7c15ULL) ^ load64(data + start + i)
    text.hash = mix64(hashed ^ (text.back * 0x9e3779b97f4a7c15ULL))
    return text


cdef inline bint is_same_text(const uint8_t* data, const Text* a, const Text* b) noexcept nogil:
    if (a.front ^ b.front) | (a.back ^ b.back) | <uint64_t>(a.length ^ b.length):
        return False
    return a.length <= 16 or memcmp(data + a.start + 8, data + b.start + 8, a.length - 16) == 0


cdef struct TextTable:
    Text* texts
    uint32_t* slots  # A code plus one, or 0 where the slot is free. At most a quarter are used.
    Py_ssize_t n_texts
    size_t n_slots


cdef int widen_table(TextTable* table) except -1 nogil:
    cdef size_t slot, n_slots = 4 * table.n_slots if table.n_slots else 4096
    cdef Py_ssize_t code
    table.texts = <Text*>reallocate(table.texts, n_slots // 4, sizeof(Text))
    cdef uint32_t* slots = <uint32_t*>allocate(n_slots, sizeof(uint32_t))
    release(table.slots)
    table.slots, table.n_slots = slots, n_slots
    for code in range(table.n_texts):
        slot = table.texts[code].hash & (n_slots - 1)
        while slots[slot]:
            slot = (slot + 1) & (n_slots - 1)
        slots[slot] = code + 1
    return 0


cdef int code_texts(
    const offset_t* offsets, size_t n_cells, const uint8_t* data, Py_ssize_t n_bytes,
    const int64_t* rows, Py_ssize_t n_rows, TextTable* table, uint32_t* codes,
) except -1 nogil:
    cdef Text text
    cdef Py_ssize_t i
    cdef int64_t start, stop
    cdef size_t slot, last_slot = table.n_slots - 1
    cdef const Text* texts = table.texts
    cdef uint32_t* slots = table.slots
    cdef uint32_t found
    for i in range(n_rows):
        # The wanted rows are scattered, so the processor cannot guess what comes next.
        if i + 2 * TEXTS_AHEAD < n_rows:
            prefetch(<const void*>(<size_t>offsets + rows[i + 2 * TEXTS_AHEAD] * sizeof(offset_t)))
            if <size_t>rows[i + TEXTS_AHEAD] < n_cells:
                prefetch(<const void*>(<size_t>data + offsets[rows[i + TEXTS_AHEAD]]))
        start, stop = -1, -1
        if <size_t>rows[i] < n_cells:
            start, stop = offsets[rows[i]], offsets[rows[i] + 1]
        if not 0 <= start <= stop <= n_bytes:
            with gil:
                require(False, "text within its buffer")
        text = describe_text(data, n_bytes, start, stop - start)
        slot = text.hash & last_slot
        found = slots[slot]
        while found and not is_same_text(data, &text, texts + found - 1):
            slot = (slot + 1) & last_slot
            found = slots[slot]
        if not found:
            table.texts[table.n_texts] = text
            table.n_texts += 1
            found = slots[slot] = table.n_texts
            if 4 * <size_t>table.n_texts == table.n_slots:
                widen_table(table)
                texts, slots, last_slot = table.texts, table.slots, table.n_slots - 1
        codes[i] = found - 1
    return 0


def factorize_text(const offset_t[::1] offsets, const uint8_t[::1] data, const int64_t[::1] rows):
    """A code for each of `rows`, and the offsets and bytes of the distinct texts."""
    require(len(offsets) > 0 and rows.shape[0] < 2**32 - 1, "offsets, and fewer than 2**32 rows")
    codes = np.empty(rows.shape[0], np.uint32)
    cdef uint32_t[::1] out = codes
    cdef int64_t[::1] ends
    cdef uint8_t[::1] packed
    cdef const uint8_t* raw = b""
    if data.shape[0]:
        raw = &data[0]
    cdef TextTable table = TextTable(texts=NULL, slots=NULL, n_texts=0, n_slots=0)
    cdef Py_ssize_t i, size, first = 0
    cdef int64_t work = 0
    try:
        with nogil:
            widen_table(&table)
            while first < rows.shape[0]:
                size = min(TEXTS_PER_BREATH, rows.shape[0] - first)
                code_texts(
                    &offsets[0], offsets.shape[0] - 1, raw, data.shape[0], &rows[first], size,
                    &table, &out[first],
                )
                first += size
                check_signals(&work, 32 * size)
        new_offsets = np.zeros(table.n_texts + 1, np.int64)
        ends = new_offsets
        for i in range(table.n_texts):
            ends[i + 1] = ends[i] + table.texts[i].length
        new_data = np.zeros(ends[table.n_texts] + 1, np.uint8)  # A spare byte, so never empty.
        packed = new_data
        with nogil:
            for i in range(table.n_texts):
                memcpy(&packed[ends[i]], raw + table.texts[i].start, table.texts[i].length)
        return codes, new_offsets, new_data
    finally:
        release(table.texts)
        release(table.slots)
