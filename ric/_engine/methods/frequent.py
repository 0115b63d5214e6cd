"""The paper's methods: those of `RandomIntersectionChains` and `RuleClassifier`."""

from dataclasses import replace

from ric import _core
from ric._encoding.continuous import N_QUANTILE_CLASSES, quantile_classes
from ric._encoding.cuts import informative_cuts
from ric._encoding.encoder import Encoding
from ric._engine.method import (
    COMMON_DEFAULTS,
    OUTPUT_DEFAULTS,
    Method,
    require_classes,
)
from ric._miners.frequent.miner import mine_frequent, mine_rules
from ric._miners.task import Settings
from ric._patterns.output import Output
from ric._patterns.pattern_set import PatternSet
from ric._patterns.slots import Slots
from ric._reservoir.reservoir import Reservoir

_DEFAULTS = COMMON_DEFAULTS | {
    "n_chains": 10_000,
    "max_length": 100_000,
    "min_order": 1,
    "early_stop": True,
    "n_frequent": 1000,
    "n_confident": 50,
    "min_confidence": 0.0,
    "recount": True,
    "prune": "significant",
    "n_bins": 5,
    "candidates": "tails",
}


def _check_chains(reservoir: Reservoir, settings: Settings) -> None:
    is_continuous = reservoir.target_kind == "continuous"
    n_classes = N_QUANTILE_CLASSES if is_continuous else len(reservoir.totals.labels)
    n_cells: float = len(reservoir.schema.names)
    if reservoir.schema.sparse:
        n_cells = sum(chunk.matrix.nnz / max(len(chunk), 1) for chunk in reservoir.chunks[:1])
    _core.check_room(n_classes * settings["n_chains"], n_cells, "n_chains")


def _check_rules(reservoir: Reservoir, settings: Settings) -> None:
    require_classes("RuleClassifier", reservoir)
    _check_chains(reservoir, settings)


def _ranked_columns(rules: PatternSet, settings: Settings, earlier: Slots) -> Output:
    return Output(rules, [rules.patterns[row] for row in rules.ranking()])


def _are_rules(found: PatternSet) -> bool:
    has_weights = found.model is not None or "gain" in found.figures
    return found.class_confidences is not None and not has_weights


FREQUENT = Method(
    name="RandomIntersectionChains",
    kind="frequent",
    defaults=_DEFAULTS | OUTPUT_DEFAULTS,
    check=_check_chains,
    encoding=Encoding(informative_cuts, quantile_classes),
    mine=mine_frequent,
)
RULES = replace(
    FREQUENT,
    name="RuleClassifier",
    defaults=_DEFAULTS | {"min_frequency": 0.1},
    check=_check_rules,
    mine=mine_rules,
    lay_out=_ranked_columns,
    could_find=_are_rules,
)
