"""Whether what a group-by shows is listed first.

python -m benchmarks.statistics.floor [RUNS] [WORD ...]

One value, or one pair of values, is planted at eight standard errors: its true gap from the other
rows is eight times the larger of the gap's own standard error and that of rows with no effect.
"""

import sys
import warnings
from collections import Counter
from concurrent.futures import ProcessPoolExecutor
from functools import cache
from itertools import product

import numpy as np
import pandas as pd
from scipy.optimize import brentq

import ric
from benchmarks.common import hardware, load, report

N_ROWS, N_GROUPS, ERRORS = 20_000, 500, 8
TABLES = 1, 2, 8, 50, "adult", "connect4", "hotel_rates"
FINDERS = "subgroups", "differences"
# For each kind: the mean and the variance of a row whose level is m, and how to draw it.
KINDS = {
    "rate": (
        lambda m: (0.1 * m, 0.1 * m * (1 - 0.1 * m)),
        lambda rng, m: rng.random(len(m)) < 0.1 * m,
    ),
    "rare rate": (
        lambda m: (0.01 * m, 0.01 * m * (1 - 0.01 * m)),
        lambda rng, m: rng.random(len(m)) < 0.01 * m,
    ),
    "normal": (lambda m: (m, 1), lambda rng, m: rng.normal(m)),
    "skewed": (
        lambda m: (m * np.exp(0.5), m**2 * np.e * (np.e - 1)),
        lambda rng, m: m * rng.lognormal(size=len(m)),
    ),
    "mostly zero": (
        lambda m: (0.1 * m, 0.2 * m - (0.1 * m) ** 2),
        lambda rng, m: rng.exponential(size=len(m)) * (rng.random(len(m)) < 0.1 * m),
    ),
    "negative": (lambda m: (-4 * m, 4 * m**2), lambda rng, m: -m * rng.gamma(4, size=len(m))),
}
# These change how a kind's rows count.
DESIGNS = {
    "events per day": None,
    "spend per order": None,
    "weighted": "rate",
    "grouped rate": "rate",
    "grouped amount": "skewed",
    "baseline": "normal",
}


@cache
def real_table(name: str) -> pd.DataFrame:
    return load(name)[0]


def table_of(name: int | str, rng: np.random.Generator) -> pd.DataFrame:
    if isinstance(name, str):
        X = real_table(name)
        return X.iloc[rng.permutation(len(X))[:N_ROWS]].reset_index(drop=True)
    values = [f"v{number}" for number in range(10)]
    return pd.DataFrame(
        {
            f"c{at}": pd.Categorical.from_codes(rng.integers(n_values, size=N_ROWS), values)
            for at, n_values in enumerate(rng.choice([2, 3, 5, 10], name))
        }
    )


def segment_of(X: pd.DataFrame, order: int, rng: np.random.Generator) -> np.ndarray:
    """Of 1% to 60% of the rows. A pair needs both of its values."""
    names = [name for name in X if X[name].dtype.kind not in "if"]
    while True:
        row = X.iloc[rng.integers(len(X))]
        items = [(X[name] == row[name]).to_numpy() for name in rng.choice(names, order, False)]
        rows = np.all(items, axis=0)
        is_needed = order == 1 or min(map(np.sum, items)) > 1.8 * rows.sum()
        if 0.01 <= rows.mean() <= 0.6 and is_needed:
            return rows


