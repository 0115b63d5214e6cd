"""From a sample's target and baseline to the outcome of each list."""

import numpy as np
from scipy.special import expit, logit

from ric._encoding.continuous import quantile, tamed
from ric._encoding.sample import EncodedSample
from ric._miners.subgroups import tuning
from ric._miners.subgroups.levels import LevelOutcome

_LEAST_CHANCE = 1e-6
# The median of a squared normal score, and the 99% error of its logarithm from one segment.
_MEDIAN_SQUARE = 0.455
_MEDIAN_ERROR = 5.4
_FEWEST_EVENTS = 5
# A band of the baseline that is hit exactly is given this share of the largest band's spread.
_LEAST_SPREAD = 1e-4


def outcome_of(sample: EncodedSample, label: int) -> LevelOutcome | None:
    """None if there is nothing to find."""
    if sample.targets is not None:
        outcome = _means(sample, sample.targets, -1 if label else 1)
    else:
        outcome = rates_of(sample, np.arange(sample.n_classes) == label, expected_of(sample, label))
    return outcome and outcome.in_groups()


def expected_of(sample: EncodedSample, label: int) -> np.ndarray | None:
    """Each row's baseline for a class, or for the continuous target."""
    if sample.baselines is None or sample.targets is not None or label == 1:
        return sample.baselines
    return 1 - sample.baselines


def _variances(sample: EncodedSample, weights: np.ndarray) -> np.ndarray | None:
    given = sample.classes.weights
    return None if given is None or (given.noises == 1).all() else weights * given.noises


def rates_of(
    sample: EncodedSample, is_hit: np.ndarray, expected: np.ndarray | None = None
) -> LevelOutcome | None:
    """Where the classes that are marked as hits are common."""
    classes = sample.classes
    if not (classes.sizes[is_hit].any() and classes.sizes[~is_hit].any()):
        return None
    # Each side's classes keep their true proportions, at the pace of its most thinly sampled.
    paces = [classes.row_weights[side].max() for side in (~is_hit, is_hit)]
    hits, scale = is_hit[classes.of_rows], float(paces[1] / paces[0])
    weights = (
        sample.counts * (classes.row_weights / np.where(is_hit, *paces[::-1]))[classes.of_rows]
    )
    rate, variances = weights[hits].sum() / weights.sum(), _variances(sample, weights)
    if expected is None:
        levels, residuals = hits.astype(np.uint16), hits - classes.priors[is_hit].sum()
        return LevelOutcome(
            levels,
            weights,
            variances,
            np.array([rate]),
            True,
            sample.design,
            residuals,
            hit_scale=scale,
        )
    # Sampling by class shifts the log-odds.
    log_odds = logit(expected.clip(_LEAST_CHANCE, 1 - _LEAST_CHANCE)) - np.log(scale)
    chances = expit(log_odds)
    bins = np.unique(np.round(log_odds / tuning.BASELINE_STEP), return_inverse=True)[1]
    stated = np.bincount(bins, weights * chances) / np.bincount(bins, weights)
    return LevelOutcome(
        (2 * bins + hits).astype(np.uint16),
        weights,
        variances,
        stated + tuning.BASELINE_DOUBT * (rate - stated),
        True,
        sample.design,
        hits - expected,
        stated,
        _dispersion(expected, weights, hits - chances, chances * (1 - chances)),
        scale,
    )


def _means(sample: EncodedSample, targets: np.ndarray, sign: int) -> LevelOutcome | None:
    weights, baselines = sample.counts, sample.baselines
    # Dividing first keeps the squares of huge targets finite.
    unit = sign * max(np.abs(x).max() for x in (targets, baselines) if x is not None) or 1
    residuals = tamed(targets / unit - (0 if baselines is None else baselines / unit), weights)
    if baselines is None:
        residuals = residuals - np.average(residuals, weights=weights)
    scores = residuals if baselines is None else _standardised(residuals, baselines, weights)
    # Pulling in the tails moves the mean of rows whose tails are longer, so it is fair only if all
    # rows have one distribution. A baseline, or the denominator of a rate, says that they do not.
    if baselines is None and not (sample.is_relative and sample.classes.weights):
        scores = places = _clipped(scores, weights)
    else:
        middle = quantile(scores, weights, 0.5)
        usual = np.average(np.abs(scores - middle), weights=weights)
        places = np.arcsinh((scores - middle) / (usual or 1))
    if not np.ptp(places):
        return None
    steps = (places - places.min()) / np.ptp(places) * (tuning.TARGET_LEVELS - 1)
    levels = np.round(steps).astype(np.uint16)
    sizes = np.bincount(levels, weights)
    scores = (scores - np.average(scores, weights=weights)) / np.ptp(scores)
    scores /= np.sqrt(np.average(np.square(scores), weights=weights))
    dispersion = 1.0
    if baselines is not None:
        dispersion = _dispersion(baselines, weights, scores, np.ones(len(scores)))
    return LevelOutcome(
        (np.cumsum(sizes > 0) - 1).astype(np.uint16)[levels],
        weights,
        _variances(sample, weights),
        np.bincount(levels, weights * scores)[sizes > 0] / sizes[sizes > 0],
        False,
        sample.design,
        residuals,
        dispersion=dispersion,
    )


def _clipped(scores: np.ndarray, weights: np.ndarray) -> np.ndarray:
    median, share = quantile(scores, weights, 0.5), tuning.CLIPPED_SHARE
    low, high = (
        quantile(scores[side], weights[side], at) if side.any() else median
        for side, at in [(scores < median, share), (scores > median, 1 - share)]
    )
    return scores.clip(low, high)


def _standardised(residuals: np.ndarray, baselines: np.ndarray, weights: np.ndarray) -> np.ndarray:
    """Less the overall gap, and over the spread of the rows that have about the same baseline."""
    n_bands = int(np.clip(weights.sum() // tuning.ROWS_PER_BAND, 1, tuning.BASELINE_BANDS))
    cuts = quantile(baselines, weights, np.arange(1, n_bands) / n_bands)
    bands = np.unique(cuts.searchsorted(baselines), return_inverse=True)[1]
    squares = weights * np.square(residuals - quantile(residuals, weights, 0.5))
    spreads = np.sqrt(np.bincount(bands, squares) / np.bincount(bands, weights))
    spreads = np.maximum(spreads / (spreads.max() or 1), _LEAST_SPREAD)[bands]
    return (residuals - np.average(residuals, weights=weights / np.square(spreads))) / spreads


def _dispersion(
    baselines: np.ndarray, weights: np.ndarray, residuals: np.ndarray, variances: np.ndarray
) -> float:
    """How many times noisier than chance a baseline surely is, as when it is yesterday's rate.

    Rows with one baseline are taken to be a segment. The median ignores the few that stand out.
    """
    segments = np.unique(baselines, return_inverse=True)[1]
    sums, spreads = (np.bincount(segments, weights * terms) for terms in (residuals, variances))
    sums -= spreads * sums.sum() / spreads.sum()
    if not (is_large := spreads >= _FEWEST_EVENTS).any():
        return 1.0
    squares = np.square(sums[is_large]) / spreads[is_large]
    surely = np.exp(-_MEDIAN_ERROR / np.sqrt(len(squares)))
    return max(1.0, float(np.median(squares)) / _MEDIAN_SQUARE * surely)
