"""What is summed for each segment, and which of those sums make up each kind of series.

Tests use analysis weights: the rows of a group share the weight of one row, and an amount that is
far out is drawn in. Where that makes a difference, the figures that are shown have sums of their
own, whose names begin with "shown".
"""

from collections.abc import Sequence
from dataclasses import dataclass, replace
from typing import Any, NamedTuple

import numpy as np
import pandas as pd

from ric import _core
from ric._changes.rows import CodedRows, Numbers
from ric._encoding.split import row_rates
from ric._lazy import lazy

BINOMIAL, POISSON, NORMAL = range(3)
# In spreads. Beyond this, one value would take the precision of all later running sums.
_FARTHEST = 1e9
_MOST_EVENTS = 1e18


class Gauge(NamedTuple):
    """The channels of one kind of series. The first seven fields are those of the kernel's."""

    family: int
    is_volume: bool
    amount: int
    size: int
    expected: int
    squares: int
    concentration: int
    shown_amount: int
    shown_size: int
    number: int  # That of the class whose rate it is, or -1.


class Units(NamedTuple):
    """An amount is counted from `center` in `spread`s, and beyond the bounds by its logarithm."""

    center: float = 0.0
    spread: float = 1.0
    low: float = -_FARTHEST
    high: float = _FARTHEST

    @classmethod
    def of(cls, amounts: np.ndarray) -> "Units":
        ordered = np.sort(amounts.clip(-1e300, 1e300)) if len(amounts) else np.zeros(1)
        n_out = max(len(ordered) // 1000, 2 * (len(ordered) > 40))
        low, center, high = ordered[[n_out, len(ordered) // 2, -1 - n_out]].tolist()
        spreads = _spread(ordered.clip(low, high)), _spread(ordered), abs(center), 1.0
        spread = next(x for x in spreads if x > 1e-12 * abs(center) and x > 1e-300)
        margin = max((high - low) / 2, spread)
        return cls(center, spread, *((x - center) / spread for x in (low - margin, high + margin)))

    def standard(self, amounts: np.ndarray) -> np.ndarray:
        with np.errstate(over="ignore"):
            return ((amounts - self.center) / self.spread).clip(-_FARTHEST, _FARTHEST)

    def drawn_in(self, standard: np.ndarray) -> np.ndarray:
        bounded = standard.clip(self.low, self.high)
        beyond = standard - bounded
        return bounded + np.copysign(np.log1p(np.abs(beyond)), beyond)


class Layout(NamedTuple):
    """The segments, as the kernels take them."""

    firsts: np.ndarray
    slots: np.ndarray
    n_paired: np.ndarray

    @classmethod
    def unpaired(cls, sizes: Sequence[int]) -> "Layout":
        firsts = np.cumsum([1, *sizes], dtype=np.int64)
        return cls(firsts, np.zeros(firsts[-1], np.uint16), np.zeros(len(sizes), np.int64))


@dataclass(frozen=True)
class Channels:
    family: int | None  # That of the target, if there is one.
    roles: frozenset[str]
    is_relative: bool  # Whether weights are, rather than counts.
    units: Units
    classes: tuple[int, ...] = ()  # Those that are watched, by number.

    @classmethod
    def for_rows(cls, numbers: Numbers, is_relative: bool) -> "Channels":
        roles = frozenset(numbers) & {"exposures", "baselines", "groups"}
        if "targets" not in numbers:
            return cls(BINOMIAL if "classes" in numbers else None, roles, is_relative, Units())
        targets = numbers["targets"]
        if "exposures" in numbers and ((targets >= 0) & (targets == np.floor(targets))).all():
            return cls(POISSON, roles, is_relative, Units())
        amounts = _amounts(numbers)
        amounts = amounts[numbers["exposures"] > 0] if "exposures" in numbers else amounts
        return cls(NORMAL, roles, is_relative, Units.of(amounts))

    def watching(self, classes: Sequence[int]) -> "Channels":
        return replace(self, classes=tuple(classes))

    @lazy
    def _targets(self) -> list[str]:
        if self.family == BINOMIAL:
            return [f"class {number}" for number in self.classes]
        return [] if self.family is None else ["amount"]

    @lazy
    def names(self) -> list[str]:
        """The channels, in their order. Those that are squared by group come last."""
        has_groups, has_exposure = "groups" in self.roles, "exposures" in self.roles
        has_expected = self.family != NORMAL and "baselines" in self.roles
        are_dependent, is_mean = has_groups or self.is_relative, self.family == NORMAL
        wanted = {
            "rows": True,
            **dict.fromkeys(self._targets, True),
            "size": has_exposure,
            "expected": has_expected,
            "squares": is_mean,
            "shown rows": has_groups,
            "shown size": has_groups and has_exposure,
            **{f"shown {name}": has_groups or has_expected or is_mean for name in self._targets},
            "rows squared": are_dependent,
            "size squared": has_exposure and (are_dependent or is_mean),
        }
        return [name for name, is_wanted in wanted.items() if is_wanted]

    def _first(self, *names: str) -> int:
        return next((self.names.index(name) for name in names if name in self.names), -1)

    @lazy
    def gauges(self) -> list[Gauge]:
        """That of volumes, and then one for each watched class or for the amount."""
        first, rows = self._first, self._first("shown rows", "rows")
        gauges = [
            Gauge(BINOMIAL, True, 0, 0, -1, -1, first("rows squared", "rows"), rows, rows, -1)
        ]
        for name, number in zip(self._targets, self.classes or [-1], strict=False):
            tested = first(name), first("size", "rows"), first("expected"), first("squares")
            concentration = first("size squared", "rows squared", "size", "rows")
            shown = first(f"shown {name}", name), first("shown size", "size", "shown rows", "rows")
            gauges.append(Gauge(self.family or 0, False, *tested, concentration, *shown, number))
        return gauges

    def level(self, gauge: Gauge, amount: Any, size: Any) -> Any:
        """The figure that is shown, from the gauge's shown sums. NaN if there are no rows."""
        with np.errstate(all="ignore"):
            ratio = np.where(size > 0, np.divide(amount, size), np.nan)
        return ratio if gauge.is_volume else self.units.center + self.units.spread * ratio

    def tally(self, rows: CodedRows, layout: Layout) -> np.ndarray:
        """A row for each channel, with a sum for each segment."""
        numbers = rows.numbers
        is_plain = len(self.names) == 1 + len(self.classes) and self.family in (None, BINOMIAL)
        if is_plain and "weights" not in numbers:
            channels = np.zeros(rows.n_rows, np.uint16)
            if self.classes:
                channels = _core.recode(numbers["classes"], self._channel_of_class)
            return _core.count_by_segment(rows.codes, *layout, channels, len(self.names))
        groups, n_squared = None, 0
        if "groups" in numbers:
            groups = pd.factorize(numbers["groups"])[0].astype(np.int64)
            order = groups.argsort(kind="stable")
            rows, groups = rows.take(order), groups[order]
            n_squared = sum(name.endswith("squared") for name in self.names)
        terms = self.terms(rows.numbers, rows.n_rows)
        return _core.sum_by_segment(rows.codes, *layout, terms, groups, n_squared)

    @lazy
    def _channel_of_class(self) -> np.ndarray:
        lookup = np.zeros(max(self.classes) + 2, np.uint16)
        lookup[list(self.classes)] = np.arange(1, len(self.classes) + 1)
        return lookup

    def terms(self, numbers: Numbers, n_rows: int) -> np.ndarray:
        """What each row adds to each channel. With groups, the kernel does the squaring."""
        weights = numbers["weights"] if "weights" in numbers else np.ones(n_rows)
        analysed = weights * numbers["shares"] if "shares" in numbers else weights
        exposures, baselines = numbers.get("exposures", 1.0), numbers.get("baselines", 0.0)
        terms = {"rows": analysed, "size": analysed * exposures, "shown rows": weights}
        terms["shown size"] = weights * exposures
        for number in self.classes:
            is_event = numbers["classes"] == number
            terms[f"class {number}"] = analysed * is_event
            terms[f"shown class {number}"] = weights * (is_event - baselines)
        if "expected" in self.names:
            terms["expected"] = analysed * np.clip(baselines, 0, _MOST_EVENTS)
        if self.family == POISSON:
            events = numbers["targets"].clip(0, _MOST_EVENTS)
            terms |= {"amount": analysed * events, "shown amount": weights * (events - baselines)}
        elif self.family == NORMAL:
            standard = self.units.standard(_amounts(numbers))
            values = self.units.drawn_in(standard)
            terms |= {"amount": terms["size"] * values, "squares": terms["size"] * values**2}
            terms["shown amount"] = terms["shown size"] * standard
            if "exposures" in numbers:  # A row of no exposure still adds its target.
                alone = (numbers["targets"] / self.units.spread).clip(-_FARTHEST, _FARTHEST)
                terms["shown amount"] += np.where(exposures > 0, 0, weights * alone)
        # A count's variance grows with its exposure, and a mean's sum with the square of it.
        root = np.sqrt(exposures) if self.family == POISSON else exposures
        for name, factor in ("rows squared", 1.0), ("size squared", root):
            if name in self.names and "groups" in numbers:
                terms[name] = analysed * factor
            elif name in self.names:
                terms[name] = analysed * (analysed if self.is_relative else 1) * factor**2
        return np.column_stack([terms[name] for name in self.names])


def is_mostly_one_group(numbers: Numbers) -> bool:
    """A group counts anew in each period, so by staying it could otherwise raise an alarm alone."""
    if not len(groups := numbers.get("groups", ())):
        return False
    return bool(2 * np.bincount(pd.factorize(groups)[0]).max() > len(groups))


def weight_of(rows: CodedRows) -> float:
    """What they add to the first channel."""
    factors = [rows.numbers[name] for name in ("weights", "shares") if name in rows.numbers]
    return float(np.prod(factors, axis=0).sum()) if factors else rows.n_rows


def with_shares(numbers: Numbers, blocks: np.ndarray | int = 0) -> Numbers:
    """The rows of a group in a block share the weight of one, so no group raises an alarm alone."""
    if "groups" not in numbers:
        return numbers
    groups = pd.factorize(numbers["groups"])[0].astype(np.int64)
    cells = pd.factorize(groups + blocks * len(groups))[0] if np.ndim(blocks) else groups
    return {**numbers, "shares": 1 / np.bincount(cells)[cells]}


def _spread(amounts: np.ndarray) -> float:
    """The standard deviation, even where squares would overflow."""
    unit = np.abs(amounts).max() or 1.0
    return float((amounts / unit).std() * unit)


def _amounts(numbers: Numbers) -> np.ndarray:
    with np.errstate(over="ignore"):
        gaps = np.nan_to_num(numbers["targets"] - numbers.get("baselines", 0.0))
        return row_rates(gaps, numbers.get("exposures"))
