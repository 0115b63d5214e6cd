"""Notes on a result that is right for the file, but probably not what the user was after."""

import re
import warnings

import numpy as np
import pandas as pd
import pyarrow.compute as pc

from ric._cli.readers import Readers
from ric._estimators.base import PatternEstimator
from ric._files.blocks import Block
from ric._files.numbers import plain_integers
from ric._table.target import MOST_NUMBER_CLASSES

_ROWS_TO_TELL_A_NUMBERING = 50
_FEWEST_ROWS_PER_CLASS = 5
_TOTAL = re.compile(r"\s*((grand )?totals?|sum):?\s*", re.IGNORECASE)


class Doubts:
    """Judged by the first block, and by the last row of each."""

    def __init__(self) -> None:
        self._numberings: set[str] | None = None
        self._survey_weight: float | None = None
        self._totals: list[str] = []

    def look_at(self, block: Block, weights: np.ndarray | None) -> None:
        if self._numberings is not None:
            return
        self._numberings = {name for name in block.cells if _numbers_the_rows(block, name)}
        if weights is not None and (weights % 1).any() and weights.mean() > 2:
            self._survey_weight = float(weights.mean())

    def look_at_last_row(self, block: Block) -> None:
        if _ends_in_a_total(block):
            self._totals.append(block.place(len(block) - 1))

    def warn(self, model: PatternEstimator, patterns: pd.DataFrame, columns: Readers) -> None:
        used = {columns.features[key].name for items in patterns["items"] for key, _ in items}
        notes = [
            f"column {name!r} only numbers the rows, so a pattern with it is about their order; "
            f"--drop {name!r} leaves it out"
            for name in sorted(used & (self._numberings or set()))
        ]
        notes += [
            f"{place} looks like a row of totals, but was read as data; delete it if it is one"
            for place in self._totals
        ]
        if self._survey_weight is not None:
            notes.append(
                f"--weight counts a row as about {self._survey_weight:,.0f} independent rows. If "
                "these are survey weights, the result looks far surer than it is; scale them to "
                "a mean of 1 or less"
            )
        n_classes, n_rows = len(model.classes_), model.n_samples_seen_
        if n_classes > max(MOST_NUMBER_CLASSES, n_rows / _FEWEST_ROWS_PER_CLASS):
            notes.append(
                f"the target has {n_classes:,} classes in {n_rows:,} rows, too few of each to "
                "learn from; is it an identifier?"
            )
        for note in notes:
            warnings.warn(note, stacklevel=1)


def _ends_in_a_total(block: Block) -> bool:
    """A word that other rows have too is an ordinary value."""
    if block.typed or not len(block):
        return False
    return any(
        isinstance(last := cells[-1].as_py(), str)
        and _TOTAL.fullmatch(last)
        and pc.index(cells, last).as_py() == len(cells) - 1
        for cells in block.cells.values()
    )


def _numbers_the_rows(block: Block, name: str) -> bool:
    cells = block.cells[name][:_ROWS_TO_TELL_A_NUMBERING]
    if len(cells) < _ROWS_TO_TELL_A_NUMBERING or cells.null_count:
        return False
    numbers = cells if str(cells.type).startswith(("int", "uint")) else plain_integers(cells)
    if numbers is None:
        return False
    first, *later = numbers.to_pylist()
    return first in (0, 1) and later == list(range(first + 1, first + len(cells)))
