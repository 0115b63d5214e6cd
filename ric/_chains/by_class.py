"""A set of chains for each class of a sample."""

import numpy as np

from ric import _core
from ric._chains.arguments import no_chains
from ric._chains.drawing import add_chains, extend_chains
from ric._chains.record import Chains, ChainSettings
from ric._items.coded import CodedSample
from ric._threads import Workers


def draw_by_class(
    sample: CodedSample,
    settings: ChainSettings,
    n_chains: int,
    seed: int,
    workers: Workers,
    earlier: list[Chains] | None = None,
) -> list[Chains]:
    """Chains up to these totals, building on `earlier` ones. A class with no rows gets none."""
    # Threads share the classes if there are enough of them, and else each class's chains.
    many = sample.n_classes >= 2 * workers.n_threads
    n_threads = 1 if many else workers.n_threads

    def draw(label: int) -> Chains:
        chains = earlier[label] if earlier else no_chains(*settings, _core.derive_key(seed, label))
        span = sample.class_rows(label)
        if span.start == span.stop:
            return no_chains(*settings, chains.seed)
        if sample.is_sparse:
            rows = sample.codes[span]
        else:
            rows = np.ascontiguousarray(np.array([column[span] for column in sample.codes]).T)
        if settings.max_length > chains.settings.max_length:
            chains = extend_chains(chains, rows, settings.max_length, n_threads)
        return add_chains(chains, rows, n_chains - len(chains), n_threads)

    outer = workers if many else Workers(1, workers.verbose)
    return outer.map(draw, range(sample.n_classes), "Drawing chains")
