"""The constants of boosting and of the predictors, each with its reason."""

# --- A round's effort, for one output and up to a hundred patterns

# The Gram matrix is quadratic in the candidates, and in the main effects that move with them.
CANDIDATES = 140
JOINT_MAIN_EFFECTS = 96
# Patterns of the model that are extended or revised. A revision takes back this share of a
# pattern's weight, since the other columns would stand in for the rest.
REFINED = 50
UNDONE = 0.2
# Climbers from the best that a round has seen, and as many from chains. They take most of its time.
CLIMBERS = 7
# Mirrors of newcomers that are carried over; each takes a candidate's place.
MIRRORS = 30
# From so many rows the boosted class searches more widely, since they can tell more apart.
ROWS_FOR_BREADTH = 10_000
# Additions and swaps. More would go stale before the refit.
MOVES = 40
# Of more outputs, a round searches those that a draw by their errors picks.
OUTPUTS_PER_ROUND = 4
# Restarts try many starts, so they can afford few rows.
RESTART_ROWS = 2048
# Items that matter alone seed a restart. At this penalty each is one value: a set would water down
# its interaction.
SEED_ITEMS = 64
SEED_PENALTY = 5.0
# Time and memory grow with the outputs, so of more classes the smallest share the last one.
MAX_OUTPUTS = 100

# --- Penalties, in squared z-scores

# The search is not exhaustive and its choices overlap, so on shuffled labels the best gain stays
# below the entry penalty plus this share of the pattern's cost.
COST_SHARE = 0.6
ENTRY_PENALTY = 8.0
# As in control of the false discovery rate, the more has been found the less proof is needed,
# down to this share of what the items cost.
DISCOUNT = 3.0
LEAST_SHARE = 0.3
# At its fitted weight a pattern's gain is understated, so it stays at this share of its penalty.
TO_STAY = 0.7
# A swap must gain this much, or near twins would trade places on the subsample's noise.
SWAP_MARGIN = 2.0
# Lenient penalties fall with the square of the dispersion, but never to nothing.
LEAST_DISPERSION = 0.15
# The constant of Bernstein's inequality: a few large residuals prove little.
SKEW = 1 / 3
# Rows of typical noise that are mixed into a pattern's, when its noise is estimated.
PRIOR_ROWS = 5
# A stream's pattern in place pays this share of its penalty, and a swap must gain as much as an
# entry and this share of the loss.
INCUMBENT_PENALTY = 0.5
SWAP_OF_LOSS = 0.0008

# --- Stopping

# Bounds the time on tables whose patterns never run out.
MAX_ROUNDS = 16
# A round has stalled if it gains less than these shares of what all have, and of the loss left.
STALL_OF_GAIN = 0.04
STALL_OF_LOSS = 0.005
# A longer list is no set of exact rules, and would take long to simplify in full.
SHORT_LIST = 24
# A pattern of an exact rule gains at least this; the rest only make the model surer.
STRONG_GAIN = 10
# As shares of the errors of always guessing the commonest class: the most that a target without
# noise leaves, as where its bound falls inside a bin, and how many more a shorter list may make.
NOISELESS_ERRORS = 0.03
EXTRA_ERRORS = 0.007

# --- A lenient search, which held-out rows judge

# Classes are searched beside this share of the effects, and a heavy ridge on the rest. In full,
# effects leave too few errors to learn from, since they have seen the same rows.
EFFECTS_SHARE = 0.3
HEAVY_RIDGE = 15.0
# It ends once so many rounds have saved less than this share of the held-out loss, at the best of
# these blends of the effects and its model. The last suits classes that are all but apart.
PATIENCE = 2
LEAST_PROGRESS = 0.003
BLENDS = (0.85, 0.15), (0.55, 0.45), (0.2, 0.8), (0.3, 1.5)
# Below this share of a constant's loss the single columns nearly separate the classes, and the
# boosted class tries such a search. It goes on if it saves so many standard errors.
NEARLY_SEPARATED = 0.4
TRIAL_Z = 1.25
# Its ridge is lighter, or a short list would be spent on doing the main effects' work.
TRIAL_RIDGE = 3.0

# --- A predictor's effects

# More knots make longer SQL and no better fit. Few rows get fewer.
KNOTS = 20
# Cosines are shared out among the numeric columns.
CURVE_FEATURES = 300
FEWEST_COSINES = 2
# One row cannot tell its level's effect from its noise, and neither can one group.
FEWEST_IN_A_LEVEL = 2

# --- A predictor's patterns

# Its search can be leaner, since the effects are fitted anew beside the patterns.
PREDICTOR_CHAINS = 100
PREDICTOR_MAIN_EFFECTS = 48
# Those of a long list are shrunk and judged together, so each needs only this share of a proof.
PREDICTOR_PENALTY = 0.2
# Their ridge is walked from here in steps of this ratio.
FIRST_PATTERN_RIDGE = 6.0
PATTERN_RIDGE_STEP = 3.0
MOST_RIDGE_STEPS = 5
# The search's choice flatters each of them by about this gain, so their part is scaled down, to no
# less than this share.
FLATTERY = 2.5
LEAST_BLEND = 0.75
# Proven ones need only stay finite, and a rare class's rule needs a large weight.
PROVEN_RIDGE = 0.2
# They stay unless held-out rows lose so many standard errors by them.
REFUTING_Z = 0.5
# Any list but a few proven patterns must save this share of the effects' held-out loss, and so
# many standard errors more. Where the classes are nearly apart that error is huge, so it is capped.
FEW_PATTERNS = 10
WORTH = 0.01
DOUBT_Z = 1.5
MOST_DOUBT = 0.06
# A shorter list does about as well as the best within this share of its loss.
TOLERANCE = 0.003
# A long list that is kept goes on with all rows: a round for each standard error beyond these.
LAST_ROUNDS_Z = 2
