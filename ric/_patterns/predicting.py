"""Applying an additive model to rows, term by term or in sum."""

from collections.abc import Iterator

import numpy as np

from ric import _core
from ric._patterns.additive import AdditiveModel
from ric._patterns.output import Output
from ric._table.column import Column
from ric._table.tables import Table
from ric._threads import Workers, spans

# The margins of this many rows stay in cache while every column is added to them.
_ROWS_IN_HAND = 32_768


def margins(model: AdditiveModel, output: Output, table: Table, workers: Workers) -> np.ndarray:
    """A row for each row, and a column for each output."""
    sums = np.tile(model.intercepts, (table.n_rows, 1))
    if output.is_sparse:
        present = np.reshape(
            [effect.table[0] for effect in model.effects.values()], (-1, sums.shape[1])
        )
        sums += table.binary_rows()[:, list(model.effects)] @ present
        return (
            sums + output.transform(table, np.float64, workers) @ model.weights
            if len(model.weights)
            else sums
        )
    workers = workers.for_cells(table.n_rows * len(table.names))
    columns, places = _read(model, output, table, workers)
    matches = output.matcher.match_bits(columns, table.n_rows, workers).bits

    def add(span: slice) -> None:
        for at, effect in model.effects.items():
            _core.add_effects(sums[span], columns[at].codes[span], places[at], effect.table)
        _core.add_matched(sums[span], matches[span], model.weights)

    workers.map(add, spans(0, table.n_rows, _ROWS_IN_HAND))
    return sums


def terms(
    model: AdditiveModel, output: Output, table: Table, number: int, workers: Workers
) -> Iterator[np.ndarray]:
    """What the intercept, each column and each pattern add to one output."""
    yield np.full(table.n_rows, model.intercepts[number])
    if output.is_sparse:
        rows = table.binary_rows().tocsc()
    else:
        columns, places = _read(model, output, table, workers)
    for at in range(len(table.names)):
        term = np.zeros((table.n_rows, 1))
        if at in model.effects and output.is_sparse:
            term[rows.indices[rows.indptr[at] : rows.indptr[at + 1]]] = model.effects[at].table[
                0, number
            ]
        elif at in model.effects:
            _core.add_effects(
                term, columns[at].codes, places[at], model.effects[at].table[:, [number]].copy()
            )
        yield term[:, 0]
    held = output.transform(table, np.float64, workers).tocsc()
    yield from (
        held[:, [at]].toarray()[:, 0] * weight + 0.0
        for at, weight in enumerate(model.weights[:, number])
    )


def _read(
    model: AdditiveModel, output: Output, table: Table, workers: Workers
) -> tuple[dict[int, Column], dict[int, np.ndarray]]:
    found, used = output.found, sorted({*model.effects, *output.matcher.used})
    columns = dict(zip(used, table.columns(used, None, workers), strict=True))
    places = workers.map(
        lambda at: model.effects[at].places(columns[at], found.codings[at], found.names[at]),
        model.effects,
    )
    return columns, dict(zip(model.effects, places, strict=True))
