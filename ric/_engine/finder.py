"""What a `ChangeFinder` holds: what its first batch settled, and the monitor of its log."""

import warnings
from collections.abc import Mapping
from dataclasses import dataclass, replace
from typing import Any, ClassVar, Self

import numpy as np
import pandas as pd

from ric._changes.detector import Options
from ric._changes.monitor import Monitor
from ric._changes.periods import Calendar, calendar_for, given_calendar
from ric._changes.record import Change, frame_of
from ric._changes.rows import Numbers
from ric._engine.parameters import checked_parameters, draw_seed, workers_for
from ric._evidence.weight_type import weight_type_of
from ric._lazy import lazy
from ric._reservoir.reservoir import Reservoir
from ric._table.batch import Batch
from ric._table.roles import check_range
from ric._table.scales import Scale, value_at
from ric._table.schema import Schema
from ric._table.times import Times
from ric._table.values import Values, object_array, sorting_order

NAME = "ChangeFinder"
# These say how to run, so they may change within a stream.
_RUNNING = ("n_jobs", "random_state", "verbose")
# A batch may span more periods than this only if they have a row for every other one.
_MOST_SPARSE_PERIODS = 10_000
_AMPLE_PERIODS = 50


@dataclass(frozen=True)
class Finder:
    settings: Mapping[str, Any]
    # It samples no row. It knows the schema, the roles, the classes and their totals.
    tally: Reservoir
    monitor: Monitor
    parameters: Mapping[str, Any]  # As they were given.

    PARAMETERS: ClassVar[set[str]] = {
        *Options._fields[:-1],
        *("categorical_features", "numeric_features", "target_type", "weight_type"),
        *_RUNNING,
    }

    @classmethod
    def start(cls, parameters: Mapping[str, Any], batch: Batch) -> Self:
        """One that has seen no rows, and will take batches like this one."""
        settings = settings_of(parameters)
        listed = settings["categorical_features"], settings["numeric_features"]
        # A frame of flags is read as it stands, so that a False is watched as a True is.
        schema = Schema.of(batch.table, *listed, has_labels=True)
        kind = "none" if batch.target is None else batch.target.kind(settings["target_type"])
        if "baselines" in batch.roles and kind == "none":
            raise ValueError("baseline needs y: it is what each row's target is expected to be")
        weight_type = weight_type_of(batch, settings["weight_type"], kind)
        tally = Reservoir.for_rows_like(batch, schema, kind, size=0, key=0, weight_type=weight_type)
        scale = None if batch.times is None else batch.times.scale
        state = parameters["random_state"]
        options = options_of(settings, 0 if state is None else draw_seed(state))
        given_calendar(options.period, scale)
        monitor = Monitor(options, schema, weight_type == "relative", scale)
        return cls(settings, tally, monitor, dict(parameters))

    @classmethod
    def before_rows(cls, parameters: Mapping[str, Any], batch: Batch) -> Self:
        """From a batch of no rows, whose times are of no kind yet. The next one starts anew."""
        blank = cls.start({**parameters, "period": "auto"}, batch)
        return replace(blank, settings=settings_of(parameters), parameters=dict(parameters))

    def add(self, parameters: Mapping[str, Any], batch: Batch) -> Self:
        """The batch's rows are taken in the order of their times."""
        for name, value in settings_of(parameters).items():
            if value != self.settings[name]:
                raise ValueError(f"{name} cannot change within a stream; call fit to start anew")
        self.tally.schema.check(batch.table, NAME)
        self.tally.check_arguments(batch)
        if not len(batch):
            return self
        tally, numbers = self.counted(batch)
        self.check_span(batch.times, len(batch))
        workers = workers_for(parameters["n_jobs"], parameters["verbose"])
        monitor = self.monitor.add(batch, numbers, tally.totals.labels, workers, sorts=True)
        finder = replace(self, tally=tally, monitor=monitor, parameters=dict(parameters))
        finder.check_span(batch.times, len(batch))  # The period may only just have been chosen.
        return finder

    def counted(self, batch: Batch) -> tuple[Reservoir, Numbers]:
        """The tally with a batch's rows, and each row's class or target."""
        self._check_target(batch)
        totals, classes, targets = self.tally.classify(batch)
        if "baselines" in batch.roles and targets is None:
            check_range(
                "baseline", batch.numbers("baselines"), 0, 1, "for classes it is a probability"
            )
            if len(totals.labels) > 2:
                raise ValueError(
                    f"baseline needs two classes or a continuous target, but y has "
                    f"{len(totals.labels)} classes"
                )
        tally = self.tally.tallied(batch, totals, classes, targets)
        return tally, target_numbers(tally, classes, targets)

    def _check_target(self, batch: Batch) -> None:
        """Labels of another type would pass for new classes."""
        if batch.target is None or self.tally.target_kind == "continuous":
            return
        earlier, given = self.tally.totals.labels, batch.target.column.values.objects()
        kinds = {isinstance(label, str) for label in earlier}
        strays = [label for label in given if isinstance(label, str) not in kinds]
        if earlier and not strays and False in kinds:
            are_whole = all(isinstance(label, int) for label in earlier)
            strays = [label for label in given if are_whole and isinstance(label, float)]
        if earlier and strays:
            raise ValueError(
                f"y holds {strays[0]!r}, but earlier batches had classes such as {earlier[0]!r}; "
                "give y the type that it had, or call fit to start anew"
            )

    def check_span(self, times: Times | None, n_rows: int) -> None:
        calendar = self.calendar
        if calendar is None or calendar.unit == "rows" or times is None:
            return
        earliest, latest = float(times.positions.min()), float(times.positions.max())
        n_periods = (latest - earliest) / calendar.duration
        if n_periods > max(_MOST_SPARSE_PERIODS, 2 * n_rows):
            raise ValueError(
                f"time runs from {value_at(earliest, times.scale)} to "
                f"{value_at(latest, times.scale)}, which is {n_periods:,.0f} periods for "
                f"{n_rows:,} rows: too many to judge. Choose a longer period, or mend any "
                "stray times"
            )

    def warn_if_short(self) -> None:
        """For a log that is whole."""
        if self.monitor.n_judged:
            return
        n_rows, timeline, calendar = self.tally.n_rows_seen, self.tally.timeline, self.calendar
        better: Any = max(n_rows // _AMPLE_PERIODS, 1)
        if timeline is not None and timeline.scale is not None:
            span = np.linspace(timeline.earliest, timeline.latest, 100 * _AMPLE_PERIODS)
            better = calendar_for(span, timeline.scale, min(4 * _AMPLE_PERIODS, n_rows / 10)).text
        cure = "Give it more rows with partial_fit"
        if timeline is None or timeline.earliest < timeline.latest:
            cure += f", or set a period such as {better!r}"
        fault = "do not show what period suits them"
        if calendar is not None:
            unit = " rows" * (calendar.unit == "rows")
            needed = calendar.warm_up + 2
            fault = f"span too few periods of {calendar.text}{unit}, of which it takes {needed}"
        warnings.warn(f"no period has been judged: the rows {fault}. {cure}.", stacklevel=3)

    @property
    def calendar(self) -> Calendar | None:
        return self.monitor.calendar

    @property
    def scale(self) -> Scale | None:
        return self.monitor.scale

    @property
    def classes(self) -> list[Any] | None:
        """Sorted, if the target has any."""
        if self.tally.target_kind in ("none", "continuous"):
            return None
        labels = object_array(self.tally.totals.labels)
        return labels[sorting_order(Values(labels))].tolist()

    @lazy
    def changes(self) -> list[Change]:
        return self.monitor.changes

    def changes_frame(self) -> pd.DataFrame:
        return frame_of(self.changes, self.scale)


def target_numbers(tally: Reservoir, classes: np.ndarray, targets: np.ndarray | None) -> Numbers:
    if tally.target_kind == "none":
        return {}
    return {"classes": classes} if targets is None else {"targets": targets}


def settings_of(parameters: Mapping[str, Any]) -> dict[str, Any]:
    checked = checked_parameters(parameters)
    return {name: value for name, value in checked.items() if name not in _RUNNING}


def options_of(settings: Mapping[str, Any], seed: int) -> Options:
    return Options._make([*(settings[name] for name in Options._fields[:-1]), seed])
