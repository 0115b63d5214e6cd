"""What a summary, a report or a plot is made from, whichever kind of model it is about."""

from collections.abc import Hashable, Mapping, Sequence
from dataclasses import dataclass, field
from typing import Any, Literal, NamedTuple

import numpy as np
import pandas as pd

from ric._encoding.sample import Coding, EncodedSample
from ric._encoding.split import TargetSplit
from ric._lazy import lazy
from ric._patterns.additive import AdditiveModel, Link
from ric._patterns.counting import pattern_bitsets
from ric._patterns.queries import Pattern

Kind = Literal["subgroups", "differences", "frequent", "boosted", "predictor", "counter"]
Figure = Literal["confidence", "mean", "support"]


class Comparison(NamedTuple):
    cohorts: list[Any]  # The reference and the other, with None for one that has no rows yet.
    event: Any  # The class whose rate is compared; None for a number.
    is_sum: bool
    overall: pd.Series
    breakdown: pd.DataFrame


@dataclass(frozen=True)
class Subject:
    kind: Kind
    model_name: str
    table: pd.DataFrame  # The model's `patterns_`.
    names: Sequence[Hashable]
    codings: Sequence[Coding]
    priors: dict[Any, float]  # By label.
    n_rows: int
    total: float  # Their weight.
    has_target: bool
    target: str = "target"  # What to call it.
    per: tuple[str, str] | None = None  # If it is a ratio of two columns, their names.
    weight_type: str | None = None  # None if the rows have no weights.
    has_groups: bool = False
    grouped_by: str | None = None  # The column of the groups, which only a command knows.
    n_groups: int | None = None  # If it is known.
    n_sampled: int | None = None  # Likewise.
    split: TargetSplit | None = None
    overall_mean: float | None = None
    half_life: float | pd.Timedelta | None = None
    alpha: float | None = None
    notes: tuple[str, ...] = ()
    remarks: Mapping[str, Any] = field(default_factory=dict)
    sample: EncodedSample | None = None  # Only ever summed over: no row reaches a reader.
    model: AdditiveModel | None = None
    comparison: Comparison | None = None
    history: pd.DataFrame | None = None
    changes: pd.DataFrame | None = None  # A stream's, with the rows of each figure.
    span: tuple[Any, Any] | None = None  # The earliest and the latest time.
    is_searched: bool = True  # A stream is not, until its first refresh.

    @property
    def link(self) -> Link | None:
        return None if self.model is None else self.model.link

    @property
    def figure(self) -> Figure:
        """The column of the table that a pattern is judged by."""
        if not self.has_target:
            return "support"
        if self.comparison is not None:
            return "mean" if self.comparison.event is None else "confidence"
        return "mean" if "mean" in self.table else "confidence"

    @property
    def labels(self) -> list[Any]:
        """Those that a list can have."""
        return list(self.priors)

    @property
    def noun(self) -> str:
        """A subgroup is a pattern that was tested against chance."""
        return "subgroup" if self.kind in ("subgroups", "differences") else "pattern"

    @property
    def has_baseline(self) -> bool:
        return "expected" in self.table

    @property
    def is_stream(self) -> bool:
        return self.history is not None

    @property
    def is_estimated(self) -> bool:
        """Whether the figures were scaled up from a sample."""
        return self.n_sampled is not None and self.n_sampled < self.n_rows

    @property
    def counts_rows(self) -> bool:
        """If not, a `count` is a sum of weights, and must not be called a number of rows."""
        return self.weight_type != "relative" and self.half_life is None

    def overall(self, label: Any) -> float:
        """The figure of all rows."""
        return (self.overall_mean if self.figure == "mean" else self.priors.get(label)) or 0.0

    def pattern_of(self, items: Sequence[tuple[Hashable, Any]]) -> Pattern:
        return tuple((self.names.index(name), value) for name, value in items)

    @lazy
    def rows(self) -> pd.DataFrame:
        """The table, with the same figures for every kind of model.

        `total` and `overall` are the weight and the figure of all rows. Where `count` is a sum of
        weights, `n_rows` is the number of rows, if that is known. `effect` is `weight` with a
        minus where it lowers a continuous target.
        """
        table = self.table
        added = {
            "count": table["support"] * table.get("total", self.total),
            "total": self.total,
            "overall": np.array([self.overall(label) for label in table["label"]], float),
        }
        table = table.assign(**{name: added[name] for name in added if name not in table})
        if "excess" not in table:
            gaps = table[self.figure] - table["overall"] if self.has_target else 1.0
            table["excess"] = (table["count"] * gaps).fillna(0)
        if "weight" in table:
            is_low = (table["label"] == "low") & (self.overall_mean is not None)
            table["effect"] = table["weight"].mask(is_low, -table["weight"])
        sample = None if self.counts_rows else self.sample
        if sample is not None and sample.n_rows == self.n_rows:
            bitsets = (pattern_bitsets(sample, [self.pattern_of(one)]) for one in table["items"])
            table["n_rows"] = [int(np.unpackbits(bits.view(np.uint8)).sum()) for bits in bitsets]
        return table
