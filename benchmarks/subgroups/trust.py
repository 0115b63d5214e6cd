"""Whether lists are empty on noise, and their intervals hold on fresh rows.

python -m benchmarks.subgroups.trust
"""

import warnings

import numpy as np
import pandas as pd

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
