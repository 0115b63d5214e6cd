"""From a linear model's weights to a predictor in the user's own units and classes."""

import numpy as np

from ric._encoding.sample import EncodedSample
from ric._linear.solver import LinearModel
from ric._miners.additive.effects import ColumnFeatures
from ric._patterns.additive import MOST_MARGIN, AdditiveModel, Effect, Link, Review


def constant_model(sample: EncodedSample, loss_name: str | None) -> AdditiveModel:
    """For a target that does not vary."""
    link: Link = "logit" if sample.n_classes == 2 else "softmax"
    if loss_name is None:
        # Sampling by class shifts only the intercepts. A class with no rows is all but ruled out.
        intercepts, present = np.full(sample.n_classes, -MOST_MARGIN / 20), sample.classes.sizes > 0
        intercepts[present] = np.log(sample.classes.row_weights[present])
        intercepts = np.diff(intercepts) if link == "logit" else intercepts
    else:
        value = float(sample.targets[0]) if sample.targets is not None and sample.n_rows else 0.0
        link = "log" if loss_name == "poisson" else "identity"
        if link == "log":
            value = np.log(value) if value else -MOST_MARGIN
        intercepts = np.array([value])
    review = Review(np.full(3, np.nan), np.zeros(len(sample.codings)), {})
    return AdditiveModel(link, intercepts, {}, np.zeros((0, len(intercepts))), review)


def model_of(
    sample: EncodedSample,
    features: list[ColumnFeatures],
    linear: LinearModel,
    blank: AdditiveModel,
    to_outputs: np.ndarray,
) -> AdditiveModel:
    """`blank` is the model whose weights are all zero."""
    design, weights = linear.design, linear.weights.T @ to_outputs
    intercepts = blank.intercepts + weights[0]
    effects, first = {}, 1
    if sample.schema.sparse:
        by_column = zip(design.columns[1:].tolist(), weights[1:], strict=False)
        effects = {at: Effect(np.array([present, 0 * present])) for at, present in by_column}
    for at, basis, kinds, places, knots in features:
        table, first = basis @ weights[first : first + len(kinds)], first + len(kinds)
        # Each effect averages zero, so that it reads as a difference from the usual row.
        whole = places.astype(np.intp)
        beyond = (places - whole) * sample.masses
        shares = np.bincount(whole, sample.masses - beyond, len(table) + 1) + np.bincount(
            whole + 1, beyond, len(table) + 1
        )
        mean = shares[:-1] @ table / shares.sum()
        table -= mean
        if not shares[len(table) - 1]:
            table[-1] = 0
        effects[at], intercepts = Effect(table, knots), intercepts + mean
    return AdditiveModel(blank.link, intercepts, effects, weights[design.n_effects :].copy())
