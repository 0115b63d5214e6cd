"""How much of the exact pools the chains find."""

import math
from typing import NamedTuple

import numpy as np

from ric._encoding.sample import EncodedSample
from ric._miners.frequent.keys import NumberedPatterns
from ric._miners.frequent.pools import frequent_pools
from ric._miners.frequent.tallies import index_rows
from ric._miners.task import Task


class ExactPool(NamedTuple):
    label: int
    size: int
    least_count: float


def exact_pools(sample: EncodedSample, task: Task) -> list[ExactPool]:
    """There are none without a number of patterns to find."""
    if task.settings["n_frequent"] is None:
        return []
    pools = frequent_pools(sample, task._replace(settings=task.settings | {"recount": True}))
    return [
        ExactPool(label, len(pool), _counts(sample, label, pool[-1:])[0])
        for label, pool in enumerate(pools)
        if len(pool)
    ]


def recall(sample: EncodedSample, task: Task, exact: list[ExactPool]) -> float:
    """A pattern is right if it is at least as frequent as the last of its class's exact pool."""
    if not exact:
        return math.nan
    pools = frequent_pools(sample, task)
    n_right = sum(
        int(np.count_nonzero(_counts(sample, label, pools[label]) >= least_count))
        for label, _, least_count in exact
    )
    return n_right / sum(pool.size for pool in exact)


def _counts(sample: EncodedSample, label: int, keys: np.ndarray) -> np.ndarray:
    columns, codes, patterns = NumberedPatterns.from_keys(keys)
    return index_rows(sample, sample.class_rows(label), columns, codes).tally(patterns)[0]
