"""A predictor's model as a document."""

from collections.abc import Sequence
from typing import Any, get_args

import numpy as np

from ric._encoding.bins import Bins
from ric._encoding.sample import Coding
from ric._patterns.additive import AdditiveModel, Effect, Link, Review
from ric._storage.checks import expect, expect_array, expect_indices


def dump_model(model: AdditiveModel) -> dict[str, Any]:
    effects = [[at, *effect] for at, effect in model.effects.items()]
    return {
        "link": model.link,
        "intercepts": model.intercepts,
        "effects": effects,
        "weights": model.weights,
        "review": model.review and _dump_review(model.review, model.effects),
    }


def _dump_review(review: Review, effects: dict[int, Effect]) -> dict[str, Any]:
    counts = np.concatenate([np.zeros(0), *(review.counts[at] for at in effects)])
    return {"losses": review.losses, "importances": review.importances, "counts": counts}


def _load_review(node: dict[str, Any], effects: dict[int, Effect], n_columns: int) -> Review:
    ends = np.cumsum([0, *(len(effect.table) for effect in effects.values())])
    counts = np.split(_finite(node["counts"], "counts of levels", int(ends[-1])), ends[1:])
    return Review(
        expect_array(node["losses"], "held-out losses", np.float64, 3),
        _finite(node["importances"], "importances", n_columns),
        dict(zip(effects, counts, strict=False)),
    )


def load_model(
    node: dict[str, Any], codings: Sequence[Coding], n_patterns: int, n_classes: int
) -> AdditiveModel:
    link = node["link"]
    expect(
        link in get_args(Link) and (link != "logit" or n_classes == 2),
        "a link that suits the classes",
    )
    n_outputs, effects = n_classes if link == "softmax" else 1, {}
    expect_indices([at for at, *_ in node["effects"]], "the effects' columns", len(codings))
    for at, table, knots in node["effects"]:
        n_rows = codings[at].n_levels
        if isinstance(codings[at], Bins):
            n_rows = len(expect_array(knots, "knots", np.float64, len(knots)))
            expect(np.isfinite(knots).any() and (knots[1:] > knots[:-1]).all(), "rising knots")
        expect(knots is None or isinstance(codings[at], Bins), "knots only for numbers")
        effects[at] = Effect(_finite(table, "effects", n_rows + 1, n_outputs), knots)
    intercepts = _finite(node["intercepts"], "intercepts", n_outputs)
    weights = _finite(node["weights"], "weights", n_patterns, n_outputs)
    review = None if node["review"] is None else _load_review(node["review"], effects, len(codings))
    return AdditiveModel(link, intercepts, effects, weights, review)


def _finite(node: Any, what: str, *shape: int) -> np.ndarray:
    expect(np.isfinite(expect_array(node, what, np.float64, *shape)).all(), f"finite {what}")
    return node
