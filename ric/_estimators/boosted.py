"""Boosted selection as a transformer."""

from typing import Any

import numpy as np

from ric._engine.methods.boosted import BOOSTED
from ric._estimators.docstrings import documented
from ric._estimators.transformer import SupervisedTransformer


@documented
class BoostedIntersectionChains(SupervisedTransformer):
    """Find the patterns that a linear model of the single columns most lacks.

    It needs a target: two classes, many, or a continuous one. An item may be a value, a short set
    of values or a numeric range. `patterns_` is sorted by `gain`, the squared z-score of a pattern
    given the single columns and the stronger patterns. `label` is the class that the pattern's
    rows favour. `weight` is how far it moves the log-odds, or the continuous target, toward that
    class: below zero if the other columns overstate the case. Patterns are meant to go beside the
    single columns, which `main_effects=True` puts out, with numbers cut at their octiles.

    Parameters
    ----------
    n_patterns : int, default=100
        The most patterns, over all classes. Those that do not stand out from noise are left out.
    max_order : int, default=4
        The most items in a pattern, up to 16.
    n_chains : int, default=1000
        Chains drawn, at the start and whenever progress stalls, to look for interactions of
        which no single column gives a hint.
    {input_parameters}
    {output_parameters}
    {running_parameters}

    Attributes
    ----------
    {attributes}
    {output_attributes}

    References
    ----------
    Jerome Friedman and Bogdan Popescu, "Predictive Learning via Rule Ensembles" (2008).

    Examples
    --------
    >>> import numpy as np, pandas as pd, ric
    >>> rng = np.random.default_rng(0)
    >>> X = pd.DataFrame({"age": rng.integers(18, 80, 5000), "app": rng.choice(list("abc"), 5000)})
    >>> clicks = rng.random(5000) < np.where((X["age"] > 37) & (X["app"] == "b"), 0.8, 0.1)
    >>> model = ric.BoostedIntersectionChains(random_state=0).fit(X, clicks)
    >>> model.patterns_.loc[0, "pattern"]
    'age > 37 & app=b'
    """

    _method = BOOSTED

    def __init__(
        self,
        *,
        n_patterns: int = 100,
        max_order: int = 4,
        n_chains: int = 1000,
        categorical_features: Any = "auto",
        numeric_features: Any = None,
        n_bins: int = 255,
        min_count: int = 1,
        target_type: str = "auto",
        sample_size: int | None = 200_000,
        half_life: float | None = None,
        stream_id: int = 0,
        main_effects: bool = False,
        products: bool | str = False,
        n_columns: int | None = None,
        sparse_output: bool = True,
        dtype: Any = np.float32,
        n_jobs: int | None = -1,
        random_state: Any = None,
        verbose: int = 0,
        weight_type: str = "auto",
    ) -> None:
        self.n_patterns = n_patterns
        self.max_order = max_order
        self.n_chains = n_chains
        self.categorical_features = categorical_features
        self.numeric_features = numeric_features
        self.n_bins = n_bins
        self.min_count = min_count
        self.target_type = target_type
        self.sample_size = sample_size
        self.half_life = half_life
        self.stream_id = stream_id
        self.main_effects = main_effects
        self.products = products
        self.n_columns = n_columns
        self.sparse_output = sparse_output
        self.dtype = dtype
        self.n_jobs = n_jobs
        self.random_state = random_state
        self.verbose = verbose
        self.weight_type = weight_type
