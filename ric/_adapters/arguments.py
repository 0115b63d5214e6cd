"""Checking what the adapters are given."""

import copy
from collections.abc import Callable, Hashable, Iterable, Iterator, Mapping, Sequence
from contextlib import contextmanager, suppress
from inspect import signature
from typing import Any, NamedTuple, TypeVar

from pandas.api.types import is_scalar

from ric._estimators.base import PatternEstimator
from ric._estimators.counter import PatternCounter
from ric._estimators.stream import PatternStream
from ric._table.batch import NoWeightError
from ric._table.roles import ROLES
from ric._table.tables import distinct_names

Learner = TypeVar("Learner", bound=PatternEstimator | PatternCounter | PatternStream)


class Part(NamedTuple):
    """The arguments of one `partial_fit`."""

    X: Any
    y: Any
    more: Mapping[str, Any] = {}

    def teach(self, model: Learner) -> Learner:
        with suppress(NoWeightError):
            model.partial_fit(self.X, self.y, **self.more)
        return model


@contextmanager
def in_partition(number: int, first_row: int) -> Iterator[None]:
    """Says where a batch was refused."""
    try:
        yield
    except (TypeError, ValueError) as error:
        kind = TypeError if isinstance(error, TypeError) else ValueError
        batch = f", in the batch that starts at row {first_row}" if first_row else ""
        raise kind(f"in partition {number}{batch}: {error}") from error


def check_arguments(estimator: Any, arguments: Iterable[str]) -> None:
    taken = signature(estimator.partial_fit).parameters
    takes_any = any(parameter.kind is parameter.VAR_KEYWORD for parameter in taken.values())
    for argument in arguments:
        if argument not in taken and not takes_any:
            raise TypeError(f"{argument} is given, but a {type(estimator).__name__} takes none")


def check_estimator(name: str, estimator: Any) -> None:
    if not isinstance(estimator, PatternEstimator):
        raise TypeError(
            f"{name} must be one of ric's estimators, such as ric.RandomIntersectionChains(), "
            f"not {estimator!r}"
        )


class FrameColumns:
    """Which of a frame's columns are the features, and which are arguments of `partial_fit`."""

    def __init__(self, columns: Sequence[Hashable], target: Any, **more: Any) -> None:
        distinct_names(columns, "frame")
        given = {"target": target, **more}
        for role, name in given.items():
            if not (isinstance(name, tuple) or is_scalar(name)):
                raise TypeError(
                    f"{role} must be a column's name or None, not a {type(name).__name__}"
                )
            if name is not None and name not in columns:
                raise ValueError(f"{role} is {name!r}, which is not a column of frame")
        self.names = list(columns)
        self.features = [name for name in columns if name not in given.values()]
        self._target = target
        self._more = {
            role.argument: more[role.option]
            for role in ROLES.values()
            if more.get(role.option) is not None
        }

    def without_features(self) -> "FrameColumns":
        bare = copy.copy(self)
        bare.features, bare.names = [], [name for name in self.names if name not in self.features]
        return bare

    def split(self, features: Any, column_of: Callable[[Any], Any]) -> Part:
        more = {key: column_of(name) for key, name in self._more.items()}
        return Part(features, None if self._target is None else column_of(self._target), more)
