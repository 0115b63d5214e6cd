"""Intervals, from a figure and the number of independent rows that it is worth."""

import numpy as np
from scipy.special import ndtr, stdtrit

Z_95 = 1.959963984540054


def widening(freedom: np.ndarray) -> np.ndarray:
    """How many times wider Student's 95% interval is than the normal one."""
    with np.errstate(invalid="ignore"):
        return np.where(freedom > 0, stdtrit(freedom, ndtr(Z_95)) / Z_95, np.inf)


def wilson_interval(
    share: np.ndarray, size: np.ndarray, z: np.ndarray | float = Z_95
) -> tuple[np.ndarray, np.ndarray]:
    """Stays inside [0, 1] and keeps a width at both ends. With no rows it is all of [0, 1]."""
    share = np.nan_to_num(share)
    middle = (size * share + z**2 / 2) / (size + z**2)
    half = z * np.sqrt(np.maximum(size * share * (1 - share), 0) + z**2 / 4) / (size + z**2)
    return np.clip(middle - half, 0, share), np.clip(middle + half, share, 1)


def mean_interval(
    mean: np.ndarray,
    spread: np.ndarray,
    skew: np.ndarray,
    size: np.ndarray,
    z_low: np.ndarray | float = Z_95,
    z_high: np.ndarray | float = Z_95,
) -> tuple[np.ndarray, np.ndarray]:
    """Student's interval, moved toward the long tail of a skewed target (Johnson, 1978)."""
    with np.errstate(divide="ignore", invalid="ignore"):
        error, ends = spread / np.sqrt(size - 1), []
        for sign, z in (-1, z_low), (1, z_high):
            t = stdtrit(size - 1, ndtr(z))
            # The short side gives way by at most a quarter, since the skewness is only estimated.
            shift = np.maximum(sign * skew * (2 * t**2 + 1) / (6 * np.sqrt(size)), -t / 4)
            ends.append(np.where(size > 1, mean + sign * (t + shift) * error, sign * np.inf))
    return ends[0], ends[1]
