from collections.abc import Callable, Iterable, Mapping, Sequence
from typing import Any, Self, final

import numpy as np
from typing_extensions import disjoint_base

_Pattern = Mapping[int, int] | Iterable[tuple[int, int]]

@final
class BoundedPQ:
    size: int
    def __new__(cls, size: int) -> Self: ...
    def __len__(self) -> int: ...
    def insert(self, element: Any, key: float) -> bool: ...
    def extract_max(self) -> tuple[Any, float]: ...
    def copy(self) -> BoundedPQ: ...

@final
class ChainSet:
    def __init__(
        self,
        n_features: int,
        max_length: int = 100_000,
        max_order: int = 4,
        early_stop: bool = True,
        seed: int | None = None,
    ) -> None: ...
    def __copy__(self) -> ChainSet: ...
    def __len__(self) -> int: ...
    def add_chains(self, X: Any, n: int) -> None: ...
    def update(self, X: Any, n: int) -> None: ...
    def extend(self, X: Any, max_length: int) -> None: ...
    def merge(self, other: ChainSet) -> None: ...
    def tails(self) -> list[dict[int, int]]: ...
    def frequency(self, pattern: _Pattern) -> float: ...
    def standard_error(self, pattern: _Pattern) -> float: ...
    def frequent(self, k: int, candidates: str = "tails") -> list[tuple[dict[int, int], float]]: ...
    @property
    def heads(self) -> Any: ...
    @property
    def counts(self) -> Any: ...
    @property
    def lengths(self) -> np.ndarray: ...
    @property
    def n_features(self) -> int: ...
    @property
    def max_length(self) -> int: ...
    @property
    def max_order(self) -> int: ...
    @property
    def early_stop(self) -> bool: ...

@disjoint_base
class Measure:
    def tally(self, patterns: np.ndarray) -> np.ndarray: ...

@disjoint_base
class RowIndex(Measure): ...

@final
class DenseRowIndex(RowIndex):
    def __new__(
        cls,
        columns: Sequence[np.ndarray],
        n_rows: int,
        item_columns: np.ndarray,
        item_codes: np.ndarray,
        weights: np.ndarray | None = None,
    ) -> Self: ...

@final
class SparseRowIndex(RowIndex):
    def __new__(cls, matrix: Any, weights: np.ndarray | None = None) -> Self: ...

@final
class ChainIndex(Measure):
    def __new__(cls, chains: ChainSet, columns: np.ndarray, codes: np.ndarray) -> Self: ...

@final
class NodeIndex(Measure):
    def __new__(cls, chains: ChainSet, columns: np.ndarray, codes: np.ndarray) -> Self: ...

