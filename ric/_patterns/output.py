"""The columns that `transform` puts out, and their names."""

import math
from collections.abc import Hashable, Mapping, Sequence
from dataclasses import dataclass
from typing import Any

import numpy as np
from numpy.typing import DTypeLike
from scipy import sparse

from ric import _core
from ric._encoding.bins import Bins
from ric._encoding.sample import Coding
from ric._encoding.vocabulary import Presence
from ric._lazy import lazy
from ric._patterns.matching import Matcher
from ric._patterns.pattern_set import PatternSet
from ric._patterns.products import Product, multiply, product_of
from ric._patterns.single_rows import RowMatcher, code_of_cell
from ric._patterns.slots import Slots
from ric._patterns.text import feature_names, item_text, name_text, pattern_texts
from ric._sparse import CSR
from ric._table.column import Column
from ric._table.tables import Table
from ric._table.values import plain
from ric._threads import Workers


@dataclass(frozen=True)
class Output:
    """A column for each slot or product, after the single items if they are wanted."""

    found: PatternSet
    slots: Slots
    wants_main_effects: bool = False
    wants_products: bool = False

    @property
    def is_sparse(self) -> bool:
        return isinstance(self.found.codings[0], Presence)

    @lazy
    def main_codings(self) -> list[Coding]:
        codings = self.found.codings
        return [coding.coarse if isinstance(coding, Bins) else coding for coding in codings]

    @lazy
    def main_effects(self) -> bool:
        return self.wants_main_effects and any(coding.n_levels for coding in self.found.codings)

    @lazy
    def products(self) -> list[Product]:
        patterns = [slot for slot in self.slots if slot and self.wants_products]
        products = (product_of(pattern, self.found.codings) for pattern in patterns)
        return [] if self.is_sparse else list(dict.fromkeys(products))

    @lazy
    def product_ranges(self) -> np.ndarray:
        """The least and greatest value that each product may have."""
        found = self.found
        if found.product_ranges is None:
            return np.tile([-np.inf, np.inf], (len(self.products), 1))
        row_of = {
            product_of(pattern, found.codings): row for row, pattern in enumerate(found.patterns)
        }
        return found.product_ranges[[row_of[product] for product in self.products]]

    @lazy
    def factors(self) -> list[int]:
        return sorted({factor for product in self.products for factor in product.factors})

    @property
    def is_empty(self) -> bool:
        return not self.slots and not self.main_effects

    @lazy
    def matcher(self) -> Matcher:
        matched = [product.items for product in self.products] or self.slots
        return Matcher([None] if self.is_empty else matched, self.found.names, self.found.codings)

    @lazy
    def row_matcher(self) -> RowMatcher:
        return self.matcher.by_row

    @lazy
    def _output_names(self) -> list[str]:
        return self.names()

    def transform(self, table: Table, dtype: DTypeLike, workers: Workers) -> CSR:
        """Only the columns that some output uses are read."""
        matcher = self.matcher
        if not self.main_effects and not self.factors:
            return matcher.match(table, dtype, workers)
        if self.is_sparse:
            rows = table.binary_rows()
            return _beside(rows.astype(dtype), matcher.match_sparse(rows, dtype, workers))
        every_column = range(len(self.found.names))
        used = every_column if self.main_effects else sorted({*matcher.used, *self.factors})
        workers = workers.for_cells(table.n_rows * len(used))
        columns = dict(zip(used, table.columns(used, None, workers), strict=True))
        bits = matcher.match_bits(columns, table.n_rows, workers)
        matches = matcher.as_matrix(bits, dtype, workers)
        if self.factors:
            for position in self.factors:  # Refuses what is not a number.
                self._lookup(position, columns)
            matches = multiply(matches, self.products, self.product_ranges, columns)
        if self.main_effects:
            return _beside(self._one_hot(columns, dtype, workers), matches)
        return matches

    def transform_row(self, row: Mapping[Any, Any]) -> dict[str, float]:
        """The outputs that are not zero, by name. An absent key is a missing value."""
        names, first = self._output_names, 0
        if not self.main_effects and not self.factors:
            return dict.fromkeys(self.row_matcher.match(row.get, names), 1)
        outputs: dict[str, float] = {}
        inputs, codings = self.found.names, self.main_codings
        for name, coding in zip(inputs, codings, strict=True) if self.main_effects else ():
            if (code := code_of_cell(name, row.get(name), coding)) < coding.n_levels:
                outputs[names[first + code]] = 1
            first += coding.n_levels
        numbers = {}
        for at in self.factors:
            code_of_cell(inputs[at], cell := row.get(inputs[at]), codings[at])
            numbers[at] = math.nan if cell is None or plain(cell) is None else float(cell)
        for number in self.row_matcher.match(row.get, range(self.matcher.width)):
            value: float = 1
            if numbers and self.products[number].factors:
                value = math.prod(map(numbers.__getitem__, self.products[number].factors))
                value = float(np.clip(value, *self.product_ranges[number]))
            if value and value == value:  # A missing factor gives zero.
                outputs[names[first + number]] = value
        return outputs

    def _lookup(self, position: int, columns: Mapping[int, Column]) -> np.ndarray:
        coding, name = self.main_codings[position], self.found.names[position]
        return coding.lookup(columns[position], name)

    def _one_hot(self, columns: Mapping[int, Column], dtype: DTypeLike, workers: Workers) -> CSR:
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
        found = self.found
        names, codings = found.names if inputs is None else inputs, found.codings
        texts = []
        if self.main_effects:
            pairs = zip(names, self.main_codings, strict=True)
            texts = [
                item_text(name, level, coding) for name, coding in pairs for level in coding.levels
            ]
        if self.products:
            conditions = pattern_texts((product.items for product in self.products), names, codings)
            for product, condition in zip(self.products, conditions, strict=True):
                factors = " * ".join(name_text(names[factor]) for factor in product.factors)
                texts.append(" & ".join(filter(None, [factors, condition])))
        else:
            spelled = found.texts
            if inputs is not None:
                spelled = pattern_texts(found.patterns, names, codings)
            text_of: dict[Any, str] = dict(zip(found.patterns, spelled, strict=True))
            texts += [text_of.get(slot, f"unused_{i}") for i, slot in enumerate(self.slots)]
        return feature_names(texts)


def _beside(left: CSR, right: CSR) -> CSR:
    return sparse.hstack([left, right], "csr") if right.shape[1] else left
