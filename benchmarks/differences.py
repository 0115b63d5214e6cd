"""What `DifferenceFinder` lists on real tables that a coin splits in two.

python -m benchmarks.differences [even] [planted] [mix] [fresh] [incidents] [peer]
"""

import sys
import time
import warnings
from collections.abc import Callable
from functools import cache

import numpy as np
import pandas as pd

import ric
from benchmarks.common import hardware, load, read_csv, report
from benchmarks.subgroups import incidents
from benchmarks.subgroups.panels import panel
from benchmarks.subgroups.planted import matched, random_item

N_ROWS = 50_000
RATES = {"adult": ">50K", "census": "50000+.", "connect4": "loss", "elec2": "UP", "avazu_10k": 1}
AMOUNTS = "cps1988", "hotel_rates", "nmes1988"
PANELS = "nlswork", "Chem97", "elec2"


@cache
def table(name: str) -> tuple[pd.DataFrame, np.ndarray]:
    X, y = load(name)
    return X, (y == RATES[name] if name in RATES else y.astype(float)).to_numpy()


def split(name: str, seed: int) -> tuple:
    (X, y), rng = table(name), np.random.default_rng(seed)
    rows = np.sort(rng.permutation(len(y))[:N_ROWS])
    # Every third run has a small second cohort.
    return X.iloc[rows], y[rows], rng.random(len(rows)) < (0.5 if seed % 3 else 0.15), rng


def finder(seed: int) -> ric.DifferenceFinder:
    return ric.DifferenceFinder(random_state=seed, n_jobs=1, target_type="auto")


def even_changes(y: np.ndarray, rng: np.random.Generator) -> dict[str, np.ndarray]:
    if y.dtype != bool:
        return {"none": y, "a fifth less": 0.8 * y, "a constant more": y + y.mean() / 10}
    draws = rng.random(len(y))
    more = y | (draws < 0.05 / (1 - y.mean()))
    return {"none": y, "a fifth less": y & (draws > 0.2), "a constant more": more}


def on_even(name: str, has_groups: bool, n_runs: int) -> dict:
    counts: dict[str, int] = {}
    for seed in range(n_runs):
        X, y, later, rng = (
            (None, None, None, np.random.default_rng(seed)) if has_groups else split(name, seed)
        )
        groups = None
        if has_groups:  # The coin is tossed for each group.
            X, y, keys = panel(name)
            groups = pd.factorize(keys)[0]
            y = (
                y == "UP" if name == "elec2" else np.exp(y) if name == "nlswork" else y > 6
            ).to_numpy()
            later = (rng.random(groups.max() + 1) < (0.5 if seed % 3 else 0.15))[groups]
        for change, changed in even_changes(y, rng).items():
            model = finder(seed).fit(X, np.where(later, changed, y), later, groups=groups)
            counts[change] = counts.get(change, 0) + (not model.patterns_.empty)
    return {"table": name, "groups": has_groups, "runs": n_runs} | counts


def plant(
    X: pd.DataFrame, rng: np.random.Generator, fits: Callable[[np.ndarray], bool]
) -> np.ndarray:
    """2% to 5% of the rows, by two items that are both needed."""
    while True:
        items = [random_item(X[name], rng) for name in rng.choice(X.columns, 2, replace=False)]
        rows = items[0] & items[1]
        if (
            0.02 <= rows.mean() <= 0.05
            and min(map(np.sum, items)) > 1.5 * rows.sum()
            and fits(rows)
        ):
            return rows


def planted_table(name: str, seed: int) -> tuple:
    """In a subgroup of the second cohort, a third of the misses become events."""
    X, y, _, rng = split(name, seed)
    later, rows = rng.random(len(y)) < 0.5, plant(X, rng, lambda rows: True)
    return X, y | (later & rows & (rng.random(len(y)) < 1 / 3)), later, rows


def by_ric(X: pd.DataFrame, y: np.ndarray, later: np.ndarray) -> list[np.ndarray]:
    model = ric.DifferenceFinder(random_state=0).fit(X, y, later)
    return list(model.transform(X).toarray().T > 0) if len(model.patterns_) else []


def by_wise_pizza(X: pd.DataFrame, y: np.ndarray, later: np.ndarray) -> list[np.ndarray]:
    """Its best three. It takes categories alone, so numbers are cut at their quintiles."""
    from wise_pizza import explain_changes_in_average

    numeric = [name for name in X if X[name].dtype.kind in "if" and X[name].nunique() > 12]
    cells = X.assign(**{name: pd.qcut(X[name], 5, duplicates="drop") for name in numeric})
    cells = cells.astype(str).fillna("?").astype(object).reset_index(drop=True)
    frame, dimensions = cells.assign(total=y.astype(float), size=1.0), list(cells)
    first, second = (
        frame[side].groupby(dimensions, as_index=False)[["total", "size"]].sum()
        for side in (~later, later)
    )
    found = explain_changes_in_average(
        first,
        second,
        dimensions,
        "total",
        "size",
        max_segments=3,
        max_depth=2,
        how="totals",
        solver="lasso",
    )
    return [
        np.all(
            [
                cells[name].isin(members(found, name, value))
                for name, value in segment["segment"].items()
                if name in cells
            ],
            axis=0,
        )
        for segment in found.segments
    ]


