import re

import numpy as np
import pandas as pd
import pytest

import ric
from ric._cli.flags import PARAMETERS


def test_boosting_finds_a_planted_interaction(run):
    rng = np.random.default_rng(0)
    frame = pd.DataFrame(rng.choice(["p", "q"], (2000, 4)), columns=list("abcd"))
    frame.assign(y=frame["a"] == frame["b"]).to_csv("xor.csv", index=False)
    result = run("mine", "xor.csv", "--target", "y", "--boosted", "--format", "json")
    assert {item["column"] for item in result.patterns[0]["items"]} == {"a", "b"}
    assert "weight" in run("mine", "xor.csv", "--target", "y", "--boosted").out


@pytest.mark.parametrize("labels", [None, ["high", "low"]])
def test_a_boosted_model_from_python_can_be_resumed(run, labels):
    rng = np.random.default_rng(0)
    X = pd.DataFrame(rng.choice(["p", "q"], (300, 3)), columns=list("abc"))
    same = X["a"] == X["b"]
    y = np.where(same, *labels) if labels else same + rng.random(300).round(3)
    X.assign(y=y).to_csv("t.csv", index=False)
    model = ric.BoostedIntersectionChains(random_state=0).fit(X, y)
    model.save("model")
    found = run("mine", "t.csv", "--target", "y", "--resume", "model", "--format", "json").patterns
    expected = model.partial_fit(X, y).patterns_["pattern"].tolist()
    assert [pattern["pattern"] for pattern in found] == expected != []


def test_a_flag_of_the_other_method_is_refused(mine, shop):
    error = mine("shop.csv", "--boosted", "--n-confident", "5").error
    assert "--n-confident does not go with --boosted" in error


def test_the_defaults_in_the_help_are_those_of_the_estimators():
    defaults = ric.BoostedIntersectionChains().get_params()
    defaults |= ric.RandomIntersectionChains().get_params()
    for name, (_, _, text) in PARAMETERS.items():
        stated = re.search(r"default: (\d+)", text)
        assert name in defaults
        assert stated is None or int(stated[1]) == defaults[name]
