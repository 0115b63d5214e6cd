"""Patterns as a step of a river pipeline. Needs the `river` extra."""

import copy as _copy
import warnings as _warnings
from collections.abc import Hashable as _Hashable
from collections.abc import Mapping as _Mapping
from typing import Any as _Any
from typing import NamedTuple as _NamedTuple

import numpy as _np

import ric as _ric
from ric._adapters import row_batches as _batches
from ric._adapters.arguments import check_estimator as _check_estimator
from ric._engine.access import engine_of as _engine_of
from ric._engine.access import model_of as _model_of
from ric._engine.stream import Stream as _Stream
from ric._limits import check_flag as _check_flag
from ric._limits import check_integer as _check_integer
from ric._limits import check_number as _check_number
from ric._limits import missing_extra as _missing_extra
from ric._patterns.output import Output as _Output
from ric._patterns.single_rows import check_hashable as _check_hashable
from ric._table.roles import MOST_WEIGHT as _MOST_WEIGHT
from ric._table.values import plain as _plain

try:
    from river import base as _base
    from river import compose as _compose
except ImportError as _error:
    raise _missing_extra("ric.river", "river", "river") from _error

__all__ = ["IntersectionChains"]

_NEVER = 2**62
_MOST_WAITING = 1000


# river's pipelines and unions ask for each of these before they pass on labels or outputs.
class IntersectionChains(
    _base.SupervisedTransformer, _base.MiniBatchSupervisedTransformer, _base.MiniBatchTransformer
):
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
    drop_zeros : bool, default=True
        Whether `transform_one` leaves out the outputs that are zero. That suits a linear model.
        Scalers and trees take an absent key for a missing value, so use False ahead of them.
    supervised : bool, default=True
        With False, labels are ignored and patterns are ranked by frequency. With True that
        happens only if no row has a label, and with a warning, since a pipeline may have lost them.
    groups : a key of the rows, optional
        Where a row names its user, visit or other group. That key is no feature.
    time : a key of the rows, optional
        Where a row has its time, which dates the stream's alarms and by which rows fade if
        `half_life` is a duration. That key is no feature.
    exposure : a key of the rows, optional
        For a `SubgroupFinder` or a Poisson regressor, where a row has what its label is divided
        by. That key is no feature.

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
        self,
        estimator: _Any = None,
        refresh_every: int | str = 1000,
        seed: int | None = None,
        drop_zeros: bool = True,
        supervised: bool = True,
        groups: _Hashable = None,
        time: _Hashable = None,
        *,
        exposure: _Hashable = None,
    ) -> None:
        self.groups, self.time, self.exposure = groups, time, exposure
        self._keys = _batches.keys_by_argument(groups=groups, time=time, exposure=exposure)
        if estimator is not None:
            _check_estimator("estimator", estimator)
            _batches.check_usable(estimator, self._keys)
        if refresh_every != "auto":
            _check_integer("refresh_every", refresh_every, 1, 2**63)
        if seed is not None:
            _check_integer("seed", seed, 0, 2**64 - 1)
        self.estimator, self.refresh_every, self.seed = estimator, refresh_every, seed
        self.drop_zeros = _check_flag("drop_zeros", drop_zeros)
        self.supervised = _check_flag("supervised", supervised)
        learner = (
            _ric.RandomIntersectionChains() if estimator is None else _copy.deepcopy(estimator)
        )
        if seed is not None:
            learner.set_params(random_state=seed)
        # At a fixed pace the refreshes are forced here, so that a row that is dropped moves none.
        self.stream_ = _ric.PatternStream(learner, "auto" if refresh_every == "auto" else _NEVER)
        # An ordered set, which is empty until the first refresh.
        self._columns: dict[_Hashable, None] = {}
        self._has_labels: bool | None = None
        if getattr(self.estimator_, "n_samples_seen_", 0):
            self._columns = dict.fromkeys(self.estimator_.columns_.index)
            self._has_labels = self.estimator_.classes_.tolist() != [None]
            if self._has_labels and not supervised:
                raise ValueError("supervised is False, but estimator was fitted with labels")
        self._waiting: list[_batches.Example] = []
        self._layout: _Layout | None = None
        self._has_warned = False

    @property
    def estimator_(self) -> _Any:
        return getattr(self.stream_, "estimator_", self.stream_.estimator)

    @property
    def _supervised(self) -> bool:
        return self.supervised

    def _unit_test_skips(self) -> set[str]:
        # Memory is bounded by `sample_size`, which is far more rows than that check feeds.
        return {"check_bounded_memory_growth"}

    def __mul__(self, other: _Any) -> _Any:
        """With the name of a feature, a step for each of its values, which is given the labels."""
        product = super().__mul__(other)
        return _Grouper(self, other) if isinstance(product, _compose.Grouper) else product

    def _n_rows_wanted(self) -> int:
        if not isinstance(self.refresh_every, str):
            return self.refresh_every
        stream = _engine_of(self.stream_) if hasattr(self.stream_, "estimator_") else None
        if not isinstance(stream, _Stream):
            return _MOST_WAITING
        return min(stream.due - stream.position, _MOST_WAITING)

    def learn_one(self, x: dict[_Any, _Any], y: _Any = None, w: float = 1.0) -> None:
        """Take in a row of weight `w`.

        Some faults show only at a refresh, such as text in one of the `numeric_features`. The
        refresh then learns every other row before it raises the error. If no rows are to blame,
        or all are, the call changes nothing.
        """
        if refusal := self._learn(x, y, w):
            raise refusal

    def learn_many(self, X: _Any, y: _Any = None, w: _Any = 1.0) -> None:
        """Take in a data frame, as `learn_one` would its rows. `w` is a weight, or one a row.

        If a row is refused at once, none is learned.
        """
        examples = _batches.examples_of(X, y, w)
        twin = _copy.copy(self)
        twin._waiting, refusals = self._waiting.copy(), []
        for number, example in enumerate(examples):
            try:
                refusals.append(twin._learn(*example))
            except (TypeError, ValueError) as error:
                error.add_note(f"That was at row {number} of X. None of its rows were learned.")
                raise
        self.__dict__ = twin.__dict__
        for refusal in filter(None, refusals):
            raise refusal

    def transform_one(self, x: dict[_Any, _Any]) -> dict[_Any, _Any]:
        """The estimator's output columns by name; none before a refresh."""
        if type(x) is not dict:
            _check_row(x)
        layout = self._layout or self._lay_out()
        if layout is None:
            return {}
        if layout.are_rules:
            held: dict[str, float] = dict.fromkeys(
                layout.output.row_matcher.match(x.get, layout.names), 1
            )
        else:
            held = layout.output.transform_row(x)
        return held if self.drop_zeros else dict.fromkeys(layout.names, 0) | held

    def transform_many(self, X: _Any) -> _Any:
        """A dense data frame like `X`, of the estimator's output columns.

        Before a refresh it has one column of zeros, `no_pattern`.
        """
        frame, layout = _batches.as_frame(X), self._layout or self._lay_out()
        if layout is None:
            return _batches.frame_like(frame, _np.zeros((len(frame), 1)), ["no_pattern"])
        model = _model_of(self.estimator_)
        table = model.reservoir.schema.view(_batches.table_of(frame, list(self._columns)))
        matrix = layout.output.transform(table, _np.float64, model.workers)
        return _batches.frame_like(frame, matrix.toarray(), layout.names)

    def _lay_out(self) -> "_Layout | None":
        if self._columns:
            output = _model_of(self.estimator_).output
            found, names = output.found, output.names()
            are_rules = found.class_confidences is not None and not output.is_empty
            if are_rules:  # Each once, though several classes list it, as `explain` spells it.
                text_of = dict(zip(found.patterns, found.texts, strict=True))
                output, names = _Output(found, list(text_of)), list(text_of.values())
            self._layout = _Layout(output, names, are_rules)
        return self._layout

    def _learn(self, x: _Any, y: _Any, w: float) -> Exception | None:
        """Returns the error to raise if a refresh had to drop rows."""
        y = y if self.supervised else None
        self._check(x, y)
        if w != 1 and _check_number("w", w, 0, _MOST_WEIGHT) == 0:
            return None
        if y is None and self._has_labels is None and self.supervised:
            _warnings.warn(
                "the first row has no label, so patterns are ranked by frequency alone. If that is "
                "meant, pass supervised=False. river's Grouper passes on no labels: write "
                "step * 'key' in its place.",
                stacklevel=3,
            )
        row = dict(x)
        if self._columns and not row.keys() <= self._columns.keys():
            self._drop_new_keys(row)
        if len(self._waiting) + 1 >= self._n_rows_wanted():
            return self._refresh([*self._waiting, (row, y, w)])
        self._has_labels = y is not None
        self._waiting.append((row, y, w))
        return None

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
        for argument, key in self._keys.items():
            _check_hashable(key, x.get(key))
            if _plain(x.get(key)) is None:
                raise ValueError(f"{argument} is the key {key!r}, for which this row has no value")
        if y is not None and self._has_labels is False:
            raise ValueError("y is given, but earlier rows had no labels")

    def _drop_new_keys(self, row: dict[_Any, _Any]) -> None:
        new_keys = [key for key in row if not (key in self._columns or key in self._keys.values())]
        if new_keys and not self._has_warned:
            _warnings.warn(
                f"the key {new_keys[0]!r} was in no row before the first refresh, so it is "
                "ignored, as other new keys will be. To use it, put it in the first row, with "
                "None for its value.",
                stacklevel=4,
            )
            self._has_warned = True
        for key in new_keys:
            del row[key]

    def _refresh(self, examples: list[_batches.Example]) -> Exception | None:
        # Sorted, since the order of a dict's keys must not matter.
        columns = list(self._columns) or sorted(
            set().union(*(row for row, *_ in examples)) - set(self._keys.values()),
            key=lambda key: (str(key), repr(key)),
        )
        stream = _copy.copy(self.stream_)
        refusals = _batches.learn(stream, examples, columns, self._keys)
        self.stream_ = stream if self.refresh_every == "auto" else stream.refresh()
        self._waiting, self._layout, self._columns = [], None, dict.fromkeys(columns)
        self._has_labels = examples[0][1] is not None
        if refusals:
            refusals[0].add_note(
                f"{len(refusals)} of the last {len(examples)} rows could not be learned and were "
                "dropped."
            )
        return refusals[0] if refusals else None


class _Layout(_NamedTuple):
    output: _Output
    names: list[str]
    are_rules: bool


class _Grouper(_compose.Grouper, _base.SupervisedTransformer):
    """river's own is unsupervised, so a pipeline hands it no labels."""

    @property
    def _supervised(self) -> bool:
        return bool(self.transformer._supervised)

    def learn_one(self, x: dict[_Any, _Any], y: _Any = None, w: float = 1.0) -> None:
        self.transformers[self._get_key(x)].learn_one(x, y, w)


def _check_row(x: _Any) -> None:
    if not isinstance(x, _Mapping):
        raise TypeError(f"x must be a dict of features, not a {type(x).__name__}")
