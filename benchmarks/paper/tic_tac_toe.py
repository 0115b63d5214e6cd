"""How many of the 16 winning lines are found, against the size of the frequent pool."""

from typing import Any

import numpy as np
import pandas as pd

import ric
from benchmarks.common import load, report
from benchmarks.paper.protocol import METHODS, arguments

POOL_SIZES = [20, 100, 200, 300, 400, 500, 700, 1000]


def winning_lines(squares: pd.Index) -> set[frozenset[tuple[str, str]]]:
    board = squares.to_numpy().reshape(3, 3)
    lines = [*board, *board.T, board.diagonal(), np.fliplr(board).diagonal()]
    return {frozenset((square, player) for square in line) for line in lines for player in "xo"}


def sorted_rows(X: pd.DataFrame, y: pd.Series) -> list[list[str]]:
    return sorted(np.column_stack([X, y]).tolist())


def main() -> None:
    repeats = arguments(__doc__, repeats=10).parse_args().repeats
    X, y = ric.datasets.tic_tac_toe()
    same = sorted_rows(X, y) == sorted_rows(*load("tic_tac_toe"))
    print(f"The {len(X)} generated rows equal those of the UCI file: {same}\n")
    lines = winning_lines(X.columns)

    def lines_found(**options: Any) -> int:
        model = ric.RandomIntersectionChains(max_order=4, n_confident=10, n_jobs=1, **options)
        return len(lines & set(map(frozenset, model.fit(X, y).patterns_["items"])))

    rows = []
    for method, options in METHODS.items():
        row = {"d_freq": method}
        for size in POOL_SIZES:
            found = [
                lines_found(n_frequent=size, random_state=s, **options) for s in range(repeats)
            ]
            spread = f" ({min(found)} to {max(found)})" if min(found) < max(found) else ""
            row[str(size)] = f"{np.mean(found):.3g}{spread}"
        rows.append(row)
    print(f"Lines found: the mean of {repeats} seeds, and the range where they differ\n")
    report(rows)


if __name__ == "__main__":
    main()
