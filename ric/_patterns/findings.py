"""Everything that a model has found, with no need of the sample that it came from."""

from collections.abc import Hashable, Iterable, Sequence
from dataclasses import dataclass, field
from typing import Any

import numpy as np
import pandas as pd

from ric._patterns.text import pattern_texts
from ric._selection.keys import CodedPattern
from ric._table.values import object_array, standard_values

# Items as (the column's position, the user's value).
Pattern = tuple[tuple[int, Any], ...]


@dataclass(frozen=True)
class Findings:
    """A row for each class and pattern."""

    names: Sequence[Hashable]
    codings: Sequence[Any]
    labels: list[Any]
    priors: np.ndarray
    patterns: list[Pattern]
    classes: np.ndarray  # For each row, its place in `labels`.
    figures: dict[str, np.ndarray]
    # For each row, its confidence in every class. Only rules need it.
    class_confidences: np.ndarray | None = None
    texts: list[str] = field(default_factory=list)

    def __post_init__(self) -> None:
        if not self.texts:
            self.texts.extend(pattern_texts(self.patterns, self.names, self.codings))

    def frame(self) -> Any:
        named = [tuple((self.names[at], value) for at, value in items) for items in self.patterns]
        labels = label_array(self.labels)[self.classes]
        return pd.DataFrame(
            {
                # Object columns can hold any text, and read the same in every version of pandas.
                "pattern": pd.Series(self.texts, dtype=object),
                "items": object_array(named),
                "order": np.array([len(items) for items in named], np.int64),
                "label": pd.Series(labels, dtype=labels.dtype),
                **self.figures,
            }
        )


def decode(patterns: Iterable[CodedPattern], codings: Sequence[Any]) -> list[Pattern]:
    return [
        tuple((column, codings[column].value_of(codes)) for column, codes in pattern)
        for pattern in patterns
    ]


def label_array(labels: list[Any]) -> np.ndarray:
    objects = object_array(labels)
    if labels in ([], [None]):
        return objects
    typed = standard_values(objects)[0].array
    return typed if typed.dtype.kind in "bif" else objects


def columns_frame(names: Sequence[Hashable], codings: Sequence[Any]) -> Any:
    index = pd.Index(names, name="column", tupleize_cols=False)
    kinds = [coding.kind for coding in codings]
    levels = object_array([list(coding.levels) for coding in codings])
    return pd.DataFrame({"kind": pd.Series(kinds, index, object), "levels": levels}, index)
