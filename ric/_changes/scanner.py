"""Some segments' series, what is known of their usual variation, and the test of each period."""

from collections.abc import Iterable
from dataclasses import dataclass, replace
from typing import NamedTuple

import numpy as np
from scipy.special import chdtri

from ric import _core
from ric._changes.channels import NORMAL, Gauge
from ric._changes.history import History
from ric._changes.peaks import BURST, NEWCOMER, Peaks, kinds_of
from ric._changes.tuning import (
    FEWEST_PERIODS,
    REVIEW_PERIODS,
    USUAL_DISCOUNT,
    USUAL_LIMIT,
    WINDOW_ROWS,
    WINDOWS,
)
from ric._evidence.variance import student_evidence

N_SCALES = 9
N_SIZE_CLASSES = 5
# Of each size, so many series are measured for the pooled overdispersion.
_SERIES_POOLED = 12
# The windows of one period amount to about so many independent tests of a series.
_LOOKS = 5
# A series with fewer rows than this could not raise an alarm, and so does not count as a test.
_FEWEST_ROWS = 4
SHORTEST_REFERENCE = 4
_COMINGS = 3
# A signal that came to nothing is looked into again once its score has grown by this factor.
_GROWTH_TO_RETRY = 1.1
_PARENTS_APART = np.array([[1, 2], *[[-1, -1]] * 3])


# The kernel's, and then the row of `growth` that the series has.
VERDICT = np.dtype(
    [(name, "f8") for name in ("score", "lasting", "start", "overdispersion", "freedom", "slope")]
    + [("share", "f8"), ("cycle", "f8")]
    + [("dispersions", "f8", N_SCALES), ("measured", "f8", N_SCALES), ("size_class", "f8")]
)
BY_GAUGE = "since", "held", "dispersions", "slopes", "growth", "limits"


class Reach(NamedTuple):
    """How far back a scanner looks, in periods."""

    longest_window: int
    cycles: tuple[int, ...] = ()  # The longest first.

    @classmethod
    def for_periods_of(cls, n_rows: float, cycles: tuple[int, ...] = ()) -> "Reach":
        """Small periods get longer windows, so that a small segment has rows enough in them."""
        window = next((n for n in WINDOWS if n * n_rows >= WINDOW_ROWS), WINDOWS[-1])
        return cls(window, cycles)

    @property
    def n_kept(self) -> int:
        return self.longest_window + max(
            self.longest_window * 7 // 4, 3 * max(self.cycles, default=0)
        )


class Signals(NamedTuple):
    """Series of one gauge that are past their limits."""

    gauge: int
    segments: np.ndarray
    verdicts: np.ndarray
    kinds: np.ndarray  # As `peaks` numbers them.

    @property
    def starts(self) -> np.ndarray:
        return self.verdicts["start"].astype(np.int64)

    @property
    def strengths(self) -> np.ndarray:
        return np.abs(self.verdicts["score"])

    def take(self, chosen: np.ndarray) -> "Signals":
        return Signals(
            self.gauge, *(array[chosen] for array in (self.segments, self.verdicts, self.kinds))
        )


