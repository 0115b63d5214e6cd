"""Finding a column that is the key of rows that are alike, such as a person's or an incident's."""

from collections.abc import Sequence

import numpy as np
from scipy.special import fdtrc

from ric import _core
from ric._encoding.copies import Ranks
from ric._encoding.date_text import is_date_text, order_of_dates
from ric._encoding.left_out import is_named_as_a_measure, words_of
from ric._encoding.sample import EncodedSample
from ric._table.scales import scale_of
from ric._table.values import Values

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
# The fewest values that a key has, if its name says what it is and if it does not.
_FEWEST_NAMED, _FEWEST_UNNAMED = 10, 25
# Unless its name says that it is a key, no value may have more than this share of the rows.
_MOST_OF_ONE = 0.15
# Rows are alike enough to matter if they multiply a variance by this much, and beyond chance.
_LEAST_DESIGN_EFFECT = 1.5
_CHANCE = 1e-4
# A column is a measure if its values' rates have this autocorrelation, or if chance may be all
# that makes neighbouring rates differ.
_SMOOTH, _CHANCE_OF_ROUGHNESS = 0.5, 0.05
# A cycle may be as long as the hours of a day, and must come round several times.
_LONGEST_CYCLE, _FEWEST_CYCLES = 24, 4
# At this intraclass correlation, the rows of a value all but share one target.
_SHARED_TARGET = 0.9


def find_key(sample: EncodedSample, columns: Sequence[Ranks]) -> tuple[int, np.ndarray] | None:
    """The position of the column that is most probably such a key, and its codes."""
    if sample.n_rows < _FEWEST_ROWS:
        return None
    merits = {
        at: merit for at, column in enumerate(columns) if (merit := _merit(sample, at, column))
    }
    if not merits:
        return None
    at = max(merits, key=merits.__getitem__)
    return at, _core.recode(columns[at].codes, columns[at].of_codes, sample.classes.order)


def _merit(sample: EncodedSample, at: int, column: Ranks) -> tuple[int, float] | None:
    """None if the column is no key. Of several keys, the one with the greatest merit is named."""
    name, sizes, values = sample.schema.names[at], column.counts[:-1], sample.cells[at].values
    is_fractional = _are_fractional(values)
    # Over fractional numbers, a name such as "cost_per_visit" is that of a measure.
    words = [] if is_fractional else words_of(name)
    is_key = not _KEYS.isdisjoint(words)
    is_named = is_key or not _OWNERS.isdisjoint(words[-1:])
    if not (_FEWEST_NAMED if is_named else _FEWEST_UNNAMED) <= len(sizes) < 0.9 * sample.n_rows:
        return None
    if not is_key and (at in sample.schema.numeric or sizes.max() > _MOST_OF_ONE * sample.n_rows):
        return None
    # A measure has a few ties too, from rounding or from a heap at zero.
    if is_fractional and not _mostly_repeat(sizes):
        return None
    largest = sample.class_rows(int(np.diff(sample.classes.starts).argmax()))
    in_largest = _core.recode(column.codes, column.of_codes, sample.classes.order[largest])
    events = _core.count_codes(in_largest, len(sizes) + 1)[:-1]
    if not _correlation(events, sizes):
        return None

    # Keys are often handed out in order, so a trend does not count against one that is so named.
    is_trusted = is_key and values.array.dtype.kind not in "Mm"
    order = None if is_trusted else _natural_order(_sorted_values(values, column))
    if order is not None and _is_smooth(events[order], sizes[order]):
        return None
    # Without an order, only the name can show that text such as "Jan 2024" is a measure.
    if order is None and not is_key and is_named_as_a_measure(name):
        return None

    codes = _core.recode(column.codes, column.of_codes)
    # Plain text, or a number that bins do not hide, is taken for a leak if it settles the target.
    is_code = values.array.dtype.kind in "if" and (
        at in sample.schema.categorical or sample.codings[at].n_levels >= len(sizes)
    )
    has_sign = (
        is_named
        or (order is not None and not is_code and _settles_target(events, sizes))
        or _comes_in_runs(codes)
        or _settles_others(sample, at, codes[sample.classes.order], len(sizes))
    )
    # A fractional number is often a trait of the real key, so it must be much finer to win.
    return (is_key + is_named, len(sizes) / (1 + is_fractional)) if has_sign else None


