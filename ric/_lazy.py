"""An attribute that is computed when first read, and a quick copy with changes."""

from collections.abc import Callable
from typing import Any, Generic, TypeVar

Value = TypeVar("Value")


class lazy(Generic[Value]):
    """Like `functools.cached_property`, without the lock that Python 3.11 shares among all
    instances, which a forked child could inherit held. Racing threads all get one result."""

    def __init__(self, compute: Callable[[Any], Value]) -> None:
        self._compute = compute
        self.__doc__ = compute.__doc__

    def __get__(self, instance: Any, owner: type | None = None) -> Value:
        if instance is None:
            return self  # type: ignore[return-value]
        return vars(instance).setdefault(self._compute.__name__, self._compute(instance))


def changed(instance: Value, **changes: Any) -> Value:
    """`dataclasses.replace` in a fifth of the time, for a class that has no lazy attribute."""
    twin = object.__new__(type(instance))
    twin.__dict__.update(instance.__dict__, **changes)
    return twin
