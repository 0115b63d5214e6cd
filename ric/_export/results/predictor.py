"""The result of a predictor: how well it does, which columns matter, and its corrections."""

import math
from dataclasses import dataclass
from typing import Any

import numpy as np
import pandas as pd

from ric._export.results import blocks
from ric._export.results.base import most_panels
from ric._export.results.blocks import Block, Paragraph, Section, Strong, paragraphs, spaced
from ric._export.results.cells import Cells, figure_cells
from ric._export.results.charts import Bar, Scale
from ric._export.results.effect_panels import Drawn, drawn_effects, effect_cards
from ric._export.results.effects import ColumnEffect, ranked_effects
from ric._export.results.findings import Finding
from ric._export.results.frequent import BoostedResult
from ric._export.words import amount_text, column_text, count_text
from ric._patterns.additive import LOSS_NAMES, AdditiveModel, Link
from ric._patterns.text import name_text, percent_text

_MOST_COLUMNS = 10


@dataclass(frozen=True)
class PredictorResult(BoostedResult):
    model: AdditiveModel | None  # A stream has none before its first search.

    @property
    def link(self) -> Link | None:
        return None if self.model is None else self.model.link

    def effects(self) -> list[ColumnEffect]:
        return [] if self.model is None else ranked_effects(self.model, self.columns)

    def _importances(self) -> list[tuple[Any, float]]:
        """The columns that play any part, and their shares, the greatest first."""
        if self.model is None or (review := self.model.review) is None:
            return []
        shares, names = review.importances, self.columns.names
        order = np.argsort(-shares, kind="stable").tolist()
        return [(names[at], shares[at]) for at in order if shares[at] > 0]

    def _accuracy(self) -> str | None:
        model = self.model
        if model is None or model.review is None or not math.isfinite(sum(model.review.losses)):
            return None
        constant, effects, whole = model.review.losses
        text = f"On held-out {self.dataset.independent} the {LOSS_NAMES[model.link]} is "
        text += f"{amount_text(whole)}, against {amount_text(constant)} for a constant prediction"
        text += f": {percent_text(1 - whole / constant)} less." if whole < constant else "."
        if len(self.table):
            text += f" Without the patterns it is {amount_text(effects)}."
        return text

    def _listed(self, label: Any) -> pd.DataFrame:
        table = super()._listed(label)
        if not self.metric.is_amount:
            return table
        # A pattern is labelled by its own mean, but can correct the effects either way.
        return table.assign(label=np.where(table["effect"] < 0, "low", "high"))

    def tables(self) -> list[Section]:
        shares = [(name_text(name), share) for name, share in self._importances()]
        if others := shares[_MOST_COLUMNS:]:
            rest = f"({count_text(len(others), 'other')})", sum(share for _, share in others)
            shares[_MOST_COLUMNS:] = [rest]
        cells = {
            "importance": [percent_text(share) for _, share in shares],
            "column": [name for name, _ in shares],
        }
        return [Section([self._accuracy()], cells if shares else {}), *super().tables()]

    def _cells(self, rows: pd.DataFrame) -> Cells:
        return figure_cells(self.metric, rows)

    def _title(self, target: str) -> str:
        return f"How the model predicts {target}"

    def contents(self, most: int) -> tuple[list[Block], list[Block]]:
        # With many classes, each has effects of its own.
        labels = self.metric.labels if self.link == "softmax" else []
        output = labels.index(self.label) if labels and self.label is not None else None
        drawn = drawn_effects(self.effects(), output, most_panels(most))
        lead, body = super().contents(most)
        if drawn:
            outcomes = list(map(self.metric.outcome, labels))
            panels = blocks.Panels(effect_cards(drawn, outcomes, self.columns, self.dataset))
            key = Paragraph(self._effects_key(), "soft")
            body.insert(0, blocks.Chapter("What each column does", [key, panels], "effects"))
        if drawn or self.n_listed:
            accuracy = self._accuracy()
            lead = [Paragraph([Strong("How well it predicts."), " ", accuracy])] if accuracy else []
            lead += self._what_matters(drawn)
        return lead, body

    def _empty_lead(self) -> list[Block]:
        text = "No column was found to help, so the model predicts the same for every row."
        return paragraphs(spaced(text, self._accuracy()))

    def _what_matters(self, drawn: list[Drawn]) -> list[Block]:
        patterns = f", and a correction for each of {count_text(self.n_listed, 'pattern')}"
        sum_of = (
            f" The model adds up an effect for each column{patterns if self.n_listed else ''}. "
        )
        start = [Strong("What matters."), sum_of]
        if shares := self._importances():
            key = (
                "Each column's share below is how far it moves the predictions, its part in "
                "patterns included."
            )
            return [Paragraph([start, key]), *_share_bars(shares)]
        names = [Strong(column_text(self.columns.names[one.effect.position])) for one in drawn[:3]]
        joints = ["", *[", "] * (len(names) - 2), " and "]
        listed = list(zip(joints, names, strict=False))
        return (
            [Paragraph([start, "The largest effects are those of ", listed, "."])] if names else []
        )

    def _effects_key(self) -> str:
        target, halves = self.metric.target, "and one of \u22120.7 halves"
        if self.link == "identity":
            meaning = f"An effect is added to the predicted {target}."
        elif self.link == "log":
            meaning = f"An effect of +0.7 doubles the predicted {target}, {halves} it."
        else:
            outcome = "the named class against a class with no effect"
            outcome = (
                self.metric.outcome(self.metric.labels[-1]) if self.link == "logit" else outcome
            )
            meaning = f"An effect of +0.7 doubles the odds of {outcome}, {halves} them."
        return (
            f"{meaning} The columns that matter most come first, all on one scale, and the dashed "
            "line is no effect."
        )

    def _details(self, finding: Finding) -> str:
        details, effect = super()._details(finding), finding.row["effect"]
        if self.link == "identity":
            return f"{details} The model adds {amount_text(effect)} for these rows."
        odds = f"the odds of {self.metric.outcome(finding.row['label'])}"
        factor = amount_text(math.exp(min(effect, 700)))  # More would overflow.
        what = "its prediction" if self.link == "log" else odds
        return f"{details} For these rows the model multiplies {what} by {factor}."

    def caveats(self) -> list[str]:
        held_out = (
            f"The held-out {self.dataset.independent} also chose how many patterns to keep, so the "
            "loss on new rows may be a little higher. The model was then fitted again on all rows. "
            "An effect shows what goes together, and not what causes what."
        )
        return super().caveats() + ([held_out] if self._accuracy() else [])


def _share_bars(shares: list[tuple[Any, float]]) -> list[Block]:
    scale, others = Scale(0, shares[0][1]), shares[_MOST_COLUMNS:]
    rows = [
        blocks.BarRow(column_text(name), Bar(scale, share), [percent_text(share)], "whole")
        for name, share in shares[:_MOST_COLUMNS]
    ]
    rest = percent_text(sum(share for _, share in others))
    note = f"The other {count_text(len(others), 'column')}: {rest} in all." if others else None
    return [blocks.BarList("shares", [], rows), *paragraphs(note, style="soft")]
