"""Columns that fool a first run: the key of rows that are alike, and a leak of the target."""

from collections.abc import Sequence

import numpy as np
import pandas as pd
from scipy.special import fdtrc

from ric import _core
from ric._encoding.copies import Ranks
from ric._encoding.left_out import is_named_as_a_measure, words_of
from ric._encoding.sample import EncodedSample

_FEWEST_ROWS = 50
_ROWS_LOOKED_AT = 2000

_KEYS = {"id", "idcode", "ids", "ip", "key", "nr", "uid", "uuid"}
_OWNERS = {"account", "client", "customer", "firm", "household", "member", "participant", "patient"}
_OWNERS |= {
    "person",
    "respondent",
    "school",
    "session",
    "student",
    "subj",
    "subject",
    "user",
    "visit",
}
_KEYS |= {owner + "id" for owner in _OWNERS}
# A key has at least this many values if its name says what it is, and else this many.
_FEWEST_NAMED, _FEWEST_UNNAMED = 10, 25
# Unless its name says so, no value of a key has more than this share of the rows.
_MOST_OF_ONE = 0.15
# Its rows are alike enough to matter if they add this much to a variance, and beyond chance.
_LEAST_DESIGN_EFFECT = 1.5
_CHANCE = 1e-4
# The means of neighbouring numbers go together in a measure, and not in a key.
_SMOOTH = 0.5

# A leak leaves no more than this share of the variance of a class, or of a target's ranks.
_LEFT_OF_CLASSES, _LEFT_OF_RANKS = 0.04, 0.01
_FEWEST_OF_A_CLASS = 20


def find_key(sample: EncodedSample, columns: Sequence[Ranks]) -> tuple[int, np.ndarray] | None:
    """The position of a column that is probably a person's or a visit's key, and its codes."""
    if sample.n_rows < _FEWEST_ROWS:
        return None
    keys = []
    for at, (name, column) in enumerate(zip(sample.schema.names, columns, strict=True)):
        words, n_values = words_of(name), len(column.counts) - 1
        is_key = not _KEYS.isdisjoint(words)
        is_named = is_key or not _OWNERS.isdisjoint(words[-1:])
        fewest = _FEWEST_NAMED if is_named else _FEWEST_UNNAMED
        if not fewest <= n_values < 0.9 * sample.n_rows or not _holds_names(sample, at):
            continue
        is_measure = is_named_as_a_measure(name) or at in sample.schema.numeric
        if not is_key and (is_measure or column.counts[:-1].max() > _MOST_OF_ONE * sample.n_rows):
            continue
        codes = _core.recode(column.codes, column.of_codes)
        is_in_runs, codes = _comes_in_runs(codes), codes[sample.classes.order]
        if not (is_named or is_in_runs or _settles_others(sample, at, codes, n_values)):
            continue
        is_number = sample.cells[at].values.array.dtype.kind != "O" and not is_key
        if _are_alike(sample, codes, column.counts[:-1], is_number):
            keys.append((is_key + is_named, n_values, at, codes))
    return max(keys, key=lambda key: key[:2])[2:] if keys else None


def _holds_names(sample: EncodedSample, at: int) -> bool:
    array = sample.cells[at].values.array
    if array.dtype.kind == "f":  # As whole numbers are, beside a missing one.
        return bool((array[:100] == np.floor(array[:100])).all())
    return array.dtype.kind in "iO"


def _comes_in_runs(codes: np.ndarray) -> bool:
    codes = codes[:_ROWS_LOOKED_AT]
    n_runs = 1 + np.count_nonzero(codes[1:] != codes[:-1])
    return bool(n_runs < 0.7 * len(codes) and n_runs < 1.2 * len(np.unique(codes)))


