import html
import json
import re
import shutil
import subprocess

import numpy as np
import pandas as pd
import pytest
import scipy.sparse

import ric
from ric._export.words import condition_of
from tests.adapters.support import absent
from tests.export.pages import TAGS, written_page
from tests.helpers import FUZZ_ROUNDS, ROOT

X, Y = ric.datasets.clicks(6000)
SPEND = 10.5 * Y + X["price"]
THREE = np.where(Y == 1, "click", np.where(X["device"] == "phone", "swipe", "skip"))
LATER = X.index >= 3000
CAUSE = (X["app"] == "games") & (X["banner"] == 1)
HOSTILE = [
    *("<script>alert(1)</script>", "<img src=x onerror=alert(1)>", "</title>", "</style>", "<!--"),
    *('" onload="', "'", "&amp;", "{{ 7 * 191 }}", "{% raw %}", "\\", "\0", "\n", "\u202e", "%s"),
    *(" & ", " < ", " <= ", " in ", "=", ", ", "{", "}", "\U0001f600", "\u65e5", " "),
]


@pytest.fixture
def page_of(tmp_path):
    def written(model, name="report.html", **options):
        return written_page(model, tmp_path / name, **{"target": "click", **options})

    return written


def finder(**more):
    return ric.SubgroupFinder(random_state=0, **more)


def drifted_stream():
    table, y = ric.datasets.clicks(20_000)
    stream = ric.PatternStream(finder(), 10**9).fit(table, y).partial_fit(table, y)
    return stream.partial_fit(table, y * (table["app"] != "games"))


def with_long_names():
    table = X.assign(app=X["app"].astype(str) + "_and_so_on" * 50)
    return finder().fit(table.rename(columns=lambda name: "long_" * 100 + name), Y)


def test_a_finding_and_its_steps_have_the_figures_that_pandas_gives(page_of):
    model = finder().fit(X, Y)
    text, games = page_of(model).text, X["app"] == "games"
    assert (
        f"Where app is games and banner is 1: click = 1 in {Y[CAUSE].mean():.1%} of "
        f"{CAUSE.sum()} rows, against {Y[~CAUSE].mean():.1%} elsewhere."
    ) in text
    assert (
        f"All rows {Y.mean():.1%} 6,000 where app is games {Y[games].mean():.1%} {games.sum():,} "
        f"and banner is 1 {Y[CAUSE].mean():.1%} {CAUSE.sum()} "
        f"All other rows {Y[~CAUSE].mean():.1%} {(~CAUSE).sum():,}"
    ) in text
    low, high = model.patterns_.loc[0, ["confidence_low", "confidence_high"]]
    assert f"likely between {low:.1%} and {high:.1%}" in text
    assert "app categories (5 values)" in text
    assert "hour numbers (24 ranges)" in text


def test_weighted_means_are_those_of_repeated_rows(page_of):
    weights = np.random.default_rng(0).integers(1, 4, len(X))
    text = page_of(finder().fit(X.drop(columns="price"), SPEND, weights)).text
    inside, rest = (np.average(SPEND[one], weights=weights[one]) for one in (CAUSE, ~CAUSE))
    assert f"averages {inside:#.4g} in {weights[CAUSE].sum()} rows, against {rest:#.4g}" in text
    assert f"6,000 rows that stand for {weights.sum():,}" in text


@pytest.mark.parametrize("is_second", [True, False])
def test_with_a_baseline_each_step_has_what_was_expected(page_of, is_second):
    chance, games = 0.02 + 0.01 * X["banner"], X["app"] == "games"
    model = finder().fit(X, Y if is_second else 1 - Y, baseline=chance if is_second else 1 - chance)
    text = page_of(model).text
    assert f"{Y[CAUSE].mean():.1%} of {CAUSE.sum()} rows, against 3.0% expected" in text
    assert f"a gap of {100 * (Y - chance).mean():+.1f} points" in text
    assert f"where app is games {Y[games].mean():.1%} {chance[games].mean():.1%}" in text


