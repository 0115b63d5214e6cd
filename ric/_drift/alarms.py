"""Taking a watcher past some blocks, and describing the alarms that those raise."""

import math
from typing import Any, NamedTuple

import numpy as np

from ric._changes.episodes import level_of
from ric._changes.record import Trace, figures_of
from ric._changes.scanner import Signals
from ric._changes.tuning import TRACED_PERIODS
from ric._drift import verdicts
from ric._drift.blocks import terms_of
from ric._drift.recent import Recent
from ric._drift.tuning import BLOCK_ROWS, RECENT_ROWS
from ric._drift.watcher import Watcher
from ric._patterns.rows import MatchedRows


class Alarm(NamedTuple):
    watch: int
    row: int
    after_start: int
    fields: dict[str, Any]  # More of a `Change`'s.
    is_echo: bool  # Whether another pattern's change accounts for it.


def advanced(
    watcher: Watcher, recent: Recent, ends: np.ndarray, n_listed: int = 0
) -> tuple[Watcher, list[Alarm]]:
    """Past the blocks with these ends. Patterns after the first `n_listed` have left the list."""
    rows, watcher, alarms = recent.between(watcher.position, int(ends[-1])), watcher.copy(), []
    for signals in watcher.scan_blocks(rows, ends):
        latest = recent.between(max(recent.start, watcher.position - RECENT_ROWS), watcher.position)
        alarms += _judge(watcher, signals, latest, n_listed)
    return watcher, alarms


def _judge(watcher: Watcher, signals: Signals, latest: MatchedRows, n_listed: int) -> list[Alarm]:
    """Patterns that moved by themselves come first. Failing those, it may be all rows."""
    signals, n_patterns = (
        signals.take(np.argsort(-signals.strengths, kind="stable")),
        watcher.n_patterns,
    )
    scores = dict(zip(signals.segments.tolist(), signals.strengths.tolist(), strict=True))
    found = [
        (watch, start)
        for watch, start in zip(scores, signals.starts.tolist(), strict=True)
        if not verdicts.is_one_groups(watcher, watch, start, latest)
    ]
    own = [x for x in found if x[0] < n_patterns and verdicts.is_own_change(watcher, *x)]
    shared = [x for x in found if x[0] >= n_patterns][:1]
    if not own and (not shared or verdicts.is_one_patterns(watcher, *shared[0])):
        return []
    alarms = [_alarm(watcher, *x, scores[x[0]], latest, n_listed) for x in own or shared]
    for watch, start in own or shared:
        # All rows have moved with a pattern, and with all rows those patterns that followed.
        moved = [watch]
        if not own:
            moved = [x for x in range(n_patterns) if not verdicts.is_own_change(watcher, x, start)]
        watcher.n_held[watch] = 0
        watcher.begin_regimes(np.array([*moved, *range(n_patterns, len(watcher.labels))]), start)
    return alarms


def _alarm(
    watcher: Watcher, watch: int, start: int, score: float, latest: MatchedRows, n_listed: int
) -> Alarm:
    (first, last), sums, edges = (
        watcher.places(watch, start),
        watcher.beside_all(watch),
        watcher.edges,
    )
    cut, n_rows = last, watcher.position - int(edges[last, 0])
    # A table of counts is not cut within a block.
    if n_rows <= latest.n_rows and watcher.block_rows == BLOCK_ROWS:
        window = latest.take(slice(-n_rows, None))
        offset = _change_point(watcher, watch, window, level_of(watcher.gauge, sums, first, last))
        sums, edges, cut = _with_edge(watcher, watch, window, offset)
    moments = edges[:, 0].copy() if np.isnan(edges).any() else np.maximum.accumulate(edges[:, 1])
    trace = Trace.of(watcher.channels, watcher.gauge, sums, moments)
    fields = figures_of(trace.between(first, last), trace.between(cut, len(edges)), False) | {
        "before_start": int(edges[first, 0]),
        "before_stop": int(edges[last, 0]),
        "start": float(moments[cut]),
        "score": math.sqrt(score),
        "trace": trace.between(max(cut - TRACED_PERIODS, 0), len(edges)),
    }
    is_echo = verdicts.is_echo(watcher, watch, start, latest, n_listed)
    return Alarm(watch, watcher.position, int(edges[cut, 0]), fields, is_echo)


def _change_point(watcher: Watcher, watch: int, window: MatchedRows, before: float) -> int:
    """The likeliest first row of the new level in a window."""
    is_pattern, gauge = watch < watcher.n_patterns, watcher.gauge
    places = np.flatnonzero(window.holds(watch)) if is_pattern else np.arange(window.n_rows)
    if not len(places):
        return 0
    rows = window.take(places)
    sides = (rows.classes == watcher.labels[watch]).astype(np.int64)
    terms = terms_of(rows, watcher.channels, 0, watcher.second)[sides, np.arange(len(places))]
    later = np.cumsum(terms[::-1], axis=0)[::-1]
    excesses = later[:, gauge.amount] - before * later[:, gauge.size]
    excesses -= later[:, gauge.expected] if gauge.expected >= 0 else 0
    evidence = np.sign(excesses[0]) * excesses / np.sqrt(np.maximum(later[:, gauge.size], 1e-300))
    return int(places[evidence[: len(places) - len(places) // 4].argmax()])


def _with_edge(
    watcher: Watcher, watch: int, window: MatchedRows, offset: int
) -> tuple[np.ndarray, np.ndarray, int]:
    """Its running sums and their edges, with one at a row of the window, and the place of that."""
    sums, edges, first = watcher.beside_all(watch), watcher.edges, watcher.position - window.n_rows
    place = int(edges[:, 0].searchsorted(first + offset))
    if edges[place, 0] == first + offset:
        return sums, edges, place
    part = window.take(slice(int(edges[place - 1, 0]) - first, offset))
    watches = [watch, watcher.scanner.wholes[watch]][: sums.shape[2]]
    more = watcher.block_sums(part, np.array([0, part.n_rows]))[0][:, watches]
    edge = first + offset, math.nan if window.times is None else window.times[offset]
    sums = np.insert(sums, place, sums[place - 1] + more, axis=0)
    return sums, np.insert(edges, place, edge, axis=0), place
