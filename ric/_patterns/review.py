"""The figures by which a person can judge a fitted predictor."""

import numpy as np
from scipy.special import kl_div

from ric import _core
from ric._encoding.sample import EncodedSample
from ric._patterns.additive import AdditiveModel, Review
from ric._patterns.queries import Pattern


def held_out_loss(
    model: AdditiveModel,
    shifts: np.ndarray,
    sample: EncodedSample,
    rows: np.ndarray,
    counts: np.ndarray,
) -> float:
    """The mean loss of the intercepts plus these shifts, on so much of each of some rows."""
    if not len(rows):
        return np.nan
    predictions = model.predictions(model.intercepts + shifts)
    with np.errstate(over="ignore", divide="ignore"):
        if sample.targets is None:
            losses = -np.log(predictions[np.arange(len(rows)), sample.classes.of_rows[rows]])
        elif model.link == "log":
            targets = sample.targets[rows]
            if sample.exposures is not None:  # A row of no exposure has no deviance.
                predictions = predictions * sample.exposures[rows]
                targets = np.where(predictions > 0, targets, 0)
            losses = 2 * kl_div(targets, predictions)
        else:
            losses = np.square(sample.targets[rows] - predictions)
        return float(np.average(losses, weights=counts * (sample.weights / sample.counts)[rows]))


def review_of(
    model: AdditiveModel,
    sample: EncodedSample,
    places: dict[int, np.ndarray],
    patterns: list[Pattern],
    bitsets: np.ndarray,
    losses: list[float],
) -> Review:
    """`places` has each sampled row's place in a dense column's table of effects."""
    naming: dict[int, list[int]] = {}
    for number, pattern in enumerate(patterns):
        for at, _ in pattern:
            naming.setdefault(at, []).append(number)
    tables = [effect.table for effect in model.effects.values()]
    # Dividing first keeps the squares of huge effects finite.
    unit = np.abs(np.concatenate([*tables, model.weights])).max(initial=0) or 1.0
    parts = model.weights / unit / np.array([len(pattern) for pattern in patterns])[:, None]
    shares, n_rows = sample.weights / sample.weights.sum(), sample.rows_stood_for
    variances, counts = np.zeros(len(sample.codings)), {}
    if sample.schema.sparse:
        held, present = sample.matrix.T @ shares, sample.matrix.T @ n_rows
        for at, (table, _) in model.effects.items():
            counts[at] = np.array([present[at], max(n_rows.sum() - present[at], 0)])
            variances[at] = np.square(table[0] / unit).sum() * held[at] * abs(1 - held[at])
        absent = {at: 1.0 - sample.matrix[:, [at]].toarray()[:, 0] for at in naming}
    for at in sorted({*places, *naming}):
        terms, numbers = np.zeros((sample.n_rows, parts.shape[1])), naming.get(at, [])
        if at in model.effects:
            table, spots = (
                model.effects[at].table,
                absent[at] if sample.schema.sparse else places[at],
            )
            _core.add_effects(
                terms, np.arange(sample.n_rows, dtype=np.uint32), spots.astype(float), table / unit
            )
            counts[at] = np.bincount((spots + 0.5).astype(np.intp), n_rows, len(table))
        for column, weights in (
            zip(terms.T, parts[numbers].T.copy(), strict=True) if numbers else ()
        ):
            column += _core.combine_bitsets(bitsets[numbers], weights, sample.n_rows)
        variances[at] = (shares @ np.square(terms - shares @ terms)).sum()
    spreads = np.sqrt(variances)
    return Review(np.array(losses), spreads / (spreads.sum() or 1), counts)
