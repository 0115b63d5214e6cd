"""The value that stands for a column's pooled rare values."""

import enum


class Other(enum.Enum):
    # An enum member stays one object through pickling and copying.
    OTHER = enum.auto()

    def __repr__(self) -> str:
        return "ric.OTHER"

    __str__ = __repr__


OTHER = Other.OTHER
