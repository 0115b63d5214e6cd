"""95% intervals, and the figures of the table of patterns."""

import numpy as np

from ric._selection.evidence import Evidence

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

_Z = 1.959963984540054


def wilson_interval(share: np.ndarray, size: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
    """Stays inside [0, 1] and keeps a width at both ends. With no rows it is all of [0, 1]."""
    share = np.nan_to_num(share)
    middle = (size * share + _Z**2 / 2) / (size + _Z**2)
    half = _Z * np.sqrt(size * share * (1 - share) + _Z**2 / 4) / (size + _Z**2)
    return np.clip(middle - half, 0, share), np.clip(middle + half, share, 1)


def figures_of(evidence: Evidence) -> dict[str, np.ndarray]:
    with np.errstate(divide="ignore", invalid="ignore"):
        lift = evidence.confidence / evidence.prior
    figures = (
        evidence.frequency,
        *wilson_interval(evidence.frequency, evidence.frequency_size),
        evidence.confidence,
        *wilson_interval(evidence.confidence, evidence.confidence_size),
        evidence.support,
        lift,
    )
    return dict(zip(FIGURES, figures, strict=True))
