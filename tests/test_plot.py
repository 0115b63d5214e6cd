import re
from itertools import pairwise

import numpy as np
import pandas as pd
import pytest

import ric
from tests.export.logs import flights
from tests.export.pages import written_page
from tests.helpers import miner, mixed_table

plt = pytest.importorskip("matplotlib.pyplot")


@pytest.fixture(autouse=True)
def close_figures():
    yield
    plt.close("all")


@pytest.mark.parametrize("shift", [0, 0.5])
def test_each_pattern_is_drawn_at_its_rate_with_its_size(shift):
    X, y = mixed_table()
    model = miner(n_confident=3).fit(X, y + shift * X["price"].fillna(0))
    _, given = plt.subplots()
    assert ric.plot.patterns(model, ax=given) is given
    texts = [label.get_text() for label in given.get_yticklabels()]
    rates = [x for bars in given.containers for x in bars[0].get_xdata()]
    sizes = [text.get_text().split(" row")[0] for text in given.texts]
    table = model.patterns_
    counts = [f"{support * len(X):,.0f}" for support in table["support"]]
    assert sorted(zip(texts, rates, sizes, strict=True)) == sorted(
        zip(table["pattern"], table["confidence"], counts, strict=True)
    )
    assert given.get_xlabel().startswith("rate")


def test_dollar_signs_are_not_maths():
    X = pd.DataFrame({"price": [r"$\nope{$", "$5-$9"] * 5})
    ax = ric.plot.patterns(miner().fit(X, [r"$\bad{$", "_b"] * 5))
    ax.figure.canvas.draw()
    assert [text.get_text() for text in ax.get_legend().get_texts()] == [r"$\bad{$", "_b"]


def test_no_labels_and_no_patterns_can_be_drawn():
    assert "frequency" in ric.plot.patterns(miner().fit(mixed_table()[0])).get_xlabel()
    assert ric.plot.patterns(miner().fit([[1]], [0])).texts[0].get_text() == "no patterns"


def test_convergence_is_drawn_with_its_theoretical_curve():
    frame = ric.convergence(miner(), *mixed_table(), n_chains=[100, 400], n_repeats=2)
    time, jaccard, errors = ric.plot.convergence(frame)
    assert (time.get_ylabel(), jaccard.lines[0].get_ydata()[-1]) == ("seconds", 1)
    assert errors.lines[-1].get_ydata() == pytest.approx(
        [frame.attrs["theory"] / n for n in (10, 20)]
    )
    _, given = plt.subplots()
    assert ric.plot.convergence(frame, ax=given) is given


def test_the_subgroups_of_a_continuous_target_are_drawn_by_their_means():
    X, y = ric.datasets.clicks(5000)
    model = ric.SubgroupFinder(random_state=0).fit(X, 10.5 * y)
    ax = ric.plot.patterns(model)
    assert ax.get_xlabel().startswith("mean")
    assert ax.containers[0][0].get_xdata().tolist() == model.patterns_["mean"].tolist()


def test_a_stream_is_drawn_with_its_drift():
    X, y = ric.datasets.clicks(40_000)
    stream = ric.PatternStream(ric.SubgroupFinder(random_state=0), 10**9).fit(X, y)
    ax = ric.plot.stream(stream.partial_fit(X, y).partial_fit(X, y * (X["app"] != "games")), top=2)
    assert ax.get_legend().get_texts()[0].get_text().startswith("app=games & banner=1 (1): rows ")
    (cross,) = [line for line in ax.lines if line.get_marker() == "X"][:1]
    assert 80_000 < cross.get_xdata()[0] < 85_000
    (caption,) = ax.texts
    first = caption.get_text().replace("\n", " ").partition("%")[0]
    assert first.startswith("Where app is games and banner is 1, the rate of click = 1 fell from")
    assert first in stream.summary()
    assert len(ric.plot.changes(stream)) >= 1
    with pytest.raises(TypeError, match="must be a PatternStream"):
        ric.plot.stream(stream.estimator_)


def test_effects_are_drawn_at_their_knots_and_levels():
    X, _ = ric.datasets.clicks(3000)
    y = 5.5 * (X["device"] == "phone") + X["hour"] / 10
    X = X.assign(hour=X["hour"].mask(X["banner"] == 3))[["hour", "device"]]
    model = ric.PatternRegressor(n_patterns=0).fit(X, y)
    device, hour = ric.plot.effects(model)
    device.figure.canvas.draw()
    levels = model.effects_["device"].sort_values("effect")
    assert [label.get_text() for label in device.get_xticklabels()] == levels["level"].tolist()
    assert device.lines[0].get_ydata().tolist() == levels["effect"].tolist()
    knots = model.effects_["hour"]
    assert hour.lines[0].get_xydata().tolist() == knots.iloc[:-1, :2].to_numpy().tolist()
    assert hour.lines[1].get_ydata()[0] == knots["effect"].iloc[-1]  # That of a missing hour.
    with pytest.raises(TypeError, match="must be a PatternClassifier"):
        ric.plot.effects(ric.SubgroupFinder().fit(X, y))


def test_the_effects_of_many_classes_are_drawn_together_or_one_by_name():
    X = ric.datasets.clicks(2000)[0]
    model = ric.PatternClassifier(n_patterns=0).fit(X[["device", "age"]], X["device"])
    (panel,) = ric.plot.effects(model, top=1)
    assert [label.get_text() for label in panel.figure.legends[0].get_texts()] == list(
        model.classes_
    )
    (panel,) = ric.plot.effects(model, top=1, label="phone")
    assert panel.lines[0].get_ydata().tolist() == sorted(model.effects_["device"]["phone"])


