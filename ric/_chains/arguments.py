"""Checking what users and pickles hand to a ChainSet."""

import secrets
from collections.abc import Mapping
from dataclasses import replace
from numbers import Integral
from typing import Any

import numpy as np
from scipy import sparse

from ric._chains.record import Chains, ChainSettings
from ric._limits import MAX_ORDER, check_flag, check_integer
from ric._table.sparse import binary_csr, binary_rows, checked_csr


def no_chains(
    n_features: Any, max_length: Any, max_order: Any, early_stop: Any, seed: Any
) -> Chains:
    settings = ChainSettings(
        check_integer("n_features", n_features, 1),
        check_integer("max_length", max_length, 1),
        check_integer("max_order", max_order, 1, MAX_ORDER),
        check_flag("early_stop", early_stop),
    )
    return Chains(
        settings,
        secrets.randbits(64) if seed is None else check_integer("seed", seed, 0, 2**64 - 1),
        n_drawn={},
        heads=np.zeros((0, settings.n_features), np.uint8),
        counts=np.zeros((0, settings.n_features), np.int32),
        lengths=np.zeros(0, np.int32),
        capped=np.zeros(0, np.uint8),
        keys=np.zeros(0, np.uint64),
    )


def checked_rows(chains: Chains, X: Any) -> Any:
    """`X` as a contiguous array of the narrowest unsigned type, or as binary CSR."""
    rows = binary_rows(checked_csr(X)) if sparse.issparse(X) else np.asarray(X)
    if rows.ndim != 2:
        raise ValueError(f"X must have 2 dimensions, not {rows.ndim}")
    if rows.shape[1] != chains.settings.n_features:
        raise ValueError(
            f"X has {rows.shape[1]} columns, but n_features is {chains.settings.n_features}"
        )
    if rows.shape[0] == 0:
        raise ValueError("X has no rows to draw from")
    if len(chains) and sparse.issparse(rows) != chains.is_sparse:
        form = "sparse" if chains.is_sparse else "dense"
        raise ValueError(f"the chains so far came from {form} rows, so X must be {form} too")
    if sparse.issparse(rows):
        return rows
    if rows.dtype.kind not in "biu":
        raise TypeError(f"X must hold integer codes, not {rows.dtype}")
    if rows.dtype.kind == "i" and rows.min() < 0:
        row, column = np.unravel_index(rows.argmin(), rows.shape)
        raise ValueError(
            f"X holds the negative code {rows[row, column]} in row {row}, column {column}"
        )
    return np.ascontiguousarray(rows, np.min_scalar_type(int(rows.max())))


def checked_pattern(chains: Chains, pattern: Any) -> dict[int, int]:
    try:
        items = list(pattern.items() if isinstance(pattern, Mapping) else pattern)
        pairs = [(column, code) for column, code in items]
    except (TypeError, ValueError):
        raise TypeError(
            f"a pattern is a dict or a tuple of (column, code) pairs, not {pattern!r}"
        ) from None
    checked = {}
    for column, code in pairs:
        position = check_integer("a pattern's column", column, 0, chains.settings.n_features - 1)
        if position in checked:
            raise ValueError(f"the pattern names column {position} twice")
        if not isinstance(code, Integral | np.bool_):
            raise TypeError(f"column {position} of the pattern needs an integer code, not {code!r}")
        if int(code) < 0:
            raise ValueError(f"column {position} of the pattern has the negative code {code}")
        if chains.is_sparse and code != 1:
            raise ValueError(f"column {position} is sparse, so its only item is True, not {code}")
        checked[position] = int(code)
    return checked


def chains_from_state(state: Any) -> Chains:
    """The inverse of `Chains.to_state`, which trusts nothing."""
    try:
        empty = no_chains(*state["settings"], seed=state["seed"])  # type: ignore[misc]
        lengths = _array(state["lengths"], np.int32, (len(state["lengths"]),))
        shape = (len(lengths), empty.settings.n_features)
        if isinstance(state["heads"], tuple):
            heads = checked_csr(binary_csr(*state["heads"], n_columns=shape[1]))  # type: ignore[misc]
            _require(heads.shape == shape and heads.has_canonical_format)
            runs = _array(state["counts"], np.int32, heads.indices.shape)
            counts = sparse.csr_matrix((runs, heads.indices, heads.indptr), shape)
            limits = np.repeat(lengths, np.diff(heads.indptr))
        else:
            _require(state["heads"].dtype.kind == "u" and state["heads"].dtype.isnative)
            heads = _array(state["heads"], state["heads"].dtype, shape)
            counts = runs = _array(state["counts"], np.int32, shape)
            limits = lengths[:, None]
        capped = _array(state["capped"], np.uint8, lengths.shape)
        _require(((runs >= 1) & (runs <= limits)).all())
        _require(((lengths >= 1) & (lengths <= empty.settings.max_length)).all())
        n_drawn = {
            check_integer("seed", seed, 0, 2**64 - 1): check_integer("n_drawn", count, 1)
            for seed, count in state["n_drawn"].items()
        }
        _require(sum(n_drawn.values()) == len(lengths))
        keys = _array(state["keys"], np.uint64, lengths.shape)
    except (AttributeError, IndexError, KeyError, OverflowError, TypeError, ValueError) as error:
        raise ValueError(f"the pickled ChainSet is damaged: {error}") from None
    return replace(
        empty,
        n_drawn=n_drawn,
        heads=heads,
        counts=counts,
        lengths=lengths,
        capped=capped,
        keys=keys,
    )


def _array(array: Any, dtype: Any, shape: tuple[int, ...]) -> np.ndarray:
    if not isinstance(array, np.ndarray) or array.dtype != dtype or array.shape != shape:
        raise ValueError(f"expected an array of {np.dtype(dtype)} of shape {shape}")
    return np.require(array, requirements=["C", "A"])


def _require(condition: Any) -> None:
    if not condition:
        raise ValueError("its arrays do not agree")
