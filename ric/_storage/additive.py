"""A predictor's model as a document."""

from collections.abc import Sequence
from typing import Any, get_args

import numpy as np

from ric._encoding.bins import Bins
from ric._encoding.sample import Coding
from ric._patterns.additive import AdditiveModel, Effect, Link
from ric._storage.checks import expect, expect_array, expect_indices


def dump_model(model: AdditiveModel) -> dict[str, Any]:
    effects = [[at, *effect] for at, effect in model.effects.items()]
    return {
        "link": model.link,
        "intercepts": model.intercepts,
        "effects": effects,
        "weights": model.weights,
    }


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
            expect(
                n_rows and np.isfinite(knots).all() and (knots[1:] > knots[:-1]).all(),
                "rising knots",
            )
        expect(knots is None or isinstance(codings[at], Bins), "knots only for numbers")
        effects[at] = Effect(_finite(table, "effects", n_rows + 1, n_outputs), knots)
    intercepts = _finite(node["intercepts"], "intercepts", n_outputs)
    return AdditiveModel(
        link, intercepts, effects, _finite(node["weights"], "weights", n_patterns, n_outputs)
    )


def _finite(node: Any, what: str, *shape: int) -> np.ndarray:
    expect(np.isfinite(expect_array(node, what, np.float64, *shape)).all(), f"finite {what}")
    return node
