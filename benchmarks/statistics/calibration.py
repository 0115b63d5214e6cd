"""P-values and intervals where there is no effect.

python -m benchmarks.statistics.calibration [RUNS] [WORD ...]

A run draws a table, and a coin puts some of its rows in an arm. Words choose the table's rows.
"""

import sys
import warnings
from collections.abc import Callable
from concurrent.futures import ProcessPoolExecutor
from itertools import product
from typing import NamedTuple

import numpy as np
import pandas as pd

import ric
from benchmarks.common import hardware, report

N_ROWS, N_GROUPS, SAMPLED_ROWS, LARGE = 10_000, 300, 2_500, 200_000


class Target(NamedTuple):
    """`draw` gives the target and any exposure, with each row's mean multiplied by its level."""

    draw: Callable[[np.random.Generator, np.ndarray], tuple[np.ndarray, np.ndarray | None]]
    truth: float


def _events(rng: np.random.Generator, levels: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
    days = 100 * rng.lognormal(0, 1, len(levels))
    return rng.poisson(1e-4 * days * levels * rng.exponential(size=len(levels))), days


def _spend(rng: np.random.Generator, levels: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
    """A row without orders has spent something too."""
    orders = rng.poisson(1, len(levels))
    return (1 + orders) * levels * rng.gamma(2, 5, len(levels)), orders


TARGETS = {
    "rate of 20%": Target(lambda rng, x: (rng.random(len(x)) < 0.2 * x, None), 0.2),
    "rate of 0.2%": Target(lambda rng, x: (rng.random(len(x)) < 0.002 * x, None), 0.002),
    "skewed": Target(lambda rng, x: (x * rng.lognormal(0, 1.5, len(x)), None), np.exp(1.125)),
    "98% zero": Target(
        lambda rng, x: (rng.lognormal(0, 1, len(x)) * (rng.random(len(x)) < 0.02 * x), None),
        0.02 * np.exp(0.5),
    ),
    "negative": Target(lambda rng, x: (1 - x * rng.lognormal(1, 1, len(x)), None), 1 - np.exp(1.5)),
    "events per day": Target(_events, 1e-4),
    "spend per order": Target(_spend, 20),
}
ARMS = 0.5, 0.04
DESIGNS = "plain", "weighted", "grouped", "paired", "sampled"


def draw(
    target: str, arm: float, design: str, rng: np.random.Generator, n_rows: int = N_ROWS, lift=None
) -> tuple[np.ndarray, np.ndarray, dict]:
    """The arm, the target and the further arguments of `fit`. `lift` multiplies one side's mean."""
    in_arm, levels, more = rng.random(n_rows) < arm, np.ones(n_rows), {}
    if design == "weighted":
        more["sample_weight"] = rng.lognormal(0, 1, n_rows)
    if design in ("grouped", "paired"):
        sizes = rng.lognormal(0, 0.7, N_GROUPS)
        groups = rng.choice(N_GROUPS, n_rows, p=sizes / sizes.sum())
        more["groups"], levels = groups + rng.integers(2**40), rng.gamma(4, 0.25, N_GROUPS)[groups]
        if design == "grouped":
            in_arm = (rng.permutation(N_GROUPS) < arm * N_GROUPS)[groups]
    y, exposure = TARGETS[target].draw(rng, levels if lift is None else levels * lift(in_arm))
    return in_arm, y, more | ({} if exposure is None else {"exposure": exposure})


def settings(target: str, design: str, seed: int) -> dict:
    return {
        "random_state": seed,
        "n_jobs": 1,
        "target_type": "classes" if target.startswith("rate") else "continuous",
        "sample_size": SAMPLED_ROWS if design == "sampled" else None,
    }


def holds(row: pd.Series, truth: float) -> bool:
    name = "mean" if "mean" in row else "confidence"
    return not (row[f"{name}_low"] > truth or row[f"{name}_high"] < truth)


def of_a_fit(target: str, arm: float, design: str, seed: int) -> tuple[float, bool, bool, bool]:
    """The p-value between the arms, and whether three intervals hold."""
    in_arm, y, more = draw(target, arm, design, np.random.default_rng(seed))
    X, truth, given = (
        pd.DataFrame({"arm": in_arm}),
        TARGETS[target].truth,
        settings(target, design, seed),
    )
    overall = ric.DifferenceFinder(**given).fit(X * 0, y, in_arm, **more).overall_
    finder = ric.SubgroupFinder(**given).partial_fit(X, y, **more)
    counter = ric.PatternCounter([{"arm": True}], target_type=given["target_type"], n_jobs=1)
    return (
        overall["p_value"],
        overall["difference_low"] <= 0 <= overall["difference_high"],
        holds(finder.estimate([{"arm": True}]).iloc[-1], truth),
        holds(counter.fit(X, y, **more).patterns_.iloc[-1], truth),
    )


def of_streams(target: str, arm: float, design: str, n_runs: int) -> np.ndarray:
    """A side of the coin is listed on a few rows, and then counted on rows where it is ordinary.

    A stream's p-value is 1 if the rows point the other way, so each side has half of the runs.
    """
    found, rng = [], np.random.default_rng(0)
    lift = 150 if target in ("rate of 0.2%", "98% zero", "events per day") else 4
    for side in True, False:
        in_arm, y, more = draw(
            target, 0.5, design, rng, 1000, lambda x, s=side: np.where(x == s, lift, 1)
        )
        # A stream that kept all those rows would count their lift as usual variation, and be lax.
        finder = ric.SubgroupFinder(**settings(target, design, 0) | {"sample_size": 300})
        finder.fit(pd.DataFrame({"arm": in_arm}), y, **more)
        for _ in range(n_runs // 2):
            in_arm, y, more = draw(target, arm, design, rng)
            stream = ric.PatternStream(finder, refresh_every=10**9)
            table = stream.partial_fit(pd.DataFrame({"arm": in_arm}), y, **more).patterns_
            is_counted = (table["start_row"] > 0) & (table["pattern"] == f"arm={side}")
            for _, row in table[is_counted].iterrows():
                found.append((row["p_value"], holds(row, TARGETS[target].truth)))
    return np.reshape(found, (-1, 2))


def width(target: str, arm: float) -> float:
    """On a large, plain table: the interval of the difference over Wald's or Welch's."""
    ratios = []
    for seed in range(5):
        in_arm, y, more = draw(target, arm, "plain", np.random.default_rng(seed), LARGE)
        sizes, variance = more.get("exposure", np.ones(LARGE)), 0.0
        for rows in in_arm, ~in_arm:
            residuals = y[rows] - y[rows].sum() / sizes[rows].sum() * sizes[rows]
            variance += np.square(residuals).sum() / sizes[rows].sum() ** 2
        finder = ric.DifferenceFinder(**settings(target, "plain", seed))
        overall = finder.fit(np.zeros((LARGE, 1)), y, in_arm, **more).overall_
        ratios.append((overall["difference_high"] - overall["difference_low"]) / variance**0.5)
    return float(np.mean(ratios) / (2 * 1.96))


def measure(target: str, arm: float, design: str, n_runs: int) -> dict:
    warnings.simplefilter("ignore")
    p_values, *held = np.array([of_a_fit(target, arm, design, seed) for seed in range(n_runs)]).T
    streams = of_streams(target, arm, design, n_runs)
    shares = {
        "fit: p < 0.05": p_values < 0.05,
        "p < 0.005": p_values < 0.005,
        "difference held": held[0],
        "arm held": held[1],
        "counter: held": held[2],
        "stream: p < 0.05": 2 * (streams[:, 0] < 0.05),
        "p < 0.005 ": 2 * (streams[:, 0] < 0.005),
        "held": streams[:, 1],
    }
    row = {"target": target, "arm": f"{arm:.0%}", "rows": design}
    row |= {name: f"{100 * np.mean(share):.1f}" for name, share in shares.items()}
    return row | {
        "counted": len(streams),
        "width": f"{width(target, arm):.3f}" if design == "plain" else "",
    }


if __name__ == "__main__":
    n_runs, *words = sys.argv[1:] or [1000]
    cases = [
        (*case, int(n_runs))
        for case in product(TARGETS, ARMS, DESIGNS)
        if all(word in " ".join(map(str, case)) for word in words)
    ]
    print(hardware(), end="\n\n")
    with ProcessPoolExecutor() as pool:
        report(list(pool.map(measure, *zip(*cases, strict=True))))
