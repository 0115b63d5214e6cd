"""The constants of the search and of boosting, each with its reason."""

# --- Items

# Every histogram scans every column, so of more than this the fullest are kept.
MAX_COLUMNS = 32_768
# A rarer value cannot pay for an item, alone or in a set.
MIN_ROWS = 3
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
# Restarts try many starts, so they can afford few rows.
RESTART_ROWS = 2048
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

# --- A round's effort, for one output and up to a hundred patterns

# The Gram matrix is quadratic in the candidates.
CANDIDATES = 150
# Climbing takes most of a search's time.
CLIMBERS = 10
# Patterns that are revised, refined, moved or carried over. More would go stale before the refit.
PATTERNS_PER_STEP = 30
# Ranges of single columns that are offered, since octiles miss sharp steps.
SINGLE_ITEMS = 8
# Mirrors of newcomers that are carried over; each takes a candidate's place.
MIRRORS = 40
# Items that matter alone seed the search, and among very many columns are its only hint.
SEED_ITEMS = 128
# At this many times the penalty a seed is one value: a set would water down its interaction.
SEED_PENALTY = 8

# --- The linear model

# Time and memory grow with the outputs, so of more classes the smallest share the last one.
MAX_OUTPUTS = 100
# Keeps the Gram matrix invertible once the classes are apart.
LEAST_HESSIAN = 1e-6
# The strongest main effects are solved jointly with the patterns, at a cubic cost.
MAX_JOINT_MAIN_EFFECTS = 96
# The others are backfitted, and being weak are shrunk this many times harder.
MINOR_RIDGE_FACTOR = 2.0
# That of a logistic regression with default settings, which is what patterns are handed to.
PATTERN_RIDGE = 1.0
# Empirical Bayes starts from the heavy end. The light end keeps separable classes finite.
MOST_MAIN_RIDGE = 5.0
LEAST_MAIN_RIDGE = 0.05
# It has settled once a step changes the ridge by less than this ratio, or after so many steps.
SETTLED_RATIO = 1.4
MAX_RIDGE_ROUNDS = 6
# The ridges suit the logistic loss, whose hessian is at most a quarter of the squared loss's.
CONTINUOUS_RIDGE_FACTOR = 4.0
# A Newton step that fails at 1 / 128 of its length is given up.
MAX_HALVINGS = 8

# --- Penalties, in squared z-scores

# The search is not exhaustive and its choices overlap, so on shuffled labels the best gain stays
# below the entry penalty plus this share of the pattern's cost.
COST_SHARE = 0.6
ENTRY_PENALTY = 8.0
# As in control of the false discovery rate, the more has been found the less proof is needed,
# down to this share of what the items cost.
DISCOUNT = 3.0
LEAST_SHARE = 0.3
# A swap must gain this much, or near twins would trade places on the subsample's noise.
SWAP_MARGIN = 2.0
# Lenient penalties fall with the square of the dispersion, but never to nothing.
LEAST_DISPERSION = 0.15
# The constant of Bernstein's inequality: a few large residuals prove little.
SKEW = 1 / 3
# Rows of typical noise that are mixed into a pattern's own, when its noise is estimated.
PRIOR_ROWS = 5

# --- Stopping

# Bounds the time on tables whose patterns never run out.
MAX_ROUNDS = 16
# A round has stalled if it gains less than these shares of what all have, and of the loss left.
STALL_OF_GAIN = 0.04
STALL_OF_LOSS = 0.005
# Once no row's residual is larger than this, the classes are told apart.
SEPARATED = 0.1
# A longer list is no set of exact rules, and its mirrors would take long to try.
MOST_PATTERNS_MIRRORED = 24
# A pattern of an exact rule gains at least this; the rest only make the model surer.
STRONG_GAIN = 10
# As shares of the errors of always guessing the commonest class: the most that a target without
# noise leaves, as where its bound falls inside a bin, and how many more a shorter list may make.
NOISELESS_ERRORS = 0.03
EXTRA_ERRORS = 0.007

# --- The held-out trial of lenient penalties

# Below this dispersion the single columns nearly separate the classes.
NEARLY_SEPARATED = 0.8
# Enough rows and rounds to tell a gain that is worth having, at a fraction of a fit's time.
MOST_HELD_OUT = 5000
TRIAL_ROUNDS = 5
# A needless pattern does little harm there, so weak evidence will do.
LEAST_Z = 0.5
# A user tunes their model's penalty, which mostly stretches its margins.
STRETCHES = (0.7, 1.0, 1.4, 2.0, 3.0)

# --- Subgroups. Evidence is in natural logarithms of likelihood ratios.

