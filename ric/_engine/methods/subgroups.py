"""The method of `SubgroupFinder`."""

from ric._encoding.continuous import median_classes
from ric._encoding.cuts import tail_cuts
from ric._encoding.encoder import Encoding
from ric._engine.method import COMMON_DEFAULTS, OUTPUT_DEFAULTS, Method, require_target
from ric._miners.subgroups.figures import describe
from ric._miners.subgroups.miner import mine_subgroups
from ric._miners.task import Settings
from ric._reservoir.reservoir import Reservoir
from ric._table.roles import COMMON_ROLES


def _check(reservoir: Reservoir, settings: Settings) -> None:
    require_target("SubgroupFinder", reservoir)
    if "baselines" in reservoir.roles and len(reservoir.totals.labels) > 2:
        raise ValueError(
            f"baseline needs two classes or a continuous target, but y has "
            f"{len(reservoir.totals.labels)} classes; for a count, set target_type='continuous'"
        )


SUBGROUPS = Method(
    name="SubgroupFinder",
    kind="subgroups",
    defaults=COMMON_DEFAULTS
    | OUTPUT_DEFAULTS
    | {"n_patterns": 10, "alpha": 0.05, "min_support": 0},
    check=_check,
    encoding=Encoding(tail_cuts, median_classes, has_ranges=True, is_for_reading=True),
    mine=mine_subgroups,
    describe=describe,
    roles=COMMON_ROLES | {"baselines", "exposures"},
)
