"""Which way to boost a sample: by strict tests or, if held-out rows bear it out, leniently."""

from copy import copy

import numpy as np

from ric._items.coded import CodedSample
from ric._selection.boosted.bins import bin_sample
from ric._selection.boosted.losses import Loss, choose_loss
from ric._selection.boosted.model import LinearModel
from ric._selection.boosted.rounds import BoostedPattern, Booster
from ric._threads import ONE_THREAD, Workers

# Below this dispersion the single columns nearly separate the classes.
_NEARLY_SEPARATED = 0.8
_MOST_HELD_OUT = 5000
_TRIAL_ROUNDS = 5
_LEAST_Z = 0.5
# A user tunes their model's penalty, which mostly stretches its margins.
_STRETCHES = (0.7, 1.0, 1.4, 2.0, 3.0)


def select_boosted(
    sample: CodedSample,
    *,
    n_patterns: int,
    max_order: int,
    n_chains: int,
    seed: int,
    workers: Workers = ONE_THREAD,
) -> list[BoostedPattern]:
    """At most `n_patterns` patterns, by falling gain.

    Where the classes are nearly separated, residuals are too few for any one pattern to prove
    itself, and many together may help a great deal or only overfit. Held-out rows tell which.
    """
    loss = choose_loss(sample)
    binned = bin_sample(sample) if loss else None
    if loss is None or binned is None:
        return []
    rng = np.random.default_rng(seed)

    def start(loss: Loss) -> Booster:
        return Booster(binned, loss, n_patterns, max_order, n_chains, rng, workers)

    booster = start(loss)
    booster.settle_main_effects(booster.model)
    if not loss.is_continuous and booster.model.fit.dispersion < _NEARLY_SEPARATED:
        n_rows = binned.index.n_rows
        held_out = rng.permutation(n_rows)[: min(n_rows // 4, _MOST_HELD_OUT)]
        trial = start(loss.without(held_out))
        if len(held_out) > 1 and _beats_main_effects(trial, loss, held_out):
            trial.switch_loss(loss)
            booster = trial
        else:
            booster.lenient = False
    booster.boost()
    return booster.finish()


def _beats_main_effects(trial: Booster, loss: Loss, held_out: np.ndarray) -> bool:
    """The trial's main effects stay under a heavy ridge, which leaves residuals to search in."""
    rival = copy(trial.model)
    trial.settle_main_effects(rival)
    trial.boost(_TRIAL_ROUNDS)

    def losses(model: LinearModel) -> np.ndarray:
        margins = model.fit.margins
        return min((loss.by_row(s * margins)[0][held_out] for s in _STRETCHES), key=np.sum)

    savings = losses(rival) - losses(trial.model)
    error = savings.std() / len(savings) ** 0.5
    return bool(trial.model.patterns) and savings.mean() > _LEAST_Z * error
