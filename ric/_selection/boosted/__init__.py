"""Boosted selection: the patterns that a linear model of the single columns most lacks.

`strategy` is the way in, `rounds` holds the loop, and the other modules are its steps.
"""

from ric._selection.boosted.strategy import select_boosted

__all__ = ["select_boosted"]
