"""Running counts, and rows that wait to be counted, as documents."""

import math
from typing import Any

import numpy as np

from ric._evidence.buckets import N_REGISTERS
from ric._limits import check_integer
from ric._patterns.rows import Rows, n_words_for
from ric._patterns.running import Recipe, RunningCounts
from ric._storage.checks import expect, expect_array, expect_finite
from ric._storage.times import dump_time, load_time
from ric._table.groups import KEY_BITS

MOST_ROWS = 2**62


def dump_counts(counts: RunningCounts) -> dict[str, Any]:
    return {
        "sums": counts.sums,
        "position": counts.position,
        "newest": dump_time(counts.newest),
        "since": counts.since,
        "registers": counts.registers,
    }


def load_counts(
    node: dict[str, Any], recipe: Recipe, n_patterns: int, most_classes: int
) -> RunningCounts:
    sums, since, registers = node["sums"], node["since"], node["registers"]
    n_classes = min(sums.shape[1] // recipe.n_buckets, most_classes)
    shape = n_classes * recipe.n_buckets, 2 * len(recipe.names)
    expect_array(sums, "sums", np.float64, n_patterns + 1, *shape)
    if since is not None:
        expect_array(since, "earlier sums", np.float64, n_patterns, *shape)
    if recipe.has_groups or registers is not None:
        expect(recipe.has_groups, "registers only with groups")
        expect_array(registers, "registers", np.uint8, n_patterns + 1, N_REGISTERS)
        expect((registers <= KEY_BITS).all(), "registers in range")
    position = check_integer("position", node["position"], 0, MOST_ROWS)
    newest = load_time(node["newest"], -math.inf)
    expect(recipe.half_life is not None or node["newest"] is None, "an age only if rows fade")
    return RunningCounts(recipe, sums, position, newest, since, registers)


def dump_rows(rows: Rows) -> dict[str, Any]:
    is_weighted = rows.weights is not None and (rows.weights != 1).any()
    return rows._asdict() | {"weights": rows.weights if is_weighted else None}


def load_rows(
    node: dict[str, Any], recipe: Recipe, n_patterns: int, n_classes: int, has_times: bool
) -> Rows:
    rows = Rows(**node)
    n_rows = rows.n_rows
    expect_array(rows.matches, "matches", np.uint64, n_rows, n_words_for(n_patterns))
    classes = expect_array(rows.classes, "classes", np.uint16, n_rows)
    expect((classes < (1 if recipe.is_continuous else n_classes)).all(), "known classes")
    for name, is_there in [
        ("targets", recipe.is_continuous),
        ("baselines", recipe.has_baseline),
        ("weights", rows.weights is not None),
        ("groups", recipe.has_groups),
        ("times", has_times),
    ]:
        expect((node.get(name) is not None) == is_there, f"{name} if the model has them")
        if is_there:
            expect_finite(node[name], name, n_rows)
    weights = rows.every_weight()
    expect(((weights > 0) & (weights <= MOST_ROWS)).all(), "weights in range")
    keys = np.zeros(0) if rows.groups is None else rows.groups
    expect(((keys >= 0) & (keys < 2**KEY_BITS)).all(), "groups' keys in range")
    return rows
