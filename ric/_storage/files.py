"""Saving and opening any model, stream, counter or finder of changes."""

import os
import warnings
from typing import Any

from ric._engine.access import Engine
from ric._engine.counter import Counter
from ric._engine.finder import Finder
from ric._engine.model import Model
from ric._engine.stream import Stream
from ric._storage.container import FORMAT_VERSION, read_file, write_file
from ric._storage.counters import dump_counter, load_counter
from ric._storage.finders import dump_finder, load_finder
from ric._storage.migrations import migrate
from ric._storage.models import dump_model, load_model
from ric._storage.streams import dump_stream, load_stream


def save(engine: Engine, path: str | os.PathLike[str], with_rows: bool = True) -> None:
    if isinstance(engine, Counter):
        write_file(path, dump_counter(engine))
    elif isinstance(engine, Finder):
        write_file(path, dump_finder(engine))
    elif isinstance(engine, Stream):
        write_file(path, dump_stream(engine, with_rows))
    else:
        write_file(path, dump_model(engine, with_rows))


def load(path: str | os.PathLike[str]) -> Engine:
    document, version = read_file(path)
    try:
        engine = _load_document(migrate(document, version))
    except KeyError as error:
        fault = f"expected the entry {error}, found none"
    except (
        ArithmeticError,
        AttributeError,
        IndexError,
        RecursionError,
        TypeError,
        ValueError,
    ) as error:
        fault = str(error)
    else:
        if version < FORMAT_VERSION and _awaits_a_search(engine):
            warnings.warn(
                f"{os.fspath(path)!r} was saved by an older ric before its patterns were read, so "
                "they are found by today's search and can differ from that release's",
                stacklevel=3,
            )
        return engine
    raise ValueError(f"{os.fspath(path)!r} is damaged: {fault}")


def _awaits_a_search(engine: Engine) -> bool:
    """The paper's method still gives the same patterns."""
    if not isinstance(engine, Model) or engine.method.kind == "frequent":
        return False
    return engine.state.result.output is None


def _load_document(document: dict[str, Any]) -> Engine:
    if document["estimator"] == "PatternCounter":
        return load_counter(document)
    if document["estimator"] == "PatternStream":
        return load_stream(document)
    if document["estimator"] == "ChangeFinder":
        return load_finder(document)
    return load_model(document)
