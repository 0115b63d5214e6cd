"""A counter as a document."""

from dataclasses import replace
from typing import Any

import numpy as np

from ric._encoding.vocabulary import Presence, presences
from ric._engine.counter import COUNTER_ROLES, PARAMETERS, Counted, Counter
from ric._limits import check_flag
from ric._patterns.fixed import FixedPatterns
from ric._storage.checks import expect
from ric._storage.counts import dump_counts, dump_rows, load_counts, load_rows
from ric._storage.models import dump_parameters, load_parameters
from ric._storage.patterns import (
    dump_coding,
    dump_patterns,
    dump_split,
    expect_items,
    load_coding,
    load_pattern,
    load_split,
)
from ric._storage.reservoir import dump_names, dump_reservoir, load_names, load_reservoir
from ric._storage.times import dump_clock, load_clock
from ric._table.schema import Schema


def dump_counter(counter: Counter) -> dict[str, Any]:
    fixed, counted = counter.fixed, counter.counted
    is_sparse = any(isinstance(coding, Presence) for coding in fixed.codings[:1])
    pairs = zip(fixed.codings, fixed.names, strict=True)
    return {
        "estimator": "PatternCounter",
        "parameters": dump_parameters({name: getattr(counter, name) for name in PARAMETERS}),
        "columns": dump_names(fixed.names),
        "knows_all_columns": fixed.knows_all_columns,
        "codings": None
        if is_sparse
        else [dump_coding(coding, f"column {name!r}") for coding, name in pairs],
        "patterns": dump_patterns(fixed.patterns, Schema(fixed.names)),
        "split": dump_split(counter.split),
        "tally": counted and dump_reservoir(counted.tally),
        "counts": counted and dump_counts(counted.counts),
        "is_weighted": counted is not None and counted.is_weighted,
        "clock": counted and counted.clock and dump_clock(counted.clock),
        "waiting": counted and counted.waiting and dump_rows(counted.waiting),
    }


def load_counter(document: dict[str, Any]) -> Counter:
    names = load_names(document["columns"]) if document["columns"] != [] else ()
    nodes = document["codings"]
    codings = presences(names) if nodes is None else list(map(load_coding, nodes))
    expect(len(codings) == len(names), f"{len(names)} columns")
    patterns = [load_pattern(node, Schema(names)) for node in document["patterns"]]
    expect_items(patterns, codings)
    knows_all_columns = check_flag("knows_all_columns", document["knows_all_columns"])
    fixed = FixedPatterns(names, codings, patterns, knows_all_columns)
    parameters = load_parameters(document["parameters"])
    counter = Counter(fixed, load_split(document["split"]), **parameters, counted=None).checked()
    if document["tally"] is None:
        return counter
    return replace(counter, counted=_load_counted(document, counter))


def _load_counted(document: dict[str, Any], counter: Counter) -> Counted:
    tally = load_reservoir(document["tally"], None, None)
    recipe, n_rows = counter.recipe(tally), tally.n_rows_seen
    sizes = len(counter.fixed.patterns), len(counter.labels(tally))
    counts = load_counts(document["counts"], recipe, *sizes)
    expect(counts.since is None, "counts that all started together")
    expect(tally.roles <= COUNTER_ROLES, "the roles that a counter takes")
    clock, waiting = None, None
    if recipe.fades_by_time and recipe.half_life:
        clock = load_clock(document["clock"], recipe.half_life, n_rows)
        if n_rows:
            waiting = load_rows(document["waiting"], recipe, *sizes, tally.roles)
            expect(np.array_equal(np.asarray(waiting.times), clock.waiting), "the rows that wait")
    return Counted(
        tally, counts, check_flag("is_weighted", document["is_weighted"]), clock, waiting
    )
