"""Reading an estimator from a file."""

import os
from importlib import import_module
from typing import Any

from ric._engine.counter import Counter
from ric._engine.finder import Finder
from ric._engine.model import Model
from ric._engine.stream import Stream
from ric._estimators.base import holding
from ric._estimators.changes import ChangeFinder
from ric._estimators.counter import PatternCounter
from ric._estimators.stream import PatternStream
from ric._storage import files


def load(path: str | os.PathLike[str]) -> Any:
    """Open a model that `save` wrote, ready to go on where it stopped.

    Nothing in the file is run. A truncated, altered, foreign or newer file raises ValueError.

    Returns
    -------
    estimator
        Of the class that was saved.
    """
    engine = files.load(path)
    if isinstance(engine, Counter):
        return PatternCounter.__ric_from_engine__(engine)
    if isinstance(engine, Stream):
        return PatternStream.__ric_from_engine__(engine, estimator_of(engine.model))
    if isinstance(engine, Finder):
        return ChangeFinder.__ric_from_engine__(engine)
    return estimator_of(engine)


def estimator_of(model: Model) -> Any:
    """The public estimator around a model."""
    estimator = getattr(import_module("ric"), model.method.name)(**model.parameters)
    if model.output_container is not None:
        estimator.set_output(transform=model.output_container)
    return estimator if model.learned is None else holding(estimator, model)
