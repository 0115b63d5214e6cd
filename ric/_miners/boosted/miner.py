"""Boosted selection from end to end."""

from collections import deque
from collections.abc import Callable
from dataclasses import replace

import numpy as np

from ric._encoding.sample import EncodedSample
from ric._evidence.intervals import wilson_interval
from ric._linear.held_out import HeldOut
from ric._linear.losses import Loss, choose_loss
from ric._linear.shrinkage import FIRST_RIDGE, Fitter
from ric._linear.solver import LinearModel
from ric._miners import tuning
from ric._miners.boosted.model import PatternModel, main_effects_of
from ric._miners.boosted.penalties import Penalties
from ric._miners.boosted.rounds import Booster
from ric._miners.search.bins import BinnedSample, Packed, bin_sample
from ric._miners.task import Task
from ric._patterns.additive import AdditiveModel, Link
from ric._patterns.counting import count_patterns
from ric._patterns.pattern_set import PatternSet
from ric._patterns.queries import Pattern
from ric._patterns.statistics import Statistics
from ric._threads import one_blas_thread


def mine_boosted(sample: EncodedSample, task: Task) -> PatternSet:
    """At most `n_patterns` patterns, by falling gain."""
    loss = choose_loss(sample, most_outputs=tuning.MAX_OUTPUTS)
    if loss is None or (binned := bin_sample(sample)) is None:
        return tabulate(sample, [], [], task.incumbents, lambda at, label: 0.0)
    # With one thread BLAS rounds alike on any number of cores, and leaves them to ours.
    with one_blas_thread():
        gains, weights = _boost(sample, binned, loss, task)
    link: Link = "identity" if loss.is_continuous else "softmax"
    toward = AdditiveModel(link, np.zeros(0), {}, weights.T @ loss.to_outputs).weight_toward
    patterns = [binned.decode(pattern) for pattern in gains]
    return tabulate(sample, patterns, [*gains.values()], task.incumbents, toward)


def _boost(
    sample: EncodedSample, binned: BinnedSample, loss: Loss, task: Task
) -> tuple[dict[Packed, float], np.ndarray]:
    """Boost by strict tests or, if held-out rows bear it out, leniently.

    Where the classes are nearly separated, residuals are too few for any one pattern to prove
    itself, and many together may help a great deal or only overfit. Held-out rows tell which.
    """
    rng = np.random.default_rng(task.seed)
    workers = task.workers.for_cells(binned.index.n_entries * 8)
    fitter, held_out = Fitter(rng, workers), HeldOut.draw(sample, loss, rng)
    constant = LinearModel.constant(main_effects_of(binned), held_out.training_loss, FIRST_RIDGE)
    effects = fitter.fit_effects(constant, sample)
    plain = PatternModel.beside(effects, binned, tuning.JOINT_MAIN_EFFECTS, workers)
    breadth = float(np.clip(sample.n_rows / tuning.ROWS_FOR_BREADTH, 1, 3)) ** 0.5
    booster = Booster(sample, plain, task, rng, breadth=breadth, heavy_ridge=tuning.TRIAL_RIDGE)
    trial = None
    is_separated = effects.fit.loss < tuning.NEARLY_SEPARATED * constant.fit.loss
    is_lenient = is_separated and not loss.is_continuous
    if is_lenient and task.incumbents and booster.incumbents:
        # Only a lenient search leaves weak patterns.
        is_lenient = task.incumbents.figures["gain"].min() < tuning.STRONG_GAIN
    elif is_lenient:
        trial, savings = booster.search(held_out, Penalties.lenient)
        is_lenient = savings.sum() > tuning.TRIAL_Z * held_out.error_of(savings)
    booster.plain = plain = plain.at(fitter.adapt(effects.with_loss(loss), 1).fit, loss)
    penalties_of = Penalties.lenient if is_lenient else Penalties
    if is_lenient and trial:
        model = replace(trial, linear=trial.linear.with_loss(loss))
    elif is_lenient:
        model = booster.lenient_start(booster.incumbents)
    else:
        model = plain.adding([*booster.incumbents], rng) if booster.incumbents else plain
    model = booster.simplified(deque(booster.rounds(model, penalties_of), 1)[0], penalties_of)
    gains = booster.ranked(model.patterns)
    if not booster.incumbents and (exact := _exact_rule(booster, model, gains)):
        gains = booster.ranked(exact.patterns)
    return gains, plain.adding([*gains], rng).adding([], rng).weights


def _exact_rule(
    booster: Booster, model: PatternModel, gains: dict[Packed, float]
) -> PatternModel | None:
    """A model of the strong patterns alone, if the target has no noise and they spell it out.

    Any others then only make the model surer of what it has right.
    """
    n_errors, of_a_guess = model.fit.n_errors, model.linear.loss.flat_fit().n_errors
    strong = [pattern for pattern, gain in gains.items() if gain >= tuning.STRONG_GAIN]
    has_noise = model.linear.loss.is_continuous or n_errors > tuning.NOISELESS_ERRORS * of_a_guess
    if has_noise or not 0 < len(strong) < len(gains):
        return None
    exact = booster.plain.adding(strong, booster.rng).adding([], booster.rng)
    is_as_good = exact.fit.n_errors <= n_errors + tuning.EXTRA_ERRORS * of_a_guess
    return booster.simplified(exact, Penalties) if is_as_good else None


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
            counted = in_each_class.take(np.array(row * len(classes) + label))
            if wilson_interval(counted.confidence, counted.confidence_size)[1] >= counted.prior:
                labels[row] = label
    return labels
