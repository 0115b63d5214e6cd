"""Choosing the number and length of chains from the paper's corollary."""

import math
from typing import NamedTuple

from ric._limits import check_number


class ChainPlan(NamedTuple):
    n_chains: int
    max_length: int


def plan_chains(
    frequent: float, infrequent: float, miss: float = 0.05, false_alarm: float = 0.05
) -> ChainPlan:
    """The number and length of chains whose tails tell two frequencies apart.

    A pattern at least as frequent as `frequent` is in some tail except with chance `miss`. One
    no more frequent than `infrequent` is in some tail with chance at most `false_alarm`. This
    holds with `early_stop=False` and at this pair only: more chains let more rare patterns in.

    Returns
    -------
    n_chains, max_length : int

    Examples
    --------
    >>> plan_chains(0.5, 0.3)
    ChainPlan(n_chains=3067, max_length=10)
    """
    frequent = check_number("frequent", frequent, 0, 1, strict=True)
    infrequent = check_number("infrequent", infrequent, 0, frequent, strict=True)
    a = -math.log(check_number("miss", miss, 0, 1, strict=True))
    b = -math.log1p(-check_number("false_alarm", false_alarm, 0, 1, strict=True))
    try:
        to_find = (math.log1p(b) - math.log(a)) / -math.log(frequent)
        to_separate = (math.log(2 * a) - math.log(b)) / math.log(frequent / infrequent)
        length = max(1, math.ceil(max(to_find, to_separate)))
        return ChainPlan(math.ceil(a / -math.log1p(-(frequent**length))), length)
    except (OverflowError, ZeroDivisionError):
        raise ValueError(
            f"no number of chains tells frequent={frequent} from infrequent={infrequent}; "
            "move them apart"
        ) from None
