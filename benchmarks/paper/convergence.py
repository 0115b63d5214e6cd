"""Time and Jaccard index against the number of chains, and estimates against true values."""

import time
from typing import Any

import numpy as np
from sklearn.metrics import root_mean_squared_error

import ric
from benchmarks.common import hardware, integer_codes, load, report
from benchmarks.paper.protocol import METHODS, arguments, mean_and_error

N_CHAINS = [100, 1_000, 5_000, 10_000, 15_000]
PAPER, DEFAULT = METHODS.values()


def miner(**options: Any) -> ric.RandomIntersectionChains:
    return ric.RandomIntersectionChains(n_jobs=1, **options)


def fit_seconds(X: np.ndarray, y: np.ndarray, repeats: int, **options: Any) -> float:
    """The least CPU time, which other work on the machine disturbs less than the clock's."""
    seconds = []
    for seed in range(repeats):
        started = time.process_time()
        miner(random_state=seed, **options).fit(X, y)
        seconds.append(time.process_time() - started)
    return min(seconds)


def against_chains(X: np.ndarray, y: np.ndarray, repeats: int) -> None:
    study = ric.convergence(miner(random_state=0, **PAPER), X, y, N_CHAINS, repeats)
    seconds = {size: fit_seconds(X, y, repeats, n_chains=size, **PAPER) for size in N_CHAINS}
    report(
        [
            {
                "M": f"{size:,}",
                "CPU seconds": f"{seconds[size]:.3f}",
                "Jaccard": mean_and_error(runs["jaccard"], 2),
                "frequency RMSE": mean_and_error(runs["frequency_rmse"]),
                "confidence RMSE": mean_and_error(runs["confidence_rmse"]),
            }
            for size, runs in study.groupby("n_chains")
        ]
    )
    linearity = np.corrcoef(N_CHAINS, list(seconds.values()))[0, 1] ** 2
    print(f"R^2 of time against M: {linearity:.3f}")
    print(f"Frequency RMSE in theory: {study.attrs['theory']:.3f} / sqrt(M)")
    print(f"CPU seconds of the exact method: {fit_seconds(X, y, repeats, **DEFAULT):.3f}\n")


def top_ten_errors(X: np.ndarray, y: np.ndarray, **options: Any) -> dict[str, float]:
    """The RMSE of the positive class's ten most confident patterns, against a plain count."""
    model = miner(n_confident=10, **options).fit(X, y)
    patterns = model.patterns_.query("label == 1")["items"].tolist()
    estimates = model.estimate(patterns)
    negative, positive = (estimates[estimates["label"] == label] for label in (0, 1))
    matches = np.array(
        [np.all([X[:, c] == value for c, value in items], axis=0) for items in patterns]
    )
    pairs = {
        "frequency (-)": (matches[:, y == 0].mean(axis=1), negative["frequency"]),
        "frequency (+)": (matches[:, y == 1].mean(axis=1), positive["frequency"]),
        "confidence": (
            matches[:, y == 1].sum(axis=1) / matches.sum(axis=1),
            positive["confidence"],
        ),
    }
    return {name: root_mean_squared_error(*pair) for name, pair in pairs.items()}


def against_truth(X: np.ndarray, y: np.ndarray, repeats: int) -> None:
    settings = {
        "paper's method, M = 15,000": {"n_chains": 15_000, **PAPER},
        # The paper draws 15,000 chains from each of the eight parts of its training set.
        "paper's method, M = 120,000": {"n_chains": 120_000, **PAPER},
        "exact method": DEFAULT,
    }
    rows = []
    for name, options in settings.items():
        runs = [top_ten_errors(X, y, random_state=seed, **options) for seed in range(repeats)]
        errors = {figure: mean_and_error([run[figure] for run in runs]) for figure in runs[0]}
        rows.append({"RMSE of the top ten": name, **errors})
    report(rows)


def main() -> None:
    repeats = arguments(__doc__, repeats=3).parse_args().repeats
    print(f"{hardware()}\n")
    for name in ("avazu_10k", "census"):
        frame, labels = load(name)
        X, y = integer_codes(frame), (labels == labels.value_counts().idxmin()).to_numpy(int)
        print(f"{name}, {repeats} seeds\n")
        against_chains(X, y, repeats)
        against_truth(X, y, repeats)


if __name__ == "__main__":
    main()
