"""A stream's counts, watches and changes as a document."""

import math
from dataclasses import replace
from typing import Any

import numpy as np

from ric._drift.changes import ALL_ROWS, MOST_CHANGES, Change
from ric._drift.recent import Recent
from ric._drift.state import WATCH_SIZE
from ric._drift.tuning import BLOCK_ROWS, FEWEST_BLOCK_ROWS, RECENT_ROWS
from ric._drift.watcher import Watcher
from ric._engine.handover import count_classes, first_tracker, watched_classes, with_new_watches
from ric._engine.model import Model
from ric._engine.tracker import Marks, Tracker
from ric._limits import check_integer, check_number
from ric._patterns.fixed import FixedPatterns
from ric._patterns.running import Recipe
from ric._storage.checks import expect, expect_array, expect_finite
from ric._storage.counts import MOST_ROWS, dump_counts, dump_rows, load_counts, load_rows
from ric._storage.patterns import dump_patterns, expect_items, load_pattern
from ric._storage.values import dump_value, load_value


def dump_tracker(tracker: Tracker, model: Model, with_rows: bool) -> dict[str, Any]:
    """Without rows, it can only show its figures."""
    n_listed, n_patterns = len(model.found.patterns), tracker.watcher.n_patterns
    watcher, changes = tracker.watcher, tracker.changes
    recent = tracker.recent.since(watcher.position - RECENT_ROWS)
    if not with_rows:
        tracker, recent = _listed_only(tracker.up_to_date, n_listed), recent.since(recent.stop)
        watcher, n_patterns = replace(tracker.watcher, position=recent.stop), n_listed
    return {
        "retired": dump_patterns(tracker.fixed.patterns[n_listed:], model.reservoir.schema),
        "retired_texts": tracker.texts[n_listed:n_patterns],
        "labels": [dump_value(label, "y") for label in tracker.labels[n_listed:]],
        "marks": tracker.marks._asdict(),
        "counts": dump_counts(tracker.counts),
        "watcher": {
            "states": watcher.states,
            "starts": watcher.starts,
            "directions": watcher.directions,
            "n_blocks": watcher.n_blocks,
            "block_rows": watcher.block_rows,
            "units": watcher.units,
        },
        "recent": dump_rows(recent.parts[0]) if recent.parts else None,
        "changes": [[change.pattern, dump_value(change.label, "y")] for change in changes],
        "change_rows": np.array([(c.row, *c[6:]) for c in changes], np.int64).reshape(-1, 4),
        "change_figures": np.array([change[3:6] for change in changes], float).reshape(-1, 3),
    }


def _listed_only(tracker: Tracker, n_listed: int) -> Tracker:
    """The columns of a file without rows lack the values that the other patterns name."""
    listed, watcher = np.arange(n_listed), tracker.watcher
    watches = np.append(listed, np.arange(watcher.n_patterns, len(tracker.labels)))
    return replace(
        tracker,
        fixed=replace(tracker.fixed, patterns=tracker.fixed.patterns[:n_listed]),
        labels=[tracker.labels[at] for at in watches],
        marks=Marks._make(array[:n_listed] for array in tracker.marks),
        counts=tracker.counts.carried_over(listed),
        watcher=watcher.carried_over(watches, watcher.labels[watches], n_listed),
    )


def load_tracker(node: dict[str, Any], model: Model) -> Tracker:
    found, reservoir, stop = model.found, model.reservoir, model.n_rows_seen
    retired = [load_pattern(pattern, reservoir.schema) for pattern in node["retired"]]
    expect_items(retired, found.codings)
    texts, n_patterns = list(map(str, node["retired_texts"])), len(found.patterns) + len(retired)
    labels = [*(label for _, label in found.keys), *map(load_value, node["labels"])]
    expect(len(texts) == len(retired) and len(labels) >= n_patterns, "a text and label a watch")
    recipe, n_classes = Recipe.of(reservoir, found.split), count_classes(model)
    counts = load_counts(node["counts"], recipe, n_patterns, n_classes)
    recent = Recent(stop, stop)
    if node["recent"] is not None:
        rows = load_rows(node["recent"], recipe, n_patterns, n_classes, reservoir.roles)
        recent = Recent(stop - rows.n_rows, stop, (rows,))
    is_whole = 0 <= recent.start <= counts.position <= stop and counts.since is not None
    expect(is_whole, "counts of all rows")
    watcher = first_tracker(model).watcher
    if node["watcher"] is not None:
        expect(len(labels) > n_patterns, "a watch on all rows")
        watched = watched_classes(model, labels)
        watcher = _load_watcher(node["watcher"], recipe, watched, n_patterns, counts.position)
    tracker = Tracker(
        FixedPatterns.of_model(found, [*found.patterns, *retired]),
        [*found.texts, *texts, *[ALL_ROWS] * (len(labels) - n_patterns)],
        labels,
        _load_marks(node["marks"], n_patterns, stop),
        counts,
        watcher,
        recent,
        n_classes,
        _load_changes(node, stop),
    )
    if node["watcher"] is not None:
        return tracker
    expect(not retired and counts.position == stop, "only the listed patterns, all counted")
    return with_new_watches(tracker, model)


def _expect_rows(node: Any, what: str, stop: int, *shape: int) -> np.ndarray:
    rows = expect_array(node, what, np.int64, *shape)
    expect(((rows >= 0) & (rows <= stop)).all(), f"{what} within the stream")
    return rows


def _load_marks(node: dict[str, Any], n_patterns: int, stop: int) -> Marks:
    marks = Marks(**node)
    for name in ("started", "drifted", "dropped"):
        _expect_rows(node[name], f"the rows `{name}`", stop, n_patterns)
    for name in ("start_time", "drift_time"):
        expect_array(node[name], name, np.float64, n_patterns)
    expect_array(marks.is_stale, "is_stale", np.bool_, n_patterns)
    return marks


def _load_watcher(
    node: dict[str, Any], recipe: Recipe, labels: np.ndarray, n_patterns: int, position: int
) -> Watcher:
    units = None
    if recipe.is_continuous:
        center, spread = node["units"]
        center = check_number("center", center, -math.inf, strict=True)
        units = center, check_number("spread", spread, 0, strict=True)
    directions = expect_array(node["directions"], "directions", np.int64, len(labels))
    expect(np.isin(directions, (-1, 0, 1)).all(), "directions of -1, 0 or 1")
    return Watcher(
        expect_finite(node["states"], "watches", len(labels), WATCH_SIZE),
        labels,
        _expect_rows(node["starts"], "the regimes' starts", position, len(labels)),
        directions,
        n_patterns,
        position,
        check_integer("n_blocks", node["n_blocks"], 0, min(position, MOST_ROWS // 2)),
        check_integer("block_rows", node["block_rows"], FEWEST_BLOCK_ROWS, BLOCK_ROWS),
        recipe.has_relative_sizes,
        units,
    )


def _load_changes(node: dict[str, Any], stop: int) -> tuple[Change, ...]:
    names, n_changes = node["changes"], len(node["changes"])
    expect(n_changes <= MOST_CHANGES, f"at most {MOST_CHANGES} changes")
    rows = _expect_rows(node["change_rows"], "the changes' rows", stop, n_changes, 4).tolist()
    figures = expect_array(node["change_figures"], "changes", np.float64, n_changes, 3).tolist()
    return tuple(
        Change._make([str(text), load_value(label), row, *numbers, *windows])
        for (text, label), (row, *windows), numbers in zip(names, rows, figures, strict=True)
    )
