"""The rows that are kept out of a fit, to judge it by."""

from dataclasses import dataclass

import numpy as np

from ric._encoding.sample import EncodedSample
from ric._evidence.variance import Clusters
from ric._linear.losses import Loss

# Fewer rows could not tell a useful list of patterns from a lucky one, and more add little.
SHARE = 0.25
MOST_ROWS = 4000
FEWEST_GROUPS = 200


@dataclass(frozen=True)
class HeldOut:
    """Whole groups if there are any, and else a share of each class."""

    loss: Loss  # Of all rows.
    rows: np.ndarray
    counts: np.ndarray  # How much of each of those rows is held out.
    units: np.ndarray | None  # Their groups.

    @classmethod
    def draw(cls, sample: EncodedSample, loss: Loss, rng: np.random.Generator) -> "HeldOut":
        share, counts, groups = min(SHARE, MOST_ROWS / sample.n_rows), loss.counts, sample.groups
        if groups is not None:
            # One from every few groups of about one size, so that the giants are not all drawn.
            share = min(SHARE, max(share, FEWEST_GROUPS / sample.n_groups))
            by_size = np.lexsort([rng.random(sample.n_groups), np.bincount(groups, counts)])
            rows = np.flatnonzero(_is_due(np.argsort(by_size), share)[groups])
            return cls(loss, rows, counts[rows], groups[rows])
        labels, shares = sample.classes.of_rows, np.zeros(sample.n_rows)
        ranks = np.arange(sample.n_rows) - sample.classes.starts[labels]
        shares[np.argsort(labels + rng.random(sample.n_rows) / 2)] = _is_due(ranks, share)
        if sample.classes.weights is not None and not loss.is_continuous:
            # A row that counts several independent rows is itself shared out.
            pieces = np.minimum(sample.classes.weights.draws, counts).clip(1, 1e15).astype(np.int64)
            shares = np.where(pieces > 1, rng.binomial(pieces, share) / pieces, shares)
        rows = np.flatnonzero(shares)
        return cls(loss, rows, (counts * shares)[rows], None)

    @property
    def training_loss(self) -> Loss:
        counts = self.loss.counts.copy()
        counts[self.rows] -= self.counts
        return self.loss.reweighted(counts)

    def losses(self, margins: np.ndarray) -> np.ndarray:
        """What each held-out row loses, given the margins of all rows."""
        return self.loss.by_row(margins)[0][self.rows] * self.counts

    def error_of(self, savings: np.ndarray) -> float:
        """The standard error of the sum of some differences in `losses`."""
        if len(savings) < 2:
            return np.inf
        shares = self.counts / self.counts.sum()
        variance = float(Clusters.of(savings, shares).variance)
        if self.units is not None:
            groups = Clusters.of(*(np.bincount(self.units, x) for x in (savings, shares)))
            variance = max(variance, float(groups.variance)) if groups.freedom else np.inf
        return float(np.sqrt(variance))


def _is_due(ranks: np.ndarray, share: float) -> np.ndarray:
    """True at even steps, and not for the first few: a tiny class is needed for training."""
    return np.floor(share * (ranks + 1)) > np.floor(share * ranks)
