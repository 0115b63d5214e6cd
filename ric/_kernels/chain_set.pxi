# The chains themselves. The steps of each method are in the other `chain_` files.

import secrets

from ric._limits import check_flag, check_memory

cdef enum:
    BYTES_PER_CHAIN = 24
    BYTES_PER_CELL = 10  # A code and a count, held twice while the arrays move.


@cython.final
cdef class ChainSet:
    """Random intersection chains over rows of integer codes.

    Parameters
    ----------
    n_features : int
        The number of columns.
    max_length : int, default=100_000
        The most rows that a chain intersects (D).
    max_order : int, default=4
        The most items in a pattern that `frequent` returns (K).
    early_stop : bool, default=True
        Stop a chain once its tail has at most `max_order` items, not counting the columns
        that are constant in `X`.
    seed : int, optional
        Sets with different seeds can be merged.

    Attributes
    ----------
    heads, counts : array or CSR matrix of shape (n_chains, n_features)
        Each chain's first row, and how many nodes each of its items lasted.
    lengths : array of shape (n_chains,)
        The number of nodes in each chain. All three are read-only, and later calls leave
        them alone.

    References
    ----------
    Qiuqiang Lin and Chuanhou Gao, "Random Intersection Chains" (2021), Algorithms 1, 2 and 5.

    Examples
    --------
    >>> chains = ChainSet(3, max_order=2, seed=0)
    >>> chains.add_chains([[0, 1, 2], [0, 1, 3], [0, 1, 4], [5, 6, 7]], 10_000)
    >>> round(chains.frequency({0: 0, 1: 1}), 1) in (0.7, 0.8)
    True
    """

    cdef readonly Py_ssize_t n_features, max_length, max_order
    cdef readonly bint early_stop
    cdef uint64_t seed
    cdef dict n_drawn  # By seed. Two sets that both drew from a seed share chains.
    cdef bint is_sparse, is_changing

    # Chain i has the cells `starts[i]:starts[i + 1]`. A cell is a code of `head_type` or, in
    # sparse input, a column. The arrays have room past the last chain, and only that room is
    # ever written to, so what was handed out stays as it is.
    cdef Py_ssize_t n_chains
    cdef object head_type
    cdef uint8_t[::1] head_bytes
    cdef int32_t[::1] head_counts, chain_lengths
    cdef int64_t[::1] starts
    cdef uint8_t[::1] capped  # 1 if max_length stopped the chain, so a higher cap lengthens it.
    cdef uint64_t[::1] keys
    # After `update`: for each batch, its chains and its rows.
    cdef Py_ssize_t n_batches
    cdef int64_t[:, ::1] batches

    def __init__(self, n_features, max_length=100_000, max_order=4, early_stop=True, seed=None):
        cdef ChainSet empty = ChainSet.__new__(ChainSet)
        empty.n_features = check_integer("n_features", n_features, 1)
        empty.max_length = check_integer("max_length", max_length, 1)
        empty.max_order = check_integer("max_order", max_order, 1, MAX_ORDER)
        empty.early_stop = check_flag("early_stop", early_stop)
        empty.seed = secrets.randbits(64) if seed is None else check_seed(seed)
        empty.n_drawn, empty.head_type = {}, np.dtype(np.uint8)
        empty.head_bytes = empty.capped = np.zeros(0, np.uint8)
        empty.head_counts = empty.chain_lengths = np.zeros(0, np.int32)
        empty.starts, empty.keys = np.zeros(1, np.int64), np.zeros(0, np.uint64)
        empty.batches = np.zeros((0, 2), np.int64)
        self.assume(empty)

    cdef int assume(self, ChainSet other) except -1:
        """Share another set's arrays. The GIL is held throughout, so readers see all or none."""
        require(other.n_features > 0, "a ChainSet that was initialised")
        self.n_features, self.max_length = other.n_features, other.max_length
        self.max_order, self.early_stop = other.max_order, other.early_stop
        self.seed, self.n_drawn, self.is_sparse = other.seed, other.n_drawn, other.is_sparse
        self.n_chains, self.head_type = other.n_chains, other.head_type
        self.head_bytes, self.head_counts = other.head_bytes, other.head_counts
        self.chain_lengths, self.starts = other.chain_lengths, other.starts
        self.capped, self.keys = other.capped, other.keys
        self.n_batches, self.batches = other.n_batches, other.batches
        return 0

    cdef ChainSet snapshot(self):
        cdef ChainSet twin = ChainSet.__new__(ChainSet)
        twin.assume(self)
        return twin

    cdef change(self, step, tuple arguments):
        """Take a step on a snapshot and then assume it, so that a failure loses nothing."""
        if self.is_changing:
            raise RuntimeError("another thread is changing this ChainSet")
        self.is_changing = True
        try:
            draft = self.snapshot()
            step(draft, *arguments)
            self.assume(draft)
        finally:
            self.is_changing = False

    cdef int make_room(self, Py_ssize_t n_chains, Py_ssize_t n_cells, head_type) except -1:
        """For more chains and cells. Arrays at least double, so a chain is seldom moved."""
        cdef Py_ssize_t n = self.n_chains, used = self.starts[n]
        n_chains, n_cells = n + n_chains, used + n_cells
        if n_chains > self.keys.shape[0] or n_cells > self.head_counts.shape[0]:
            check_room(n_chains, n_cells / <double>n_chains, "n")
            n_chains, n_cells = max(n_chains, 2 * n), max(n_cells, 2 * used)
            self.head_counts = moved(self.head_counts[:used], n_cells, np.int32)
            self.chain_lengths = moved(self.chain_lengths[:n], n_chains, np.int32)
            self.starts = moved(self.starts[:n + 1], n_chains + 1, np.int64)
            self.capped = moved(self.capped[:n], n_chains, np.uint8)
            self.keys = moved(self.keys[:n], n_chains, np.uint64)
        if used and self.head_type.itemsize > head_type.itemsize:
            head_type = self.head_type
        if self.head_bytes.shape[0] != self.head_counts.shape[0] * head_type.itemsize:
            codes = moved(self.head_cells(), self.head_counts.shape[0], head_type)
            self.head_bytes = codes.view(np.uint8)
        self.head_type = head_type
        return 0

    cdef int add_batches(self, const int64_t[:, ::1] batches) except -1:
        cdef Py_ssize_t first = self.n_batches, stop = first + batches.shape[0]
        if stop > self.batches.shape[0]:
            self.batches = moved(self.batches[:first], (2 * stop, 2), np.int64)
        self.batches[first:stop] = batches
        self.n_batches = stop
        return 0

    cdef int require_kind(self, bint is_batched) except -1:
        if self.n_chains and is_batched != (self.n_batches > 0):
            raise ValueError(
                "chains of add_chains and of update cannot be in one set, since only the latter "
                "know how many rows they stand for"
            )
        return 0

    cdef head_cells(self):
        stop = self.starts[self.n_chains] * self.head_type.itemsize
        return read_only(self.head_bytes[:stop], self.head_type)

    cdef by_chain(self, cells):
        """A value for each cell, with a row for each chain."""
        if not self.is_sparse:
            return cells.reshape(self.n_chains, self.n_features)
        columns = self.head_cells().view(np.int32)
        starts = read_only(self.starts[:self.n_chains + 1], np.int64)
        return sparse.csr_matrix((cells, columns, starts), (self.n_chains, self.n_features))

    def add_chains(self, X, n):
        """Draw `n` more chains from `X`: non-negative integer codes, or a sparse matrix."""
        self.change(pool_chains, (X, n))

    def update(self, X, n):
        """Take `X` as the next batch of a stream, and draw `n` chains from it.

        Each batch then counts by its rows, so estimates are unbiased for all rows seen, however
        the stream drifts. For that they use each chain's head alone. Use this or `add_chains`.
        """
        self.change(draw_batch, (X, n))

    def extend(self, X, max_length):
        """Raise the cap, and lengthen from `X` the chains that the old one had stopped."""
        self.change(extend_chains, (X, max_length))

    def merge(self, other):
        """Copy in the chains of a set with the same settings and another seed."""
        if not isinstance(other, ChainSet):
            raise TypeError(f"other must be a ChainSet, not {type(other).__name__}")
        self.change(merge_chains, ((<ChainSet>other).snapshot(),))

    def tails(self):
        """Each chain's last node, as `{column: code}`."""
        chains = self.snapshot()
        tails = [{} for _ in range(len(chains))]
        for chain, column, code in zip(*[part.tolist() for part in tail_items(chains)]):
            tails[chain][column] = code
        return tails

    def frequency(self, pattern):
        """Estimate the share of rows that hold `{column: code}` (Algorithm 2)."""
        return estimate_pattern(self.snapshot(), pattern)[0]

    def standard_error(self, pattern):
        """The standard error of `frequency`, as an estimate for the rows drawn from.

        It is never 0. If the chains have no hits or no misses of the pattern, it is the error that
        one hit or one miss more would give.
        """
        return estimate_pattern(self.snapshot(), pattern)[1]

    def frequent(self, k, candidates="tails"):
        """The `k` patterns with the highest `frequency`, as `(pattern, estimate)`, best first.

        Parameters
        ----------
        k : int
            The most patterns to list. None has over `max_order` items, or an estimate of 0.
        candidates : "tails" or "all", default="tails"
            "tails" ranks the subsets of the tails, as the paper does. "all" ranks every pattern,
            so that the list converges on the true top as chains are added.
        """
        return frequent_patterns(self.snapshot(), k, candidates)

    @property
    def heads(self):
        cdef ChainSet chains = self.snapshot()
        cells = chains.head_cells()
        if chains.is_sparse:
            cells = read_only(np.ones(len(cells), bool), bool)
        return chains.by_chain(cells)

    @property
    def counts(self):
        cdef ChainSet chains = self.snapshot()
        cdef Py_ssize_t n_cells = chains.starts[chains.n_chains]
        return chains.by_chain(read_only(chains.head_counts[:n_cells], np.int32))

    @property
    def lengths(self):
        return read_only(self.chain_lengths[:self.n_chains], np.int32)

    def __len__(self):
        return self.n_chains

    def __repr__(self):
        return f"<ChainSet: {len(self)} chains over {self.n_features} columns>"

    def __copy__(self):
        """Shares the chains but not the room, so that each set grows on its own."""
        cdef ChainSet twin = self.snapshot()
        twin.keys, twin.batches = twin.keys[:twin.n_chains], twin.batches[:twin.n_batches]
        twin.head_bytes = twin.head_bytes[:twin.head_cells().nbytes]
        return twin

    def __reduce__(self):
        return ChainSet, (1,), pickled_chains(self.snapshot())

    def __setstate__(self, state):
        self.change(unpickle_chains, (state,))


