"""Running counts as a document."""

from typing import Any

import numpy as np

from ric._limits import check_integer
from ric._patterns.running import WATCH_SIZE, RunningCounts
from ric._storage.checks import expect, expect_array


def dump_counts(counts: RunningCounts) -> dict[str, Any]:
    return {
        "sums": counts.sums,
        "position": counts.position,
        "since": counts.since,
        "watches": counts.watches,
    }


def load_counts(
    node: dict[str, Any],
    n_patterns: int,
    most_classes: int,
    has_numbers: bool,
    half_life: float | None,
) -> RunningCounts:
    sums, since, watches = node["sums"], node["since"], node["watches"]
    shape = (
        min(sums.shape[1], most_classes),
        RunningCounts.empty(0, has_numbers, None).sums.shape[2],
    )
    expect_array(sums, "sums", np.float64, n_patterns + 1, *shape)
    if since is not None or watches is not None:
        expect_array(since, "earlier sums", np.float64, n_patterns, *shape)
        expect_array(watches, "drift watches", np.float64, n_patterns, WATCH_SIZE)
        expect(((watches >= 0) & (watches < 2.0**1000)).all(), "drift watches in range")
    position = check_integer("position", node["position"], 0, 2**62)
    return RunningCounts(sums, half_life, position, since, watches)
