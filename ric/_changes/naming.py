"""From a series that is past its limit to the segment that best accounts for it.

Segments are compared on one window, by their deviance over the overdispersion, less a charge for
each further item or value. The tallies decide among items and pairs, and the sample adds an item
where that narrows the change down.
"""

from dataclasses import dataclass
from itertools import combinations
from typing import NamedTuple

import numpy as np

from ric._changes.channels import Gauge, Layout, weight_of
from ric._changes.columns import FIRST_VALUE, MISSING, UNLISTED
from ric._changes.explaining import EXPLAINED, share_explained
from ric._changes.scanner import SHORTEST_REFERENCE
from ric._changes.scene import Scene, Shifts
from ric._changes.segments import Condition, Segment
from ric._changes.tuning import MOST_PAIRED_COLUMNS
from ric._lazy import lazy

# Two names are the same answer if their rows have this Jaccard index.
_ALIKE = 0.7
# An alarm waits while a different name is this close in merit, but not once the score is this many
# times its limit.
_CLEAR_LEAD, _LONGEST_WAIT = 5.0, 1.6
# What one more bin or value must add to the merit, and one more item, beyond the cost of choosing.
_BIN_COST, _VALUE_COST = 1.0, 6.0
# A set has at most so many values, each of which has this squared score by itself.
_MOST_MEMBERS, _MEMBER_SCORE = 6, 6.0
# The sample's reference has twice the window's periods, and at least so many.
_SAMPLED_REFERENCE = 32


class Naming(NamedTuple):
    segment: Segment
    tallied: Segment  # It, before the sample added any item.
    is_clear: bool
    cost: float = 0.0  # What choosing its sets and ranges could add to a squared score.


