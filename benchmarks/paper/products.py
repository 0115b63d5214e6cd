"""The protocol of the last two experiments: a linear model with and without added columns."""

import argparse
import time
from collections.abc import Callable
from typing import Any

import numpy as np
import pandas as pd
from sklearn.model_selection import train_test_split
from sklearn.pipeline import make_pipeline, make_union
from sklearn.preprocessing import FunctionTransformer, StandardScaler

import ric
from benchmarks.common import hardware, report
from benchmarks.paper.protocol import METHODS, arguments, mean_and_error

SETTINGS = {"n_chains": 300, "max_order": 5, "n_frequent": 2500, "n_confident": 1225}
PAPER, DEFAULT = METHODS.values()


def beside_columns(*steps: Any) -> Any:
    return make_pipeline(make_union(FunctionTransformer(), make_pipeline(*steps)), StandardScaler())


def products(common: dict[str, Any], method: dict[str, Any], kind: bool | str = True) -> Any:
    # The product of one column is that column, which the model already has.
    return ric.RandomIntersectionChains(products=kind, min_order=2, **SETTINGS, **method, **common)


# Each makes a transformer from the parameters that all of ric's estimators take.
INPUTS: dict[str, Callable[[dict[str, Any]], Any]] = {
    "main": lambda _: StandardScaler(),
    "main-unscaled": lambda _: StandardScaler(with_std=False),
    "paper": lambda common: beside_columns(products(common, PAPER)),
    "paper-centred": lambda common: beside_columns(StandardScaler(), products(common, PAPER)),
    "paper-clipped": lambda common: beside_columns(products(common, PAPER, "clipped")),
    "default": lambda common: beside_columns(products(common, DEFAULT)),
    "default-clipped": lambda common: beside_columns(products(common, DEFAULT, "clipped")),
    "boosted": lambda common: beside_columns(ric.BoostedIntersectionChains(**common)),
}


def read_options(description: str | None, repeats: int) -> argparse.Namespace:
    parser = arguments(description, repeats)
    parser.add_argument(
        "--inputs",
        nargs="+",
        choices=[*INPUTS, "predictor"],
        default=["paper", "default-clipped", "boosted", "predictor"],
        help="what to compare with the main effects; default: %(default)s",
    )
    return parser.parse_args()


def compare(
    X: np.ndarray,
    y: np.ndarray,
    model: Callable[[np.ndarray, np.ndarray, np.ndarray], np.ndarray],
    error: Callable[[np.ndarray, np.ndarray], float],
    options: argparse.Namespace,
) -> None:
    """Test errors over random splits, which are the same for all inputs and in every run."""
    print(f"{hardware()}\n{len(X)} rows, {X.shape[1]} columns, {options.repeats} splits\n")
    common = {"numeric_features": list(range(X.shape[1])), "sparse_output": False, "n_jobs": 1}
    errors, rows = pd.DataFrame(), []
    for name in dict.fromkeys(["main", *options.inputs]):
        started, runs = time.process_time(), []
        for seed in range(options.repeats):
            training, test = train_test_split(np.arange(len(y)), test_size=1 / 3, random_state=seed)
            if name == "predictor":
                kind = ric.PatternRegressor if y.dtype.kind == "f" else ric.PatternClassifier
                fitted = kind(n_jobs=1, random_state=seed).fit(X[training], y[training])
                runs.append(
                    (error(y[test], fitted.predict(X[test])), X.shape[1] + len(fitted.patterns_))
                )
                continue
            transformer = INPUTS[name](common | {"random_state": seed})
            fitted = transformer.fit_transform(X[training], y[training]).astype(np.float32)
            unseen = transformer.transform(X[test]).astype(np.float32)
            runs.append((error(y[test], model(fitted, y[training], unseen)), fitted.shape[1]))
        errors[name], widths = zip(*runs, strict=True)
        change = errors[name] - errors["main"]
        rows.append(
            {
                "inputs": name,
                "columns": f"{np.mean(widths):,.0f}",
                "error": mean_and_error(errors[name]),
                "change": mean_and_error(change, signed=True),
                "median change": f"{change.median():+.4f}",
                "splits improved": f"{(change < 0).sum()} of {len(change)}",
                "CPU seconds a split": f"{(time.process_time() - started) / len(change):.1f}",
            }
        )
    report(rows)
    report(errors.rename_axis("split").reset_index().to_dict("records"))
