"""What one list looks for, as a level for each row. Rows are judged by their histogram."""

from dataclasses import dataclass
from typing import NamedTuple

import numpy as np
from scipy.special import expit, logit, logsumexp

from ric import _core
from ric._encoding.continuous import quantile
from ric._encoding.sample import EncodedSample
from ric._miners.subgroups import tuning

_SHAPE_STEPS = 256  # As in the kernel.
_TILTS = np.geomspace(1e-3, 200, 80)
_LEAST_CHANCE = 1e-6
# The median of a squared normal score, and the 99% error of its logarithm from one segment.
_MEDIAN_SQUARE = 0.455
_MEDIAN_ERROR = 5.4
_FEWEST_EVENTS = 5


class Reference(NamedTuple):
    """What the search needs in order to set rows against a histogram."""

    moments: np.ndarray  # A residual and a hessian for each level.
    shapes: np.ndarray


@dataclass(frozen=True)
class Outcome:
    levels: np.ndarray
    weights: np.ndarray
    values: np.ndarray  # A value for each level, or a chance for each two: a miss and a hit.
    are_chances: bool
    residuals: np.ndarray  # For each row, the target less what was expected, untouched.
    masses: np.ndarray
    variances: np.ndarray | None  # The weights times their noise, if rows differ in that.
    stated: np.ndarray | None = None  # The baseline's chances as they were given.
    dispersion: float = 1.0

    @property
    def n_levels(self) -> int:
        return len(self.values) * (1 + self.are_chances)

    @property
    def most_sharpness(self) -> float:
        """The evidence for each row of a small subgroup in which every row is a hit."""
        return -float(np.log(self.values.min())) if self.are_chances else np.inf

    def histograms(self, bitsets: np.ndarray) -> np.ndarray:
        """A row for each bitset. After the levels comes the variance of the rows' weight."""
        bitsets = np.atleast_2d(bitsets)
        sums = _core.sum_by_level(bitsets, self.levels, self.weights, self.n_levels)
        noise = (
            sums.sum(axis=1)
            if self.variances is None
            else _core.sum_over_bitsets(bitsets, self.variances)
        )
        return np.column_stack([sums, noise])

    def evidence(self, parts: np.ndarray, wholes: np.ndarray) -> np.ndarray:
        """The log likelihood ratio of each part being higher than the rest of its whole."""
        sums = parts[:, :-1].copy(), np.broadcast_to(wholes, parts.shape)[:, :-1].copy()
        ratios = _core.contrasts(*sums, self.values, self.are_chances)
        if self.stated is not None:
            ratios = np.minimum(ratios, _core.contrasts(*sums, self.stated, True))
        if self.variances is not None:
            ratios /= np.maximum(parts[:, -1] / np.maximum(self.sizes(parts), 1e-300), 1)
        return ratios / self.dispersion

    @staticmethod
    def sizes(histograms: np.ndarray) -> np.ndarray:
        return histograms[:, :-1].sum(axis=1)

    def is_surely_high(self, rows: np.ndarray) -> bool:
        """Whether these rows' own mean is above what was expected, as a user would check it."""
        masses, residuals = self.masses[rows], self.residuals[rows]
        mean = np.average(residuals, weights=masses)
        squares = np.square(masses * (residuals - mean)) / self.weights[rows]
        return bool(mean > tuning.LEAST_RAW_Z * np.sqrt(squares.sum()) / masses.sum())

    def reference(self, histogram: np.ndarray) -> Reference | None:
        """None if the rows do not vary."""
        if np.count_nonzero(histogram[:-1]) < 2:
            return None
        shares = histogram[:-1] / histogram[:-1].sum()
        tilts = np.array([_TILTS, -_TILTS])[..., None]
        if self.are_chances:
            if not (shares[::2].any() and shares[1::2].any()):
                return None
            factor = _core.best_odds_factor(histogram[:-1].copy(), self.values)
            chances = expit(logit(self.values) + np.log(factor))
            by_chance = shares[::2] + shares[1::2]
            residuals = np.column_stack([-chances, 1 - chances]).ravel()
            hessians = np.repeat(chances * (1 - chances), 2)
            masses = 1 - chances + chances * np.exp(tilts)
            cumulants = ((np.log(masses) - tilts * chances) * by_chance).sum(axis=-1)
            means = ((chances * np.exp(tilts) / masses - chances) * by_chance).sum(axis=-1)
        else:
            residuals = self.values - (shares * self.values).sum()
            hessians = np.full(len(shares), (shares * np.square(residuals)).sum())
            seen = shares > 0
            exponents = tilts * residuals[seen] + np.log(shares[seen])
            cumulants = logsumexp(exponents, axis=-1)
            means = (np.exp(exponents - cumulants[..., None]) * residuals[seen]).sum(axis=-1)
        # Each tilt gives a mean, and by Legendre's transform the rate function at that mean.
        gains = 2 * np.abs(tilts[..., 0] - cumulants / means)
        places = np.maximum.accumulate(np.abs(means), axis=1) / (shares * hessians).sum()
        grid = np.square(np.linspace(0, 1, _SHAPE_STEPS + 1))
        shapes = [
            [_SHAPE_STEPS**2 / own[-1], *np.interp(grid * own[-1], [0, *own], [0, *gain])]
            for own, gain in zip(places, gains, strict=True)
        ]
        return Reference(np.column_stack([residuals, hessians]), np.array(shapes))


