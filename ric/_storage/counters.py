"""A counter as a document."""

from dataclasses import replace
from typing import Any

from ric._encoding.sample import Coding
from ric._encoding.vocabulary import Presence, presences
from ric._engine.counter import Counted, Counter
from ric._limits import check_flag
from ric._patterns.fixed import FixedPatterns
from ric._storage.checks import expect
from ric._storage.counts import dump_counts, load_counts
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
from ric._table.schema import Schema


def dump_counter(counter: Counter) -> dict[str, Any]:
    fixed, counted = counter.fixed, counter.counted
    is_sparse = any(isinstance(coding, Presence) for coding in fixed.codings[:1])
    pairs = zip(fixed.codings, fixed.names, strict=True)
    return {
        "estimator": "PatternCounter",
        "parameters": {
            "half_life": counter.half_life,
            "target_type": counter.target_type,
            "weight_type": counter.weight_type,
            "n_jobs": counter.n_jobs and int(counter.n_jobs),
        },
        "columns": dump_names(fixed.names),
        "knows_all_columns": fixed.knows_all_columns,
        "codings": None
        if is_sparse
        else [dump_coding(coding, f"column {name!r}") for coding, name in pairs],
        "patterns": dump_patterns(fixed.patterns, Schema(fixed.names)),
        "split": dump_split(counter.split),
        "tally": counted and dump_reservoir(counted.tally),
        "counts": counted and dump_counts(counted.counts),
    }


def load_counter(document: dict[str, Any]) -> Counter:
    names = load_names(document["columns"]) if document["columns"] != [] else ()
    codings: list[Coding] = [*presences(names)]
    if document["codings"] is not None:
        codings = list(map(load_coding, document["codings"]))
    expect(len(codings) == len(names), f"{len(names)} columns")
    patterns = [load_pattern(node, Schema(names)) for node in document["patterns"]]
    expect_items(patterns, codings)
    knows_all_columns = check_flag("knows_all_columns", document["knows_all_columns"])
    fixed = FixedPatterns(names, codings, patterns, knows_all_columns)
    parameters = document["parameters"]
    counter = Counter(fixed, load_split(document["split"]), **parameters, counted=None).checked()
    if document["tally"] is None:
        return counter
    tally = load_reservoir(document["tally"], None, None)
    shape = len(patterns), len(counter.labels(tally)), tally.target_kind == "continuous"
    counts = load_counts(document["counts"], *shape, counter.half_life)
    expect(counts.since is None, "counts that all started together")
    return replace(counter, counted=Counted(tally, counts))
