"""What each of a model's output columns means, worked out from its public tables."""

import re
from collections import defaultdict, deque
from collections.abc import Hashable, Sequence
from typing import Any, NamedTuple

import pandas as pd

Item = tuple[Hashable, Any]

# How `get_feature_names_out` spells a pattern's text.
_SAFE_CHARACTERS = str.maketrans(',:"[]{}<', ";.'()()\u2039")
_COPY_NUMBER = re.compile(r" #\d+$")


class Output(NamedTuple):
    name: str
    items: tuple[Item, ...]
    factors: tuple[Hashable, ...] = ()  # The columns whose numbers it multiplies.


class Outputs(NamedTuple):
    main_effects: dict[Hashable, tuple[list[Any], list[str]]]  # Each column's levels and names.
    patterns: list[Output]


def describe_outputs(model: Any, columns: Any) -> Outputs:
    """`columns` is the model's `columns_`. A classifier's outputs are taken to be its rules."""
    table = model.patterns_
    text_of = dict(zip(table["items"], table["pattern"], strict=True))
    if not hasattr(model, "transform"):
        return Outputs({}, [Output(text, items) for items, text in text_of.items()])
    names = model.get_feature_names_out().tolist()
    if model.n_columns is not None:
        return Outputs({}, _recognised(names, text_of))
    main_effects, used = {}, 0
    if model.main_effects:
        for column, levels in columns.get("main_levels", columns["levels"]).items():
            main_effects[column] = levels, names[used : used + len(levels)]
            used += len(levels)
    numbers = _number_columns(columns) if model.products else set()
    meanings = dict.fromkeys(_as_product(items, numbers) for items in text_of)
    # With no pattern there is a name, `no_pattern`, but no meaning.
    pairs = zip(names[used:], meanings, strict=bool(meanings))
    return Outputs(main_effects, [Output(name, *meaning) for name, meaning in pairs])


def _number_columns(columns: Any) -> set[Hashable]:
    return {
        column
        for column, kind, levels in columns[["kind", "levels"]].itertuples(name=None)
        if kind == "numeric" and not isinstance(levels[0].right, pd.Timestamp | pd.Timedelta)
    }


def _as_product(
    items: Sequence[Item], numbers: set[Hashable]
) -> tuple[tuple[Item, ...], tuple[Hashable, ...]]:
    factors = tuple(column for column, value in items if column in numbers and value is not None)
    return tuple(item for item in items if item[0] not in factors), factors


def _recognised(names: list[str], text_of: dict[Any, str]) -> list[Output]:
    """At a fixed width a column's place depends on history, so only its name tells its pattern."""
    spelled: dict[str, deque[Any]] = defaultdict(deque)
    for items, text in text_of.items():
        spelled[text.replace(" <= ", " \u2264 ").translate(_SAFE_CHARACTERS)].append(items)
    found = []
    for name in sorted(names, key=len):  # A name comes before its numbered copies.
        if candidates := spelled[name] or spelled[_COPY_NUMBER.sub("", name)]:
            found.append(Output(name, candidates.popleft()))
    return found
