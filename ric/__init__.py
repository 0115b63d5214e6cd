"""Random Intersection Chains: the feature interactions that matter in categorical data."""

import importlib as _importlib
import importlib.util as _importlib_util
import typing as _typing

__version__ = "0.1.0"

if _importlib_util.find_spec("ric._core") is None:
    raise ImportError(
        "ric's compiled module is not built. Run `pip install -e .` in the folder that holds "
        "pyproject.toml; it needs a C compiler."
    )

if _typing.TYPE_CHECKING:
    from ric import dask as dask
    from ric import datasets as datasets
    from ric import plot as plot
    from ric import river as river
    from ric import spark as spark
    from ric._core import BoundedPQ, ChainSet
    from ric._encoding.vocabulary import OTHER
    from ric._engine.reporting import report
    from ric._estimators.boosted import BoostedIntersectionChains
    from ric._estimators.changes import ChangeFinder
    from ric._estimators.classifier import PatternClassifier
    from ric._estimators.convergence import convergence
    from ric._estimators.counter import PatternCounter
    from ric._estimators.differences import DifferenceFinder
    from ric._estimators.loading import load
    from ric._estimators.paper import RandomIntersectionChains
    from ric._estimators.regressor import PatternRegressor
    from ric._estimators.rules import RuleClassifier
    from ric._estimators.stream import PatternStream
    from ric._estimators.subgroups import SubgroupFinder
    from ric._miners.frequent.planning import plan_chains
    from ric._patterns.bayes import confidence

__all__ = [
    "OTHER",
    "BoostedIntersectionChains",
    "BoundedPQ",
    "ChainSet",
    "ChangeFinder",
    "DifferenceFinder",
    "PatternClassifier",
    "PatternCounter",
    "PatternRegressor",
    "PatternStream",
    "RandomIntersectionChains",
    "RuleClassifier",
    "SubgroupFinder",
    "confidence",
    "convergence",
    "load",
    "plan_chains",
    "report",
]

# Names are imported on first use: scikit-learn alone takes a second, and extras may be absent.
_HOMES = {
    "OTHER": "ric._encoding.vocabulary",
    "BoostedIntersectionChains": "ric._estimators.boosted",
    "BoundedPQ": "ric._core",
    "ChainSet": "ric._core",
    "ChangeFinder": "ric._estimators.changes",
    "DifferenceFinder": "ric._estimators.differences",
    "PatternClassifier": "ric._estimators.classifier",
    "PatternRegressor": "ric._estimators.regressor",
    "PatternCounter": "ric._estimators.counter",
    "PatternStream": "ric._estimators.stream",
    "RandomIntersectionChains": "ric._estimators.paper",
    "RuleClassifier": "ric._estimators.rules",
    "SubgroupFinder": "ric._estimators.subgroups",
    "confidence": "ric._patterns.bayes",
    "convergence": "ric._estimators.convergence",
    "load": "ric._estimators.loading",
    "plan_chains": "ric._miners.frequent.planning",
    "report": "ric._engine.reporting",
}
_SUBMODULES = ("dask", "datasets", "plot", "river", "spark")


def __getattr__(name: str) -> _typing.Any:
    if name in _SUBMODULES:
        return _importlib.import_module(f"ric.{name}")
    if name not in _HOMES:
        raise AttributeError(f"module 'ric' has no attribute {name!r}")
    found = globals()[name] = getattr(_importlib.import_module(_HOMES[name]), name)
    return found


def __dir__() -> list[str]:
    return sorted({*globals(), *__all__})
