"""Notes on a result that may not be what the user was after, in the commands' own terms."""

import re
import warnings
from argparse import Namespace
from collections.abc import Iterable, Iterator
from contextlib import contextmanager

import pyarrow.compute as pc

from ric._cli.flags import FLAGGED, flag_of
from ric._encoding.bins import Bins
from ric._encoding.left_out import numbers_the_rows
from ric._engine.model import Model
from ric._files.blocks import Block
from ric._table.roles import ROLES
from ric._table.target import MOST_NUMBER_CLASSES

_FEWEST_ROWS_PER_CLASS = 5
_TOTAL = re.compile(r"\s*((grand )?totals?|sum):?\s*", re.IGNORECASE)

_ROLE_FLAGS = {role.argument: f"--{role.flag}" for role in ROLES.values()}
_ARGUMENTS = (*FLAGGED, *_ROLE_FLAGS, "categorical_features", "numeric_features")
# A name that is also an everyday word is an argument only at the start, or before an equals sign.
_ARGUMENT = re.compile(
    rf"""(?P<quoted>(?<!\w)'[^']*')|(?<![\w-])(?P<name>{"|".join(_ARGUMENTS)})\b"""
    r"""(?P<given>=(?:X\[|\[)?(?P<value>'[^']*'|[\w.]*\w)?\]?)?"""
)
# These give advice for pandas; the readers have notes of their own.
_FOR_PANDAS = re.compile("column .* (is mostly numbers|holds dates as text)")
_COLUMN = re.compile(r"""column ('[^']*'|"[^"]*")""")
# Cures that are more than an argument's name. `{}` is the column that the message starts with.
_CURES = {
    r"list it in numeric_features": "add --numeric {}",
    r"drop it(?=, since)": "add --drop {}",
    r"pass them as a column and not as groups": "leave out --groups",
    r"pass a condition such as \w+ == [^,]*": "make a column that has two",
    r"pass time\b": "add --time",
    r"(?<=but )time(?= holds)": "--time",
    r"(?<=; )convert .* pandas\.to_datetime.*": "write them like 2024-01-31 12:00",
}


def notes_of(warned: Iterable[warnings.WarningMessage], more: Iterable[str] = ()) -> list[str]:
    notes = [*more, *(str(warning.message) for warning in warned)]
    kept = (note for note in notes if not _FOR_PANDAS.match(note))
    return list(dict.fromkeys(_with_flags(note, is_error=False) for note in kept))


@contextmanager
def in_terms_of_flags() -> Iterator[None]:
    """Make the model's errors name the flag that sets a parameter."""
    try:
        yield
    except (ValueError, TypeError) as error:
        message = _with_flags(str(error), is_error=True)
        raise ValueError(re.sub(r"(^|(?<=but ))y\b", "the target", message)) from error


def _with_flags(message: str, *, is_error: bool) -> str:
    def flag(found: re.Match[str]) -> str:
        name, value = found["name"], found["value"] or ""
        if found["quoted"] or not (
            "_" in name or found["given"] or (is_error and not found.start())
        ):
            return found[0]
        if name == "metric":
            return "--sum" if value == "'sum'" else found[0]
        plain = re.sub(r"^'([\w.-]+)'$", r"\1", value)
        return f"{_ROLE_FLAGS.get(name) or flag_of(name)} {plain}".rstrip()

    column = _COLUMN.match(message)
    for cure, words in _CURES.items():
        if found := re.search(cure, message):
            flags = words.format(column[1] if column else "COLUMN")
            message = message[: found.start()] + flags + message[found.end() :]
    return _ARGUMENT.sub(flag, message)


def weight_note(model: Model, options: Namespace) -> list[str]:
    """Which type was taken, if the user did not say."""
    if options.weight is None or model.parameters["weight_type"] != "auto":
        return []
    if model.reservoir.weight_type == "count":
        return [
            f"--weight {options.weight!r} was read as counts of rows; for survey weights add "
            "--weight-type relative, and for a rate use --per"
        ]
    return [
        f"--weight {options.weight!r} was read as relative; if each row stands for so many "
        "rows, add --weight-type count"
    ]


class Doubts:
    """Those that only a command has: Python's come from the model."""

    def __init__(self) -> None:
        self._totals: list[str] = []

    def look_at_last_row(self, block: Block) -> None:
        if _ends_in_a_total(block):
            self._totals.append(block.place(len(block) - 1))

    def warn(self, model: Model) -> None:
        notes = [
            f"{place} looks like a row of totals, but was read as data; delete it if it is one"
            for place in self._totals
        ]
        n_classes, n_rows = len(model.classes.labels), model.n_rows_seen
        if n_classes > max(MOST_NUMBER_CLASSES, n_rows / _FEWEST_ROWS_PER_CLASS):
            notes.append(
                f"the target has {n_classes:,} classes in {n_rows:,} rows, too few of each to "
                "learn from; is it an identifier?"
            )
        for note in [*notes, *_notes_on_numberings(model)]:
            warnings.warn(note, stacklevel=1)


def _notes_on_numberings(model: Model) -> Iterator[str]:
    """The paper's method keeps such a column, which the others leave out."""
    if model.method.kind != "frequent" or model.reservoir.schema.sparse:
        return
    sample = model.sample
    for at in sorted({at for pattern in model.found.patterns for at, _ in pattern}):
        name, is_binned = sample.schema.names[at], isinstance(sample.codings[at], Bins)
        if is_binned and numbers_the_rows(sample.cells[at].sorted().values, sample.n_rows, name):
            yield (
                f"column {name!r} only numbers the rows, so a pattern with it is about their "
                f"order; --drop {name!r} leaves it out"
            )


def _ends_in_a_total(block: Block) -> bool:
    """A word that other rows have too is an ordinary value."""
    if block.typed or not len(block):
        return False
    return any(
        isinstance(last := cells[-1].as_py(), str)
        and _TOTAL.fullmatch(last)
        and pc.index(cells, last).as_py() == len(cells) - 1
        for cells in block.cells.values()
    )
