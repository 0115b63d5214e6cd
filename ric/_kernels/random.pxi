# A counter-based generator (SplitMix64): any draw can be made without making the earlier ones.

cdef inline uint64_t mix64(uint64_t word) noexcept nogil:
    word = (word ^ (word >> 30)) * 0xbf58476d1ce4e5b9ULL
    word = (word ^ (word >> 27)) * 0x94d049bb133111ebULL
    return word ^ (word >> 31)


cdef inline uint64_t random_bits(uint64_t key, uint64_t counter) noexcept nogil:
    return mix64(key + (counter + 1) * 0x9e3779b97f4a7c15ULL)


cdef inline double random_fraction(uint64_t key, uint64_t counter) noexcept nogil:
    """Uniform, and strictly between 0 and 1."""
    return (<int64_t>(random_bits(key, counter) >> 12) + 0.5) * (1.0 / 4503599627370496.0)


cdef inline Py_ssize_t random_row(uint64_t key, uint64_t counter, Py_ssize_t n_rows) noexcept nogil:
    return <Py_ssize_t>(random_fraction(key, counter) * n_rows)


def derive_key(*numbers):
    """One 64-bit key from a seed and whatever else tells its uses apart."""
    cdef uint64_t key = 0
    for number in numbers:
        key = random_bits(mix64(key), number)
    return key
