"""A predictor from end to end: effects, then patterns beside them, judged on held-out rows."""

from dataclasses import replace
from functools import partial

import numpy as np

from ric._encoding.sample import EncodedSample
from ric._linear.design import LEVEL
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
from ric._patterns.review import held_out_loss, review_of
from ric._threads import one_blas_thread


def mine_additive(sample: EncodedSample, task: Task) -> PatternSet:
    directions = directions_of(sample.schema, task.settings.get("monotonic_cst"))
    sample, loss_name = without_points(sample, directions), task.settings.get("loss")
    model, gains = constant_model(sample, loss_name), {}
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
    gains = {}
    if task.settings["n_patterns"] and (binned := bin_sample(sample)):
        workers = task.workers.for_cells(binned.index.n_entries * 8)
        plain = PatternModel.beside(
            _pooled(effects, sample), binned, tuning.PREDICTOR_MAIN_EFFECTS, workers
        )
        booster = Booster(
            sample, plain, task, rng.spawn(1)[0], partial(sign_of, binned, directions)
        )
        judged, chosen = Lists(booster, effects, held_out, fitter.spawn()).shortest()
        gains = {binned.decode(pattern): gain for pattern, gain in chosen.gains.items()}
    final = chosen._replace(linear=fitter.adapt(chosen.linear.with_loss(loss), 1, FINE)).blended(
        effects
    )
    to_outputs = np.diff(loss.to_outputs) if blank.link == "logit" else loss.to_outputs
    if loss.is_continuous:
        blank = replace(blank, intercepts=np.array([loss.center]))
    model = model_of(sample, features, recentred(final), blank, to_outputs)
    stages = (
        stage.fit.margins[:, held_out.rows].T @ to_outputs
        for stage in (constant, effects, judged.blended(effects))
    )
    losses = [
        held_out_loss(blank, margins, sample, held_out.rows, held_out.counts) for margins in stages
    ]
    places = {column.column: column.places for column in features}
    return replace(
        model, review=review_of(model, sample, places, [*gains], final.design.bitsets, losses)
    ), gains


def _pooled(effects: LinearModel, sample: EncodedSample) -> LinearModel:
    """The effects' fit as a search sees it, in which the smallest of many classes are one."""
    margins, last = effects.fit.margins, tuning.MAX_OUTPUTS - 1
    if len(margins) <= tuning.MAX_OUTPUTS or not (loss := choose_loss(sample, None, last + 1)):
        return effects
    loss = loss.reweighted(effects.loss.counts)
    margins = np.vstack([margins[:last], np.logaddexp.reduce(margins[last:])])
    return replace(effects, loss=loss, fit=loss.evaluate(margins))
