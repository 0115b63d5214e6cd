import numpy as np
import pandas as pd
import polars as pl
import pytest
import sklearn
from sklearn.compose import ColumnTransformer
from sklearn.exceptions import NotFittedError
from sklearn.linear_model import LogisticRegression
from sklearn.model_selection import GridSearchCV
from sklearn.pipeline import make_pipeline
from sklearn.utils import estimator_checks
from sklearn.utils.fixes import parse_version

import ric
from tests.helpers import miner, mixed_table

ESTIMATORS = [
    ric.RandomIntersectionChains(),
    miner(recount=False),
    ric.BoostedIntersectionChains(n_chains=50),
    ric.RuleClassifier(),
    ric.SubgroupFinder(),
    ric.PatternClassifier(n_patterns=5),
    ric.PatternRegressor(n_patterns=5),
]


def expected_failures(estimator):
    if not isinstance(estimator, ric.PatternClassifier | ric.PatternRegressor):
        return {}
    names = (f"check_sample_weight_equivalence_on_{kind}_data" for kind in ("dense", "sparse"))
    reasons = dict.fromkeys(names, "rows are held out at random, so the two agree within noise")
    if parse_version(sklearn.__version__).release >= (1, 10):
        names = (f"check_{kind}_data_not_an_array" for kind in ("classifier", "regressor"))
        reasons |= dict.fromkeys(
            names, "an array of integers is codes, and a frame of them numbers"
        )
    return reasons


@estimator_checks.parametrize_with_checks(ESTIMATORS, expected_failed_checks=expected_failures)
def test_scikit_learns_checks(estimator, check):
    check(estimator)


@pytest.mark.filterwarnings("ignore:X .* feature names")
@pytest.mark.parametrize("sparse_output", [False, True])
@pytest.mark.parametrize(
    "check",
    [
        "check_dataframe_column_names_consistency",
        "check_get_feature_names_out_error",
        "check_global_output_transform_pandas",
        "check_global_set_output_transform_polars",
        "check_set_output_transform",
        "check_set_output_transform_pandas",
        "check_set_output_transform_polars",
        "check_transformer_get_feature_names_out",
        "check_transformer_get_feature_names_out_pandas",
    ],
)
def test_the_checks_of_names_and_output(check, sparse_output):
    getattr(estimator_checks, check)("RandomIntersectionChains", miner(sparse_output=sparse_output))


def test_the_classifier_checks_column_names():
    estimator_checks.check_dataframe_column_names_consistency(
        "RuleClassifier", ric.RuleClassifier()
    )


def test_a_grid_search_over_a_column_transformer_finds_the_interaction():
    X = pd.DataFrame(np.random.default_rng(0).integers(2, size=(400, 4)), columns=list("abcd"))
    columns = ColumnTransformer([("patterns", miner(), ["a", "b", "c"])], remainder="passthrough")
    grid = {"columntransformer__patterns__max_order": [1, 2]}
    search = GridSearchCV(make_pipeline(columns, LogisticRegression()), grid, n_jobs=2, cv=3)
    assert search.fit(X, X["a"] ^ X["b"]).best_score_ == 1
    assert "patterns__a=0 & b=1" in search.best_estimator_[0].get_feature_names_out()


@pytest.mark.parametrize(("library", "kind"), [("pandas", pd.DataFrame), ("polars", pl.DataFrame)])
def test_frames_come_out_with_the_feature_names(library, kind):
    X, y = mixed_table()
    model = miner(sparse_output=False).set_output(transform=library)
    output = model.fit_transform(X, y)
    assert isinstance(output, kind)
    assert list(output.columns) == model.get_feature_names_out().tolist()


def test_nothing_can_be_read_before_a_fit(tmp_path):
    model = miner()
    for call in [
        lambda: model.transform([[1]]),
        lambda: model.estimate([{0: 1}]),
        lambda: model.grow(n_chains=1000),
        lambda: model.save(tmp_path / "m.ric"),
        lambda: model.patterns_,
    ]:
        with pytest.raises(NotFittedError):
            call()


@pytest.mark.parametrize(
    ("name", "value", "error"),
    [
        ("n_chains", 0, ValueError),
        ("n_chains", 1.5, TypeError),
        ("n_chains", 2 * 10**9, ValueError),
        ("max_length", 2**31, ValueError),
        ("max_order", 17, ValueError),
        ("min_order", 5, ValueError),
        ("n_frequent", 10**8, ValueError),
        ("n_confident", True, TypeError),
        ("min_confidence", float("nan"), ValueError),
        ("prune", "yes", ValueError),
        ("recount", "no", TypeError),
        ("categorical_features", "app", ValueError),
        ("categorical_features", ["nowhere"], ValueError),
        ("numeric_features", "price", TypeError),
        ("n_bins", 1, ValueError),
        ("target_type", "regression", ValueError),
        ("sample_size", 0, ValueError),
        ("half_life", 0, ValueError),
        ("n_columns", 0, ValueError),
        ("dtype", str, ValueError),
        ("n_jobs", 0, ValueError),
        ("random_state", -1, ValueError),
    ],
)
def test_a_bad_parameter_is_named(name, value, error):
    with pytest.raises(error, match=name):
        miner(**{name: value}).fit(*mixed_table(50))


def test_a_fixed_width_excludes_main_effects_and_products():
    for name in "main_effects", "products":
        with pytest.raises(ValueError, match=f"n_columns.*{name}"):
            miner(n_columns=5, **{name: True}).fit(*mixed_table(50))


def test_progress_shows_only_when_asked_for(capsys):
    miner(recount=False).fit(*mixed_table(50))
    assert capsys.readouterr().err == ""
    miner(recount=False, verbose=1).fit(*mixed_table(50))
    assert "Drawing chains" in capsys.readouterr().err
