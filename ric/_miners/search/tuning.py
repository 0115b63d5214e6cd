"""The constants of the shared search, each with its reason."""

# --- Items

# Every histogram scans every column, so of more than this the fullest are kept.
MAX_COLUMNS = 32_768
# A rarer value cannot pay for an item, alone or in a set.
MIN_ROWS = 3
# In a table of sums one row may hold many events, so this share of the exposure is enough too.
HEAVY_SHARE = 0.001
# Neighbouring bounds cover nearly the same rows, so they count as fewer choices than they are.
DISTINCT_BOUNDS = 48

# --- Climbing

# A second-best item keeps a climber's candidates from all sharing a column.
CHILDREN = 2
# Each step scans one parent, and four reach the default order from any start.
CLIMB_STEPS = 4
# Two items and one scan find a parity of three; longer starts are rarely part of anything.
START_ORDER = 2
# A pattern has 2 ** order mirrors, so a longer one is mirrored an item at a time.
ORDER_MIRRORED_FULLY = 3

# --- Subsampling

# Bounds a round's time on a large sample.
MAX_SUBSAMPLED_ROWS = 100_000
# Below this many rows, subsampling saves too little to be worth its noise, and fades out.
FEW_ROWS = 10_000
# Well-fitted rows say nothing about what to add, but show what a change would spoil.
LEAST_CHANCE = 0.05
# Rows whose hessians lie within this ratio share one weight in the Gram matrix, and each such
# segment costs a pass.
SEGMENT_RATIO = 2.25
MAX_SEGMENTS = 5
# Users' weights can span many powers of ten.
MAX_WEIGHTED_SEGMENTS = 20

# --- Starts and variants

# Pairs of items that start a climb, and the most items and words of bitsets that are crossed.
PAIR_SEEDS = 24
MOST_PAIRED_ITEMS = 2048
PAIR_WORDS = 100_000_000
# A bound may move to a rounder number this many bins away.
ROUNDING_REACH = 12
# A set is harder to read and to act on, so its evidence is divided by this power of its size.
SET_POWER = 0.5
