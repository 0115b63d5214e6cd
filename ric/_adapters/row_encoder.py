"""A model's `transform`, compiled for rows that come one at a time as dicts."""

import math
from bisect import bisect_left
from collections import defaultdict
from collections.abc import Hashable, Mapping
from typing import Any

from ric._adapters.cells import Categories, Ranges, is_missing
from ric._adapters.outputs import describe_outputs


class RowEncoder:
    """Each output has a bit. A cell gives a mask of those that stay possible; a row ANDs them."""

    def __init__(self, model: Any) -> None:
        columns = model.columns_
        main_effects, outputs = describe_outputs(model, columns)
        # The first output has the highest bit, which is the cheapest to find.
        outputs = outputs[::-1]
        self._everything = (1 << len(outputs)) - 1
        self._outputs = [("", 0), *((own.name, 1 << bit) for bit, own in enumerate(outputs))]
        self._factors = {own.name: own.factors for own in outputs if own.factors}
        users: dict[Hashable, dict[Any, int]] = defaultdict(lambda: defaultdict(int))
        for bit, output in enumerate(outputs):
            for column, value in output.items:
                users[column][value] |= 1 << bit
        wanted = {*users, *main_effects}.union(*self._factors.values())
        self._by_value: list[tuple[Any, ...]] = []
        self._by_number: list[tuple[Any, ...]] = []
        self._by_time: list[tuple[Any, ...]] = []
        self._main_effects: list[tuple[Any, ...]] = []
        for column, kind, levels in columns[["kind", "levels"]].itertuples(name=None):
            if column in wanted:
                reader_type = Ranges if kind == "numeric" else Categories
                reader = reader_type(column, levels)
                self._add_column(reader, self._masks(reader, users[column]))
                if main_effects:
                    main_levels, names = main_effects[column]
                    self._main_effects.append((column, reader_type(column, main_levels), names))

    def _masks(self, reader: Categories | Ranges, users: dict[Any, int]) -> list[int]:
        """A mask for each level, and last for a cell that has none."""
        masks = [self._everything - sum(users.values())] * (reader.n_levels + 1)
        for value, bits in users.items():
            for code in reader.codes_of(value):
                masks[code] |= bits
        return masks

    def _add_column(self, reader: Categories | Ranges, masks: list[int]) -> None:
        if isinstance(reader, Categories):
            mask_of = {level: masks[code] for level, code in reader.code_of.items()}
            self._by_value.append((reader.name, mask_of, masks, reader))
        elif reader.scale == "numbers":
            self._by_number.append((reader.name, reader.cuts, masks, reader))
        else:
            self._by_time.append((reader.name, masks, reader))

    def encode(self, row: Mapping[Any, Any]) -> dict[str, Any]:
        """The outputs that are not zero."""
        cell_of, held = row.get, self._everything
        for column, mask_of, masks, reader in self._by_value:
            try:
                held &= mask_of[cell_of(column)]
            except (KeyError, TypeError):
                held &= masks[reader.code(cell_of(column))]
        for column, cuts, masks, reader in self._by_number:
            cell = cell_of(column)
            if type(cell) is int or (type(cell) is float and cell == cell):
                held &= masks[bisect_left(cuts, cell)]
            else:
                held &= masks[reader.code(cell)]
        for column, masks, reader in self._by_time:
            held &= masks[reader.code(cell_of(column))]

        encoded: dict[str, Any] = {}
        for column, reader, names in self._main_effects:
            if (code := reader.code(cell_of(column))) < len(names):
                encoded[names[code]] = 1
        outputs = self._outputs
        while held:
            name, bit = outputs[held.bit_length()]
            encoded[name] = 1
            held ^= bit
        return self._multiplied(encoded, row) if self._factors else encoded

    def _multiplied(self, encoded: dict[str, Any], row: Mapping[Any, Any]) -> dict[str, Any]:
        """A missing factor gives zero, and so does an infinity times a zero."""
        for name in encoded.keys() & self._factors.keys():
            columns = self._factors[name]
            factors = [0.0 if is_missing(row.get(at)) else float(row[at]) for at in columns]
            encoded[name] = math.prod(factors)
        return {name: value for name, value in encoded.items() if value and value == value}
