"""A model at one point of its stream."""

from dataclasses import dataclass, field, replace
from typing import Any

from ric._core import ChainSet
from ric._encoding.sample import EncodedSample
from ric._engine.method import Method
from ric._lazy import changed
from ric._miners.task import Settings, Task
from ric._patterns.output import Output
from ric._patterns.slots import Slots
from ric._reservoir.reservoir import Reservoir
from ric._sklearn import not_fitted_error
from ric._table.tables import Table, open_table
from ric._threads import Workers


@dataclass
class Result:
    """What follows from a state, as far as it has been needed. Only `update.py` fills it in."""

    sample: EncodedSample | None = None
    chains: list[ChainSet] | None = None
    output: Output | None = None
    is_handed_out: bool = False  # Whether anything may have come to rely on the output's columns.


@dataclass(eq=False)
class State:
    """An estimator swaps one state for the next in a single step, so a failure loses nothing."""

    method: Method
    settings: Settings
    seed: int
    reservoir: Reservoir
    earlier_slots: Slots = ()  # The output columns when they were last handed out.
    has_rows: bool = True  # False in a model that was saved without its sample.
    grown_chains: int = 0
    grown_length: int = 0
    result: Result = field(default_factory=Result)

    def following(self, **changes: Any) -> "State":
        """The next state, which remembers where the patterns were in the output."""
        self.require_rows()
        output, slots = self.result.output, self.earlier_slots
        if output and self.result.is_handed_out and self.settings.get("n_columns"):
            slots = output.slots
        state = changed(self, **{"earlier_slots": slots, "result": Result(), **changes})
        state.method.check(state.reservoir, state.grown_settings)
        return state

    @property
    def grown_settings(self) -> Settings:
        settings = self.settings.copy()
        if self.grown_chains:
            settings["n_chains"] = max(settings["n_chains"], self.grown_chains)
            settings["max_length"] = max(settings["max_length"], self.grown_length)
        return settings

    def task(self, workers: Workers) -> Task:
        return Task(self.grown_settings, self.seed, workers, self.result.chains or ())

    def compacted(self, workers: Workers) -> Reservoir:
        self.require_rows()
        # The same sample in a tidier form, which the next batch may as well start from.
        self.reservoir = self.reservoir.compacted(workers)
        return self.reservoir

    def open(self, X: Any, owner: str) -> Table:
        table, schema = open_table(X), self.reservoir.schema
        schema.check(table, owner)
        return schema.view(table)

    def require_rows(self) -> None:
        if not self.has_rows:
            raise not_fitted_error(
                "this model was saved with sample=False, so it can only apply its patterns"
            )

    def without_rows(self, output: Output) -> "State":
        """Without the sample, or the values that no output column needs, such as identifiers."""
        if not output.main_effects and output.found.model is None:
            output = replace(
                output, found=replace(output.found, codings=output.found.least_codings())
            )
        reservoir = replace(self.reservoir, chunks=())
        return replace(
            self,
            reservoir=reservoir,
            has_rows=False,
            result=Result(output=output, is_handed_out=self.result.is_handed_out),
        )
