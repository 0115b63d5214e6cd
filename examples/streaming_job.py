"""A job that feeds a linear model, is restarted from a checkpoint, and follows a drift."""

import tempfile
from pathlib import Path

import joblib
import numpy as np
import pandas as pd
from sklearn.linear_model import SGDClassifier
from sklearn.metrics import log_loss

import ric

N_BATCHES, DRIFT_AT, RESTART_AT = 24, 12, 8


def click_log(batch: int) -> tuple[pd.DataFrame, np.ndarray]:
    """One pair of values draws the clicks, until the drift hands that part to another."""
    rng = np.random.default_rng(batch)
    X = pd.DataFrame(
        {
            "banner": rng.integers(3, size=5000),
            "app": rng.choice(["games", "news", "maps"], 5000),
            "device": rng.choice(["phone", "tablet"], 5000),
            "hour": rng.choice(["day", "night"], 5000),
        }
    )
    if batch < DRIFT_AT:
        hot = (X["banner"] == 1) & (X["app"] == "games")
    else:
        hot = (X["app"] == "news") & (X["device"] == "tablet")
    return X, rng.random(5000) < np.where(hot, 0.7, 0.05)


def run(folder: Path, stop: int) -> None:
    if checkpoints := sorted(folder.glob("*.ric")):
        start = int(checkpoints[-1].stem)
        miner, linear = ric.load(checkpoints[-1]), joblib.load(checkpoints[-1].with_suffix(".sgd"))
        print(f"restarted after {miner.n_samples_seen_:,} rows")
    else:
        start = 0
        miner = ric.RandomIntersectionChains(
            max_order=2, n_confident=10, n_columns=20, half_life=5000, random_state=0
        )
        linear = SGDClassifier(loss="log_loss", learning_rate="constant", eta0=0.01, random_state=0)

    for batch in range(start, stop):
        X, y = click_log(batch)
        if batch:
            loss = log_loss(y, linear.predict_proba(miner.transform(X)))
            best = miner.patterns_.query("label").iloc[0]
            print(f"batch {batch:2}  log loss {loss:.3f}  {best.pattern} ({best.confidence:.2f})")
        miner.partial_fit(X, y)
        if batch:
            # A column with a new meaning must not inherit the old one's weight.
            linear.coef_[:, miner.changed_columns_] = 0
        linear.partial_fit(miner.transform(X), y, classes=[False, True])
        if batch % 4 == 3:
            # The miner's file appears last and all at once, so it marks a whole checkpoint.
            joblib.dump(linear, folder / f"{batch + 1:06}.sgd")
            miner.save(folder / f"{batch + 1:06}.ric")


with tempfile.TemporaryDirectory() as temporary:
    run(Path(temporary), stop=RESTART_AT)
    run(Path(temporary), stop=N_BATCHES)
