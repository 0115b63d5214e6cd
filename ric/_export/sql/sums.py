"""A predictor's margins, as sums with a term for each column and for each pattern."""

import math
from collections.abc import Iterable, Sequence
from itertools import pairwise

import numpy as np

from ric._encoding.bins import Bins
from ric._encoding.vocabulary import Presence, Vocabulary
from ric._export.sql.conditions import LONGEST_CHAIN, Conditions
from ric._export.sql.spelling import Spelling, indented, lines
from ric._patterns.additive import AdditiveModel
from ric._patterns.pattern_set import PatternSet
from ric._patterns.text import name_text
from ric._table.scales import value_at

# Of an effect or a slope. More would lengthen every line, to move a prediction by 1e-12 of a term.
_DIGITS = 12


def case(branches: Iterable[str], default: str, subject: str = "") -> str:
    body = indented(lines(*branches, f"ELSE {default}"))
    return lines(f"CASE {subject}".rstrip(), body, "END")


def margin_ranges(model: AdditiveModel) -> tuple[np.ndarray, np.ndarray]:
    """Bounds on each margin, from below and from above, that hold for any row."""
    tables = [effect.table for effect in model.effects.values()]
    lows = sum(table.min(axis=0) for table in tables) + model.weights.clip(max=0).sum(axis=0)
    highs = sum(table.max(axis=0) for table in tables) + model.weights.clip(min=0).sum(axis=0)
    return model.intercepts + lows, model.intercepts + highs


class Sums:
    def __init__(self, found: PatternSet, conditions: Conditions, spelling: Spelling) -> None:
        self._found, self._of, self._spelling = found, conditions, spelling
        self._number = spelling.number

    def margin(self, model: AdditiveModel, output: int) -> str:
        """On lines of its own, the last of which is no comment."""
        found, terms = self._found, []
        for at, effect in model.effects.items():
            values, coding = list(map(_rounded, effect.table[:, output])), found.codings[at]
            if not any(values):
                continue
            if isinstance(coding, Bins) and effect.knots is not None:
                term = self._curve(at, coding, effect.knots.astype(float).tolist(), values)
            elif isinstance(coding, Bins | Presence):
                term = self._items(at, coding.levels, values)
            else:
                term = self._levels(at, coding, values)
            terms.append((name_text(found.names[at]), term))
        weights = map(_rounded, model.weights[:, output])
        for pattern, text, weight in zip(found.patterns, found.texts, weights, strict=True):
            if weight:
                terms.append((text, self._choice(self._of.of_pattern(pattern), weight, 0)))
        intercept = self._number(float(model.intercepts[output]))
        if not self._spelling.dialect.has_double_literals:
            intercept = self._spelling.double(f"({intercept})")
        return _added([("", intercept), *((self._spelling.comment(t), term) for t, term in terms)])

    def _choice(self, condition: str, value: float, default: float) -> str:
        return f"CASE WHEN {condition} THEN {self._number(value)} ELSE {self._number(default)} END"

    def _items(self, at: int, levels: Sequence[object], values: list[float]) -> str:
        branches = [
            f"WHEN {self._of.of_item(at, level)} THEN {self._number(value)}"
            for level, value in zip(levels, values, strict=False)
        ]
        return case(branches, self._number(values[-1]))

    def _levels(self, at: int, coding: Vocabulary, values: list[float]) -> str:
        unseen, missing = values[coding.unseen], values[coding.n_levels - coding.has_missing]
        default = self._number(unseen)
        if missing != unseen:
            default = self._choice(self._of.is_missing(at), missing, unseen)
        branches = [
            f"WHEN {self._of.literal(at, level)} THEN {self._number(value)}"
            for level, value in zip(coding.values.objects(), values, strict=False)
            if value != unseen
        ]
        return case(branches, default, self._of.subject(at)) if branches else default

    def _curve(self, at: int, coding: Bins, knots: list[float], values: list[float]) -> str:
        x, value_of = self._of.position(at, coding.scale), dict(zip(knots, values, strict=False))
        if set(knots) <= {0, 1}:  # The column may be boolean.
            x = self._spelling.double(x)
        branches = [f"WHEN {self._of.is_missing(at)} THEN {self._number(values[-1])}"]
        for end in filter(math.isinf, knots):  # Such a knot is for infinite cells alone.
            value = value_of.pop(end)
            if self._spelling.dialect.infinity:
                branches.append(f"WHEN {x} = {self._number(end)} THEN {self._number(value)}")
        points = _corners(list(value_of), list(value_of.values()))
        pieces = [self._number(points[0][1])]
        pieces += [self._line(x, *start, *stop) for start, stop in pairwise(points)]
        for (knot, _), piece in zip(points, pieces, strict=True):
            bound = int(knot) if knot.is_integer() and abs(knot) < 2**53 else knot
            branches.append(f"WHEN {x} < {self._number(bound)} THEN {piece}")
            if coding.scale != "numbers":
                branches[-1] += f" -- {value_at(knot, coding.scale)}"
        return case(branches, self._number(points[-1][1]))

    def _line(self, x: str, low: float, start: float, high: float, stop: float) -> str:
        """From `start` at `low`, to `stop` at `high`."""
        if start == stop:
            return self._number(start)
        x = self._spelling.operand(x)
        if math.isinf(high - low):
            x, low, high = f"{x} / 2", low / 2, high / 2
        run = f"({x} {'+' if low < 0 else '-'} {self._number(abs(low))})"
        slope = _slope(start, stop, high - low)
        if not 1e-300 < abs(slope) < math.inf:  # No double holds it, so divide first.
            slope, run = _slope(start, stop, 1), f"({run} / {self._number(high - low)})"
        # The run is a double, and makes doubles of these.
        first, steepness = (self._number(n).removesuffix("e0") for n in (start, abs(slope)))
        return f"{first} {'-+'[slope > 0]} {steepness} * {run}"


def _rounded(value: float) -> float:
    return float(f"{value:.{_DIGITS}g}")


def _slope(start: float, stop: float, width: float) -> float:
    """Rounded so that the line never passes `stop`, and so a monotone curve stays monotone."""
    slope = _rounded((stop - start) / width)
    while math.isfinite(slope) and np.sign(start + slope * width - stop) == np.sign(slope) != 0:
        lower = _rounded(slope * (1 - 10.0 ** (1 - _DIGITS)))
        slope = lower if lower != slope else math.nextafter(slope, 0)
    return slope


def _corners(knots: list[float], values: list[float]) -> list[tuple[float, float]]:
    """The knots and their values, without those inside a straight stretch."""
    points = list(zip(knots, values, strict=True))
    tolerance = 10.0 ** (1 - _DIGITS) * max(map(abs, values))
    corners, first = points[:1], 0
    for last in range(2, len(points)):
        between = slice(first + 1, last)
        ends = slice(first, last + 1, last - first)
        chord = np.interp(knots[between], knots[ends], values[ends])
        if not np.all(np.abs(chord - values[between]) <= tolerance):
            first = last - 1
            corners.append(points[first])
    return corners + points[1:][-1:]


def _added(terms: list[tuple[str, str]]) -> str:
    """The sum of terms, each under its comment."""
    if len(terms) > LONGEST_CHAIN:
        groups = (terms[at : at + LONGEST_CHAIN] for at in range(0, len(terms), LONGEST_CHAIN))
        return _added([("", lines("(", indented(_added(group)), ")")) for group in groups])
    return lines(
        *(lines(comment, "+ " * (at > 0) + term) for at, (comment, term) in enumerate(terms))
    )
