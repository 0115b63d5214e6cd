"""A model's patterns as a document."""

import math
from collections.abc import Sequence
from typing import Any, get_args

import numpy as np

from ric._encoding.bins import Bins
from ric._encoding.conversion import ValueKind
from ric._encoding.sample import Coding
from ric._encoding.split import TargetSplit
from ric._encoding.vocabulary import OrderedVocabulary, Vocabulary, presences
from ric._limits import MAX_CLASSES, MAX_ORDER, check_flag, check_number
from ric._patterns import differences
from ric._patterns.fixed import has_items
from ric._patterns.pattern_set import PatternSet, label_array
from ric._patterns.queries import Pattern
from ric._patterns.statistics import FIGURES
from ric._storage.additive import dump_model, load_model
from ric._storage.checks import expect, expect_array, expect_indices
from ric._storage.values import dump_item_value, dump_value, dump_values, load_value, load_values
from ric._table.scales import Scale
from ric._table.schema import Schema


def dump_patterns(patterns: Sequence[Pattern | None], schema: Schema) -> list[Any]:
    return [
        pattern
        and [[at, dump_item_value(value, f"column {schema.names[at]!r}")] for at, value in pattern]
        for pattern in patterns
    ]


def load_slots(node: Any, schema: Schema) -> list[Pattern | None]:
    return [None if slot is None else load_pattern(slot, schema) for slot in node]


def load_pattern(node: Any, schema: Schema) -> Pattern:
    columns = expect_indices([at for at, _ in node], "a pattern's columns", len(schema.names))
    expect(0 < len(set(columns)) == len(columns) <= MAX_ORDER, "items on different columns")
    return tuple((at, load_value(value)) for at, value in node)


def dump_pattern_set(found: PatternSet, schema: Schema) -> dict[str, Any]:
    pairs = () if schema.sparse else zip(found.codings, schema.names, strict=True)
    return {
        "codings": [dump_coding(coding, f"column {name!r}") for coding, name in pairs],
        "labels": [dump_value(label, "y") for label in found.labels],
        "priors": found.priors,
        "patterns": dump_patterns(found.patterns, schema),
        "texts": found.texts,
        "classes": np.asarray(found.classes, np.int64),
        "figures": found.figures,
        "class_confidences": found.class_confidences,
        "split": dump_split(found.split),
        "model": found.model and dump_model(found.model),
        "product_ranges": found.product_ranges,
        "notes": list(found.notes),
        "remarks": found.remarks,
    }


def dump_split(split: TargetSplit | None) -> dict[str, Any] | None:
    return None if split is None else split._asdict()


def load_split(node: dict[str, Any] | None) -> TargetSplit | None:
    if node is None:
        return None
    cuts, is_high_and_low = node["cuts"], check_flag("is_high_and_low", node["is_high_and_low"])
    is_rising = cuts.ndim == 1 and cuts.dtype == np.float64 and (cuts[1:] > cuts[:-1]).all()
    expect(
        is_rising and (len(cuts) == 1 if is_high_and_low else len(cuts) < MAX_CLASSES),
        "the target's cuts",
    )
    center = check_number("center", node["center"], -math.inf, strict=True)
    return TargetSplit(
        cuts, is_high_and_low, center, check_number("spread", node["spread"], 0, strict=True)
    )


def dump_coding(coding: Coding, where: str) -> dict[str, Any]:
    if isinstance(coding, Bins):
        cuts = {"cuts": coding.cuts, "main_cuts": coding.main_cuts}
        return cuts | {"scale": coding.scale, "missing": coding.has_missing}
    flags = {"other": coding.has_other, "missing": coding.has_missing}
    reading = {"kind": coding.value_kind, "ordered": isinstance(coding, OrderedVocabulary)}
    return dump_values(coding.values, where) | flags | reading


def expect_items(patterns: Sequence[Pattern], codings: Sequence[Coding]) -> None:
    items = {item for pattern in patterns for item in pattern}
    expect(has_items(items, codings), "items that the columns have")


