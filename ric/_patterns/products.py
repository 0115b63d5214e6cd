"""Patterns as products of their raw numbers and their other items."""

from collections.abc import Mapping, Sequence
from dataclasses import replace
from typing import Any, NamedTuple

import numpy as np

from ric._encoding.bins import Bins
from ric._encoding.sample import Coding, EncodedSample
from ric._patterns.counting import as_flags, pattern_bitsets
from ric._patterns.pattern_set import PatternSet
from ric._patterns.queries import Pattern
from ric._sparse import CSR
from ric._table.column import Column
from ric._table.scales import positions_of


class Product(NamedTuple):
    factors: tuple[int, ...]  # Columns whose numbers are multiplied.
    items: Pattern  # What a row must hold besides.


def product_of(pattern: Pattern, codings: Sequence[Coding]) -> Product:
    """Times have no meaningful product, so their ranges stay items; so does being missing."""

    def is_factor(column: int, value: Any) -> bool:
        coding = codings[column]
        return isinstance(coding, Bins) and coding.scale == "numbers" and value is not None

    factors = tuple(item[0] for item in pattern if is_factor(*item))
    return Product(factors, tuple(item for item in pattern if not is_factor(*item)))


def with_product_ranges(sample: EncodedSample, found: PatternSet) -> PatternSet:
    """Over the sampled rows that hold a product's items and have its numbers."""
    ranges, numbers = np.zeros((len(found.patterns), 2)), {}
    for row, pattern in enumerate(found.patterns):
        factors, items = product_of(pattern, found.codings)
        values = np.ones(sample.n_rows)
        with np.errstate(invalid="ignore", over="ignore"):
            for at in factors:
                if at not in numbers:
                    numbers[at] = _numbers(sample.cells[at])[sample.classes.order]
                values *= numbers[at]
        if items:
            values = values[as_flags(pattern_bitsets(sample, [items])[0], sample.n_rows)]
        if len(values := values[np.isfinite(values)]):
            ranges[row] = values.min(), values.max()
    return replace(found, product_ranges=ranges)


def _numbers(column: Column) -> np.ndarray:
    column = column.distinct()
    return np.append(positions_of(column.values), np.nan)[column.codes]


def multiply(
    matches: CSR, products: Sequence[Product], ranges: np.ndarray, columns: Mapping[int, Column]
) -> CSR:
    """Scale a CSR matrix of the products' items by their factors. A missing factor gives zero."""
    if matches.dtype.kind != "f":
        raise ValueError(f"products=True needs a float dtype, not {matches.dtype}")
    factors = {factor for product in products for factor in product.factors}
    numbers = {at: _numbers(columns[at]) for at in factors}
    scaled = matches.tocsc().astype(np.float64)
    with np.errstate(invalid="ignore", over="ignore"):
        for number, product in enumerate(products):
            entries = slice(scaled.indptr[number], scaled.indptr[number + 1])
            for factor in product.factors:
                scaled.data[entries] *= numbers[factor][scaled.indices[entries]]
            scaled.data[entries] = scaled.data[entries].clip(*ranges[number])
    scaled.data[np.isnan(scaled.data)] = 0  # A missing factor, or an infinity times a zero.
    scaled.eliminate_zeros()
    largest = np.abs(scaled.data).max(initial=0, where=np.isfinite(scaled.data))
    if largest > np.finfo(matches.dtype).max:
        raise ValueError(
            f"a product is {largest:.3g}, which {matches.dtype} cannot hold; scale the columns "
            "down, or set dtype=numpy.float64"
        )
    return scaled.tocsr().astype(matches.dtype)
