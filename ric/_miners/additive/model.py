"""From a solver's weights to a model in the user's own units and classes."""

import numpy as np

from ric._encoding.sample import EncodedSample
from ric._miners.additive.features import PATTERN
from ric._miners.additive.solver import Solver
from ric._miners.boosted.losses import PoissonLoss, SoftmaxLoss, SquaredLoss
from ric._patterns.additive import MOST_MARGIN, AdditiveModel, Effect, Link


def model_of(sample: EncodedSample, solver: Solver | None, loss_name: str | None) -> AdditiveModel:
    """Without a solver the target does not vary, and the model is its intercepts."""
    link: Link = "logit" if sample.n_classes == 2 else "softmax"
    if loss_name is not None:
        link = "log" if loss_name == "poisson" else "identity"
    outputs, shifts = _conversion(sample, solver, link)
    if solver is None:
        return AdditiveModel(link, shifts, {}, np.zeros((0, len(shifts))))
    weights, features = outputs.T @ solver.weights, solver.features
    intercepts, effects = shifts + weights[:, 0], features.effects(weights)
    for at, (table, knots) in effects.items():
        # Each effect averages zero, so that it reads as a difference from the usual row.
        if knots is None and not sample.schema.sparse:
            mean = np.average(
                table[:-1],
                axis=0,
                weights=np.bincount(sample.codes[at], sample.masses, len(table) - 1),
            )
            effects[at], intercepts = Effect(table - mean), intercepts + mean
    return AdditiveModel(link, intercepts, effects, weights[:, features.kinds == PATTERN].T.copy())


def _conversion(
    sample: EncodedSample, solver: Solver | None, link: Link
) -> tuple[np.ndarray, np.ndarray]:
    """The matrix that takes the solver's outputs to the model's, and what is then added."""
    loss, classes = solver and solver.loss, sample.classes
    if link in ("identity", "log"):
        center = float(sample.targets[0]) if sample.targets is not None and sample.n_rows else 0.0
        if isinstance(loss, SquaredLoss | PoissonLoss):
            center = loss.center
        shift = center if link == "identity" else np.log(center) if center else -MOST_MARGIN
        return np.array([[loss.unit if isinstance(loss, SquaredLoss) else 1.0]]), np.array([shift])
    present = np.flatnonzero(classes.sizes)
    outputs = np.zeros((len(loss.intercepts) if loss else 0, sample.n_classes))
    # Sampling by class shifts only the intercepts. A class with no rows left is all but ruled out.
    shifts = np.full(sample.n_classes, -MOST_MARGIN / 20)
    shifts[present] = np.log(classes.row_weights[present])
    if isinstance(loss, SoftmaxLoss):
        outputs[list(loss.output_of.values()), list(loss.output_of)] = 1
    elif loss is not None:
        outputs[0, present] = 0.5, -0.5
    if link == "logit":
        return np.diff(outputs), np.diff(shifts)
    return outputs, shifts
