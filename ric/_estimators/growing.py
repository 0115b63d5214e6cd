"""The chains of the estimators that follow the paper, and growing them."""

from typing import Any, Self

from ric._core import ChainSet
from ric._estimators.base import PatternEstimator
from ric._limits import check_integer, check_number


class ChainEstimator(PatternEstimator):
    def grow(
        self,
        *,
        n_chains: int | None = None,
        max_length: int | None = None,
        tol: float | None = None,
    ) -> Self:
        """Draw more or longer chains, reusing those already drawn.

        The result equals a fresh fit with the new totals. They are kept in `n_chains_` and
        `max_length_`, and last through `partial_fit`.

        Parameters
        ----------
        n_chains, max_length : int, optional
            The new totals, which cannot be lower than the old.
        tol : float, optional
            Then add chains until every frequent pattern's chain standard error is below this.
        """
        state = self._fitted
        if n_chains is None:
            n_chains = state.n_chains
        if max_length is None:
            max_length = state.max_length
        n_chains = check_integer("n_chains", n_chains, state.n_chains)
        max_length = check_integer("max_length", max_length, state.max_length)
        if tol is not None:
            tol = check_number("tol", tol, 0, strict=True)
        state = state.grown(n_chains, max_length, self._workers())
        self._state = state if tol is None else state.grown_to(tol)
        return self

    @property
    def chains_(self) -> dict[Any, ChainSet]:
        """Each class's chains, in the codes of `columns_`. Changing them leaves the model alone."""
        state = self._fitted
        return dict(zip(state.classes.labels, map(ChainSet._of, state.chains), strict=True))

    @property
    def n_chains_(self) -> int:
        return int(self._fitted.n_chains)

    @property
    def max_length_(self) -> int:
        return int(self._fitted.max_length)
