"""A stream as a document."""

import math
from typing import Any

import numpy as np

from ric._drift.tuning import MONITOR_OPTIONS
from ric._engine.model import Model
from ric._engine.stream import Handouts, Moment, Refresh, Stream
from ric._limits import check_integer, check_number
from ric._storage.changes import dump_change, expect_times_of, load_changes
from ric._storage.checks import expect, expect_array
from ric._storage.counts import MOST_ROWS
from ric._storage.finders import dump_monitor, load_monitor
from ric._storage.models import dump_model, load_model
from ric._storage.patterns import dump_patterns, load_slots
from ric._storage.times import dump_time, load_time
from ric._storage.trackers import dump_tracker, load_tracker


def dump_stream(stream: Stream, with_rows: bool) -> dict[str, Any]:
    model, history, refresh = stream.model, stream.history, stream.last_refresh
    handouts = stream.handouts.earlier, stream.handouts.latest
    learner = dump_model(model, with_rows)
    monitor = stream.monitor if learner["has_rows"] else None
    return {
        "estimator": "PatternStream",
        "refresh_every": stream.refresh_every,
        "learner": learner,
        "tracker": stream.tracker and dump_tracker(stream.tracker, model, learner["has_rows"]),
        "watch": stream.watch,
        "monitor": monitor and dump_monitor(monitor),
        "changes": list(map(dump_change, stream.changes if monitor is None else stream.told)),
        "refreshed": refresh and [refresh.position, *map(dump_time, refresh[1:])],
        "due": stream.due,
        "due_time": dump_time(stream.due_time),
        "times": [dump_time(stream.first_time), dump_time(stream.last_time)],
        "step": stream.step,
        "history": [[*moment[:3], *moment[6:9]] for moment in history],
        "history_figures": np.reshape([(*moment[3:6], *moment[9:]) for moment in history], (-1, 5)),
        "slots": [
            None if slots is None else dump_patterns(slots, model.reservoir.schema)
            for slots in handouts
        ],
    }


def load_stream(document: dict[str, Any]) -> Stream:
    model = load_model(document["learner"])
    position, schema = model.n_rows_seen, model.reservoir.schema
    expect(model.method.can_stream, "a model that can stream")
    expect(model.state.result.output is not None, "the patterns in place")
    is_continuous = model.reservoir.target_kind == "continuous"
    expect("mean" not in model.found.figures or is_continuous, "means of a continuous target")
    tracker, refresh = document["tracker"], document["refreshed"]
    expect((refresh is None) == (tracker is None), "watches after a refresh")
    if (refresh_every := document["refresh_every"]) is not None:
        check_integer("refresh_every", refresh_every, 1, MOST_ROWS)
    (earlier, latest), (first_time, last_time) = document["slots"], document["times"]
    watch, monitor = document["watch"], document["monitor"]
    expect(watch == "all" or (watch == "listed" and monitor is None), "a known watch")
    told = load_changes(document["changes"], position)
    for change in told:
        expect_times_of(change, model.reservoir)
    return Stream(
        model,
        position,
        check_integer("due", document["due"], position + 1, 2 * MOST_ROWS),
        load_time(document["due_time"], math.inf),
        refresh_every,
        None if refresh is None else _load_refresh(refresh, model),
        None if tracker is None else load_tracker(tracker, model),
        _load_history(document),
        check_integer("step", document["step"], 1, MOST_ROWS),
        load_time(first_time),
        load_time(last_time),
        Handouts(
            load_slots(earlier, schema), None if latest is None else load_slots(latest, schema)
        ),
        watch,
        None if monitor is None else load_monitor(monitor, MONITOR_OPTIONS, model.reservoir),
        told,
    )


def _load_refresh(node: list[Any], model: Model) -> Refresh:
    position, time, total, mean = node
    return Refresh(
        check_integer("refreshed", position, 0, model.n_rows_seen),
        load_time(time),
        check_number("total", total, 0),
        load_time(mean),
    )


def _load_history(document: dict[str, Any]) -> tuple[Moment, ...]:
    entries = document["history"]
    figures = expect_array(document["history_figures"], "a history", np.float64, len(entries), 5)
    history = []
    for (position, text, label, *rows), numbers in zip(entries, figures.tolist(), strict=True):
        for row in (position, *rows):
            check_integer("a position", row, 0, MOST_ROWS)
        history.append(
            Moment._make([position, str(text), str(label), *numbers[:3], *rows, *numbers[3:]])
        )
    return tuple(history)
