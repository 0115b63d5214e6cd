import pickle

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st
from scipy import sparse
from sklearn.pipeline import make_pipeline

import ric
from ric._engine import stream as stream_state
from ric._engine.access import engine_of
from tests.helpers import assert_same_patterns, dense, holds, miner, mixed_table, skewed_codes

X, Y = mixed_table(2400)
WEIGHTS = np.random.default_rng(0).random(2400) * 2
ESTIMATORS = {
    "paper": lambda **more: miner(n_confident=5, n_frequent=100, n_columns=12, **more),
    "rules": lambda **more: ric.RuleClassifier(n_frequent=100, random_state=0, **more),
    "boosted": lambda **more: ric.BoostedIntersectionChains(n_chains=20, random_state=0, **more),
    "subgroups": lambda **more: ric.SubgroupFinder(n_patterns=2, random_state=0, **more),
    "classifier": lambda **more: ric.PatternClassifier(n_patterns=3, random_state=0, **more),
    "regressor": lambda **more: ric.PatternRegressor(n_patterns=3, random_state=0, **more),
}


def output(stream):
    return dense(stream.transform(X) if hasattr(stream, "transform") else stream.predict(X))


def cells(rates, n_rows, seed):
    rng = np.random.default_rng(seed)
    values = rng.integers(len(rates), size=(n_rows, 1))
    return values, rng.random(n_rows) < np.take(rates, values[:, 0])


@pytest.mark.parametrize("kind", ["paper", "rules", "boosted", "subgroups"])
@settings(max_examples=5)
@given(
    cuts=st.lists(st.integers(0, 2400), min_size=1, max_size=4),
    half_life=st.sampled_from([None, 900]),
    is_weighted=st.booleans(),
    is_continuous=st.booleans(),
)
def test_any_split_gives_the_same_bits_across_a_save_and_a_load(
    tmp_path_factory, kind, cuts, half_life, is_weighted, is_continuous
):
    path = tmp_path_factory.mktemp("stream") / "stream.ric"
    y = Y + WEIGHTS / 4 if is_continuous and kind != "rules" else Y
    check_split(path, kind, y, WEIGHTS if is_weighted else np.ones(2400), cuts, half_life)


@pytest.mark.parametrize(("kind", "y"), [("classifier", Y), ("regressor", Y + WEIGHTS / 4)])
def test_a_split_gives_a_predictor_the_same_bits(tmp_path, kind, y):
    check_split(tmp_path / "stream.ric", kind, y, WEIGHTS, [0, 1, 700, 1555], 900)


def check_split(path, kind, y, weights, cuts, half_life):
    whole, stream = (
        ric.PatternStream(ESTIMATORS[kind](half_life=half_life, sample_size=500), 700)
        for _ in range(2)
    )
    for number, rows in enumerate(np.split(np.arange(2400), sorted(cuts))):
        stream.partial_fit(X.iloc[rows], y[rows], weights[rows]).save(path)
        stream = ric.load(path) if number % 2 == 0 else pickle.loads(pickle.dumps(stream))
    assert_same_patterns(stream, whole.partial_fit(X, y, weights))
    assert len(stream.patterns_)
    assert engine_of(stream).history_frame().equals(engine_of(whole).history_frame())
    assert (output(stream) == output(whole)).all()


@pytest.mark.parametrize(
    ("refresh_every", "half_life", "expected"),
    [
        ("auto", None, [1000, 2000, 4000]),
        ("auto", 1500, [1000, 2000, 3500, 4000]),
        (1800, None, [1800, 3600]),
    ],
)
def test_refreshes_fall_at_row_positions(monkeypatch, refresh_every, half_life, expected):
    refresh, positions = stream_state.Stream.refresh, []
    monkeypatch.setattr(
        stream_state.Stream,
        "refresh",
        lambda state: positions.append(state.position) or refresh(state),
    )
    stream = ric.PatternStream(miner(half_life=half_life), refresh_every)
    for seed in range(7):
        stream.partial_fit(*cells([0.2, 0.7], 700, seed))
    assert positions == expected


def test_before_the_first_refresh_there_are_classes_but_no_patterns():
    stream = ric.PatternStream(ESTIMATORS["rules"]()).partial_fit(X[:300], Y[:300])
    assert stream.patterns_.empty
    assert {"n_counted", "drifting"} <= set(stream.patterns_)
    np.testing.assert_allclose(stream.predict_proba(X[:1])[0], np.bincount(Y[:300]) / 300)
    assert_same_patterns(
        stream.refresh(), ric.PatternStream(ESTIMATORS["rules"]()).fit(X[:300], Y[:300])
    )
    columns = ric.PatternStream(miner(n_columns=4)).partial_fit(
        sparse.csr_matrix(skewed_codes(9, 3))
    )
    assert columns.transform(skewed_codes(9, 3)).shape == (9, 4)