def index_chains(chains: ChainSet, columns: np.ndarray, codes: np.ndarray) -> Measure: ...
def derive_key(*numbers: int) -> int: ...
def instruction_sets() -> list[str]: ...
def use_instructions(name: str) -> None: ...
def add_hashes(hashes: np.ndarray, codes: np.ndarray, ranks: np.ndarray, key: int) -> None: ...
def count_codes(codes: np.ndarray, n_codes: int) -> np.ndarray: ...
def recode(codes: np.ndarray, lookup: np.ndarray, rows: np.ndarray | None = None) -> np.ndarray: ...
def factorize_objects(cells: np.ndarray) -> tuple[np.ndarray, list[Any]]: ...
def factorize_text(
    offsets: np.ndarray, data: np.ndarray, rows: np.ndarray
) -> tuple[np.ndarray, np.ndarray, np.ndarray]: ...
def split_integers(
    matrix: np.ndarray, rows: np.ndarray, low_bits: np.ndarray
) -> tuple[np.ndarray, np.ndarray]: ...
def admit_rows(
    key: int,
    first_position: int,
    classes: np.ndarray,
    thresholds: np.ndarray,
    half_life: float,
    weights: np.ndarray | None,
    times: np.ndarray | None = None,
) -> tuple[np.ndarray, np.ndarray]: ...
def add_weights(
    totals: np.ndarray,
    last_seen: np.ndarray,
    first_position: int,
    classes: np.ndarray,
    half_life: float,
    weights: np.ndarray | None,
) -> None: ...
def most_frequent(
    measure: Measure,
    item_columns: np.ndarray,
    item_frequencies: np.ndarray,
    k: int,
    max_order: int,
    tails_only: bool = False,
) -> tuple[np.ndarray, np.ndarray]: ...
def check_room(n_chains: int, n_cells: float, parameter: str) -> None: ...
def grown_chains(
    chains: ChainSet,
    X: Any,
    n_chains: int,
    max_length: int,
    n_threads: int,
    weights: np.ndarray | None,
    idle: np.ndarray,
) -> ChainSet: ...
def standard_error(hits: np.ndarray, trials: np.ndarray) -> np.ndarray: ...
def tail_items(chains: ChainSet) -> tuple[np.ndarray, np.ndarray, np.ndarray]: ...
def count_subsets(sizes: np.ndarray, max_order: int) -> int: ...
def frequent_in_chains(
    chains: ChainSet,
    k: int,
    tails_only: bool,
    usable: Callable[[np.ndarray, np.ndarray], np.ndarray] | None = None,
) -> tuple[np.ndarray, np.ndarray, np.ndarray, np.ndarray]: ...
def match_rows(
    columns: list[tuple[np.ndarray, np.ndarray, np.ndarray]],
    everything: np.ndarray,
    matches: np.ndarray,
) -> int: ...
def list_matches(
    matches: np.ndarray, offset: int, row_ends: np.ndarray, indices: np.ndarray
) -> None: ...
def count_bits(matches: np.ndarray, classes: np.ndarray, n_classes: int) -> np.ndarray: ...
def count_matches(
    matches: np.ndarray,
    cells: np.ndarray,
    terms: np.ndarray | None,
    are_squared: np.ndarray,
    sums: np.ndarray,
    since: np.ndarray | None,
    ages: np.ndarray | None,
    newest: float,
) -> None: ...
def raise_registers(
    matches: np.ndarray, places: np.ndarray, ranks: np.ndarray, registers: np.ndarray
) -> None: ...
def sum_by_match(
    matches: np.ndarray,
    n_patterns: int,
    labels: np.ndarray,
    classes: np.ndarray,
    terms: np.ndarray,
    edges: np.ndarray,
) -> np.ndarray: ...
def count_by_segment(
    codes: np.ndarray,
    firsts: np.ndarray,
    slots: np.ndarray,
    n_paired: np.ndarray,
    classes: np.ndarray,
    n_classes: int,
) -> np.ndarray: ...
def sum_by_segment(
    codes: np.ndarray,
    firsts: np.ndarray,
    slots: np.ndarray,
    n_paired: np.ndarray,
    numbers: np.ndarray,
    groups: np.ndarray | None,
    n_squared: int,
) -> np.ndarray: ...
def shift_deviances(windows: np.ndarray, earlier: np.ndarray, family: int) -> np.ndarray: ...
def scan_series(
    history: np.ndarray,
    gauge_fields: np.ndarray,
    wholes: np.ndarray,
    since: np.ndarray,
    orders: np.ndarray,
    limits: np.ndarray,
    dispersions: np.ndarray,
    slopes: np.ndarray,
    growth: np.ndarray,
    cycles: np.ndarray,
    parents: np.ndarray,
    warm_up: int,
    shortest_reference: int,
    longest_window: int,
    n_scales: int,
    bar: float,
    chosen: np.ndarray | None = None,
) -> tuple[np.ndarray, np.ndarray]: ...
def advance_clock(
    times: np.ndarray, clock: float, step: float, n_for_leap: int
) -> tuple[np.ndarray, np.ndarray, np.ndarray]: ...
def add_timed(
    sums: np.ndarray, classes: np.ndarray, terms: np.ndarray, times: np.ndarray, half_life: float
) -> None: ...
def weighted_gram(
    bitsets: np.ndarray, edges: np.ndarray, weights: np.ndarray, first: int
) -> np.ndarray: ...
def sum_over_bitsets(bitsets: np.ndarray, values: np.ndarray) -> np.ndarray: ...
def combine_bitsets(bitsets: np.ndarray, weights: np.ndarray, n_rows: int) -> np.ndarray: ...
def count_by_class(bitsets: np.ndarray, starts: np.ndarray) -> np.ndarray: ...

