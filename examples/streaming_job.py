"""A job that feeds a linear model, is restarted from a checkpoint, and follows a drift."""

import tempfile
from pathlib import Path

import joblib
import numpy as np
import pandas as pd
from sklearn.linear_model import SGDClassifier
from sklearn.metrics import log_loss

import ric

N_BATCHES, DRIFT_AT, RESTART_AT = 24, 13, 8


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


def summary(stream: ric.PatternStream) -> str:
    return ", ".join(
        f"{row.pattern} ({row.confidence:.2f}{', drifting' if row.drifting else ''})"
        for row in stream.patterns_.query("label").itertuples()
    )


def run(folder: Path, stop: int) -> None:
    if checkpoints := sorted(folder.glob("*.ric")):
        start = int(checkpoints[-1].stem)
        stream, linear = ric.load(checkpoints[-1]), joblib.load(checkpoints[-1].with_suffix(".sgd"))
        print(f"restarted after {stream.n_samples_seen_:,} rows")
    else:
        start = 0
        # The half-life lets old rows fade, and brings a refresh at least that often.
        finder = ric.SubgroupFinder(
            n_columns=10, half_life=10_000, sparse_output=False, random_state=0
        )
        stream = ric.PatternStream(finder)
        linear = SGDClassifier(loss="log_loss", learning_rate="constant", eta0=0.01, random_state=0)

    for batch in range(start, stop):
        X, y = click_log(batch)
        if batch:
            loss = log_loss(y, linear.predict_proba(stream.transform(X)))
            print(f"batch {batch:2}  log loss {loss:.3f}  {summary(stream)}")
        stream.partial_fit(X, y)
        if batch:
            # A column with a new meaning must not inherit the old one's weight.
            linear.coef_[:, stream.changed_columns_] = 0
        linear.partial_fit(stream.transform(X), y, classes=[False, True])
        if batch % 4 == 3:
            # The stream's file appears last and all at once, so it marks a whole checkpoint.
            joblib.dump(linear, folder / f"{batch + 1:06}.sgd")
            stream.save(folder / f"{batch + 1:06}.ric")
    for change in stream.changes_.query("label").itertuples():
        print(f"by row {change.row:,}, {change.pattern}: {change.before:.2f} to {change.after:.2f}")


with tempfile.TemporaryDirectory() as temporary:
    run(Path(temporary), stop=RESTART_AT)
    run(Path(temporary), stop=N_BATCHES)
