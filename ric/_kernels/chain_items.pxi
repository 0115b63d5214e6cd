# Algorithm 2 for every single item of the heads, in one scan. The search starts from these.

cdef struct ItemTally:
    uint64_t code
    int64_t hits  # 0 in an empty slot.
    double weight  # After `update`, the rows that its chains stand for.
    int32_t column
    int32_t n_tails

cdef struct ItemTallies:
    # An open-addressed hash table, which is kept at most a quarter full.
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


cdef ItemTallies doubled(ItemTallies table) except * nogil:
    cdef ItemTallies larger = ItemTallies(
        <ItemTally*>allocate(2 * table.n_slots, sizeof(ItemTally)), 2 * table.n_slots, table.n_items
    )
    cdef Py_ssize_t i
    for i in range(table.n_slots):
        if table.slots[i].hits:
            tally_of(larger, table.slots[i].column, table.slots[i].code)[0] = table.slots[i]
    release(table.slots)
    return larger


cdef chain_weights(ChainSet chains):
    """After `update`, the rows that each chain stands for; else None."""
    if not chains.n_batches:
        return None
    n_chains, n_rows = np.transpose(chains.batches[:chains.n_batches])
    return np.repeat(n_rows / n_chains, n_chains)


cdef tally_items(ChainSet chains):
    """An array of the `ItemTally` of each item that some head holds, in no order."""
    cdef const double[::1] weights = chain_weights(chains)
    cdef const uint8_t* heads = &chains.head_bytes[0] if chains.head_bytes.shape[0] else NULL
    cdef const int32_t* runs = first_of(chains.head_counts)
    cdef int width = chains.head_type.itemsize
    cdef bint is_sparse = chains.is_sparse
    cdef Py_ssize_t chain, cell, first
    cdef int32_t column, length
    cdef uint64_t code
    cdef double weight
    cdef int64_t work = 0
    cdef ItemTally* slot
    cdef ItemTallies table = ItemTallies(<ItemTally*>allocate(1024, sizeof(ItemTally)), 1024, 0)
    try:
        with nogil:
            for chain in range(chains.n_chains):
                first, length = chains.starts[chain], chains.chain_lengths[chain]
                weight = 0 if weights is None else weights[chain]
                for cell in range(first, chains.starts[chain + 1]):
                    column, code = cell - first, read_code(heads, cell, width)
                    if is_sparse:
                        column, code = code, 1
                    slot = tally_of(table, column, code)
                    if slot.hits == 0:
                        table.n_items += 1
                        if 4 * table.n_items > table.n_slots:
                            table = doubled(table)
                            slot = tally_of(table, column, code)
                        slot.column, slot.code = column, code
                    slot.hits += runs[cell]
                    slot.n_tails += runs[cell] == length
                    slot.weight += weight
                check_signals(&work, 4 + 4 * (chains.starts[chain + 1] - first))
        slots = np.frombuffer((<char*>table.slots)[:table.n_slots * sizeof(ItemTally)], ITEM_TALLY)
        return slots[slots["hits"] != 0]
    finally:
        release(table.slots)


ITEM_TALLY = np.dtype(
    [("code", "u8"), ("hits", "i8"), ("weight", "f8"), ("column", "i4"), ("n_tails", "i4")]
)


cdef tuple best_items(ChainSet chains, k, bint tails_only, usable):
    """The columns, codes and estimates of the k most frequent items, by column and code.

    No other item can be in one of the k most frequent patterns.
    """
    items = tally_items(chains)
    if tails_only:
        items = items[items["n_tails"] > 0]
    if usable is not None:
        items = items[usable(items["column"], items["code"])]
    if chains.n_batches:
        n_rows = np.sum(chains.batches[:chains.n_batches, 1])
        estimates = np.minimum(items["weight"], n_rows) / n_rows
    else:
        estimates = items["hits"] / (items["hits"] + chains.n_chains - items["n_tails"])
    best = np.lexsort((items["code"], items["column"]))
    best = best[np.sort(np.argsort(-estimates[best], kind="stable")[:k])]
    codes = items["code"][best].astype(bool if chains.is_sparse else chains.head_type)
    return items["column"][best].astype(np.int64), codes, estimates[best]
