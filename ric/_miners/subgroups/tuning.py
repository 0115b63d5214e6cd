"""The subgroup search's constants. Evidence is in natural logarithms of likelihood ratios."""

# Partial patterns that are extended at each order, and their children that are kept.
BEAM_WIDTH = 10
BEAM_CHILDREN = 3
# The search's scores are rough, so this many of its best are counted on all rows.
FINALISTS = 24
# Chains of two rows that are extended on a restart.
SUBGROUP_CHAINS = 100
# The three numbers above, and the climbers, are for a table of at most so many bins. Each move
# scans them all, and a random start among thousands of columns leads nowhere, so a wider table gets
# fewer moves: down to this share.
BINS_AT_FULL_EFFORT = 30_000
LEAST_EFFORT = 0.2
# Unremarkable rows are sampled as if their residuals were three times as large, or a small
# subgroup would seem pure for lack of them.
SUBGROUP_DISPERSION = 9.0
# An item must add this share to the evidence, and a second bound half as much, since on a large
# table nearly any item is significant.
ITEM_SHARE = 0.03
# An item that keeps over this share of the rows hardly changes who is meant, so it must multiply
# the evidence by this much to be worth reading.
MOST_KEPT = 0.95
TRIMMING_GAIN = 1.3
# An item's evidence must pass its log multiplicity by this much. By chance, the best of its rivals
# does so one time in fifty.
ITEM_MARGIN = 2.0
# A bound moves to a rounder number if it loses less than either of these.
ROUNDING_LOSS = 0.5
ROUNDING_SHARE = 0.005
# A part of a listed subgroup is listed too only if its rows carry this many times the evidence.
STRONGER_PART = 2.5
# Less evidence than this is noise: a subgroup is redrawn only to gain more, and to drop less.
ORDINARY_EVIDENCE = 6.0
# The most evidence in rows that a narrowing drops. Ordinary rows pass it one time in forty.
NARROWING_LOSS = 3.0
# A subgroup repeats those above it that are about as extreme, if fewer than this share of its rows
# are new, or if its Jaccard index with one of them is higher than this.
LEAST_NEW = 0.15
MOST_OVERLAP = 0.45
# Of two such twins the shorter is listed, if it is at least this nearly as extreme.
NEARLY_AS_EXTREME = 0.9
# A subgroup that is this many times fainter than another list's may be only that one's absence.
STRONGER_RIVAL = 10.0
# A pattern of most rows only names the few outside it, which the other list is there for. So the
# floor's patterns, and the closest candidate of an empty list, hold less than these shares.
MOST_OF_FLOOR = 2 / 3
MOST_OF_CLOSEST = 0.8
# The subgroups of a class that is commoner than this are nearly always that much fainter.
DOMINANT_PRIOR = 0.85
# This share of the targets on each side of the median is winsorised, so that no few rows decide.
CLIPPED_SHARE = 0.02
# Levels of a continuous target, and the width of a baseline's levels in log-odds. Both are fine
# enough to hide no effect that a sample could show.
TARGET_LEVELS = 256
BASELINE_STEP = 0.02
# A baseline may say 0 by chance, so this share of it is replaced by the overall rate.
BASELINE_SHRINKAGE = 0.1
# Where the average row keeps less than this share of its weight for being in a group, what varies
# within groups is drowned, and gets a search of its own.
LEAST_GROUP_WEIGHT = 0.3
# Whatever the winsorised targets show, the true mean must be this many standard errors off.
LEAST_RAW_Z = 2.0
# On the plain target, a side's variance is blended with this many rows of the pooled one, so that
# a few rows prove little by agreeing.
POOLED_ROWS = 30
# In a stream, a subgroup in place has its quality raised by this share and by this much. The share
# is small, or a bound that was set on few rows would stay wrong on many.
INCUMBENT_SHARE = 0.02
INCUMBENT_QUALITY = 6.0