MODELS = {
    "paper": (lambda: ric.RandomIntersectionChains(n_confident=5), Y, "Patterns for click = 1"),
    "no labels": (lambda: ric.RandomIntersectionChains(), None, "of rows, device is phone and"),
    "quantiles": (
        lambda: ric.RandomIntersectionChains(n_confident=2),
        SPEND,
        "Patterns for click >",
    ),
    "rules": (lambda: ric.RuleClassifier(), THREE, "Patterns for click = swipe"),
    "boosted": (lambda: ric.BoostedIntersectionChains(n_patterns=5), Y, "as corrections"),
    "boosted mean": (lambda: ric.BoostedIntersectionChains(n_patterns=5), SPEND, "elsewhere"),
    "subgroups": (lambda: ric.SubgroupFinder(half_life=3000), SPEND, "half after 3,000 rows"),
    "classifier": (lambda: ric.PatternClassifier(n_patterns=3), Y, "the odds of click = 1"),
    "many classes": (lambda: ric.PatternClassifier(n_patterns=3), THREE, "device, for click = s"),
    "regressor": (lambda: ric.PatternRegressor(n_patterns=3), SPEND, "The model adds"),
    "poisson": (lambda: ric.PatternRegressor(n_patterns=3, loss="poisson"), SPEND, "doubles the"),
}


@pytest.mark.parametrize("kind", MODELS)
def test_every_estimator_has_a_page_also_when_loaded_or_streamed(page_of, tmp_path, kind):
    make, y, phrase = MODELS[kind]
    model = make().set_params(random_state=0).fit(X, y)
    page = page_of(model)
    assert phrase in page.text
    model.save(tmp_path / "whole.ric")
    assert page_of(ric.load(tmp_path / "whole.ric")).source == page.source
    model.save(tmp_path / "light.ric", sample=False)
    assert phrase in page_of(ric.load(tmp_path / "light.ric")).text
    stream = ric.PatternStream(model, 10**9).partial_fit(X.assign(price=X["price"] + 1e-3), y)
    assert "Along the stream" in page_of(stream).text
    counter = ric.PatternCounter(model).fit(X, y)
    assert f"against {model.patterns_['pattern'].nunique()} pattern" in page_of(counter).text


@pytest.mark.parametrize(
    "path", sorted(ROOT.glob("tests/storage/fixtures/*.ric")), ids=lambda p: p.name
)
def test_files_of_every_format_have_a_page(page_of, path):
    assert "How each column was read" in page_of(ric.load(path)).text


def test_a_counter_tells_each_pattern_once(page_of):
    counter = ric.PatternCounter([{"app": "games", "banner": 1}, {"app": "chess"}])
    text = page_of(counter.fit(X, Y)).text
    assert f"{Y[CAUSE].mean():.1%} of {CAUSE.sum()} rows, against {Y[~CAUSE].mean():.1%}" in text
    assert "No row was seen where app is chess." in text
    assert "click = 0" not in text
    assert f"against {SPEND[~CAUSE].mean():#.4g} elsewhere" in page_of(counter.fit(X, SPEND)).text


def test_a_predictor_shows_its_own_weights_and_effects(page_of):
    y = 5.5 * (X["device"] == "phone") - 3 * CAUSE + X["price"] / 10
    model = ric.PatternRegressor(n_patterns=1, random_state=0).fit(X, y)
    text, added = page_of(model).text, model.contributions(X).iloc[:, -1]
    assert f"The model adds {added[added != 0].iloc[0]:#.4g} for" in text
    constant, effects, whole = model.validation_loss_
    assert f"the mean squared error is {whole:#.4g}, against {constant:#.4g} for a constant" in text
    assert f"Without the patterns it is {effects:#.4g}." in text
    shares = pd.Series(model.feature_importances_, X.columns).sort_values(ascending=False)
    assert " ".join(f"{name} {share:.1%}" for name, share in shares[:3].items()) in text
    assert text.index("How well it predicts") < text.index("What matters") < text.index("Where ")
    assert f"{shares.iloc[0]:.1%}  device" in model.summary()
    assert (
        f"phone {model.effects_['device'].set_index('level').loc['phone', 'effect']:+.2f}" in text
    )


