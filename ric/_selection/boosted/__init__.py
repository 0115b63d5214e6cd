"""Boosted selection: the patterns that a linear model of the single columns most lacks.

`rounds` holds the loop, and the other modules are its steps.
"""

from ric._selection.boosted.rounds import BoostedPattern, select_boosted

__all__ = ["BoostedPattern", "select_boosted"]
