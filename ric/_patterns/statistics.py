"""From counts to the figures of the table, with Wilson's (1927) intervals."""

from collections.abc import Iterator
from typing import NamedTuple

import numpy as np

from ric._encoding.classes import Classes
from ric._evidence.figures import independent_size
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
    is_relative: bool = False,
) -> Statistics:
    """Entry i is pattern `patterns[i]` in class `labels[i]`.

    Classes are added up one at a time, so that a thousand of them need no matrix. The unit of
    a sum of weights is its variance over the sum itself, which is 1 for rows that were all counted.
    `variances` has, by class, the unit of each pattern's rows over that of all the class's.
    """
    totals = np.where(classes.sizes > 0, classes.totals, 0.0)
    n_rows = totals.sum() or 1.0
    by_class, starts = group_by_class(labels, len(totals))
    frequency, (weight, size, variance, unit) = (
        np.full(len(labels), np.nan),
        np.zeros((4, len(labels))),
    )
    sums = np.zeros((4, patterns.max(initial=-1) + 1))
    for label, hits, trials in tallies:
        frequencies, weights = hits / trials, _weights_held(classes, label, hits, trials, exact)
        sizes = trials if exact else 1 / (1 / trials + 1 / classes.sizes[label])
        units = totals[label] * (1 - frequencies) / sizes + frequencies * classes.units[label]
        noise = weights * units
        if variances is not None:
            ratios, pace, own = variances[label], totals[label] / sizes, classes.units[label]
            # The rows' own noise, and that of sampling, which the class's exact total lessens.
            of_rows = own * (ratios if is_relative else 1)
            of_sampling = (1 - 2 * frequencies) * (pace * ratios - of_rows)
            of_sampling = np.maximum(of_sampling + frequencies * (pace - own), 0)
            noise = weights * (of_rows + of_sampling)
            outside = (1 - frequencies * ratios) / np.maximum(1 - frequencies, 1e-6)
            sizes = sizes / np.maximum((1 - frequencies) * ratios + frequencies * outside, 1)
        sums += weights, noise, totals[label] * units, totals[label] ** 2 / sizes
        entries = by_class[starts[label] : starts[label + 1]]
        for field, found in zip(
            (frequency, weight, size, variance, unit),
            (frequencies, weights, sizes, noise, units),
            strict=True,
        ):
            field[entries] = found[patterns[entries]]
    all_weight, all_variance, all_units, all_squares = sums[:, patterns]
    class_total = totals[labels]
    with np.errstate(divide="ignore", invalid="ignore"):
        rest_unit = (all_units - class_total * unit) / (n_rows - class_total)
        confidence = posterior(weight, all_weight)
        confidence_size = independent_size(
            np.array([weight, all_weight - weight]),
            np.array([variance, all_variance - variance]),
            np.array([np.where(unit > 0, unit, np.nan), rest_unit]),
        )
        class_size = n_rows * size / class_total
        rest_size = n_rows * (n_rows - class_total) / (all_squares - class_total**2 / size)
    return Statistics(
        frequency,
        size,
        confidence,
        confidence_size,
        all_weight / n_rows,
        class_total / n_rows,
        class_size,
        rest_size,
    )


def figures_of(statistics: Statistics, z_low: np.ndarray | float = Z_95) -> dict[str, np.ndarray]:
    with np.errstate(divide="ignore", invalid="ignore"):
        lift = statistics.confidence / statistics.prior
    figures = (
        statistics.frequency,
        *wilson_interval(statistics.frequency, statistics.frequency_size, z_low),
        statistics.confidence,
        *wilson_interval(statistics.confidence, statistics.confidence_size, z_low),
        statistics.support,
        lift,
    )
    return dict(zip(FIGURES, figures, strict=True))
