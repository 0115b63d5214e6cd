"""Fit and transform Dask data frames. Needs the `dask` extra."""

from collections.abc import Hashable as _Hashable
from typing import Any as _Any

import pandas as _pd

from ric._adapters import logs as _logs
from ric._adapters import partitions as _partitions
from ric._adapters.applying import Applier as _Applier
from ric._adapters.arguments import FrameColumns as _FrameColumns
from ric._adapters.arguments import Part as _Part
from ric._estimators.changes import ChangeFinder as _ChangeFinder
from ric._limits import missing_extra as _missing_extra
from ric._table.arrays import is_category as _is_category

try:
    import cloudpickle as _cloudpickle
    import dask.dataframe as _dd
    from dask import config as _config
    from dask.base import compute as _compute
    from dask.delayed import delayed as _delayed
except ImportError as _error:
    raise _missing_extra("ric.dask", "Dask", "dask") from _error

__all__ = ["fit", "transform"]

# Dask turns a column of booleans and blanks into this text, since pandas holds it as objects.
_FLAGS = {"True": True, "False": False}


def fit(
    estimator: _Any,
    frame: _Any,
    target: _Hashable = None,
    weight: _Hashable = None,
    baseline: _Hashable = None,
    groups: _Hashable = None,
    time: _Hashable = None,
    cohort: _Hashable = None,
    *,
    exposure: _Hashable = None,
) -> _Any:
    """Sample each partition where it lives, merge the samples as a tree, and mine the result.

    For a `ChangeFinder`, the workers tally each period and the driver judges the tallies.

    Parameters
    ----------
    estimator : one of ric's estimators, or a PatternCounter
        Only its parameters are read; it is left as it was.
    frame : dask.dataframe.DataFrame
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
        Each row's time, by which it fades if `half_life` is a duration. Without it, a
        `ChangeFinder` takes the rows in the frame's order.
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
    names = frame.columns.tolist()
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
    model = _fit(estimator, frame, target, weight, _Reader(frame.dtypes, roles, []))
    # Only all rows together show what a column is, and a scan first would cost every frame a pass.
    if flags := _flags_read_as_text(model, frame.dtypes, target):
        model = _fit(estimator, frame, target, weight, _Reader(frame.dtypes, roles, flags))
    return model


def transform(model: _Any, frame: _Any) -> _Any:
    """A lazy frame of the model's output columns, dense, with the index of `frame`.

    Columns that the model was not fitted on, such as the target, are ignored. A predictor
    gives `prediction` and any probabilities, and a `RuleClassifier` the columns of its `explain`.
    """
    _check_frame(frame)
    applier = _Applier(model, frame.columns.tolist())
    inputs = frame[applier.inputs]
    meta = _typed_text(applier.no_rows, model).set_axis(_dd.utils.make_meta(inputs).index)
    # As bytes, which every version of Dask can hash and hands over untouched.
    return inputs.map_partitions(_apply, _cloudpickle.dumps((applier, meta.dtypes)), meta=meta)


class _Reader:
    """Reads every partition by the frame's declared types, from which its own may differ."""

    def __init__(self, dtypes: _Any, roles: _FrameColumns, flags: list[_Hashable]) -> None:
        self.categorical = {name for name, dtype in dtypes.items() if _is_category(dtype)}
        self.columns, self.roles, self.flags = list(dtypes.index), roles, flags

    def split(self, partition: _Any) -> _Part:
        misfits = {
            name: object if _is_category(dtype) else "category"
            for name, dtype in partition.dtypes.items()
            if _is_category(dtype) != (name in self.categorical)
        }
        if misfits:
            partition = partition.astype(misfits)
        if self.flags:
            partition = partition.copy(deep=False)
            for name in self.flags:
                partition[name] = partition[name].astype(object).replace(_FLAGS)
        return self.roles.split(partition[self.roles.features], partition.__getitem__)


