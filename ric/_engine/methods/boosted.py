"""The method of `BoostedIntersectionChains`."""

from ric._encoding.continuous import median_classes
from ric._encoding.cuts import fine_cuts
from ric._encoding.encoder import Encoding
from ric._engine.method import COMMON_DEFAULTS, OUTPUT_DEFAULTS, Method, require_target
from ric._limits import check_memory
from ric._miners.boosted.miner import mine_boosted
from ric._miners.task import Settings
from ric._patterns.pattern_set import PatternSet
from ric._reservoir.reservoir import Reservoir

# A start and its children, as Python objects.
_BYTES_PER_CHAIN = 1000


def _check(reservoir: Reservoir, settings: Settings) -> None:
    require_target("BoostedIntersectionChains", reservoir)
    check_memory(_BYTES_PER_CHAIN * settings["n_chains"], "the chains", "lower n_chains")


def _could_find(found: PatternSet) -> bool:
    return "gain" in found.figures and found.model is None and found.class_confidences is None


BOOSTED = Method(
    name="BoostedIntersectionChains",
    kind="boosted",
    defaults=COMMON_DEFAULTS | OUTPUT_DEFAULTS | {"n_patterns": 100, "n_chains": 1000},
    check=_check,
    encoding=Encoding(fine_cuts, median_classes, has_ranges=True),
    mine=mine_boosted,
    could_find=_could_find,
)