cdef check_seed(seed):
    return check_integer("seed", seed, 0, 2**64 - 1)


def check_room(n_chains, n_cells, parameter):
    """Refuse chains, of about `n_cells` head items each, that would not fit in memory."""
    check_memory(
        n_chains * (BYTES_PER_CHAIN + BYTES_PER_CELL * n_cells),
        f"{n_chains:,} chains of {n_cells:,.0f} items",
        f"lower {parameter}",
    )


cdef moved(values, shape, dtype):
    """A new array that starts with these values."""
    array = np.empty(shape, dtype)
    array[:len(values)] = values
    return array


cdef read_only(values, dtype):
    """A view that cannot be made writeable again."""
    return np.frombuffer(memoryview(values).toreadonly() if len(values) else b"", dtype)


def pool_chains(ChainSet chains not None, X, n):
    chains.require_kind(False)
    draw_chains(chains, X, n)


def draw_batch(ChainSet chains not None, X, n):
    chains.require_kind(True)
    n_rows = draw_chains(chains, X, check_integer("n", n, 1))
    chains.add_batches(np.array([[n, n_rows]], np.int64))


def merge_chains(ChainSet ours not None, ChainSet theirs not None):
    for name in ("n_features", "max_length", "max_order", "early_stop"):
        here, there = getattr(ours, name), getattr(theirs, name)
        if here != there:
            raise ValueError(f"cannot merge chains with {name}={here} and with {name}={there}")
    if ours.n_chains and theirs.n_chains and ours.is_sparse != theirs.is_sparse:
        raise ValueError("cannot merge chains of sparse rows with chains of dense rows")
    if shared := ours.n_drawn.keys() & theirs.n_drawn.keys():
        raise ValueError(
            f"cannot merge: both sets hold chains of seed {min(shared)}, which share their "
            "random keys; give each set its own seed"
        )
    if theirs.n_chains == 0:
        return
    ours.require_kind(theirs.n_batches > 0)
    ours.add_batches(theirs.batches[:theirs.n_batches])
    cdef Py_ssize_t n = theirs.n_chains, n_cells = theirs.starts[n]
    cdef Py_ssize_t first = ours.n_chains, used = ours.starts[first]
    ours.make_room(n, n_cells, theirs.head_type)
    np.asarray(ours.head_bytes).view(ours.head_type)[used:used + n_cells] = theirs.head_cells()
    ours.head_counts[used:used + n_cells] = theirs.head_counts[:n_cells]
    ours.chain_lengths[first:first + n] = theirs.chain_lengths[:n]
    ours.capped[first:first + n] = theirs.capped[:n]
    ours.keys[first:first + n] = theirs.keys[:n]
    np.asarray(ours.starts)[first:first + n + 1] = np.add(theirs.starts[:n + 1], used)
    ours.n_chains, ours.is_sparse = first + n, theirs.is_sparse
    ours.n_drawn = ours.n_drawn | theirs.n_drawn
