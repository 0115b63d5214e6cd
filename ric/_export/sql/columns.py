"""The columns that a model adds to a table."""

from typing import NamedTuple

import numpy as np

from ric._export.sql.conditions import NEVER, Conditions, chained
from ric._export.sql.spelling import Spelling, indented, lines
from ric._export.sql.sums import case, margin_ranges
from ric._patterns.additive import MOST_MARGIN, AdditiveModel
from ric._patterns.output import Output
from ric._patterns.pattern_set import PatternSet
from ric._patterns.text import pattern_texts


class Added(NamedTuple):
    expression: str
    comment: str = ""


def bracketed(expression: str) -> str:
    return lines("(", indented(expression), ")")


def transformed(output: Output, of: Conditions, spelling: Spelling) -> list[Added]:
    def indicator(condition: str) -> str:
        return f"CASE WHEN {condition} THEN 1 ELSE 0 END"

    found, columns = output.found, []
    for at, coding in enumerate(output.main_codings if output.main_effects else ()):
        columns += [Added(indicator(of.of_item(at, level))) for level in coding.levels]
    if not output.products:
        for slot in [None] if output.is_empty else output.slots:
            text = pattern_texts([slot], found.names, found.codings)[0] if slot else ""
            columns.append(Added(indicator(NEVER if slot is None else of.of_pattern(slot)), text))
    ranges = output.product_ranges.tolist()
    for (factors, items), (low, high) in zip(output.products, ranges, strict=True):
        value = chained("*", [spelling.double(of.column(at)) for at in factors]) or "1"
        if factors and low > -np.inf:
            value = spelling.clipped(value, low, high)
        held = [of.of_pattern(items), *(f"NOT ({of.is_missing(at)})" for at in factors)]
        columns.append(Added(f"CASE WHEN {chained('AND', held)} THEN {value} ELSE 0 END"))
    return columns


def by_first_rule(
    found: PatternSet, confidences: np.ndarray, of: Conditions, spelling: Spelling
) -> list[Added]:
    """Each class's confidence under the best rule that a row holds, or else its prior."""
    rules = [
        (row, spelling.comment(found.texts[row]), of.of_pattern(found.patterns[row]))
        for row in found.ranking().tolist()
    ]
    columns = []
    for by_rule, prior in zip(confidences.T.tolist(), found.priors.tolist(), strict=True):
        branches = [
            lines(comment, f"WHEN {condition} THEN {spelling.number(by_rule[row])}")
            for row, comment, condition in rules
        ]
        chance = case(branches, spelling.number(prior)) if rules else spelling.number(prior)
        columns.append(Added(spelling.operand(bracketed(chance))))
    return columns


def predicted(model: AdditiveModel, margins: list[str], spelling: Spelling) -> list[Added]:
    """The link's inverse, of margins that are names or in brackets."""
    if model.link == "identity":
        return [Added(margins[0])]
    lows, highs = margin_ranges(model)
    # Some engines raise an error where an exponential overflows.
    may_overflow = max(highs.max(), 0) - min(lows.min(), 0) > MOST_MARGIN

    def exp(power: str) -> str:
        safe = spelling.clipped(power, -MOST_MARGIN, MOST_MARGIN) if may_overflow else power
        return f"EXP({safe})"

    if model.link == "log":
        return [Added(exp(margins[0]))]
    # A class's probability is 1 over the sum of each class's odds against it.
    if model.link == "logit":
        odds = [[exp(margins[0])], [exp(f"-{margins[0]}")]]
    else:
        odds = [
            [exp(f"{other} - {margin}") for other in margins[:at] + margins[at + 1 :]]
            for at, margin in enumerate(margins)
        ]
    return [Added(f"1e0 / ({chained('+', ['1e0', *against])})") for against in odds]
