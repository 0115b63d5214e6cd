"""Best-Rule, 200 rules + logistic regression, and logistic regression on all words, by topic."""

from typing import Any

import numpy as np
import pandas as pd
from scipy import sparse
from sklearn.feature_extraction.text import ENGLISH_STOP_WORDS
from sklearn.linear_model import LogisticRegression
from sklearn.metrics import precision_recall_fscore_support

import ric
from benchmarks.common import data_file, read_csv, report
from benchmarks.paper.protocol import METHODS, arguments, mean_and_error

SETTINGS = {"n_chains": 300, "max_order": 4, "n_frequent": 400, "n_confident": 200, "n_jobs": 1}
TRAINING_SHARE = 13_149 / 23_149
LEAST_PER_WORD, LEAST_PER_TOPIC = 100, 200
MEASURES = ["precision", "recall", "F1"]


def load_reuters(keep_stop_words: bool) -> tuple[Any, np.ndarray, pd.DataFrame]:
    X = sparse.load_npz(data_file("reuters21578_X.npz")).astype(np.float64)
    words, topics = read_csv("reuters21578_vocabulary")["word"], read_csv("reuters21578_labels")
    kept = X.getnnz(axis=0) >= LEAST_PER_WORD
    if not keep_stop_words:  # The paper's corpus comes without them.
        kept &= ~words.isin(ENGLISH_STOP_WORDS).to_numpy()
    return X[:, kept], words.to_numpy()[kept], topics.loc[:, topics.sum() >= LEAST_PER_TOPIC]


def one_topic(X: Any, y: np.ndarray, words: np.ndarray, repeats: int) -> list[dict[str, Any]]:
    cut = round(TRAINING_SHARE * len(y))

    def scores(predicted: np.ndarray) -> dict[str, float]:
        found = precision_recall_fscore_support(
            y[cut:], predicted, average="binary", zero_division=0
        )
        return dict(zip(MEASURES, found[:3], strict=True))

    def regression(inputs: Any) -> dict[str, float]:
        model = LogisticRegression(solver="liblinear").fit(inputs[:cut], y[:cut])
        return {"inputs": inputs.shape[1], **scores(model.predict(inputs[cut:]))}

    results = [{"model": "LR", "seed": 0, **regression(X)}]
    for method, options in METHODS.items():
        # The recount makes the result the same for every seed.
        for seed in range(1 if options["recount"] else repeats):
            settings = {**SETTINGS, **options, "random_state": seed}
            rules = ric.RuleClassifier(min_frequency=0.1, **settings).fit(X[:cut], y[:cut])
            best = [column for column, _ in rules.patterns_.query("label == 1")["items"].iloc[0]]
            results.append(
                {"model": f"Best-Rule, {method}", "seed": seed, "rule": " & ".join(words[best])}
                | {"inputs": 1, **scores(X[cut:, best].getnnz(axis=1) == len(best))}
            )
            miner = ric.RandomIntersectionChains(**settings).fit(X[:cut], y[:cut])
            of_topic = (miner.patterns_["label"] == 1).groupby(miner.patterns_["items"], sort=False)
            inputs = miner.transform(X)[:, of_topic.any().to_numpy()]
            results.append({"model": f"Rules + LR, {method}", "seed": seed, **regression(inputs)})
    return results


def summarise(results: pd.DataFrame) -> None:
    rows = []
    for model, runs in results.groupby("model", sort=False):
        by_seed = runs.groupby("seed")[MEASURES].mean()
        means = {measure: mean_and_error(by_seed[measure], 3) for measure in MEASURES}
        rows.append({"mean over topics": model, "inputs": f"{runs['inputs'].mean():.0f}", **means})
    report(rows)
    rows = []
    for topic, runs in results.groupby("topic", sort=False):
        means = runs.groupby("model", sort=False)[MEASURES].mean()
        cells = {model: f"{p:.2f} / {r:.2f}" for model, p, r, _ in means.itertuples()}
        best_rule = runs["rule"].dropna().iloc[-1]
        rows.append({"precision / recall": topic, **cells, "best rule, exact method": best_rule})
    report(rows)


def main() -> None:
    parser = arguments(__doc__, repeats=3)
    parser.add_argument("--keep-stop-words", action="store_true")
    options = parser.parse_args()
    X, words, topics = load_reuters(options.keep_stop_words)
    print(f"{X.shape[0]} documents, {len(words)} words, {topics.shape[1]} topics\n")
    results = [
        {"topic": topic, **row}
        for topic in topics
        for row in one_topic(X, topics[topic].to_numpy(), words, options.repeats)
    ]
    summarise(pd.DataFrame(results))


if __name__ == "__main__":
    main()
