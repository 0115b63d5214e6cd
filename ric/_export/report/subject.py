"""Moved to `ric._export.subject`."""

from ric._export.subject import Kind as Kind
from ric._export.subject import Subject as Subject
