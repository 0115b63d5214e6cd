"""Read a column the way a saved model holds it, whoever fitted that model."""

import warnings
from collections.abc import Iterable
from decimal import Decimal
from numbers import Real
from typing import Any

import numpy as np
import pandas as pd
import pyarrow as pa
import pyarrow.compute as pc

from ric._encoding.vocabulary import OTHER
from ric._files.blocks import Block, as_mask
from ric._files.cells import Cells, Kind, as_text, kind_of
from ric._files.inferred import InferredReader
from ric._files.names import tidy
from ric._files.numbers import plain_integers
from ric._table.arrow import is_of_pandas

_GAPS_TO_PANDAS = {"NA", "N/A", "n/a", "#N/A", "<NA>", "NaN", "nan", "NULL", "null", "None"}


class MeasuredReader:
    """A column that is cut into ranges, so that a word has no place in it."""

    stale = None

    def __init__(self, name: str, kind: Kind, reason: str) -> None:
        self.name = name
        self._kind = kind
        self._reason = reason

    def read(self, block: Block) -> pa.Array:
        declared = block.cells[self.name]
        if kind_of(declared.type) is self._kind:
            return declared
        if self._kind is Kind.NUMBER and (integers := plain_integers(declared)) is not None:
            return integers
        cells = Cells(block, self.name)
        values = cells.parse(self._kind)
        if (misfits := cells.misfits(values)).any():
            raise ValueError(
                f"{cells.describe(misfits)}, but {self._reason} {self._kind.value}; "
                "mend the cell or leave it empty"
            )
        return values.take(cells.codes)


class CategoryReader:
    """A column of known values. A cell becomes the value that it spells, or stays text."""

    stale = None

    def __init__(
        self, name: str, values: list[Any], *, has_missing: bool, plain_only: bool
    ) -> None:
        self.name = name
        self._plain_only = plain_only
        self._is_of_pandas = any(isinstance(value, pd.Period | pd.Interval) for value in values)
        kinds = set(map(_kind_of_value, values))
        self._is_text = kinds == {Kind.TEXT}
        self._kinds = [kind for kind in Kind if kind in kinds - {Kind.TEXT, Kind.OTHER}]
        self._texts = {value for value in values if isinstance(value, str)}
        self._aliases = _aliases(values)
        self._noted: set[str] = set()
        self._new_gaps = sorted(_GAPS_TO_PANDAS - self._texts) if has_missing else []
        blanks = (text for text in values if isinstance(text, str) and not tidy(text))
        self._empty = None if has_missing else next(blanks, None)

    def read(self, block: Block) -> pa.Array | np.ndarray:
        declared = block.cells[self.name]
        if self._is_of_pandas and is_of_pandas(block.categories.get(self.name, declared).type):
            return block.categories[self.name]
        if self._is_text and self._new_gaps and not block.typed:
            self._note_gaps(block)
        if self._is_text and (block.typed or not (self._aliases or self._empty is not None)):
            return as_text(block, self.name)
        if kind_of(declared.type) is not Kind.TEXT:
            return declared
        cells = Cells(block, self.name, plain_only=self._plain_only)
        parsed = [cells.parse(kind) for kind in self._kinds]
        if self._kinds == [Kind.NUMBER] and not self._texts:
            self._note_surprises(cells, parsed[0])
        is_plain = len(parsed) == 1 and not self._aliases and not self._texts
        if is_plain and not cells.misfits(parsed[0]).any():
            return parsed[0].take(cells.codes)
        return self._look_up(cells, [values.to_pylist() for values in parsed])

    def _note_gaps(self, block: Block) -> None:
        """The model cannot say whether its missing values were once spelled `NA`."""
        cells = block.cells[self.name]
        found = as_mask(pc.is_in(cells, pa.array(self._new_gaps)))
        if found.any():
            row, self._new_gaps = int(found.argmax()), []
            warnings.warn(
                f"{block.place(row)}: column {self.name!r} has {cells[row].as_py()!r}, which "
                "was read as a new value; leave the cell empty if it means missing",
                stacklevel=1,
            )

    def _note_surprises(self, cells: Cells, numbers: pa.Array) -> None:
        padded = as_mask(pc.match_substring_regex(cells.distinct, r"^0\d"))
        for flags, outcome in (
            (cells.misfits(numbers), "such cells were kept as text"),
            (padded & as_mask(numbers.is_valid()), "leading zeros were dropped"),
        ):
            if flags.any() and outcome not in self._noted:
                self._noted.add(outcome)
                warnings.warn(
                    f"{cells.describe(flags)}, but the model holds numbers there; {outcome}",
                    stacklevel=1,
                )

    def _look_up(self, cells: Cells, parsed: list[list[Any]]) -> np.ndarray:
        values = np.empty(len(cells.distinct) + 1, dtype=object)
        for code, text in enumerate(cells.distinct.to_pylist()):
            value = text
            if text not in self._texts and text not in self._aliases:
                readings = (way[code] for way in parsed if way[code] is not None)
                value = next(readings, None if parsed and cells.is_gap[code] else text)
            values[code] = self._aliases.get(value, value)
        values[-1] = self._empty
        return values[cells.codes.fill_null(len(cells.distinct)).to_numpy()]


Reader = InferredReader | MeasuredReader | CategoryReader


def fitted_reader(name: str, levels: Iterable[Any], *, numeric: bool, plain_only: bool) -> Reader:
    """Choose the reader for a row of `columns_`, or for `classes_`. `Cells` has `plain_only`."""
    levels = list(levels)
    values = [level for level in levels if level is not None and level is not OTHER]
    if numeric:
        bound = getattr(values[0], "left", values[0]) if values else 0
        return MeasuredReader(name, _kind_of_value(bound), "the model reads it as")
    if not values:
        return InferredReader(name, plain_only=plain_only)
    has_missing = any(level is None for level in levels)
    return CategoryReader(name, values, has_missing=has_missing, plain_only=plain_only)


def _kind_of_value(value: Any) -> Kind:
    if isinstance(value, str):
        return Kind.TEXT
    if isinstance(value, bool | np.bool_):
        return Kind.BOOLEAN
    if isinstance(value, pd.Timestamp):
        return Kind.DATE if value.tzinfo is None else Kind.ZONED_DATE
    if isinstance(value, pd.Timedelta):
        return Kind.DURATION
    return Kind.NUMBER if isinstance(value, Real | Decimal) else Kind.OTHER


def _aliases(values: list[Any]) -> dict[Any, Any]:
    """Map what reading a value back from a text file gives to the value, if they differ."""
    aliases: dict[Any, Any] = {}
    for value in values:
        if isinstance(value, bytes):
            aliases[tidy(value.decode(errors="replace"))] = value
        elif isinstance(value, Decimal):
            aliases[float(value)] = value
        elif isinstance(value, float) and abs(value) < 2**24:
            if float(np.float32(value)) == value:
                aliases[float(str(np.float32(value)))] = value
        elif _kind_of_value(value) in (Kind.TEXT, Kind.OTHER):
            aliases[tidy(str(value))] = value
    known = set(values)
    return {spelled: value for spelled, value in aliases.items() if spelled not in known}
