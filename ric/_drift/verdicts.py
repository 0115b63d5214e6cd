"""Whose change a high score is: one pattern's, or that of all rows."""

from typing import NamedTuple

import numpy as np

from ric import _core
from ric._drift.state import INSIDE, OUTSIDE, fields_of
from ric._drift.tuning import APART_Z, HIGH_SCORE, MOVED_Z, SURE_SCORE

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
    noise: np.ndarray

    @property
    def z(self) -> np.ndarray:
        return self.size / np.sqrt(self.noise)


def windows_of(states: np.ndarray, reading: Reading) -> tuple[np.ndarray, np.ndarray]:
    """Each watch's sums in the window of a reading, and before it."""
    fields = fields_of(states)
    window = fields["levels"]["ring"][:, int(reading.level), : int(reading.n_blocks)].sum(axis=1)
    return window, fields["regime"] - window


def _shifts(states: np.ndarray, reading: Reading, is_rate: bool) -> tuple[Shift, Shift]:
    """Of the rows inside, and of those outside."""
    window, earlier = windows_of(states, reading)

    def shift(side: slice) -> Shift:
        sums = earlier[:, side].copy()
        size, variance, noise = _core.shifts_of(window[:, side].copy(), sums, is_rate).T
        return Shift(sums[:, 1] / sums[:, 0], size, variance, noise)

    return shift(INSIDE), shift(OUTSIDE)


def _have_past(states: np.ndarray, reading: Reading) -> np.ndarray:
    return fields_of(states)["age"] >= 1.5 * reading.n_blocks * 2**reading.level


@np.errstate(all="ignore")
def are_own_changes(
    states: np.ndarray, reading: Reading, zero: float | None, least_z: float = APART_Z
) -> np.ndarray:
    """Whether each pattern moved further than the other rows' move implies.

    All rows may have moved by as many points or by one ratio, and the kinder reading is taken.
    `zero` is the value of an amount of nothing, or None for a rate.
    """
    inside, outside = _shifts(states, reading, zero is None)
    direction, here, there = np.sign(inside.size), inside.before, outside.before
    if zero is None:
        ratios = [here / there, (1 - here) / (1 - there)]
    else:
        ratios = [np.ones(len(here)), (here - zero) / (there - zero)]
    slopes = np.clip(np.nan_to_num(ratios, nan=1), 0, _STEEPEST)
    slope = np.where(direction * outside.size > 0, slopes.max(axis=0), slopes.min(axis=0))

    def exceeds(slope: np.ndarray) -> np.ndarray:
        usual = reading.usual_relative * (inside.variance + slope**2 * outside.variance)
        noise = np.maximum(inside.noise + slope**2 * outside.noise, usual)
        return direction * (inside.size - slope * outside.size) > least_z * np.sqrt(noise)

    # Other rows with few events can show neither that they moved by that ratio, nor that they did
    # not. The higher the score, the less is asked of them.
    is_plain = (reading.score > HIGH_SCORE) & exceeds(np.minimum(slope, 1))
    is_plain = (is_plain | (reading.score > SURE_SCORE)) & ~(direction * outside.z > MOVED_Z)
    return _have_past(states, reading) & (exceeds(slope) | is_plain)


@np.errstate(all="ignore")
def is_shared(patterns: np.ndarray, reading: Reading, is_rate: bool) -> bool:
    """Whether the rows outside each pattern have moved too, so that none explains a change."""
    outside = _shifts(patterns[_have_past(patterns, reading)], reading, is_rate)[1]
    return not (np.isfinite(outside.before) & ~(np.abs(outside.z) > MOVED_Z)).any()
