"""Running counts, and rows that wait to be counted, as documents."""

import math
from typing import Any

import numpy as np

from ric._evidence.buckets import N_REGISTERS
from ric._limits import check_integer
from ric._patterns.rows import MatchedRows, n_words_for
from ric._patterns.running import Recipe, RunningCounts
from ric._storage.checks import expect, expect_array, expect_numbers
from ric._storage.times import dump_time, load_time
from ric._table.groups import KEY_BITS

MOST_ROWS = 2**62


def dump_counts(counts: RunningCounts) -> dict[str, Any]:
    return {
        "terms": list(counts.recipe.names),
        "sums": counts.sums,
        "position": counts.position,
        "newest": dump_time(counts.newest),
        "since": counts.since,
        "registers": counts.registers,
        "extremes": np.array(counts.extremes),
    }


def load_counts(
    node: dict[str, Any], recipe: Recipe, n_patterns: int, most_classes: int
) -> RunningCounts:
    sums, since = (_laid_out(node[name], node["terms"], recipe) for name in ("sums", "since"))
    registers = node["registers"]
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
    least, most = expect_array(node["extremes"], "the target's range", np.float64, 2).tolist()
    expect(least <= 0 <= most, "a range of the target that holds 0")
    return RunningCounts(recipe, sums, position, newest, since, registers, (least, most))


def _laid_out(sums: Any, terms: list[str], recipe: Recipe) -> Any:
    """In the recipe's order. A term that the file lacks is unknown, and stays so."""
    if sums is None or tuple(terms) == recipe.names:
        return sums
    expect_array(sums, "sums", np.float64, *sums.shape[:2], 2 * len(terms))
    expect({"w", "v"} <= set(terms), "sums of the weights")
    places = np.array([terms.index(name) if name in terms else len(terms) for name in recipe.names])
    padded = np.dstack([sums, np.full((*sums.shape[:2], 2), np.nan)])
    return padded.take((2 * places[:, None] + [0, 1]).ravel(), axis=2)


def dump_rows(rows: MatchedRows) -> dict[str, Any]:
    is_weighted = rows.weights is not None and (rows.weights != 1).any()
    return rows._asdict() | {"weights": rows.weights if is_weighted else None}


def load_rows(
    node: dict[str, Any], recipe: Recipe, n_patterns: int, n_classes: int, roles: frozenset[str]
) -> MatchedRows:
    rows = MatchedRows(**node)
    n_rows = rows.n_rows
    expect_array(rows.matches, "matches", np.uint64, n_rows, n_words_for(n_patterns))
    classes = expect_array(rows.classes, "classes", np.uint16, n_rows)
    expect((classes < (1 if recipe.is_continuous else n_classes)).all(), "known classes")
    numbers = {name: node[name] for name in MatchedRows._fields[2:] if node.get(name) is not None}
    expect_numbers(numbers, n_rows, roles, recipe.is_continuous)
    return rows
