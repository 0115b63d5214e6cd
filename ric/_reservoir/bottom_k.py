"""The bottom-k step: choosing each class's rows of lowest score."""

import numpy as np


def group_by_class(classes: np.ndarray, n_classes: int) -> tuple[np.ndarray, np.ndarray]:
    """The rows in order of class, then of position, and where each class starts among them."""
    if n_classes <= 4:
        groups = [np.flatnonzero(classes == label) for label in range(n_classes)]
        sizes = np.array([len(group) for group in groups], np.int64)
        order = np.concatenate([np.empty(0, np.int64), *groups])
    else:
        sizes = np.bincount(classes, minlength=n_classes)
        order = np.argsort(classes, kind="stable")
    return order.astype(np.int64, copy=False), np.concatenate([[0], np.cumsum(sizes)])


def lowest_scores(
    scores: np.ndarray, classes: np.ndarray, n_classes: int, size: int | None, cutoff: float
) -> tuple[np.ndarray | None, np.ndarray]:
    """The rows that stay (None for all), and the score that a new row of each class must beat.

    A row stays if it is below `cutoff` and among the `size` lowest of its class. Of equal
    scores the earlier stays, as it would have had the later one come in another batch.
    """
    stays = scores < cutoff
    thresholds = np.full(n_classes, np.inf)
    if size is not None and len(scores) >= size:
        order, starts = group_by_class(classes, n_classes)
        for label in np.flatnonzero(np.diff(starts) >= size):
            rows = order[starts[label] : starts[label + 1]]
            of_class = scores[rows]
            thresholds[label] = last = np.partition(of_class, size - 1)[size - 1]
            leaves = of_class > last
            n_excess = len(rows) - np.count_nonzero(leaves) - size
            if n_excess:
                leaves[np.flatnonzero(of_class == last)[-n_excess:]] = True
            stays[rows] &= ~leaves
    return None if stays.all() else np.flatnonzero(stays), thresholds
