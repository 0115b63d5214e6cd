"""The chains of the estimators that follow the paper, and growing them."""

import copy
from dataclasses import replace
from typing import Any, Self

from ric._core import ChainSet
from ric._engine.parameters import checked_settings
from ric._engine.state import Result, State
from ric._engine.update import encoded, update, with_chains
from ric._estimators.base import PatternEstimator
from ric._limits import check_integer, check_number
from ric._miners.frequent.chains import draw_by_class, needs_chains
from ric._miners.frequent.tolerance import chains_wanted
from ric._miners.task import Settings
from ric._threads import Workers


class ChainEstimator(PatternEstimator):
    candidates: str

    def grow(
        self,
        *,
        n_chains: int | None = None,
        max_length: int | None = None,
        tol: float | None = None,
        candidates: str | None = None,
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
        candidates : "tails" or "all", optional
            Set the parameter of that name, and choose the pool anew from the same chains.

        Returns
        -------
        self
        """
        least = self.n_chains_, self.max_length_
        n_chains = check_integer("n_chains", least[0] if n_chains is None else n_chains, least[0])
        length = check_integer(
            "max_length", least[1] if max_length is None else max_length, least[1]
        )
        if tol is not None:
            tol = check_number("tol", tol, 0, strict=True)
        model = self._engine
        workers, settings = model.workers, model.state.settings.copy()
        if candidates is not None:
            settings["candidates"] = candidates
            checked_settings({**model.parameters, **settings})
        state = _grown(model.state, settings, n_chains, length, workers)
        while tol is not None:
            try:
                wanted = chains_wanted(encoded(state, workers), with_chains(state, workers), tol)
                if wanted == state.grown_chains:
                    break
                state = _grown(state, settings, wanted, length, workers)
            except ValueError as refusal:
                raise ValueError(f"tol={tol:g} is out of reach: {refusal}") from None
        self._state, self.candidates = state, candidates or self.candidates
        return self

    @property
    def chains_(self) -> dict[Any, ChainSet]:
        """Each class's chains, in the codes of `columns_`. Changing them leaves the model alone."""
        model = self._engine
        chains = map(copy.copy, with_chains(model.state, model.workers).chains)
        return dict(zip(model.sample.classes.labels, chains, strict=True))

    @property
    def n_chains_(self) -> int:
        return self._engine.state.grown_settings["n_chains"]

    @property
    def max_length_(self) -> int:
        return self._engine.state.grown_settings["max_length"]


def _grown(
    state: State, settings: Settings, n_chains: int, max_length: int, workers: Workers
) -> State:
    """The same sample with more or longer chains, of which only the new part is drawn."""
    grown = state.following(settings=settings, grown_chains=n_chains, grown_length=max_length)
    result = Result(encoded(state, workers))
    if state.result.chains or needs_chains(state.settings):
        task = grown.task(workers)._replace(chains=state.result.chains or ())
        result.chains = draw_by_class(encoded(state, workers), task)
    if not needs_chains(state.settings):  # No chain changes the patterns.
        found = update(state, workers).found
        result.output = state.method.lay_out(found, state.settings, grown.earlier_slots)
        result.is_handed_out = state.result.is_handed_out
    return replace(grown, reservoir=state.reservoir, result=result)
