# What every long loop needs: checked memory, and a way to be interrupted.

from cpython.exc cimport PyErr_CheckSignals
from cpython.mem cimport PyMem_RawCalloc, PyMem_RawFree, PyMem_RawRealloc
from cpython.pyport cimport PY_SSIZE_T_MAX

from ric._threads import raise_if_cancelled

cdef enum:
    MAX_ORDER = 16
    # Steps of a few nanoseconds each, so a loop looks for Ctrl-C many times a second.
    WORK_PER_CHECK = 1 << 24


cdef void* allocate(Py_ssize_t count, Py_ssize_t size) except NULL nogil:
    """Zeroed memory, to be given to `release`."""
    cdef void* memory = PyMem_RawCalloc(count, size)
    if memory == NULL:
        with gil:
            raise MemoryError(f"could not allocate {count} elements of {size} bytes")
    return memory


cdef void* reallocate(void* memory, Py_ssize_t count, Py_ssize_t size) except NULL nogil:
    """On failure the old memory is still the caller's to release."""
    cdef void* moved = NULL
    if 0 <= count <= PY_SSIZE_T_MAX // size:
        moved = PyMem_RawRealloc(memory, count * size)
    if moved == NULL:
        with gil:
            raise MemoryError(f"could not allocate {count} elements of {size} bytes")
    return moved


cdef inline void release(void* memory) noexcept nogil:
    PyMem_RawFree(memory)


cdef int check_interrupt() except -1 with gil:
    PyErr_CheckSignals()
    raise_if_cancelled()
    return 0


cdef inline int check_signals(int64_t* work, int64_t amount) except -1 nogil:
    """Note some work done, and now and then let Ctrl-C through."""
    work[0] += amount
    if work[0] >= WORK_PER_CHECK:
        work[0] = 0
        check_interrupt()
    return 0


cdef int require(bint condition, str what) except -1:
    """Guard a kernel's memory accesses. Users' mistakes get better messages before this."""
    if not condition:
        raise ValueError(f"expected {what}")
    return 0


cdef int require_indices(object indices, Py_ssize_t low, Py_ssize_t stop) except -1:
    array = np.asarray(indices)
    return require(
        array.size == 0 or (low <= array.min() and array.max() < stop), "indices in range"
    )


cdef int require_offsets(object offsets, Py_ssize_t n_entries) except -1:
    """Check the `indptr` of a compressed sparse matrix."""
    array = np.asarray(offsets)
    require(len(array) > 0 and not (np.diff(array) < 0).any(), "rising offsets")
    return require_indices(array, 0, n_entries + 1)