# Partial patterns that are extended at each order, and their children that are kept.
BEAM_WIDTH = 10
BEAM_CHILDREN = 3
# The search's scores are rough, so this many of its best are counted on all rows.
FINALISTS = 24
# Pairs of items that start a climb, and the most items and words of bitsets that are crossed.
PAIR_SEEDS = 24
MOST_PAIRED_ITEMS = 2048
PAIR_WORDS = 100_000_000
# Chains of two rows that are extended on a restart.
SUBGROUP_CHAINS = 100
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
# A set is harder to read and to act on, so its evidence is divided by this power of its size, and
# each further value costs this much beyond its choice. Values that are equally telling still pass.
SET_POWER = 0.5
VALUE_COST = 2.0
# What an item must show beyond its cost, which the best of its rivals passes one time in fifty.
ITEM_MARGIN = 2.0
# A bound moves to a rounder number this many bins away, if it loses less than either of these.
ROUNDING_REACH = 12
ROUNDING_LOSS = 0.5
ROUNDING_SHARE = 0.005
# A part of a listed subgroup is listed too only if its rows carry this many times the evidence.
SHARPER_PART = 2.5
# A subgroup repeats those above it that are about as sharp, if fewer than this share of its rows
# are new, or if its Jaccard index with one of them is higher than this.
LEAST_NEW = 0.15
MOST_OVERLAP = 0.45
# Of two such twins the shorter is listed, if it is at least this nearly as sharp.
NEARLY_AS_SHARP = 0.9
# A subgroup that is this many times fainter than another list's may be only that one's absence.
SHARPER_RIVAL = 10.0
# The subgroups of a class that is commoner than this are nearly always that much fainter.
DOMINANT_PRIOR = 0.85
# This share of the targets on each side of the median is pulled in, so that no few rows decide.
CLIPPED_SHARE = 0.02
# Levels of a continuous target, and the width of a baseline's levels in log-odds. Both are fine
# enough to hide no effect that a sample could show.
TARGET_LEVELS = 256
BASELINE_STEP = 0.02
# A baseline may say 0 by chance, so this share of it is replaced by the overall rate.
BASELINE_DOUBT = 0.1
# Whatever the pulled-in targets show, the true mean must be this many standard errors off.
LEAST_RAW_Z = 2.0

# --- A stream's patterns in place, which a rival must clearly beat

# One of boosting's stays at this share of its penalty.
INCUMBENT_PENALTY = 0.5
# A swap must save this share of the loss, and as much as a pattern must gain to enter.
INCUMBENT_LOSS_SHARE = 0.0001
# With less than this share of the rows new, there is little to mend: the first stall ends the
# search, and a swap must save so many times more.
LITTLE_NOVELTY = 0.2
STILLNESS = 4
# A subgroup's merit is raised by this share and by this much. The share is small, or a bound that
# was set on few rows would stay wrong on many.
INCUMBENT_SHARE = 0.02
INCUMBENT_MERIT = 6.0
# A confident pattern is ranked as if it were this many standard errors better.
INCUMBENT_ERRORS = 2.0

# --- A predictor's effects

# More knots make longer SQL and no better fit.
KNOTS = 24
# Waves are shared out among the numeric columns, within these bounds on time and on memory.
DENSE_FEATURES = 400
DENSE_CELLS = 50_000_000
FEWEST_WAVES = 2
# One row cannot tell its level's effect from its own noise.
FEWEST_IN_A_LEVEL = 2
# Empirical Bayes starts here and stays in this range, for so many rounds.
FIRST_RIDGE = 2.0
RIDGE_RANGE = 1e-3, 1e6
RIDGE_ROUNDS = 6
# Degrees of freedom by which a column's ridge leans to that of its kind. Few let idle ones fade.
POOLED_FREEDOM = 0.3

# --- A predictor's solver

# The Hessian is cubic in the features that are solved jointly. It only steers the descent, so it
# is taken on a few of a pool of rows.
JOINT_FEATURES = 600
GRAM_POOL = 20_000
GRAM_ROWS = 3000
GRAM_ROWS_PER_FEATURE = 10
# A feature with less than this share of its true curvature was missed by the draw.
SHORT_OF_ROWS = 0.6
# L-BFGS: its steps, its memory, and the least share of the loss that a step must save.
MOST_DESCENTS = 60
REMEMBERED_STEPS = 8
ROUGH_TOLERANCE = 1e-3
FINE_TOLERANCE = 1e-4

# --- A predictor's patterns

# Rows that set the patterns' ridge. They are drawn evenly from among this many neighbours.
HELD_OUT_SHARE = 0.15
HELD_OUT_ROWS = 4000
HELD_OUT_MIXING = 30
# Classes are searched beside this share of the effects. In full, these leave too few errors to
# learn from, since they have seen the same rows.
EFFECTS_SHARE = 0.3
PREDICTOR_CHAINS = 500
# Patterns are shrunk and judged together, so each needs only this share of a proof.
PREDICTOR_PENALTY = 0.22
# Their ridge is walked from here in steps of this ratio.
FIRST_PATTERN_RIDGE = 6.0
PATTERN_RIDGE_STEP = 3.0
MOST_RIDGE_STEPS = 5
# The search ends once so many rounds have saved less than this share of the held-out loss, at the
# best of these blends of its model with the effects.
PATIENCE = 3
LEAST_PROGRESS = 0.003
BLENDS = 0.1, 0.3, 0.6, 0.9
# Noise seldom gains this much. Where few patterns do, they are tried as a list of their own.
PROVEN_GAIN = 25
FEW_PROVEN = 20
# They need only stay finite, and a rare class's rule needs a large weight.
PROVEN_RIDGE = 0.2
# Standard errors by which the long list must beat one proven pattern, or junk would come by luck.
RIVAL_Z = 2.0
