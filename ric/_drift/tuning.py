"""The alarms' constants. `benchmarks/streams/alarms.py` measures what they come to."""

import numpy as np

# Rows are judged this many at a time, or fewer where each counts as many.
BLOCK_ROWS = 250
FEWEST_BLOCK_ROWS = 25
# The rows that are kept, to tell where a change began and to count again from there.
RECENT_ROWS = 8000
# A pattern that has just been listed learns its level and variation from so many earlier rows.
REPLAYED_ROWS = 64_000
# One that has left the list is watched for so many more, since a change may be why it left.
RETIREMENT_ROWS = 20_000

# The usual variation is a moving average over so many differences.
USUAL_MEMORY = 64
# In the order of the kernel's `Tuning`.
KERNEL_CONSTANTS = np.array(
    [
        8.0,  # A z-score's limit is the root of twice this plus the logarithm of the looks.
        3.0,  # A move against the other rows counts only if the pattern's own has this z-score.
        4.0,  # The level below counts as so many of a level's own differences.
        2.0,  # A level heeds the variation of so many above it.
        USUAL_MEMORY,
        6.0,  # In it, one difference counts as at most this many times the usual.
        3.0,  # The lowest level learns so many differences, of any size, before any alarm.
    ]
)
# A pattern's change is its own if it exceeds what the other rows' implies by this z-score.
APART_Z = 3.0
# At this one it is not proven, but is not written off as part of a shift of all rows either.
HINT_Z = 1.5
# The other rows have moved if theirs is this high.
MOVED_Z = 3.0
# Scores, as multiples of the squared limit, at which less and then nothing is asked of them.
HIGH_SCORE, SURE_SCORE = 1.5, 6.0

# `drifting` is up until the pattern has had so many rows, which pin its new rate down;
DRIFTING_PATTERN_ROWS = 3500
# for this share of the rows before the alarm, but at least so many; and for a week at most.
DRIFTING_SHARE, DRIFTING_ROWS = 0.2, 3000
DRIFTING_MICROSECONDS = 7 * 86_400e6
