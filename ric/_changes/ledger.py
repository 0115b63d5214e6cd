"""Turning one period's signals into changes, one for each cause."""

from collections.abc import Sequence
from dataclasses import dataclass
from itertools import pairwise

import numpy as np

from ric._changes.channels import Gauge, is_mostly_one_group
from ric._changes.episodes import Episode, Narrator, level_of, number_of
from ric._changes.explaining import EXPLAINED, Cause, Footprint, shares_explained
from ric._changes.hearsay import explains
from ric._changes.naming import Namer, Naming
from ric._changes.peaks import NEWCOMER
from ric._changes.record import Change
from ric._changes.scanner import SHORTEST_REFERENCE, VERDICT, Signals
from ric._changes.scene import Scene
from ric._changes.segments import Segment
from ric._changes.tuning import FEWEST_PERIODS, MOST_CHANGES, REVIEW_PERIODS

# Once so many signals of a stage have come to nothing, the weaker ones wait for the next period.
_MOST_HELD = 3


@dataclass
class Ledger:
    """It changes `episodes`, and the scanner's `since`, in place."""

    narrator: Narrator
    episodes: list[Episode]
    max_order: int
    min_support: float
    heard: Sequence[Change] = ()  # Those that another watch has on record.

    @property
    def scene(self) -> Scene:
        return self.narrator.scene

    def settle(self, signals: Sequence[Signals]) -> None:
        """Shares come first, since a change of the mix moves rates and the number of all rows."""
        since, unseen = self.scene.scanner.since.copy(), []
        volumes, rates = [x for x in signals if not x.gauge], [x for x in signals if x.gauge]
        shares = [x.take(x.segments > 0) for x in volumes]
        for stage in shares, rates, [x.take(x.segments == 0) for x in volumes]:
            stage = [self._unexplained(x, range(len(self.episodes))) for x in stage]
            n_held = 0
            while n_held < _MOST_HELD and (stage := [x for x in stage if len(x.segments)]):
                stage, is_recorded = self._name_strongest(stage)
                n_held += not is_recorded
            unseen += stage
        self._hold(signals, unseen, since)

    def _hold(self, signals: Sequence[Signals], unseen: list[Signals], since: np.ndarray) -> None:
        """Note the scores that were looked into, and have set no level anew."""
        scanner = self.scene.scanner
        for found in signals:
            scanner.held[found.gauge, found.segments] = found.strengths
        for found in unseen:
            scanner.held[found.gauge, found.segments] = 0
        scanner.held[scanner.since != since] = 0

    def _name_strongest(self, stage: list[Signals]) -> tuple[list[Signals], bool]:
        """Returns the signals that are left, and whether it raised an alarm."""
        scene, scanner = self.scene, self.scene.scanner
        top = max(stage, key=lambda signals: signals.strengths.max())
        at = int(top.strengths.argmax())
        cell, start = int(top.segments[at]), int(top.starts[at])
        since = max(int(scanner.since[top.gauge, cell]), scanner.first)
        namer = Namer(
            scene,
            top.gauge,
            since,
            start,
            float(top.verdicts["overdispersion"][at]),
            self.max_order,
        )
        naming, own = namer.name(cell), scene.segments.segment(cell)
        # What is new needs no better name.
        if top.kinds[at] >= NEWCOMER and not (naming.is_clear and set(own) <= set(naming.segment)):
            naming = Naming(own, own, True)
        known = top.verdicts[at] if top.kinds[at] >= NEWCOMER and naming.tallied == own else None
        is_recorded = naming.is_clear and self._record(naming, top.gauge, since, start, known)
        stage = [x.take(x.segments != cell) if x is top and not is_recorded else x for x in stage]
        if is_recorded:
            scanner.note_peak(top.gauge, int(top.kinds[at]), top.strengths[at])
            stage = [
                scanner.above_bars(self._unexplained(x, [len(self.episodes) - 1])) for x in stage
            ]
            return [x.take(x.segments != cell) if x.gauge == top.gauge else x for x in stage], True
        # What goes with it waits with it.
        footprint = Footprint.of(scene, naming.tallied, naming.tallied, start)
        cause = Cause(naming.tallied, footprint, start, scanner.now)
        stage = [x for x in stage if len(x.segments)]
        return [x.take(shares_explained(scene, [cause], x)[0] < EXPLAINED) for x in stage], False

    def _unexplained(self, signals: Signals, places: Sequence[int]) -> Signals:
        """Less those that these episodes account for, whose levels then count from the change.

        An episode accounts for a move only near its own start, its end or its last further step.
        """
        scanner, episodes = self.scene.scanner, self.episodes
        causes = {
            at: x.as_cause(x.footprint, self.scene.channels.gauges[signals.gauge], scanner.now)
            for at in places
            if (x := episodes[at]).footprint and (signals.gauge or x.number is None)
        }
        if not causes or not len(signals.segments):
            return signals
        since = np.maximum(scanner.since[signals.gauge, signals.segments], scanner.first)
        shares = shares_explained(self.scene, list(causes.values()), signals)
        starts = signals.starts
        most, restarts = np.zeros(len(since)), since
        for place, explained in zip(causes, shares, strict=True):
            if not (explained > most).any() or explained.max() < EXPLAINED / 4:
                continue
            if episodes[place].stop is None and explained.max() >= EXPLAINED:
                episodes[place] = self.narrator.followed(episodes[place])
            episode = episodes[place]
            is_later = episode.edge <= since
            is_near = starts <= max(episode.moved, episode.edge) + FEWEST_PERIODS
            if is_later.any() and self._has_escalated(episode, signals.take(is_later)):
                is_near[:] = False
            explained = explained * (is_near | ~is_later)
            most, is_cause = np.maximum(most, explained), explained >= EXPLAINED
            # A move that began well before its supposed cause is only held back, with its evidence.
            is_cause &= episode.start <= starts + 1 + (scanner.now - starts) // 4
            restarts = np.maximum(
                restarts, np.where(is_cause, np.where(is_later, starts, episode.edge), since)
            )
            if (is_cause & is_later).any() and episode.stop is None:
                episodes[place] = episode._replace(moved=scanner.now)
        scanner.since[signals.gauge, signals.segments] = restarts
        limits = scanner.limits[signals.gauge, scanner.orders[signals.segments]]
        return signals.take(
            (most < EXPLAINED)
            & (signals.strengths > limits / np.square(1 - np.minimum(most, EXPLAINED)))
        )

    def _has_escalated(self, episode: Episode, signals: Signals) -> bool:
        """Whether its own segment has moved again: back after its end, or twice as far before."""
        scene, gauge = self.scene, self.scene.channels.gauges[signals.gauge]
        cells = scene.segments.cells(episode.tallied)
        if number_of(gauge) != episode.number or cells is None:
            return False
        starts = signals.starts[np.isin(signals.segments, cells)]
        if not len(starts):
            return False
        sums = scene.beside_all(episode.segment or ())
        level = level_of(gauge, sums, scene.places(starts.max()), len(sums) - 1)
        factor = 2 if episode.stop is None else 0.5
        return abs(level - episode.before) > factor * abs(episode.after - episode.before)

    def _record(
        self, naming: Naming, number: int, since: int, start: int, verdict: np.void | None
    ) -> bool:
        """If the named segment is past its limit too, by this verdict or else by its own."""
        scene, scanner, (segment, tallied, _, cost) = self.scene, self.scene.scanner, naming
        gauge, cells = scene.channels.gauges[number], scene.segments.tallied_cells(tallied)
        since = max(since, int(scanner.since[number, cells].max()))
        if verdict is None:
            sums = scene.beside_parents(tallied)
            verdict = scanner.judge_apart(number, gauge, sums, since, len(tallied))
        if abs(verdict["score"]) <= scanner.limits[number, len(tallied)] + cost:
            return False
        sums = scene.beside_all(segment)
        if segment != tallied:
            narrower = scanner.judge_apart(number, gauge, sums, since, len(tallied))
            verdict = max(verdict, narrower, key=lambda x: abs(x["score"]))
        start = int(verdict["start"])
        if segment or not gauge.is_volume:
            start = next((x.number for x in scene.periods if x.number >= start), start)
        first, cut = scene.places(since), scene.places(start)
        before, after = level_of(gauge, sums, first, cut), level_of(gauge, sums, cut, len(sums) - 1)
        if self._is_known(number, cells, since, start):
            return False
        if not (abs(after - before) > 0 and self._has_support(sums[[first, cut, -1]])):
            return False
        if not self._is_beyond_cycle(gauge, sums, since, start):
            return False
        change = self.narrator.change(segment, gauge, since, start, verdict)
        if "groups" in scene.channels.roles:
            is_fall = gauge.is_volume and after < before
            rows = scene.sampled_in(segment, *((since, start) if is_fall else (start, scanner.now)))
            if is_mostly_one_group(rows.numbers) or not self._is_visible(change, before, after):
                return False
        scanner.since[number, cells] = start
        if self._is_rebound(segment, gauge, sums, since, start):
            return False
        footprint = Footprint.of(scene, segment, tallied, start)
        moments = start, scanner.now, None
        is_told = not any(explains(scene, self.narrator.names, x, change) for x in self.heard)
        more = tallied, footprint, is_told
        self.enter(Episode(change, segment, number_of(gauge), *moments, before, after, *more))
        return True

    def _is_known(self, number: int, cells: np.ndarray, since: int, start: int) -> bool:
        """Whether most of what moved in a named segment is on record, though its signal was not."""
        scene, verdicts = self.scene, np.zeros(len(cells), VERDICT)
        verdicts["start"], verdicts["score"] = start, np.inf
        left = self._unexplained(
            Signals(number, cells, verdicts, 0 * cells), range(len(self.episodes))
        )
        gauge, sums = scene.channels.gauges[number], scene.scanner.history.sums
        shifts = scene.shifts(gauge, sums, cells, since + 0 * cells, start + 0 * cells)
        excesses = np.abs(shifts.moves * shifts.sizes[0])
        return bool(excesses[np.isin(cells, left.segments)].sum() < EXPLAINED * excesses.sum())

    def _is_beyond_cycle(self, gauge: Gauge, sums: np.ndarray, since: int, start: int) -> bool:
        """Whether a good part of its move is left beside the like periods of earlier cycles.

        A season that it shares with other rows would otherwise pass for a change when those change.
        """
        scanner, (first, cut) = self.scene.scanner, self.scene.places(np.array([since, start]))
        length, last = scanner.now - start, len(sums) - 1
        cycle = next((n for n in scanner.reach.cycles if length < n <= (start - since) // 2), None)
        if cycle is None or not sums[-1, 0, -1] > sums[cut, 0, -1]:
            return True
        starts = np.arange(cut - cycle, first - 1, -cycle)
        alike = (sums[starts + length] - sums[starts]).mean(axis=0)
        usual = level_of(gauge, np.linspace(0 * alike, alike, length + 1), 0, length)
        before, after = level_of(gauge, sums, first, cut), level_of(gauge, sums, cut, last)
        return not (after - usual) / (after - before) < 1 / 3

    def _is_rebound(
        self, segment: Segment, gauge: Gauge, sums: np.ndarray, since: int, start: int
    ) -> bool:
        """Whether it is only back where it was, after a short spell of another change."""
        key = segment, number_of(gauge), None
        is_open = any((x.segment, x.number, x.stop) == key for x in self.episodes)
        if (
            is_open
            or start - since > REVIEW_PERIODS
            or since - FEWEST_PERIODS < self.scene.scanner.first
        ):
            return False
        edges = self.scene.places(
            np.array([since - 2 * REVIEW_PERIODS, since, start, self.scene.scanner.now])
        )
        usual, spell, after = (level_of(gauge, sums, *span) for span in pairwise(edges))
        return abs(after - usual) < abs(spell - usual) / 2

    def enter(self, episode: Episode) -> None:
        """It comes last. If it undoes an earlier change, it is only that one's end."""
        for place, old in enumerate(self.episodes):
            is_same = (old.segment, old.number) == (episode.segment, episode.number)
            is_lasting = episode.moved - episode.start >= SHORTEST_REFERENCE or old.footprint
            if is_same and is_lasting and old.stop is None and old.has_returned_to(episode.after):
                episode = self.narrator.ended(
                    old._replace(footprint=episode.footprint), episode.start
                )
                del self.episodes[place]
                break
            if is_same:
                self.episodes[place] = old._replace(footprint=None)  # The later one speaks for it.
        self.episodes[:] = [*self.episodes, episode][-MOST_CHANGES:]

    def _is_visible(self, change: Change, before: float, after: float) -> bool:
        """Groups are tested with equal weight, and their rows may tell another story."""
        unit = self.scene.channels.units.spread if change.kind == "rate" else 1.0
        if change.kind == "volume" and not change.items and before > 0:
            unit = change.before / before
        return (change.after - change.before) / (after - before) > unit / 2

    def _has_support(self, sums: np.ndarray) -> bool:
        """In the window, or as it would have had there at its earlier share."""
        earlier, window = np.diff(sums[:, self.scene.channels.gauges[0].shown_amount], axis=0)
        share = max(side[0] / max(side[-1], 1e-300) for side in (earlier, window))
        support = share if self.min_support < 1 else share * window[-1]
        return sums.shape[2] == 1 or bool(support >= self.min_support)
