# The public face of the chains. The steps are in ric/_chains, imported on first use because
# they call the kernels above.


@cython.final
cdef class ChainSet:
    """Random intersection chains over rows of integer codes (Algorithms 1, 2 and 5).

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

    Examples
    --------
    >>> chains = ChainSet(3, max_order=2, seed=0)
    >>> chains.add_chains([[0, 1, 2], [0, 1, 3], [0, 1, 4], [5, 6, 7]], 10_000)
    >>> round(chains.frequency({0: 0, 1: 1}), 1) in (0.7, 0.8)
    True
    """

    # An immutable record, replaced whole: readers need no lock, and a failure loses nothing.
    cdef readonly object _chains
    cdef bint changing

    def __init__(self, n_features, max_length=100_000, max_order=4, early_stop=True, seed=None):
        from ric._chains.arguments import no_chains

        self._chains = no_chains(n_features, max_length, max_order, early_stop, seed)

    @staticmethod
    def _of(chains):
        cdef ChainSet wrapped = ChainSet.__new__(ChainSet)
        wrapped._chains = chains
        return wrapped

    cdef change(self, step, tuple arguments):
        if self.changing:
            raise RuntimeError("another thread is changing this ChainSet")
        self.changing = True
        try:
            self._chains = step(self._chains, *arguments)
        finally:
            self.changing = False

    def add_chains(self, X, n):
        """Draw `n` more chains from `X`: non-negative integer codes, or a sparse matrix."""
        from ric._chains.drawing import add_chains

        self.change(add_chains, (X, n))

    def extend(self, X, max_length):
        """Raise the cap, and lengthen from `X` the chains that the old one had stopped."""
        from ric._chains.drawing import extend_chains

        self.change(extend_chains, (X, max_length))

    def merge(self, other):
        """Copy in the chains of a set with the same settings and another seed."""
        from ric._chains.record import merge_chains

        if not isinstance(other, ChainSet):
            raise TypeError(f"other must be a ChainSet, not {type(other).__name__}")
        self.change(merge_chains, (other._chains,))

    def tails(self):
        """Each chain's last node, as `{column: code}`."""
        return self._chains.tails()

    def frequency(self, pattern):
        """Estimate the share of rows that hold `{column: code}` (Algorithm 2)."""
        from ric._chains.estimates import tally_pattern

        hits, trials = tally_pattern(self._chains, pattern)
        return hits / trials

    def standard_error(self, pattern):
        """The standard error of `frequency`, as an estimate for the rows drawn from."""
        from ric._chains.estimates import standard_error, tally_pattern

        return float(standard_error(*tally_pattern(self._chains, pattern)))

    def frequent(self, k):
        """The `k` most frequent subsets of tails as `(pattern, estimate)`, best first."""
        from ric._chains.estimates import frequent_patterns

        return frequent_patterns(self._chains, k)

    @property
    def heads(self):
        """Each chain's first row; read-only, of shape (chains, n_features)."""
        return self._chains.shown(self._chains.heads)

    @property
    def counts(self):
        """How many nodes each item of each head lasted; read-only, shaped like `heads`."""
        return self._chains.shown(self._chains.counts)

    @property
    def lengths(self):
        """The number of nodes in each chain; read-only."""
        return self._chains.shown(self._chains.lengths)

    @property
    def n_features(self):
        return self._chains.settings.n_features

    @property
    def max_length(self):
        return self._chains.settings.max_length

    @property
    def max_order(self):
        return self._chains.settings.max_order

    @property
    def early_stop(self):
        return self._chains.settings.early_stop

    def __len__(self):
        return len(self._chains)

    def __repr__(self):
        return f"<ChainSet: {len(self)} chains over {self.n_features} columns>"

    def __reduce__(self):
        return ChainSet, (1,), self._chains.to_state()

    def __setstate__(self, state):
        from ric._chains.arguments import chains_from_state

        self.change(lambda _: chains_from_state(state), ())