def test_figures_come_from_the_counts_once_those_are_narrower():
    stream = ric.PatternStream(ric.SubgroupFinder(sample_size=400, random_state=0), 10**9)
    sampled = stream.fit(*ric.datasets.clicks(20_000)).patterns_
    table, y = ric.datasets.clicks(60_000, seed=1)
    assert (
        stream.partial_fit(table[:50], y[:50]).patterns_["confidence"].equals(sampled["confidence"])
    )
    for row in stream.partial_fit(table[50:], y[50:]).patterns_.itertuples():
        rows = holds(table, row.items)
        assert (row.n_counted, row.drifting) == (60_000, False)
        assert row.confidence == pytest.approx((y[rows] == row.label).mean())
        assert row.count == rows.sum()
        assert row.excess == pytest.approx(row.count * (row.confidence - (y == row.label).mean()))


@pytest.mark.parametrize("kind", ["paper", "boosted", "subgroups"])
def test_on_a_steady_stream_patterns_keep_their_names_columns_and_counts(kind):
    stream = ric.PatternStream(ESTIMATORS[kind]()).fit(*mixed_table(6000))
    names = stream.get_feature_names_out()
    stream.partial_fit(*mixed_table(500, seed=1))
    assert len(stream.changed_columns_) == 0
    after = stream.refresh().get_feature_names_out()
    assert np.mean(names == after[: len(names)]) > 0.8
    assert stream.changed_columns_.tolist() == [
        at for at, name in enumerate(after) if name not in names[at : at + 1]
    ]
    assert stream.patterns_["n_counted"].median() >= 500


def test_a_bound_that_was_set_on_few_rows_is_mended_on_many():
    stream = ric.PatternStream(ric.SubgroupFinder(random_state=0))
    table = stream.fit(*ric.datasets.clicks(130_000)).patterns_
    assert set(table["pattern"]) == set(
        ric.SubgroupFinder().fit(*ric.datasets.clicks(130_000)).patterns_["pattern"]
    )


@pytest.mark.parametrize("scale", [1, 2.5])
def test_a_drift_is_flagged_until_the_next_refresh_and_its_counts_start_again(scale):
    def batch(rate, n_rows, seed):
        values, y = cells([rate, 0.05, 0.05], n_rows, seed)
        return values, y if scale == 1 else scale * y

    stream = ric.PatternStream(ric.SubgroupFinder(random_state=0), 10**9).fit(*batch(0.3, 3000, 0))
    figure = "confidence" if scale == 1 else "mean"

    def row():
        return stream.patterns_.query("pattern == 'x0=0'").iloc[0]

    stream.partial_fit(*batch(0.3, 60_000, 1))
    assert not stream.patterns_["drifting"].any()
    stream.partial_fit(*batch(0.45, 3000, 2))
    assert row()["drifting"]
    assert row()["n_counted"] < 3000
    stream.partial_fit(*batch(0.45, 9000, 3)).refresh()
    assert not row()["drifting"]
    assert row()[figure] == pytest.approx(0.45 * scale, rel=0.06)


def test_a_steady_stream_is_seldom_flagged_and_its_history_is_bounded():
    rates = np.geomspace(0.002, 0.9, 30)
    stream = ric.PatternStream(miner(max_order=1, sample_size=2000), 10**9).fit(
        *cells(rates, 20_000, 0)
    )
    table = stream.partial_fit(*cells(rates, 1_000_000, 1)).patterns_
    assert table["drifting"].mean() <= 0.05
    assert 30 <= engine_of(stream).history_frame()["position"].nunique() <= 65


def test_with_a_half_life_a_new_cause_replaces_a_dead_one():
    stream = ric.PatternStream(ric.SubgroupFinder(half_life=3000, random_state=0))
    stream.partial_fit(*cells([0.5, 0.1, 0.1, 0.1, 0.1], 15_000, 0))
    assert stream.patterns_.query("label")["pattern"].tolist() == ["x0=0"]
    stream.partial_fit(*cells([0.1, 0.1, 0.1, 0.5, 0.1], 9000, 1))
    assert stream.patterns_.query("label")["pattern"].tolist() == ["x0=3"]


def test_a_fitted_estimator_is_carried_on_from_and_left_alone():
    model = miner().fit(X[:1500], Y[:1500])
    stream = ric.PatternStream(model).partial_fit(X[1500:1600], Y[1500:1600])
    assert stream.patterns_["pattern"].equals(model.patterns_["pattern"])
    assert (stream.n_samples_seen_, model.n_samples_seen_, stream.n_chains_) == (1600, 1500, 300)
    assert not hasattr(stream, "predict")


