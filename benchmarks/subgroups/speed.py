"""`SubgroupFinder.fit` against its peers and the boosted class, on planted subgroups."""

import warnings
from functools import partial

import numpy as np

import ric
from benchmarks.common import best_times, comparison, hardware, load, report
from benchmarks.subgroups.planted import PEERS, planted_table


def wide() -> list[dict]:
    """2,000 rows by 5,000 numbers, of which two matter."""
    rng = np.random.default_rng(0)
    X = rng.normal(size=(2000, 5000))
    y = rng.random(2000) < np.where((X[:, 0] > 0.5) & (X[:, 1] > 0), 0.7, 0.2)
    finder = ric.SubgroupFinder(random_state=0)
    [seconds] = best_times(partial(finder.fit, X, y), repeats=2)
    found = ", ".join(finder.patterns_["pattern"])
    return [{"work": "SubgroupFinder.fit, 2,000 by 5,000", "seconds": seconds, "found": found}]


def measure() -> list[dict]:
    rows = []
    for name in "adult", "elec2":
        X, y, _ = planted_table(load(name)[0], seed=0)
        models = ric.SubgroupFinder(random_state=0), ric.BoostedIntersectionChains(random_state=0)
        ours, boosted = best_times(*(partial(model.fit, X, y) for model in models))
        work = f"SubgroupFinder.fit, {name}"
        rows.append(comparison(work, "the boosted class", ours, boosted))
        for peer, find in PEERS.items():
            [theirs] = best_times(partial(find, X, y), repeats=1)
            rows.append(comparison(work, peer, ours, theirs))
    return rows


if __name__ == "__main__":
    warnings.simplefilter("ignore")
    print(hardware(), end="\n\n")
    report(measure())
    report(wide())
