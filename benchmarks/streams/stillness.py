"""How little a refresh changes, and what a stream costs.

python -m benchmarks.streams.stillness
"""

import copy
import time
import warnings
from functools import partial

import numpy as np
import pandas as pd
from scipy.sparse import hstack
from sklearn.linear_model import LogisticRegression
from sklearn.metrics import log_loss

import ric
from benchmarks.common import best_times, comparison, hardware, load, report


def boosted() -> ric.BoostedIntersectionChains:
    return ric.BoostedIntersectionChains(n_columns=100, random_state=0)


def shuffled(name: str) -> tuple[pd.DataFrame, np.ndarray]:
    X, y = load(name)
    order = np.random.default_rng(0).permutation(len(y))
    return X.iloc[order], (y == y.mode()[0]).to_numpy()[order]


def refresh(name: str) -> dict:
    """A refresh after 7% more rows, beside a fresh fit on the same rows."""
    X, y = shuffled(name)
    n_rows = len(y) * 4 // 5
    before = int(n_rows / 1.07)
    stream = ric.PatternStream(boosted()).fit(X[:before], y[:before])
    names = stream.get_feature_names_out()
    stream.partial_fit(X[before:n_rows], y[before:n_rows])
    warm, cold = best_times(
        lambda: copy.copy(stream).refresh(),
        lambda: boosted().fit(X[:n_rows], y[:n_rows]),
        repeats=2,
    )
    main = ric.BoostedIntersectionChains(n_patterns=1, max_order=1, main_effects=True)
    columns, losses = main.fit(X[:n_rows], y[:n_rows]).transform(X)[:, :-1], []
    for model in stream.refresh(), boosted().fit(X[:n_rows], y[:n_rows]):
        inputs = hstack([columns, model.transform(X)], "csr", np.float64)
        linear = LogisticRegression(solver="newton-cholesky").fit(inputs[:n_rows], y[:n_rows])
        losses.append(log_loss(y[n_rows:], linear.predict_proba(inputs[n_rows:])))
    return {
        "table": name,
        "patterns": len(stream.patterns_),
        "columns changed": int((names != stream.get_feature_names_out()).sum()),
        "loss over a fresh fit's": losses[0] / losses[1],
        "time over a fresh fit's": warm / cold,
    }


def refreshes() -> list[dict]:
    return [refresh(name) for name in ("connect4", "elec2", "adult", "census")]


def cost() -> list[dict]:
    """CPU time for batches of 1,000 census rows; the bare class on three, evenly spaced."""
    X, y = shuffled("census")
    stream, bare, bare_times = ric.PatternStream(boosted()), boosted(), []
    started, firsts = time.process_time(), range(0, len(y), 1000)
    for first in firsts:
        stream.partial_fit(X[first : first + 1000], y[first : first + 1000]).transform(
            X[first : first + 1000]
        )
    ours = (time.process_time() - started) / len(firsts)
    for first in firsts[len(firsts) // 6 :: len(firsts) // 3]:
        bare = boosted().partial_fit(X[:first], y[:first])
        started = time.process_time()
        bare.partial_fit(X[first : first + 1000], y[first : first + 1000]).transform(
            X[first : first + 1000]
        )
        bare_times.append(time.process_time() - started)
    rows = [
        comparison("a batch, refreshes included", "the bare class", ours, np.mean(bare_times), 50)
    ]
    many, labels = pd.concat([X.astype("category")] * 5), np.tile(y, 5)
    for model in ric.RandomIntersectionChains().fit(many, labels), ric.SubgroupFinder().fit(X, y):
        times = best_times(
            partial(ric.PatternCounter(model).fit, many, labels), partial(model.transform, many)
        )
        rows.append(
            comparison(
                f"counting a million rows for a {type(model).__name__}", "transform", *times, 1
            )
        )
    return rows


if __name__ == "__main__":
    warnings.simplefilter("ignore")
    print(hardware(), end="\n\n")
    report(refreshes())
    report(cost())
