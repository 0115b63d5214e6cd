"""A stream as a document."""

from dataclasses import replace
from typing import Any

import numpy as np

from ric._engine.stream import Handouts, Moment, Stream
from ric._limits import check_integer
from ric._patterns.fixed import FixedPatterns
from ric._storage.checks import expect, expect_array
from ric._storage.counts import dump_counts, load_counts
from ric._storage.models import dump_model, load_model
from ric._storage.patterns import dump_patterns, load_slots

_MOST_ROWS = 2**62


def dump_stream(stream: Stream, with_rows: bool) -> dict[str, Any]:
    schema = stream.model.reservoir.schema
    return {
        "estimator": "PatternStream",
        "refresh_every": stream.refresh_every,
        "learner": dump_model(stream.model, with_rows),
        "counts": dump_counts(stream.counts),
        "refreshed": stream.refreshed,
        "due": stream.due,
        "step": stream.step,
        "history": [[own.position, own.pattern, own.label, own.drifted] for own in stream.history],
        "history_figures": np.reshape([own[3:6] for own in stream.history], (-1, 3)),
        "slots": [
            None if own is None else dump_patterns(own, schema)
            for own in (stream.handouts.earlier, stream.handouts.latest)
        ],
    }


def load_stream(document: dict[str, Any]) -> Stream:
    model = load_model(document["learner"])
    reservoir = model.reservoir
    expect(model.state.result.output is not None, "the patterns in place")
    found, refreshed = model.found, document["refreshed"]
    n_classes = len(found.labels if found.split else reservoir.totals.labels)
    has_numbers = reservoir.target_kind == "continuous" or reservoir.has_baseline
    counts = load_counts(
        document["counts"], len(found.patterns), n_classes, has_numbers, reservoir.half_life
    )
    expect(counts.position == reservoir.n_rows_seen, "counts of all rows")
    expect((refreshed is None) == (counts.watches is None), "drift watches after a refresh")
    expect("mean" not in found.figures or has_numbers, "sums of the target")
    figures = expect_array(
        document["history_figures"], "a history", np.float64, len(document["history"]), 3
    )
    history = tuple(
        Moment(
            check_integer("position", at, 0, _MOST_ROWS),
            str(text),
            str(label),
            ends[0],
            ends[1],
            ends[2],
            check_integer("drifted", drifted, 0, _MOST_ROWS),
        )
        for (at, text, label, drifted), ends in zip(
            document["history"], figures.tolist(), strict=True
        )
    )
    stream = Stream(
        model,
        FixedPatterns.of_model(found, found.patterns),
        counts,
        None if refreshed is None else check_integer("refreshed", refreshed, 0, counts.position),
        check_integer("due", document["due"], counts.position + 1, 2 * _MOST_ROWS),
        history,
        check_integer("step", document["step"], 1, _MOST_ROWS),
    )
    earlier, handed_out = document["slots"]
    handouts = Handouts(
        load_slots(earlier, reservoir.schema),
        None if handed_out is None else load_slots(handed_out, reservoir.schema),
    )
    if (refresh_every := document["refresh_every"]) is not None:
        check_integer("refresh_every", refresh_every, 1, _MOST_ROWS)
    return replace(stream, refresh_every=refresh_every, handouts=handouts)
