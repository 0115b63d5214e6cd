"""What a miner is given beside its sample."""

from collections.abc import Hashable, Sequence
from typing import NamedTuple, TypedDict

from ric._core import ChainSet
from ric._patterns.pattern_set import PatternSet
from ric._threads import Workers


class Settings(TypedDict, total=False):
    """The checked parameters that decide what is learned. Each estimator has some of them."""

    alpha: float
    candidates: str
    categorical_features: str | list[Hashable]
    early_stop: bool
    half_life: float | None
    loss: str
    main_effects: bool
    max_length: int
    max_order: int
    metric: str
    min_confidence: float
    min_count: int
    min_frequency: float
    min_order: int
    min_support: float
    monotonic_cst: dict[Hashable, int] | list[int] | None
    n_bins: int
    n_chains: int
    n_columns: int | None
    n_confident: int | None
    n_frequent: int | None
    n_patterns: int
    numeric_features: list[Hashable] | None
    products: bool | str
    prune: bool | str
    recount: bool
    reference: Hashable
    sample_size: int | None
    stream_id: int
    target_type: str
    weight_type: str


class Task(NamedTuple):
    settings: Settings
    seed: int
    workers: Workers
    chains: Sequence[ChainSet] = ()  # Each class's, if any were drawn.
    incumbents: PatternSet | None = None  # A stream's patterns in place.
