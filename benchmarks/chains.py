"""What a `ChainSet` finds and what it costs: `python -m benchmarks.chains [PART ...]`.

The parts are recall, speed, samples, coverage and scale. Rows are those of a table's largest class.
"""

import sys
from collections.abc import Callable, Iterable
from functools import cache, partial
from typing import Any

import fim
import numpy as np
import pandas as pd
from scipy import sparse

import ric
from benchmarks.common import (
    best_times,
    comparison,
    data_file,
    hardware,
    integer_codes,
    load,
    peak_mb,
    report,
)
from benchmarks.exact import POOL, mine, transactions

TABLES = ["adult", "avazu_10k", "census", "connect4", "kr_vs_kp", "mushroom", "reuters", "splice"]

Pattern = tuple[tuple[int, int], ...]


class Rows:
    """A table of codes, with its true frequencies by plain counts."""

    def __init__(self, X: Any) -> None:
        self.X, (self.n_rows, self.n_columns) = X, X.shape
        self._by_column = X.tocsc() if sparse.issparse(X) else np.asfortranarray(X)
        self._bits = cache(self._bits_of)
        self.top = exact_top(X)
        self.cut = min(map(self.frequency, self.top))

    def _bits_of(self, item: tuple[int, int]) -> int:
        cells = self._by_column[:, [item[0]]]
        flags = (cells.toarray() if sparse.issparse(cells) else cells) == item[1]
        return int.from_bytes(np.packbits(flags).tobytes())

    def frequency(self, pattern: Pattern) -> float:
        held = -1
        for item in pattern:
            held &= self._bits(item)
        return held.bit_count() / self.n_rows

    def recall(self, patterns: Iterable[Pattern]) -> float:
        """Patterns that tie with the last of the true top count as right."""
        return sum(self.frequency(pattern) >= self.cut for pattern in patterns) / len(self.top)

    def error(self, estimates: Iterable[float]) -> float:
        """The RMSE of estimates for the true top."""
        return np.sqrt(np.mean(np.subtract([*estimates], [*map(self.frequency, self.top)]) ** 2))


def exact_search(X: Any) -> ric.RandomIntersectionChains:
    options = {"n_confident": None, "prune": False, "sample_size": None, "n_jobs": 1}
    return ric.RandomIntersectionChains(categorical_features="all", **options).fit(X)


def exact_top(X: Any) -> list[Pattern]:
    """With one more row of new codes, since the estimator would leave out constant columns."""
    if sparse.issparse(X):
        X = sparse.vstack([X, sparse.csr_matrix((1, X.shape[1]))], "csr")
    else:
        X = np.vstack([X, np.full(X.shape[1], int(X.max()) + 1)])
    return exact_search(X).patterns_["items"].tolist()


@cache
def rows_of(name: str) -> Rows:
    if name == "reuters":
        return Rows(sparse.load_npz(data_file("reuters21578_X.npz")).tocsr())
    X, y = load(name)
    return Rows(integer_codes(X)[(y == y.value_counts().idxmax()).to_numpy()])


def draw(X: Any, n_chains: int, seed: int = 0) -> ric.ChainSet:
    chains = ric.ChainSet(X.shape[1], seed=seed)
    chains.add_chains(X, n_chains)
    return chains


def top_of(chains: ric.ChainSet, candidates: str = "all") -> list[Pattern]:
    return [tuple(pattern.items()) for pattern, _ in chains.frequent(POOL, candidates)]


def draw_and_list(X: Any, n_chains: int) -> list:
    return draw(X, n_chains).frequent(POOL, "all")


def recall(n_seeds: int = 3) -> list[dict]:
    table = []
    for name in TABLES:
        rows, figures = rows_of(name), {}
        for n_chains in 1000, 10_000, 100_000:
            sets = [draw(rows.X, n_chains, seed) for seed in range(n_seeds)]
            figures[f"all, {n_chains:,}"] = np.mean([rows.recall(top_of(one)) for one in sets])
        figures["tails, 100,000"] = np.mean([rows.recall(top_of(one, "tails")) for one in sets])
        shares = {column: f"{share:.1%}" for column, share in figures.items()}
        table.append({"table": name, "least frequency": rows.cut, **shares})
    return table


def run_pyfim(miner: Callable, X: np.ndarray, least_count: int) -> list:
    return mine(miner, transactions(X, np.zeros(len(X), int))[0], least_count)


