"""From a sample's target and baseline to the outcome of each list."""

from functools import partial

import numpy as np
from scipy.special import expit, logit

from ric import _core
from ric._encoding.continuous import quantile, winsorised
from ric._encoding.sample import EncodedSample
from ric._evidence.design import SampleRatio
from ric._miners.subgroups import tuning
from ric._miners.subgroups.levels import LevelOutcome
from ric._miners.subgroups.outcomes import Outcome
from ric._miners.subgroups.ratios import EventOutcome, RatioOutcome

_LEAST_CHANCE = 1e-6
# The median of a squared normal score, and the 99% error of its logarithm from one segment.
_MEDIAN_SQUARE = 0.455
_MEDIAN_ERROR = 5.4
_FEWEST_EVENTS = 5
_POWERS = 0, 0.25, 0.5, 0.75, 1
# A baseline may say 0 by chance, so its spread is that of this share of the mean.
_LEAST_BASELINE = 0.01


def outcome_of(sample: EncodedSample, label: int) -> Outcome | None:
    """None if there is nothing to find."""
    targets, sign = sample.targets, -1 if label and sample.targets is not None else 1
    if targets is not None and sample.exposures is not None:
        return _per_exposure(sample, targets, sign)
    if targets is not None:
        outcome = _means(sample, targets, sign)
    else:
        outcome = rates_of(sample, np.arange(sample.n_classes) == label, expected_of(sample, label))
    if outcome is None:
        return None
    outcome = outcome.under_its_design()
    # The likelihood of a rate in independent rows is already that of the plain target.
    if targets is not None or sample.groups is not None or outcome.variances is not None:
        outcome.plain = partial(_plain, sample, label, sign, outcome.dispersion)
    return outcome


def _plain(sample: EncodedSample, label: int, sign: int, dispersion: float = 1.0) -> RatioOutcome:
    values, expected = values_of(sample, label), expected_of(sample, label)
    if expected is not None:
        values = values - (
            expected if sample.targets is not None else _refitted(sample, values, expected)
        )
    ratio = SampleRatio(sample.design, values, sample.exposures)
    return RatioOutcome(ratio, sign, expected is not None, dispersion)


def _refitted(sample: EncodedSample, hits: np.ndarray, chances: np.ndarray) -> np.ndarray:
    """With all their odds multiplied alike, so that they give the overall rate."""
    chances = chances.clip(_LEAST_CHANCE, 1 - _LEAST_CHANCE)
    totals = sample.weights[:, None] * np.column_stack([1 - hits, hits])
    return expit(logit(chances) + np.log(_core.best_odds_factor(totals.ravel(), chances)))


def _per_exposure(sample: EncodedSample, targets: np.ndarray, sign: int) -> Outcome | None:
    if not sample.sizes.any():
        return None
    if sample.baselines is None and targets.min() >= 0 and (targets == np.floor(targets)).all():
        outcome: Outcome = EventOutcome(SampleRatio(sample.design, targets, sample.exposures), sign)
    else:
        outcome = _plain(sample, 0, sign)
    outcome.plain = partial(_plain, sample, 0, sign)
    return outcome


def values_of(sample: EncodedSample, label: int) -> np.ndarray:
    """The target, or 1 for the rows of a class."""
    if sample.targets is not None:
        return sample.targets
    return (sample.classes.of_rows == label).astype(float)


def expected_of(sample: EncodedSample, label: int) -> np.ndarray | None:
    """Each row's baseline for a class, or for the continuous target."""
    if sample.baselines is None or sample.targets is not None or label == 1:
        return sample.baselines
    return 1 - sample.baselines


def _variances(sample: EncodedSample, weights: np.ndarray) -> np.ndarray | None:
    given = sample.classes.weights
    return None if given is None or (given.variances == 1).all() else weights * given.variances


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
        stated + tuning.BASELINE_SHRINKAGE * (rate - stated),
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
    residuals = winsorised(targets / unit - (0 if baselines is None else baselines / unit), weights)
    if baselines is None:
        residuals = residuals - np.average(residuals, weights=weights)
    scores = residuals if baselines is None else _standardised(residuals, baselines, weights)
    # Winsorising moves the mean of rows whose tails are longer, so it is fair only if all
    # rows have one distribution. A baseline, or the denominator of a rate, says that they do not.
    is_mixture = baselines is not None or (
        sample.is_relative and sample.classes.weights is not None
    )
    if not is_mixture:
        scores = places = _clipped(scores, weights)
    else:
        places = spaced_evenly(scores, weights)
    if not np.ptp(places):
        return None
    levels = levels_of(places)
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
        is_mixture=is_mixture,
    )


def spaced_evenly(values: np.ndarray, weights: np.ndarray) -> np.ndarray:
    """With the tails drawn in logarithmically, so that even steps still resolve the middle."""
    distances = values - quantile(values, weights, 0.5)
    return np.arcsinh(distances / (np.average(np.abs(distances), weights=weights) or 1))


def levels_of(places: np.ndarray) -> np.ndarray:
    steps = (places - places.min()) / (np.ptp(places) or 1) * (tuning.TARGET_LEVELS - 1)
    return np.round(steps).astype(np.uint16)


def _clipped(scores: np.ndarray, weights: np.ndarray) -> np.ndarray:
    median, share = quantile(scores, weights, 0.5), tuning.CLIPPED_SHARE
    low, high = (
        quantile(scores[side], weights[side], at) if side.any() else median
        for side, at in [(scores < median, share), (scores > median, 1 - share)]
    )
    return scores.clip(low, high)


def _standardised(residuals: np.ndarray, baselines: np.ndarray, weights: np.ndarray) -> np.ndarray:
    """Less the overall gap, and over a spread that grows as a power of the baseline.

    The power is the likeliest of a few: a half for counts, and 1 for amounts (Tweedie, 1984).
    """
    spreads, largest = np.ones(len(residuals)), baselines.max()
    if baselines.min() >= 0 and largest > 0 and residuals.any():
        logs = np.log(baselines / largest + _LEAST_BASELINE * np.mean(baselines / largest))
        logs -= np.average(logs, weights=weights)
        squares = weights * np.square(residuals)
        power = min(_POWERS, key=lambda power: (squares * np.exp(-2 * power * logs)).sum())
        spreads = np.exp(power * logs)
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