@final
class GroupedTerms:
    @property
    def n_groups(self) -> int: ...
    def __new__(cls, groups: np.ndarray, terms: np.ndarray) -> Self: ...
    def sums(self, bitset: np.ndarray) -> tuple[np.ndarray, np.ndarray]: ...
    def products(
        self, bitsets: np.ndarray, wholes: np.ndarray, squares: np.ndarray
    ) -> tuple[np.ndarray, np.ndarray]: ...

def sum_by_level(
    bitsets: np.ndarray, levels: np.ndarray, weights: np.ndarray, n_levels: int
) -> np.ndarray: ...
def parent_rows(keys: np.ndarray, labels: np.ndarray) -> np.ndarray: ...
def sum_terms(bitsets: np.ndarray, terms: np.ndarray) -> np.ndarray: ...
def sum_terms_by_bin(
    row_starts: np.ndarray, bins: np.ndarray, terms: np.ndarray, n_bins: int
) -> np.ndarray: ...
def unpack_item(item: int) -> tuple[int, list[int]]: ...

@final
class BinLayout:
    def __new__(
        cls,
        starts: Any,
        n_ordered: Any,
        defaults: Any,
        first_items: Any,
        item_costs: Any,
        detail_costs: Any,
    ) -> Self: ...
    @property
    def n_columns(self) -> int: ...
    @property
    def n_bins(self) -> int: ...
    def item_of(self, column: int, bins: list[int]) -> int: ...
    def costs(self, patterns: np.ndarray) -> np.ndarray: ...

@final
class BinIndex:
    def __new__(cls, layout: BinLayout, by_row: Any) -> Self: ...
    @property
    def layout(self) -> BinLayout: ...
    @property
    def n_rows(self) -> int: ...
    @property
    def n_entries(self) -> int: ...
    def bitsets(self, patterns: np.ndarray) -> np.ndarray: ...

def intersect_rows(index: BinIndex, pairs: np.ndarray, order: int, key: int) -> np.ndarray: ...
def extend_patterns(
    index: BinIndex,
    moments: np.ndarray,
    parents: np.ndarray,
    lifted: np.ndarray,
    lifts: np.ndarray,
    n_best: int,
    within_parent: bool,
    ridge: float,
    skew: float,
    penalty: float,
    set_power: float = 0.0,
    shapes: np.ndarray | None = None,
    mask: np.ndarray | None = None,
    least: float = 0.0,
) -> tuple[np.ndarray, np.ndarray, np.ndarray]: ...
def contrasts(
    parts: np.ndarray,
    wholes: np.ndarray,
    values: np.ndarray,
    are_chances: bool,
    minds_spread: bool = True,
) -> np.ndarray: ...
def best_odds_factor(part: np.ndarray, chances: np.ndarray) -> float: ...

@final
class Stepwise:
    def __new__(
        cls,
        systems: np.ndarray,
        n_fixed: int,
        penalties: np.ndarray,
        skew: float,
        output_penalty: float,
        to_stay: float = 1,
    ) -> Self: ...
    def run(
        self, capacity: int, n_moves: int, swap_margin: float
    ) -> tuple[np.ndarray, np.ndarray, float]: ...
    def rank(self) -> np.ndarray: ...

def add_effects(
    margins: np.ndarray, codes: np.ndarray, places: np.ndarray, table: np.ndarray
) -> None: ...
def add_matched(margins: np.ndarray, matches: np.ndarray, table: np.ndarray) -> None: ...

@final
class BinnedFeatures:
    def __new__(cls, rows: Any, levels: Any, slopes: np.ndarray) -> Self: ...
    @property
    def n_rows(self) -> int: ...
    @property
    def n_features(self) -> int: ...
    def margins(self, weights: np.ndarray) -> np.ndarray: ...
    def sums(self, values: np.ndarray, of_squares: bool = False) -> np.ndarray: ...
    def block(
        self, rows: np.ndarray, scales: np.ndarray, features: np.ndarray, bitsets: np.ndarray
    ) -> np.ndarray: ...
