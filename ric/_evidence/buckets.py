"""What rows in groups are worth, in memory that does not grow with the groups.

A group's key sends all of its rows to one bucket, in any batch or shard. Buckets are then as
independent as groups are, so the spread between them gives a figure's variance.
"""

import numpy as np

from ric._evidence.variance import Clusters, Grouping
from ric._table.groups import KEY_BITS

N_BUCKETS = 64
# They count groups with an error of about 3%, and a few dozen all but exactly.
N_REGISTERS = 1024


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


def bucket_grouping(
    amounts: np.ndarray,
    sizes: np.ndarray,
    row_concentration: np.ndarray,
    correlation: np.ndarray | float = 0.0,
) -> Grouping:
    """From a ratio's two sums in each bucket, which lie along the last axis.

    Groups fall into buckets at random, so the buckets' shares vary by as much as the groups'
    squared shares add up to. That gives the size of a group.
    """
    clusters = Clusters.of(amounts, sizes)
    of_groups = (N_BUCKETS * clusters.concentration - 1) / (N_BUCKETS - 1)
    return Grouping(clusters, np.fmax(of_groups / row_concentration, 1), correlation)


def bucket_correlation(whole: Grouping, row_variance: np.ndarray) -> np.ndarray:
    """The intraclass correlation at which Moulton's factor is the design effect of all rows."""
    excess = whole.clusters.variance / row_variance - 1
    return np.nan_to_num(excess / (whole.size - 1)).clip(0, 1)
