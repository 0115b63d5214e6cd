"""The test of one series for a change, in plain NumPy: the twin of `series_*.pxi`.

It takes each period's own sums, where the kernel takes running sums, and it tries every start in
full, where the kernel skips those that cannot win.
"""

from dataclasses import dataclass
from typing import NamedTuple

import numpy as np
from scipy.special import xlogy

BINOMIAL, POISSON, NORMAL = range(3)
N_SCALES, PRIOR_BATCHES = 9, 6


class Sums(NamedTuple):
    """A segment's sums: an array with an entry for each period, or the total of some periods."""

    amount: np.ndarray
    size: np.ndarray
    expected: np.ndarray
    squares: np.ndarray
    concentration: np.ndarray
    weight: np.ndarray
    other_gap: np.ndarray
    other_size: np.ndarray

    def over(self, periods):
        return Sums(*np.array(self)[:, periods].sum(axis=1))

    @property
    def mean(self):
        return self.amount / self.size

    @property
    def gap(self):
        return (self.amount - self.expected) / self.size

    @property
    def has_others(self):
        return self.other_size > np.maximum(1e-9 * self.size, 0)

    @property
    def other_level(self):
        return self.other_gap / np.where(self.has_others, self.other_size, np.nan)

    @property
    def design_effect(self):
        return self.concentration / self.weight if self.weight > 0 else 0

    def spread_about(self, mean):
        square = self.squares / self.size
        return max(square - self.mean**2 + (self.mean - mean) ** 2, 1e-9 * square + 1e-12)

    def unit_variance(self, family):
        return self.spread_about(self.mean) if family == NORMAL else variance_at(family, self.mean)


def variance_at(family, mean):
    return max([mean * (1 - mean), mean, 1][family], 0)


def design_effect(window, earlier):
    """That of both sides together, or of their difference if that is more."""
    together = Sums(*np.add(window, earlier)).design_effect
    apart = np.average(
        [window.design_effect, earlier.design_effect], weights=[earlier.size, window.size]
    )
    return max(together, apart, 1e-300)


def shift_deviance(family, window, earlier, is_panel=False):
    if min(window.size, earlier.size) <= 0:
        return 0.0
    both, shift = Sums(*np.add(window, earlier)), window.gap - earlier.gap
    squared = shift**2 / (1 / window.size + 1 / earlier.size)
    if family == NORMAL:
        spreads = [side.spread_about(both.mean) for side in (window, earlier)]
        pooled = np.average(spreads, weights=[earlier.size, window.size])
        other = window.unit_variance(family) if is_panel else pooled
        deviance = squared / max(earlier.unit_variance(family), other)
    elif variance_at(family, both.mean) <= 1e-14:
        return 0.0
    else:
        deviance = sum(deviance_about(family, side, both) for side in (window, earlier))
        if both.expected:
            deviance = min(deviance, 4 * squared / variance_at(family, both.mean))
    return np.copysign(max(deviance, 0) / design_effect(window, earlier), shift)


def deviance_about(family, side, both):
    """Of one side, if it had the gap from the baseline that both have together."""
    highest = 0.9 + 0.1 * both.mean if family == BINOMIAL else np.inf
    fitted = side.size * np.clip(both.gap + side.expected / side.size, 0.1 * both.mean, highest)
    hits, misses = max(side.amount, 0), max(side.size - side.amount, 0)
    rest = xlogy(misses, misses / (side.size - fitted)) if family == BINOMIAL else fitted - hits
    return 2 * (xlogy(hits, hits / fitted) + rest)


def prior_slope(family, rows):
    """The same move on the link's scale is this many times the other rows' move."""
    if not (rows.size > 0 and rows.has_others):
        return 0
    theirs = variance_at(family, rows.other_level + rows.expected / rows.size)
    return min(variance_at(family, rows.mean) / max(theirs, 1e-9), 100)