def measure() -> list[dict]:
    """PyFIM is told the threshold of the top 1,000. Both start from the same int64 codes."""
    table = []
    for name in "census", "adult", "avazu_10k":
        rows = rows_of(name)
        least_count = round(rows.cut * rows.n_rows)
        peers = (partial(run_pyfim, way, rows.X, least_count) for way in (fim.eclat, fim.fpgrowth))
        theirs = min(best_times(*peers, repeats=3))
        [ours] = best_times(partial(draw_and_list, rows.X, 2000), repeats=20)
        row = comparison(f"2,000 chains and their top 1,000, {name}", "PyFIM", ours, theirs)
        table.append(row | {"true top": rows.recall(top_of(draw(rows.X, 2000)))})
    return table


def n_bytes(matrix: Any) -> int:
    """In the narrowest type that holds the codes; a sparse row needs only its columns."""
    if sparse.issparse(matrix):
        return 4 * (matrix.nnz + matrix.shape[0])
    return matrix.size * np.min_scalar_type(matrix.max()).itemsize


def chain_bytes(chains: ric.ChainSet) -> int:
    """A head, four bytes for each item's count, and 21 for a chain's length, key and place."""
    return n_bytes(chains.heads) + 4 * chains.counts.size + 21 * len(chains)


def samples(n_chains: int = 2000, n_seeds: int = 5) -> list[dict]:
    """Rows are drawn with replacement, as chains draw them, so the table is the population."""
    table = []
    for name in TABLES:
        rows, runs = rows_of(name), []
        for seed in range(n_seeds):
            chains, rng = draw(rows.X, n_chains, seed), np.random.default_rng(seed)
            run = {"chains: recall": rows.recall(top_of(chains))}
            run["chains: RMSE"] = rows.error(map(chains.frequency, rows.top))
            sizes = {
                "same memory": chain_bytes(chains) * rows.n_rows // n_bytes(rows.X),
                "same reads": int(chains.lengths.sum()),
            }
            for kind, size in sizes.items():
                sample = Rows(rows.X[rng.integers(rows.n_rows, size=size)])
                run[f"{kind}: rows"], run[f"{kind}: recall"] = size, rows.recall(sample.top)
                run[f"{kind}: RMSE"] = rows.error(map(sample.frequency, rows.top))
            runs.append(run)
        table.append({"table": name, **pd.DataFrame(runs).mean()})
    return table


def coverage(n_seeds: int = 100) -> list[dict]:
    """Of 1.96 standard errors, for every 25th pattern of the true top, with 1,000 chains."""

    def in_batches(X: Any, n_chains: int, seed: int) -> ric.ChainSet:
        chains = ric.ChainSet(X.shape[1], seed=seed)
        for part in np.array_split(np.arange(X.shape[0]), 4):
            chains.update(X[part[0] : part[-1] + 1], n_chains // 4)
        return chains

    table = []
    for name in TABLES:
        rows, shares = rows_of(name), {}
        truths = {pattern: rows.frequency(pattern) for pattern in rows.top[::25]}
        for kind, way in {"add_chains": draw, "update": in_batches}.items():
            covered = [
                abs(chains.frequency(pattern) - truth) <= 1.96 * chains.standard_error(pattern)
                for chains in (way(rows.X, 1000, seed) for seed in range(n_seeds))
                for pattern, truth in truths.items()
                if truth < 1
            ]
            shares[kind] = f"{np.mean(covered):.1%}"
        table.append({"table": name, **shares})
    return table


def scale() -> list[dict]:
    table = []
    for name in "adult", "avazu_10k", "census", "reuters":
        runs = [partial(draw_and_list, rows_of(name).X, n) for n in (10_000, 100_000)]
        (few, many), (small, large) = best_times(*runs, repeats=3), map(peak_mb, runs)
        figures = {"ms": 1e3 * few, "ten times: time": many / few}
        table.append({"10,000 chains": name, **figures, "MB": small, "memory": large / small})
    return table


if __name__ == "__main__":
    parts = {part.__name__: part for part in (recall, samples, coverage, scale)} | {
        "speed": measure
    }
    print(hardware(), end="\n\n")
    for chosen in sys.argv[1:] or parts:
        report(parts[chosen]())