@pytest.mark.parametrize("fault", [KeyboardInterrupt, None])
@pytest.mark.filterwarnings("ignore:.*exact copies")
def test_a_batch_that_fails_in_the_middle_changes_nothing(monkeypatch, fault):
    stream = ric.PatternStream(miner(numeric_features=["price"]), 500).partial_fit(X[:700], Y[:700])
    before, update, calls = pickle.dumps(stream), stream_state.update, []

    def fail_at_the_second_refresh(*arguments):
        calls.append(1)
        if len(calls) == 2 and fault:
            raise fault
        return update(*arguments)

    monkeypatch.setattr(stream_state, "update", fail_at_the_second_refresh)
    with pytest.raises(fault or ValueError):
        stream.partial_fit(X.assign(price=[*X["price"][:-1], "free"]), Y)
    monkeypatch.undo()
    assert len(calls) >= 2
    assert_same_patterns(stream.partial_fit(X, Y), pickle.loads(before).partial_fit(X, Y))


@pytest.mark.parametrize(
    ("stream", "more", "error", "message"),
    [
        (ric.PatternStream("boosted"), {}, TypeError, "estimator must"),
        (ric.PatternStream(miner(), "often"), {}, ValueError, "refresh_every"),
        (ric.PatternStream(miner(), 0), {}, ValueError, "refresh_every"),
        (ric.PatternStream(miner()), {"baseline": 0.5}, TypeError, "takes no baseline"),
    ],
)
def test_a_bad_argument_is_named(stream, more, error, message):
    with pytest.raises(error, match=message):
        stream.partial_fit(X, Y, **more)


@pytest.mark.parametrize("wrap", [lambda model: model, lambda model: ric.PatternStream(model, 400)])
def test_looking_at_a_model_changes_nothing(wrap):
    def run(look):
        model = wrap(miner(n_columns=10, half_life=300)).partial_fit(X[:400], Y[:400])
        before = model.get_feature_names_out()
        look(model.partial_fit(X[400:800], (Y[400:800] + 1) % 3))
        after = model.partial_fit(X[800:1200], Y[800:1200]).get_feature_names_out()
        assert model.changed_columns_.tolist() == np.flatnonzero(before != after).tolist()
        return after.tolist()

    looks = [
        dir,
        lambda m: m.patterns_,
        lambda m: m._repr_html_(),
        lambda m: make_pipeline(m)._repr_html_(),
    ]
    assert [run(look) for look in looks] == [run(repr)] * 4


@pytest.mark.parametrize("kind", ["classifier", "regressor"])
def test_a_predictor_predicts_from_its_first_row_and_ends_as_good_as_one_fit(kind):
    table, y = ric.datasets.clicks(9000)
    stream = ric.PatternStream(ESTIMATORS[kind]())

    def predicted(model):
        return model.predict_proba(table)[:, 1] if kind == "classifier" else model.predict(table)

    stream.partial_fit(table[:1], y[:1], **{"classes": [0, 1]} if kind == "classifier" else {})
    assert np.isfinite(predicted(stream)).all()
    stream.partial_fit(table[1:900], y[1:900])
    np.testing.assert_allclose(predicted(stream), np.mean(y[:900]), atol=0.005)
    stream.partial_fit(table[900:8000], y[900:8000])
    before = predicted(stream)
    assert (predicted(stream.partial_fit(table[8000:], y[8000:])) == before).all()
    errors = [
        np.mean(np.square(predicted(model) - y))
        for model in (stream.refresh(), ESTIMATORS[kind]().fit(table, y))
    ]
    assert errors[0] == pytest.approx(errors[1], rel=0.02)
    assert stream.patterns_.loc[0, "pattern"].startswith("app=games & banner=1")
    assert stream.patterns_.loc[0, "n_counted"] >= 1000
    margins = stream.decision_function(table) if kind == "classifier" else stream.predict(table)
    np.testing.assert_allclose(stream.contributions(table).sum(axis=1), margins, atol=1e-9)
    assert stream.effects_.keys() == set(table)


def test_a_classifier_takes_a_class_that_comes_late():
    values, y = cells([0.1, 0.9, 0.5], 3000, 0)
    labels = np.where(y, "yes", "no").astype(object)
    stream = ric.PatternStream(ESTIMATORS["classifier"]()).partial_fit(values[:1200], labels[:1200])
    labels[values[:, 0] == 2] = "late"
    stream.partial_fit(values[1200:1500], labels[1200:1500])
    assert stream.predict_proba(values).shape[1] == len(stream.classes_) == 2
    stream.partial_fit(values[1500:], labels[1500:]).refresh()
    assert stream.predict([[0], [1], [2]]).tolist() == ["no", "yes", "late"]
