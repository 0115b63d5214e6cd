"""The columns that `transform` puts out, and their names."""

from collections.abc import Hashable, Mapping, Sequence
from typing import Any

import numpy as np
from scipy import sparse

from ric import _core
from ric._items.bins import Bins
from ric._items.vocabulary import Presence
from ric._patterns.findings import Findings
from ric._patterns.matching import DenseMatcher, SparseMatcher
from ric._patterns.products import distinct_products, multiply
from ric._patterns.slots import Slots
from ric._patterns.text import feature_names, item_text, name_text, pattern_texts
from ric._table.column import Column
from ric._table.tables import Table
from ric._threads import Workers


class Output:
    """A column for each slot or product, after the single items if `main_effects` is set."""

    def __init__(
        self, findings: Findings, slots: Slots, main_effects: bool = False, products: bool = False
    ) -> None:
        self.findings, self.slots = findings, slots
        codings = findings.codings
        self.main_codings = [own.coarse if isinstance(own, Bins) else own for own in codings]
        self.is_sparse = isinstance(codings[0], Presence)
        self.main_effects = main_effects and any(coding.n_levels for coding in codings)
        self.products = []
        if products and not self.is_sparse:
            self.products = distinct_products([pattern for pattern in slots if pattern], codings)
        self.is_empty = not slots and not self.main_effects
        matched = [None] if self.is_empty else [p.items for p in self.products] or slots
        self.matcher: Any = (
            SparseMatcher(matched)
            if self.is_sparse
            else DenseMatcher(matched, findings.names, codings)
        )
        self.factors = sorted({factor for product in self.products for factor in product.factors})

    def transform(self, table: Table, dtype: Any, workers: Workers) -> Any:
        """A CSR matrix. Only the columns that some output uses are read."""
        if self.is_sparse:
            rows = table.binary_rows()
            matches = self.matcher.match(rows, dtype, workers.for_cells(rows.nnz))
            return _beside(rows.astype(dtype), matches) if self.main_effects else matches
        if table.n_rows == 1 and not self.main_effects and not self.factors:
            cells = table.first_row(self.matcher.tables)
            if cells and (matches := self.matcher.match_row(cells, dtype)) is not None:
                return matches
        every_column = range(len(self.findings.codings))
        used = every_column if self.main_effects else sorted({*self.matcher.tables, *self.factors})
        workers = workers.for_cells(table.n_rows * len(used))
        columns = dict(zip(used, table.columns(used, None, workers), strict=True))
        matches = self.matcher.match(columns, table.n_rows, dtype, workers)
        if self.factors:
            for position in self.factors:  # Refuses what is not a number.
                self._lookup(position, columns)
            matches = multiply(matches, self.products, columns)
        if self.main_effects:
            return _beside(self._one_hot(columns, dtype, workers), matches)
        return matches

    def _lookup(self, position: int, columns: Mapping[int, Column]) -> np.ndarray:
        coding, name = self.main_codings[position], self.findings.names[position]
        return coding.lookup(columns[position], name)

    def _one_hot(self, columns: Mapping[int, Column], dtype: Any, workers: Workers) -> Any:
        sizes = np.array([coding.n_levels for coding in self.main_codings])
        codes = np.column_stack(
            workers.map(
                lambda at: _core.recode(columns[at].codes, self._lookup(at, columns)), columns
            )
        )
        known = codes < sizes
        indices = (codes + (np.cumsum(sizes) - sizes))[known]
        indptr = np.append(0, np.cumsum(known.sum(axis=1)))
        shape = len(codes), int(sizes.sum())
        return sparse.csr_matrix((np.ones(len(indices), dtype), indices, indptr), shape)

    def names(self, inputs: Sequence[Hashable] | None = None) -> list[str]:
        """`inputs` renames the columns of a model that was fitted without names."""
        if self.is_empty:
            return ["no_pattern"]
        findings = self.findings
        names, codings = findings.names if inputs is None else inputs, findings.codings
        texts = []
        if self.main_effects:
            pairs = zip(names, self.main_codings, strict=True)
            texts = [item_text(name, level, own) for name, own in pairs for level in own.levels]
        if self.products:
            conditions = pattern_texts((product.items for product in self.products), names, codings)
            for product, condition in zip(self.products, conditions, strict=True):
                factors = " * ".join(name_text(names[factor]) for factor in product.factors)
                texts.append(" & ".join(filter(None, [factors, condition])))
        else:
            spelled = findings.texts
            if inputs is not None:
                spelled = pattern_texts(findings.patterns, names, codings)
            text_of: dict[Any, str] = dict(zip(findings.patterns, spelled, strict=True))
            texts += [text_of.get(slot, f"unused_{i}") for i, slot in enumerate(self.slots)]
        return feature_names(texts)


def _beside(left: Any, right: Any) -> Any:
    return sparse.hstack([left, right], "csr") if right.shape[1] else left
