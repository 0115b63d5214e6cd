"""Fitting a `ChangeFinder` to a partitioned log: the workers count, and the driver judges."""

import warnings
from collections.abc import Callable, Hashable, Mapping
from dataclasses import replace
from typing import Any

import numpy as np
from sklearn.base import clone

from ric._adapters.arguments import Part, check_arguments
from ric._adapters.log_passes import (
    CensusPass,
    LogReader,
    OpeningPass,
    Survey,
    SurveyPass,
    TallyPass,
)
from ric._adapters.partitions import Job, settle_types
from ric._adapters.weights import WeightSurvey
from ric._changes.detector import Detector
from ric._changes.opening import Opening
from ric._changes.plan import Plan
from ric._changes.replay import replayed
from ric._changes.rows import ReadRows
from ric._engine.finder import Finder
from ric._estimators.changes import ChangeFinder
from ric._table.batch import Batch, read_batch
from ric._table.times import Times
from ric._threads import ONE_THREAD

# Runs a job over all partitions. The flag says whether the job reads the features.
Run = Callable[[Job, bool], Any]


def fit_log(
    estimator: ChangeFinder,
    no_rows: Part,
    find_labels: Callable[[], set[Any]] | None,
    survey_weights: Callable[[WeightSurvey], str] | None,
    run: Run,
) -> ChangeFinder:
    """The arguments before `run` are those of a `PartitionedFit`."""
    check_arguments(estimator, no_rows.more)
    model, template = clone(estimator), clone(estimator)
    empty = read_batch(no_rows.X, no_rows.y, **no_rows.more)
    # Bad parameters are refused before any task starts. Only rows show what `time` holds.
    Finder.start(template.get_params() | ({"period": "auto"} if empty.times else {}), empty)
    settle_types(template, no_rows, find_labels, survey_weights)
    template.set_params(period="auto", categorical_features="auto", numeric_features=None)
    survey = run(SurveyPass(template.set_params(random_state=None).get_params()), False)

    finder = _surveyed(model.get_params(), empty, survey)
    monitor, labels = finder.monitor, finder.tally.totals.labels
    reader = LogReader(finder, survey.lengths)
    opening = Opening.of(monitor, survey.early, finder.tally.n_rows_seen)
    first = run(OpeningPass(reader, opening), True)
    if (detector := opening.detector(monitor, *first)) is None:
        monitor = monitor.with_rows(first.rows, labels, ONE_THREAD)
    else:
        detector = _judged(replace(detector, labels=labels), reader, run)
        timeline = finder.tally.timeline
        latest = monitor.latest if timeline is None else timeline.latest
        monitor = replace(monitor, detector=detector, latest=latest)
    model._finder = finder = replace(finder, monitor=monitor)
    finder.warn_if_short()
    return model


def _surveyed(parameters: Mapping[str, Any], empty: Batch, survey: Survey) -> Finder:
    """One with the user's parameters and the totals of all rows, which has judged none."""
    tally, times = survey.tally, None
    if "exposures" in tally.roles and not tally.total_size:
        raise ValueError("exposure is zero in every row, so there is no rate to find")
    if (timeline := tally.timeline) is not None and timeline.scale is not None:
        times = Times(timeline.scale, np.array([timeline.earliest, timeline.latest]))
        empty = replace(empty, roles={**empty.roles, "times": times})
    finder = Finder.start(parameters, empty)
    finder.check_span(times, tally.n_rows_seen)
    tally = replace(tally, schema=finder.tally.schema, clock=tally.n_rows_seen)
    monitor = replace(finder.monitor, is_relative=tally.weight_type == "relative")
    return replace(finder, tally=tally, monitor=monitor)


def _judged(detector: Detector, reader: LogReader, run: Run) -> Detector:
    census = run(CensusPass(reader, detector.calendar, detector.tallier.segments), True)
    if census.splits_groups:
        warnings.warn(
            "groups have rows of one period in several partitions, and count once in each, so one "
            "group may raise an alarm alone. Partition the frame by its groups first, with "
            "shuffle on Dask or repartition on Spark.",
            stacklevel=2,
        )
    plan = Plan.of(detector, census, max(reader.lengths.values()))
    return replayed(detector, census, plan, run(TallyPass(reader, detector.calendar, plan), True))


def listed_values(model: ChangeFinder) -> dict[Hashable, Any]:
    """By column. Until the columns are settled, they are those of the waiting rows."""
    monitor = model.__ric_engine__().monitor
    names = monitor.schema.names
    if monitor.detector is not None:
        return {names[x.position]: x.values for x in monitor.detector.tallier.segments.columns}
    cells = ReadRows.joined(monitor.waiting).cells
    return {names[at]: column.values.objects() for at, column in enumerate(cells)}