def outcome_of(sample: EncodedSample, label: int) -> Outcome | None:
    """None if there is nothing to find."""
    if sample.targets is None:
        sizes = sample.classes.sizes
        return _rates(sample, label) if sizes[label] and np.count_nonzero(sizes) > 1 else None
    return _means(sample, sample.targets, -1 if label else 1)


def expected_of(sample: EncodedSample, label: int) -> np.ndarray | None:
    """Each row's baseline for a class, or for the continuous target."""
    if sample.baselines is None or sample.targets is not None or label == 1:
        return sample.baselines
    return 1 - sample.baselines


def _variances(sample: EncodedSample, weights: np.ndarray) -> np.ndarray | None:
    own = sample.classes.weights
    return None if own is None or (own.noises == 1).all() else weights * own.noises


def _rates(sample: EncodedSample, label: int) -> Outcome:
    classes = sample.classes
    hits = classes.of_rows == label
    # The other classes keep their true proportions, at the pace of the most thinly sampled.
    scales = classes.row_weights / np.delete(classes.row_weights, label).max()
    weights = sample.counts * np.where(hits, 1, scales[classes.of_rows])
    rate, variances = weights[hits].sum() / weights.sum(), _variances(sample, weights)
    expected = expected_of(sample, label)
    if expected is None:
        residuals = hits - classes.priors[label]
        return Outcome(
            hits.astype(np.uint16),
            weights,
            np.array([rate]),
            True,
            residuals,
            sample.masses,
            variances,
        )
    # Sampling by class shifts the log-odds.
    log_odds = logit(expected.clip(_LEAST_CHANCE, 1 - _LEAST_CHANCE)) - np.log(scales[label])
    chances = expit(log_odds)
    bins = np.unique(np.round(log_odds / tuning.BASELINE_STEP), return_inverse=True)[1]
    stated = np.bincount(bins, weights * chances) / np.bincount(bins, weights)
    doubted = stated + tuning.BASELINE_DOUBT * (rate - stated)
    levels, residuals = (2 * bins + hits).astype(np.uint16), hits - expected
    dispersion = _dispersion(expected, weights, hits - chances, chances * (1 - chances))
    return Outcome(
        levels, weights, doubted, True, residuals, sample.masses, variances, stated, dispersion
    )


def _means(sample: EncodedSample, targets: np.ndarray, sign: int) -> Outcome | None:
    weights, baselines = sample.counts, sample.baselines
    # Dividing first keeps the squares of huge targets finite.
    unit = sign * max(np.abs(own).max() for own in (targets, baselines) if own is not None) or 1
    residuals = targets / unit - (
        np.average(targets / unit, weights=weights) if baselines is None else baselines / unit
    )
    median, bounds = quantile(residuals, weights, 0.5), []
    for side, share in (
        (residuals < median, tuning.CLIPPED_SHARE),
        (residuals > median, 1 - tuning.CLIPPED_SHARE),
    ):
        bounds.append(quantile(residuals[side], weights[side], share) if side.any() else median)
    if bounds[0] == bounds[1]:
        return None
    steps = (
        (residuals.clip(*bounds) - bounds[0]) / (bounds[1] - bounds[0]) * (tuning.TARGET_LEVELS - 1)
    )
    levels = np.round(steps).astype(np.uint16)
    sizes = np.bincount(levels, weights)
    steps -= np.average(steps, weights=weights)
    steps /= np.sqrt(np.average(np.square(steps), weights=weights))
    values = np.bincount(levels, weights * steps)[sizes > 0] / sizes[sizes > 0]
    levels = (np.cumsum(sizes > 0) - 1).astype(np.uint16)[levels]
    dispersion = (
        1.0 if baselines is None else _dispersion(baselines, weights, steps, np.ones(len(steps)))
    )
    return Outcome(
        levels,
        weights,
        values,
        False,
        residuals,
        sample.masses,
        _variances(sample, weights),
        None,
        dispersion,
    )


def _dispersion(
    baselines: np.ndarray, weights: np.ndarray, residuals: np.ndarray, variances: np.ndarray
) -> float:
    """How many times noisier than chance a baseline surely is, as when it is yesterday's rate.

    Rows with one baseline are taken to be a segment. The median ignores the few that stand out.
    """
    segments = np.unique(baselines, return_inverse=True)[1]
    sums, spreads = (np.bincount(segments, weights * own) for own in (residuals, variances))
    sums -= spreads * sums.sum() / spreads.sum()
    if not (is_large := spreads >= _FEWEST_EVENTS).any():
        return 1.0
    squares = np.square(sums[is_large]) / spreads[is_large]
    surely = np.exp(-_MEDIAN_ERROR / np.sqrt(len(squares)))
    return max(1.0, float(np.median(squares)) / _MEDIAN_SQUARE * surely)
