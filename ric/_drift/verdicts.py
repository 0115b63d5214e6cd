"""Whose change a signal is: one pattern's, that of all rows, or only one group's."""

import numpy as np

from ric._changes.channels import BINOMIAL, is_mostly_one_group
from ric._changes.episodes import level_of
from ric._changes.explaining import EXPLAINED
from ric._changes.scene import Shifts
from ric._drift.blocks import numbers_of
from ric._drift.watcher import Watcher
from ric._patterns.rows import MatchedRows

_STEEPEST = 100
# The other rows have moved if their squared score is this high.
_MOVED_SCORE = 6.0
# A pattern's move is an echo if another's explains this share of it.
_ECHO_SHARE = 0.8


def _sums(watcher: Watcher, watch: int, start: int, of: int | None = None) -> np.ndarray:
    """The running sums of its rows and of the others: at the regime's start, at `start` and now.

    The regime is its own, or else that `of` another watch.
    """
    first, cut = watcher.places(watch if of is None else of, start)
    sums = watcher.beside_all(watch)[[min(first, cut), cut, -1]]
    return np.dstack([sums[:, :, 0], sums[:, :, -1] - sums[:, :, 0]])


def _levels(watcher: Watcher, sums: np.ndarray, side: int) -> tuple[float, float]:
    one = sums[:, :, [side]]
    return level_of(watcher.gauge, one, 0, 1), level_of(watcher.gauge, one, 1, 2)


def _have_others_moved(watcher: Watcher, watch: int, start: int) -> bool:
    earlier, window = np.diff(_sums(watcher, watch, start)[:, None, :, 1], axis=0)
    deviance = Shifts.of(watcher.gauge, (window, 0), (earlier, 0)).deviances[0]
    scale = (watcher.scanner.now - start).bit_length() - 1
    return bool(abs(deviance) > _MOVED_SCORE * max(watcher.scanner.dispersions[0, watch, scale], 1))


def is_own_change(watcher: Watcher, watch: int, start: int) -> bool:
    """Whether the other rows' move explains under half of its own, by points or by ratio."""
    sums, channels, slopes = _sums(watcher, watch, start), watcher.channels, [1.0]
    (here, now), (there, later) = np.array([_levels(watcher, sums, side) for side in (0, 1)])
    if not abs(now - here) > 0:
        return False
    if watcher.gauge.expected < 0:
        zero = -channels.units.center / channels.units.spread
        with np.errstate(all="ignore"):
            slopes.append((here - zero) / (there - zero))
            slopes += [(1 - here) / (1 - there)] * (channels.family == BINOMIAL)
    share = np.nan_to_num((later - there) / (now - here))
    if share * min(np.nanmax(slopes), _STEEPEST) < EXPLAINED:
        return True
    # Other rows with few events cannot show whether they moved by that ratio.
    return bool(share < EXPLAINED and not _have_others_moved(watcher, watch, start))


def is_one_patterns(watcher: Watcher, whole: int, start: int) -> bool:
    """Whether the rows outside some pattern have moved under half as far as all rows."""
    since, n_patterns = watcher.scanner.since[0], watcher.n_patterns
    before, after = _levels(watcher, _sums(watcher, whole, start), 0)
    have_past = since[:n_patterns] <= max(since[whole], watcher.scanner.first)
    for watch in np.flatnonzero(
        have_past & (watcher.scanner.wholes[:n_patterns] == whole)
    ).tolist():
        there, later = _levels(watcher, _sums(watcher, watch, start, of=whole), 1)
        is_less = (later - there) * np.sign(after - before) < EXPLAINED * abs(after - before)
        if is_less and not _have_others_moved(watcher, watch, start):
            return True
    return False


def is_one_groups(watcher: Watcher, watch: int, start: int, latest: MatchedRows) -> bool:
    if latest.groups is None:
        return False
    n_rows = watcher.position - int(watcher.edges[watcher.places(watch, start)[1], 0])
    rows = latest.take(slice(-n_rows, None))
    rows = rows.take(np.flatnonzero(rows.holds(watch))) if watch < watcher.n_patterns else rows
    return is_mostly_one_group(numbers_of(rows))


def is_echo(watcher: Watcher, watch: int, start: int, latest: MatchedRows, n_listed: int) -> bool:
    """Whether a pattern that moved more plainly explains its move, by the rows that they share.

    One that has left the list gives way to any listed one, and never the reverse.
    """
    if watch >= (n_patterns := watcher.n_patterns):
        return False
    sums = watcher.scanner.history.sums[[*watcher.places(watch, start), -1], :, :n_patterns]
    earlier, window = np.diff(sums, axis=0)
    shifts, held = Shifts.of(watcher.gauge, (window.T, 0), (earlier.T, 0)), latest.holds(watch)
    strengths, moves = np.abs(shifts.deviances), np.abs(shifts.moves)
    # Of one pattern under two classes, the second speaks.
    strengths *= 1 + 1e-6 * (watcher.labels[:n_patterns] == watcher.second)
    are_listed = np.arange(n_patterns) < n_listed
    are_plainer = strengths > strengths[watch] * (1 + 1e-7)
    others = are_listed & are_plainer if are_listed[watch] else are_listed | are_plainer
    return any(
        (latest.holds(other) & held).sum() * moves[other] >= _ECHO_SHARE * held.sum() * moves[watch]
        for other in np.flatnonzero(others).tolist()
    )