@dataclass
class Scanner:
    """Its arrays are changed in place, so work on a `copy`. Each has a row for each gauge."""

    history: History
    reach: Reach
    first_start: int  # No change starts before this period.
    now: int  # The period after the history's last.
    wholes: np.ndarray  # For each segment, that of all the rows which it is among.
    parents: np.ndarray  # If it is a pair, the segments of its two items, and else -1.
    orders: np.ndarray  # Its number of items, or -1 if it is not watched.
    since: np.ndarray  # The period from which a series' level counts.
    held: np.ndarray  # The score at which its signal last came to nothing, since the last review.
    dispersions: np.ndarray  # A series' overdispersion by scale, as it was last measured.
    slopes: np.ndarray  # Its slope on the other rows' level, likewise.
    growth: np.ndarray  # By size class and scale: the pooled factor from the scale below.
    limits: np.ndarray  # By order: the squared score that raises an alarm.
    peaks: Peaks

    @classmethod
    def blank(
        cls,
        shape: tuple[int, int],
        wholes: np.ndarray,
        orders: np.ndarray,
        now: int,
        warm_up: int,
        reach: Reach,
    ) -> "Scanner":
        """`shape` has the numbers of gauges and of channels."""
        series = shape[0], len(orders)
        return cls(
            History.of(np.zeros((1, shape[1], len(orders)))),
            *(reach, now + warm_up, now, wholes, np.full((len(orders), 2), -1), orders),
            since=np.full(series, now, np.int64),
            held=np.zeros(series),
            dispersions=np.ones((*series, N_SCALES)),
            slopes=np.zeros(series),
            growth=np.ones((shape[0], N_SIZE_CLASSES, N_SCALES)),
            limits=np.full((shape[0], 3), np.inf),
            peaks=Peaks(),
        )

    def copy(self) -> "Scanner":
        return replace(self, **{name: getattr(self, name).copy() for name in BY_GAUGE})

    @property
    def first(self) -> int:
        """The history's first period."""
        return self.now - self.history.n_periods

    def carry_over(
        self, sources: np.ndarray, wholes: np.ndarray, parents: np.ndarray, orders: np.ndarray
    ) -> None:
        """To other segments, each from its place here, or with no past if that is -1."""
        if not len(self.orders):  # There is nothing to take from.
            self.history = History.of(np.zeros((*self.history.sums.shape[:2], 1)))
            self.since, self.slopes = np.zeros((1, 1), np.int64), np.zeros((1, 1))
            self.dispersions = np.ones((1, 1, N_SCALES))
        are_new, sums = sources < 0, self.history.sums.take(sources, axis=2)
        self.history = History.of(sums)
        self.wholes = wholes
        self.parents = parents
        self.orders = orders
        self.since, self.dispersions, self.slopes = (
            array.take(sources, axis=1) for array in (self.since, self.dispersions, self.slopes)
        )
        self.held = (
            np.zeros(self.since.shape) if self.held.size == 0 else self.held.take(sources, axis=1)
        )
        sums[:, :, are_new] = self.held[:, are_new] = self.slopes[:, are_new] = 0
        self.since[:, are_new], self.dispersions[:, are_new] = self.first, 1

    def append(self, tallies: np.ndarray) -> None:
        self.history, self.now = self.history.appended(tallies, self.reach.n_kept), self.now + 1

    def is_review_due(self, period: int) -> bool:
        """Often at first, while there is much to learn."""
        age = period - self.first_start
        return age > 0 and (age % REVIEW_PERIODS == 0 or age in (1, 4, 8))

    def scan(self, number: int, gauge: Gauge, has_rows: bool = True) -> Signals:
        """A long window moves little in one period, so it is screened only now and then."""
        n_scales = has_rows * min(
            3 + (self.now & -self.now or 32).bit_length(), self.reach.longest_window.bit_length()
        )
        *bars, of_bursts = self._bars(number, range(BURST + 1))
        segments, verdicts = self._run(number, gauge, n_scales, bar=min(bars))
        if not len(segments):
            return Signals(number, segments, verdicts, segments)
        signals = Signals(number, segments, verdicts, kinds_of(verdicts))
        limits = self.limits[number, self.orders[segments]]
        is_past = signals.strengths > limits
        if (is_single := is_past & (signals.starts == self.now - 1)).any():
            self.note_peak(number, BURST, signals.strengths[is_single].max())
        # Many logs come in clumps, as of a party of guests. A change must outlast one, or dwarf it.
        is_small = verdicts["size_class"] == N_SIZE_CLASSES - 1
        is_burst = verdicts["lasting"] < limits * np.where(is_small, 1, 0.25)
        bars = np.maximum(is_burst * of_bursts, _GROWTH_TO_RETRY * self.held[number, segments])
        return self.above_bars(signals.take(is_past & (signals.strengths > bars)))

    def newcomers(self, number: int, gauge: Gauge, columns: np.ndarray) -> Signals:
        """Values, or a class, that were never seen until lately. `columns` has each item's.

        These are weighed against their own column's newcomers, and not against other changes.
        """
        amounts = self.history.sums[:, gauge.amount, : len(columns) if gauge.is_volume else 1]
        lately = max(len(amounts) - 1 - REVIEW_PERIODS, self.first_start - self.first, 1)
        segments = np.flatnonzero((amounts[lately] == amounts[0]) & (amounts[-1] > amounts[-2]))
        segments = segments[
            (self.orders[segments] >= 0) & (self.since[number, segments] < self.first + lately)
        ]
        if not len(segments):
            return Signals(number, segments, np.zeros(0, VERDICT), segments)
        verdicts = self.judge(number, gauge, segments)
        # One that keeps coming is no clump, so the clumps of other segments say nothing of it.
        keeps_coming = (
            np.count_nonzero(np.diff(amounts[lately:, segments], axis=0), axis=0) >= _COMINGS
        )
        if keeps_coming.any():
            steady = replace(self, growth=np.ones_like(self.growth))
            verdicts[keeps_coming] = steady.judge(number, gauge, segments[keeps_coming])
        signals = Signals(number, segments, verdicts, NEWCOMER + columns[segments].clip(0))
        is_past = verdicts["score"] > self.limits[number, self.orders[segments]]
        return self.above_bars(signals.take(is_past))

    def _bars(self, number: int, kinds: Iterable[int]) -> np.ndarray:
        return self.peaks.bars(number, self.now, self.limits[number].min(), kinds)

    def above_bars(self, signals: Signals) -> Signals:
        return signals.take(signals.strengths > self._bars(signals.gauge, signals.kinds.tolist()))

    def note_peak(self, number: int, kind: int, score: float) -> None:
        self.peaks = self.peaks.with_one(number, kind, self.now, score)

    def judge(self, number: int, gauge: Gauge, segments: np.ndarray) -> np.ndarray:
        return self._run(number, gauge, 0, segments)[1]

    def judge_apart(
        self,
        number: int,
        gauge: Gauge,
        sums: np.ndarray,
        since: int,
        order: int = -1,
        shortest_reference: int = 0,
    ) -> np.void:
        """A series that is none of the segments'. `sums` has it, any two parents and its whole."""
        n_series = sums.shape[2]
        apart = replace(
            self,
            history=History.of(sums),
            parents=np.full((n_series, 2), -1) if n_series < 4 else _PARENTS_APART,
            orders=np.full(n_series, order),
            wholes=np.full(n_series, n_series - 1),
            since=np.full((number + 1, n_series), since),
            dispersions=np.ones((number + 1, n_series, N_SCALES)),
            slopes=np.zeros((number + 1, n_series)),
        )
        first = np.zeros(1, np.int64)
        return apart._run(number, gauge, 0, first, shortest_reference)[1][0]

    def _run(
        self,
        number: int,
        gauge: Gauge,
        n_scales: int,
        chosen: np.ndarray | None = None,
        shortest_reference: int = 0,
        bar: float = 0.0,
    ) -> tuple[np.ndarray, np.ndarray]:
        by_chance = self.limits[number]
        by_usual = np.maximum(np.minimum(by_chance, USUAL_LIMIT), by_chance - USUAL_DISCOUNT)
        limits = np.column_stack([by_chance, by_usual])
        segments, results = _core.scan_series(
            history=self.history.sums,
            gauge_fields=np.array(gauge[:7], np.int64),
            wholes=self.wholes,
            since=self.since[number] - self.first,
            orders=self.orders,
            limits=limits,
            dispersions=self.dispersions[number],
            slopes=self.slopes[number],
            growth=self.growth[number],
            cycles=np.array(self.reach.cycles, np.int64),
            parents=self.parents,
            warm_up=max(self.first_start - self.first, 0),
            shortest_reference=shortest_reference or SHORTEST_REFERENCE,
            longest_window=self.reach.longest_window,
            n_scales=n_scales,
            bar=bar,
            chosen=chosen,
        )
        verdicts = results.view(VERDICT)[:, 0]
        if len(verdicts):
            verdicts["start"] += self.first
            verdicts["score"] = _allowing_for_estimation(verdicts)
        return segments, verdicts

    def review(
        self,
        gauges: list[Gauge],
        run_length: float,
        is_watched: np.ndarray,
        is_for_each: bool = False,
    ) -> None:
        """Set the limits and the pooled overdispersion. `is_watched` is by gauge and order.

        Bonferroni's bound gives each order an equal part of the false alarms, so that a single
        item needs less evidence than one of the many pairs. If the run length `is_for_each` series,
        none is shared out.
        """
        sums = self.history.sums
        rows = sums[-1, 0] - sums[0, 0]
        active = np.flatnonzero(
            (self.orders >= 0) & (rows >= np.minimum(_FEWEST_ROWS, rows.max(initial=0)))
        )
        n_tests = np.bincount(self.orders[active], minlength=3) * is_watched
        n_parts = int(np.count_nonzero(n_tests)) or 1
        chances = 1 / (
            run_length * (1 if is_for_each else n_parts * _LOOKS * np.maximum(n_tests, 1))
        )
        self.limits = np.where(is_watched, chdtri(1, chances), np.inf)
        self.held = np.zeros(self.held.shape)
        # What was measured long ago must not keep a series from being looked at.
        self.dispersions = np.minimum(self.dispersions, 0.75 * self.dispersions + 0.25)
        shares = rows[active] / np.maximum(rows[self.wholes[active]], 1e-300)
        sizes = np.searchsorted(-(0.25 ** np.arange(N_SIZE_CLASSES - 1)), -shares)
        pooled = [active[(sizes == size) & (shares > 0)] for size in range(N_SIZE_CLASSES)]
        chosen = np.concatenate([x[:: -(-len(x) // _SERIES_POOLED) or 1] for x in pooled])
        for number, gauge in enumerate(gauges if self.history.n_periods else []):
            if gauge.family == NORMAL:
                self._meet_panels(number, gauge, active)
            alone = replace(self, parents=np.full_like(self.parents, -1))
            self.growth[number] = _pooled_growth(alone.judge(number, gauge, chosen))

    def _meet_panels(self, number: int, gauge: Gauge, active: np.ndarray) -> None:
        """A series with the same rows in each period may vary far less than they do.

        The screen knows that only once the series has been judged.
        """
        sizes = np.diff(self.history.sums[-1 - FEWEST_PERIODS :, gauge.size, active], axis=0)
        is_panel = (sizes[0] > 0) & np.isclose(sizes, sizes[0]).all(axis=0)
        self.judge(number, gauge, active[is_panel & (self.dispersions[number, active, 0] >= 1)])


def _allowing_for_estimation(verdicts: np.ndarray) -> np.ndarray:
    """Only the part of a variance that exceeds chance was estimated, as in Satterthwaite's rule."""
    dispersion, scores = verdicts["overdispersion"], verdicts["score"]
    estimated = np.where(dispersion < 1, 1, np.maximum(1 - 1 / np.maximum(dispersion, 1), 1e-3))
    evidence = student_evidence(np.abs(scores) / 2, verdicts["freedom"] / estimated**2)
    return np.copysign(2 * evidence, scores)


def _pooled_growth(verdicts: np.ndarray) -> np.ndarray:
    """For each size class, the geometric mean overdispersion, and its factor at each next scale."""
    growth = np.ones((N_SIZE_CLASSES, N_SCALES))
    measured, classes = verdicts["measured"], verdicts["size_class"].astype(np.int64)
    below = np.column_stack([np.ones(len(measured)), measured[:, :-1]])
    is_known = (measured > 0) & (below > 0)
    logs = np.log(np.where(is_known, np.maximum(measured, 0.5) / np.maximum(below, 0.5), 1))
    members = classes == np.arange(N_SIZE_CLASSES)[:, None]
    totals, counts = (np.where(members[..., None], x, 0).sum(axis=1) for x in (logs, is_known))
    for scale in range(N_SCALES):
        # A scale that has not been seen yet goes on as the last one did.
        unseen = growth[:, scale - 1] if scale > 1 else 1
        mean = np.exp(totals[:, scale] / (counts[:, scale] + 1))
        growth[:, scale] = np.where(counts[:, scale] > 0, mean, unseen)
        growth[:, scale] = growth[:, scale].clip(1, 2 if scale else None)
    return growth
