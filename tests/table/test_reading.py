import numpy as np
import pandas as pd
import polars as pl
import pyarrow as pa
import pytest

from tests.helpers import miner, mixed_table


def kinds(*batches, **settings):
    model = miner(**settings)
    for X in batches:
        model.partial_fit(X)
    return model.columns_["kind"].tolist()


def test_columns_are_read_by_what_they_hold():
    many = np.arange(26) // 2
    X = pd.DataFrame(
        {
            "thirteen": many,
            "twelve": many % 12,
            "category": pd.Categorical(many),
            "text": many.astype(str).astype(object) + "a",
            "flag": many > 3,
            "date": pd.to_datetime(many % 2, unit="D"),
            "empty": np.nan,
        }
    )
    numeric = np.array(kinds(X)) == "numeric"
    assert X.columns[numeric].tolist() == ["thirteen", "date"]
    assert set(kinds(X, categorical_features="all")) == {"categorical"}
    assert kinds(X, numeric_features=["twelve", "category"])[:3] == ["numeric"] * 3
    for listed in ["thirteen"], [0], X.columns == "thirteen":
        assert kinds(X, categorical_features=listed)[0] == "categorical"


def test_the_first_batch_with_rows_settles_which_types_are_categories():
    codes = np.arange(20)[:, None]
    assert kinds(codes, codes + 0.5) == ["categorical"]
    assert kinds(codes + 0.5, codes) == kinds(codes[:0], codes + 0.5) == ["numeric"]


def test_a_stray_word_among_numbers_gets_a_warning():
    for cells in [*range(40), "unknown"], [*map(str, range(40)), "?"]:
        with pytest.warns(UserWarning, match="'age' is mostly numbers"):
            assert kinds(pd.DataFrame({"age": cells})) == ["categorical"]


def test_text_in_a_numeric_column_is_refused_by_name_and_row():
    good, bad = pd.DataFrame({"age": range(20)}), pd.DataFrame({"age": [1, None, "unknown"]})
    model = miner(numeric_features=["age"]).fit(good)
    for call in model.partial_fit, model.transform:
        with pytest.raises(ValueError, match=r"'age'.*'unknown' in row 2"):
            call(bad)
        with pytest.raises(ValueError, match=r"'age'.*Timestamp.* in row 0"):
            call(pd.DataFrame({"age": pd.to_datetime(["2024-01-01"])}))
    assert model.n_samples_seen_ == 20
    assert model.transform(bad.astype("category")[:2]).sum() == 1


@pytest.mark.parametrize("frame", [pd.DataFrame, pl.DataFrame, pa.table])
def test_an_unhashable_cell_is_refused_by_name(frame):
    with pytest.raises(TypeError, match="column 'tags'"):
        miner().fit(frame({"a": [1, 2], "tags": [[1], [2]]}))


def test_names_may_be_integers_tuples_or_any_text():
    for names in [7, 3], ["größe", "値"], [("a", 1), ("a", 2)], [0, "b"]:
        X = pd.DataFrame([[1, 2], [1, 3], [4, 3]], columns=names)
        model = miner().fit(X)
        assert {name for items in model.patterns_["items"] for name, _ in items} == set(names)
        assert model.estimate([{names[1]: 3}])["frequency"][0] == 2 / 3
        with pytest.raises(ValueError, match="same order"):
            model.transform(X[names[::-1]])


def test_repeated_names_are_refused():
    for X in pd.DataFrame([[1, 2]], columns=["a", "a"]), pa.table([[1], [2]], ["a", "a"]):
        with pytest.raises(ValueError, match="more than one column named 'a'"):
            miner().fit(X)


def test_numbered_columns_in_another_order_are_never_misread():
    X = pd.DataFrame([[1, 2], [1, 3]])
    with pytest.raises(ValueError, match="same order"):
        miner().fit(X).transform(X[[1, 0]])
    with pytest.raises(ValueError, match="same order"):
        miner().fit(X[[1, 0]]).transform(X)


X, y = mixed_table(20)


@pytest.mark.parametrize(
    ("table", "labels", "error", "message"),
    [
        (X[:0], y[:0], ValueError, "no rows"),
        (X[[]], y, ValueError, "0 feature"),
        (X, y[:19], ValueError, "20 rows but y has 19"),
        (X, [*y[:19], None], ValueError, "missing.*row 19"),
        (X, [*y[:19], np.nan], ValueError, "missing.*row 19"),
        (X, [*y[:19], np.inf], ValueError, "inf in row 19"),
        (X, np.zeros((20, 2)), ValueError, "one column"),
        (X, "app", TypeError, "a value for each row"),
        (X["app"], y, ValueError, "2 dimensions"),
        (X.assign(z=1j), y, ValueError, "'z'.*Complex"),
        (pl.from_pandas(X).lazy(), y, TypeError, "collect"),
        ({"a": [1]}, [1], TypeError, "data frame"),
        (None, y, TypeError, "data frame"),
    ],
)
def test_bad_input_gets_a_clear_error(table, labels, error, message):
    with pytest.raises(error, match=message):
        miner().fit(table, labels)


def test_a_number_target_is_continuous_by_a_fraction_or_over_fifty_values():
    def n_classes(y, **settings):
        return len(miner(**settings).partial_fit(np.zeros((len(y), 1)), y).classes_)

    assert n_classes(np.arange(50.0)) == 50
    assert n_classes(np.arange(51)) == n_classes(np.arange(20) / 2) == 5
    assert n_classes(np.arange(51), target_type="classes") == 51
    assert n_classes(pd.Categorical(np.arange(51))) == 51
    assert n_classes(np.arange(20), target_type="continuous") == 5
    with pytest.raises(ValueError, match="1,001 classes"):
        n_classes(np.arange(1001), target_type="classes")


@pytest.mark.parametrize("later", [[0.5], np.arange(30, 60)])
def test_a_batch_that_would_have_made_the_target_continuous_is_refused(later):
    model = miner().fit(np.zeros((30, 1)), np.arange(30))
    with pytest.raises(ValueError, match="target_type"):
        model.partial_fit(np.zeros((len(later), 1)), later)
    assert len(model.classes_) == 30