def headline_of(page):
    return page.source[page.source.index('id="summary"') :].split("</section>")[0]


def test_the_headline_goes_to_the_subgroups_that_account_for_most(page_of):
    rng = np.random.default_rng(0)
    table = pd.DataFrame({"sharp": rng.random(20_000) < 0.01, "wide": rng.random(20_000) < 0.4})
    y = rng.normal(size=20_000) + 9 * table["sharp"] + 0.5 * table["wide"]
    model = finder(max_order=1).fit(table, y)
    assert model.patterns_["pattern"].tolist()[:2] == ["sharp=True", "wide=True"]
    headline = headline_of(page_of(model, label="high"))
    assert headline.split("<li>")[1].startswith("Where <b>wide</b>")


def test_of_many_classes_the_headline_is_not_of_the_rarest(page_of):
    y = np.repeat(np.arange(12), 30 * np.arange(1, 13))
    noisy = np.where(np.random.default_rng(0).random(len(y)) < 0.6, y, -1)
    model = finder().fit(pd.DataFrame({"hint": noisy.astype(str)}), y)
    assert re.findall(r"click = (\d+)", headline_of(page_of(model)))[:2] == ["11", "10"]


def test_warnings_stand_at_the_top_also_after_saving(page_of, tmp_path):
    with pytest.warns(UserWarning, match="only numbers the rows"):
        finder().fit(X.assign(row=np.arange(len(X))), Y).save(tmp_path / "model", sample=False)
    text = page_of(ric.load(tmp_path / "model")).text
    assert text.index("Warning: column 'row' only numbers") < text.index("From 6,000 rows")


def test_groups_and_relative_weights_are_spoken_of_as_such(page_of):
    users, weights = np.arange(len(X)) // 4, np.random.default_rng(0).uniform(50, 150, len(X))
    text = page_of(finder().fit(X, Y, weights, groups=users)).text
    rates = [f"{np.average(Y[rows], weights=weights[rows]):.1%}" for rows in (CAUSE, ~CAUSE)]
    assert "the rate of click = 1 is {}, against {} elsewhere".format(*rates) in text
    assert (
        f"These {CAUSE.sum()} rows have {weights[CAUSE].sum() / weights.sum():.1%} of the weight, "
        f"from {len(set(users[CAUSE]))} groups."
    ) in text
    assert "Rows are taken to be independent" not in text


def test_finding_nothing_is_told_apart_from_not_having_looked(page_of):
    noise = np.random.default_rng(0).permutation(Y)
    assert re.search("Nothing was found.* unproven", page_of(finder().fit(X, noise)).text)
    for estimator in finder(), ric.PatternClassifier():
        text = page_of(ric.PatternStream(estimator).partial_fit(X[:500], Y[:500])).text
        assert "have not been searched yet" in text
        assert "(0 values" not in text


@pytest.mark.parametrize("kind", ["paper", "subgroups", "classifier", "regressor"])
def test_degenerate_models_have_a_page(page_of, kind):
    make, y, _ = MODELS[kind]
    assert "From 0 rows" in page_of(make().partial_fit(X[:0], y[:0])).text
    assert "From 1 row," in page_of(make().partial_fit(X[:1], y[:1])).text
    assert "From 30 rows" in page_of(make().partial_fit(X[:30], 0 * y[:30])).text


