"""The record of a change as a document."""

from typing import Any

import numpy as np

from ric._changes.record import Change, Trace
from ric._changes.tuning import MOST_CHANGES
from ric._limits import MAX_ORDER, check_integer
from ric._reservoir.reservoir import Reservoir
from ric._storage.checks import expect, expect_array, expect_finite
from ric._storage.values import dump_item_value, dump_name, dump_value, load_value

ROWS = "row", "before_start", "before_stop", "after_start"
POSITIONS = "start", "time", "stop"
FIGURES = (
    *POSITIONS,
    *("before", "after", "elsewhere", "excess", "score"),
    *("target_inside", "target_outside"),
)


def dump_change(change: Change) -> dict[str, Any]:
    items, trace = change.items, change.trace
    return {
        "kind": change.kind,
        "pattern": change.pattern,
        "items": items and [[dump_name(x), dump_item_value(y, f"column {x!r}")] for x, y in items],
        "label": dump_value(change.label, "y"),
        "rows": [int(getattr(change, name)) for name in ROWS],
        "figures": np.array([getattr(change, name) for name in FIGURES], np.float64),
        "trace": trace and {"edges": trace.edges, "sums": np.array(trace[1:])},
    }


def load_changes(nodes: list[Any], n_rows: int) -> tuple[Change, ...]:
    expect(len(nodes) <= MOST_CHANGES, f"at most {MOST_CHANGES} changes")
    return tuple(load_change(node, n_rows) for node in nodes)


def load_change(node: dict[str, Any], n_rows: int) -> Change:
    expect(node["kind"] in ("rate", "volume"), "a known kind of change")
    if (items := node["items"]) is not None:
        expect(len(items) <= MAX_ORDER, "the items of a pattern")
        items = tuple((load_value(name), load_value(value)) for name, value in items)
    rows = [check_integer("a change's row", row, 0, n_rows) for row in node["rows"]]
    figures = expect_array(node["figures"], "a change's figures", np.float64, len(FIGURES))
    numbers = dict(zip((*ROWS, *FIGURES), (*rows, *figures.tolist()), strict=True))
    expect(not np.isinf([numbers[name] for name in POSITIONS]).any(), "finite times of a change")
    trace = None if node["trace"] is None else _load_trace(node["trace"])
    return Change(
        node["kind"], str(node["pattern"]), items, load_value(node["label"]), **numbers, trace=trace
    )


def expect_times(positions: Any, tally: Reservoir) -> None:
    """Dates and durations are shown from 64-bit counts of microseconds. NaN is one not known."""
    if tally.timeline is not None and tally.timeline.scale != "numbers":
        expect(not (np.abs(positions) >= 2.0**63).any(), "dates in range")


def expect_times_of(change: Change, tally: Reservoir) -> None:
    expect_times([getattr(change, name) for name in POSITIONS], tally)
    if change.trace is not None:
        expect_times(change.trace.edges, tally)


def _load_trace(node: dict[str, Any]) -> Trace:
    edges = expect_finite(node["edges"], "a trace's periods", max(len(node["edges"]), 2))
    expect((np.diff(edges) >= 0).all(), "a trace's periods in order")
    return Trace(edges, *expect_array(node["sums"], "a trace", np.float64, 4, len(edges) - 1))
