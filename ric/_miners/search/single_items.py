"""Every value and every one-sided range of a sample's columns, summed in one pass over its rows."""

import numpy as np

from ric import _core
from ric._sparse import CSR


class SingleItems:
    """Item i is the bins from `firsts[i]` up to `stops[i]`, which are numbered across columns."""

    def __init__(
        self,
        layout: _core.BinLayout,
        by_row: CSR,
        starts: np.ndarray,
        n_ordered: np.ndarray,
        defaults: np.ndarray,
        first_items: np.ndarray,
        costs: np.ndarray,
    ) -> None:
        """The arrays are those that made the `layout`."""
        self._layout, self._by_row, self._starts = layout, by_row, starts
        self._defaults = starts[:-1] + defaults
        bins = np.arange(starts[-1])
        columns = np.repeat(np.arange(len(costs)), np.diff(starts))
        places, ends = bins - starts[columns], (starts[:-1] + n_ordered)[columns]
        values = bins[places >= first_items[columns]]
        cuts = bins[(places > 0) & (bins < ends)]
        self._firsts = np.concatenate([values, starts[columns[cuts]], cuts])
        self._stops = np.concatenate([values + 1, cuts, ends[cuts]])
        self.columns = columns[self._firsts]
        self.are_values = np.arange(len(self.columns)) < len(values)
        self.log_multiplicities = costs[self.columns] / 2

    def sums(self, terms: np.ndarray) -> np.ndarray:
        """For each item, the sums of some terms over its rows."""
        matrix, starts = self._by_row, self._starts
        by_bin = _core.sum_terms_by_bin(matrix.indptr, matrix.indices, terms, int(starts[-1]))
        # Rows do not list their column's commonest bin.
        by_bin[self._defaults] = terms.sum(axis=0) - np.add.reduceat(by_bin, starts[:-1])
        running = np.vstack([np.zeros(terms.shape[1]), by_bin.cumsum(axis=0)])
        sums = running[self._stops] - running[self._firsts]
        sums[self.are_values] = by_bin[self._firsts[self.are_values]]
        return sums

    def packed(self, numbers: np.ndarray) -> list[int]:
        columns = self.columns[numbers]
        spans = [(x[numbers] - self._starts[columns]).tolist() for x in (self._firsts, self._stops)]
        return [
            self._layout.item_of(column, list(range(first, stop)))
            for column, first, stop in zip(columns.tolist(), *spans, strict=True)
        ]
