# A bounded min-max heap (Atkinson and others, 1986): the best and the worst entry both leave in
# logarithmic time. Even depths hold entries better than all below them, odd depths worse.

cdef struct Entry:
    double key
    int64_t rank  # Among equal keys, the lower rank is better.
    int32_t parent
    int32_t item

ctypedef bint (*TieBreak)(const Entry* a, const Entry* b, const void* context) noexcept nogil

cdef struct Heap:
    Entry* entries
    Py_ssize_t length
    Py_ssize_t allocated
    Py_ssize_t size
    TieBreak wins_tie  # Asked when key and rank are both equal.
    const void* context


cdef inline Heap empty_heap(Py_ssize_t size) noexcept nogil:
    return Heap(entries=NULL, length=0, allocated=0, size=size, wins_tie=NULL, context=NULL)


cdef inline bint is_better(const Heap* heap, const Entry* a, const Entry* b) noexcept nogil:
    if a.key != b.key:
        return a.key > b.key
    if a.rank != b.rank:
        return a.rank < b.rank
    return heap.wins_tie != NULL and heap.wins_tie(a, b, heap.context)


cdef inline bint belongs_above(
    const Heap* heap, Py_ssize_t i, Py_ssize_t j, bint best_on_top
) noexcept nogil:
    if best_on_top:
        return is_better(heap, heap.entries + i, heap.entries + j)
    return is_better(heap, heap.entries + j, heap.entries + i)


cdef inline void swap_entries(Heap* heap, Py_ssize_t i, Py_ssize_t j) noexcept nogil:
    heap.entries[i], heap.entries[j] = heap.entries[j], heap.entries[i]


cdef void sift_up(Heap* heap, Py_ssize_t at) noexcept nogil:
    cdef bint best_on_top = True
    cdef Py_ssize_t above = at
    while above > 0:
        above = (above - 1) // 2
        best_on_top = not best_on_top
    if at > 0 and belongs_above(heap, at, (at - 1) // 2, not best_on_top):
        swap_entries(heap, at, (at - 1) // 2)
        at = (at - 1) // 2
        best_on_top = not best_on_top
    while at > 2 and belongs_above(heap, at, (at - 3) // 4, best_on_top):
        swap_entries(heap, at, (at - 3) // 4)
        at = (at - 3) // 4


cdef void sift_down(Heap* heap, Py_ssize_t at, bint best_on_top) noexcept nogil:
    cdef Py_ssize_t top, other
    while 2 * at + 1 < heap.length:
        top = 2 * at + 1
        if top + 1 < heap.length and belongs_above(heap, top + 1, top, best_on_top):
            top += 1
        for other in range(4 * at + 3, min(4 * at + 7, heap.length)):
            if belongs_above(heap, other, top, best_on_top):
                top = other
        if not belongs_above(heap, top, at, best_on_top):
            return
        swap_entries(heap, top, at)
        if top <= 2 * at + 2:
            return
        if belongs_above(heap, top, (top - 1) // 2, not best_on_top):
            swap_entries(heap, top, (top - 1) // 2)
        at = top


cdef inline Py_ssize_t worst_position(const Heap* heap) noexcept nogil:
    """The heap must not be empty."""
    if heap.length <= 2:
        return heap.length - 1
    return 2 if is_better(heap, heap.entries + 1, heap.entries + 2) else 1


cdef Entry heap_remove(Heap* heap, Py_ssize_t at) noexcept nogil:
    """Take out the best entry, at 0, or the one at `worst_position`."""
    cdef Entry removed = heap.entries[at]
    heap.length -= 1
    heap.entries[at] = heap.entries[heap.length]
    sift_down(heap, at, at == 0)
    return removed


cdef inline bint heap_accepts(const Heap* heap, const Entry* entry) noexcept nogil:
    if heap.length < heap.size:
        return True
    return heap.length > 0 and is_better(heap, entry, heap.entries + worst_position(heap))


cdef int heap_insert(Heap* heap, Entry entry) except -1 nogil:
    """Add an entry, at the cost of the worst if the heap is full. Returns 0 if turned away."""
    cdef Py_ssize_t wanted
    if not heap_accepts(heap, &entry):
        return 0
    if heap.length == heap.size:
        heap_remove(heap, worst_position(heap))
    if heap.length == heap.allocated:
        wanted = min(heap.size, 2 * heap.allocated + 16)
        heap.entries = <Entry*>reallocate(heap.entries, wanted, sizeof(Entry))
        heap.allocated = wanted
    heap.entries[heap.length] = entry
    heap.length += 1
    sift_up(heap, heap.length - 1)
    return 1
