"""Files that released versions wrote must open whole and go on, in every later release.

For a new format version, `python -m tests.storage.test_released_formats` writes its fixtures.
"""

import json
from decimal import Decimal
from pathlib import Path

import numpy as np
import pandas as pd
import pyarrow as pa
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
    if name in ("changes", "finder"):
        y = y & (n < -1500) | (n % 19 == 0)
    if name == "differences":
        y = y & (n % 2 == 1) | (n % 3 == 0)
    if name == "sparse":
        return sparse.csr_matrix(np.column_stack([a < 2, b < 6, c > 40, c % 2])), y
    if name == "baskets":
        return pd.DataFrame({"tea": a < 2, "jam": b < 6, "egg": c > 40}), None
    if name == "readings":
        sizes = pd.Categorical.from_codes(b % 5, ["XS", "S", "M", "L", "XL"], ordered=True)
        months = pd.period_range("2020-01", periods=2, freq="M")[c % 2]
        X = pd.DataFrame({"size": sizes, "month": months, "app": a < 2})
        y = np.asarray(sizes >= "L") & (a < 2) | (b % 5 == 0) & (c % 2 == 0)
        return X.astype({"app": str}) if start >= 300 else X, y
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
    if name in ("exposure", "rates", "claims"):
        return X, 3 * y + n % 2
    return X, y + c / 50 if name in ("continuous", "regressor") else y


def more(name, start, stop):
    """The further arguments of a fit. Never alter these either."""
    n = np.arange(start, stop)
    if name == "subgroups":
        return {"sample_weight": 0.5 + n % 3, "baseline": 0.1 + n % 4 / 20}
    when = pd.Timestamp("2024-01-01") + pd.to_timedelta(n - n % 7 * 3, "h")
    return {
        "groups": {"groups": n * 13 % 97},
        "relative": {"sample_weight": (1 + n % 5) / 1000},
        "time": {"time": when},
        "panel": {"sample_weight": (1 + n % 5) / 1000, "groups": n * 13 % 97, "time": when},
        "changes": {"time": when},
        "finder": {"time": when.floor("D") + pd.to_timedelta(n % 7 * 3, "h")},
        "exposure": {"exposure": n % 5 / 2},
        "rates": {"exposure": 1 + n % 3, "groups": n * 13 % 97},
        "claims": {"exposure": 1 + n % 3},
        "differences": {"cohort": np.where(n % 2, *pd.to_datetime(["2024-02", "2024-01"]))},
    }.get(name, {})


# For each model of these: the attributes that are compared, and their columns.
NEWER_TABLES = {
    "panel": {"patterns_": ["count", "confidence_low", "n_groups"]},
    "changes": {
        "patterns_": ["count", "confidence_low", "start_row", "drifting"],
        "changes_": ["row", "before", "after"],
    },
    "exposure": {"patterns_": ["count", "mean", "mean_low"]},
    "rates": {"patterns_": ["count", "mean", "mean_low", "start_row"]},
    "differences": {"patterns_": ["difference", "difference_low"], "breakdown_": ["contribution"]},
}


def tables(name, model):
    shown = [getattr(model, key)[columns] for key, columns in NEWER_TABLES[name].items()]
    assert all(map(len, shown))
    seen = {
        "type": type(model).__name__,
        "patterns": model.patterns_["pattern"].tolist(),
        "figures": np.concatenate([table.to_numpy(float).ravel() for table in shown]).tolist(),
    }
    model.partial_fit(*rows(name, 300, 340), **more(name, 300, 340))
    if name == "differences":
        seen["later"] = model.overall_[["count_compared", "difference"]].tolist()
    else:
        seen["later"] = model.patterns_["count"].tolist()
    return seen | {"n_samples_seen": model.n_samples_seen_}


def changes(finder):
    """Its record, and then that after the change is undone."""
    seen = finder.changes_
    X, y = rows("finder", -5000, -3500)
    later = finder.partial_fit(X, y, **more("finder", 300, 1800)).changes_
    return {
        "patterns": seen["pattern"].tolist(),
        "ids": seen["id"].tolist(),
        "figures": seen[["before", "after", "excess"]].to_numpy().ravel().tolist(),
        "later": later["stop"].notna().tolist(),
        "n_samples_seen": finder.n_samples_seen_,
    }


def behaviour(name, model):
    """What a user sees of a model, now and after one more batch."""
    X, y = rows(name, 300, 340)
    if name == "finder":
        return changes(model)
    if name in NEWER_TABLES:
        return tables(name, model)
    if name == "counter":
        output = np.ones(40)
    elif name in ("regressor", "claims"):
        output = model.predict(X)
    else:
        output = model.predict_proba(X) if hasattr(model, "predict") else dense(model.transform(X))
    seen = {
        "type": type(model).__name__,
        "patterns": model.patterns_["pattern"].tolist(),
        "labels": list(map(str, model.patterns_["label"])),
        "figures": model.patterns_[["frequency", "confidence_low"]].to_numpy().ravel().tolist(),
        "output": (np.arange(40) @ output).tolist(),
    }
    if name == "counter":
        del seen["output"]
        seen["later"] = model.partial_fit(X, y).patterns_["count"].tolist()
    elif name == "refreshing":
        seen["later"] = model.partial_fit(X, y).patterns_["n_counted"].tolist()
    elif name != "small":
        asked = {"sparse": {0: True}, "baskets": {"tea": True}, "readings": {"size": {"L", "XL"}}}
        model.partial_fit(X, y, **more(name, 300, 340))
        seen["later"] = model.estimate([asked.get(name, {"app": "app1"})])["support"][:1].tolist()
    return seen | {"n_samples_seen": model.n_samples_seen_}


