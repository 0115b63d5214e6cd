"""Everything that a model has found, with no need of the sample that it came from."""

from collections.abc import Hashable, Sequence
from dataclasses import dataclass, field
from typing import Any, Self

import numpy as np
import pandas as pd

from ric._encoding.bins import Bins
from ric._encoding.sample import Coding, EncodedSample
from ric._encoding.split import TargetSplit
from ric._encoding.vocabulary import Presence, is_left_out
from ric._evidence.intervals import Z_95
from ric._patterns.additive import AdditiveModel
from ric._patterns.counting import count_groups
from ric._patterns.queries import Pattern
from ric._patterns.statistics import Statistics, figures_of
from ric._patterns.text import pattern_texts
from ric._table.values import object_array, standard_values


@dataclass(frozen=True)
class PatternSet:
    """A row for each class and pattern."""

    names: Sequence[Hashable]
    codings: Sequence[Coding]
    labels: list[Any]
    priors: np.ndarray
    patterns: list[Pattern]
    classes: np.ndarray  # For each row, its place in `labels`.
    figures: dict[str, np.ndarray]
    # For each row, its confidence in every class. Only rules need it.
    class_confidences: np.ndarray | None = None
    texts: list[str] = field(default_factory=list)
    split: TargetSplit | None = None  # How a continuous target was cut into the classes.
    model: AdditiveModel | None = None  # Only a predictor has one.
    # For each row, the least and greatest product in the sample, if products are clipped.
    product_ranges: np.ndarray | None = None
    notes: tuple[str, ...] = ()  # Warnings about the rows, which a reader should see first.
    # Text and arrays of floats about the table as a whole. See `_miners/subgroups/figures.py`.
    remarks: dict[str, Any] = field(default_factory=dict)

    def __post_init__(self) -> None:
        if not self.texts:
            self.texts.extend(pattern_texts(self.patterns, self.names, self.codings))

    @classmethod
    def of(
        cls,
        sample: EncodedSample,
        patterns: list[Pattern],
        labels: np.ndarray,
        statistics: Statistics,
        z_low: np.ndarray | float = Z_95,
        **more: np.ndarray,
    ) -> Self:
        """From each row's pattern, class and statistics, with `more` figures at the end."""
        classes, figures = sample.classes, figures_of(statistics, z_low) | more
        if sample.groups is not None:
            figures["n_groups"] = count_groups(sample, patterns)
        about_sample = sample.schema.names, sample.codings, classes.labels, classes.priors
        return cls(
            *about_sample, patterns, labels, figures, split=classes.split, notes=sample.notes
        )

    @property
    def keys(self) -> list[tuple[Pattern, Any]]:
        """What tells each row from any other: its pattern and its label."""
        return [
            (pattern, self.labels[at])
            for pattern, at in zip(self.patterns, self.classes.tolist(), strict=True)
        ]

    def ranking(self) -> np.ndarray:
        """The rows, most confident first, and of those the most widely supported."""
        return np.lexsort((-self.figures["support"], -self.figures["confidence"]))

    def in_turns(self) -> np.ndarray:
        """The rows, with the classes taking turns and each giving its best first."""
        by_class = np.argsort(self.classes, kind="stable")
        classes = self.classes[by_class]
        turns = np.arange(len(classes)) - classes.searchsorted(classes)
        return by_class[np.argsort(turns, kind="stable")]

    def least_codings(self) -> Sequence[Coding]:
        """Without the values that no pattern needs, such as identifiers."""
        named: dict[int, set[Any]] = {}
        for column, value in (item for pattern in self.patterns for item in pattern):
            named.setdefault(column, set()).add(value)
        return [
            coding
            if isinstance(coding, Bins | Presence)
            else coding.for_matching(named.get(at, ()))
            for at, coding in enumerate(self.codings)
        ]

    def frame(self) -> pd.DataFrame:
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


def label_array(labels: list[Any]) -> np.ndarray:
    objects = object_array(labels)
    if labels in ([], [None]):
        return objects
    typed = standard_values(objects)[0].array
    return typed if typed.dtype.kind in "bif" else objects


def columns_frame(names: Sequence[Hashable], codings: Sequence[Coding]) -> pd.DataFrame:
    index = pd.Index(names, name="column", tupleize_cols=False)
    kinds = ["left out" if is_left_out(coding) else coding.kind for coding in codings]
    levels = object_array([list(coding.levels) for coding in codings])
    return pd.DataFrame({"kind": pd.Series(kinds, index, object), "levels": levels}, index)