def test_a_stream_with_times_is_drawn_against_its_dates():
    X, y = ric.datasets.clicks(8000)
    times = pd.date_range("2024-01-01", periods=8000, freq="h")
    stream = ric.PatternStream(ric.SubgroupFinder(random_state=0)).partial_fit(X, y, time=times)
    ax, first = ric.plot.stream(stream), stream.patterns_.iloc[0]
    ax.figure.canvas.draw()
    assert ax.lines[0].get_xdata()[-1] == times[-1]
    assert ax.lines[0].get_ydata()[-1] == first["confidence"]


def test_effects_have_labels_that_do_not_collide_and_own_up_to_a_thin_tail():
    rng = np.random.default_rng(0)
    X = pd.DataFrame(
        {
            "income": np.append(rng.uniform(0, 1e5, 2990), np.linspace(8e5, 9e5, 10)),
            "day": pd.Timestamp("2024-01-01") + pd.to_timedelta(rng.integers(0, 900, 3000), "D"),
            "job": rng.choice([f"a_rather_long_name_{n}" for n in range(20)], 3000),
            "kind": rng.choice([f"another_long_name_{n}" for n in range(4)], 3000),
        }
    )
    y = X["income"] / 1e4 + X["day"].dt.year + X["job"].str.len() + (X["kind"].str[-1] == "1")
    model = ric.PatternRegressor(n_patterns=0).fit(X, y + rng.normal(size=3000))
    panels = ric.plot.effects(model)
    panels[0].figure.canvas.draw()
    for panel in panels[:4]:
        boxes = [label.get_window_extent() for label in panel.get_xticklabels()]
        assert not any(left.overlaps(right) for left, right in pairwise(boxes))
    (shade,) = panels[0].patches
    edge = shade.get_patch_transform().transform(shade.get_path().vertices)[:, 0].min()
    assert panels[0].texts[0].get_text() == f"{(X['income'] > edge).sum()} rows"


def test_the_plot_and_the_report_order_columns_alike(tmp_path):
    X, y = ric.datasets.clicks(5000)
    model = ric.PatternClassifier(n_patterns=3, random_state=0).fit(X, y)
    page = written_page(model, tmp_path / "page.html")
    in_report = re.findall(r"<h3><b>(\w+)</b></h3>", page.source)
    titles = [panel.get_title().partition(" ")[0] for panel in ric.plot.effects(model)]
    ranked = X.columns[np.argsort(-model.feature_importances_)]
    assert [name for name in ranked if name in in_report] == in_report == titles[: len(in_report)]
    assert len(in_report) >= 3


def test_a_change_is_drawn_at_the_rates_of_its_rows_with_its_start_and_end():
    X, y, times, hit = flights(days=range(30, 50))
    finder = ric.ChangeFinder().fit(X, y, time=times)
    (panel,), (change,) = ric.plot.changes(finder), finder.changes_.itertuples()
    panel.figure.canvas.draw()
    ours, others, start, stop = panel.lines
    assert (start.get_xdata()[0], stop.get_xdata()[0]) == (change.start, change.stop)
    for line, rows in (ours, hit), (others, ~hit):
        ends = np.reshape(line.get_xdata(), (-1, 2))
        rates = [y[rows & (times >= first) & (times < last)].mean() for first, last in ends]
        assert line.get_ydata()[::2] == pytest.approx(rates)
        assert {change.start, change.stop} <= set(ends[:, 0])
    assert panel.get_title("left").replace("\n", " ") in finder.summary()


def test_periods_of_few_rows_are_pooled_until_the_change_shows():
    X, y, times, hit = flights(days=range(50, 100), per_day=100, rate=0.35)
    finder = ric.ChangeFinder().fit(X, y, time=times)
    line, start = ric.plot.changes(finder)[0].lines[0], finder.changes_.loc[0, "start"]
    daily = y[hit].groupby(times[hit].floor("D")).mean()
    assert daily[daily.index < start].max() > daily[daily.index >= start].median()
    rates, is_after = line.get_ydata()[::2], np.array(line.get_xdata()[::2]) >= start
    assert rates[~is_after].max() < rates[is_after].min()


def test_changes_fill_the_axes_that_are_given_and_keep_their_text_plain():
    X, y, _, _ = flights(days=range(30, 100))
    X = X.replace("A", "$\\nope{$\x1b").assign(gate=X["gate"].mask(X.index >= 50_000))
    finder, (_, given) = ric.ChangeFinder().fit(X, y), plt.subplots(3)
    panels = ric.plot.changes(finder, given)
    panels[0].figure.canvas.draw()
    assert [panel.axison for panel in given] == [True, True, False]
    assert r'"$\\nope{$\x1b"' in "".join(panel.get_title("left") for panel in panels)
    assert len(ric.plot.changes(finder, top=1)) == 1
    with pytest.raises(TypeError, match="must be a ChangeFinder or a PatternStream"):
        ric.plot.changes(miner().fit([[1]], [0]))
    with pytest.raises(TypeError, match=r"ric\.plot\.changes"):
        ric.plot.patterns(finder)


def test_a_plot_of_no_changes_says_whether_any_period_was_judged():
    X, y, times, _ = flights(days=())
    (steady,) = ric.plot.changes(ric.ChangeFinder().fit(X, y, time=times))
    (young,) = ric.plot.changes(ric.ChangeFinder().partial_fit(X[:900], y[:900], time=times[:900]))
    assert steady.texts[0].get_text().startswith("No change")
    assert young.texts[0].get_text().startswith("No period has been judged")
