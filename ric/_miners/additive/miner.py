"""A predictor from end to end: effects, then patterns beside them, judged on held-out rows."""

from dataclasses import replace
from functools import partial
from itertools import compress

import numpy as np

from ric._encoding.sample import EncodedSample
from ric._linear.design import LEVEL, PATTERN
from ric._linear.held_out import HeldOut
from ric._linear.losses import Loss, choose_loss
from ric._linear.shrinkage import FIRST_RIDGE, Fitter
from ric._linear.solver import FINE, LinearModel, recentred
from ric._miners import tuning
from ric._miners.additive.effects import design_of, features_of, sparse_design
from ric._miners.additive.lists import Choice, Lists
from ric._miners.additive.model import constant_model, model_of
from ric._miners.additive.monotone import directions_of, sign_of, without_points
from ric._miners.boosted.miner import tabulate
from ric._miners.boosted.model import PatternModel
from ric._miners.boosted.rounds import Booster
from ric._miners.search.bins import bin_sample
from ric._miners.task import Task
from ric._patterns.additive import AdditiveModel
from ric._patterns.pattern_set import PatternSet
from ric._patterns.queries import Pattern
from ric._threads import one_blas_thread


def mine_additive(sample: EncodedSample, task: Task) -> PatternSet:
    directions = directions_of(sample.schema, task.settings.get("monotonic_cst"))
    sample, loss_name = without_points(sample, directions), task.settings.get("loss")
    model, gains = constant_model(sample, loss_name), dict[Pattern, float]()
    if loss := choose_loss(sample, loss_name):
        # With one thread BLAS rounds alike on any number of cores, and leaves them to ours.
        with one_blas_thread():
            model, gains = _fit(sample, loss, model, directions, task)
    table = tabulate(sample, [*gains], [*gains.values()], task.incumbents, model.weight_toward)
    return replace(table, model=model)


def _fit(
    sample: EncodedSample, loss: Loss, blank: AdditiveModel, directions: np.ndarray, task: Task
) -> tuple[AdditiveModel, dict[Pattern, float]]:
    features = [] if sample.schema.sparse else features_of(sample, directions)
    design = sparse_design(sample) if sample.schema.sparse else design_of(features, sample.n_rows)
    # Being missing is a level, and has no place in a column's order.
    signs = (directions[design.columns] * ((design.kinds != LEVEL) | sample.schema.sparse))[1:]
    rng = np.random.default_rng(task.seed)
    fitter, held_out = Fitter(rng, task.workers), HeldOut.draw(sample, loss, rng)
    constant = recentred(LinearModel.constant(design, held_out.training_loss, FIRST_RIDGE, signs))
    effects = fitter.fit_effects(constant, sample)
    judged = chosen = Choice(effects, {})
    binned = bin_sample(sample) if task.settings["n_patterns"] else None
    if binned is not None:
        workers, pooled = (
            task.workers.for_cells(binned.index.n_entries * 8),
            _pooled(effects, sample),
        )
        plain = PatternModel.beside(pooled, binned, tuning.PREDICTOR_MAIN_EFFECTS, workers)
        signs_of = partial(sign_of, binned, directions)
        booster = Booster(sample, plain, task, rng.spawn(1)[0], signs_of)
        judged, chosen = Lists(booster, effects, held_out, fitter.spawn()).shortest()
    refitted = fitter.adapt(chosen.linear.with_loss(loss), 1, FINE)
    final = recentred(chosen._replace(linear=refitted).blended(effects))
    # A constraint may have left a pattern no weight.
    is_kept = (final.design.kinds != PATTERN) | final.weights.any(axis=0)
    kept = compress(chosen.gains.items(), is_kept[design.n_effects :])
    gains = {binned.decode(pattern): gain for pattern, gain in kept if binned}
    stages = [constant, effects, judged.blended(effects), final.keeping(np.flatnonzero(is_kept))]
    return model_of(sample, features, blank, stages, held_out, [*gains]), gains


def _pooled(effects: LinearModel, sample: EncodedSample) -> LinearModel:
    """The effects' fit as a search sees it, in which the smallest of many classes are one."""
    margins, last = effects.fit.margins, tuning.MAX_OUTPUTS - 1
    if len(margins) <= tuning.MAX_OUTPUTS or not (loss := choose_loss(sample, None, last + 1)):
        return effects
    loss = loss.reweighted(effects.loss.counts)
    margins = np.vstack([margins[:last], np.logaddexp.reduce(margins[last:])])
    return replace(effects, loss=loss, fit=loss.evaluate(margins))