@pytest.mark.parametrize("make", [finder, ric.PatternClassifier])
def test_sparse_columns_and_dates_are_put_in_words(page_of, make):
    matrix = scipy.sparse.csr_array(pd.get_dummies(X[["app", "banner"]].astype(str)).to_numpy())
    assert "x0 is present and x6 is present" in page_of(make().fit(matrix, Y)).text
    days = pd.DataFrame({"day": pd.Timestamp("2024-03-01") + pd.to_timedelta(X["hour"], "D")})
    text = page_of(make().fit(days, X["hour"] > 11)).text
    assert "day dates" in text
    assert "2024-03-" in text


def test_the_effect_of_a_sparse_column_is_that_of_being_present(page_of):
    matrix = scipy.sparse.csr_array(pd.get_dummies(X[["app"]]).to_numpy())
    model = ric.PatternClassifier(n_patterns=0).fit(matrix, Y)
    assert f"x0 effect rows present {model.effects_[0]['effect'][0]:+.2f}" in page_of(model).text


@pytest.mark.parametrize(
    ("value", "words"),
    [
        (pd.Interval(-np.inf, 3), "is at most 3"),
        (pd.Interval(3, np.inf, "left"), "is at least 3"),
        (pd.Interval(3, 7), "is over 3 and at most 7"),
        (pd.Interval(3, 7, "left"), "is at least 3 and under 7"),
        (None, "is missing"),
        (ric.OTHER, "is a rare value"),
        ("a <= b", 'is "a <= b"'),
        (frozenset("ab"), "is a or b"),
        (frozenset("abc"), "is one of a, b, c"),
    ],
)
def test_an_item_is_put_in_words(value, words):
    coding = ric.PatternCounter([{"x": "a"}]).__ric_engine__().fixed.codings[0]
    assert " ".join(condition_of("x", value, coding)) == f"x {words}"


def test_a_label_picks_one_class(page_of):
    model = finder().fit(X, THREE)
    assert "click = swipe" in page_of(model).text
    text = page_of(model, label="skip", title="Skips").text
    assert text.startswith("Skips Skips")
    assert "click = skip" in text
    assert "click = swipe" not in text


@pytest.mark.parametrize("make", [finder, ric.PatternClassifier])
def test_no_rare_value_is_given_away(page_of, make):
    table = X.assign(customer=[f"secret{row // 3}" for row in range(len(X))])
    model = make().fit(table, np.repeat(Y[::3], 3) if make is ric.PatternClassifier else Y)
    named = set(re.findall(r"secret\d+", " ".join(model.patterns_["pattern"])))
    assert set(re.findall(r"secret\d+", page_of(model).source)) <= named


def test_reporting_leaves_a_stream_as_it_was(page_of):
    seen, unseen = (ric.PatternStream(finder(sample_size=900)) for _ in range(2))
    for rows in np.array_split(np.arange(len(X)), 4):
        page_of(seen.partial_fit(X.iloc[rows], Y.iloc[rows]))
        unseen.partial_fit(X.iloc[rows], Y.iloc[rows])
    pd.testing.assert_frame_equal(seen.patterns_, unseen.patterns_, check_exact=True)


def hostile_model(seed):
    rng = np.random.default_rng(seed)

    def texts(n):
        return [f"{at}{''.join(rng.choice(np.array(HOSTILE, object), 3))}" for at in range(n)]

    table = X[["app", "banner", "device", "hour"]]
    table = table.assign(app=table["app"].cat.rename_categories(texts(5))).set_axis(
        texts(4), axis=1
    )
    model = [finder(), ric.PatternClassifier(n_patterns=3), ric.PatternStream(finder(), 3000)][
        seed % 3
    ]
    options = {"target": texts(1)[0], "title": texts(1)[0] if seed % 2 else None}
    return model.fit(table, np.array(texts(2), object)[Y]), options


