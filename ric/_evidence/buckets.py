"""What rows in groups are worth, in memory that does not grow with the groups.

A group's key sends all of its rows to one bucket, in any batch or shard. Buckets are then as
independent as groups are, so the spread between them gives a figure's variance.
"""

import numpy as np

from ric._evidence.intervals import widening
from ric._table.groups import KEY_BITS

N_BUCKETS = 64
# They count groups with an error of about 3%, and a few dozen all but exactly.
N_REGISTERS = 1024
# Where one group has most of the rows, the likeness of all groups still lends this much freedom.
_LEAST_FREEDOM = 3


def buckets_of(keys: np.ndarray) -> np.ndarray:
    return (keys.astype(np.uint64) % np.uint64(N_BUCKETS)).astype(np.uint32)


def register_ranks(keys: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
    """Each key's register, and one more than the leading zeros of the rest of it."""
    rest, places = np.divmod(keys.astype(np.uint64), np.uint64(N_REGISTERS))
    n_bits = KEY_BITS - (N_REGISTERS - 1).bit_length()
    ranks = n_bits + 1 - np.frexp(rest.astype(np.float64))[1]
    return places.astype(np.uint16), ranks.astype(np.uint8)


def count_distinct(registers: np.ndarray) -> np.ndarray:
    """HyperLogLog (Flajolet and others, 2007), for each row of registers."""
    n_empty = (registers == 0).sum(axis=-1)
    by_ranks = 0.7213 / (1 + 1.079 / N_REGISTERS) * N_REGISTERS**2
    by_ranks /= np.exp2(-registers.astype(np.float64)).sum(axis=-1)
    by_gaps = N_REGISTERS * np.log(N_REGISTERS / np.maximum(n_empty, 1))
    return np.round(np.where((by_ranks < 2.5 * N_REGISTERS) & (n_empty > 0), by_gaps, by_ranks))


def _spread(amounts: np.ndarray, weights: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
    """The variance of a ratio of sums, and the effective number of groups behind it.

    A bucket pulls the ratio toward itself by its share h, so its squared residual is divided by
    1 - h (Bell and McCaffrey, 2002). Groups fall into buckets at random, so the buckets' shares
    vary by as much as the groups' squared shares add up to: one over Kish's effective number.
    """
    total = weights.sum(axis=-1, keepdims=True)
    shares = weights / total
    residuals = (amounts - shares * amounts.sum(axis=-1, keepdims=True)) / total
    variance = (np.square(residuals) / np.maximum(1 - shares, 1e-12)).sum(axis=-1)
    squares = np.square(shares - 1 / N_BUCKETS).sum(axis=-1) * N_BUCKETS / (N_BUCKETS - 1)
    return variance, 1 / squares


def design_effects(
    amounts: np.ndarray, weights: np.ndarray, variances: np.ndarray, sizes: np.ndarray
) -> np.ndarray:
    """How many times groups multiply the variance of some ratios, with Student's widening in it.

    `amounts` and `weights` hold a sum for each bucket, and `variances` and `sizes` are those of
    independent rows. Along the first axis come a ratio's own rows, and then all rows. As in
    `groups.py`, the larger stands of the spread between the buckets, and of what the correlation
    within all groups implies.
    """
    with np.errstate(divide="ignore", invalid="ignore"):
        spreads, n_groups = _spread(amounts, weights)
        effects, group_sizes = spreads / variances, np.maximum(sizes / n_groups, 1)
        effects = np.where(variances > 0, effects, 1)
        correlation = np.clip(np.nan_to_num((effects[1] - 1) / (group_sizes[1] - 1)), 0, 1)
        effect = np.fmax(effects[0], 1 + correlation * (group_sizes[0] - 1))
        shares = weights[0] / weights[0].sum(axis=-1, keepdims=True)
        least = np.minimum((shares > 1e-12).sum(axis=-1) - 1, _LEAST_FREEDOM)
        freedom = np.fmax(1 / np.square(shares).sum(axis=-1) - 1, least)
        return np.fmax(effect, 1) * np.square(widening(np.where(least > 0, freedom, 0)))
