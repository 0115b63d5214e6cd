"""A predictor from end to end: effects, then patterns beside them, judged on held-out rows."""

from copy import copy
from dataclasses import replace
from functools import cache

import numpy as np
from threadpoolctl import ThreadpoolController

from ric._encoding.sample import EncodedSample
from ric._limits import MAX_CLASSES
from ric._miners import tuning
from ric._miners.additive.features import PATTERN, features_of
from ric._miners.additive.model import model_of
from ric._miners.additive.solver import Solver
from ric._miners.boosted.losses import Loss, choose_loss
from ric._miners.boosted.miner import tabulate
from ric._miners.boosted.rounds import BoostedPattern, Booster
from ric._miners.search.bins import BinnedSample, as_array, bin_sample
from ric._miners.task import Task
from ric._patterns.pattern_set import PatternSet

# Finding the libraries takes milliseconds.
_blas = cache(ThreadpoolController)


def mine_additive(sample: EncodedSample, task: Task) -> PatternSet:
    loss = choose_loss(sample, task.settings.get("loss", ""), MAX_CLASSES)
    solver, patterns = None, []
    found: list[BoostedPattern] = []
    if loss is not None:
        if loss.is_continuous and loss.is_weighted:
            # A weighted target is a mean or a rate, whose noise shows only from row to row.
            loss = loss.reweighted(loss.counts / loss.counts.mean())
        binned = bin_sample(sample) if task.settings["n_patterns"] else None
        # With one thread BLAS rounds alike on any number of cores, and leaves them to ours.
        with _blas().limit(limits=1, user_api="blas"):
            solver, found = _fit(sample, binned, loss, task)
        patterns = [binned.decode(own.items) for own in found if binned]
    model = model_of(sample, solver, task.settings.get("loss"))
    table = tabulate(
        sample, patterns, [own.gain for own in found], task.incumbents, model.weight_toward
    )
    return replace(table, model=model)


def _fit(
    sample: EncodedSample, binned: BinnedSample | None, loss: Loss, task: Task
) -> tuple[Solver, list[BoostedPattern]]:
    rng = np.random.default_rng(task.seed)
    held_out = _held_out_counts(loss, rng) if binned else np.zeros(sample.n_rows)
    features = features_of(sample)
    workers = task.workers.for_cells(sample.n_rows * len(features))
    solver = Solver(features, loss.reweighted(loss.counts - held_out), rng, workers)
    solver.adapt(tuning.RIDGE_ROUNDS)
    found = []
    if binned is not None:
        found = _search(sample, binned, solver, task, rng)
        solver, found = _shrink(solver, binned, found, held_out)
    solver.switch_loss(loss)
    solver.adapt(tuning.LAST_RIDGE_ROUNDS)
    return solver, found


def _held_out_counts(loss: Loss, rng: np.random.Generator) -> np.ndarray:
    """A share of the rows. A class's row that stands for many is itself shared out."""
    counts = loss.counts
    share = min(tuning.HELD_OUT_SHARE, tuning.HELD_OUT_ROWS / len(counts))
    # Rows are grouped by class, so taking them at even steps gives each class its share.
    order = np.argsort(np.arange(len(counts)) + rng.random(len(counts)) * tuning.HELD_OUT_MIXING)
    held_out = np.zeros(len(counts))
    held_out[order] = np.diff(np.floor(share * np.arange(len(counts) + 1)))
    if loss.is_continuous:
        return held_out * counts
    n_pieces = np.ceil(np.minimum(counts, 1e15)).astype(np.int64)
    return counts * np.where(n_pieces > 1, rng.binomial(n_pieces, share) / n_pieces, held_out)


def _search(
    sample: EncodedSample,
    binned: BinnedSample,
    effects: Solver,
    task: Task,
    rng: np.random.Generator,
) -> list[BoostedPattern]:
    loss = effects.loss
    if len(loss.intercepts) <= tuning.MAX_OUTPUTS:
        start = loss.intercepts[:, None]
        loss = loss.starting_at(
            start
            + (1 if loss.is_continuous else tuning.EFFECTS_SHARE) * (effects.fit.margins - start)
        )
    else:
        loss = (choose_loss(sample) or loss).reweighted(loss.counts)
    settings = task.settings | {"n_chains": tuning.PREDICTOR_CHAINS}
    booster = Booster(binned, loss, task._replace(settings=settings), rng)
    booster.penalty_share = tuning.PREDICTOR_PENALTY
    if task.incumbents and (resumed := binned.adopt(task.incumbents.patterns)):
        booster.resume(resumed, task.novelty)
    booster.boost(tuning.PREDICTOR_ROUNDS)
    return booster.finish()


def _shrink(
    effects: Solver, binned: BinnedSample, found: list[BoostedPattern], held_out: np.ndarray
) -> tuple[Solver, list[BoostedPattern]]:
    """Give the patterns the ridges that do best on the held-out rows, or drop them."""
    rows = np.flatnonzero(held_out)
    if not found or len(rows) < 2:
        return effects, []
    gains = np.array([own.gain for own in found])
    solver = effects.with_patterns(binned.index.bitsets(as_array([own.items for own in found])))
    is_pattern = solver.features.kinds == PATTERN

    def losses(model: Solver) -> np.ndarray:
        return model.loss.by_row(model.fit.margins)[0][rows] * held_out[rows]

    def fitted(start: Solver, level: float) -> Solver:
        model = copy(start)
        model.ridges = model.ridges.copy()
        model.ridges[is_pattern] = level * (
            1 + (tuning.SURE_GAIN / np.maximum(gains, 1)) ** tuning.GAIN_POWER
        )
        model.solve(tuning.ROUGH_TOLERANCE)
        return model

    level = tuning.FIRST_LEVEL / effects.dispersion
    solver.measure()
    solver = fitted(solver, level)
    solver.adapt(1)
    for factor in tuning.LEVEL_STEP, 1 / tuning.LEVEL_STEP:
        n_steps = 0
        while (
            n_steps < 6
            and losses(trial := fitted(solver, level * factor)).sum() < losses(solver).sum()
        ):
            solver, level, n_steps = trial, level * factor, n_steps + 1
        if n_steps:
            break
    savings = losses(effects) - losses(solver)
    if savings.sum() > tuning.LEAST_Z * savings.std() * len(rows) ** 0.5:
        return solver, found
    return effects, []
