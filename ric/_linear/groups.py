"""How much noisier a feature's gradient is when the rows of a group go together.

Each group has a random intercept that shifts the margins of all its rows. It adds noise to a
feature as far as the feature's mean differs between groups, so one that varies within them loses
nothing.
"""

from dataclasses import replace

import numpy as np

from ric import _core
from ric._encoding.sample import EncodedSample
from ric._evidence.group_sums import GroupSums
from ric._evidence.variance import intraclass_of
from ric._linear.design import Design
from ric._linear.losses import Fit
from ric._patterns.counting import as_bitset

# Draws of the wild bootstrap. A design effect is then known to within a quarter.
_DRAWS = 32


class GroupNoise:
    def __init__(self, sample: EncodedSample, fit: Fit) -> None:
        assert sample.groups is not None
        groups, weights, added = sample.groups, sample.classes.weights, 0.0
        variances, draws = (1.0, 1.0) if weights is None else (weights.variances, weights.draws)
        noise = fit.dispersion if sample.targets is not None else 1.0
        self.intercepts: list[np.ndarray] = []  # For each output and group.
        for residuals, hessians in zip(fit.residuals, fit.hessians, strict=True):
            noises = noise * variances * hessians
            variance = intraclass_of(groups, residuals, hessians, noises, draws).covariance
            sums, sizes = np.bincount(groups, residuals), np.bincount(groups, hessians)
            # A group counts with the usual intercept, or with its own if that is larger.
            intercepts = sums * variance / (noise + variance * sizes + 1e-300)
            self.intercepts.append(intercepts)
            added += np.maximum(variance, np.square(intercepts)) * np.square(sizes)
        added *= fit.counts.sum() / (noise * fit.hessians.sum() + 1e-300)
        # The square of these terms' sum over a group is the variance that its intercept adds.
        self._terms = fit.counts * (np.sqrt(added) / np.bincount(groups, fit.counts))[groups]
        self._groups, self._counts = groups, fit.counts

    def within_groups(self, fit: Fit) -> Fit:
        """With the intercepts taken out of the residuals."""
        shifts = np.array(self.intercepts)[:, self._groups]
        return replace(fit, residuals=fit.residuals - fit.hessians * shifts)

    def of_patterns(self, bitsets: np.ndarray) -> np.ndarray:
        sizes, every = _core.sum_over_bitsets(bitsets, self._counts), self._counts >= 0
        shares = sizes / self._counts.sum()
        products = GroupSums(self._groups, self._terms).products(bitsets, as_bitset(every))
        return 1 + products.spread(1 - shares, -shares) / (sizes * (1 - shares) + 1e-6)

    def of_features(self, design: Design, rng: np.random.Generator) -> np.ndarray:
        """By the wild cluster bootstrap: sums in which each group has a random sign."""
        counts, added = self._counts[None], 0.0
        sums, squares = design.sums(counts)[0], design.sums(counts, of_squares=True)[0]
        means = sums / sums[0]
        for _ in range(_DRAWS):
            signs = rng.choice([-1.0, 1.0], self._groups.max() + 1)
            signed = design.sums((self._terms * signs[self._groups])[None])[0]
            added += np.square(signed - means * signed[0]) / _DRAWS
        return 1 + added / (np.maximum(squares - means * sums, 0) + 1e-6)
