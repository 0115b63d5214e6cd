"""Patterns as products of their raw numbers and their other items."""

from collections.abc import Mapping, Sequence
from typing import Any, NamedTuple

import numpy as np

from ric._encoding.bins import Bins
from ric._encoding.sample import Coding
from ric._patterns.pattern_set import Pattern
from ric._sparse import CSR
from ric._table.column import Column
from ric._table.scales import positions_of


class Product(NamedTuple):
    factors: tuple[int, ...]  # Columns whose numbers are multiplied.
    items: Pattern  # What a row must hold besides.


def distinct_products(patterns: Sequence[Pattern], codings: Sequence[Coding]) -> list[Product]:
    """Times have no meaningful product, so their ranges stay items; so does being missing."""

    def is_factor(column: int, value: Any) -> bool:
        coding = codings[column]
        return isinstance(coding, Bins) and coding.scale == "numbers" and value is not None

    products = (
        Product(
            tuple(item[0] for item in pattern if is_factor(*item)),
            tuple(item for item in pattern if not is_factor(*item)),
        )
        for pattern in patterns
    )
    return list(dict.fromkeys(products))


def multiply(matches: CSR, products: Sequence[Product], columns: Mapping[int, Column]) -> CSR:
    """Scale a CSR matrix of the products' items by their factors. A missing factor gives zero."""
    if matches.dtype.kind != "f":
        raise ValueError(f"products=True needs a float dtype, not {matches.dtype}")
    numbers = {}
    for position in {factor for product in products for factor in product.factors}:
        column = columns[position].distinct()
        numbers[position] = np.append(positions_of(column.values), 0.0)[column.codes]
    scaled = matches.tocsc().astype(np.float64)
    with np.errstate(invalid="ignore", over="ignore"):
        for number, product in enumerate(products):
            entries = slice(scaled.indptr[number], scaled.indptr[number + 1])
            for factor in product.factors:
                scaled.data[entries] *= numbers[factor][scaled.indices[entries]]
    scaled.data[np.isnan(scaled.data)] = 0  # An infinity times a zero.
    scaled.eliminate_zeros()
    largest = np.abs(scaled.data).max(initial=0, where=np.isfinite(scaled.data))
    if largest > np.finfo(matches.dtype).max:
        raise ValueError(
            f"a product is {largest:.3g}, which {matches.dtype} cannot hold; scale the columns "
            "down, or set dtype=numpy.float64"
        )
    return scaled.tocsr().astype(matches.dtype)
