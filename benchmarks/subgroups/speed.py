"""`SubgroupFinder.fit` against its peers and the boosted class, on planted subgroups."""

import warnings
from functools import partial

import ric
from benchmarks.common import best_times, comparison, hardware, load, report
from benchmarks.subgroups.planted import PEERS, planted_table


def measure() -> list[dict]:
    rows = []
    for name in "adult", "elec2":
        X, y, _ = planted_table(load(name)[0], seed=0)
        models = ric.SubgroupFinder(random_state=0), ric.BoostedIntersectionChains(random_state=0)
        ours, boosted = best_times(*(partial(model.fit, X, y) for model in models))
        work = f"SubgroupFinder.fit, {name}"
        rows.append(comparison(work, "the boosted class", ours, boosted, 1))
        for peer, find in PEERS.items():
            [theirs] = best_times(partial(find, X, y), repeats=1)
            rows.append(comparison(work, peer, ours, theirs, 50))
    return rows


if __name__ == "__main__":
    warnings.simplefilter("ignore")
    print(hardware(), end="\n\n")
    report(measure())
