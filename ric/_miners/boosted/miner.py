"""Boosted selection from end to end."""

from collections.abc import Callable
from copy import copy

import numpy as np

from ric._encoding.sample import EncodedSample
from ric._miners import tuning
from ric._miners.boosted.losses import Loss, choose_loss
from ric._miners.boosted.model import LinearModel
from ric._miners.boosted.rounds import BoostedPattern, Booster
from ric._miners.search.bins import BinnedSample, bin_sample
from ric._miners.task import Task
from ric._patterns.counting import count_patterns
from ric._patterns.pattern_set import Pattern, PatternSet
from ric._patterns.statistics import Statistics, wilson_interval


def mine_boosted(sample: EncodedSample, task: Task) -> PatternSet:
    """At most `n_patterns` patterns, by falling gain."""
    loss = choose_loss(sample)
    binned = bin_sample(sample) if loss else None
    found = _boost(binned, loss, task) if loss and binned else []
    patterns = [binned.decode(own.items) for own in found if binned]
    gains = [own.gain for own in found]
    return tabulate(
        sample, patterns, gains, task.incumbents, lambda at, label: found[at].weight_toward(label)
    )


def tabulate(
    sample: EncodedSample,
    patterns: list[Pattern],
    gains: list[float],
    incumbents: PatternSet | None,
    weight_toward: Callable[[int, int], float],
) -> PatternSet:
    """A row for each pattern, in the class that it favours."""
    in_each_class = count_patterns(sample, patterns)
    labels = _favoured(in_each_class, sample.classes.sizes)
    labels = _kept_labels(labels, patterns, in_each_class, sample, incumbents)
    weights = np.array([weight_toward(at, label) for at, label in enumerate(labels.tolist())])
    statistics = in_each_class.take(np.arange(len(patterns)) * sample.n_classes + labels)
    return PatternSet.of(sample, patterns, labels, statistics, gain=np.array(gains), weight=weights)


def _favoured(in_each_class: Statistics, sizes: np.ndarray) -> np.ndarray:
    """For each pattern, the class in which it is most surely commoner than in all rows."""
    if not len(in_each_class.support):
        return np.zeros(0, np.int64)
    excess = (in_each_class.frequency - in_each_class.support).reshape(-1, len(sizes))
    return np.nanargmax(excess * np.sqrt(sizes), axis=1)


def _kept_labels(
    labels: np.ndarray,
    patterns: list[Pattern],
    in_each_class: Statistics,
    sample: EncodedSample,
    incumbents: PatternSet | None,
) -> np.ndarray:
    """A pattern in place keeps its label, and so its counts, until that is surely wrong."""
    label_of, classes = dict(incumbents.keys if incumbents else ()), sample.classes.labels
    for row, pattern in enumerate(patterns):
        if pattern in label_of and label_of[pattern] in classes:
            label = classes.index(label_of[pattern])
            own = in_each_class.take(np.array(row * len(classes) + label))
            if wilson_interval(own.confidence, own.confidence_size)[1] >= own.prior:
                labels[row] = label
    return labels


def _boost(binned: BinnedSample, loss: Loss, task: Task) -> list[BoostedPattern]:
    """Boost by strict tests or, if held-out rows bear it out, leniently.

    Where the classes are nearly separated, residuals are too few for any one pattern to prove
    itself, and many together may help a great deal or only overfit. Held-out rows tell which.
    """
    rng = np.random.default_rng(task.seed)
    booster = Booster(binned, loss, task, rng)
    booster.settle_main_effects(booster.model)
    is_separated = not loss.is_continuous and booster.model.fit.dispersion < tuning.NEARLY_SEPARATED
    if task.incumbents and (resumed := binned.adopt(task.incumbents.patterns)):
        # Only a lenient search leaves weak patterns.
        was_lenient = task.incumbents.figures["gain"].min() < tuning.STRONG_GAIN
        booster.lenient = was_lenient or not is_separated
        booster.resume(resumed, task.novelty)
    elif is_separated:
        n_rows = binned.index.n_rows
        held_out = rng.permutation(n_rows)[: min(n_rows // 4, tuning.MOST_HELD_OUT)]
        trial = Booster(binned, loss.without(held_out), task, rng)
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
    trial.boost(tuning.TRIAL_ROUNDS)

    counts = loss.counts[held_out]

    def losses(model: LinearModel) -> np.ndarray:
        margins = model.fit.margins
        by_row = (loss.by_row(s * margins)[0][held_out] for s in tuning.STRETCHES)
        return min(by_row, key=lambda own: (own * counts).sum())

    savings = losses(rival) - losses(trial.model)
    saving = np.average(savings, weights=counts)
    error = np.sqrt(np.average(np.square(savings - saving), weights=counts) / counts.sum())
    return bool(trial.model.patterns) and saving > tuning.LEAST_Z * error