def load_pattern_set(node: dict[str, Any], schema: Schema) -> PatternSet:
    width = len(schema.names)
    codings: Sequence[Coding] = (
        presences(schema.names) if schema.sparse else list(map(load_coding, node["codings"]))
    )
    expect(len(codings) == width, f"{width} columns")
    labels = list(map(load_value, node["labels"]))
    expect(len(label_array(labels)) == len(labels), "a label for every class")
    priors = expect_array(node["priors"], "priors", np.float64, len(labels))
    patterns = [load_pattern(pattern, schema) for pattern in node["patterns"]]
    n_rows = len(patterns)
    expect_items(patterns, codings)
    classes = expect_array(node["classes"], "the patterns' classes", np.int64, n_rows)
    expect_indices(classes.tolist(), "the patterns' classes", len(labels))
    figures = {
        name: expect_array(figure, name, np.float64, n_rows)
        for name, figure in node["figures"].items()
    }
    first = differences.FIGURES if "overall" in node.get("remarks", {}) else FIGURES
    expect(tuple(figures)[: len(first)] == first, "the figures of each pattern")
    confidences, texts = node["class_confidences"], list(node["texts"])
    if confidences is not None:
        expect_array(confidences, "confidences", np.float64, n_rows, len(labels))
    split = load_split(node["split"])
    expect(split is None or split.labels == labels, "a class for each range of the target")
    model = (
        None if node["model"] is None else load_model(node["model"], codings, n_rows, len(labels))
    )
    if (ranges := node["product_ranges"]) is not None:
        expect(
            np.isfinite(expect_array(ranges, "ranges", np.float64, n_rows, 2)).all(),
            "finite ranges",
        )
    expect(len(texts) == n_rows and all(type(text) is str for text in texts), "a text a pattern")
    notes = node["notes"]
    expect(type(notes) is list and all(type(note) is str for note in notes), "notes of text")
    return PatternSet(
        schema.names,
        codings,
        labels,
        priors,
        patterns,
        classes,
        figures,
        confidences,
        texts,
        split,
        model,
        ranges,
        tuple(notes),
        _load_remarks(node.get("remarks", {}), len(labels), n_rows),
    )


def _load_remarks(node: dict[str, Any], n_labels: int, n_rows: int) -> dict[str, Any]:
    shapes = {"n_sampled": (2,), "covered": (n_labels, 4), "overall_gap": (3,)}
    if "overall" in node:
        rows = node["breakdown_rows"]
        expect(np.isin(rows, np.arange(n_rows)).all(), "a breakdown of listed patterns")
        shapes |= {"overall": (len(differences.OVERALL),), "breakdown_rows": (len(rows),)}
        shapes["breakdown"] = len(rows) + 1, len(differences.BREAKDOWN)
    if "closest" in node:
        figures = expect_array(node["closest_figures"], "the closest's figures", np.float64, 4)
        expect(type(node["closest"]) is str and figures[0] in range(n_labels), "a closest pattern")
    for name in node.keys() - {"closest", "closest_figures"}:
        expect(name in shapes, "known remarks")
        expect_array(node[name], name, np.float64, *shapes[name])
    return node


def load_coding(node: dict[str, Any]) -> Coding:
    has_missing = check_flag("missing", node["missing"])
    if "cuts" not in node:
        values = load_values(node)
        array = values.array
        is_ordered, has_other = (check_flag(flag, node[flag]) for flag in ("ordered", "other"))
        is_sorted = is_ordered or array.dtype == object or (array[1:] > array[:-1]).all()
        expect(is_sorted and len(set(array.tolist())) == len(array), "sorted, distinct values")
        expect(node["kind"] in (None, *get_args(ValueKind)), "a known kind of value")
        vocabulary = OrderedVocabulary if is_ordered else Vocabulary
        return vocabulary(values, has_other, has_missing, node["kind"])
    cuts = node["cuts"]
    expect(node["scale"] in get_args(Scale), "a known scale")
    expect(cuts.ndim == 1 and cuts.dtype in (np.int64, np.float64), "cuts")
    main_cuts = node.get("main_cuts")
    if main_cuts is not None:
        expect(np.array_equal(main_cuts, cuts[np.isin(cuts, main_cuts)]), "main cuts among cuts")
        main_cuts = main_cuts.astype(cuts.dtype)
    bins = Bins(cuts, node["scale"], has_missing, main_cuts)
    expect((cuts[1:] > cuts[:-1]).all() and len(bins.levels), "rising cuts")
    return bins
