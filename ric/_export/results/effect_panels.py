"""A predictor's effects on the page, a panel for each of the columns that matter most."""

from typing import NamedTuple

import numpy as np

from ric._encoding.bins import Bins
from ric._export.results.blocks import BarList, BarRow, Block, Card, Paragraph, Strong
from ric._export.results.charts import Bar, Curve, LineChart, Scale
from ric._export.results.columns import Columns
from ric._export.results.dataset import Dataset
from ric._export.results.effects import ColumnEffect, Marks
from ric._export.words import column_text, count_text, level_text, signed_text, size_text
from ric._table.scales import value_at

_MOST_LEVELS = 10
# A level with fewer rows could identify one of them.
_FEWEST_ROWS = 10
# If the counts are not known, no level is shown of a column that has more than this.
_MOST_UNCOUNTED_LEVELS = 50


class Drawn(NamedTuple):
    effect: ColumnEffect
    output: int
    levels: Marks  # Those that are shown.


def drawn_effects(effects: list[ColumnEffect], output: int | None, most: int) -> list[Drawn]:
    """Unless an output is given, each effect is drawn for the one that it moves most."""
    drawn = []
    for effect in [one for one in effects if one.spreads.any()][:most]:
        chosen = int(effect.spreads.argmax()) if output is None else output
        drawn.append(Drawn(effect, chosen, _shown_levels(effect.levels, chosen)))
    return drawn


def effect_cards(
    drawn: list[Drawn], outcomes: list[str], columns: Columns, dataset: Dataset
) -> list[Card]:
    """All on one scale. `outcomes` names the outputs, if there are several."""
    heights = [x.heights[:, one.output] for one in drawn for x in (one.effect.curve, one.levels)]
    scale, cards = Scale.around(np.concatenate([[0], *heights])), []
    for one in drawn:
        name, coding = columns.names[one.effect.position], columns.codings[one.effect.position]
        heading = [Strong(column_text(name)), f", for {outcomes[one.output]}" if outcomes else ""]
        curve = []
        if one.effect.curve.places and isinstance(coding, Bins):
            curve = _curve(one, heading[0], coding, scale, dataset)
        cards.append(Card(heading, curve + _levels(one, scale, dataset)))
    return cards


def _curve(drawn: Drawn, name: str, bins: Bins, scale: Scale, dataset: Dataset) -> list[Block]:
    (knots, heights, _), tails = drawn.effect.curve, drawn.effect.tails
    curve = Curve.through(np.array(knots), heights[:, drawn.output], scale)
    ends = [level_text(value_at(knots[at], bins.scale)) for at in (0, -1)]
    limits = signed_text(scale.low), signed_text(scale.high)
    blocks: list[Block] = [LineChart(curve, f"The effect of {name}", limits, ends, 0, shaded=tails)]
    for tail in tails:
        side = "left" if tail.start == curve.x.low else "right"
        size = ("the weight of " if dataset.half_life else "") + count_text(tail.n_rows)
        blocks.append(Paragraph(f"The shaded {side} end rests on {size}.", "soft"))
    return blocks


def _levels(drawn: Drawn, scale: Scale, dataset: Dataset) -> list[Block]:
    levels, heights, counts = drawn.levels
    unit = "" if counts is None else "weight" if dataset.half_life else "rows"
    sizes = [""] * len(levels) if counts is None else map(size_text, counts)
    rows = [
        BarRow(level_text(level), Bar(scale, effect, 0), [signed_text(effect), size])
        for level, effect, size in zip(levels, heights[:, drawn.output], sizes, strict=True)
    ]
    blocks: list[Block] = [BarList("levels", ["effect", unit], rows)] if rows else []
    if n_more := len(drawn.effect.levels.places) - len(levels):
        blocks.append(Paragraph(f"Not shown: {count_text(n_more, 'rare or weak value')}.", "soft"))
    return blocks


def _shown_levels(levels: Marks, output: int) -> Marks:
    n_levels = len(levels.places)
    if levels.counts is None:
        shown = np.arange(n_levels if n_levels <= _MOST_UNCOUNTED_LEVELS else 0)
    else:
        shown = np.flatnonzero(levels.counts >= _FEWEST_ROWS)
    main = levels.take(shown).main(output, _MOST_LEVELS)
    return main.take(np.arange(len(main.places))[::-1])
