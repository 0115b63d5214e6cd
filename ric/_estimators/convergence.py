"""How the chains' own estimates settle as chains are added."""

import time
from collections.abc import Iterable, Iterator
from typing import Any

import numpy as np
import pandas as pd
from sklearn.base import clone

from ric import _core
from ric._encoding.sample import EncodedSample
from ric._engine.access import model_of
from ric._engine.parameters import checked_parameters, draw_seed
from ric._engine.update import with_chains
from ric._estimators.growing import ChainEstimator
from ric._evidence.intervals import wilson_interval
from ric._limits import check_integer
from ric._miners.frequent.keys import NumberedPatterns, keys_of
from ric._miners.frequent.miner import estimate_patterns
from ric._miners.frequent.recall import exact_pools, recall
from ric._miners.frequent.tallies import tally_chains
from ric._miners.task import Task
from ric._patterns.counting import count_patterns
from ric._patterns.pattern_set import PatternSet
from ric._threads import map_threads


def convergence(
    estimator: Any,
    X: Any,
    y: Any = None,
    n_chains: Iterable[int] = (100, 1000, 10_000),
    n_repeats: int = 5,
    candidates: str | Iterable[str] | None = None,
) -> pd.DataFrame:
    """Fit with `recount=False` at each number of chains, and compare with exact counts.

    Each repeat has its own seed. Its errors are measured on one set of patterns throughout:
    those that its largest number of chains selects. `estimator` is left as it was.

    Parameters
    ----------
    estimator : RandomIntersectionChains or RuleClassifier
    X, y : as for `fit`
    n_chains : list of int
    n_repeats : int, default=5
    candidates : "tails", "all" or a list of them, optional
        Study each on the same chains, and name it in a column `candidates`. By default it is
        the estimator's own.

    Returns
    -------
    DataFrame
        `n_chains`, `repeat`, the `seconds` that the fit took, the `jaccard` index between its
        patterns and those of the largest fit, `frequency_rmse`, `confidence_rmse`, the
        `coverage` of the chains' 95% intervals for the frequency, and `recall`. That is the share
        of the classes' exact pools that was found, where a pattern that ties with the last counts
        as right. With `n_frequent=None` there is no exact pool, and it is NaN. `attrs["theory"]`
        is the expected `frequency_rmse` times the square root of `n_chains`.
    """
    if not isinstance(estimator, ChainEstimator):
        raise TypeError(
            "estimator must be a RandomIntersectionChains or a RuleClassifier, "
            f"not {type(estimator).__name__}"
        )
    if not isinstance(n_chains, Iterable):
        raise TypeError(f"n_chains must be a list of integers, not {n_chains!r}")
    sizes = sorted({check_integer("n_chains", size, 1) for size in n_chains})
    if not sizes:
        raise ValueError("n_chains must list at least one number of chains")
    parameters = estimator.get_params()
    seed = draw_seed(checked_parameters(parameters)["random_state"])
    variants = [{}] if candidates is None else _variants(parameters, candidates)

    def study(repeat: int) -> list[dict[str, Any]]:
        learner = clone(estimator).set_params(
            recount=False, verbose=0, random_state=_core.derive_key(seed, repeat)
        )
        return [
            {"n_chains": size, "repeat": repeat, **figures, **variant}
            for variant in variants
            for size, figures in _runs(learner.set_params(**variant), X, y, sizes)
        ]

    repeats = range(check_integer("n_repeats", n_repeats, 1))
    studied = map_threads(study, repeats, 1, "Repeats" if estimator.verbose else None)
    frame = pd.DataFrame([row for rows in studied for row in rows])
    theory = frame.pop("theory")[frame["n_chains"] == sizes[-1]]
    frame = frame.sort_values(["n_chains", "repeat"], ignore_index=True)
    frame.attrs["theory"] = float(theory.mean() * np.sqrt(sizes[-1]))
    return frame


def _variants(parameters: dict[str, Any], candidates: Any) -> list[dict[str, str]]:
    is_list = isinstance(candidates, Iterable) and not isinstance(candidates, str)
    kinds = [
        checked_parameters(parameters | {"candidates": kind})["candidates"]
        for kind in (candidates if is_list else [candidates])
    ]
    if not kinds:
        raise ValueError("candidates must list 'tails', 'all' or both")
    return [{"candidates": kind} for kind in dict.fromkeys(kinds)]


def _runs(
    learner: ChainEstimator, X: Any, y: Any, sizes: list[int]
) -> Iterator[tuple[int, dict[str, float]]]:
    """The largest fit comes first, since the others are compared with it. All share one sample."""
    largest = exact = None
    for size in reversed(sizes):
        started = time.perf_counter()
        learner.set_params(n_chains=size).fit(X, y)
        seconds, model = time.perf_counter() - started, model_of(learner)
        sample, task = model.sample, with_chains(model.state, model.workers)
        largest, exact = largest or model.found, exact or exact_pools(sample, task)
        errors = _compare(sample, task, model.found, largest)
        yield size, {"seconds": seconds, **errors, "recall": recall(sample, task, exact)}


def _compare(
    sample: EncodedSample, task: Task, found: PatternSet, largest: PatternSet
) -> dict[str, float]:
    ours, theirs = set(found.keys), set(largest.keys)
    patterns, labels = largest.patterns, largest.classes
    entries = np.arange(len(patterns)) * sample.n_classes + labels
    exact = count_patterns(sample, patterns).take(entries)
    estimated = estimate_patterns(sample, task, patterns).take(entries)
    trials = np.ones(len(patterns))
    numbered = NumberedPatterns.from_keys(keys_of(patterns, sample.codings)[1])
    for label, _, in_class in tally_chains(task.chains, numbered, task.workers):
        trials[labels == label] = in_class[labels == label]
    low, high = wilson_interval(estimated.frequency, trials)
    # The theory knows the true frequency, so a pattern that every row holds has no error.
    expected_errors = np.sqrt(exact.frequency * (1 - exact.frequency) / trials)
    return {
        "jaccard": len(ours & theirs) / len(ours | theirs) if ours | theirs else 1.0,
        "frequency_rmse": _root_mean_square(estimated.frequency - exact.frequency),
        "confidence_rmse": _root_mean_square(estimated.confidence - exact.confidence),
        "coverage": pd.Series((low <= exact.frequency) & (exact.frequency <= high)).mean(),
        "theory": _root_mean_square(expected_errors),
    }


def _root_mean_square(errors: np.ndarray) -> float:
    # A pattern that no chain met has no confidence, and is left out.
    return float(np.sqrt(pd.Series(errors**2).mean()))
