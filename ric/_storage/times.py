"""The times of a model's rows, and its clock, as a document."""

import math
from typing import Any, get_args

import numpy as np

from ric._limits import check_integer, check_number
from ric._reservoir.fading import FadingTotals
from ric._reservoir.reservoir import Reservoir
from ric._reservoir.timeline import ROWS_FOR_A_LEAP, EventClock, Timeline
from ric._storage.checks import expect, expect_array, expect_finite
from ric._table.scales import Scale


def dump_time(time: float) -> float | None:
    """None for a time that is not known yet."""
    return float(time) if math.isfinite(time) else None


def load_time(node: Any, unknown: float = math.nan) -> float:
    return unknown if node is None else check_number("a time", node, -math.inf, strict=True)


def dump_timeline(timeline: Timeline | None) -> list[Any] | None:
    if timeline is None:
        return None
    return [timeline.scale, dump_time(timeline.earliest), dump_time(timeline.latest)]


def load_timeline(node: list[Any] | None, has_rows: bool) -> Timeline | None:
    if node is None:
        return None
    if not has_rows:
        return Timeline()
    scale, earliest, latest = node
    timeline = Timeline(scale, load_time(earliest), load_time(latest))
    expect(scale in get_args(Scale) and timeline.earliest <= timeline.latest, "a span of time")
    expect(scale == "numbers" or max(-earliest, latest) < 2.0**63, "dates in range")
    return timeline


def dump_clock(clock: EventClock) -> dict[str, Any]:
    return {"reached": dump_time(clock.reached), "waiting": clock.waiting, "n_rows": clock.n_rows}


def load_clock(node: dict[str, Any], half_life: float, n_rows: int) -> EventClock:
    reached = load_time(node["reached"], -math.inf)
    waiting = expect_finite(node["waiting"], "waiting times", len(node["waiting"]))
    check_integer("the clock's rows", node["n_rows"], n_rows, n_rows)
    expect(len(waiting) < ROWS_FOR_A_LEAP and (waiting > reached).all(), "a few later times")
    expect(len(waiting) <= n_rows and (reached > -math.inf) == (len(waiting) < n_rows), "a clock")
    return EventClock(half_life, reached, waiting, n_rows)


def dump_fading(fading: FadingTotals | None) -> dict[str, Any] | None:
    if fading is None:
        return None
    return {"clock": dump_clock(fading.clock), "sums": fading.sums, "waiting": fading.waiting}


def load_fading(node: dict[str, Any] | None, reservoir: Reservoir) -> FadingTotals | None:
    expect((node is None) == (reservoir.fading is None), "a clock if half_life is a duration")
    if node is None or reservoir.fading is None:
        return None
    n_rows, n_classes = reservoir.n_rows_seen, len(reservoir.totals.labels)
    scale = reservoir.timeline and reservoir.timeline.scale
    expect(not n_rows or scale not in (None, "numbers"), "dates to fade by")
    clock = load_clock(node["clock"], reservoir.fading.clock.half_life, n_rows)
    sums = expect_array(node["sums"], "totals", np.float64, min(len(node["sums"]), n_classes), 4)
    waiting = expect_array(node["waiting"], "waiting rows", np.float64, len(clock.waiting), 4)
    # Only the sum of a huge target may have overflowed.
    expect(np.isfinite(np.vstack([sums, waiting])[:, [0, 2, 3]]).all(), "finite weights and times")
    expect((sums[:, 0] >= 0).all() and (waiting[:, 0] > 0).all(), "weights in range")
    expect(np.isin(waiting[:, -1], np.arange(n_classes)).all(), "known classes")
    return FadingTotals(clock, sums, waiting)
