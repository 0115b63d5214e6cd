# A set of chains as plain arrays and numbers, and back. What comes back is not trusted.

cdef dict pickled_chains(ChainSet chains):
    cdef Py_ssize_t n = chains.n_chains
    return {
        "settings": (chains.n_features, chains.max_length, chains.max_order, chains.early_stop),
        "seed": chains.seed,
        "n_drawn": dict(chains.n_drawn),
        "is_sparse": chains.is_sparse,
        "starts": read_only(chains.starts[:n + 1], np.int64),
        "heads": chains.head_cells(),
        "counts": read_only(chains.head_counts[:chains.starts[n]], np.int32),
        "lengths": chains.lengths,
        "capped": read_only(chains.capped[:n], np.uint8),
        "keys": read_only(chains.keys[:n], np.uint64),
        "batches": np.ravel(chains.batches[:chains.n_batches]),
    }


cdef checked_copy(array, dtype, Py_ssize_t size):
    is_like = isinstance(array, np.ndarray) and array.dtype == dtype and array.shape == (size,)
    require(is_like, f"an array of {size} {np.dtype(dtype)}")
    return array.copy()


def unpickle_chains(ChainSet chains not None, state):
    try:
        chains.assume(ChainSet(*state["settings"], seed=state["seed"]))
        chains.is_sparse = check_flag("is_sparse", state["is_sparse"])
        chains.n_chains = n = len(state["lengths"])
        chains.chain_lengths = lengths = checked_copy(state["lengths"], np.int32, n)
        chains.starts = starts = checked_copy(state["starts"], np.int64, n + 1)
        chains.capped = checked_copy(state["capped"], np.uint8, n)
        chains.keys = checked_copy(state["keys"], np.uint64, n)
        chains.head_type = np.dtype(f"u{4 if chains.is_sparse else state['heads'].itemsize}")
        heads = checked_copy(state["heads"], chains.head_type, starts[n])
        chains.head_bytes = heads.view(np.uint8)
        chains.head_counts = counts = checked_copy(state["counts"], np.int32, starts[n])
        require_offsets(starts, len(heads))
        require_indices(lengths, 1, chains.max_length + 1)
        sizes = np.diff(starts)
        require(((counts >= 1) & (counts <= lengths.repeat(sizes))).all(), "counts within lengths")
        if chains.is_sparse:
            require(checked_csr(chains.heads).has_canonical_format, "sorted columns")
        else:
            require((sizes == chains.n_features).all(), "a cell for each column")
        batches = checked_copy(state["batches"], np.int64, len(state["batches"])).reshape(-1, 2)
        require_indices(batches, 1, 2**40)
        require(len(batches) == 0 or batches[:, 0].sum() == n, "a batch for each chain")
        chains.add_batches(batches)
        chains.n_drawn = {
            check_seed(seed): check_integer("n_drawn", count, 1)
            for seed, count in state["n_drawn"].items()
        }
        require(starts[0] == 0 and sum(chains.n_drawn.values()) == n, "a seed for each chain")
    except (AttributeError, IndexError, KeyError, OverflowError, TypeError, ValueError) as error:
        raise ValueError(f"the pickled ChainSet is damaged: {error}") from None
