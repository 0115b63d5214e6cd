"""From the patterns before a refresh to those after it. One that stays keeps all that it had."""

from dataclasses import replace
from typing import Any

import numpy as np

from ric._changes.channels import Channels
from ric._changes.segments import ALL_ROWS
from ric._drift.alarms import advanced
from ric._drift.recent import Recent
from ric._drift.tuning import (
    BLOCK_ROWS,
    FEWEST_BLOCK_ROWS,
    RECENT_ROWS,
    RETIREMENT_ROWS,
)
from ric._drift.watcher import REACH, Watcher
from ric._engine.model import Model
from ric._engine.tracker import Marks, Tracker
from ric._patterns.fixed import FixedPatterns, has_items
from ric._patterns.pattern_set import PatternSet
from ric._patterns.rows import MatchedRows
from ric._patterns.running import Recipe, RunningCounts

# Of the patterns that have left the list, as many are watched as are listed, or this many.
_FEWEST_RETIRED = 20


def first_tracker(model: Model) -> Tracker:
    """One of no patterns, for a model that has just been searched."""
    reservoir, split = model.reservoir, model.found.split
    position, recipe = reservoir.n_rows_seen, Recipe.of(reservoir, split)
    block_rows = BLOCK_ROWS
    if (
        not recipe.has_relative_sizes
        and reservoir.chunks
        and "weights" in reservoir.chunks[0].numbers
    ):
        usual_count = reservoir.chunks[0].numbers["weights"].mean()
        if usual_count >= 2:
            block_rows = max(int(BLOCK_ROWS / usual_count), FEWEST_BLOCK_ROWS)
    numbers = {name: np.zeros(0) for name in reservoir.roles}
    numbers["targets" if recipe.is_continuous else "classes"] = np.zeros(0)
    numbers |= reservoir.chunks[0].numbers if reservoir.chunks else {}
    channels = Channels.for_rows(numbers, recipe.is_relative)
    channels = channels if recipe.is_continuous else channels.watching([1])
    return Tracker(
        FixedPatterns((), (), [], True),
        [],
        [],
        Marks.fresh(0, position),
        RunningCounts.empty(recipe, 0, position),
        Watcher.blank(channels, block_rows, position),
        Recent(position, position),
    )


def handed_over(old: Tracker, model: Model) -> Tracker:
    """For the model's patterns, from a tracker that is at the end of a block."""
    found, position, n_old = model.found, old.recent.stop, old.watcher.n_patterns
    keys = list(
        zip([*old.fixed.patterns, *[()] * (len(old.labels) - n_old)], old.labels, strict=True)
    )
    place_of = {key: place for place, key in enumerate(keys)}
    retired = _retired(old, found, keys[:n_old])
    wholes = _labels_of_all_rows(model)
    new_keys = [*found.keys, *(keys[at] for at in retired), *(((), label) for label in wholes)]
    texts = [*found.texts, *(old.texts[at] for at in retired), *[ALL_ROWS] * len(wholes)]
    sources = np.array([place_of.get(key, -1) for key in new_keys], np.int64)
    n_patterns, labels = len(new_keys) - len(wholes), [label for _, label in new_keys]
    patterns, kept = [pattern for pattern, _ in new_keys[:n_patterns]], sources[:n_patterns]
    fresh = Marks.fresh(1, position)
    marks = Marks._make(np.append(*pair)[kept] for pair in zip(old.marks, fresh, strict=True))
    marks.dropped[marks.dropped == 0] = position
    marks.dropped[: len(found.patterns)] = 0
    recent = old.recent.since(position - RECENT_ROWS)
    tracker = Tracker(
        FixedPatterns.of_model(found, patterns),
        texts,
        labels,
        marks,
        old.counts.carried_over(kept),
        _carried_over(old.watcher, sources, model, labels, n_patterns),
        replace(recent, parts=tuple(part.of_patterns(kept) for part in recent.parts)),
        count_classes(model),
        old.alarms,
    )
    if found.split is not old.counts.recipe.split:
        tracker = _with_new_classes(tracker, model)
    return _with_past(tracker, model, np.flatnonzero(sources < 0))


def with_new_watches(tracker: Tracker, model: Model) -> Tracker:
    """For one from an older file, which has counts but no watch, and may have the latest rows."""
    wholes, n_patterns = _labels_of_all_rows(model), len(tracker.fixed.patterns)
    labels = [*tracker.labels[:n_patterns], *wholes]
    texts, recent = [*tracker.texts[:n_patterns], *[ALL_ROWS] * len(wholes)], tracker.recent
    stop = tracker.counts.position
    blank = Watcher.blank(tracker.watcher.channels, tracker.watcher.block_rows, recent.start)
    watcher = _carried_over(blank, np.full(len(labels), -1), model, labels, n_patterns)
    tracker = replace(tracker, labels=labels, texts=texts, watcher=watcher)
    if recent.start == recent.stop:
        return _with_past(tracker, model, np.arange(len(labels)))
    ends = np.arange(stop, recent.start, -watcher.block_rows)[::-1]
    return replace(tracker, watcher=advanced(watcher, recent, ends)[0]) if len(ends) else tracker


