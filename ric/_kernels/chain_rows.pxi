# The rows that chains are drawn from, checked and copied only if that pays.

from scipy import sparse

from ric._sparse import binary_rows, checked_csr

cdef enum:
    FIRST_ROWS = 64  # Enough to show that most columns vary.


cdef inline uint64_t read_code(const uint8_t* codes, Py_ssize_t i, int width) noexcept nogil:
    if width == 1:
        return codes[i]
    if width == 2:
        return (<const uint16_t*>codes)[i]
    return (<const uint32_t*>codes)[i] if width == 4 else (<const uint64_t*>codes)[i]


cdef inline void copy_codes(
    uint8_t* target, int width, const uint8_t* source, int source_width, Py_ssize_t n
) noexcept nogil:
    """Into a width that holds them all."""
    cdef Py_ssize_t i
    if width == source_width:
        memcpy(target, source, n * width)
    elif width == 1:
        for i in range(n):
            target[i] = source[i * source_width]
    elif width == 2:
        for i in range(n):
            (<uint16_t*>target)[i] = read_code(source, i, source_width)
    elif width == 4:
        for i in range(n):
            (<uint32_t*>target)[i] = read_code(source, i, source_width)
    else:
        for i in range(n):
            (<uint64_t*>target)[i] = read_code(source, i, source_width)


cdef varying_columns(rows):
    """Reads ever longer runs of rows, of only the columns that have been constant so far."""
    varies, first = (rows[:FIRST_ROWS] != rows[0]).any(axis=0), FIRST_ROWS
    while first < len(rows) and not varies.all():
        constant = np.flatnonzero(~varies)
        varies[constant] = (rows[first:8 * first, constant] != rows[0, constant]).any(axis=0)
        first *= 8
    return varies


@cython.final
@cython.auto_pickle(False)
cdef class ChainRows:
    """`X`, for drawing or lengthening about `n_chains` of a set's chains.

    The `idle` columns are treated as constant ones are: they do not hold a chain open.
    """

    cdef Py_ssize_t n_rows
    cdef bint is_sparse
    cdef object code_type  # The narrowest that holds every code.
    # Dense rows: codes of `width` bytes, padded to at least eight, and which columns vary.
    cdef int width
    cdef const uint8_t[:, ::1] row_bytes
    cdef const uint8_t[::1] varies
    # Sparse rows, and the columns that all of them hold.
    cdef const int64_t[::1] starts
    cdef const int32_t[::1] columns, constant
    cdef const double[::1] running_weights  # None if rows are equally likely.

    def __cinit__(self, ChainSet chains not None, X, Py_ssize_t n_chains, weights, idle):
        self.is_sparse, self.running_weights = sparse.issparse(X), None
        rows = binary_rows(checked_csr(X)) if self.is_sparse else np.asarray(X)
        if rows.ndim != 2:
            raise ValueError(f"X must have 2 dimensions, not {rows.ndim}")
        self.n_rows, n_columns = rows.shape
        if n_columns != chains.n_features:
            raise ValueError(f"X has {n_columns} columns, but n_features is {chains.n_features}")
        if self.n_rows == 0:
            raise ValueError("X has no rows to draw from")
        if chains.n_chains and self.is_sparse != chains.is_sparse:
            form = "sparse" if chains.is_sparse else "dense"
            raise ValueError(f"the chains so far came from {form} rows, so X must be {form} too")
        if self.is_sparse:
            self.read_sparse(rows)
            self.constant = np.union1d(self.constant, idle).astype(np.int32)
        else:
            self.read_dense(rows, chains.head_type if chains.n_chains else np.uint8, n_chains)
            if len(idle):
                np.asarray(self.varies.base)[idle] = False
        if weights is not None:
            require(len(weights) == self.n_rows, "a weight a row")
            self.running_weights = np.cumsum(weights)

    cdef inline Py_ssize_t draw(self, uint64_t key, uint64_t node) noexcept nogil:
        """The row that is a node of a chain."""
        if self.running_weights is None:
            return random_row(key, node, self.n_rows)
        cdef Py_ssize_t first = 0, last = self.n_rows - 1, middle
        cdef double drawn = random_fraction(key, node) * self.running_weights[last]
        while first < last:
            middle = (first + last) // 2
            if self.running_weights[middle] < drawn:
                first = middle + 1
            else:
                last = middle
        return first

    cdef read_dense(self, rows, head_type, Py_ssize_t n_chains):
        if rows.dtype.kind not in "biu":
            raise TypeError(f"X must hold integer codes, not {rows.dtype}")
        if not (rows.flags.c_contiguous and rows.flags.aligned and rows.dtype.isnative):
            rows = np.array(rows, rows.dtype.newbyteorder("="), order="C")
        # Read as unsigned, a negative code is the largest, so one pass shows both.
        bits = 8 * rows.itemsize
        largest = 0 if bits == 8 and rows.dtype.kind != "i" else rows.view(f"u{bits // 8}").max()
        if rows.dtype.kind == "i" and largest >= 2 ** (bits - 1):
            row, column = np.unravel_index(rows.argmin(), rows.shape)
            raise ValueError(
                f"X holds the negative code {rows[row, column]} in row {row}, column {column}"
            )
        self.varies = varying_columns(rows).view(np.uint8)
        self.code_type = np.promote_types(np.min_scalar_type(int(largest)), head_type)
        # Narrow rows are compared faster, which repays the copy only if the chains are many.
        if rows.itemsize < self.code_type.itemsize or 16 * n_chains > self.n_rows:
            rows = rows.astype(self.code_type, copy=False)
        self.width, raw = rows.itemsize, rows.view(np.uint8)
        if raw.shape[1] < 8:
            raw = np.hstack([raw, np.zeros((self.n_rows, 8 - raw.shape[1]), np.uint8)])
        self.row_bytes = raw

    cdef read_sparse(self, rows):
        self.code_type = np.dtype(np.uint32)
        self.starts = rows.indptr.astype(np.int64)
        self.columns = columns = rows.indices.astype(np.int32, copy=False)
        require_offsets(self.starts, len(columns))
        # A constant column is in every row, so it is in the first.
        in_first = columns[:self.starts[1]]
        places = in_first.searchsorted(columns[np.isin(columns, in_first)])
        self.constant = in_first[np.bincount(places, minlength=len(in_first)) == self.n_rows]
