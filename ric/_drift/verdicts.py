"""Whose change a high score is: one pattern's, or that of all rows."""

from typing import NamedTuple

import numpy as np

from ric._drift.state import INSIDE, OUTSIDE, fields_of
from ric._drift.tuning import MOVED_Z, OWN_CHANGE_Z, PLAIN_SCORE

_STEEPEST = 100


class Reading(NamedTuple):
    """A watch's best window at the end of a block, as the kernel gives it."""

    score: float
    level: float
    n_blocks: float
    usual: float
    usual_relative: float


class Shift(NamedTuple):
    """From the earlier rows of a regime to a window. See the kernel's."""

    before: np.ndarray
    size: np.ndarray
    variance: np.ndarray
    noise: np.ndarray  # The larger of that and the window's own.

    @property
    def z(self) -> np.ndarray:
        return self.size / np.sqrt(self.noise)


def windows_of(states: np.ndarray, reading: Reading) -> tuple[np.ndarray, np.ndarray]:
    """Each watch's sums in the window of a reading, and before it."""
    fields = fields_of(states)
    window = fields["levels"]["ring"][:, int(reading.level), : int(reading.n_blocks)].sum(axis=1)
    return window, fields["regime"] - window


def _shift(later: np.ndarray, earlier: np.ndarray) -> Shift:
    before, both = earlier[:, 1] / earlier[:, 0], 1 / later[:, 0] + 1 / earlier[:, 0]
    variances = [
        np.maximum(vxx - 2 * before * vx + before**2 * v, 1e-9 * vxx + 1e-300) / w * both
        for w, _, v, vx, vxx in (earlier.T, later.T)
    ]
    return Shift(before, later[:, 1] / later[:, 0] - before, variances[0], np.maximum(*variances))


def _shifts(states: np.ndarray, reading: Reading) -> tuple[Shift, Shift]:
    window, earlier = windows_of(states, reading)
    inside, outside = (_shift(window[:, side], earlier[:, side]) for side in (INSIDE, OUTSIDE))
    return inside, outside


@np.errstate(all="ignore")
def own_change_z(state: np.ndarray, reading: Reading, zero: float | None) -> float:
    """By how much a pattern moved further than the other rows' move implies.

    All rows may have moved by as many points or by one ratio, and the kinder reading is taken.
    `zero` is the value of an amount of nothing, or None for a rate. It is infinite if the pattern
    has plainly moved and the other rows have not.
    """
    inside, outside = _shifts(state[None], reading)
    direction = np.sign(inside.size[0])
    if reading.score > PLAIN_SCORE and not direction * outside.z[0] > MOVED_Z:
        return np.inf
    here, there = inside.before[0], outside.before[0]
    if zero is None:
        slopes = [here / there, (1 - here) / (1 - there)]
    else:
        slopes = [1.0, (here - zero) / (there - zero)]
    slopes = np.clip(np.nan_to_num(slopes, nan=1), 0, _STEEPEST)
    slope = slopes[np.argmax(direction * slopes * outside.size[0])]
    usual = reading.usual_relative * (inside.variance + slope**2 * outside.variance)
    noise = np.maximum(inside.noise + slope**2 * outside.noise, usual)
    z = direction * (inside.size - slope * outside.size) / np.sqrt(noise)
    return float(np.nan_to_num(z[0]))


def is_own_change(state: np.ndarray, reading: Reading, zero: float | None) -> bool:
    return own_change_z(state, reading, zero) > OWN_CHANGE_Z


@np.errstate(all="ignore")
def is_shared(patterns: np.ndarray, reading: Reading) -> bool:
    """Whether the rows outside each pattern have moved too, so that none explains a change."""
    has_past = fields_of(patterns)["age"] >= 1.5 * reading.n_blocks * 2**reading.level
    outside = _shifts(patterns[has_past], reading)[1]
    return not (np.abs(outside.z) < MOVED_Z).any()


def stands_apart(patterns: np.ndarray, reading: Reading, zero: float | None) -> np.ndarray:
    """Which patterns may have a change of their own, beside one that all rows share."""
    has_past = fields_of(patterns)["age"] >= 1.5 * reading.n_blocks * 2**reading.level
    plain = reading._replace(score=0.0, usual_relative=1.0)
    are_apart = [own_change_z(state, plain, zero) > OWN_CHANGE_Z for state in patterns]
    return has_past & np.array(are_apart, bool)