def _carried_over(
    watcher: Watcher, sources: np.ndarray, model: Model, labels: list[Any], n_patterns: int
) -> Watcher:
    return watcher.carried_over(
        sources, watched_classes(model, labels), n_patterns, second_class(model)
    )


def second_class(model: Model) -> int:
    return int(watched_classes(model, model.found.labels[-1:]).sum())


def count_classes(model: Model) -> int:
    found = model.found
    return len(found.labels if found.split else model.reservoir.totals.labels)


def watched_classes(model: Model, labels: list[Any]) -> np.ndarray:
    """As the reservoir numbers them. A continuous target has one, whose mean is watched."""
    number_of = {label: number for number, label in enumerate(model.reservoir.totals.labels)}
    return np.array([number_of.get(label, 0) for label in labels], np.int64)


def _labels_of_all_rows(model: Model) -> list[Any]:
    labels = model.found.labels
    if model.reservoir.target_kind in ("none", "continuous"):
        return [None]
    return labels


def _retired(old: Tracker, found: PatternSet, keys: list[tuple[Any, Any]]) -> list[int]:
    listed, dropped = set(found.keys), old.marks.dropped
    since = old.recent.stop - RETIREMENT_ROWS
    places = [
        place
        for place, key in enumerate(keys)
        if key not in listed and not 0 < dropped[place] <= since
        if has_items(key[0], found.codings)
    ]
    return places[: max(len(listed), _FEWEST_RETIRED)]


def _with_new_classes(tracker: Tracker, model: Model) -> Tracker:
    """A continuous target was cut anew, so the counts start again, as far back as they can."""
    recent, marks, n_patterns = tracker.recent, tracker.marks, tracker.watcher.n_patterns
    recipe, everyone = Recipe.of(model.reservoir, model.found.split), np.arange(n_patterns)
    blank = RunningCounts.empty(recipe, n_patterns, recent.stop).carried_over(everyone)
    tracker = replace(
        tracker, counts=blank, marks=marks.changed(everyone, started=recent.stop, start_time=np.nan)
    )
    starts = np.maximum(marks.started, recent.start)
    for start in np.unique(starts[marks.is_stale & (starts < recent.stop)]).tolist():
        rows, patterns = (
            recent.between(start, recent.stop),
            everyone[marks.is_stale & (starts == start)],
        )
        time = np.nan if rows.times is None else rows.times[0]
        tracker = replace(
            tracker,
            counts=tracker.counts.started_again(patterns, rows, tracker.n_classes, model.workers),
            marks=tracker.marks.changed(patterns, started=start, start_time=time),
        )
    return tracker


def _with_past(tracker: Tracker, model: Model, new: np.ndarray) -> Tracker:
    """New watches learn their level and its variation from the sample, if that has every row.

    They could not otherwise see a change that comes soon after the refresh.
    """
    watcher, stop = tracker.watcher, tracker.recent.stop
    chunks, size, now = model.reservoir.chunks, watcher.block_rows, watcher.scanner.now
    edges = watcher.edges[:, 0].astype(np.int64)
    if is_blank := len(edges) == 1:
        edges = stop - size * np.arange(min(stop // size, REACH.n_kept), -1, -1)
        now = len(edges) - 1
    if not len(new) or len(edges) == 1 or len(chunks) != 1 or len(chunks[0]) < stop:
        return tracker
    start, patterns = int(edges[0]), new[new < watcher.n_patterns]
    fixed = replace(tracker.fixed, patterns=[tracker.fixed.patterns[at] for at in patterns])
    numbers = {
        name: x[start:] for name, x in chunks[0].numbers.items() if name in MatchedRows._fields
    }
    matches = fixed.match_sampled(chunks[0], start, model.workers)
    rows = MatchedRows(matches, chunks[0].classes[start:], **numbers)
    # All rows are watched along, so that a shift which they share begins a regime here too.
    watches = np.append(patterns, np.arange(watcher.n_patterns, len(watcher.labels)))
    past = Watcher.blank(watcher.channels, size, start, now - len(edges) + 1).carried_over(
        np.full(len(watches), -1), watcher.labels[watches], len(patterns), watcher.second
    )
    past = advanced(past, Recent(start, stop, (rows,)), edges[1:])[0]
    if is_blank:
        return replace(tracker, watcher=past)
    return replace(
        tracker, watcher=watcher.with_past_of(past, new, np.flatnonzero(np.isin(watches, new)))
    )
