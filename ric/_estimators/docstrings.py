"""Parts of docstrings that several estimators share."""

from typing import TypeVar

Estimator = TypeVar("Estimator", bound=type)

_SECTIONS = {
    "mining_parameters": """n_chains : int, default=10_000
        Chains for each class (M).
    max_length : int, default=100_000
        The most rows that a chain intersects (D).
    max_order : int, default=4
        The most items in a pattern (K), up to 16.
    min_order : int, default=1
        Shorter patterns are left out of the result, but still prune longer ones.
    early_stop : bool, default=True
        Stop a chain once its tail has at most `max_order` items.
    n_frequent : int or None, default=1000
        The size of each class's pool of frequent patterns. None takes every subset of the tails.
    n_confident : int or None, default=50
        How many of its pool each class keeps, most confident first. None keeps all.
    min_confidence : float, default=0.0
        The least confidence of a pattern that is kept, inclusive.
    recount : bool, default=True
        Find and count the pool exactly on the sample, so that figures sharpen with the rows
        seen. If False they are the chains' estimates, and sharpen with `n_chains`.
    prune : "significant" or bool, default="significant"
        True drops a pattern if a sub-pattern covers the same rows or is at least as confident.
        "significant" also drops it unless it beats each sub-pattern by more than chance, keeps
        one of any patterns on the same rows, and leaves out items that nearly all rows hold.
    candidates : "tails" or "all", default="tails"
        With `recount=False`, what the pool is chosen from: the subsets of the chains' tails, as in
        the paper, or all patterns, whose top converges on the true one. So does a recount.""",
    "input_parameters": """categorical_features : "auto", "all" or list, default="auto"
        Columns to read as plain categories whatever they hold, by name, position or mask. They
        then have no order, and booleans are not read as baskets.
    numeric_features : list, optional
        Columns to bin whatever they hold.
    n_bins : int
        The most bins of a numeric column.
    min_count : int, default=1
        Values seen fewer times in the sample become `ric.OTHER`, and then so do unseen ones.
    target_type : "auto", "classes" or "continuous", default="auto"
        "auto" takes numbers as continuous if the first batch has a fraction or over 50 values.
    weight_type : "auto", "count" or "relative", default="auto"
        A "count" is so many rows. A "relative" weight, such as a survey's or the denominator of a
        rate, has no unit. "auto" takes whole numbers as counts, unless they differ only between
        the classes or the target is plainly a mean.
    sample_size : int or None, default=200_000
        Rows kept for each class. None keeps all.
    half_life : float or duration, optional
        The rows, of all classes, after which a row counts half. With a duration such as "7D",
        rows fade by their `time`.
    stream_id : int, default=0
        Gives shards that share a seed their own random choices.""",
    "output_parameters": """main_effects : bool, default=False
        Also put out the single items, one-hot, ahead of the patterns.
    products : "clipped" or bool, default=False
        Put out the product of a pattern's raw numbers and its other items, once per product.
        "clipped" keeps each within its range in the sample, so that an outlier does less harm.
    n_columns : int, optional
        A fixed output width, in which a pattern that stays keeps its column.
    sparse_output : bool, default=True
        Put out a CSR matrix. Set it to False to use `set_output`.
    dtype : NumPy type, default=np.float32
        The type of the output.""",
    "running_parameters": """n_jobs : int, default=-1
        Threads; -1 is all cores. It never changes a result.
    random_state : int, RandomState or Generator, optional
        The seed of all random choices.
    verbose : int, default=0
        Show progress bars if above 0.""",
    "attributes": """patterns_ : DataFrame
        A row for each class and pattern, with its text, its items, its figures and their 95%
        intervals.
    columns_ : DataFrame
        How each column was read: its `kind`, and its `levels` by code.
    classes_, class_prior_ : array of shape (n_classes,)
        The sorted labels, and each one's share of all rows.
    n_samples_seen_, n_features_in_ : int
    weight_type_ : "count" or "relative"
        How the weights were read.
    feature_names_in_ : array of shape (n_features_in_,)
        Only if `X` had text for column names.""",
    "chain_attributes": """chains_ : dict
        Each class's `ChainSet`.
    n_chains_, max_length_ : int
        The totals, after any `grow`.""",
    "output_attributes": """changed_columns_ : array of int
        With `n_columns`: the output columns that the last update gave a new meaning.""",
    "paper": 'Qiuqiang Lin and Chuanhou Gao, "Random Intersection Chains" (2021).',
}


def documented(estimator: Estimator) -> Estimator:
    """Fill the `{...}` fields of a class's docstring."""
    for name, section in _SECTIONS.items():
        estimator.__doc__ = (estimator.__doc__ or "").replace(f"{{{name}}}", section)
    return estimator
