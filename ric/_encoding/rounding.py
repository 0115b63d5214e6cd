"""Readable places to cut between two neighbouring values."""

import ctypes
import math

from ric._table.scales import Scale

_MICROSECONDS = (
    86_400 * 10**6,
    3_600 * 10**6,
    60 * 10**6,
    *(10**power for power in range(6, -1, -1)),
)


def round_cut(low: float, high: float, scale: Scale) -> float:
    """The roundest cut with `low <= cut < high`."""
    if isinstance(low, int) and isinstance(high, int):
        widest = len(str(max(abs(low), abs(high))))
        powers = tuple(10**power for power in range(widest, -1, -1))
        for step in powers if scale == "numbers" else _MICROSECONDS:
            cut = (low + high - 1 + step) // (2 * step) * step
            if low <= cut < high:
                return cut
        return low
    if math.isinf(low) and math.isinf(high):
        return 0.0
    if math.isinf(low):
        low = max(high - max(1.0, abs(high)), math.nextafter(low, 0))
    elif math.isinf(high):
        return low
    middle = low / 2 + high / 2
    if low <= 0 < high:
        return 0.0
    # Rounding to a step far wider than the gap seldom fits, and arithmetic rules that out sooner.
    step = 10.0 ** math.floor(math.log10(abs(middle))) if 1e-200 < abs(middle) < 1e200 else 0
    reach = (high - low) / 2 + 1e-12 * abs(middle)
    for digits in range(17):
        if step > reach and abs(math.remainder(middle, step)) > reach:
            step /= 10
            continue
        step /= 10
        rounded = float(f"{middle:.{digits}e}")
        if low <= rounded < high:
            # Held as float32, 0.6 is a little above the cut 0.6, and would change sides.
            near = ctypes.c_float(rounded).value
            if near != high and (near <= rounded or low < rounded):
                return rounded
    return low
