"""A method, its parameters and what it has learned."""

from collections.abc import Iterable, Mapping
from dataclasses import dataclass, replace
from typing import Any, Self

import numpy as np
import pandas as pd

from ric import _core
from ric._encoding.classes import Classes
from ric._encoding.sample import EncodedSample
from ric._engine.method import Method
from ric._engine.methods import method_named
from ric._engine.parameters import SAMPLING, checked_settings, draw_seed, workers_for
from ric._engine.state import State
from ric._engine.update import encoded, update, with_chains
from ric._evidence.weight_type import weight_type_of
from ric._lazy import lazy
from ric._miners.frequent.miner import estimate_patterns
from ric._miners.task import Settings
from ric._patterns.output import Output
from ric._patterns.pattern_set import PatternSet, columns_frame
from ric._patterns.queries import read_patterns
from ric._reservoir.merging import merge_reservoirs
from ric._reservoir.reservoir import Reservoir
from ric._sklearn import unfitted_error
from ric._table.batch import Batch
from ric._table.roles import check_taken
from ric._table.schema import Schema
from ric._table.tables import Table
from ric._threads import Workers

# Tells the sample's random key apart from those of the classes' chains.
_SAMPLE_KEY = 2**63


@dataclass(frozen=True, eq=False)
class Model:
    """An estimator without scikit-learn. Each step returns a new one, so a failure loses nothing.

    >>> import ric
    >>> from ric._table.batch import read_batch
    >>> model = Model.named("SubgroupFinder", random_state=0)
    >>> model.add(read_batch(*ric.datasets.clicks(50_000))).found.texts[0]
    'app=games & banner=1'
    """

    method: Method
    parameters: Mapping[str, Any]  # As they were given. They are checked when they are used.
    name: str  # For messages: that of the method, or of a user's subclass.
    learned: State | None = None
    output_container: str | None = None  # scikit-learn's `set_output`, which a file keeps.

    @classmethod
    def named(cls, name: str, **parameters: Any) -> Self:
        method = method_named(name)
        return cls(method, method.defaults, name).with_parameters(**parameters)

    def with_parameters(self, **parameters: Any) -> Self:
        if unknown := parameters.keys() - self.method.defaults.keys():
            raise TypeError(f"a {self.name} has no parameter {min(unknown)!r}")
        return replace(self, parameters={**self.parameters, **parameters})

    def with_state(self, state: State | None) -> Self:
        return type(self)(self.method, self.parameters, self.name, state, self.output_container)

    def fit(self, batch: Batch) -> Self:
        """Forget any earlier rows, and find the patterns of these."""
        self.method.check_table(batch)
        batch.require_rows()
        fitted = self.with_state(None).add(batch)
        fitted.hand_out()
        return fitted

    def add(self, batch: Batch) -> Self:
        """The patterns are brought up to date when they are next read."""
        state, settings = self.learned, checked_settings(self.parameters)
        check_taken(self.name, batch.roles, self.method.roles)
        batch = self.method.prepare(batch, settings)
        if state is not None:
            state.reservoir.schema.check(batch.table, self.name)
            _check_same(
                state.settings, settings, SAMPLING, "within a stream; call fit to start anew"
            )
        if state is None or state.reservoir.n_rows_seen == 0:
            state = self._start(settings, batch)
        state.require_rows()
        if (table := state.reservoir.schema.view(batch.table)) is not batch.table:
            batch = replace(batch, table=table)
        reservoir = state.reservoir.add(batch, self.workers)
        return self.with_state(state.following(settings=settings, reservoir=reservoir))

    def settled(self, batch: Batch) -> Batch:
        """A first batch, any part of which is read as the whole would be."""
        settings = checked_settings(self.parameters)
        if not len(batch):
            return batch
        batch = self.method.prepare(batch, settings)
        kind = "none" if batch.target is None else batch.target.kind(settings["target_type"])
        return replace(
            batch,
            target=batch.target and replace(batch.target, settled_kind=kind),
            settled_weight_type=weight_type_of(batch, settings["weight_type"], kind),
        )

    def _start(self, settings: Settings, batch: Batch) -> State:
        """The state before any row. Only a batch with rows settles how data is read."""
        unfed = self.learned
        seed = draw_seed(self.parameters["random_state"]) if unfed is None else unfed.seed
        listed = settings["categorical_features"], settings["numeric_features"]
        kind = "none" if batch.target is None else batch.target.kind(settings["target_type"])
        schema = Schema.of(batch.table, *listed, has_labels=batch.target is not None)
        reservoir = Reservoir.for_rows_like(
            batch,
            self.method.settle(schema, batch, settings),
            kind,
            size=settings["sample_size"],
            key=_core.derive_key(seed, _SAMPLE_KEY, settings["stream_id"]),
            weight_type=weight_type_of(batch, settings["weight_type"], kind),
        ).with_half_life(settings["half_life"])
        if unfed is not None and batch.target is not None:
            reservoir = replace(reservoir, totals=unfed.reservoir.totals)
        return State(self.method, settings, seed, reservoir)

    def merge(self, other: "Model") -> Self:
        if other.method is not self.method:
            raise ValueError(f"cannot merge a {self.name} with a {other.name}")
        ours, theirs = self.state, other.state
        ours.require_rows()
        theirs.require_rows()
        # What the targets and weights turned out to be is compared with the samples.
        free = ("stream_id", "target_type", "weight_type")
        shared = [name for name in ours.settings if name not in free]
        _check_same(ours.settings, theirs.settings, shared, "between models that are merged")
        reservoir = merge_reservoirs(ours.reservoir, theirs.reservoir, self.workers)
        return self.with_state(ours.following(reservoir=reservoir))

    def without_rows(self) -> Self:
        """One that can only apply its patterns."""
        return self.with_state(self.state.without_rows(self.output))

    @property
    def state(self) -> State:
        if self.learned is None:
            raise unfitted_error(self.name)
        return self.learned

    @lazy
    def workers(self) -> Workers:
        return workers_for(self.parameters["n_jobs"], self.parameters["verbose"])

    @property
    def reservoir(self) -> Reservoir:
        return self.state.reservoir

    @property
    def n_rows_seen(self) -> int:
        return 0 if self.learned is None else self.reservoir.n_rows_seen

    @property
    def n_rows_kept(self) -> int:
        return sum(map(len, self.state.compacted(self.workers).chunks))

    @property
    def sample(self) -> EncodedSample:
        return encoded(self.state, self.workers)

    @property
    def output(self) -> Output:
        """Mined now, if it has not been."""
        return self.state.result.output or update(self.state, self.workers)

    @property
    def found(self) -> PatternSet:
        return self.output.found

    def hand_out(self) -> Output:
        """The output, to a caller who may come to rely on its columns."""
        output = self.output
        self.state.result.is_handed_out = True
        return output

    @property
    def classes(self) -> PatternSet | Classes:
        """Something with the `labels` and their `priors`, for which nothing is mined."""
        if output := self.state.result.output:
            return output.found
        return self.method.encoding.classes_of(self.state.compacted(self.workers))

    def columns(self) -> pd.DataFrame:
        output = self.state.result.output
        source = output.found if output else self.sample
        return columns_frame(self.reservoir.schema.names, source.codings)

    def open(self, X: Any) -> Table:
        """A table to apply the patterns to."""
        return self.state.open(X, self.name)

    def estimate(self, patterns: Any) -> PatternSet:
        state, workers = self.state, self.workers
        asked, sample = read_patterns(patterns, state.reservoir.schema), self.sample
        is_exact = state.settings.get("recount", True)
        task = state.task(workers) if is_exact else with_chains(state, workers)
        rows = [pattern for pattern in asked for _ in range(sample.n_classes)]
        labels = np.tile(np.arange(sample.n_classes), len(asked))
        found = PatternSet.of(sample, rows, labels, estimate_patterns(sample, task, asked))
        return self.method.describe(sample, found)


def _check_same(
    ours: Mapping[str, object], theirs: Mapping[str, object], names: Iterable[str], where: str
) -> None:
    for name in names:
        if ours.get(name) != theirs.get(name):
            raise ValueError(
                f"{name} is {ours[name]!r} and {theirs[name]!r}, but cannot differ {where}"
            )
