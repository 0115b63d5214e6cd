# The public face of the heap.

from libc.math cimport isnan
from libc.string cimport memcpy

from ric._limits import check_integer


@cython.final
cdef class BoundedPQ:
    """A priority queue that keeps the `size` elements with the largest keys.

    Among equal keys, the earlier element comes out first and is dropped last.

    >>> queue = BoundedPQ(2)
    >>> [queue.insert(word, len(word)) for word in ["head", "chain", "item"]]
    [True, True, False]
    >>> queue.extract_max()
    ('chain', 5.0)
    """

    cdef Heap heap
    cdef dict elements  # By rank, which counts the insertions.
    cdef int64_t n_inserted

    def __cinit__(self, size):
        self.heap = empty_heap(check_integer("size", size, 0, PY_SSIZE_T_MAX))
        self.elements = {}

    def __dealloc__(self):
        release(self.heap.entries)

    def __len__(self):
        return self.heap.length

    def __repr__(self):
        return f"<BoundedPQ: {self.heap.length} of {self.heap.size}>"

    @property
    def size(self):
        """The most elements that the queue holds. Shrinking it drops the smallest keys."""
        return self.heap.size

    @size.setter
    def size(self, size):
        cdef Py_ssize_t new_size = check_integer("size", size, 0, PY_SSIZE_T_MAX)
        # Dropped elements die last, since their destructors may use the queue.
        dropped = []
        while self.heap.length > new_size:
            dropped.append(
                self.elements.pop(heap_remove(&self.heap, worst_position(&self.heap)).rank)
            )
        self.heap.size = new_size

    def insert(self, element, key):
        """Offer an element. Returns False if it was turned away."""
        cdef Entry entry = Entry(key=0, rank=0, parent=0, item=0)
        cdef int64_t displaced = -1
        try:
            entry.key = key
        except TypeError:
            raise TypeError(f"key must be a number, not {key!r}") from None
        except OverflowError:
            raise ValueError("key is too large for a float") from None
        if isnan(entry.key):
            raise ValueError("key must not be NaN")
        entry.rank = self.n_inserted
        if not heap_accepts(&self.heap, &entry):
            return False
        if self.heap.length == self.heap.size:
            displaced = self.heap.entries[worst_position(&self.heap)].rank
        self.n_inserted += 1
        self.elements[entry.rank] = element
        heap_insert(&self.heap, entry)
        self.elements.pop(displaced, None)
        return True

    def extract_max(self):
        """Remove and return `(element, key)` for the largest key."""
        if self.heap.length == 0:
            raise IndexError("extract_max from an empty BoundedPQ")
        cdef Entry best = heap_remove(&self.heap, 0)
        return self.elements.pop(best.rank), best.key

    def copy(self):
        """An independent queue of the same elements."""
        cdef BoundedPQ twin = BoundedPQ(self.heap.size)
        twin.elements = self.elements.copy()
        twin.heap.entries = <Entry*>allocate(self.heap.length, sizeof(Entry))
        if self.heap.length:
            memcpy(twin.heap.entries, self.heap.entries, self.heap.length * sizeof(Entry))
        twin.heap.length = twin.heap.allocated = self.heap.length
        twin.n_inserted = self.n_inserted
        return twin

    def __reduce__(self):
        twin = self.copy()
        return BoundedPQ, (self.heap.size,), [twin.extract_max() for _ in range(len(twin))]

    def __setstate__(self, pairs):
        for element, key in pairs:
            self.insert(element, key)