def _fit(
    estimator: _Any, frame: _Any, target: _Hashable, weight: _Hashable, reader: _Reader
) -> _Any:
    def survey_weights(survey: _partitions.Job) -> _Any:
        names = [name for name in dict.fromkeys([target, weight]) if name is not None]
        columns, roles = frame[names], _FrameColumns(names, target, weight=weight)
        return _run(survey, columns, _Reader(columns.dtypes, roles, []))

    def run(job: _partitions.Job, with_features: bool) -> _Any:
        roles = reader.roles if with_features else reader.roles.without_features()
        columns = frame if with_features else frame[roles.names]
        flags = [name for name in reader.flags if name in roles.names]
        return _run(job, columns, _Reader(columns.dtypes, roles, flags))

    scan = target is not None and _may_be_continuous(frame.dtypes[target])
    surveys = (
        reader.split(_dd.utils.make_meta(frame)),
        (lambda: _find_labels(frame[target])) if scan else None,
        None if weight is None else survey_weights,
    )
    if isinstance(estimator, _ChangeFinder):
        return _logs.fit_log(estimator, *surveys, run)
    return _run(_partitions.PartitionedFit(estimator, *surveys), frame, reader)


def _run(job: _partitions.Job, frame: _Any, reader: _Reader) -> _Any:
    shared = _delayed(job, traverse=False)
    models = [
        _delayed(_fit_partition)(shared, reader, number, partition)
        for number, partition in enumerate(frame.to_delayed())
    ]
    while len(models) > 1:
        starts = range(0, len(models), _partitions.FAN_IN)
        models = [shared.merge(models[start : start + _partitions.FAN_IN]) for start in starts]
    return job.finish(models[0].compute())


def _flags_read_as_text(model: _Any, dtypes: _Any, target: _Hashable) -> list[_Hashable]:
    if _config.get("dataframe.convert-string", None) is False:
        return []
    levels = dict(model.columns_["levels"].items()) if hasattr(model, "columns_") else {}
    if isinstance(model, _ChangeFinder):
        levels = _logs.listed_values(model)
    if target is not None and hasattr(model, "classes_"):
        levels[target] = model.classes_.tolist()
    return [
        name
        for name, values in levels.items()
        if isinstance(dtypes[name], _pd.StringDtype) and set() < {*values} - {None} <= _FLAGS.keys()
    ]


def _check_frame(frame: _Any) -> None:
    if not isinstance(frame, _dd.DataFrame):
        kind = type(frame)
        raise TypeError(f"frame must be a Dask DataFrame, not {kind.__module__}.{kind.__name__}")


def _may_be_continuous(dtype: _Any) -> bool:
    types = _pd.api.types
    is_number = types.is_numeric_dtype(dtype) and not types.is_bool_dtype(dtype)
    return bool(is_number or types.is_object_dtype(dtype))


def _find_labels(column: _Any) -> set[_Any]:
    scans = [_delayed(_partitions.first_labels)(part) for part in column.to_delayed()]
    return set().union(*_compute(*scans))


def _fit_partition(job: _partitions.Job, reader: _Reader, number: int, partition: _Any) -> _Any:
    for name in reader.columns:
        if name not in partition.columns:
            raise ValueError(f"in partition {number}: the column {name!r} is missing")
    return job.fit(number, [reader.split(partition)])


def _typed_text(no_rows: _Any, model: _Any) -> _Any:
    """Parquet needs a type for each column, which it cannot tell from an empty one of objects."""
    if hasattr(model, "transform"):
        return no_rows
    is_text = hasattr(model, "predict_proba") and all(
        isinstance(label, str) for label in model.classes_
    )
    names = [name for name in ["pattern", "prediction"][: 1 + is_text] if name in no_rows]
    return no_rows.astype(dict.fromkeys(names, "string"))


def _apply(partition: _Any, job: bytes) -> _Any:
    applier, dtypes = _cloudpickle.loads(job)
    output = applier(partition)
    return (output if applier.is_transformer else output.astype(dtypes)).set_axis(partition.index)
