"""Algorithm 1 on each class of a sample."""

import numpy as np

from ric import _core
from ric._core import ChainSet
from ric._encoding.sample import EncodedSample
from ric._miners.frequent.universal import NO_CODE, universal_codes
from ric._miners.task import Settings, Task
from ric._threads import Workers


def needs_chains(settings: Settings) -> bool:
    """An exact search of a bounded pool does without them."""
    return not settings.get("recount", True) or settings.get("n_frequent", 0) is None


def draw_by_class(sample: EncodedSample, task: Task) -> list[ChainSet]:
    """Chains up to the totals, building on the task's own. A class with no rows gets none."""
    settings, workers = task.settings, task.workers
    shape = (
        len(sample.codings),
        settings["max_length"],
        settings["max_order"],
        settings["early_stop"],
    )
    # Threads share the classes if there are enough of them, and else each class's chains.
    many = sample.n_classes >= 2 * workers.n_threads
    n_threads = 1 if many else workers.n_threads
    idle = np.flatnonzero((universal_codes(sample, settings) != NO_CODE) & settings["early_stop"])

    def draw(label: int) -> ChainSet:
        chains = ChainSet(*shape, _core.derive_key(task.seed, label))
        span = sample.class_rows(label)
        if span.start == span.stop:
            return chains
        if sample.schema.sparse:
            rows = sample.matrix[span]
        else:
            rows = np.ascontiguousarray(np.array([column[span] for column in sample.codes]).T)
        chains = task.chains[label] if task.chains else chains
        weights = None if sample.classes.counts is None else sample.counts[span]
        totals = settings["n_chains"], settings["max_length"]
        return _core.grown_chains(chains, rows, *totals, n_threads, weights, idle)

    outer = workers if many else Workers(1, workers.verbose)
    return outer.map(draw, range(sample.n_classes), "Drawing chains")