def planted(kind: str, cells: list[np.ndarray], rng: np.random.Generator) -> tuple | None:
    """The first cell's level moves. The gap adds up the cells' means with the signs +, -, -, +."""
    n_rows, more, base = len(cells[0]), {}, DESIGNS.get(kind, kind)
    weights = sizes = shared = np.ones(n_rows)
    if base is None:
        sizes = rng.lognormal(size=n_rows) if kind == "events per day" else rng.poisson(2, n_rows)
        more["exposure"] = sizes
    if kind == "weighted":
        more["sample_weight"] = weights = rng.lognormal(0, 0.7, n_rows)
    if kind.startswith("grouped"):
        more["groups"] = groups = rng.integers(N_GROUPS, size=n_rows)
        shared = rng.uniform(0.5, 1.5, N_GROUPS)[groups]
    influences = sum(
        sign * x / (weights * sizes)[x].sum()
        for sign, x in zip([1, -1, -1, 1], cells, strict=False)
    )

    def moments(levels: np.ndarray) -> tuple:
        if kind == "events per day":
            return 0.05 * levels * sizes, 0.05 * levels * sizes
        if kind == "spend per order":
            return 4 * levels * sizes, 8 * levels**2 * sizes
        return KINDS[base][0](levels)

    def errors(level: float) -> float:
        (means, own), (_, usual) = (moments(np.where(cells[0], x, 1) * shared) for x in (level, 1))
        variance = max((np.square(weights * influences) * x).sum() for x in (own, usual))
        return abs((weights * influences * (means - moments(shared)[0])).sum()) / variance**0.5

    # Half of the runs go down, where there is room for that.
    end = 0.02 if rng.random() < 0.5 and errors(0.02) > ERRORS else 60 if kind == "rare rate" else 6
    if errors(end) < ERRORS:
        return None
    level = brentq(lambda level: errors(level) - ERRORS, 1, end)
    levels = np.where(cells[0], level, 1) * shared
    if kind == "events per day":
        y = rng.poisson(0.05 * levels * sizes)
    elif kind == "spend per order":
        y = levels * rng.gamma(2 * sizes, 2)
    else:
        y = KINDS[base][1](rng, levels)
    if kind == "baseline":
        more["baseline"] = known = rng.normal(0, 3, n_rows)
        y = y - 1 + known
    return y, more, (level > 1) != (kind == "negative")


def run(finder: str, kind: str, table: int | str, order: int, seed: int) -> str:
    rng, found = np.random.default_rng([seed, *f"{kind}{table}{order}".encode()]), None
    while found is None:
        X = table_of(table, rng)
        rows, later = segment_of(X, order, rng), rng.random(len(X)) < 0.5
        cells = [rows & later, ~rows & later, rows & ~later, ~rows & ~later]
        found = planted(kind, cells if finder == "differences" else [rows, ~rows], rng)
    y, more, is_up = found
    if finder == "differences":
        model = ric.DifferenceFinder(random_state=seed, n_jobs=1).fit(X, y, later, **more)
        label = "higher" if is_up else "lower"
    else:
        model = ric.SubgroupFinder(random_state=seed, n_jobs=1).fit(X, y, **more)
        label = is_up if y.dtype == bool else "high" if is_up else "low"
    listed = model.patterns_
    columns = pd.factorize(listed["pattern"])[0][listed["label"] == label]
    if not len(columns):
        return "nothing" if listed.empty else "another"
    first = model.transform(X).toarray()[:, columns[0]] > 0
    return "first" if (first & rows).sum() >= 0.9 * (first | rows).sum() else "another"


def measure(finder: str, kind: str, table: int | str, order: int, n_runs: int) -> Counter:
    warnings.simplefilter("ignore")
    return Counter(run(finder, kind, table, order, seed) for seed in range(n_runs))


def summed(cases: list[tuple], results: list[Counter], *places: int) -> list[dict]:
    totals: dict[tuple, Counter] = {}
    for case, result in zip(cases, results, strict=True):
        totals.setdefault(tuple(case[at] for at in places), Counter()).update(result)
    names = [("finder", "outcome", "table", "items")[at] for at in places]
    return [
        dict(zip(names, key, strict=True))
        | {"runs": x.total(), "first, %": f"{100 * x['first'] / x.total():.1f}"}
        | {"another": x["another"], "nothing": x["nothing"]}
        for key, x in totals.items()
    ]


if __name__ == "__main__":
    n_runs, *words = sys.argv[1:] or [20]
    cases = [
        case
        for case in product(FINDERS, [*KINDS, *DESIGNS], TABLES, (1, 2))
        if case[2:] != (1, 2) and case[:2] != ("differences", "baseline")
        if all(word in " ".join(map(str, case)) for word in words)
    ]
    print(hardware(), end="\n\n")
    with ProcessPoolExecutor() as pool:
        results = list(pool.map(measure, *zip(*cases, strict=True), [int(n_runs)] * len(cases)))
    report(summed(cases, results, 0, 1))
    report(summed(cases, results, 0, 2, 3))
