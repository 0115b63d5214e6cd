"""A summary or a report of any model."""

import os
from dataclasses import replace
from typing import Any

from ric._atomic import replacing
from ric._engine.access import engine_of
from ric._engine.counter import Counter
from ric._engine.model import Model
from ric._engine.running_subjects import subject_of_counter, subject_of_stream
from ric._engine.stream import Stream
from ric._engine.subjects import subject_of_model
from ric._export.subject import Subject
from ric._export.summary.text import summarize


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
        What to call the target. By default it has the name that `y` had, if any.
    title : str, optional
        The page's heading.
    label : one of `classes_`, optional
        Show the patterns of this class alone.
    """
    if not isinstance(path, str | os.PathLike):
        raise TypeError(f"path must be a file's name, not {path!r}")
    write_report(subject_of(model, target, label), path, title, label)


def write_report(
    subject: Subject, path: str | os.PathLike[str], title: str | None, label: Any
) -> None:
    from ric._export.report.page import render  # Only a page waits for its template engine.

    page = render(subject, title, label)
    with replacing(path) as file:
        file.write(page)


def summary(model: Any, target: str | None = None, label: Any = None) -> str:
    return summarize(subject_of(model, target, label), label)


def subject_of(given: Any, target: str | None = None, label: Any = None) -> Subject:
    """What a report, a summary or a plot is made from, for a public model or an engine."""
    subject = _unnamed_subject(given)
    if label is not None and label not in (labels := subject.labels):
        raise ValueError(f"label must be one of the classes, {labels[:12]}, not {label!r}")
    return subject if target is None else replace(subject, target=str(target))


def _unnamed_subject(given: Any) -> Subject:
    engine = engine_of(given)
    if isinstance(engine, Model):
        return subject_of_model(engine)
    if isinstance(engine, Stream):
        return subject_of_stream(engine)
    if isinstance(engine, Counter):
        return subject_of_counter(engine)
    raise TypeError(
        f"model must be one of ric's estimators, a PatternStream or a PatternCounter, not "
        f"{type(given).__name__}; of a pipeline, pass ric's step"
    )
