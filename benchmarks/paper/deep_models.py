"""Five click-through models, with and without the patterns.

Needs PyTorch and deepctr-torch, which no extra of this project installs.
"""

import copy
import sys
import types
from typing import Any

import numpy as np
import pandas as pd
import torch
from sklearn.metrics import log_loss, roc_auc_score
from torch.nn.functional import binary_cross_entropy

import ric
from benchmarks.common import hardware, load, report
from benchmarks.paper.protocol import METHODS, arguments, mean_and_error

# Rows to train, validate and test on, and the fewest times that a value is seen to be kept.
DATA_SETS = {"avazu_10k": ((7_999, 1_000, 1_000), 5), "census": ((16_000, 3_000, 12_000), 10)}
MODELS = {
    "Wide&Deep": ("WDL", {}),
    "DeepFM": ("DeepFM", {}),
    "Deep&Cross": ("DCN", {}),
    "xDeepFM": ("xDeepFM", {"cin_layer_size": (16, 16)}),
    "AutoInt": ("AutoInt", {"att_layer_num": 1}),
}
NO_PATTERNS = "no patterns"
EMBEDDING_SIZE, HIDDEN_UNITS = 4, (64, 64)
LEARNING_RATE, BATCH_SIZE, MOST_EPOCHS = 0.003, 512, 20


def import_deepctr() -> Any:
    """On import the package asks the network for its latest version, unless `utils` is replaced."""
    offline = types.ModuleType("deepctr_torch.utils")
    vars(offline)["check_version"] = lambda version: None
    sys.modules[offline.__name__] = offline
    import deepctr_torch

    return deepctr_torch


def coded(frame: pd.DataFrame, training: np.ndarray, min_count: int) -> np.ndarray:
    """Label-encode by the training rows. Code 0 pools the rare and the unseen values."""
    columns = []
    for name in frame:
        codes, values = pd.factorize(frame[name], use_na_sentinel=False)
        common = np.bincount(codes[training], minlength=len(values)) >= min_count
        columns.append((np.cumsum(common) * common)[codes])
    return np.column_stack(columns)


def squash_amounts(frame: pd.DataFrame) -> pd.DataFrame:
    """The paper's (log z)^2 for z > 2, rounded down so that each result is a category."""
    amounts = frame.select_dtypes("number")
    amounts = amounts.loc[:, amounts.nunique() > 60]
    squashed = amounts.where(amounts <= 2, np.floor(np.log(amounts.clip(lower=1)) ** 2))
    return frame.assign(**squashed)


def build(deepctr: Any, name: str, codes: np.ndarray, n_patterns: int, seed: int) -> Any:
    inputs = [
        deepctr.inputs.SparseFeat(f"column_{number}", int(top) + 1, EMBEDDING_SIZE)
        for number, top in enumerate(codes.max(axis=0))
    ]
    if n_patterns:
        inputs.append(deepctr.inputs.DenseFeat("patterns", n_patterns))
    kind, options = MODELS[name]
    return getattr(deepctr.models, kind)(
        inputs, inputs, dnn_hidden_units=HIDDEN_UNITS, seed=seed, **options
    )


def train_and_test(
    model: Any, X: np.ndarray, y: np.ndarray, parts: list[np.ndarray]
) -> dict[str, float]:
    """Train until the validation loss has failed to fall twice running; test the best epoch.

    The models' own `fit` gathers each batch row by row, which costs more than the training.
    """
    training, validation, test = parts
    inputs, labels = torch.tensor(X, dtype=torch.float32), torch.tensor(y)
    optimiser = torch.optim.Adam(model.parameters(), LEARNING_RATE, fused=True)
    rng = np.random.default_rng(0)

    @torch.no_grad()
    def predict(rows: np.ndarray) -> np.ndarray:
        batches = inputs[rows].split(2 * BATCH_SIZE)
        return torch.cat([model.eval()(batch) for batch in batches]).double().numpy().ravel()

    losses: list[float] = []
    while len(losses) < MOST_EPOCHS and (not losses or np.argmin(losses) >= len(losses) - 2):
        model.train()
        for rows in torch.tensor(rng.permutation(training)).split(BATCH_SIZE):
            optimiser.zero_grad()
            binary_cross_entropy(model(inputs[rows]).ravel(), labels[rows]).backward()
            optimiser.step()
        losses.append(log_loss(y[validation], predict(validation)))
        if losses[-1] == min(losses):
            best = copy.deepcopy(model.state_dict())
    model.load_state_dict(best)
    predicted = predict(test)
    return {"AUC": roc_auc_score(y[test], predicted), "log loss": log_loss(y[test], predicted)}


def one_repeat(
    deepctr: Any, name: str, frame: pd.DataFrame, y: np.ndarray, seed: int
) -> list[dict[str, Any]]:
    sizes, min_count = DATA_SETS[name]
    parts = np.split(np.random.default_rng(seed).permutation(len(y)), np.cumsum(sizes))[:3]
    codes = coded(frame, parts[0], min_count)
    inputs = {NO_PATTERNS: codes}
    for method, options in METHODS.items():
        miner = ric.RandomIntersectionChains(
            n_chains=15_000,
            min_order=2,
            sparse_output=False,
            random_state=seed,
            n_jobs=1,
            **options,
        ).fit(codes[parts[0]], y[parts[0]])
        inputs[method] = np.hstack([codes, miner.transform(codes)])
    results = []
    for model in MODELS:
        for method, X in inputs.items():
            n_patterns = X.shape[1] - codes.shape[1]
            scores = train_and_test(build(deepctr, model, codes, n_patterns, seed), X, y, parts)
            results.append({"model": model, "method": method, "seed": seed, **scores})
    return results


def summarise(results: pd.DataFrame, measure: str) -> None:
    scores = results.pivot(index=["model", "seed"], columns="method", values=measure)
    # The models of one repeat share its split, so they are averaged before the error is taken.
    groups = {model: scores.loc[model] for model in MODELS}
    groups["mean of the five"] = scores.groupby("seed").mean()
    report(
        [
            {"model": model, measure: f"{runs[NO_PATTERNS].mean():.4f}"}
            | {
                f"change, {method}": mean_and_error(runs[method] - runs[NO_PATTERNS], signed=True)
                for method in METHODS
            }
            for model, runs in groups.items()
        ]
    )


def main() -> None:
    parser = arguments(__doc__, repeats=5)
    parser.add_argument("--data", nargs="+", choices=DATA_SETS, default=list(DATA_SETS))
    options = parser.parse_args()
    deepctr = import_deepctr()
    torch.set_num_threads(1)
    print(f"{hardware()}, PyTorch {torch.__version__}, deepctr-torch {deepctr.__version__}\n")
    for name in options.data:
        frame, labels = load(name)
        if name == "census":
            frame = squash_amounts(frame)
        y = (labels == labels.value_counts().idxmin()).to_numpy(np.float32)
        repeats = [one_repeat(deepctr, name, frame, y, seed) for seed in range(options.repeats)]
        results = pd.DataFrame([row for rows in repeats for row in rows])
        print(f"{name}, {options.repeats} repeats\n")
        summarise(results, "AUC")
        summarise(results, "log loss")


if __name__ == "__main__":
    main()