@pytest.mark.parametrize("path", sorted(FIXTURES.glob("*.ric")), ids=lambda path: path.stem)
def test_a_released_file_opens_whole_and_goes_on(path):
    version, name = path.stem.split("-")
    expected = json.loads((path.parent / f"{version}.json").read_text("utf-8"))[name]
    found = behaviour(name, ric.load(path))
    assert expected["patterns"]
    if path.stem == "v3-panel":
        # A counter's intervals are worked out when they are read, and those of groups by another
        # variance than version 3 had. They are the second of every three figures.
        assert found["figures"][1::3] == pytest.approx(expected["figures"][1::3], abs=0.03)
        found["figures"][1::3] = expected["figures"][1::3]
    for key, value in expected.items():
        assert found[key] == (
            pytest.approx(value) if key in ("figures", "output", "later") else value
        )


@pytest.mark.filterwarnings("error")
def test_a_model_of_the_first_format_reads_input_as_it_did(tmp_path):
    """The release fitted this one on `X`, with `main_effects=True`."""
    n = np.arange(60)
    months = pd.period_range("2020-01", periods=2, freq="M")[n % 2]
    frame = pd.DataFrame({"month": months, "flag": n % 3 == 0})
    X = pa.Table.from_pandas(frame)
    ric.load(FIXTURES / "reading" / "v1.ric").partial_fit(X).save(tmp_path / "again.ric")
    for path in FIXTURES / "reading" / "v1.ric", tmp_path / "again.ric":
        model = ric.load(path)
        assert model.columns_["levels"].tolist() == [[600, 601], [False, True]]
        assert dense(model.transform(X))[:, :4].sum(axis=0).tolist() == [30, 30, 40, 20]
        as_text = pa.Table.from_pandas(frame.astype({"flag": str}))
        assert dense(model.transform(as_text))[:, :4].sum(axis=0).tolist() == [30, 30, 0, 0]


def test_the_present_version_has_its_fixtures():
    assert len(list(FIXTURES.glob(f"v{FORMAT_VERSION}-*.ric"))) >= 6


def write_fixtures(folder):
    common = {"random_state": 0, "sample_size": 60, "min_count": 2}
    few = {"n_confident": 4, "prune": True, "n_chains": 50, **common}
    roomy = common | {"sample_size": 300}
    models = {
        "stream": ric.RandomIntersectionChains(half_life=200, n_columns=6, recount=False, **few),
        "continuous": ric.RandomIntersectionChains(products=True, **few),
        "sparse": ric.RandomIntersectionChains(**few),
        "small": ric.RandomIntersectionChains(**few),
        "rules": ric.RuleClassifier(**few),
        "boosted": ric.BoostedIntersectionChains(main_effects=True, **roomy),
        "subgroups": ric.SubgroupFinder(half_life=1000, **roomy),
        "classifier": ric.PatternClassifier(n_patterns=4, **roomy),
        "regressor": ric.PatternRegressor(n_patterns=4, **roomy),
        "counter": ric.PatternCounter([{"app": "app1", "price": pd.Interval(10, np.inf)}], 200),
        "refreshing": ric.PatternStream(ric.SubgroupFinder(**roomy), refresh_every=200),
        "baskets": ric.RandomIntersectionChains(**few),
        "readings": ric.SubgroupFinder(**roomy),
        "groups": ric.SubgroupFinder(**roomy),
        "relative": ric.SubgroupFinder(**roomy),
        "time": ric.SubgroupFinder(half_life="30D", **roomy),
        "panel": ric.PatternCounter([{"app": "app1", "price": pd.Interval(10, np.inf)}], "7D"),
        "changes": ric.PatternStream(
            ric.SubgroupFinder(n_patterns=1, **roomy), 3000, watch="listed"
        ),
        "monotone": ric.PatternClassifier(n_patterns=4, monotonic_cst={"price": 1}, **roomy),
        "differences": ric.DifferenceFinder(reference=pd.Timestamp("2024-01-01"), **roomy),
        "exposure": ric.SubgroupFinder(**roomy),
        "rates": ric.PatternStream(ric.SubgroupFinder(**roomy), refresh_every=200),
        "finder": ric.ChangeFinder("7D"),
        "claims": ric.PatternRegressor(n_patterns=4, loss="poisson", **roomy),
    }
    record, behaviours = folder / f"v{FORMAT_VERSION}.json", {}
    assert not record.exists(), "the files of a version are never written again"
    for name, model in models.items():
        # Some ask for more proof than 300 rows give.
        first = {"boosted": -1700, "changes": -7500, "differences": -2700, "finder": -4500}
        first = first.get(name, 0)
        for span in (first, 200), (200, 300):
            model.partial_fit(*rows(name, *span), **more(name, *span))
        assert not (model.changes_ if name == "finder" else model.patterns_).empty, name
        path = folder / f"v{FORMAT_VERSION}-{name}.ric"
        model.save(path, **({"sample": False} if name == "small" else {}))
        behaviours[name] = behaviour(name, model)
    record.write_text(json.dumps(behaviours), "utf-8")


if __name__ == "__main__":
    write_fixtures(FIXTURES)
