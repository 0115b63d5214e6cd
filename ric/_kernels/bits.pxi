# The innermost counting loops, on the best instructions that this processor has.

cdef extern from "bits.h" nogil:
    uint64_t load64 "ric_load64"(const void* address)
    void prefetch "ric_prefetch"(const void* address)
    int popcount64 "ric_popcount64"(uint64_t word)
    int lowest_bit "ric_lowest_bit"(uint64_t word)
    int64_t and_count "ric_and_count"(const uint64_t* a, const uint64_t* b, Py_ssize_t n_words)
    int64_t sum_runs "ric_sum_runs"(
        const int32_t* a, const int32_t* b, const int32_t* lengths, Py_ssize_t n, int32_t* n_whole
    )
    int ric_best_instructions()
    void ric_use_instructions(int level)

cdef extern from "marked.h" nogil:
    void add_pair "ric_add_pair"(double* sums, double first, double second)
    void sum_marked "ric_sum_marked"(
        const uint64_t* bits, Py_ssize_t n_words, const double* values, double* lanes
    )
    void add_to_marked "ric_add_to_marked"(
        const uint64_t* bits, Py_ssize_t n_words, double weight, double* values
    )


def instruction_sets():
    """The names of the paths that can run here, the fastest last."""
    return ["portable", "popcnt", "avx2", "avx512"][:ric_best_instructions() + 1]


def use_instructions(str name):
    """Switch to one of `instruction_sets()`, so that tests can run each."""
    ric_use_instructions(instruction_sets().index(name))


ric_use_instructions(ric_best_instructions())