def _mostly_repeat(sizes: np.ndarray) -> bool:
    """Whether at least two rows in three share their value with another row."""
    return bool(3 * np.count_nonzero(sizes == 1) <= sizes.sum())


def _settles_target(events: np.ndarray, sizes: np.ndarray) -> bool:
    """A value with one row settles its target trivially, so only the others count."""
    repeated = sizes > 1
    if not _mostly_repeat(sizes) or np.count_nonzero(repeated) < _FEWEST_UNNAMED:
        return False
    return _correlation(events[repeated], sizes[repeated]) >= _SHARED_TARGET


def _sorted_values(values: Values, column: Ranks) -> Values:
    """The value of each rank."""
    places = np.zeros(len(column.counts), np.intp)
    places[column.of_codes] = np.arange(len(column.of_codes))
    return values.take(places[:-1])


def _are_fractional(values: Values) -> bool:
    array = values.array[:100]
    return array.dtype.kind == "f" and bool((array != np.floor(array)).any())


def _natural_order(values: Values) -> np.ndarray | None:
    """The ranks from the least or earliest value on; None if the values have no such order."""
    if scale_of(values):
        return np.arange(len(values))
    looked_at = values.array[:: 1 + len(values) // 100]
    if sum(map(is_date_text, looked_at)) > 0.8 * len(looked_at):
        return order_of_dates(values.array.tolist())
    return None


def _comes_in_runs(codes: np.ndarray) -> bool:
    codes = codes[:_ROWS_LOOKED_AT]
    n_runs = 1 + np.count_nonzero(codes[1:] != codes[:-1])
    return bool(n_runs < 0.7 * len(codes) and n_runs < 1.2 * len(np.unique(codes)))


def _settles_others(sample: EncodedSample, at: int, codes: np.ndarray, n_values: int) -> bool:
    """Whether rows that agree in this column also agree in two others, as in a person's traits."""
    rows = np.arange(0, sample.n_rows, 1 + sample.n_rows // (10 * _ROWS_LOOKED_AT))
    # Each value gives one pair of rows, so that the commonest values do not decide alone.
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


def _correlation(events: np.ndarray, sizes: np.ndarray) -> float:
    """The intraclass correlation by the analysis of variance, or 0 if it is too small to matter.

    Each value has `sizes` rows, of which `events` are in one class.
    """
    n_rows, n_values = sizes.sum(), len(sizes)
    within = _mean_square_within(events, sizes)
    between = (sizes * np.square(events / sizes - events.sum() / n_rows)).sum() / (n_values - 1)
    if between <= within or (
        within and fdtrc(n_values - 1, n_rows - n_values, between / within) > _CHANCE
    ):
        return 0.0
    correlation = (between - within) / (between + (n_rows / n_values - 1) * within)
    design_effect = 1 + (np.square(sizes).sum() / n_rows - 1) * correlation
    return float(correlation) if design_effect >= _LEAST_DESIGN_EFFECT else 0.0


def _mean_square_within(events: np.ndarray, sizes: np.ndarray) -> float:
    return (events * (1 - events / sizes)).sum() / max(sizes.sum() - len(sizes), 1)


def _is_smooth(events: np.ndarray, sizes: np.ndarray) -> bool:
    """Whether a trend or a cycle explains how the rates of values in order differ.

    A strong one makes rates go together at some lag. A weak one is hidden by noise, but then the
    rates at that lag differ by no more than the noise does.
    """
    n_values, within = len(sizes), _mean_square_within(events, sizes)
    gaps = events / sizes - events.sum() / sizes.sum()
    # Successive differences overlap, which costs a third of the degrees of freedom.
    freedom = 2 / 3 * (n_values - 1), sizes.sum() - n_values
    for lag in range(1, 1 + min(_LONGEST_CYCLE, max(n_values // _FEWEST_CYCLES, 1))):
        if (gaps[lag:] * gaps[:-lag]).sum() > _SMOOTH * np.square(gaps).sum():
            return True
        squares = np.square(gaps[lag:] - gaps[:-lag]) / (1 / sizes[lag:] + 1 / sizes[:-lag])
        if within and fdtrc(*freedom, squares.mean() / within) > _CHANCE_OF_ROUGHNESS:
            return True
    return False
