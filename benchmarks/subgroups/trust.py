"""Whether lists are empty on noise, and their intervals hold on fresh rows.

python -m benchmarks.subgroups.trust
"""

import warnings
from collections.abc import Callable

import numpy as np
import pandas as pd
from scipy.special import ndtr, ndtri

import ric
from benchmarks.common import hardware, load, report

TARGETS = {
    "two classes": lambda rng, n: rng.random(n) < 0.2,
    "ten classes": lambda rng, n: rng.choice(10, n, p=np.arange(1, 11) / 55),
    "skewed, 90% zero": lambda rng, n: rng.lognormal(0, 1.5, n) * (rng.random(n) < 0.1),
    "normal": lambda rng, n: rng.normal(size=n),
}


def on_noise(target: str, n_runs: int = 300) -> dict:
    tables = [load(name)[0] for name in ("adult", "titanic", "kr_vs_kp", "hotel_rates", "phoneme")]
    n_listing = 0
    for seed in range(n_runs):
        X = tables[seed % len(tables)][:2000]
        y = TARGETS[target](np.random.default_rng(seed), len(X))
        n_listing += not ric.SubgroupFinder(random_state=seed).fit(X, y).patterns_.empty
    return {"target": target, "runs": n_runs, "that list anything": n_listing}


def _rates(rng: np.random.Generator, n: int, typical: float, rate: float) -> dict:
    trials = np.ceil(typical * rng.lognormal(0, 1.5, n))
    return {"y": rng.binomial(trials.astype(int), rate) / trials, "sample_weight": trials}


def _downsampled(rng: np.random.Generator, n: int) -> dict:
    y = rng.random(n) < 0.4
    return {"y": y, "sample_weight": np.where(y, 1, 100)}


def _baselined(means: np.ndarray, draws: np.ndarray) -> dict:
    return {"y": draws, "baseline": means, "target_type": "continuous"}


def _per_unit(exposures: np.ndarray, draw: Callable[[np.ndarray], np.ndarray]) -> dict:
    return {"y": draw(exposures), "exposure": exposures}


# Each gets a column of the table as normal scores, which weights, baselines and exposures follow.
WEIGHTED = {
    "rates of 5%": lambda rng, x: _rates(rng, len(x), 30 * np.exp(x), 0.05),
    "rates of 0.2%": lambda rng, x: _rates(rng, len(x), 30 * np.exp(x), 0.002),
    "survey, classes": lambda rng, x: {
        "y": rng.random(len(x)) < 0.15,
        "sample_weight": 1000 * rng.lognormal(x / 2, 1),
    },
    "survey, skewed": lambda rng, x: {
        "y": rng.lognormal(size=len(x)),
        "sample_weight": 1000 * rng.lognormal(x / 2, 1),
    },
    "downsampled": lambda rng, x: _downsampled(rng, len(x)),
    "baseline, exponential": lambda rng, x: _baselined(np.exp(x), rng.exponential(np.exp(x))),
    "baseline, Poisson": lambda rng, x: _baselined(np.exp(x - 1), rng.poisson(np.exp(x - 1))),
    "baseline, mostly zero": lambda rng, x: _baselined(
        ndtr(x - 1.5) * np.exp(0.5),
        rng.lognormal(size=len(x)) * (rng.random(len(x)) < ndtr(x - 1.5)),
    ),
    "exposure, Poisson": lambda rng, x: _per_unit(0.05 * rng.lognormal(x), rng.poisson),
    "exposure, overdispersed": lambda rng, x: _per_unit(
        5 * rng.lognormal(x), lambda e: rng.poisson(e * rng.lognormal(size=len(e)))
    ),
    "exposure, amounts": lambda rng, x: _per_unit(
        rng.poisson(np.exp(x - 1)), lambda e: rng.gamma(e) * rng.lognormal(size=len(e))
    ),
}


def on_weighted_noise(kind: str, n_runs: int = 100) -> dict:
    tables = [load(name)[0] for name in ("adult", "titanic", "hotel_rates", "phoneme", "cps1988")]
    n_listing = 0
    for seed in range(n_runs):
        rng, X = (
            np.random.default_rng(seed),
            tables[seed % len(tables)][: 10_000 if seed % 2 else 1000],
        )
        column = X[rng.choice(X.select_dtypes("number").columns)].fillna(0)
        given = WEIGHTED[kind](rng, ndtri(column.rank().to_numpy() / (len(X) + 1)))
        finder = ric.SubgroupFinder(random_state=seed, target_type=given.pop("target_type", "auto"))
        n_listing += not finder.fit(X, **given).patterns_.empty
    return {"target": kind, "runs": n_runs, "that list anything": n_listing}


def on_fresh_rows(name: str, n_runs: int = 12, n_rows: int = 3000) -> dict:
    (X, y), held = load(name), []
    for seed in range(n_runs):
        used, fresh = np.split(np.random.default_rng(seed).permutation(len(y)), [n_rows])
        finder = ric.SubgroupFinder(random_state=seed).fit(X.iloc[used], y.iloc[used])
        table, matches = finder.patterns_, finder.transform(X.iloc[fresh]).toarray() > 0
        for row, column in zip(
            table.to_dict("records"), pd.factorize(table["pattern"])[0], strict=True
        ):
            targets = y.iloc[fresh][matches[:, column]]
            figure = "mean" if "mean" in row else "confidence"
            truth = targets.mean() if figure == "mean" else (targets == row["label"]).mean()
            held.append(row[f"{figure}_low"] <= truth <= row[f"{figure}_high"])
    return {"table": name, "subgroups": len(held), "intervals that hold": float(np.mean(held))}


if __name__ == "__main__":
    warnings.simplefilter("ignore")
    print(hardware(), end="\n\n")
    names = "adult", "avazu_10k", "census", "connect4", "elec2", "hotel_rates", "cps1988"
    report([on_fresh_rows(name) for name in names])
    report([on_noise(target) for target in TARGETS])
    report([on_weighted_noise(kind) for kind in WEIGHTED])
