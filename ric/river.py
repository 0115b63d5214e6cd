"""Patterns as a step of a river pipeline. Needs the `river` extra."""

import copy as _copy
import warnings as _warnings
from collections.abc import Hashable as _Hashable
from collections.abc import Mapping as _Mapping
from typing import Any as _Any

import ric as _ric
from ric._adapters import row_batches as _batches
from ric._adapters.arguments import check_estimator as _check_estimator
from ric._limits import check_integer as _check_integer
from ric._limits import check_number as _check_number
from ric._limits import missing_extra as _missing_extra
from ric._patterns.output import Output as _Output
from ric._patterns.single_rows import check_hashable as _check_hashable
from ric._table.batch import MOST_WEIGHT as _MOST_WEIGHT
from ric._table.values import plain as _plain

try:
    from river import base as _base
except ImportError as _error:
    raise _missing_extra("ric.river", "river", "river") from _error

__all__ = ["IntersectionChains"]

_NEVER = 2**62
_MOST_WAITING = 1000


# Older versions of river's pipeline pass on the output of a step only if it is a `Transformer`.
class IntersectionChains(_base.SupervisedTransformer, _base.Transformer):
    """Put out the patterns that a row holds, and keep finding them as rows stream in.

    The columns are the keys of the rows before the first refresh. An absent key is a missing
    value, and a key that first appears later is ignored, with one warning.

    Parameters
    ----------
    estimator : one of ric's estimators, optional
        By default `ric.RandomIntersectionChains()`. It is copied; a fitted one is carried on from.
    refresh_every : int or "auto", default=1000
        How many rows are learned between updates of the patterns, as in `ric.PatternStream`.
    seed : int, optional
        Replaces the estimator's `random_state`.

    Attributes
    ----------
    stream_ : PatternStream
        It is handed the rows at each refresh, and with "auto" at least every 1,000.
    estimator_ : estimator
        The copy that learns, inside the stream.

    Examples
    --------
    >>> import ric
    >>> X, y = ric.datasets.tic_tac_toe()
    >>> estimator = ric.RandomIntersectionChains(n_confident=10)
    >>> chains = ric.river.IntersectionChains(estimator, refresh_every=len(X), seed=0)
    >>> for row, label in zip(X.to_dict("records"), y):
    ...     chains.learn_one(row, label)
    >>> chains.transform_one({"top_left": "o", "middle_middle": "o", "bottom_right": "o"})
    {'bottom_right=o & middle_middle=o & top_left=o': 1}
    """

    def __init__(
        self, estimator: _Any = None, refresh_every: int | str = 1000, seed: int | None = None
    ) -> None:
        if estimator is not None:
            _check_estimator("estimator", estimator)
            _batches.check_usable(estimator)
        if refresh_every != "auto":
            _check_integer("refresh_every", refresh_every, 1, 2**63)
        if seed is not None:
            _check_integer("seed", seed, 0, 2**64 - 1)
        self.estimator, self.refresh_every, self.seed = estimator, refresh_every, seed
        own = _ric.RandomIntersectionChains() if estimator is None else _copy.deepcopy(estimator)
        if seed is not None:
            own.set_params(random_state=seed)
        # At a fixed pace the refreshes are forced here, so that a row that is dropped moves none.
        self.stream_ = _ric.PatternStream(own, "auto" if refresh_every == "auto" else _NEVER)
        # An ordered set, which is empty until the first refresh.
        self._columns: dict[_Hashable, None] = {}
        self._has_labels: bool | None = None
        if getattr(self.estimator_, "n_samples_seen_", 0):
            self._columns = dict.fromkeys(self.estimator_.columns_.index)
            self._has_labels = self.estimator_.classes_.tolist() != [None]
        self._waiting: list[_batches.Example] = []
        self._output: _Output | None = None
        self._has_warned = False

    @property
    def estimator_(self) -> _Any:
        return getattr(self.stream_, "estimator_", self.stream_.estimator)

    def _n_rows_wanted(self) -> int:
        if not isinstance(self.refresh_every, str):
            return self.refresh_every
        stream = getattr(self.stream_, "_stream", None)
        return _MOST_WAITING if stream is None else min(stream.due - stream.position, _MOST_WAITING)

    def learn_one(self, x: dict[_Any, _Any], y: _Any = None, w: float = 1.0) -> None:
        """Take in a row of weight `w`. If no row has a `y`, patterns are ranked by frequency.

        Some faults show only at a refresh, such as text in one of the `numeric_features`. The
        refresh then learns every other row before it raises the error. If no rows are to blame,
        or all are, the call changes nothing.
        """
        self._check(x, y)
        if w != 1 and _check_number("w", w, 0, _MOST_WEIGHT) == 0:
            return
        row = dict(x)
        if self._columns and not row.keys() <= self._columns.keys():
            self._drop_new_keys(row)
        if len(self._waiting) + 1 >= self._n_rows_wanted():
            self._refresh([*self._waiting, (row, y, w)])
        else:
            self._has_labels = y is not None
            self._waiting.append((row, y, w))

    def transform_one(self, x: dict[_Any, _Any]) -> dict[_Any, _Any]:
        """The estimator's output columns that are not zero, by name; none before a refresh."""
        if type(x) is not dict:
            _check_row(x)
        if self._output is None:
            if not self._columns:
                return {}
            self._output = self.estimator_._output()
        if self._output.found.class_confidences is None:
            return self._output.transform_row(x)
        held = set(self._output.row_matcher.match(x.get, self._output.slots))
        rules = zip(self._output.found.patterns, self._output.found.texts, strict=True)
        return {text: 1 for pattern, text in rules if pattern in held}

    def _check(self, x: _Any, y: _Any) -> None:
        _check_row(x)
        try:
            hash((y, *x.values()))
        except TypeError:
            for name, cell in [*x.items(), ("y", y)]:
                if not self._columns or name in self._columns or cell is y:
                    _check_hashable(name, cell)
        if _plain(y) is None and (y is not None or self._has_labels):
            raise ValueError(f"y is missing ({y!r}); skip the rows that have no label")
        if y is not None and self._has_labels is False:
            raise ValueError("y is given, but earlier rows had no labels")

    def _drop_new_keys(self, row: dict[_Any, _Any]) -> None:
        new_keys = [key for key in row if key not in self._columns]
        if not self._has_warned:
            _warnings.warn(
                f"the key {new_keys[0]!r} was in no row before the first refresh, so it is "
                "ignored, as other new keys will be. To use it, put it in the first row, with "
                "None for its value.",
                stacklevel=3,
            )
            self._has_warned = True
        for key in new_keys:
            del row[key]

    def _refresh(self, examples: list[_batches.Example]) -> None:
        # Sorted, since the order of a dict's keys must not matter.
        columns = list(self._columns) or sorted(
            set().union(*(row for row, *_ in examples)), key=lambda key: (str(key), repr(key))
        )
        stream = _copy.copy(self.stream_)
        refusals = _batches.learn(stream, examples, columns)
        self.stream_ = stream if self.refresh_every == "auto" else stream.refresh()
        self._waiting, self._output, self._columns = [], None, dict.fromkeys(columns)
        self._has_labels = examples[0][1] is not None
        if refusals:
            refusals[0].add_note(
                f"{len(refusals)} of the last {len(examples)} rows could not be learned and were "
                "dropped."
            )
            raise refusals[0]


def _check_row(x: _Any) -> None:
    if not isinstance(x, _Mapping):
        raise TypeError(f"x must be a dict of features, not a {type(x).__name__}")
