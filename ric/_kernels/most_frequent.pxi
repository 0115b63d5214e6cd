# Algorithms 5 and 6: the most frequent patterns, best first.
#
# Found patterns form a tree. When one is found it is joined with each sibling found before it.
# That proposes every pattern exactly once, and only after two of its sub-patterns, which are
# at least as frequent. So the search is exact, and makes at most k * k / 2 tallies.


cdef enum:
    # An entry's rank is its order, above this many bits of its first items in sorted order. So
    # most ties are settled with no walk up the tree.
    ITEM_BITS = 56

cdef struct Node:
    double frequency
    int32_t item
    int32_t order
    int32_t parent
    int32_t last_child
    int32_t previous_sibling


cdef inline void trace_items(const Node* nodes, int32_t node, int32_t* items) noexcept nogil:
    while node > 0:
        items[nodes[node].order - 1] = nodes[node].item
        node = nodes[node].parent


cdef inline void sort_items(int32_t* items, int order) noexcept nogil:
    cdef int i, j
    for i in range(1, order):
        j = i
        while j > 0 and items[j] < items[j - 1]:
            items[j], items[j - 1] = items[j - 1], items[j]
            j -= 1


cdef inline int order_of(const Entry* entry) noexcept nogil:
    return entry.rank >> ITEM_BITS


cdef inline int64_t rank_of(
    const int32_t* items, int order, int32_t added, int bits
) noexcept nogil:
    """Of a pattern with one item added, where an item takes `bits` bits."""
    cdef int32_t spelled[MAX_ORDER]
    cdef int64_t rank = <int64_t>(order + 1) << ITEM_BITS
    cdef int i
    for i in range(order):
        spelled[i] = items[i]
    spelled[order] = added
    sort_items(spelled, order + 1)
    for i in range(min(order + 1, ITEM_BITS // bits)):
        rank |= <int64_t>spelled[i] << (ITEM_BITS - (i + 1) * bits)
    return rank


cdef inline void spell_entry(const Node* nodes, const Entry* entry, int32_t* items) noexcept nogil:
    trace_items(nodes, entry.parent, items)
    items[order_of(entry) - 1] = entry.item
    sort_items(items, order_of(entry))


cdef bint has_earlier_items(const Entry* a, const Entry* b, const void* nodes) noexcept nogil:
    cdef int32_t first[MAX_ORDER]
    cdef int32_t second[MAX_ORDER]
    cdef int i
    spell_entry(<const Node*>nodes, a, first)
    spell_entry(<const Node*>nodes, b, second)
    for i in range(order_of(a)):
        if first[i] != second[i]:
            return first[i] < second[i]
    return False


cdef int propose_children(
    Measure measure, const int64_t* item_columns, const Node* nodes, int32_t node, int bits,
    Heap* frontier,
) except -1 nogil:
    cdef int32_t items[MAX_ORDER]
    cdef int32_t sibling = nodes[node].previous_sibling, item
    cdef int order = nodes[node].order
    cdef Entry child = Entry(key=nodes[node].frequency, rank=0, parent=node, item=0)
    cdef const Entry* worst
    cdef Tally tally
    if sibling == 0 or frontier.size == 0:
        return 0
    if frontier.length == frontier.size:
        worst = frontier.entries + worst_position(frontier)
        if worst.key == child.key and order_of(worst) <= order:
            return 0  # Even a child as frequent as its parent would lose the tie.
    trace_items(nodes, node, items)
    measure.focus(items, order)
    while sibling:
        item = nodes[sibling].item
        if item_columns[item] != item_columns[nodes[node].item]:
            measure.tally_with(item, &tally)
            if tally.in_tail if measure.tails_only else tally.hits > 0:
                child.key, child.item = tally.hits / tally.trials, item
                child.rank = rank_of(items, order, item, bits)
                heap_insert(frontier, child)
        sibling = nodes[sibling].previous_sibling
    return 0


def most_frequent(
    Measure measure not None,
    const int64_t[::1] item_columns,
    const double[::1] item_frequencies,
    int32_t k,
    int max_order,
    bint tails_only=False,
):
    """The best k patterns that occur, as sorted items padded with -1, and their frequencies.

    Ties go to the lower order, then to the earlier items.
    """
    require(len(item_columns) == len(item_frequencies) == measure.n_items, "one entry an item")
    require(k >= 0 and 1 <= max_order <= MAX_ORDER, "a supported count and order")
    cdef Heap frontier = empty_heap(k)
    cdef Node* nodes = NULL  # Node 0 is the empty pattern.
    cdef Py_ssize_t allocated = 1024
    cdef int32_t item, node, n_found = 0
    cdef int bits = max(1, len(item_columns).bit_length())
    cdef int64_t rank
    cdef Entry best
    cdef int32_t[:, ::1] items
    cdef double[::1] found_frequencies
    measure.tails_only = tails_only
    try:
        with nogil:
            nodes = <Node*>allocate(allocated, sizeof(Node))
            frontier.wins_tie, frontier.context = has_earlier_items, nodes
            for item in range(measure.n_items):
                rank = rank_of(NULL, 0, item, bits)
                heap_insert(&frontier, Entry(item_frequencies[item], rank, parent=0, item=item))
                check_signals(&measure.work, 16)
            while frontier.length:
                best = heap_remove(&frontier, 0)
                frontier.size -= 1
                n_found += 1
                if n_found == allocated:
                    allocated *= 2
                    nodes = <Node*>reallocate(nodes, allocated, sizeof(Node))
                    frontier.context = nodes
                nodes[n_found] = Node(
                    frequency=best.key, item=best.item, order=order_of(&best), parent=best.parent,
                    last_child=0, previous_sibling=nodes[best.parent].last_child,
                )
                nodes[best.parent].last_child = n_found
                if order_of(&best) < max_order:
                    propose_children(measure, &item_columns[0], nodes, n_found, bits, &frontier)
                check_signals(&measure.work, 256)
        patterns, frequencies = np.full((n_found, max_order), -1, np.int32), np.empty(n_found)
        items, found_frequencies = patterns, frequencies
        with nogil:
            for node in range(1, n_found + 1):
                trace_items(nodes, node, &items[node - 1, 0])
                sort_items(&items[node - 1, 0], nodes[node].order)
                found_frequencies[node - 1] = nodes[node].frequency
        return patterns, frequencies
    finally:
        release(nodes)
        release(frontier.entries)
