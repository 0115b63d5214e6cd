"""This checkout against another: `python -m benchmarks.releases PATH [WORD ...]`.

PATH is a built checkout, a virtual environment, or any folder that holds the package `ric`. Each
side runs in a process of its own, with this environment's libraries, and they take turns. A ratio
under 1 means that this checkout is slower. Words choose the operations whose names hold one.
"""

import argparse
import importlib
import multiprocessing
import sys
import tempfile
import time
import warnings
from collections.abc import Callable
from concurrent.futures import ProcessPoolExecutor
from functools import cache, partial
from pathlib import Path
from typing import Any

import numpy as np
import pandas as pd
from scipy import sparse

from benchmarks.common import data_file, hardware, integer_codes, load, report

HERE = Path(__file__).resolve().parents[1]
FEWEST_TURNS, MOST_TURNS, SECONDS_EACH = 9, 200, 2.0

Run = Callable[[], Any]


class Side:
    """Prepares operations for one install. It lives in that install's process."""

    def __init__(self, folder: Path, tables: dict[str, Any], n_jobs: int, scratch: str) -> None:
        sys.path.insert(0, str(folder))
        warnings.simplefilter("ignore")
        self.ric, self.tables, self.n_jobs = importlib.import_module("ric"), tables, n_jobs
        self.file = Path(scratch, f"{multiprocessing.current_process().pid}.ric")

    def new(self, kind: str, **parameters: Any) -> Any:
        return getattr(self.ric, kind)(random_state=0, n_jobs=self.n_jobs, **parameters)

    def fit(self, kind: str, table: str, **parameters: Any) -> Run:
        return lambda: self.new(kind, **parameters).fit(*self.tables[table]).patterns_

    def fit_with(self, kind: str, table: str, given: list[str]) -> Run:
        """With drawn groups, weights or cohorts."""
        X, y = self.tables[table]
        rng = np.random.default_rng(0)
        drawn = {
            "groups": rng.integers(len(X) // 20, size=len(X)),
            "sample_weight": rng.lognormal(size=len(X)),
            "cohort": rng.random(len(X)) < 0.5,
        }
        more = {name: drawn[name] for name in given}
        return lambda: self.new(kind).fit(X, y, **more).patterns_

    def fitted(self, kind: str, table: str, **parameters: Any) -> Any:
        return self.new(kind, **parameters).fit(*self.tables[table])

    def apply(self, kind: str, table: str, method: str, n_rows: int, **parameters: Any) -> Run:
        X = self.tables[table][0]
        rows = np.random.default_rng(0).integers(X.shape[0], size=n_rows)
        X = X.iloc[rows].reset_index(drop=True) if isinstance(X, pd.DataFrame) else X[rows]
        return partial(getattr(self.fitted(kind, table, **parameters), method), X)

    def learn(
        self, make: Callable[["Side"], Any], n_rows: int, n_batches: int, table: str = "adult"
    ) -> Run:
        X, y = self.tables[table]
        spans = [slice(at * n_rows, (at + 1) * n_rows) for at in range(n_batches)]
        batches = [(X[span], y[span]) for span in spans]

        def run() -> Any:
            learner = make(self)
            for batch in batches:
                learner.partial_fit(*batch)
            return learner.patterns_

        return run

    @cache  # noqa: B019
    def listed(self) -> Any:
        return self.fitted(PAPER, "adult")

    def save_and_load(self) -> Run:
        return lambda: (self.listed().save(self.file), self.ric.load(self.file))

    def draw(self, table: str) -> Any:
        X = self.tables[table][0]
        chains = self.ric.ChainSet(X.shape[1], seed=0)
        chains.add_chains(X, 10_000)
        return chains

    def queue(self) -> Run:
        keys = np.random.default_rng(0).random(20_000).tolist()
        return lambda: list(map(self.ric.BoundedPQ(1000).insert, keys, keys))

    def river(self) -> Run:
        X, y = self.tables["adult"]
        rows = list(zip(X[:3000].to_dict("records"), y[:3000], strict=True))
        module = importlib.import_module("ric.river")

        def run() -> None:
            transformer = module.IntersectionChains(self.new(PAPER))
            for row, label in rows:
                transformer.transform_one(row)
                transformer.learn_one(row, label)

        return run


PAPER, FINDER, DIFFERENCES = "RandomIntersectionChains", "SubgroupFinder", "DifferenceFinder"
BOOSTED, CLASSIFIER, REGRESSOR = (
    "BoostedIntersectionChains",
    "PatternClassifier",
    "PatternRegressor",
)

OPERATIONS: dict[str, Callable[[Side], Run]] = {
    "ChainSet.add_chains, census": lambda side: partial(side.draw, "codes"),
    "ChainSet.frequent, census": lambda side: partial(side.draw("codes").frequent, 1000),
    "ChainSet.frequent, Reuters": lambda side: partial(side.draw("reuters").frequent, 1000),
    "ChainSet.frequency": lambda side: partial(side.draw("codes").frequency, {0: 0, 1: 0}),
    "BoundedPQ.insert": Side.queue,
    f"{PAPER}.fit, census codes": lambda side: side.fit(PAPER, "codes", prune=True),
    f"{PAPER}.fit, adult": lambda side: side.fit(PAPER, "adult"),
    f"{PAPER}.fit, Reuters": lambda side: side.fit(PAPER, "reuters"),
    f"{PAPER}.fit, recount=False": lambda side: side.fit(PAPER, "adult", recount=False),
    f"{PAPER}.transform, 1 million rows of categories": lambda side: side.apply(
        PAPER, "categories", "transform", 1_000_000, prune=True
    ),
    f"{PAPER}.transform, Reuters": lambda side: side.apply(PAPER, "reuters", "transform", 10_000),
    f"{PAPER}.transform, 50 rows": lambda side: side.apply(PAPER, "adult", "transform", 50),
    f"{PAPER}.transform, 128 rows": lambda side: side.apply(PAPER, "adult", "transform", 128),
    f"{PAPER}.transform, 1 row": lambda side: side.apply(PAPER, "adult", "transform", 1),
    f"{PAPER}.partial_fit, 40 batches of 1,000": lambda side: side.learn(
        lambda side: side.new(PAPER), 1000, 40
    ),
    f"{PAPER}.save and ric.load": Side.save_and_load,
    "RuleClassifier.fit": lambda side: side.fit("RuleClassifier", "adult"),
    "RuleClassifier.predict": lambda side: side.apply("RuleClassifier", "adult", "predict", 50_000),
    f"{FINDER}.fit, classes": lambda side: side.fit(FINDER, "adult"),
    f"{FINDER}.fit, numbers": lambda side: side.fit(FINDER, "wages"),
    **{
        f"{kind}.fit, {table}, {' and '.join(given)}": partial(
            Side.fit_with, kind=kind, table=table, given=given
        )
        for kind, table, *given in [
            (FINDER, "adult", "groups"),
            (FINDER, "wages", "groups"),
            (FINDER, "adult", "sample_weight"),
            (FINDER, "wages", "sample_weight"),
            (DIFFERENCES, "adult", "cohort"),
            (DIFFERENCES, "wages", "cohort"),
            (DIFFERENCES, "adult", "cohort", "groups"),
            (PAPER, "adult", "groups"),
            (CLASSIFIER, "adult", "groups"),
        ]
    },
    f"{FINDER}.transform": lambda side: side.apply(FINDER, "adult", "transform", 50_000),
    f"{BOOSTED}.fit": lambda side: side.fit(BOOSTED, "adult"),
    f"{BOOSTED}.transform": lambda side: side.apply(BOOSTED, "adult", "transform", 50_000),
    f"{CLASSIFIER}.fit": lambda side: side.fit(CLASSIFIER, "adult"),
    f"{CLASSIFIER}.predict_proba": lambda side: side.apply(
        CLASSIFIER, "adult", "predict_proba", 50_000
    ),
    f"{REGRESSOR}.fit": lambda side: side.fit(REGRESSOR, "wages"),
    f"{REGRESSOR}.predict": lambda side: side.apply(REGRESSOR, "wages", "predict", 50_000),
    "PatternCounter, 40 batches of 1,000": lambda side: side.learn(
        lambda side: side.ric.PatternCounter(side.listed(), n_jobs=side.n_jobs), 1000, 40
    ),
    "PatternStream, 40 batches of 1,000": lambda side: side.learn(
        lambda side: side.ric.PatternStream(side.new(PAPER)), 1000, 40
    ),
    "PatternStream, 200 batches of 50": lambda side: side.learn(
        lambda side: side.ric.PatternStream(side.new(PAPER)), 50, 200
    ),
    **{
        f"PatternStream of a {FINDER}, {table}, 25 batches of 1,000": partial(
            Side.learn,
            make=lambda side: side.ric.PatternStream(side.new(FINDER)),
            n_rows=1000,
            n_batches=25,
            table=table,
        )
        for table in ("adult", "wages")
    },
    "river, 3,000 rows": Side.river,
}

_in_process: dict[str, Any] = {}


def _start(*arguments: Any) -> None:
    _in_process["side"] = Side(*arguments)


def _prepare(name: str) -> str | None:
    """Run an operation once, to warm up. Returns why it cannot run, as in an older install."""
    try:
        _in_process["run"] = OPERATIONS[name](_in_process["side"])
        _in_process["run"]()
    except (AttributeError, ImportError, TypeError) as error:
        return str(error)
    return None


def _time(clock: Callable[[], float]) -> float:
    started = clock()
    result = _in_process["run"]()
    seconds = clock() - started
    del result
    return seconds


def read_tables() -> dict[str, Any]:
    census, incomes = load("census")
    return {
        "adult": load("adult"),
        "wages": load("cps1988"),
        "codes": (integer_codes(census), pd.factorize(incomes)[0]),
        "categories": (census.astype("category"), incomes),
        "reuters": (sparse.load_npz(data_file("reuters21578_X.npz")), None),
    }


def compare(name: str, sides: list[ProcessPoolExecutor], clock: Callable[[], float]) -> dict:
    for side, where in zip(sides, ("here", "there"), strict=True):
        if reason := side.submit(_prepare, name).result():
            return {"operation": name, "ratio": f"cannot run {where}: {reason}"}
    turns: list[list[float]] = []
    while len(turns) < FEWEST_TURNS or (len(turns) < MOST_TURNS and np.sum(turns) < SECONDS_EACH):
        turns.append([side.submit(_time, clock).result() for side in sides])
    ours, theirs = np.min(turns, axis=0)
    # A machine's speed drifts, so each turn is set against the other side's next to it.
    ratio = np.median([there / here for here, there in turns])
    times = {"here, ms": 1e3 * ours, "there, ms": 1e3 * theirs}
    return {"operation": name, **times, "ratio": round(float(ratio), 2)}


def package_folder(path: str) -> Path:
    root = Path(path).resolve()
    for folder in (root, *root.glob("[Ll]ib/**/site-packages")):
        if (folder / "ric" / "__init__.py").exists():
            return folder
    raise argparse.ArgumentTypeError(f"{path} holds no package ric")


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("path", type=package_folder)
    parser.add_argument("words", nargs="*")
    parser.add_argument(
        "--cpu", action="store_true", help="CPU time on one thread, if others are busy"
    )
    options = parser.parse_intermixed_args()
    clock, n_jobs = (time.process_time, 1) if options.cpu else (time.perf_counter, -1)
    names = [name for name in OPERATIONS if any(word in name for word in options.words or [""])]
    print(hardware(), end="\n\n", flush=True)
    tables, context = read_tables(), multiprocessing.get_context("spawn")
    with (
        tempfile.TemporaryDirectory() as scratch,
        ProcessPoolExecutor(1, context, _start, (HERE, tables, n_jobs, scratch)) as here,
        ProcessPoolExecutor(1, context, _start, (options.path, tables, n_jobs, scratch)) as there,
    ):
        report([compare(name, [here, there], clock) for name in names])


if __name__ == "__main__":
    main()