def batch_means(residuals, variances, length):
    """The overdispersion of sums of `length` periods, from batches that overlap by half."""
    n = len(residuals)
    batches = [slice(at, at + length) for at in range(n - length, -1, -max(length // 2, 1))]
    squares = [
        residuals[x].sum() ** 2 / variances[x].sum() for x in batches if variances[x].sum() > 0
    ]
    if n < 4 * length or len(squares) < 4:
        return 0
    estimate = np.mean(squares)
    for _ in range(4):
        estimate = np.minimum(squares, 8 * max(estimate, 1)).mean()
    return max(estimate, 1e-9) / (1 - length / n)


def phase_effects(phases, sizes, residuals, variances, length):
    """By weighted least squares, or None unless the F statistic is three deviations above 1."""
    design = (phases[:, None] == np.arange(length)) * (sizes / np.sqrt(variances))[:, None]
    standard, n_phases = residuals / np.sqrt(variances), np.count_nonzero(design.any(axis=0))
    n_left = len(phases) - n_phases
    if n_phases < 2 or n_left < n_phases:
        return None
    effects = np.linalg.lstsq(design, standard, rcond=None)[0]
    fitted = design @ effects
    between, within = (fitted**2).sum() / (n_phases - 1), ((standard - fitted) ** 2).sum() / n_left
    return (
        effects if between > within * (1 + 3 * np.sqrt(2 / (n_phases - 1) + 2 / n_left)) else None
    )


def tail_factor(family, window, earlier, dispersion):
    """If the rarer outcome fell: the negative binomial's deviance over the scaled Poisson's."""
    count, mean = window.amount, earlier.gap * window.size + window.expected
    if family == BINOMIAL and mean > window.size / 2:
        count, mean = window.size - count, window.size - mean
    if family == NORMAL or dispersion < 1.01 or not 0 <= count < 0.9 * mean:
        return 1
    shape, own = mean / (dispersion - 1), xlogy(count, count / mean)
    negative_binomial = own - (count + shape) * np.log((count + shape) / (mean + shape))
    return np.clip(negative_binomial / ((own - count + mean) / dispersion), 1, 3)


def is_large(family, window, earlier):
    shift = abs(window.gap - earlier.gap)
    if family == NORMAL:
        return shift > np.sqrt(earlier.unit_variance(family)) / 2
    return shift > 2 / 3 * variance_at(family, window.mean - (window.gap - earlier.gap) / 2)


class Usual(NamedTuple):
    """What the periods before a change say of a series' usual variation."""

    slope: float
    slope_variance: float
    cycle: int
    offsets: np.ndarray  # What the slope and the cycle add to each period's amount.
    measured: list
    dispersions: list
    n_seen: int
    is_panel: bool

    def dispersion_at(self, length):
        return np.interp(length, 2 ** np.arange(N_SCALES), self.dispersions)


@dataclass
class Series:
    family: int
    periods: Sums
    since: int
    first_start: int
    cycles: tuple
    growth: np.ndarray
    leniency: float

    def __len__(self):
        return len(self.periods.size)

    def starts(self):
        """The latest first, and further apart as the window grows."""
        start = len(self)
        while start > self.first_start:
            start = max(start - 1 - (len(self) - start) // 24, self.first_start)
            yield start

    def sides(self, start, offsets=0):
        periods = self.periods._replace(expected=self.periods.expected + offsets)
        return periods.over(slice(start, None)), periods.over(slice(self.since, start))

    def rough_start(self):
        """By chance alone, less the part of the shift that the other rows share."""
        slope = prior_slope(self.family, self.periods.over(slice(self.since, None)))
        scores = {len(self): 0}
        for start in self.starts():
            window, earlier = self.sides(start)
            scores[start] = abs(shift_deviance(self.family, window, earlier))
            if scores[start] and window.has_others and earlier.has_others:
                shared = slope * (window.other_level - earlier.other_level)
                scores[start] *= np.clip(1 - shared / (window.gap - earlier.gap), 0.1, 1) ** 2
        return max(scores, key=scores.get)

    def centered(self, known):
        """Each period's residual, variance, scaled size and move in the other rows.

        The periods before `since` have a level of their own, and the others that up to `known`.
        """
        periods, family, columns = self.periods, self.family, np.zeros((4, len(self)))
        latest = periods.over(slice(self.since, known))
        scale = variance_at(family, latest.mean) if latest.size > 0 else 0
        old = slice(0, self.since)
        for span, rows in (old, periods.over(old)), (slice(self.since, None), latest):
            if rows.size > 0:
                columns[:, span] = np.array(
                    [
                        periods.amount - periods.expected - rows.gap * periods.size,
                        periods.size * rows.unit_variance(family) * rows.design_effect,
                        periods.size * (variance_at(family, rows.mean) / scale if scale else 0),
                        np.nan_to_num(periods.other_level - rows.other_level),
                    ]
                )[:, span]
        return columns

    def usual(self, known):
        residuals, variances, sizes, moves = self.centered(known)
        seen, counts = np.flatnonzero(variances[:known] > 0), self.periods.size[:known]
        n_alike = np.sum((counts[1:] > 0) & np.isclose(counts[1:], counts[:-1], rtol=1e-6, atol=0))
        is_panel = self.family == NORMAL and n_alike >= 0.8 * known

        slope = slope_variance = 0
        if prior := prior_slope(self.family, self.periods.over(slice(self.since, known))):
            x, y = (z[seen] / np.sqrt(variances[seen]) for z in (sizes * moves, residuals))
            errors = y - x * (x @ y / (x @ x) if x.any() else 0)
            noise = max(errors @ errors / max(len(seen) - 2, 1), 1e-3 if is_panel else 1)
            slope_variance = 1 / (x @ x / noise + (2 / prior) ** 2)
            slope = max(slope_variance * (x @ y / noise + prior * (2 / prior) ** 2), 0)
        offsets, cycle = slope * sizes * moves, 0

        for length in (x for x in self.cycles if 2 * x <= known):
            left = (residuals - offsets)[seen]
            effects = phase_effects(seen % length, sizes[seen], left, variances[seen], length)
            if effects is not None:
                offsets, cycle = offsets + np.resize(effects, len(self)) * sizes, length
                break

        measured, dispersions, estimate = [], [], 1
        for scale, factor in enumerate(self.growth):
            own = batch_means((residuals - offsets)[:known], variances[:known], 2**scale)
            own *= (known + cycle) / (known - cycle) if 2**scale < cycle else 1
            prior = own if is_panel and scale == 0 and own else estimate * factor
            weights = [len(seen) / 2**scale if own else 0, PRIOR_BATCHES]
            estimate = max(np.average([own, prior], weights=weights), 1e-6 if is_panel else 1)
            measured.append(own)
            dispersions.append(estimate)
        return Usual(
            slope, slope_variance, cycle, offsets, measured, dispersions, len(seen), is_panel
        )

    def score_at(self, start, usual):
        """The lesser of the scores by chance and by the usual variation, and the dispersion."""
        family, length = self.family, len(self) - start
        window, earlier = self.sides(start)
        dispersion = usual.dispersion_at(length)
        by_chance = shift_deviance(family, window, earlier, usual.is_panel) / min(dispersion, 1)
        if not by_chance:
            return 0, 1
        if window.has_others and earlier.has_others:
            variance = earlier.unit_variance(family) * design_effect(window, earlier)
            variance *= 1 / window.size + 1 / earlier.size
            move = window.other_level - earlier.other_level
            dispersion += usual.slope_variance * move**2 / max(variance, 1e-300)
        window, earlier = self.sides(start, usual.offsets)
        allowance = tail_factor(family, window, earlier, dispersion)
        if is_large(family, window, earlier):
            allowance *= np.interp(length, [1, 17], [1, self.leniency])
        dispersion = min(dispersion, max(dispersion / allowance, 1))
        by_usual = shift_deviance(family, window, earlier, usual.is_panel) / dispersion
        if by_usual * by_chance <= 0 or self.has_precedent(start, usual, window.gap - earlier.gap):
            return 0, 1
        return min(by_usual, by_chance, key=abs), dispersion

    def has_precedent(self, start, usual, shift):
        """Whether, in its first three rounds, a cycle's last round went half as far."""
        periods = self.periods._replace(expected=self.periods.expected + usual.offsets)
        level = self.sides(start)[1].gap
        rounds = [
            periods.over(slice(start - cycle, len(self) - cycle))
            for cycle in self.cycles
            if len(self) - start <= cycle <= start - self.since and start < 3 * cycle
        ]
        return any(then.size > 0 and (then.gap - level) / shift > 0.5 for then in rounds)

    def lasting(self, start, usual, sign):
        """The deviance without the periods on either side that speak most for the change."""
        periods = self.periods._replace(expected=self.periods.expected + usual.offsets)

        def trimmed(first, stop, sign, n_trimmed):
            kept = first + np.flatnonzero(periods.size[first:stop] > 0)
            excess = periods.amount - periods.expected - periods.over(kept).gap * periods.size
            return periods.over(kept[np.argsort(-sign * excess[kept], kind="stable")[n_trimmed:]])

        window = trimmed(start, len(self), sign, 1 + (len(self) - start) // 12)
        earlier = trimmed(self.since, start, -sign, 1)
        return max(sign * shift_deviance(self.family, window, earlier, usual.is_panel), 0)

    def likeliest_start(self, best, usual, sign):
        adjusted = self.periods._replace(expected=self.periods.expected + usual.offsets)

        def deviance(periods, start, is_panel=False):
            sides = np.arange(start, len(self)), np.arange(self.since, start)
            return sign * shift_deviance(self.family, *map(periods.over, sides), is_panel)

        near = [x for x in self.starts() if len(self) - x <= 2 * (len(self) - best)]
        deviances = {
            x: deviance(adjusted, x, usual.is_panel) for x in near if deviance(self.periods, x) > 0
        }
        return max((x for x in deviances if deviances[x] > 0), key=deviances.get, default=best)

    def verdict(self):
        known = self.rough_start()
        usual = self.usual(known)
        scores = {start: self.score_at(start, usual) for start in self.starts()}
        start = max(scores, key=lambda start: abs(scores[start][0]), default=known)
        score, dispersion = scores.get(start, (0, 1))
        return {
            "score": score,
            "lasting": score and self.lasting(start, usual, np.sign(score)) / dispersion,
            "start": self.likeliest_start(start, usual, np.sign(score)) if score else known,
            "overdispersion": dispersion,
            "freedom": usual.n_seen + PRIOR_BATCHES,
            "slope": usual.slope,
            "cycle": usual.cycle,
            "dispersions": usual.dispersions,
            "measured": usual.measured,
        }


def stronger_of(beside_all, beside_parents):
    """A pair's verdict. The screen needs the lower dispersions, and the slope on all other rows."""
    stronger = max(beside_all, beside_parents, key=lambda verdict: abs(verdict["score"]))
    dispersions = np.minimum(beside_all["dispersions"], beside_parents["dispersions"])
    own = {name: beside_all[name] for name in ("slope", "cycle", "measured")}
    return stronger | own | {"dispersions": dispersions}
