"""A model as one SELECT that a person can review."""

from ric._export.sql.query import to_sql

__all__ = ["to_sql"]
