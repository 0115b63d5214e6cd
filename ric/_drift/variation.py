"""How much a pattern's figure goes up and down over long stretches, which widens its intervals."""

from dataclasses import replace
from typing import NamedTuple

import numpy as np
from scipy.special import chdtri

from ric._changes.channels import Gauge
from ric._changes.history import History
from ric._changes.scanner import Scanner
from ric._evidence.intervals import widening

# Scale k is a stretch of 2 ** k blocks.
N_SCALES = 12
# Beside every block's running sums, those of every so many are kept for longer.
STRIDES = 16, 256
_SCALES_PER_STRIDE = 4

_FEWEST_BATCHES = 6
# Batches overlap, so each brings more than one degree of freedom.
_FREEDOM_PER_BATCH = 1.3
_CHANCE_OF_WIDENING = 0.001


class Variation(NamedTuple):
    """By watch and scale: the overdispersion, and its degrees of freedom or 0 if unknown."""

    dispersions: np.ndarray
    freedoms: np.ndarray

    @classmethod
    def of(cls, scanner: Scanner, gauge: Gauge, coarse: tuple[np.ndarray, ...]) -> "Variation":
        """By the detector's batch means, but with no allowance for what the other rows did."""
        watches = np.arange(len(scanner.orders))
        dispersions, freedoms = np.zeros((2, len(watches), N_SCALES))
        have_changed = scanner.since[0] >= scanner.first_start
        for level, (stride, sums) in enumerate(
            zip((1, *STRIDES), (scanner.history.sums, *coarse), strict=True)
        ):
            if len(sums) <= _FEWEST_BATCHES or not len(watches):
                break
            now, since = scanner.now // stride, (scanner.since + stride // 2) // stride
            sums = _without_blocks_at(sums, since[0] - now + len(sums) - 1, have_changed)
            alone = replace(
                scanner.copy(), history=History.of(sums), now=now, first_start=now, wholes=watches
            )
            alone.since = since
            verdicts = alone.judge(0, gauge, watches)
            scales = slice(level * _SCALES_PER_STRIDE, (level + 1) * _SCALES_PER_STRIDE)
            dispersions[:, scales] = verdicts["measured"][:, :_SCALES_PER_STRIDE]
            n_periods = np.count_nonzero(np.diff(sums[:, gauge.size], axis=0) > 0, axis=0)
            n_batches = n_periods[:, None] / 2 ** np.arange(_SCALES_PER_STRIDE)
            is_known = (n_batches >= _FEWEST_BATCHES) & (dispersions[:, scales] > 0)
            freedoms[:, scales] = _FREEDOM_PER_BATCH * (n_batches - 1) * is_known
        return cls(dispersions, freedoms)

    def take(self, watches: np.ndarray) -> "Variation":
        """Nothing is known of a watch of -1."""
        return Variation._make(np.vstack([x, np.zeros(N_SCALES)])[watches] for x in self)

    def effects(self, n_blocks: np.ndarray) -> np.ndarray:
        """How many times it multiplies the variance of the first watches' means of so many blocks.

        That is the overdispersion at the longest scale that is known and fits the window, with
        Student's widening. It is 1 unless that scale, or one of the two below, varies by more than
        independent rows would.
        """
        dispersions, freedoms = (x[: len(n_blocks)] for x in self)
        scales = np.arange(N_SCALES)
        is_known = (freedoms > 0) & (2**scales <= np.maximum(n_blocks, 1)[:, None])
        top = np.where(is_known, scales, 0).max(axis=1, keepdims=True, initial=0)
        is_proven = is_known & (scales >= top - 2) & (dispersions > 1.2)
        by_chance = chdtri(freedoms[is_proven], _CHANCE_OF_WIDENING) / freedoms[is_proven]
        is_proven[is_proven] = dispersions[is_proven] > by_chance
        varies, effects = is_proven.any(axis=1), np.ones(len(n_blocks))
        usual, freedom = (np.take_along_axis(x, top, 1)[varies, 0] for x in (dispersions, freedoms))
        effects[varies] = np.maximum(usual * np.square(widening(freedom)), 1)
        return effects


def _without_blocks_at(sums: np.ndarray, places: np.ndarray, chosen: np.ndarray) -> np.ndarray:
    """The blocks on either side of a change may hold rows of both levels."""
    if not chosen.any():
        return sums
    steps = np.diff(sums, axis=0, prepend=sums[:1])
    is_mixed = chosen & np.isin(np.arange(len(sums))[:, None] - places, (0, 1))
    return np.cumsum(steps * ~is_mixed[:, None], axis=0)
