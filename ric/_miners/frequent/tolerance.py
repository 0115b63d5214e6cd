"""How many chains bring every frequent pattern's standard error under a tolerance."""

import math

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
    errors = [
        _core.standard_error(hits, trials).max(initial=0)
        for chains, pool in zip(task.chains, frequent_pools(sample, task), strict=True)
        for _, hits, trials in tally_chains(
            [chains], NumberedPatterns.from_keys(pool), task.workers
        )
    ]
    error, n_chains = float(max(errors, default=0)), task.settings["n_chains"]
    # The error falls as 1 / sqrt(M).
    wanted = n_chains * _MARGIN * min(error / tolerance, 1e9) ** 2
    if wanted > MAX_INT32:
        raise ValueError(f"it needs over {MAX_INT32:,} chains; raise tol")
    return n_chains if error < tolerance else math.ceil(wanted)
