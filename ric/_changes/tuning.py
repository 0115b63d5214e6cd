"""The detector's constants. `benchmarks/changes` measures what they come to."""

# The longest window is the first of these numbers of periods that holds so many rows.
WINDOWS = 64, 128, 256
WINDOW_ROWS = 16_000
# No change starts before so many periods, or one whole cycle, have been seen.
FEWEST_PERIODS = 7
# After this many periods the limits, the pooled overdispersion and the pairs are looked at again.
REVIEW_PERIODS = 16
# Chance alone keeps false alarms rare on steady rows. Beyond the usual variation, a squared score
# needs this much less than its limit by chance, but no less than the second.
USUAL_DISCOUNT, USUAL_LIMIT = 14.0, 16.0
# A change is over once its way back has this squared score. It is one test, and not one of many.
RETURN_SCORE = 12.0
# A change's trace has so many periods before its start, and after its end.
TRACED_PERIODS = 48

# Rows are coded and counted at most so many at a time, and fewer if they have more cells than this.
BLOCK_ROWS = 2**16
BLOCK_CELLS = 2**24
# Each period keeps so many rows, or as many as have this many cells, to tell how segments overlap.
SAMPLED_ROWS = 2048
SAMPLED_CELLS = 2**16

# These bound the memory. Pairs share their budget among the channels and the periods kept.
MOST_COLUMNS = 1024
MOST_PAIRED_COLUMNS = 32
MOST_ITEMS = 2**14
MOST_VALUES = 512
MOST_SUMS = 2**24
MOST_CLASSES = 16
MOST_CHANGES = 1000

# The share of the rows at which an item is paired, and at which a value joins a crowded column.
PAIRED_SHARE = 0.005
ADMITTED_SHARE = 0.01
