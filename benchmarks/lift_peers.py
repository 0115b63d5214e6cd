"""RuleFit and EBM on the lift measure's split. They take many minutes.

python -m benchmarks.lift_peers [TABLE ...]
"""

import sys
import time
import warnings
from typing import Any

import pandas as pd
from scipy import sparse

import ric
from benchmarks.common import hardware, report
from benchmarks.lift_measure import POSITIVE_CLASSES, Split, load_task


def rulefit(split: Split) -> dict[str, Any]:
    """Its 100 rules are added to the base, as patterns are."""
    from imodels import RuleFitClassifier

    X = pd.get_dummies(split.X).fillna(0).to_numpy(float)
    started = time.process_time()
    model = RuleFitClassifier(max_rules=100, include_linear=False, random_state=0)
    model.fit(X[: split.n_train], split.y[: split.n_train])
    seconds = time.process_time() - started
    texts = [rule.rule for rule in model.rules_without_feature_names_]
    rules = sparse.csr_matrix(model.transform(X, texts))
    return {"RuleFit": split.share_closed(split.linear_loss(rules)), "RuleFit, CPU s": seconds}


def ebm(split: Split) -> dict[str, Any]:
    """A model of its own, so its loss is set against the base's directly."""
    from interpret.glassbox import ExplainableBoostingClassifier

    started = time.process_time()
    # The default of 14 bags would take 14 times as long.
    model = ExplainableBoostingClassifier(outer_bags=1, n_jobs=1, random_state=0).fit(*split.train)
    seconds = time.process_time() - started
    return {"EBM": split.share_closed(split.held_out_loss(model, split.X)), "EBM, CPU s": seconds}


def boosted(split: Split) -> dict[str, Any]:
    model = ric.BoostedIntersectionChains(n_jobs=1, random_state=0)
    started = time.process_time()
    model.fit(*split.train)
    seconds = time.process_time() - started
    share = split.share_closed(split.linear_loss(model.transform(split.X)))
    return {"patterns": share, "patterns, CPU s": seconds}


if __name__ == "__main__":
    warnings.simplefilter("ignore")
    print(hardware(), end="\n\n")
    rows = []
    for name in sys.argv[1:] or POSITIVE_CLASSES:
        split = Split.of(*load_task(name), seed=0)
        rows.append({"data": name})
        for measure in (boosted, rulefit, ebm):
            rows[-1] |= measure(split)
        print(rows[-1], file=sys.stderr, flush=True)
    report(rows)
