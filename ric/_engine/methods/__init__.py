"""What sets each estimator apart. A method's miner is imported only when it is asked for."""

from importlib import import_module

from ric._engine.method import Method

# By the name of its estimator, a method's module and its name there.
HOMES = {
    "BoostedIntersectionChains": ("boosted", "BOOSTED"),
    "DifferenceFinder": ("differences", "DIFFERENCES"),
    "PatternClassifier": ("predictors", "CLASSIFIER"),
    "PatternRegressor": ("predictors", "REGRESSOR"),
    "RandomIntersectionChains": ("frequent", "FREQUENT"),
    "RuleClassifier": ("frequent", "RULES"),
    "SubgroupFinder": ("subgroups", "SUBGROUPS"),
}


def method_named(name: str) -> Method:
    if name not in HOMES:
        raise ValueError(f"expected one of {list(HOMES)}, found {name!r}")
    module, attribute = HOMES[name]
    return getattr(import_module(f"{__name__}.{module}"), attribute)
