"""Files that released versions wrote must open whole and go on, in every later release.

For a new format version, `python -m tests.storage.test_released_formats` writes its fixtures.
"""

import json
from decimal import Decimal
from pathlib import Path

import numpy as np
import pandas as pd
import pytest
from scipy import sparse

import ric
from ric._storage.container import FORMAT_VERSION
from tests.helpers import dense

FIXTURES = Path(__file__).parent / "fixtures"


def rows(name, start, stop):
    """Made by arithmetic, since NumPy's random streams may change. Never alter these."""
    n = np.arange(start, stop)
    a, b, c = n * n % 7, n * 5 % 11, n * 37 % 101
    y = (a < 2) & (c > 40)
    if name == "sparse":
        return sparse.csr_matrix(np.column_stack([a < 2, b < 6, c > 40, c % 2])), y
    odd = np.array(["é", b"\xff", Decimal("0.5"), 10**30, None], object)
    X = pd.DataFrame(
        {
            "app": np.where(
                b == 0, np.char.add("rare", n.astype(str)), np.char.add("app", a.astype(str))
            ),
            "price": np.where(b == 1, np.nan, c / 4),
            "day": pd.Timestamp("2024-01-01", tz="UTC") + pd.to_timedelta(b, "D"),
            "odd": odd[n % 5],
        }
    )
    return X, y + c / 50 if name == "continuous" else y


def behaviour(name, model):
    """What a user sees of a model, now and after one more batch."""
    X, y = rows(name, 300, 340)
    output = model.predict_proba(X) if name == "rules" else dense(model.transform(X))
    seen = {
        "type": type(model).__name__,
        "patterns": model.patterns_["pattern"].tolist(),
        "labels": list(map(str, model.patterns_["label"])),
        "figures": model.patterns_[["frequency", "confidence_low"]].to_numpy().ravel().tolist(),
        "output": (np.arange(40) @ output).tolist(),
    }
    if name != "small":
        pattern = {0: True} if name == "sparse" else {"app": "app1"}
        seen["later"] = model.partial_fit(X, y).estimate([pattern])["support"][:1].tolist()
    return seen | {"n_samples_seen": model.n_samples_seen_}


@pytest.mark.parametrize("path", sorted(FIXTURES.glob("*.ric")), ids=lambda path: path.stem)
def test_a_released_file_opens_whole_and_goes_on(path):
    version, name = path.stem.split("-")
    expected = json.loads((FIXTURES / f"{version}.json").read_text("utf-8"))[name]
    found = behaviour(name, ric.load(path))
    assert expected["patterns"]
    for key, value in expected.items():
        assert found[key] == (
            pytest.approx(value) if key in ("figures", "output", "later") else value
        )


def test_the_present_version_has_its_fixtures():
    assert len(list(FIXTURES.glob(f"v{FORMAT_VERSION}-*.ric"))) >= 6


if __name__ == "__main__":
    common = {"random_state": 0, "sample_size": 60, "min_count": 2}
    few = {"n_confident": 4, "prune": True, "n_chains": 50, **common}
    models = {
        "stream": ric.RandomIntersectionChains(half_life=200, n_columns=6, recount=False, **few),
        "continuous": ric.RandomIntersectionChains(products=True, **few),
        "sparse": ric.RandomIntersectionChains(**few),
        "small": ric.RandomIntersectionChains(**few),
        "rules": ric.RuleClassifier(**few),
        "boosted": ric.BoostedIntersectionChains(
            main_effects=True, **common | {"sample_size": 150}
        ),
    }
    with open(FIXTURES / f"v{FORMAT_VERSION}.json", "x", encoding="utf-8") as record:
        behaviours = {}
        for name, model in models.items():
            model.fit(*rows(name, 0, 200)).partial_fit(*rows(name, 200, 300))
            assert not model.patterns_.empty
            model.save(FIXTURES / f"v{FORMAT_VERSION}-{name}.ric", sample=name != "small")
            behaviours[name] = behaviour(name, model)
        json.dump(behaviours, record)
