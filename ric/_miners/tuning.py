"""The constants of boosting and of the predictors, each with its reason."""

# --- A round's effort, for one output and up to a hundred patterns

# The Gram matrix is quadratic in the candidates.
CANDIDATES = 150
# Restarts try many starts, so they can afford few rows.
RESTART_ROWS = 2048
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

# --- A stream's patterns in place, which a rival must clearly beat

# One of boosting's stays at this share of its penalty.
INCUMBENT_PENALTY = 0.5
# A swap must save this share of the loss, and as much as a pattern must gain to enter.
INCUMBENT_LOSS_SHARE = 0.0001
# With less than this share of the rows new, there is little to mend: the first stall ends the
# search, and a swap must save so many times more.
LITTLE_NOVELTY = 0.2
STILLNESS = 4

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
