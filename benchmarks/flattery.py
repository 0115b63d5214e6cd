"""How much `fit_transform` flatters the training rows: `python -m benchmarks.flattery`.

The labels are coin flips, so an honest AUC is 0.5.
"""

import warnings

import numpy as np
from sklearn.linear_model import LogisticRegression
from sklearn.metrics import roc_auc_score

import ric
from benchmarks.common import report

N_COLUMNS, N_VALUES, N_RUNS = 20, 4, 20
TRANSFORMERS = [
    ric.RandomIntersectionChains(),
    ric.RandomIntersectionChains(prune=True),
    ric.BoostedIntersectionChains(),
    ric.SubgroupFinder(),
]


def measure(transformer, n_rows: int) -> dict:
    name, runs = repr(transformer.set_params(random_state=None)), []
    for seed in range(N_RUNS):
        rng = np.random.default_rng(seed)
        X = rng.integers(N_VALUES, size=(2, n_rows, N_COLUMNS)).astype(str)
        y = rng.integers(2, size=(2, n_rows))
        used = transformer.set_params(random_state=seed).fit_transform(X[0], y[0])
        model = LogisticRegression(max_iter=1000).fit(used, y[0])
        scores = map(model.decision_function, (used, transformer.transform(X[1])))
        runs.append([len(transformer.patterns_), *map(roc_auc_score, y, scores)])
    means = zip(
        ["patterns", "AUC, training rows", "AUC, fresh rows"], np.mean(runs, axis=0), strict=True
    )
    return {"transformer": name, "rows": n_rows, **dict(means)}


if __name__ == "__main__":
    warnings.simplefilter("ignore")
    report([measure(kind, n_rows) for kind in TRANSFORMERS for n_rows in (500, 5000)])
