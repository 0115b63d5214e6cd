"""Fit and transform Spark data frames, classic or on Spark Connect. Needs the `spark` extra."""

import pickle as _pickle
import re as _re
from collections.abc import Iterable as _Iterable
from collections.abc import Iterator as _Iterator
from functools import partial as _partial
from itertools import groupby as _groupby
from typing import Any as _Any

import numpy as _np
import pyarrow as _pa

from ric._adapters import logs as _logs
from ric._adapters import partitions as _partitions
from ric._adapters.applying import Applier as _Applier
from ric._adapters.arguments import FrameColumns as _FrameColumns
from ric._adapters.arguments import Part as _Part
from ric._estimators.changes import ChangeFinder as _ChangeFinder
from ric._limits import missing_extra as _missing_extra
from ric._patterns.text import unique_names as _unique_names
from ric._table import target as _target

try:
    import pyspark as _pyspark
    from pyspark import cloudpickle as _cloudpickle
    from pyspark.sql import types as _types
    from pyspark.sql.pandas.types import from_arrow_type as _from_arrow_type
except ImportError as _error:
    raise _missing_extra("ric.spark", "PySpark", "spark") from _error

__all__ = ["fit", "transform"]

_FIRST_ROWS = 10_000
_MODELS = "number long, model binary"

# A refusal by `PartitionedFit`, in the text of the traceback that Spark hands back.
_REFUSAL = _re.compile(r"^\s*(TypeError|ValueError): (in partition.*)$", _re.MULTILINE)

# Spark reads a dot as a step into a struct, and a backtick as a quote.
_PLAIN_NAME = str.maketrans({".": "_", "`": "'"})


def fit(
    estimator: _Any,
    frame: _Any,
    target: str | None = None,
    weight: str | None = None,
    baseline: str | None = None,
    groups: str | None = None,
    time: str | None = None,
    cohort: str | None = None,
    *,
    exposure: str | None = None,
) -> _Any:
    """Sample each partition where it lives, merge the samples as a tree, and mine the result.

    For a `ChangeFinder`, the workers tally each period and the driver judges the tallies.

    Parameters
    ----------
    estimator : one of ric's estimators, or a PatternCounter
        Only its parameters are read; it is left as it was.
    frame : pyspark.sql.DataFrame
    target : the name of a column, optional
        Without it all rows form one class. A column that no argument names is a feature.
    weight : the name of a column, optional
        Each row's weight, which the estimator's `weight_type` says how to read.
    baseline : the name of a column, optional
        For a `SubgroupFinder`, each row's expected target.
    groups : the name of a column, optional
        Each row's user, visit or other group. A group may span partitions, though a
        `ChangeFinder` then counts it once in each.
    time : the name of a column, optional
        Each row's time, by which it fades if `half_life` is a duration. A `ChangeFinder`
        needs it, since a Spark frame has no order.
    cohort : the name of a column, optional
        For a `DifferenceFinder`, which of two cohorts each row is in.
    exposure : the name of a column, optional
        For a finder, a counter or a Poisson regressor, what the target's sum is divided by.

    Returns
    -------
    estimator
        A new, fitted one, which can go on with `partial_fit`, and with `merge` if it has one.
    """
    _check_frame(frame)
    if frame.isStreaming:
        raise ValueError("frame is a stream; fit its batches with writeStream.foreachBatch")
    names = frame.columns
    roles = _FrameColumns(
        names,
        target,
        weight=weight,
        baseline=baseline,
        groups=groups,
        time=time,
        cohort=cohort,
        exposure=exposure,
    )
    no_rows = _pa.table(dict.fromkeys(names, _pa.nulls(0)))
    scan = target is not None and isinstance(frame.schema[target].dataType, _types.NumericType)
    surveys = (
        _split(no_rows, roles),
        (lambda: _find_labels(frame, names.index(target))) if scan else None,
        None if weight is None else _partial(_survey_weights, frame, target, weight),
    )
    if not isinstance(estimator, _ChangeFinder):
        return _run(_partitions.PartitionedFit(estimator, *surveys), frame, roles)
    if time is None:
        raise ValueError(
            "a ChangeFinder needs time on Spark, where a frame's rows have no order; pass the name "
            "of a column of dates, or of numbers that rise with time, as time"
        )
    return _logs.fit_log(estimator, *surveys, _partial(_run_on_columns, frame, roles))


def transform(model: _Any, frame: _Any) -> _Any:
    """A lazy frame: the columns of `frame`, and then the model's output columns.

    Their names are those of `get_feature_names_out`, with `_` for a dot, `'` for a backtick, and
    a number after any that Spark would confuse with another. A predictor gives `prediction` and
    any probabilities, and a `RuleClassifier` the columns of its `explain`.
    """
    _check_frame(frame)
    applier = _Applier(model, frame.columns)
    if hasattr(model, "predict_proba"):
        try:
            labels = _pa.array(model.classes_.tolist()).type
        except _pa.ArrowException as error:
            raise TypeError(
                f"no Spark type holds the model's classes, {model.classes_.tolist()[:3]}; fit it "
                "with text or numbers for labels"
            ) from error
        special = {"rule": _pa.int64(), "pattern": _pa.string(), "prediction": labels}
        kinds = [special.get(name, _pa.float64()) for name in applier.no_rows]
    else:
        kinds = [_signed(dtype) for dtype in applier.no_rows.dtypes]
    wanted = (name.translate(_PLAIN_NAME) for name in applier.no_rows.columns)
    names = _unique_names(wanted, str.casefold, frame.columns)  # Spark ignores letter case.
    added = map(_types.StructField, names, map(_from_arrow_type, kinds))
    schema = _types.StructType([*frame.schema.fields, *added])
    return _numbered(frame).mapInArrow(_partial(_apply, applier, schema.names, kinds), schema)


