"""Algorithm 1: drawing chains and lengthening them."""

from dataclasses import replace
from typing import Any

import numpy as np
from scipy import sparse

from ric import _core
from ric._chains.arguments import checked_rows
from ric._chains.record import Chains, short_steps, stack_chains
from ric._limits import MAX_INT32, check_integer, check_memory
from ric._threads import map_threads, spans

_BYTES_PER_CHAIN = 24
# A code and a count, held twice while old and new chains are joined.
_BYTES_PER_CELL = 10
# Chains differ in length, so each thread gets several shares.
_SHARES_PER_THREAD = 8


def check_room(n_chains: int, n_cells: float, parameter: str) -> None:
    """Refuse chains, of about `n_cells` head items each, that would not fit in memory."""
    check_memory(
        n_chains * (_BYTES_PER_CHAIN + _BYTES_PER_CELL * n_cells),
        f"{n_chains:,} chains of {n_cells:,.0f} items",
        f"lower {parameter}",
    )


def cells_per_row(rows: Any) -> float:
    return rows.nnz / max(rows.shape[0], 1) if sparse.issparse(rows) else rows.shape[1]


def add_chains(chains: Chains, X: Any, n: Any, n_threads: int = 1) -> Chains:
    n = check_integer("n", n, 0, MAX_INT32 - len(chains))
    rows = checked_rows(chains, X)
    if n == 0:
        return chains
    check_room(len(chains) + n, cells_per_row(rows), "n")
    n_drawn = chains.n_drawn.get(chains.seed, 0)
    keys, head_rows = _core.start_chains(chains.seed, n_drawn, n, rows.shape[0])
    if sparse.issparse(rows):
        heads = rows[head_rows]
        counts = heads.astype(np.int32)
    else:
        heads, counts = (np.empty((n, rows.shape[1]), dtype) for dtype in (rows.dtype, np.int32))
        for span in short_steps(counts):
            heads[span], counts[span] = rows.take(head_rows[span], axis=0), 1
    lengths, capped = np.ones(n, np.int32), np.ones(n, np.uint8)
    drawn = {chains.seed: n_drawn + n}
    new = Chains(chains.settings, chains.seed, drawn, heads, counts, lengths, capped, keys)
    _lengthen(new, rows, n_threads)
    return stack_chains(chains, new)


def extend_chains(chains: Chains, X: Any, max_length: Any, n_threads: int = 1) -> Chains:
    max_length = check_integer("max_length", max_length, chains.settings.max_length)
    rows = checked_rows(chains, X)
    if max_length == chains.settings.max_length:
        return chains
    longer = replace(chains, settings=chains.settings._replace(max_length=max_length))
    if chains.capped.any():
        longer = replace(
            longer,
            counts=chains.counts.copy(),
            lengths=chains.lengths.copy(),
            capped=chains.capped.copy(),
        )
        _lengthen(longer, rows, n_threads)
    return longer


def _lengthen(chains: Chains, rows: Any, n_threads: int) -> None:
    """In place, so only on chains that nobody else holds yet."""
    settings = chains.settings
    kernel: Any
    if chains.is_sparse:
        kernel, arrays = _core.lengthen_sparse, _sparse_arguments(chains, rows)
    else:
        kernel, arrays = _core.lengthen_dense, _dense_arguments(chains, rows)
    stop_order = settings.max_order if settings.early_stop else -1

    def lengthen(span: slice) -> None:
        own = chains.lengths[span], chains.capped[span], chains.keys[span]
        kernel(*arrays(span), *own, settings.max_length, stop_order)

    n_shares = 1 if n_threads == 1 else n_threads * _SHARES_PER_THREAD
    map_threads(lengthen, spans(0, len(chains), max(256, -(-len(chains) // n_shares))), n_threads)


def _dense_arguments(chains: Chains, rows: np.ndarray) -> Any:
    dtype = np.promote_types(rows.dtype, chains.heads.dtype)
    row_bytes, head_bytes = _as_bytes(rows, dtype), _as_bytes(chains.heads, dtype)
    varies = _core.varying_bytes(row_bytes).reshape(-1, dtype.itemsize).any(axis=1).view(np.uint8)
    return lambda span: (row_bytes, varies, head_bytes[span], chains.counts[span])


def _as_bytes(codes: np.ndarray, dtype: np.dtype) -> np.ndarray:
    raw = codes.astype(dtype, copy=False).view(np.uint8)
    return raw if raw.shape[1] >= 8 else np.pad(raw, ((0, 0), (0, 8 - raw.shape[1])))


def _sparse_arguments(chains: Chains, rows: Any) -> Any:
    row_starts, row_columns = (
        rows.indptr.astype(np.int64),
        rows.indices.astype(np.int32, copy=False),
    )
    starts = chains.heads.indptr.astype(np.int64)
    columns = chains.heads.indices.astype(np.int32, copy=False)
    # A constant column is in every row, so it is in the first.
    in_first = row_columns[: row_starts[1]]
    places = in_first.searchsorted(row_columns[np.isin(row_columns, in_first)])
    constant = in_first[np.bincount(places, minlength=len(in_first)) == rows.shape[0]]
    varies = np.isin(columns, constant, invert=True).view(np.uint8)
    return lambda span: (
        row_starts,
        row_columns,
        starts[span.start : span.stop + 1],
        columns,
        varies,
        chains.counts.data,
    )
