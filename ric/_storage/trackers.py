"""A stream's counts and watches as a document."""

from dataclasses import replace
from typing import Any

import numpy as np

from ric._changes.segments import ALL_ROWS
from ric._drift.recent import Recent
from ric._drift.tuning import BLOCK_ROWS, FEWEST_BLOCK_ROWS, RECENT_ROWS
from ric._drift.variation import N_SCALES, STRIDES, Variation
from ric._drift.watcher import REACH, Watcher
from ric._engine.handover import (
    count_classes,
    first_tracker,
    second_class,
    watched_classes,
    with_new_watches,
)
from ric._engine.model import Model
from ric._engine.tracker import Marks, Tracker
from ric._limits import check_integer
from ric._patterns.fixed import FixedPatterns
from ric._patterns.running import Recipe
from ric._storage.checks import expect, expect_array, expect_finite
from ric._storage.counts import dump_counts, dump_rows, load_counts, load_rows
from ric._storage.patterns import dump_patterns, expect_items, load_pattern
from ric._storage.scanners import (
    dump_channels,
    dump_scanner,
    dump_sums,
    load_channels,
    load_scanner,
    load_sums,
)
from ric._storage.values import dump_value, load_value


def dump_tracker(tracker: Tracker, model: Model, with_rows: bool) -> dict[str, Any]:
    """Without rows, it can only show its figures."""
    n_listed, n_patterns = len(model.found.patterns), tracker.watcher.n_patterns
    watcher = tracker.watcher
    recent = tracker.recent.since(watcher.position - RECENT_ROWS)
    if not with_rows:
        tracker, recent = _listed_only(tracker.up_to_date, n_listed), recent.since(recent.stop)
        edges = np.vstack([tracker.watcher.edges[:-1], [recent.stop, np.nan]])
        watcher, n_patterns = replace(tracker.watcher, edges=edges), n_listed
    return {
        "retired": dump_patterns(tracker.fixed.patterns[n_listed:], model.reservoir.schema),
        "retired_texts": tracker.texts[n_listed:n_patterns],
        "labels": [dump_value(label, "y") for label in tracker.labels[n_listed:]],
        "marks": tracker.marks._asdict(),
        "counts": dump_counts(tracker.counts),
        "watcher": {
            "scanner": dump_scanner(watcher.scanner),
            "channels": dump_channels(watcher.channels),
            "block_rows": watcher.block_rows,
            "edges": watcher.edges,
            "coarse": list(map(dump_sums, watcher.coarse)),
            "n_held": watcher.n_held,
            "inherited": watcher.inherited and watcher.inherited._asdict(),
        },
        "recent": dump_rows(recent.parts[0]) if recent.parts else None,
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
        watcher=watcher.carried_over(watches, watcher.labels[watches], n_listed, watcher.second),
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
        watcher = _load_watcher(node["watcher"], model, labels, n_patterns, counts.position)
    tracker = Tracker(
        FixedPatterns.of_model(found, [*found.patterns, *retired]),
        [*found.texts, *texts, *[ALL_ROWS] * (len(labels) - n_patterns)],
        labels,
        _load_marks(node["marks"], n_patterns, stop),
        counts,
        watcher,
        recent,
        n_classes,
    )
    if node["watcher"] is not None:
        return tracker
    if node["older_watches"] is None:
        expect(not retired and counts.position == stop, "only the listed patterns, all counted")
        return with_new_watches(tracker, model)
    return _with_older_watches(tracker, model, node["older_watches"])


def _with_older_watches(tracker: Tracker, model: Model, node: dict[str, Any]) -> Tracker:
    """Version 3 had another test. What it had learned stands in until the new one has learned."""
    n_patterns, n_old = len(tracker.fixed.patterns), len(tracker.labels)
    block_rows = check_integer("block_rows", node["block_rows"], FEWEST_BLOCK_ROWS, BLOCK_ROWS)
    tracker = with_new_watches(
        replace(tracker, watcher=replace(tracker.watcher, block_rows=block_rows)), model
    )
    watches = np.arange(len(tracker.labels))
    watches[n_patterns:] = -1
    watcher = replace(
        tracker.watcher,
        n_held=np.append(expect_finite(node["n_held"], "n_held", n_old), 0)[watches],
        inherited=_load_variation(node["variation"], n_old).take(watches),
    )
    starts = _expect_rows(node["starts"], "the regimes' starts", watcher.position, n_old)
    since = watcher.scanner.first + watcher.edges[:, 0].searchsorted(starts[:n_patterns])
    watcher.scanner.since[0, :n_patterns] = np.maximum(watcher.scanner.since[0, :n_patterns], since)
    return replace(tracker, watcher=watcher)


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
    node: dict[str, Any], model: Model, labels: list[Any], n_patterns: int, position: int
) -> Watcher:
    channels, n_watches = load_channels(node["channels"], model.reservoir, 2), len(labels)
    expect(len(channels.gauges) == 2 and channels.classes in ((), (1,)), "one kind of series")
    block_rows = check_integer("block_rows", node["block_rows"], FEWEST_BLOCK_ROWS, BLOCK_ROWS)
    blank = Watcher.blank(channels, block_rows, position).carried_over(
        np.full(n_watches, -1), watched_classes(model, labels), n_patterns, second_class(model)
    )
    scanner, shape = load_scanner(node["scanner"], blank.scanner), (len(channels.names), n_watches)
    edges = expect_array(node["edges"], "edges", np.float64, scanner.history.n_periods + 1, 2)
    are_rows = edges[0, 0] >= 0 and (np.diff(edges[:, 0]) > 0).all() and edges[-1, 0] == position
    expect(are_rows and not np.isinf(edges).any(), "blocks that end at the last row counted")
    expect(len(node["coarse"]) == len(STRIDES), "sums at each stride")
    return replace(
        blank,
        scanner=scanner,
        edges=edges,
        coarse=tuple(load_sums(sums, REACH.n_kept, *shape) for sums in node["coarse"]),
        n_held=expect_finite(node["n_held"], "n_held", n_watches),
        inherited=node["inherited"] and _load_variation(node["inherited"], n_watches),
    )


def _load_variation(node: dict[str, Any], n_watches: int) -> Variation:
    arrays = [expect_finite(node[name], name, n_watches, N_SCALES) for name in Variation._fields]
    expect(min(array.min(initial=0) for array in arrays) >= 0, "a variation above zero")
    return Variation._make(arrays)