def _check_frame(frame: _Any) -> None:
    if not isinstance(frame, _pyspark.sql.DataFrame):
        kind = type(frame)
        raise TypeError(f"frame must be a Spark DataFrame, not {kind.__module__}.{kind.__name__}")


def _numbered(frame: _Any) -> _Any:
    """mapInArrow looks each column up by name, which fails on dots and on twins in another case."""
    return frame.toDF(*(f"c{position}" for position in range(len(frame.columns))))


def _split(table: _Any, roles: _FrameColumns) -> _Part:
    return roles.split(table.select(roles.features), table.column)


def _survey_weights(frame: _Any, target: str | None, weight: str, survey: _partitions.Job) -> _Any:
    names = [name for name in frame.columns if name in (target, weight)]
    return _run(survey, _selected(frame, names), _FrameColumns(names, target, weight=weight))


def _selected(frame: _Any, names: list[_Any]) -> _Any:
    columns = _numbered(frame).select(*(f"c{frame.columns.index(name)}" for name in names))
    return columns.toDF(*names)


def _run_on_columns(
    frame: _Any, roles: _FrameColumns, job: _partitions.Job, with_features: bool
) -> _Any:
    roles = roles if with_features else roles.without_features()
    return _run(job, _selected(frame, roles.names), roles)


def _run(job: _partitions.Job, frame: _Any, roles: _FrameColumns) -> _Any:
    task = _partial(_fit_partition, job, frame.columns, roles)
    # Kept, so that the rows are read once: Spark Connect tells how many partitions there are only
    # by running them.
    models = _numbered(frame).mapInArrow(task, _MODELS).persist()
    try:
        merged = _collect(_merged(job, models))
    finally:
        models.unpersist()
    return job.finish(job.merge(_pickle.loads(model) for _, model in merged))


def _merged(job: _partitions.Job, models: _Any) -> _Any:
    """A tree of merges, each in a fixed order, so that every run gives the same result."""
    [(last,)] = _collect(models.selectExpr("max(number)"))
    while last:
        last //= _partitions.FAN_IN
        groups = models.selectExpr(f"number div {_partitions.FAN_IN} AS parent", "*")
        # Groups are placed by hash. With tasks to spare, few must wait for another group.
        groups = groups.repartition(4 * last + 1, "parent").sortWithinPartitions("number")
        models = groups.mapInArrow(_partial(_merge_groups, job), _MODELS)
    return models


def _collect(rows: _Any) -> list[_Any]:
    """Bad input raises what it would on one machine, with Spark's own error as the cause."""
    try:
        return rows.collect()
    except Exception as error:  # Its type depends on the session, and on the stage that failed.
        refusal = _REFUSAL.search(str(error))
        if refusal is None:
            raise
        raise (TypeError if refusal[1] == "TypeError" else ValueError)(refusal[2]) from error


def _find_labels(frame: _Any, position: int) -> set[_Any]:
    column = _numbered(frame).select(f"c{position}").dropna()
    # The first rows usually show a continuous target, whose distinct values are costly to find.
    for rows in (column.limit(_FIRST_ROWS), column):
        labels = {row[0] for row in rows.distinct().take(_target.MOST_NUMBER_CLASSES + 1)}
        if _target.looks_continuous(labels):
            break
    return labels


def _fit_partition(
    job: _partitions.Job,
    names: list[str],
    roles: _FrameColumns,
    batches: _Iterable[_Any],
) -> _Iterator[_Any]:
    context: _Any = _pyspark.TaskContext.get()
    number = context.partitionId()
    tables = (_pa.table(batch.columns, names) for batch in batches)
    yield _as_row(number, job.fit(number, (_split(table, roles) for table in tables)))


def _merge_groups(job: _partitions.Job, batches: _Iterable[_Any]) -> _Iterator[_Any]:
    rows = (row for batch in batches for row in zip(batch["parent"], batch["model"], strict=True))
    for parent, members in _groupby(rows, lambda row: row[0].as_py()):
        yield _as_row(parent, job.merge(_pickle.loads(model.as_py()) for _, model in members))


def _as_row(number: int, model: _Any) -> _Any:
    return _pa.record_batch({"number": [number], "model": [_cloudpickle.dumps(model)]})


def _apply(
    applier: _Applier, names: list[str], kinds: list[_Any], batches: _Iterable[_Any]
) -> _Iterator[_Any]:
    for batch in batches:
        output = applier(
            _pa.table(batch.columns, names[: batch.num_columns]).select(applier.inputs)
        )
        added = [_pa.array(output[name], kind) for name, kind in zip(output, kinds, strict=True)]
        yield _pa.record_batch([*batch.columns, *added], names)


def _signed(dtype: _Any) -> _Any:
    """Spark has no unsigned types, and a pattern's column holds only 0 and 1."""
    return _pa.from_numpy_dtype(_np.dtype(f"i{dtype.itemsize}") if dtype.kind == "u" else dtype)
