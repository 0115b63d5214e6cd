"""How the chains' own estimates settle as chains are added."""

import time
from collections.abc import Iterable
from typing import Any

import numpy as np
import pandas as pd
from sklearn.base import clone

from ric import _core
from ric._engine.parameters import checked_parameters, draw_seed
from ric._engine.update import encoded, with_chains
from ric._estimators.growing import ChainEstimator
from ric._limits import check_integer
from ric._miners.frequent.keys import NumberedPatterns, keys_of
from ric._miners.frequent.miner import estimate_patterns
from ric._miners.frequent.tallies import tally_chains
from ric._patterns.counting import count_patterns
from ric._patterns.pattern_set import PatternSet
from ric._patterns.statistics import wilson_interval
from ric._threads import map_threads


def convergence(
    estimator: Any,
    X: Any,
    y: Any = None,
    n_chains: Iterable[int] = (100, 1000, 10_000),
    n_repeats: int = 5,
) -> pd.DataFrame:
    """Fit with `recount=False` at each number of chains, and compare with exact counts.

    Each repeat has its own seed. Its errors are measured on one set of patterns throughout:
    those that its largest number of chains selects. `estimator` is left as it was.

    Returns
    -------
    DataFrame
        `n_chains`, `repeat`, the `seconds` that the fit took, the `jaccard` index between its
        patterns and those of the largest fit, `frequency_rmse`, `confidence_rmse`, and the
        `coverage` of the chains' 95% intervals for the frequency. `attrs["theory"]` is the
        expected `frequency_rmse` times the square root of `n_chains`.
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
    seed = draw_seed(checked_parameters(estimator.get_params())["random_state"])

    def study(repeat: int) -> list[dict[str, float]]:
        model = clone(estimator).set_params(
            recount=False, verbose=0, random_state=_core.derive_key(seed, repeat)
        )
        rows, largest = [], None
        for size in reversed(sizes):
            started = time.perf_counter()
            model.set_params(n_chains=size).fit(X, y)
            seconds = time.perf_counter() - started
            largest = largest or model._output().found
            rows.append(
                {"n_chains": size, "repeat": repeat, "seconds": seconds, **_compare(model, largest)}
            )
        return rows

    repeats = range(check_integer("n_repeats", n_repeats, 1))
    studied = map_threads(study, repeats, 1, "Repeats" if estimator.verbose else None)
    frame = pd.DataFrame([row for rows in studied for row in rows])
    theory = frame.pop("theory")[frame["n_chains"] == sizes[-1]]
    frame = frame.sort_values(["n_chains", "repeat"], ignore_index=True)
    frame.attrs["theory"] = float(theory.mean() * np.sqrt(sizes[-1]))
    return frame


def _compare(model: ChainEstimator, largest: PatternSet) -> dict[str, float]:
    state, workers = model._fitted, model._workers()
    sample, task = encoded(state, workers), with_chains(state, workers)
    ours, theirs = (
        set(zip(own.classes.tolist(), own.patterns, strict=True))
        for own in (model._output().found, largest)
    )
    patterns, labels = largest.patterns, largest.classes
    own_class = np.arange(len(patterns)) * sample.n_classes + labels
    exact = count_patterns(sample, patterns).take(own_class)
    estimated = estimate_patterns(sample, task, patterns).take(own_class)
    trials = np.ones(len(patterns))
    numbered = NumberedPatterns.from_keys(keys_of(patterns, sample.codings)[1])
    for label, _, found in tally_chains(task.chains, numbered, workers):
        trials[labels == label] = found[labels == label]
    low, high = wilson_interval(estimated.frequency, trials)
    return {
        "jaccard": len(ours & theirs) / len(ours | theirs) if ours | theirs else 1.0,
        "frequency_rmse": _root_mean_square(estimated.frequency - exact.frequency),
        "confidence_rmse": _root_mean_square(estimated.confidence - exact.confidence),
        "coverage": pd.Series((low <= exact.frequency) & (exact.frequency <= high)).mean(),
        "theory": _root_mean_square(_core.standard_error(exact.frequency * trials, trials)),
    }


def _root_mean_square(errors: np.ndarray) -> float:
    # A pattern that no chain met has no confidence, and is left out.
    return float(np.sqrt(pd.Series(errors**2).mean()))
