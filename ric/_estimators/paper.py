"""The paper's method as a transformer."""

from typing import Any

import numpy as np

from ric._engine.methods.frequent import FREQUENT
from ric._estimators.docstrings import documented
from ric._estimators.growing import ChainEstimator
from ric._estimators.transformer import PatternTransformer


@documented
class RandomIntersectionChains(PatternTransformer, ChainEstimator):
    """Find each class's frequent patterns, keep the most confident, and put them out as columns.

    This is the paper's Algorithm 5, or Algorithm 4 with `n_frequent=None`. With
    `recount=False, prune=False` every figure is a chain estimate, as in the paper. Add
    `candidates="all"` for a pool that converges on the true top as `n_chains` rises.

    Parameters
    ----------
    {mining_parameters}
    {input_parameters}
    {output_parameters}
    {running_parameters}

    Attributes
    ----------
    {attributes}
    {chain_attributes}
    {output_attributes}

    References
    ----------
    {paper}

    Examples
    --------
    >>> import ric
    >>> X, y = ric.datasets.tic_tac_toe()
    >>> model = ric.RandomIntersectionChains(n_confident=10, random_state=0).fit(X, y)
    >>> model.patterns_.loc[0, "pattern"]
    'top_left=o & middle_middle=o & bottom_right=o'
    """

    _method = FREQUENT

    def __init__(
        self,
        *,
        n_chains: int = 10_000,
        max_length: int = 100_000,
        max_order: int = 4,
        min_order: int = 1,
        early_stop: bool = True,
        n_frequent: int | None = 1000,
        n_confident: int | None = 50,
        min_confidence: float = 0.0,
        recount: bool = True,
        prune: bool | str = "significant",
        categorical_features: Any = "auto",
        numeric_features: Any = None,
        n_bins: int = 5,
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
        candidates: str = "tails",
    ) -> None:
        self.n_chains = n_chains
        self.max_length = max_length
        self.max_order = max_order
        self.min_order = min_order
        self.early_stop = early_stop
        self.n_frequent = n_frequent
        self.n_confident = n_confident
        self.min_confidence = min_confidence
        self.recount = recount
        self.prune = prune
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
        self.candidates = candidates
