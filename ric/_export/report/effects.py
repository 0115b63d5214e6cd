"""A predictor's effects, a panel for each of the columns that matter most."""

from typing import Any, NamedTuple

import numpy as np

from ric._encoding.bins import Bins
from ric._export.predictor import ColumnEffect, Marks, Tail, ranked_effects
from ric._export.report.charts import Curve, Scale
from ric._export.subject import Subject
from ric._export.words import level_text, outcome_text, shortened
from ric._patterns.text import name_text
from ric._table.scales import value_at

_MOST_LEVELS = 10
# A rarer level could identify a row. With no counts to tell, so could any of very many.
_FEWEST_ROWS, _MOST_UNCOUNTED_LEVELS = 10, 50


class EffectPanel(NamedTuple):
    column: str
    outcome: str | None  # With many classes, the one that is drawn.
    scale: Scale
    levels: list[tuple[str, float, float | None]]  # With its effect and its rows.
    n_more_levels: int
    curve: Curve | None
    ends: list[str]  # The curve's first and last knots.
    tails: list[Tail]


def effect_panels(subject: Subject, label: Any, most: int) -> list[EffectPanel]:
    """All on one scale.

    With many classes a panel is of the one that is named, or else of the one that it moves most.
    """
    is_named = label is not None and subject.link == "softmax"
    drawn = []
    for effect in [one for one in ranked_effects(subject) if one.spreads.any()][:most]:
        output = list(subject.priors).index(label) if is_named else int(effect.spreads.argmax())
        drawn.append((effect, output, _shown_levels(effect.levels, output)))
    heights = [
        marks.heights[:, output] for one, output, levels in drawn for marks in (one.curve, levels)
    ]
    scale = Scale.around(np.concatenate([[0], *heights]))
    return [_panel(subject, *panel, scale) for panel in drawn]


def _panel(
    subject: Subject, effect: ColumnEffect, output: int, levels: Marks, scale: Scale
) -> EffectPanel:
    coding, knots, curve, ends = subject.codings[effect.position], effect.curve.places, None, []
    if knots and isinstance(coding, Bins):
        curve = Curve.through(np.array(knots), effect.curve.heights[:, output], scale)
        ends = [level_text(value_at(knots[at], coding.scale)) for at in (0, -1)]
    counts = [None] * len(levels.places) if levels.counts is None else levels.counts
    return EffectPanel(
        shortened(name_text(subject.names[effect.position])),
        outcome_text(subject, list(subject.priors)[output]) if subject.link == "softmax" else None,
        scale,
        list(zip(map(level_text, levels.places), levels.heights[:, output], counts, strict=True)),
        len(effect.levels.places) - len(levels.places),
        curve,
        ends,
        effect.tails,
    )


def _shown_levels(levels: Marks, output: int) -> Marks:
    n_levels = len(levels.places)
    if levels.counts is None:
        shown = np.arange(n_levels if n_levels <= _MOST_UNCOUNTED_LEVELS else 0)
    else:
        shown = np.flatnonzero(levels.counts >= _FEWEST_ROWS)
    main = levels.take(shown).main(output, _MOST_LEVELS)
    return main.take(np.arange(len(main.places))[::-1])
