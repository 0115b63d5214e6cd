"""Sums within groups, for many sets of rows at once, from which `variance.py` works."""

from typing import NamedTuple

import numpy as np

from ric import _core

# Enough for a scope and the parents of a short pattern in it.
_WHOLES_KEPT = 3


class GroupProducts(NamedTuple):
    """For each part of a whole: sums over the groups, of products of the groups' own sums."""

    gram: np.ndarray  # By part. The part's terms come first, and then those of the rest.
    n_groups: np.ndarray  # That have a row in the part.

    def spread(self, *coefficients: np.ndarray | float) -> np.ndarray:
        """The sum of squares, over the groups, of a combination of their terms."""
        combination = np.empty(self.gram.shape[:2])
        for place, coefficient in enumerate(coefficients):
            combination[:, place] = coefficient
        return np.maximum(np.einsum("pi,pij,pj->p", combination, self.gram, combination), 0)


class GroupSums:
    """Some terms of each row, for any sets of rows. A set is a bitset."""

    def __init__(self, groups: np.ndarray, *terms: np.ndarray) -> None:
        self._terms = _core.GroupedTerms(groups, np.column_stack(terms))
        self._wholes: dict[bytes, tuple[np.ndarray, np.ndarray]] = {}

    def products(self, parts: np.ndarray, whole: np.ndarray) -> GroupProducts:
        return GroupProducts(*self._terms.products(parts, *self._of_whole(whole)))

    def _of_whole(self, whole: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
        """The few that were used last are remembered."""
        key = whole.tobytes()
        known = self._wholes.pop(key, None) or self._terms.sums(whole)
        self._wholes = dict([*list(self._wholes.items())[-_WHOLES_KEPT:], (key, known)])
        return known