def members(found: object, name: str, value: str) -> list[str]:
    joined = getattr(found, "cluster_names", {}).get(value, value)
    return [value, *joined.replace("@@", ";").split(";")]


def on_planted(name: str, n_runs: int, finders: dict[str, Callable]) -> list[dict]:
    totals = {key: np.zeros(5) for key in finders}
    for seed in range(n_runs):
        X, y, later, rows = planted_table(name, seed)
        before, after = y[rows & ~later], y[rows & later]
        error = np.sqrt(before.var() / len(before) + after.var() / len(after))
        is_clear = after.mean() - before.mean() > 7 * error
        for key, find in finders.items():
            started = time.process_time()
            listed = find(X, y, later)
            seconds, n_found = time.process_time() - started, matched(listed, [rows])
            totals[key] += (
                n_found,
                len(listed) - n_found,
                is_clear,
                is_clear * n_found,
                seconds / n_runs,
            )
    names = "found", "others", "of over 7 standard errors", "found of those", "CPU seconds"
    shared = {"table": name, "planted": n_runs}
    return [
        shared | {"by": key, **dict(zip(names, sums, strict=True))} for key, sums in totals.items()
    ]


def on_mix(name: str, n_runs: int) -> dict:
    """The second cohort keeps a quarter of its rows outside a subgroup with a high rate."""
    n_first = n_rates = 0
    for seed in range(n_runs):
        X, y, _, rng = split(name, seed)
        rows = plant(X, rng, lambda rows, y=y: y[rows].mean() > 1.4 * y.mean())
        later = rng.random(len(y)) < 0.7
        kept = ~later | rows | (rng.random(len(y)) < 0.25)
        model = finder(seed).fit(X[kept], y[kept], later[kept])
        labels, columns = model.patterns_["label"], pd.factorize(model.patterns_["pattern"])[0]
        first = model.transform(X).toarray().T[columns[labels == "grew"][:1]] > 0
        n_first += matched(list(first), [rows])
        n_rates += labels.isin(["higher", "lower"]).any()
    return {
        "table": name,
        "runs": n_runs,
        "first under grew": n_first,
        "with a changed rate": n_rates,
    }


def on_fresh_rows(name: str, n_runs: int) -> dict:
    """Searched on half of the rows, and counted on the others."""
    held, worst = [], 0.0
    for seed in range(n_runs):
        X, y, later, _ = planted_table(name, seed)
        used = np.random.default_rng([seed, 1]).random(len(y)) < 0.5
        model = finder(seed).fit(X[used], y[used], later[used])
        found, matches = model.patterns_, model.transform(X).toarray().T > 0
        for row, column in zip(found.itertuples(), pd.factorize(found["pattern"])[0], strict=True):
            first, second = (y[matches[column] & ~used & side].mean() for side in (~later, later))
            held.append(row.difference_low <= second - first <= row.difference_high)
        worst = max(
            worst, abs(model.breakdown_["contribution"].sum() - model.overall_["difference"])
        )
    return {
        "table": name,
        "listed": len(held),
        "intervals that hold": sum(held),
        "worst sum": worst,
    }


def on_incidents() -> dict:
    """The four minutes before are the reference."""
    causes, n_named, n_empty = read_csv("incident_causes"), 0, 0
    for number, segments in read_csv("incidents").groupby("incident"):
        X = segments[incidents.COLUMNS].dropna(axis=1, how="all").astype(str)
        stalled, viewers = (
            segments[[f"{n}_before", n]].to_numpy().T for n in ("stalled", "viewers")
        )
        y, later = np.repeat([1, 1, 0, 0], len(X)), np.repeat([0, 1, 0, 1], len(X))
        weights = np.ravel([stalled, viewers - stalled])
        model = finder(0).fit(pd.concat([X] * 4), y, later, weights)
        columns = pd.factorize(model.patterns_["pattern"])[0][model.patterns_["label"] == "higher"]
        first, is_seen = model.transform(X).toarray()[:, columns[:1]].any(axis=1), viewers[1] > 0
        listed = causes.loc[causes["incident"] == number, "cause"]
        n_named += any((first == incidents.segments_of(segments, c))[is_seen].all() for c in listed)
        n_empty += not len(columns)
    return {"incidents": 72, "first under higher is a cause": n_named, "nothing higher": n_empty}


if __name__ == "__main__":
    warnings.simplefilter("ignore")
    print(hardware(), end="\n\n")
    parts = sys.argv[1:] or ["even", "planted", "mix", "fresh", "incidents", "peer"]
    if "even" in parts:
        plain = [on_even(name, False, 9) for name in (*RATES, *AMOUNTS)]
        report(plain + [on_even(name, True, 9) for name in PANELS])
    if "planted" in parts:
        report([row for name in RATES for row in on_planted(name, 12, {"ric": by_ric})])
    if "mix" in parts:
        report([on_mix(name, 8) for name in RATES])
    if "fresh" in parts:
        report([on_fresh_rows(name, 15) for name in RATES])
    if "incidents" in parts:
        report([on_incidents()])
    if "peer" in parts:
        finders = {"ric": by_ric, "wise-pizza": by_wise_pizza}
        report([row for name in ("adult", "elec2") for row in on_planted(name, 3, finders)])
