"""A summary or a report of any model."""

import os
from collections.abc import Sequence
from typing import Any

from ric._atomic import replacing
from ric._engine.results import Names, result_of
from ric._export.summary import Summary
from ric._export.words import shortened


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
    does name the values that patterns, changes and effects use. An old file is replaced whole.

    Parameters
    ----------
    model : any of ric's estimators, a PatternStream or a PatternCounter
    path : str or path
    target : str, optional
        What to call the target. By default it has the name that `y` had, if any.
    title : str, optional
        The page's heading.
    label : one of `classes_`, optional
        Show the patterns, or the changes of rate, of this class alone.
    """
    if not isinstance(path, str | os.PathLike):
        raise TypeError(f"path must be a file's name, not {path!r}")
    write_report(model, path, Names(target), label, title=title)


def write_report(
    model: Any,
    path: str | os.PathLike[str],
    names: Names,
    label: Any,
    *,
    title: str | None = None,
    notes: Sequence[str] | None = None,
) -> None:
    """`notes` take the place of the model's own warnings."""
    from ric._export.report.page import render  # Jinja is slow to import, and only a page needs it.

    result = result_of(model, names._replace(spell=shortened), label)
    page = render(result, title, result.notes if notes is None else notes)
    with replacing(path) as file:
        file.write(page)


def summary(model: Any, target: str | None = None, label: Any = None) -> str:
    return Summary.of(result_of(model, Names(target), label).summary())
