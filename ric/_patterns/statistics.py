"""From counts to the figures of the table, with Wilson's (1927) intervals."""

from collections.abc import Iterator
from typing import NamedTuple

import numpy as np

from ric._encoding.classes import Classes
from ric._evidence.intervals import Z_95, wilson_interval
from ric._patterns.bayes import posterior
from ric._reservoir.bottom_k import group_by_class

# A class, and each pattern's hits and trials in it. Classes with no rows are left out.
Tallies = Iterator[tuple[int, np.ndarray, np.ndarray]]

FIGURES = (
    "frequency",
    "frequency_low",
    "frequency_high",
    "confidence",
    "confidence_low",
    "confidence_high",
    "support",
    "lift",
)


class Statistics(NamedTuple):
    """An entry for each pair of a pattern and a class.

    A size is the number of independent rows that would pin a figure down as well.
    """

    frequency: np.ndarray
    frequency_size: np.ndarray
    confidence: np.ndarray
    confidence_size: np.ndarray
    support: np.ndarray
    prior: np.ndarray
    # The independent rows that all of the stream would be worth, were it sampled as this class
    # is, and as the other classes are.
    class_size: np.ndarray
    rest_size: np.ndarray

    def take(self, entries: np.ndarray) -> "Statistics":
        return Statistics(*(field[entries] for field in self))


def _weights_held(
    classes: Classes, label: int, hits: np.ndarray, trials: np.ndarray, exact: bool
) -> np.ndarray:
    """How many of the stream's rows of a class each pattern stands for."""
    # Whole counts keep a confidence exact, so that it can equal a threshold.
    return hits * classes.row_weights[label] if exact else hits / trials * classes.totals[label]


def confidence_matrix(
    tallies: Tallies, classes: Classes, n_patterns: int, exact: bool
) -> np.ndarray:
    """Each pattern's confidence in every class."""
    weights = np.zeros((len(classes.labels), n_patterns))
    for label, hits, trials in tallies:
        weights[label] = _weights_held(classes, label, hits, trials, exact)
    return posterior(weights.T)


def statistics_of(
    tallies: Tallies,
    classes: Classes,
    patterns: np.ndarray,
    labels: np.ndarray,
    exact: bool,
    variances: np.ndarray | None = None,
) -> Statistics:
    """Entry i is pattern `patterns[i]` in class `labels[i]`.

    Classes are added up one at a time, so that a thousand of them need no matrix. The noise of
    a mass is its variance over the mass itself: the weights' unit for a class that was counted
    whole.
    """
    totals = np.where(classes.sizes > 0, classes.totals, 0.0)
    n_rows = totals.sum() or 1.0
    by_class, starts = group_by_class(labels, len(totals))
    frequency, (mass, size, noise) = np.full(len(labels), np.nan), np.zeros((3, len(labels)))
    sums = np.zeros((4, patterns.max(initial=-1) + 1))
    for label, hits, trials in tallies:
        frequencies, weights = hits / trials, _weights_held(classes, label, hits, trials, exact)
        sizes = trials if exact else 1 / (1 / trials + 1 / classes.sizes[label])
        sizes = sizes if variances is None else sizes / variances[label]
        class_noise = totals[label] * (1 - frequencies) / sizes + frequencies * classes.units[label]
        sums += (
            weights,
            weights * class_noise,
            totals[label] * class_noise,
            totals[label] ** 2 / sizes,
        )
        entries = by_class[starts[label] : starts[label + 1]]
        for field, found in zip(
            (frequency, mass, size, noise), (frequencies, weights, sizes, class_noise), strict=True
        ):
            field[entries] = found[patterns[entries]]
    all_mass, all_variance, all_noise, all_units = sums[:, patterns]
    rest, class_total = all_mass - mass, totals[labels]
    with np.errstate(divide="ignore", invalid="ignore"):
        # Where the other classes show no rows, their noise is what a first row would bring.
        usual_noise = np.where(
            class_total < n_rows, (all_noise - class_total * noise) / (n_rows - class_total), noise
        )
        rest_noise = np.where(rest > 1e-9 * mass, (all_variance - mass * noise) / rest, usual_noise)
        confidence = posterior(mass, all_mass)
        # The delta method gives the variance c (1 - c) over this.
        confidence_size = all_mass**2 / (rest * noise + mass * rest_noise)
        class_size = n_rows * size / class_total
        rest_size = n_rows * (n_rows - class_total) / (all_units - class_total**2 / size)
    confidence_size[~np.isfinite(confidence_size) | (confidence_size < 0)] = 0
    return Statistics(
        frequency,
        size,
        confidence,
        confidence_size,
        all_mass / n_rows,
        class_total / n_rows,
        class_size,
        rest_size,
    )


def figures_of(statistics: Statistics, z_low: np.ndarray | float = Z_95) -> dict[str, np.ndarray]:
    with np.errstate(divide="ignore", invalid="ignore"):
        lift = statistics.confidence / statistics.prior
    figures = (
        statistics.frequency,
        wilson_interval(statistics.frequency, statistics.frequency_size, z_low)[0],
        wilson_interval(statistics.frequency, statistics.frequency_size)[1],
        statistics.confidence,
        wilson_interval(statistics.confidence, statistics.confidence_size, z_low)[0],
        wilson_interval(statistics.confidence, statistics.confidence_size)[1],
        statistics.support,
        lift,
    )
    return dict(zip(FIGURES, figures, strict=True))