@pytest.mark.parametrize("seed", range(3 + FUZZ_ROUNDS // 25))
def test_hostile_text_stays_text(page_of, seed):
    model, options = hostile_model(seed)
    page = page_of(model, **options)
    assert "1337" not in page.text
    assert page.text.isprintable()
    visible = "".join(
        char if char.isprintable() else ascii(char)[1:-1] for char in options["target"]
    )
    assert visible in html.unescape(page.source)


def test_a_huge_model_is_cut_down_to_fit(page_of):
    quotes = "'" * 300
    table = pd.DataFrame({f"{quotes}{at}": [quotes, "x"] for at in range(300)})
    patterns = [dict.fromkeys(table.columns[at : at + 16], quotes) for at in range(280)]
    model = ric.PatternCounter(patterns).fit(table, [0, 1])
    shown = re.search(r"shows (\d+) of the model's 280 patterns", page_of(model).text)
    assert 1 <= int(shown[1]) < 40


def test_a_refusal_names_its_cause_and_leaves_the_old_file(tmp_path):
    (path := tmp_path / "report.html").write_text("old")
    with pytest.raises(ValueError, match="not fitted"):
        ric.report(finder(), path)
    with pytest.raises(TypeError, match=r"model must be .* not DataFrame"):
        ric.report(X, path)
    model = finder().fit(X[:200], Y[:200])
    with pytest.raises(ValueError, match=r"label must be one of the classes, \[0, 1\], not 2"):
        ric.report(model, path, label=2)
    with pytest.raises(TypeError, match="path must be"):
        ric.report(model, None)
    with pytest.raises(FileNotFoundError, match="absent"):
        ric.report(model, tmp_path / "absent" / "report.html")
    assert [one.read_text() for one in tmp_path.iterdir()] == ["old"]


# Runs in a page around the reports, since they have no script of their one.
MEASURE = """<script>onload = () => {
  const seen = [...document.querySelectorAll("iframe")].map(({contentDocument: page}) => ({
    overflow: page.documentElement.scrollWidth - page.documentElement.clientWidth,
    bar: Math.max(0, ...[...page.querySelectorAll("rect")].map(one => one.getBBox().width)),
    tags: [...new Set([...page.querySelectorAll("*")].map(one => one.localName))],
    requests: page.defaultView.performance.getEntriesByType("resource").length,
  }));
  document.body.textContent = "seen:" + JSON.stringify(seen);
}</script>"""


def test_in_a_browser_pages_fit_a_phone_and_fetch_nothing(page_of, tmp_path):
    if not (chromium := shutil.which("chromium")):
        absent("chromium is not installed")
    models = [(with_long_names(), {"target": "long" * 100}), (drifted_stream(), {})]
    models += [
        (finder().fit(X, Y, baseline=np.full(len(Y), 0.03)), {}),
        (ric.DifferenceFinder().fit(X, 1e9 * SPEND * np.where(CAUSE & LATER, 3, 1), LATER), {}),
        *map(hostile_model, (0, 1)),
    ]
    frames = []
    for number, (model, options) in enumerate(models):
        page_of(model, f"{number}.html", **options)
        frames += [f'<iframe src="{number}.html" width={width}></iframe>' for width in (340, 1000)]
    (tmp_path / "all.html").write_text("".join([MEASURE, *frames]))
    flags = [
        *("--headless", "--no-sandbox", "--disable-gpu", "--no-first-run", "--dump-dom"),
        *("--disable-background-networking", "--disable-component-update"),
        *("--host-resolver-rules=MAP * ~NOTFOUND", "--allow-file-access-from-files"),
        f"--user-data-dir={tmp_path / 'profile'}",
    ]
    command = [chromium, *flags, (tmp_path / "all.html").as_uri()]
    printed = subprocess.run(
        command, capture_output=True, text=True, timeout=120, check=True
    ).stdout
    seen = json.loads(re.search(r"seen:(\[.*\])", printed)[1])
    assert [(one["overflow"], one["requests"]) for one in seen] == [(0, 0)] * len(frames)
    assert min(one["bar"] for one in seen) > 15
    assert {tag for one in seen for tag in one["tags"]} <= TAGS