def _settles_others(sample: EncodedSample, at: int, codes: np.ndarray, n_values: int) -> bool:
    """Whether rows that agree in this column also agree in two others, as in a person's traits."""
    rows = np.arange(0, sample.n_rows, 1 + sample.n_rows // (10 * _ROWS_LOOKED_AT))
    # One pair for each value, or the commonest would speak for all.
    first, last = np.zeros((2, n_values + 1), np.int64)
    first[codes[rows[::-1]]], last[codes[rows]] = rows[::-1], rows
    paired = np.flatnonzero(first[:-1] != last[:-1])[:_ROWS_LOOKED_AT]
    if len(paired) < _FEWEST_UNNAMED:
        return False
    ones, twins = first[paired], last[paired]
    strangers = twins[np.random.default_rng(0).permutation(len(twins))]
    n_settled = 0
    for other, values in enumerate(sample.codes[:100]):
        n_differing = np.count_nonzero(values[ones] != values[twins])
        if other != at and 50 * n_differing <= len(ones):
            n_settled += bool(np.mean(values[ones] != values[strangers]) > 0.25)
    return n_settled >= 2


def _are_alike(
    sample: EncodedSample, codes: np.ndarray, sizes: np.ndarray, is_number: bool
) -> bool:
    """By the analysis of variance. Rows with no value are left out."""
    largest, n_values = sample.class_rows(int(np.diff(sample.classes.starts).argmax())), len(sizes)
    events = _core.count_codes(codes[largest], n_values + 1)[:-1]
    n_rows, rates = sizes.sum(), events / sizes
    within = (events * (1 - rates)).sum() / max(n_rows - n_values, 1)
    gaps = rates - events.sum() / n_rows
    between = (sizes * np.square(gaps)).sum() / (n_values - 1)
    if between <= within or (
        within and fdtrc(n_values - 1, n_rows - n_values, between / within) > _CHANCE
    ):
        return False
    if is_number and (gaps[1:] * gaps[:-1]).sum() > _SMOOTH * np.square(gaps).sum():
        return False
    correlation = (between - within) / (between + (n_rows / n_values - 1) * within)
    return bool(1 + (np.square(sizes).sum() / n_rows - 1) * correlation >= _LEAST_DESIGN_EFFECT)


def find_leaks(sample: EncodedSample, groups: np.ndarray | None) -> list[int]:
    """The columns that all but settle the target alone."""
    rows, classes = np.arange(sample.n_rows), sample.classes
    labels = classes.numbered_by(1) if classes.has_cohorts else classes.of_rows
    if groups is not None:
        # A trait of a group settles a target that the whole group shares, and is no leak.
        target = labels if sample.targets is None else sample.targets
        one_each = np.zeros(int(groups.max()) + 1, np.int64)
        one_each[groups] = rows
        if np.mean(target == target[one_each[groups]]) > 0.95:
            rows = np.flatnonzero(one_each[groups] == rows)
    by_class = np.split(rows, rows.searchsorted(sample.classes.starts[1:-1]))
    by_class = [rows for rows in by_class if len(rows) >= _FEWEST_OF_A_CLASS]
    if len(by_class) < 2 or sum(map(len, by_class)) < max(_FEWEST_ROWS, 0.9 * len(rows)):
        return []
    most = max(_ROWS_LOOKED_AT // len(by_class), _FEWEST_OF_A_CLASS)
    rows = np.concatenate([rows[:: 1 + len(rows) // most] for rows in by_class])
    if sample.targets is None:
        target, limit = labels[rows], _LEFT_OF_CLASSES
    else:
        target, limit = pd.Series(sample.targets[rows]).rank().to_numpy(), _LEFT_OF_RANKS
    whole = _squares_within(np.zeros(len(rows), np.uint8), target) / (len(rows) - 1)
    leaks = []
    for at in np.flatnonzero(sample.usable_columns).tolist():
        codes = sample.codes[at][rows]
        freedom = len(rows) - np.count_nonzero(np.bincount(codes))
        if (
            whole > 0
            and 3 * freedom > len(rows)
            and _squares_within(codes, target) <= limit * whole * freedom
        ):
            leaks.append(at)
    return leaks


def _squares_within(codes: np.ndarray, target: np.ndarray) -> float:
    """The sum of squares about each code's mean; for classes, that of their indicators."""
    sizes = np.maximum(np.bincount(codes), 1)
    if target.dtype.kind == "f":
        return np.square(target).sum() - (np.square(np.bincount(codes, target)) / sizes).sum()
    cells = pd.factorize(codes.astype(np.int64) * (target.max() + 1) + target)[0]
    return len(target) - (np.bincount(cells)[cells] / sizes[codes]).sum()
