"""Gathering from any model what its report is made from."""

import os
from dataclasses import replace
from typing import Any

import numpy as np

from ric._atomic import replacing
from ric._estimators.base import PatternEstimator
from ric._estimators.boosted import BoostedIntersectionChains
from ric._estimators.counter import PatternCounter
from ric._estimators.predicting import PatternPredictor
from ric._estimators.stream import PatternStream
from ric._estimators.subgroups import SubgroupFinder
from ric._estimators.update import encoded
from ric._export.report.page import render
from ric._export.report.subject import Kind, Subject
from ric._miners.subgroups.figures import describe

_KINDS: dict[type, Kind] = {
    SubgroupFinder: "subgroups",
    BoostedIntersectionChains: "boosted",
    PatternPredictor: "predictor",
    PatternEstimator: "frequent",
}


def report(
    model: Any,
    path: str | os.PathLike[str],
    *,
    target: str | None = None,
    title: str | None = None,
    label: Any = None,
) -> None:
    """Write one HTML page about a fitted model, for a reader who has never heard of the method.

    The page is under 1 MB, needs no network and no scripts, and holds no row of your data. It
    does name the values that patterns and effects use. An old file is replaced whole.

    Parameters
    ----------
    model : any of ric's estimators, a PatternStream or a PatternCounter
    path : str or path
    target : str, optional
        What to call the target, whose name a model does not keep.
    title : str, optional
        The page's heading.
    label : one of `classes_`, optional
        Show the patterns of this class alone.
    """
    if not isinstance(path, str | os.PathLike):
        raise TypeError(f"path must be a file's name, not {path!r}")
    if isinstance(model, PatternEstimator):
        subject = _of_estimator(model)
    elif isinstance(model, PatternStream):
        subject = _of_stream(model)
    elif isinstance(model, PatternCounter):
        subject = _of_counter(model)
    else:
        raise TypeError(
            f"model must be one of ric's estimators, a PatternStream or a PatternCounter, not "
            f"{type(model).__name__}; of a pipeline, pass ric's step"
        )
    if label is not None and label not in (labels := list(subject.priors)):
        raise ValueError(f"label must be one of the classes, {labels[:12]}, not {label!r}")
    page = render(subject, "target" if target is None else target, title, label)
    with replacing(path) as file:
        file.write(page)


def _of_estimator(model: PatternEstimator, is_in_stream: bool = False) -> Subject:
    found, state = model._output().found, model._fitted
    reservoir = state.reservoir
    sample = encoded(state, model._workers()) if state.has_rows and reservoir.n_rows_seen else None
    split, overall_mean = found.split, None if found.split is None else found.split.center
    if sample is not None and sample.targets is not None and sample.n_rows:
        overall_mean = float(np.average(sample.targets, weights=sample.masses))
    if sample is not None and not is_in_stream:
        split = sample.classes.split  # A file of the first format has it only there.
        if split is not None and split.is_high_and_low and "mean" not in found.figures:
            found = describe(sample, found)  # A mean says more than a share above the median.
    return Subject(
        kind=next(kind for parent, kind in _KINDS.items() if isinstance(model, parent)),
        model_name=type(model).__name__,
        table=found.frame(),
        names=found.names,
        codings=found.codings,
        priors=dict(zip(found.labels, found.priors.tolist(), strict=True)),
        n_rows=reservoir.n_rows_seen,
        total=reservoir.total,
        has_target=reservoir.target_kind != "none",
        split=split,
        overall_mean=overall_mean,
        half_life=reservoir.half_life,
        alpha=state.settings.get("alpha"),
        sample=sample,
        model=found.model,
    )


def _of_stream(stream: PatternStream) -> Subject:
    subject = _of_estimator(stream.estimator_, is_in_stream=True)
    is_searched = stream._stream.refreshed is not None
    return replace(
        subject,
        model_name=f"PatternStream of a {subject.model_name}",
        table=stream.patterns_,
        codings=subject.sample.codings if subject.sample and not is_searched else subject.codings,
        history=stream._history(),
        is_searched=is_searched,
    )


def _of_counter(counter: PatternCounter) -> Subject:
    table, (tally, counts) = counter.patterns_, counter._fitted
    labels = counter._sorted_labels()[0]
    overall_mean = None
    if "mean" in table and len(table):
        first = np.zeros(1, np.int64)
        figures = counts.with_classes(len(labels)).figures(first, first, counter._split)
        overall_mean = float(figures["overall"][0])
    totals = (table["count"] / table["support"]).dropna()
    return Subject(
        kind="counter",
        model_name=type(counter).__name__,
        table=table,
        names=counter._fixed.names,
        codings=counter._fixed.codings,
        priors=dict(zip(labels, counter.class_prior_.tolist(), strict=True)),
        n_rows=tally.n_rows_seen,
        total=totals.iloc[0] if len(totals) else tally.n_rows_seen,
        has_target=tally.target_kind != "none",
        overall_mean=overall_mean,
        half_life=counter.half_life,
    )
