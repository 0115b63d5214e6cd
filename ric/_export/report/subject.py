"""What a report is made from, whichever kind of model it is about."""

from collections.abc import Hashable, Sequence
from dataclasses import dataclass
from typing import Any, Literal

import pandas as pd

from ric._encoding.continuous import TargetSplit
from ric._encoding.sample import Coding, EncodedSample
from ric._patterns.additive import AdditiveModel, Link

Kind = Literal["subgroups", "frequent", "boosted", "predictor", "counter"]
Figure = Literal["confidence", "mean", "support"]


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
    split: TargetSplit | None = None
    overall_mean: float | None = None
    half_life: float | None = None
    alpha: float | None = None
    sample: EncodedSample | None = None  # Only ever summed over: no row reaches the page.
    model: AdditiveModel | None = None
    history: pd.DataFrame | None = None
    is_searched: bool = True  # A stream is not, until its first refresh.

    @property
    def link(self) -> Link | None:
        return None if self.model is None else self.model.link

    @property
    def figure(self) -> Figure:
        """The column of the table that a pattern is judged by."""
        if not self.has_target:
            return "support"
        return "mean" if "mean" in self.table else "confidence"
