"""A column that comes back as another kind of value is converted, or else warned of."""

import pandas as pd
import pytest

import ric

pytestmark = pytest.mark.filterwarnings("error")
DAYS = [pd.Timestamp("2024-01-01"), pd.Timestamp("2024-01-02")]


def frame(cells):
    return pd.DataFrame({"c": pd.Series(cells, dtype=object)})


def fitted(cells):
    settings = {"categorical_features": "all", "sparse_output": False, "n_chains": 20}
    return ric.RandomIntersectionChains(**settings).fit(frame(cells))


@pytest.mark.parametrize(
    ("at_fit", "later"),
    [
        ([True, False, None], ["True", "false", None]),
        ([1, 2.5, 10**17 + 1], ["1.0", " 2.5", "100000000000000001"]),
        (["true", "false"], [True, False]),
        (["7", "2.5", "n/a"], [7.0, 2.5, "n/a"]),
        (DAYS, ["2024-01-01", "2024-01-02T00:00"]),
        (["2024-01-01", "2024-01-02"], DAYS),
    ],
)
def test_a_value_with_one_meaning_is_converted(at_fit, later, tmp_path):
    fitted(at_fit).save(tmp_path / "model.ric", sample=False)
    model = ric.load(tmp_path / "model.ric")
    expected = model.transform(frame(at_fit)).tolist()
    assert [sum(row) for row in expected] == [1] * len(at_fit)
    assert model.transform(frame(later)).tolist() == expected
    assert [model.transform(frame([cell]))[0].tolist() for cell in later] == expected
    counts = ric.PatternCounter(model).fit(frame(later)).patterns_["count"]
    assert counts.tolist() == [1] * len(at_fit)


@pytest.mark.parametrize(
    ("at_fit", "later"),
    [
        (["007", "7"], [7, 8]),
        (["true", "True"], [True, True]),
        ([True, False], ["yes", "no"]),
        (DAYS, ["01/02/2024", "01/01/2024"]),
        (DAYS, [day.tz_localize("UTC") for day in DAYS]),
        ([1, 2], DAYS),
    ],
)
@pytest.mark.parametrize("n_rows", [1, 2])
def test_any_other_matches_nothing_and_says_so(at_fit, later, n_rows):
    model = fitted(at_fit)
    with pytest.warns(UserWarning, match="column 'c' held .* at fit, but now holds"):
        assert not model.transform(frame(later[:n_rows])).any()


def test_a_column_that_held_both_kinds_keeps_them_apart():
    model = fitted([1, 1, "1", 2])
    assert model.transform(frame(["1", "2"])).sum(axis=1).tolist() == [1, 0]


def test_unseen_and_missing_values_are_no_cause_for_a_warning():
    assert not fitted(["a", "b"]).transform(frame(["c", None])).any()
    assert not fitted(["a", "b"]).transform(frame([None, None])).any()
