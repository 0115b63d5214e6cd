"""The time of a boosted fit beside that of the lift measure's LightGBM, both on all cores.

python -m benchmarks.lift_speed
"""

import warnings
from typing import Any

import ric
from benchmarks.common import best_times, comparison, hardware, report
from benchmarks.lift_measure import POSITIVE_CLASSES, Split, load_task


def time_fits(name: str) -> dict[str, Any]:
    split = Split.of(*load_task(name), seed=0)
    # Both get the same frame, so neither is charged for reading text.
    X, y = split.typed[: split.n_train], split.y[: split.n_train]
    model = ric.BoostedIntersectionChains(random_state=0)
    ours, theirs = best_times(lambda: model.fit(X, y), split.fit_lightgbm, repeats=5)
    work = f"boosted fit, {name}, {len(y):,} rows"
    return comparison(work, "LightGBM", ours, theirs)


def measure() -> list[dict[str, Any]]:
    return [time_fits(name) for name in POSITIVE_CLASSES]


if __name__ == "__main__":
    warnings.simplefilter("ignore")
    print(hardware(), end="\n\n")
    report(measure())
