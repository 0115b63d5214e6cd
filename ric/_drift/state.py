"""A watch's state as `_kernels/drift.pxi` lays it out, and what it says of the usual variation."""

import numpy as np
from scipy.special import chdtri

from ric._drift.tuning import USUAL_MEMORY
from ric._evidence.intervals import widening

N_LEVELS = 12
# A block's numbers: five sums of the rows inside, five of those outside, and these.
INSIDE, OUTSIDE, WEIGHT, AMOUNT, N_ROWS = slice(0, 5), slice(5, 10), 10, 11, 12
_BLOCK = 13
_LEVEL = np.dtype(
    [("ring", "f8", (4, _BLOCK)), ("pending", "f8", (2, 2)), ("usual", "f8", 2), ("n_usual", "f8")]
)
_WATCH = np.dtype(
    [
        ("regime", "f8", _BLOCK),
        ("age", "f8"),
        ("n_filled", "f8"),
        ("n_held", "f8"),
        ("levels", _LEVEL, N_LEVELS),
    ]
)
WATCH_SIZE = _WATCH.itemsize // 8

_FEWEST_DIFFERENCES = 6
# Differences overlap, so each brings about half a degree of freedom.
_FREEDOM_PER_DIFFERENCE = 0.55
_CHANCE_OF_WIDENING = 0.001


def fields_of(states: np.ndarray) -> np.ndarray:
    """A view with a record for each watch."""
    return states.view(_WATCH)[:, 0]


def begin_regime(states: np.ndarray, watches: np.ndarray | int, is_usual: bool) -> None:
    """Forget the earlier level. Unless the step from it `is_usual`, it is not learned from."""
    fields = fields_of(states)
    fields["regime"][watches] = fields["age"][watches] = 0
    if not is_usual:
        fields["n_filled"][watches] = fields["levels"]["pending"][watches] = 0


def usual_variation(states: np.ndarray, n_blocks: np.ndarray) -> np.ndarray:
    """How many times the ups and downs multiply the variance of a mean of so many blocks.

    It is the Allan variance at the longest scale that has been seen often enough and fits the
    window, with Student's widening. It is 1 unless that scale, or one of the two below, varies
    by more than independent rows would.
    """
    levels = fields_of(states)["levels"]
    usual, counts = levels["usual"][..., 0], np.minimum(levels["n_usual"], USUAL_MEMORY)
    numbers = np.arange(N_LEVELS)
    is_known = (counts >= _FEWEST_DIFFERENCES) & (2**numbers <= np.maximum(n_blocks, 1)[:, None])
    top = np.where(is_known, numbers, 0).max(axis=1, keepdims=True, initial=0)
    freedom = np.maximum(_FREEDOM_PER_DIFFERENCE * counts, 1)
    is_proven = is_known & (numbers >= top - 2) & (usual > 1.2)
    by_chance = chdtri(freedom[is_proven], _CHANCE_OF_WIDENING) / freedom[is_proven]
    is_proven[is_proven] = usual[is_proven] > by_chance
    varies, effects = is_proven.any(axis=1), np.ones(len(states))
    usual, freedom = (np.take_along_axis(x, top, 1)[varies, 0] for x in (usual, freedom))
    effects[varies] = np.maximum(usual * np.square(widening(freedom)), 1)
    return effects
