"""Algorithm 3: confidence from frequencies."""

from collections.abc import Mapping
from typing import Any

import numpy as np


def confidence(frequencies: Any, priors: Any) -> Any:
    """P(class | pattern) for each class, by Bayes' rule (Algorithm 3).

    Parameters
    ----------
    frequencies : array-like of shape (..., n_classes), or a dict by class
        P(pattern | class).
    priors : array-like of shape (n_classes,), or a dict by class
        The classes' shares or sizes.

    Returns
    -------
    array shaped like `frequencies`, or dict by class
        A pattern that occurs in no class has no confidence, and gets NaN.

    Examples
    --------
    >>> confidence([0.75, 0.25], [0.25, 0.75])
    array([0.5, 0.5])
    """
    if isinstance(frequencies, Mapping):
        if not isinstance(priors, Mapping) or priors.keys() != frequencies.keys():
            raise ValueError("frequencies and priors must name the same classes")
        found = confidence(list(frequencies.values()), [priors[label] for label in frequencies])
        return dict(zip(frequencies, found.tolist(), strict=True))
    frequencies, priors = np.asarray(frequencies, float), np.asarray(priors, float)
    if priors.ndim != 1 or frequencies.shape[-1:] != priors.shape:
        raise ValueError(
            "frequencies and priors need one entry a class, but have the shapes "
            f"{frequencies.shape} and {priors.shape}"
        )
    if not ((frequencies >= 0) & (frequencies <= 1)).all():
        raise ValueError("frequencies must lie in [0, 1]")
    if not ((priors >= 0).all() and 0 < priors.sum() < np.inf):
        raise ValueError("priors must be finite, not negative, and not all zero")
    return posterior(frequencies * priors)


def posterior(joint: np.ndarray, marginal: np.ndarray | None = None) -> np.ndarray:
    """P(class and pattern) over P(pattern), which by default is the sum over the last axis."""
    with np.errstate(invalid="ignore"):
        return joint / (joint.sum(axis=-1, keepdims=True) if marginal is None else marginal)
