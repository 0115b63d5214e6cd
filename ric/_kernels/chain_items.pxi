# Algorithm 2 for every single item of the heads, in one scan. The search starts from these.

cdef struct ItemTally:
    uint64_t code
    int64_t hits  # 0 in an empty slot.
    double weight  # After `update`, the rows that its chains stand for.
    int32_t column
    int32_t n_tails

cdef struct ItemTallies:
    # An open-addressed hash table, which is kept at most half full.
    ItemTally* slots
    Py_ssize_t n_slots
    Py_ssize_t n_items


cdef inline uint64_t hash_item(int64_t column, uint64_t code) noexcept nogil:
    return ((code + (column << 32)) * 0x9e3779b97f4a7c15ULL) >> 32


cdef inline ItemTally* tally_of(ItemTallies table, int32_t column, uint64_t code) noexcept nogil:
    """The item's slot, or the empty one where it belongs."""
    cdef uint64_t at = hash_item(column, code)
    cdef ItemTally* slot
    while True:
        slot = table.slots + (at & (table.n_slots - 1))
        if (slot.code == code and slot.column == column) or slot.hits == 0:
            return slot
        at += 1


cdef int double_slots(ItemTallies* table) except -1 nogil:
    cdef ItemTallies larger = ItemTallies(
        <ItemTally*>allocate(2 * table.n_slots, sizeof(ItemTally)), 2 * table.n_slots, table.n_items
    )
    cdef Py_ssize_t i
    for i in range(table.n_slots):
        if table.slots[i].hits:
            tally_of(larger, table.slots[i].column, table.slots[i].code)[0] = table.slots[i]
    release(table.slots)
    table[0] = larger
    return 0


cdef chain_weights(ChainSet chains):
    """After `update`, the rows that each chain stands for; else None."""
    if not chains.n_batches:
        return None
    n_chains, n_rows = np.transpose(chains.batches[:chains.n_batches])
    return np.repeat(n_rows / n_chains, n_chains)


cdef tally_items(ChainSet chains, bint tails_only):
    """An array of the `ItemTally` of each item in the heads, or the tails, by column and code."""
    cdef const double[::1] weights = chain_weights(chains)
    cdef const uint8_t* heads = &chains.head_bytes[0] if chains.head_bytes.shape[0] else NULL
    cdef const int32_t* runs = first_of(chains.head_counts)
    cdef int width = chains.head_type.itemsize
    cdef bint is_sparse = chains.is_sparse
    cdef Py_ssize_t chain, cell, first, n_packed = 0
    cdef int32_t column, length
    cdef uint64_t code
    cdef double weight
    cdef int64_t work = 0
    cdef ItemTally* slot
    cdef ItemTallies table = ItemTallies(<ItemTally*>allocate(4096, sizeof(ItemTally)), 4096, 0)
    try:
        with nogil:
            for chain in range(chains.n_chains):
                first, length = chains.starts[chain], chains.chain_lengths[chain]
                weight = 0 if weights is None else weights[chain]
                for cell in range(first, chains.starts[chain + 1]):
                    if tails_only and runs[cell] != length:
                        continue
                    column, code = cell - first, read_code(heads, cell, width)
                    if is_sparse:
                        column, code = code, 1
                    slot = tally_of(table, column, code)
                    if slot.hits == 0:
                        table.n_items += 1
                        if 2 * table.n_items > table.n_slots:
                            double_slots(&table)
                            slot = tally_of(table, column, code)
                        slot.column, slot.code = column, code
                    slot.hits += runs[cell]
                    slot.n_tails += runs[cell] == length
                    slot.weight += weight
                check_signals(&work, 4 + 4 * (chains.starts[chain + 1] - first))
            for cell in range(table.n_slots):
                table.slots[n_packed] = table.slots[cell]
                n_packed += table.slots[cell].hits != 0
        items = np.frombuffer((<char*>table.slots)[:n_packed * sizeof(ItemTally)], ITEM_TALLY)
    finally:
        release(table.slots)
    return items[np.lexsort((items["code"], items["column"]))]


ITEM_TALLY = np.dtype(
    [("code", "u8"), ("hits", "i8"), ("weight", "f8"), ("column", "i4"), ("n_tails", "i4")]
)


cdef estimate_items(ChainSet chains, items):
    """From the tallies of the heads."""
    if not chains.n_batches:
        return items["hits"] / (items["hits"] + chains.n_chains - items["n_tails"])
    n_rows = np.sum(chains.batches[:chains.n_batches, 1])
    return np.minimum(items["weight"], n_rows) / n_rows
