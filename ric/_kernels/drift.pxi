# Noticing that a pattern's mean has moved: Page's (1954) cumulative sums, as an e-detector
# (Shin, Ramdas and Rinaldo, 2023).
#
# A pattern's rows give values in [0, 1], which are taken in blocks. For a few sizes of change, up
# and down, a sum gathers the evidence of each block against the mean of the earlier ones. By
# Bennett's inequality it passes h in a given block with chance at most exp(-h), so h grows with
# the logarithm of the blocks, which allows for looking again and again.

cdef enum:
    N_CHANGES = 4
    BLOCK_WEIGHT = 32

# In standard deviations.
cdef double[N_CHANGES] CHANGES = [0.04, 0.12, 0.3, 0.7]
# A larger stake on a rare event would be lost to its next absence.
cdef double MOST_STAKE = 6
# With this margin, about one steady pattern in a hundred is ever flagged.
cdef double MARGIN = 4.5

cdef struct Sums:
    double weight
    double total
    double squares

cdef struct Watch:
    double started  # The position of the first row that was counted.
    double drifted  # The position after the row that last showed a drift; 0 if none did.
    double n_blocks
    Sums block
    Sums past
    double[2 * N_CHANGES] evidence


cdef bint shows_drift(Watch* watch) noexcept nogil:
    """Close the block."""
    cdef Sums block = watch.block, past = watch.past
    cdef double mean, variance, edge, room, stake, rise, least
    cdef int side, change
    watch.block = Sums(0, 0, 0)
    watch.past = Sums(
        past.weight + block.weight, past.total + block.total, past.squares + block.squares
    )
    if past.weight == 0:
        return False
    watch.n_blocks += 1
    least = log(watch.n_blocks * log(watch.n_blocks + 2)) + MARGIN
    mean = past.total / past.weight
    variance = (max(past.squares - mean * past.total, 0) + 1) / past.weight
    for side in range(2):
        # The mean is itself an estimate, so it is given the benefit of the doubt.
        edge = (1 - mean if side else mean) + 2 * sqrt(variance / past.weight)
        rise = (block.weight - block.total if side else block.total) - block.weight * edge
        room = max(1 - edge, 0.01)
        for change in range(side * N_CHANGES, (side + 1) * N_CHANGES):
            stake = min(CHANGES[change % N_CHANGES] / sqrt(variance), MOST_STAKE) * room
            watch.evidence[change] = max(
                0,
                watch.evidence[change] + stake / room * rise
                - block.weight * variance * (exp(stake) - 1 - stake) / (room * room),
            )
            if watch.evidence[change] > least:
                return True
    return False


@cython.final
@cython.auto_pickle(False)
cdef class DriftWatch:
    """The arrays that `count_matches` keeps for drift, with a row for each pattern.

    A row's value is that in `values` or, without them, whether its class is the pattern's label.
    `since` has the sums of all rows at the time when the pattern's own last started.
    """

    cdef double[:, ::1] states
    cdef const int64_t[::1] labels
    cdef double[:, :, ::1] since
    cdef const double[::1] values

    def __cinit__(self, states, labels, since, values):
        self.states, self.labels, self.since, self.values = states, labels, since, values
        require(len(states) == len(labels) == len(since), "a state and a label for each pattern")
        require(self.states.shape[1] * sizeof(double) == sizeof(Watch), "whole states")
