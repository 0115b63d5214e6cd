"""From a linear model's weights to a predictor in the user's own units and classes."""

from dataclasses import replace

import numpy as np

from ric._encoding.sample import EncodedSample
from ric._linear.held_out import HeldOut
from ric._linear.solver import LinearModel
from ric._miners.additive.effects import ColumnFeatures
from ric._patterns.additive import MOST_MARGIN, AdditiveModel, Effect, Link, Review
from ric._patterns.queries import Pattern
from ric._patterns.review import held_out_loss, review_of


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
    blank: AdditiveModel,
    stages: list[LinearModel],
    held_out: HeldOut,
    patterns: list[Pattern],
) -> AdditiveModel:
    """`blank` has no weights. The last stage is the model, and the others have held-out rows."""
    design, loss, rows = stages[-1].design, stages[-1].loss, held_out.rows
    to_outputs = np.diff(loss.to_outputs) if blank.link == "logit" else loss.to_outputs
    if loss.is_continuous:
        blank = replace(blank, intercepts=np.array([loss.center]))
    weights = stages[-1].weights.T @ to_outputs
    effects, means = _effects(sample, features, design.columns, weights)
    intercepts = blank.intercepts + weights[0] + means
    model = AdditiveModel(blank.link, intercepts, effects, weights[design.n_effects :].copy())
    shifts = (stage.fit.margins[:, rows].T @ to_outputs for stage in stages[:-1])
    losses = [held_out_loss(blank, shift, sample, rows, held_out.counts) for shift in shifts]
    places = {column.column: column.places for column in features}
    return replace(model, review=review_of(model, sample, places, patterns, design.bitsets, losses))


def _effects(
    sample: EncodedSample, features: list[ColumnFeatures], columns: np.ndarray, weights: np.ndarray
) -> tuple[dict[int, Effect], np.ndarray]:
    """Each averages zero, to read as a difference from the usual row. Also what was taken off."""
    effects, first, means = {}, 1, 0 * weights[0]
    if sample.schema.sparse:
        by_column = zip(columns[1:].tolist(), weights[1:], strict=False)
        effects = {at: Effect(np.array([present, 0 * present])) for at, present in by_column}
    for at, basis, kinds, places, knots in features:
        table, first = basis @ weights[first : first + len(kinds)], first + len(kinds)
        before = places.astype(np.intp)
        beyond = (places - before) * sample.weights
        shares = np.bincount(before, sample.weights - beyond, len(table))
        shares[1:] += np.bincount(before, beyond, len(table))[:-1]
        table -= (mean := (shares / shares.sum()) @ table)
        table[-1] *= shares[-1] > 0  # A cell of a kind that was never seen.
        effects[at], means = Effect(table + 0.0, knots), means + mean
    return effects, means
