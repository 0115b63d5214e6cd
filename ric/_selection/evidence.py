"""Algorithm 3 for many patterns, with what their intervals will need."""

from typing import NamedTuple

import numpy as np

from ric._items.classes import Classes
from ric._selection.counting import Tallies


class Evidence(NamedTuple):
    """An entry for each pair of a pattern and a class.

    A size is the number of independent rows that would pin a figure down as well.
    """

    frequency: np.ndarray
    frequency_size: np.ndarray
    confidence: np.ndarray
    confidence_size: np.ndarray
    support: np.ndarray
    prior: np.ndarray

    def take(self, entries: np.ndarray) -> "Evidence":
        return Evidence(*(field[entries] for field in self))


def weigh_evidence(
    tallies: Tallies, classes: Classes, patterns: np.ndarray, labels: np.ndarray, exact: bool
) -> Evidence:
    """Entry i is pattern `patterns[i]` in class `labels[i]`.

    Classes are added up one at a time, so that a thousand of them need no matrix. A pattern's
    mass in a class is how many of the stream's rows it stands for there. Its noise is the
    variance of that mass over the mass itself: 1 for a class that was counted whole.
    """
    totals = np.where(classes.sizes > 0, classes.totals, 0.0)
    n_rows = totals.sum() or 1.0
    frequency, mass = np.full(len(labels), np.nan), np.zeros(len(labels))
    size, noise = np.zeros(len(labels)), np.zeros(len(labels))
    all_mass, all_variance, all_noise = np.zeros((3, len(labels)))
    for label, *tally in tallies:
        hits, trials = (part[patterns] for part in tally)
        own, total, n_sampled = labels == label, totals[label], classes.sizes[label]
        frequencies = hits / trials
        # Whole counts keep a confidence exact, so that it can equal a threshold.
        masses = hits * classes.row_weights[label] if exact else frequencies * total
        sizes = trials if exact else 1 / (1 / trials + 1 / n_sampled)
        noises = total * (1 - frequencies) / sizes + frequencies
        all_mass += masses
        all_variance += masses * noises
        all_noise += total * noises
        for field, found in (
            (frequency, frequencies),
            (mass, masses),
            (size, sizes),
            (noise, noises),
        ):
            np.copyto(field, found, where=own)
    rest, own_total = all_mass - mass, totals[labels]
    with np.errstate(divide="ignore", invalid="ignore"):
        # Where the other classes show no rows, their noise is what a first row would bring.
        usual_noise = np.where(
            own_total < n_rows, (all_noise - own_total * noise) / (n_rows - own_total), noise
        )
        rest_noise = np.where(rest > 1e-9 * mass, (all_variance - mass * noise) / rest, usual_noise)
        confidence = mass / all_mass
        # The delta method gives the variance c (1 - c) over this.
        confidence_size = all_mass**2 / (rest * noise + mass * rest_noise)
    confidence_size[~np.isfinite(confidence_size) | (confidence_size < 0)] = 0
    return Evidence(
        frequency, size, confidence, confidence_size, all_mass / n_rows, own_total / n_rows
    )
