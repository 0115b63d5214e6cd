"""Coverage of the intervals, errors after merging, and forgetting on a stream that drifts."""

import numpy as np
from sklearn.linear_model import SGDClassifier
from sklearn.metrics import log_loss

import ric
from benchmarks.common import load, report


def coverage(n_repeats: int = 300, **settings: object) -> dict:
    """Twelve pairs of items, fixed in advance, in fresh draws from a known population."""
    rng = np.random.default_rng(0)
    priors, chances = np.array([0.7, 0.3]), rng.uniform(0.2, 0.9, (2, 24))
    patterns = [{column: 1, column + 1: 1} for column in range(0, 24, 2)]
    frequency = (chances[:, ::2] * chances[:, 1::2]).T
    truths = {"frequency": frequency, "confidence": ric.confidence(frequency, priors)}
    covered = dict.fromkeys(truths, 0.0)
    for seed in range(n_repeats):
        y = (rng.random(5000) < priors[1]).astype(int)
        X = (rng.random((5000, 24)) < chances[y]).astype(int)
        model = ric.RandomIntersectionChains(random_state=seed, **settings).partial_fit(X, y)
        table = model.estimate(patterns)
        for name, truth in truths.items():
            inside = (table[f"{name}_low"] <= truth.ravel()) & (
                truth.ravel() <= table[f"{name}_high"]
            )
            covered[name] += inside.mean() / n_repeats
    return {"settings": settings or "defaults"} | covered


def merging(n_repeats: int = 400) -> list[dict]:
    sizes, frequencies = [200, 500, 1000, 2000, 4000, 8000, 16_000, 300], np.linspace(0.1, 0.9, 8)
    shards = [
        (np.arange(size) < size * frequency).astype(int)[:, None]
        for size, frequency in zip(sizes, frequencies, strict=True)
    ]
    errors: dict[str, list[float]] = {"8 shards": [], "one stream": []}
    for seed in range(n_repeats):
        merged, *others, single = (
            ric.RandomIntersectionChains(
                sample_size=1000, random_state=seed, stream_id=number
            ).partial_fit(rows)
            for number, rows in enumerate([*shards, np.vstack(shards)])
        )
        for other in others:
            merged.merge(other)
        for misses, model in zip(errors.values(), (merged, single), strict=True):
            misses.append(model.estimate([{0: 1}])["frequency"][0] - np.vstack(shards).mean())
    return [
        {"fit": name, "bias": np.mean(misses), "spread": np.std(misses)}
        for name, misses in errors.items()
    ]


def predict_then_learn(half_life: float | None, batch_rows: int = 336) -> dict:
    """elec2 in time order, a week at a time."""
    X, labels = load("elec2")
    y = (labels == "UP").to_numpy()
    shared = {"half_life": half_life, "random_state": 0}
    rules, miner = (
        ric.RuleClassifier(**shared),
        ric.RandomIntersectionChains(n_columns=100, **shared),
    )
    linear = SGDClassifier(loss="log_loss", learning_rate="constant", eta0=0.003, random_state=0)
    by_rules, by_linear = [], []
    for start in range(0, len(X), batch_rows):
        rows, targets = X[start : start + batch_rows], y[start : start + batch_rows]
        if start:
            by_rules += rules.predict_proba(rows)[:, 1].clip(0.01, 0.99).tolist()
            by_linear += linear.predict_proba(miner.transform(rows))[:, 1].tolist()
        rules.partial_fit(rows, targets)
        miner.partial_fit(rows, targets)
        if start:
            linear.coef_[:, miner.changed_columns_] = 0
        linear.partial_fit(miner.transform(rows), targets, classes=[False, True])
    return {
        "half_life": half_life,
        "RuleClassifier": log_loss(y[batch_rows:], by_rules),
        "100 columns and SGDClassifier": log_loss(y[batch_rows:], by_linear),
    }


if __name__ == "__main__":
    report(
        [
            coverage(),
            coverage(sample_size=500),
            coverage(recount=False, n_chains=300),
            coverage(recount=False),
        ]
    )
    report(merging())
    report([predict_then_learn(half_life) for half_life in (None, 5000, 1000, 300)])
