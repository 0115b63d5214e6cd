"""How many chains bring every frequent pattern's standard error under a tolerance."""

import math

import numpy as np

from ric import _core
from ric._encoding.sample import EncodedSample
from ric._limits import MAX_INT32
from ric._miners.frequent.keys import NumberedPatterns
from ric._miners.frequent.pools import frequent_pools
from ric._miners.frequent.tallies import tally_chains
from ric._miners.task import Task

# Aim a little under the tolerance, so that one more round of drawing usually settles it.
_MARGIN = 1.1


def chains_wanted(sample: EncodedSample, task: Task, tolerance: float) -> int:
    """The total to try next, which is the present one if that is enough."""
    factors = [
        _growth_needed(hits, trials, tolerance)
        for chains, pool in zip(task.chains, frequent_pools(sample, task), strict=True)
        for _, hits, trials in tally_chains(
            [chains], NumberedPatterns.from_keys(pool), task.workers
        )
    ]
    factor, n_chains = max(factors, default=0), task.settings["n_chains"]
    wanted = n_chains * _MARGIN * factor
    if wanted > MAX_INT32:
        raise ValueError(f"it needs over {MAX_INT32:,} chains; raise tol")
    return n_chains if factor < 1 else math.ceil(wanted)


def _growth_needed(hits: np.ndarray, trials: np.ndarray, tolerance: float) -> float:
    """By what factor the chains must grow for all these patterns to meet the tolerance."""
    # The cap keeps the ratio and its square finite.
    ratios = np.minimum(_core.standard_error(hits, trials), 1e10 * tolerance) / tolerance
    # An error falls as 1 / sqrt(M), but as 1 / M while there are no hits or no misses.
    return float(np.where((hits == 0) | (hits == trials), ratios, ratios**2).max(initial=0))
