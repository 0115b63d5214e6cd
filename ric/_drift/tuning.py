"""The constants of the close watch. `benchmarks/streams/alarms.py` measures what they come to."""

from ric._changes.detector import Options

# Rows are judged this many at a time, or fewer where each counts as many.
BLOCK_ROWS = 250
FEWEST_BLOCK_ROWS = 25
# The rows that are kept, to tell where a change began and to count again from there.
RECENT_ROWS = 8000
# One that has left the list is watched for so many more, since a change may be why it left.
RETIREMENT_ROWS = 20_000

# The blocks between one pattern's false alarms at first. It grows with the stream, by as much in
# each so many blocks, so that a long stream has few more of them.
RUN_LENGTH, RUN_GROWTH_BLOCKS = 150_000, 50
# A longer list has no more false alarms than one of so many patterns.
PATTERNS_PER_RUN = 20
# The limits and the pooled overdispersion are set again after so many blocks.
REVIEW_BLOCKS = 64
# How all segments are watched. A stream has no end and no setting, so its false alarms are rarer.
MONITOR_OPTIONS = Options(run_length=10_000.0)

# `drifting` is up until the pattern has had so many rows, which pin its new rate down;
DRIFTING_PATTERN_ROWS = 3500
# for this share of the rows before the alarm, but at least so many; and for a week at most.
DRIFTING_SHARE, DRIFTING_ROWS = 0.2, 3000
DRIFTING_MICROSECONDS = 7 * 86_400e6
