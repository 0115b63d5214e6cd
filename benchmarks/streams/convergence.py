"""Intervals that keep narrowing, and drift that is noticed.

python -m benchmarks.streams.convergence
"""

import numpy as np
import pandas as pd
from scipy.special import expit, logit

import ric
from benchmarks.common import hardware, memory_mb, report

N_CELLS, BATCH = 40, 500_000


def cells(
    rates: np.ndarray, n_rows: int, rng: np.random.Generator
) -> tuple[np.ndarray, np.ndarray]:
    """One column, each of whose values has its own rate."""
    X = rng.integers(len(rates), size=(n_rows, 1), dtype=np.uint8)
    return X, rng.random(n_rows) < rates[X[:, 0]]


def watcher(**settings: float) -> ric.RandomIntersectionChains:
    return ric.RandomIntersectionChains(max_order=1, n_confident=None, random_state=0, **settings)


def converge(n_runs: int = 8) -> list[dict]:
    """Every value is a pattern that lasts. Their true confidences are known."""
    rates, records = np.geomspace(0.01, 0.6, N_CELLS), []
    for seed in range(n_runs):
        rng, stream = np.random.default_rng(seed), ric.PatternStream(watcher())
        for n_rows in range(BATCH, 30_000_001, BATCH):
            stream.partial_fit(*cells(rates, BATCH, rng))
            if n_rows in (3_000_000, 10_000_000, 30_000_000):
                table = stream.patterns_.query("label")
                truth = rates[[items[0][1] for items in table["items"]]]
                low, high = table["confidence_low"], table["confidence_high"]
                covers = ((low <= truth) & (truth <= high)).mean()
                flagged = table["pattern"].isin(stream.changes_["pattern"]).mean()
                records.append((n_rows, (high - low).mean(), covers, flagged, memory_mb("VmRSS")))
    names = ["rows", "mean width", "cover the truth", "ever flagged", "memory, MB"]
    return (
        pd.DataFrame(records, columns=names)
        .groupby("rows", as_index=False)
        .mean()
        .to_dict("records")
    )


def delay(n_before: int, n_runs: int = 40) -> dict:
    """The pattern's rows from a move of its confidence, 0.30 to 0.45, to its flag."""
    delays = []
    for seed in range(n_runs):
        rng, stream = (
            np.random.default_rng(seed),
            ric.PatternStream(watcher(sample_size=2000), 2**40),
        )
        stream.fit(*cells(np.array([0.3, 0.1]), 2000, rng))
        stream.partial_fit(*cells(np.array([0.3, 0.1]), 2 * n_before, rng))
        X, y = cells(np.array([0.45, 0.1]), 6000, rng)
        started, changes = stream.n_samples_seen_, stream.partial_fit(X, y).changes_
        rows = changes["row"][(changes["pattern"] == "x0=0") & (changes["row"] > started)]
        flagged_at = rows.min() - started if len(rows) else 6000
        delays.append((X[:flagged_at] == 0).sum())
    figures = {"median delay": np.median(delays), "longest": max(delays)}
    return {
        "its rows before the move": n_before,
        **figures,
        "within 1,000": np.mean(np.less(delays, 1000)),
    }


def ups_and_downs(n_days: int, n_runs: int = 30) -> dict:
    """Days of 2,000 rows. The log-odds of all rows vary by 0.3 a day, and each value's by 0.15."""
    log_odds, n_alarms, covers = logit([0.4, 0.05, 0.05, 0.05]), 0, []
    truth = expit(log_odds[0] + np.random.default_rng(0).normal(0, np.hypot(0.3, 0.15), 10**6))
    for seed in range(n_runs):
        rng = np.random.default_rng(seed)
        stream = ric.PatternStream(ric.SubgroupFinder(random_state=0))
        for _ in range(n_days):
            rates = expit(log_odds + rng.normal(0, 0.3) + rng.normal(0, 0.15, 4))
            stream.partial_fit(*cells(rates, 2000, rng))
        row = stream.patterns_.query("label and pattern == 'x0=0'").iloc[0]
        covers.append(row["confidence_low"] <= truth.mean() <= row["confidence_high"])
        n_alarms += len(stream.changes_)
    return {"days": n_days, "alarms a run": n_alarms / n_runs, "cover the truth": np.mean(covers)}


def follow(half_life: int = 20_000, n_runs: int = 10) -> dict:
    """The half-lives until a new cause is listed, and until a dead one is dropped."""
    listed, dropped = [], []
    for seed in range(n_runs):
        X, y = ric.datasets.clicks(12 * half_life, seed)
        later = np.arange(len(y)) >= 6.3 * half_life
        X.loc[later, "banner"] = (X["banner"][later] + 1) % 4
        stream, seen = (
            ric.PatternStream(ric.SubgroupFinder(half_life=half_life, random_state=0)),
            [],
        )
        for first in range(0, len(y), half_life // 10):
            rows = slice(first, first + half_life // 10)
            patterns = set(
                stream.partial_fit(X[rows], y[rows]).patterns_.query("label == 1")["pattern"]
            )
            if later[first]:
                seen.append(
                    ["app=games & banner=2" in patterns, "app=games & banner=1" not in patterns]
                )
        for is_done, times in zip(np.transpose(seen), (listed, dropped), strict=True):
            times.append((is_done.argmax() + 1) / 10 if is_done.any() else np.inf)
    return {
        "runs": n_runs,
        "half-lives to list, at most": max(listed),
        "to drop, at most": max(dropped),
    }


def chains_under_drift(n_chains: int, n_runs: int = 400) -> dict:
    """Twenty batches, in half of which a pattern's frequency is 0.9 and in half 0.1."""
    rng, errors, stated = np.random.default_rng(0), [], []
    batches = [rng.random((1000, 8)) < ([0.9, 0.1][number % 2], *[0.8] * 7) for number in range(20)]
    truth = np.mean([batch[:, 0].mean() for batch in batches])
    for seed in range(n_runs):
        chains = ric.ChainSet(8, seed=seed)
        for batch in batches:
            chains.update(batch, n_chains)
        errors.append(chains.frequency({0: 1}) - truth)
        stated.append(chains.standard_error({0: 1}))
    figures = {"bias": np.mean(errors), "error": np.std(errors), "stated error": np.mean(stated)}
    return {
        "chains a batch": n_chains,
        **figures,
        "error times the root of the chains": np.std(errors) * (20 * n_chains) ** 0.5,
    }


if __name__ == "__main__":
    print(hardware(), end="\n\n")
    report([chains_under_drift(n_chains) for n_chains in (5, 50, 200)])
    report([delay(n_before) for n_before in (2000, 50_000, 1_000_000)])
    report([ups_and_downs(n_days) for n_days in (20, 60)])
    report([follow()])
    report(converge())
