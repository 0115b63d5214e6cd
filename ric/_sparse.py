"""Reading sparse matrices. A non-zero is a present item; time and memory follow the non-zeros."""

from typing import Any, TypeAlias

import numpy as np
from scipy import sparse

from ric._limits import MAX_INT32

CSR: TypeAlias = sparse.csr_matrix


def checked_csr(matrix: Any) -> CSR:
    """The matrix as CSR, sharing the caller's arrays if it can. SciPy trusts indices blindly."""
    if matrix.ndim != 2:
        raise ValueError(f"X must have 2 dimensions, not {matrix.ndim}. Reshape your data.")
    if matrix.shape[1] > MAX_INT32:
        raise ValueError(f"X has {matrix.shape[1]:,} columns; the limit is {MAX_INT32:,}")
    if matrix.dtype.kind == "c":
        raise ValueError("Complex data not supported")
    try:
        if matrix.format in ("csr", "csc", "bsr"):
            # On a twin, since the check may recast the arrays that it looks at.
            matrix = type(matrix)((matrix.data, matrix.indices, matrix.indptr), matrix.shape)
            matrix.check_format(full_check=True)
        elif matrix.format == "coo":
            matrix = type(matrix)((matrix.data, (matrix.row, matrix.col)), matrix.shape)
    except ValueError as error:
        raise ValueError(f"X is not a valid sparse matrix: {error}") from None
    return matrix.tocsr()


def binary_rows(matrix: CSR, rows: np.ndarray | None = None) -> CSR:
    """A copy of some rows of a checked matrix, as boolean CSR with sorted, distinct columns."""
    matrix = matrix.copy() if rows is None else matrix[rows]
    if not matrix.has_canonical_format:
        if matrix.dtype.kind in "iu":
            matrix = matrix.astype(np.int64)  # Narrow repeats could sum to zero by overflow.
        matrix.sum_duplicates()
    if matrix.dtype.kind == "f" and np.isnan(matrix.data).any():
        column = matrix.indices[np.isnan(matrix.data).argmax()]
        raise ValueError(
            f"column {column} of the sparse matrix holds NaN, which is neither present nor "
            "absent; replace it with 0 or 1"
        )
    matrix.eliminate_zeros()
    return binary_csr(matrix.indices, matrix.indptr, matrix.shape[1])


def binary_csr(indices: np.ndarray, indptr: np.ndarray, n_columns: int) -> CSR:
    ones = np.ones(len(indices), bool)
    return sparse.csr_matrix((ones, indices, indptr), shape=(len(indptr) - 1, n_columns))