@dataclass(frozen=True)
class Namer:
    scene: Scene
    number: int  # The gauge's.
    since: int
    start: int
    overdispersion: float
    max_order: int

    @property
    def gauge(self) -> Gauge:
        return self.scene.channels.gauges[self.number]

    def name(self, cell: int) -> Naming:
        if self.gauge.is_volume and cell == 0:
            return Naming((), (), True)
        for _ in range(3):
            rivals, overlaps = self._rivals(cell)
            cell, last = self._best(rivals), cell
            if cell == last:
                break
        segment = tallied = self._generalised(self._reshaped(self.scene.segments.segment(cell)))
        while segment and len(segment) < self.max_order and (more := self._narrowed(segment)):
            segment = more
            tallied = tallied if self.scene.segments.cells(segment) is None else segment
        lead = self._merit(tallied) - self._closest_merit(tallied, last, rivals, overlaps)
        limit = self.scene.scanner.limits[self.number, len(tallied)]
        is_sure = self._deviance(tallied) > _LONGEST_WAIT * limit
        is_clear = lead >= _CLEAR_LEAD or is_sure or segment != tallied
        return Naming(segment, tallied, is_clear, sum(self._cost(at, len(x)) for at, x in tallied))

    @lazy
    def _shifts(self) -> Shifts:
        """Of every tallied segment. One whose level was set anew counts only from then."""
        scanner = self.scene.scanner
        since = np.clip(scanner.since[self.number], self.since, self.start)
        cells = np.arange(len(since))
        return self.scene.shifts(self.gauge, scanner.history.sums, cells, since, self.start)

    @lazy
    def _charges(self) -> np.ndarray:
        """By order. The last is for segments that are not watched."""
        charges = np.append(self.scene.scanner.limits[self.number] / 2, np.inf)
        charges[0] = np.inf if self.gauge.is_volume else charges[0]
        return charges

    @lazy
    def _deviances(self) -> np.ndarray:
        return np.abs(self._shifts.deviances) * self._has_past / self.overdispersion

    @lazy
    def _has_past(self) -> np.ndarray:
        """A segment whose level was set anew about when this change began is spoken for."""
        return self.scene.scanner.since[self.number] <= max(
            self.since, self.start - SHORTEST_REFERENCE
        )

    @lazy
    def _merits(self) -> np.ndarray:
        return self._deviances - self._charges[self.scene.segments.orders]

    def _rivals(self, cell: int) -> tuple[np.ndarray, np.ndarray]:
        """The segments whose move would explain a cell's, and the share of all rows in both."""
        scene = self.scene
        shares = scene.shares(self.start)
        both = scene.overlaps(scene.segments.segment(cell), self.start)[0] * shares[cell]
        contenders = np.flatnonzero(self._merits > self._merits[cell] - 2 * _CLEAR_LEAD)
        both, sizes = np.minimum(both, shares)[contenders], shares[contenders]
        inside = both / np.maximum(sizes, 1e-300)
        outside = (shares[cell] - both) / np.maximum(1 - sizes, 1e-9)
        cause, effect = self._shifts.take(contenders), self._shifts.take([cell])
        is_rival = share_explained(self.gauge, cause, effect, inside, outside) >= EXPLAINED
        # A part of the cell may hold the whole change, though noise hides that it does.
        is_rival |= (inside > 0.9) & (cause.moves * effect.moves > 0) | (contenders == cell)
        return contenders[is_rival], both[is_rival]

    def _best(self, rivals: np.ndarray) -> int:
        """A share and its complement have one deviance. It is the one whose own rows moved."""
        merits = self._merits[rivals]
        best, segments = rivals[merits.argmax()], self.scene.segments
        shares, columns = self.scene.shares(self.start), segments.item_columns[segments.items]
        is_complement = (columns[rivals] == columns[best]).all(axis=1)
        is_complement &= np.isclose(shares[rivals] + shares[best], 1) & (columns[best, 1] < 0)
        tied = rivals[is_complement | (merits >= merits.max() - 1e-9 * abs(merits.max()))]
        if not self.gauge.is_volume or len(tied) == 1:
            return int(best)
        scanner = self.scene.scanner
        # Where there is a cycle, the like periods of the last one say what is usual.
        cycle = next((n for n in scanner.reach.cycles if self.start - n >= self.since), 0)
        is_short = scanner.now - self.start < cycle
        usual = (self.start - cycle, scanner.now - cycle) if is_short else (self.since, self.start)
        rows = scanner.history.sums[:, 0, tied]
        after, before = (
            (rows[self.scene.places(stop)] - rows[self.scene.places(first)]) / (stop - first) + 1e-3
            for first, stop in [(self.start, scanner.now), usual]
        )
        is_missing = (segments.item_codes[segments.items[tied, 0]] == MISSING) & (after > before)
        return int(tied[(np.abs(np.log(after / before)) * (1 + is_missing / 10)).argmax()])

    def _closest_merit(
        self, segment: Segment, cell: int, rivals: np.ndarray, both: np.ndarray
    ) -> float:
        """That of the best rival with other rows. More rows would not break an exact tie."""
        shares = self.scene.shares(self.start)
        alike = both >= _ALIKE * (shares[cell] + shares[rivals] - both)
        alike |= np.isclose(self._deviances[rivals], self._deviances[cell], rtol=1e-9)
        alike |= np.isin(rivals, self.scene.segments.tallied_cells(segment))
        return float(self._merits[rivals[~alike]].max(initial=-np.inf))

    @lazy
    def _sums(self) -> np.ndarray:
        """In the window and before it, by segment and channel."""
        base, cut = self.scene.scanner.history.sums[
            self.scene.places(np.array([self.since, self.start]))
        ]
        return np.stack([self.scene.scanner.history.sums[-1] - cut, cut - base]).transpose(0, 2, 1)

    def _deviances_of(self, sums: np.ndarray, totals: np.ndarray) -> np.ndarray:
        shifts = Shifts.of(self.gauge, *zip(sums, totals, strict=True))
        return shifts.deviances / self.overdispersion

    def _signed(self, cells: np.ndarray | None) -> float:
        sums = self._sums[:, cells].sum(axis=1, keepdims=True)
        return float(self._deviances_of(sums, self._sums[:, 0, 0])[0])

    def _deviance(self, segment: Segment) -> float:
        cells = self.scene.segments.cells(segment)
        return 0.0 if cells is None or not self._has_past[cells].all() else abs(self._signed(cells))

    def _merit(self, segment: Segment) -> float:
        cost = sum(self._cost(at, len(codes)) for at, codes in segment)
        return self._deviance(segment) - self._charges[len(segment)] - cost

    def _cost(self, at: int, n_codes: int) -> float:
        column = self.scene.segments.columns[at]
        each = _BIN_COST if column.bins is not None else _BIN_COST + 2 * np.log(column.n_codes)
        return (n_codes - 1) * each

    def _reshaped(self, segment: Segment) -> Segment:
        """Widen an item, leave one out or add a set of values, for as long as that pays."""
        while True:
            options = [self._best_values(segment, at) for at, _ in segment]
            # Single values have all been compared, so only sets and ranges can bring anything new.
            if any(len(codes) > 1 for _, codes in segment):
                options += [_without(segment, at) for at, _ in segment]
            if len(segment) < min(self.max_order, 2):
                n_columns = min(len(self.scene.segments.columns), MOST_PAIRED_COLUMNS)
                options += [
                    self._best_values(segment, at)
                    for at in range(n_columns)
                    if at not in dict(segment)
                ]
            best = max([segment, *options], key=self._merit)
            if best == segment:
                return segment
            segment = best

    def _best_values(self, segment: Segment, at: int) -> Segment:
        """With the best range or set in one column, of values that each moved the segment's way.

        The best set is among the first few in order of their moves (McFowland and others, 2013).
        """
        segments, rest = self.scene.segments, _without(segment, at)
        column, cells = segments.columns[at], segments.cells_by_code(rest, at)
        sums, totals = self._sums[:, cells].sum(axis=2), self._sums[:, 0, 0]
        is_open = ((cells >= 0) & self._has_past[cells]).all(axis=1)
        is_open[UNLISTED] = False
        direction = np.sign(self._signed(segments.cells(segment)))
        if column.bins is not None:
            held = dict(segment).get(at, ())
            options = [run for run in _runs(column.n_codes) if set(held) <= set(run)]
            options = [run for run in options if is_open[list(run)].all()]
        else:
            shifts = Shifts.of(self.gauge, *zip(sums, totals, strict=True))
            is_open &= direction * shifts.deviances > _MEMBER_SCORE * self.overdispersion
            moves = direction * self._relative_moves(shifts)[is_open]
            ranked = np.flatnonzero(is_open)[np.argsort(-moves, kind="stable")].tolist()
            if len(ranked) > 1:
                ranked = [
                    x for x in ranked[:_MOST_MEMBERS] if self._goes_along(cells[x], direction)
                ]
            options = [tuple(sorted(ranked[: n + 1])) for n in range(len(ranked))]
        if not options:
            return segment
        members = np.zeros((len(options), len(cells)))
        for row, codes in zip(members, options, strict=True):
            row[list(codes)] = 1
        merits = direction * self._deviances_of(np.einsum("oc,sck->sok", members, sums), totals)
        merits -= [self._cost(at, len(codes)) for codes in options]
        return tuple(sorted([*rest, (at, options[merits.argmax()])]))

    def _goes_along(self, cells: np.ndarray, direction: float) -> bool:
        """Whether one value's rows moved beyond their usual variation, at about that time."""
        scanner = self.scene.scanner
        running = scanner.history.sums
        sums = np.stack([running[:, :, cells].sum(axis=2), running[:, :, 0]], axis=2)
        verdict = scanner.judge_apart(self.number, self.gauge, sums, self.since)
        is_timely = abs(verdict["start"] - self.start) <= 1 + (scanner.now - self.start) // 3
        # Its start may be in doubt, but then it is as plain in this window as in its own.
        starts = np.array([self.start, verdict["start"]], np.int64)
        here, own = np.abs(
            self.scene.shifts(self.gauge, sums, 0, self.since + 0 * starts, starts).deviances
        )
        is_timely |= here >= own
        return bool(is_timely and direction * verdict["score"] > _MEMBER_SCORE)

    def _relative_moves(self, shifts: Shifts) -> np.ndarray:
        """A share moves in proportion to itself."""
        scale = np.maximum(sum(shifts.levels), 1e-300) if self.gauge.is_volume else 1
        return shifts.moves / scale

    def _generalised(self, segment: Segment) -> Segment:
        """Without an item, if the rows that this lets in moved at least half as far."""
        segments, totals = self.scene.segments, self._sums[:, 0, 0]
        for at, _ in segment[: len(segment) * (len(segment) > self.gauge.is_volume)]:
            parent = _without(segment, at)
            own, whole = (self._sums[:, segments.cells(x)].sum(axis=1) for x in (segment, parent))
            if (whole - own)[:, 0].sum() < (1 - _ALIKE) * whole[:, 0].sum():
                continue
            sides = zip(np.stack([own, whole - own], axis=1), totals, strict=True)
            ours, theirs = self._relative_moves(Shifts.of(self.gauge, *sides))
            if ours and theirs / ours >= EXPLAINED:
                return self._generalised(parent)
        return segment

    def _narrowed(self, segment: Segment) -> Segment | None:
        """With the item that holds its change, if the sample shows that there is one."""
        scene, segments = self.scene, self.scene.segments
        layout = Layout.unpaired([column.room for column in segments.columns])
        sides, totals = [], []
        since = max(
            self.since, self.start - max(2 * (scene.scanner.now - self.start), _SAMPLED_REFERENCE)
        )
        for first, stop in (self.start, scene.scanner.now), (since, self.start):
            sides.append(scene.channels.tally(scene.sampled_in(segment, first, stop), layout).T)
            totals.append(sum(map(weight_of, scene.sampled(first, stop))))
        running = np.cumsum(sides, axis=1)
        conditions, firsts, lasts = self._conditions({at for at, _ in segment})
        if not conditions:
            return None
        parts = running[:, lasts] - running[:, firsts - 1]
        own = self._deviances_of(running[:, :1], np.array(totals))[0]
        gains = self._deviances_of(parts, np.array(totals)) * np.sign(own) - abs(own)
        n_tried = int(np.count_nonzero(parts[:, :, 0].sum(axis=0)))
        if gains.max() < 2 * np.log(max(n_tried, 1)) + _VALUE_COST:
            return None
        return tuple(sorted([*segment, conditions[gains.argmax()]]))

    def _conditions(self, taken: set[int]) -> tuple[list[Condition], np.ndarray, np.ndarray]:
        """Each value and each range of the other columns, with its first and last item."""
        segments, conditions = self.scene.segments, []
        for at, column in enumerate(segments.columns):
            if at not in taken:
                runs: list[tuple[int, ...]] = [(code,) for code in range(MISSING, column.n_codes)]
                runs += _runs(column.n_codes) if column.bins is not None else []
                conditions += [(at, run) for run in runs]
        ends = [(at, codes[0], codes[-1]) for at, codes in conditions]
        columns, firsts, lasts = np.array(ends, np.int64).reshape(-1, 3).T
        offsets = segments.layout.firsts[columns]
        return conditions, offsets + firsts, offsets + lasts


def _without(segment: Segment, at: int) -> Segment:
    return tuple(condition for condition in segment if condition[0] != at)


def _runs(n_codes: int) -> list[tuple[int, ...]]:
    """Those of two bins or more, short of all. Of very many bins, only some are ends."""
    step = -(-(n_codes - FIRST_VALUE) // 16)
    edges = sorted({*range(FIRST_VALUE, n_codes, step), n_codes})
    spans = [
        pair for pair in combinations(edges, 2) if 1 < pair[1] - pair[0] < n_codes - FIRST_VALUE
    ]
    return [tuple(range(*span)) for span in spans]
