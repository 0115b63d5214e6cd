"""From a public estimator, stream or counter to the value inside it."""

from typing import Any, TypeAlias

from ric._engine.counter import Counter
from ric._engine.finder import Finder
from ric._engine.model import Model
from ric._engine.stream import Stream

Engine: TypeAlias = Model | Stream | Counter | Finder


def engine_of(given: Any) -> Engine | None:
    """None if it is not ric's. A public class answers through `__ric_engine__`."""
    if isinstance(given, Engine):
        return given
    return given.__ric_engine__() if hasattr(type(given), "__ric_engine__") else None


def model_of(given: Any) -> Model:
    """An estimator's model, or that of a stream with the patterns in place."""
    engine = engine_of(given)
    if isinstance(engine, Stream):
        return engine.model
    if not isinstance(engine, Model):
        raise TypeError(f"expected one of ric's estimators, not {type(given).__name__}")
    return engine
