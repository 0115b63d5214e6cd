"""Subgroups planted on real columns, beside two peers: `python -m benchmarks.subgroups.planted`."""

import sys
import time
import warnings
from collections.abc import Callable
from typing import NamedTuple

import numpy as np
import pandas as pd

import ric
from benchmarks.common import hardware, load, report

TABLES = ("adult", "census", "connect4", "elec2")
N_PLANTED = 4
Finder = Callable[[pd.DataFrame, np.ndarray], list[np.ndarray]]


def random_item(column: pd.Series, rng: np.random.Generator) -> np.ndarray:
    if column.dtype.kind not in "if" or column.nunique() <= 12:
        return (column == column.iloc[rng.integers(len(column))]).to_numpy()
    low, high = column.quantile(np.sort(rng.random(2)))
    sides = [column <= low, column > high, (low < column) & (column <= high)]
    return sides[rng.integers(3)].to_numpy()


class Case(NamedTuple):
    n_rows: int
    orders: tuple[int, int]  # The fewest and the most items.
    shares: tuple[float, float]  # Of the rows.
    rates: tuple[float, float]  # Inside, and elsewhere.


PLAIN = Case(40_000, (2, 3), (0.005, 0.02), (0.3, 0.03))
HARD = {
    "four items": Case(15_000, (4, 4), (0.01, 0.03), (0.35, 0.03)),
    "small": Case(10_000, (3, 3), (0.005, 0.01), (0.5, 0.03)),
    "faint": Case(15_000, (2, 3), (0.015, 0.04), (0.3, 0.1)),
}
HARD_TABLES = ("adult", "hotel_rates", "elec2", "avazu_10k", "cps1988")


def plant(X: pd.DataFrame, rng: np.random.Generator, case: Case) -> list[np.ndarray]:
    """Subgroups that hardly overlap, and need each of their items."""
    planted: list[np.ndarray] = []
    while len(planted) < N_PLANTED:
        names = rng.choice(
            X.columns, rng.integers(case.orders[0], case.orders[1] + 1), replace=False
        )
        items = np.array([random_item(X[name], rng) for name in names])
        rows = items.all(axis=0)
        parents = [np.delete(items, at, axis=0).all(axis=0).sum() for at in range(len(items))]
        is_apart = all((rows & other).sum() < 0.1 * rows.sum() for other in planted)
        if (
            case.shares[0] <= rows.mean() <= case.shares[1]
            and min(parents) > 1.5 * rows.sum()
            and is_apart
        ):
            planted.append(rows)
    return planted


def planted_table(table: pd.DataFrame, seed: int, case: Case = PLAIN) -> tuple:
    """Rows of the table, a target that is higher in the subgroups, and the subgroups."""
    rng = np.random.default_rng(seed)
    X = table.iloc[rng.permutation(len(table))[: case.n_rows]].reset_index(drop=True)
    planted = plant(X, rng, case)
    return X, rng.random(len(X)) < np.where(np.any(planted, axis=0), *case.rates), planted


def by_ric(X: pd.DataFrame, y: np.ndarray) -> list[np.ndarray]:
    """Both classes' lists, so that needless subgroups of either count against it."""
    finder = ric.SubgroupFinder(random_state=0).fit(X, y)
    return list(finder.transform(X).toarray().T > 0) if len(finder.patterns_) else []


def by_pysubgroup(X: pd.DataFrame, y: np.ndarray) -> list[np.ndarray]:
    import pysubgroup as ps

    frame = X.astype({name: object for name in X if X[name].dtype.kind not in "if"}).assign(y=y)
    space = ps.create_selectors(frame, nbins=10, intervals_only=False, ignore=["y"])
    task = ps.SubgroupDiscoveryTask(
        frame, ps.BinaryTarget("y", True), space, ps.StandardQF(0.5), result_set_size=10, depth=4
    )
    return [row[1].covers(frame) for row in ps.BeamSearch().execute(task).results]


def by_sliceline(X: pd.DataFrame, y: np.ndarray) -> list[np.ndarray]:
    from sliceline.slicefinder import Slicefinder

    numeric = [name for name in X if X[name].dtype.kind in "if" and X[name].nunique() > 12]
    binned = X.assign(**{name: pd.qcut(X[name], 10, duplicates="drop") for name in numeric})
    codes = np.column_stack([pd.factorize(binned[name])[0] for name in X])
    finder = Slicefinder(alpha=0.95, k=10, max_l=3, min_sup=100, verbose=False)
    return list(finder.fit(codes, y.astype(float)).transform(codes).T > 0)


PEERS = {"pysubgroup": by_pysubgroup, "Sliceline": by_sliceline}


def matched(listed: list[np.ndarray], planted: list[np.ndarray]) -> int:
    """The planted subgroups whose rows a listed one matches, with a Jaccard index of 0.8."""
    return sum(any((a & b).sum() >= 0.8 * (a | b).sum() for a in listed) for b in planted)


def compare(finders: dict[str, Finder], name: str, seeds: range, case: Case = PLAIN) -> list[dict]:
    table, totals = load(name)[0], {key: np.zeros(3) for key in finders}
    for seed in seeds:
        X, y, planted = planted_table(table, seed, case)
        for key, find in finders.items():
            started = time.perf_counter()
            listed = find(X, y)
            seconds = time.perf_counter() - started
            n_found = matched(listed, planted)
            totals[key] += n_found, len(listed) - n_found, seconds / len(seeds)
    shared = {"table": name, "planted": N_PLANTED * len(seeds)}
    return [
        shared | {"by": key, **dict(zip(["found", "others", "seconds"], own.tolist(), strict=True))}
        for key, own in totals.items()
    ]


def six_together(density: float, seed: int) -> dict:
    """In a fifth of one class six columns all agree, though each is as often 1 as anywhere."""
    rng = np.random.default_rng(seed)
    X, y = rng.random((10_000, 1000)) < density, np.arange(10_000) % 2
    six, rows = np.sort(rng.permutation(1000)[:6]), np.flatnonzero(y & (rng.random(len(y)) < 0.2))
    X[np.ix_(rows, six)] = rng.random((len(rows), 1)) < density
    started = time.perf_counter()
    items = ric.SubgroupFinder(max_order=6, random_state=seed).fit(X, y).patterns_["items"]
    n_named = max((len({column for column, _ in own} & set(six)) for own in items), default=0)
    return {"density": density, "of the six": n_named, "seconds": time.perf_counter() - started}


if __name__ == "__main__":
    warnings.simplefilter("ignore")
    print(hardware(), end="\n\n")
    report([row for name in TABLES for row in compare({"ric": by_ric}, name, range(10))])
    for kind, case in HARD.items():
        rows = (compare({"ric": by_ric}, name, range(5), case)[0] for name in HARD_TABLES)
        report([{"case": kind} | row for row in rows])
    report([six_together(density, seed) for density in (0.5, 0.3, 0.1) for seed in range(3)])
    if "--no-peers" not in sys.argv:
        finders = {"ric": by_ric} | PEERS
        report([row for name in TABLES for row in compare(finders, name, range(2))])
