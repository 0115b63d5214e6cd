"""A predictor from end to end: effects, then patterns beside them, judged on held-out rows."""

from collections.abc import Callable
from copy import copy
from dataclasses import replace

import numpy as np

from ric._encoding.sample import EncodedSample
from ric._limits import MAX_CLASSES
from ric._miners import tuning
from ric._miners.additive.features import PATTERN, Features, features_of
from ric._miners.additive.model import model_of
from ric._miners.additive.solver import Solver
from ric._miners.boosted.losses import Loss, choose_loss
from ric._miners.boosted.miner import tabulate
from ric._miners.boosted.rounds import BoostedPattern, Booster
from ric._miners.search.bins import BinnedSample, as_array, bin_sample
from ric._miners.task import Task
from ric._patterns.pattern_set import PatternSet
from ric._threads import one_blas_thread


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
        with one_blas_thread():
            solver, found = _fit(sample, features_of(sample), binned, loss, task)
        patterns = [binned.decode(own.items) for own in found if binned]
    model = model_of(sample, solver, task.settings.get("loss"))
    table = tabulate(
        sample, patterns, [own.gain for own in found], task.incumbents, model.weight_toward
    )
    return replace(table, model=model)


def _fit(
    sample: EncodedSample, features: Features, binned: BinnedSample | None, loss: Loss, task: Task
) -> tuple[Solver, list[BoostedPattern]]:
    rng = np.random.default_rng(task.seed)
    held_out = _held_out_counts(loss, rng) if binned else np.zeros(sample.n_rows)
    workers = task.workers.for_cells(sample.n_rows * len(features))
    solver = Solver(features, loss.reweighted(loss.counts - held_out), rng, workers)
    solver.adapt(tuning.RIDGE_ROUNDS)
    found: list[BoostedPattern] = []
    if binned is not None:
        lists = _search(sample, binned, solver, held_out, task, rng)
        solver, found = _select(solver, binned, *lists, held_out)
        if not found:
            return _fit(sample, features, None, loss, task)
    solver.switch_loss(loss)
    solver.adapt(1)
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
    held_out: np.ndarray,
    task: Task,
    rng: np.random.Generator,
) -> tuple[list[BoostedPattern], list[BoostedPattern]]:
    """A short list of proven patterns, and a long one. Either may be empty."""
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
    history: list[float] = []
    plain = effects.fit.margins

    def blended(share: float) -> float:
        margins = plain + share * (booster.model.fit.margins - plain)
        return float(effects.loss.by_row(margins)[0] @ held_out)

    def is_enough() -> bool:
        """Whether the held-out rows have stopped gaining from any blend with the search's model."""
        if len(booster.model.weights) != len(plain):
            return False
        history.append(min(map(blended, tuning.BLENDS)))
        earlier = history[: -tuning.PATIENCE]
        return bool(earlier) and min(history) >= min(earlier) * (1 - tuning.LEAST_PROGRESS)

    booster.boost(is_enough=is_enough)
    if history and min(history) >= blended(0):
        return [], []
    found = booster.finish()
    if sum(own.gain >= tuning.PROVEN_GAIN for own in found) > tuning.FEW_PROVEN:
        return [], found
    # At full penalties the weak patterns leave, and so do the items that a strong one can spare.
    booster.penalty_share, booster.lenient = 1.0, False
    proven = booster.finish()
    return proven, found if len(found) > len(proven) else []


def _select(
    effects: Solver,
    binned: BinnedSample,
    proven: list[BoostedPattern],
    every: list[BoostedPattern],
    held_out: np.ndarray,
) -> tuple[Solver, list[BoostedPattern]]:
    """No patterns, the proven ones or all: a longer list must do better on the held-out rows."""
    rows = np.flatnonzero(held_out)

    def losses(model: Solver) -> np.ndarray:
        return model.loss.by_row(model.fit.margins)[0][rows] * held_out[rows]

    best = effects
    kept: list[BoostedPattern] = []
    for found in (own for own in (proven, every) if own and len(rows) > 1):
        bitsets = binned.index.bitsets(as_array([own.items for own in found]))
        solver = _shrunk(effects.with_patterns(bitsets), None if found is proven else losses)
        savings = losses(best) - losses(solver)
        # The more patterns are proven, the likelier it is that weaker ones are real too.
        least_z = tuning.RIVAL_Z / len(kept) if kept else tuning.LEAST_Z * (found is every)
        if savings.sum() > least_z * savings.std() * len(rows) ** 0.5:
            best, kept = solver, found
    return best, kept


def _shrunk(solver: Solver, losses: Callable[[Solver], np.ndarray] | None) -> Solver:
    """Fit the patterns. If some are unproven, walk their ridge to the least of these losses."""

    def fitted(start: Solver, ridge: float) -> Solver:
        model = copy(start)
        model.ridges = np.where(model.features.kinds == PATTERN, ridge, model.ridges)
        model.solve(tuning.ROUGH_TOLERANCE)
        return model

    ridge = (tuning.FIRST_PATTERN_RIDGE if losses else tuning.PROVEN_RIDGE) / solver.dispersion
    solver.measure()
    first = solver = fitted(solver, ridge)
    solver.adapt(1)
    if losses is None:
        return solver
    for factor in tuning.PATTERN_RIDGE_STEP, 1 / tuning.PATTERN_RIDGE_STEP:
        for _ in range(tuning.MOST_RIDGE_STEPS):
            trial = fitted(solver, ridge * factor)
            if losses(trial).sum() >= losses(solver).sum():
                break
            solver, ridge = trial, ridge * factor
        if solver is not first:
            break
    return solver
