"""What is summed for some segments, and their history, as documents."""

import math
from typing import Any

import numpy as np

from ric._changes.channels import BINOMIAL, NORMAL, POISSON, Channels, Units
from ric._changes.history import History
from ric._changes.peaks import Peak, Peaks
from ric._changes.scanner import N_SCALES, N_SIZE_CLASSES, Scanner
from ric._changes.tuning import MOST_CLASSES
from ric._limits import check_integer, check_number
from ric._reservoir.reservoir import Reservoir
from ric._storage.checks import expect, expect_array, expect_finite, expect_indices

MOST_PERIODS = 2**53
_FAMILIES = {None: None, "binomial": BINOMIAL, "poisson": POISSON, "normal": NORMAL}


def check_period_number(name: str, value: Any) -> int:
    return check_integer(name, value, -MOST_PERIODS, MOST_PERIODS)


def dump_channels(channels: Channels) -> dict[str, Any]:
    family = next(name for name, number in _FAMILIES.items() if number == channels.family)
    return {"family": family, "units": channels.units._asdict(), "classes": channels.classes}


def load_channels(node: dict[str, Any], tally: Reservoir, n_classes: int) -> Channels:
    family, units = _FAMILIES[node["family"]], Units(**node["units"])
    is_continuous = tally.target_kind == "continuous"
    expect((family in (POISSON, NORMAL)) == is_continuous, "a family that suits the target")
    expect(family != POISSON or "exposures" in tally.roles, "an exposure for counts of events")
    units = Units._make(check_number("a unit", x, -math.inf, strict=True) for x in units)
    expect(units.spread > 0 and units.low <= units.high, "units in range")
    classes = expect_indices(node["classes"], "watched classes", n_classes * (family == BINOMIAL))
    expect(len(set(classes)) == len(classes) <= MOST_CLASSES, "distinct watched classes")
    roles = tally.roles & {"exposures", "baselines", "groups"}
    return Channels(family, roles, tally.weight_type == "relative", units, tuple(classes))


def dump_sums(sums: np.ndarray) -> dict[str, Any]:
    """Running sums of whole numbers are written as their steps, which mostly fit in two bytes."""
    steps = np.diff(sums, axis=0)
    is_whole = sums.max(initial=0) < 2**53 and (sums == np.floor(sums)).all()
    if not (is_whole and steps.min(initial=0) >= 0 <= sums.min(initial=0)):
        return {"sums": sums, "steps": None}
    return {"sums": sums[:1], "steps": steps.astype(np.min_scalar_type(int(steps.max(initial=0))))}


def load_sums(node: dict[str, Any], most_periods: int, *shape: int) -> np.ndarray:
    sums, steps = node["sums"], node["steps"]
    expect_finite(sums, "running sums", max(min(len(sums), most_periods + 1), 1), *shape)
    if steps is None:
        return sums
    expect(steps.dtype.kind == "u" and len(sums) == 1, "steps of whole numbers")
    expect_array(steps, "steps", steps.dtype, min(len(steps), most_periods), *shape)
    return np.cumsum(np.concatenate([sums, steps]), axis=0)


def dump_scanner(scanner: Scanner) -> dict[str, Any]:
    # Few series have ever been measured, and the others are all as they began.
    is_measured = (
        (scanner.dispersions != 1).any(axis=2) | (scanner.slopes != 0) | (scanner.held != 0)
    )
    return {
        "history": dump_sums(scanner.history.sums),
        "first_start": int(scanner.first_start),
        "now": int(scanner.now),
        "since": scanner.since,
        "is_measured": is_measured,
        "dispersions": scanner.dispersions[is_measured],
        "slopes": scanner.slopes[is_measured],
        "held": scanner.held[is_measured],
        "growth": scanner.growth,
        "limits": scanner.limits,
        "peaks": [
            [int(x.gauge), x.kind, int(x.period), min(x.score, 1e300)] for x in scanner.peaks.latest
        ],
    }


def load_scanner(node: dict[str, Any], like: Scanner) -> Scanner:
    """`like` is a blank one of the same segments, gauges and channels."""
    scanner, (n_gauges, n_segments) = like.copy(), like.since.shape
    sums = load_sums(node["history"], like.reach.n_kept, *like.history.sums.shape[1:])
    scanner.history, scanner.now = History.of(sums), check_period_number("now", node["now"])
    scanner.first_start = check_integer(
        "first_start", node["first_start"], -MOST_PERIODS, scanner.now + 2**16
    )
    scanner.since = expect_array(node["since"], "since", np.int64, n_gauges, n_segments)
    expect(
        ((scanner.since >= -MOST_PERIODS) & (scanner.since <= scanner.now + 1)).all(),
        "past periods",
    )
    is_measured = expect_array(node["is_measured"], "flags", np.bool_, n_gauges, n_segments)
    n_measured = int(is_measured.sum())
    scanner.dispersions[is_measured] = expect_array(
        node["dispersions"], "dispersions", np.float64, n_measured, N_SCALES
    )
    scanner.slopes[is_measured] = expect_array(node["slopes"], "slopes", np.float64, n_measured)
    scanner.held[is_measured] = expect_array(node["held"], "held scores", np.float64, n_measured)
    scanner.growth = expect_finite(node["growth"], "growth", n_gauges, N_SIZE_CLASSES, N_SCALES)
    scanner.limits = expect_array(node["limits"], "limits", np.float64, n_gauges, 3)
    expect(
        (scanner.limits > 0).all() and (scanner.growth > 0).all(), "limits and factors above zero"
    )
    peaks = (
        Peak(
            check_integer("a gauge", gauge, 0),
            check_integer("a kind of peak", kind, 0),
            check_period_number("a period", period),
            check_number("a score", score, 0),
        )
        for gauge, kind, period, score in node["peaks"]
    )
    scanner.peaks = Peaks(tuple(peaks))
    return scanner
