import pickle
import re

import numpy as np
import pandas as pd
import pytest

import ric
from tests.export.pages import rows_of
from tests.helpers import ROOT

X, Y = ric.datasets.clicks(8000)
SPEND = 10.5 * Y + X["price"]


def finder(**more):
    return ric.SubgroupFinder(random_state=0, **more)


def union(model, table, label):
    listed = model.patterns_.loc[model.patterns_["label"] == label, "items"]
    return np.logical_or.reduce([rows_of(table, items) for items in listed])


def cells_of(summary, pattern):
    lines = summary.splitlines()
    (at,) = [at for at, line in enumerate(lines) if line.endswith(f"  {pattern}")]
    titles = next(line for line in lines[at::-1] if line.endswith("  pattern"))
    return dict(
        zip(*(re.split(" {2,}", line.strip()) for line in (titles, lines[at])), strict=True)
    )


@pytest.mark.parametrize("with_sample", [True, False])
def test_a_list_adds_up_to_the_union_of_its_subgroups(tmp_path, with_sample):
    finder().fit(X, Y).save(tmp_path / "model", sample=with_sample)
    model = ric.load(tmp_path / "model")
    held = union(model, X, 1)
    assert held.sum() < model.patterns_["count"].sum()
    assert (
        f"These 3 subgroups cover {held.sum()} rows ({held.mean():.1%}), and {Y[held].sum()} "
        f"of the {Y.sum()} with click = 1 ({Y[held].sum() / Y.sum():.1%})."
    ) in model.summary("click")


def test_a_list_of_means_adds_up_to_a_sum():
    table = X.drop(columns="price")
    model = finder().fit(table, SPEND)
    held = union(model, table, "high")
    assert (
        f"where spend averages {SPEND[held].mean():#.4g} and adds up to {SPEND[held].sum():,.0f} "
        f"of its total of {SPEND.sum():,.0f}."
    ) in model.summary("spend")


def test_a_row_has_the_figures_that_pandas_gives():
    users, held = np.arange(len(X)) // 3, (X["app"] == "games") & (X["banner"] == 1)
    summary = finder().fit(X, Y, groups=users).summary()
    cells = cells_of(summary, "app=games & banner=1")
    assert summary.startswith(f"8,000 rows in {len(set(users)):,} groups, ")
    assert [cells[name] for name in ("rows", "groups", "rate", "excess")] == [
        *(str(held.sum()), str(len(set(users[held])))),
        *(f"{Y[held].mean():.1%}", f"{Y[held].sum() - held.sum() * Y.mean():+.0f}"),
    ]


def test_relative_weights_are_not_called_rows():
    weights = np.random.default_rng(0).uniform(50, 150, len(X))
    model, held = finder().fit(X, Y, weights), (X["app"] == "games") & (X["banner"] == 1)
    summary = model.summary("click")
    cells = cells_of(summary, "app=games & banner=1")
    assert cells["rows"] == str(held.sum())
    assert cells["of weight"] == f"{weights[held].sum() / weights.sum():.1%}"
    assert f"{weights[union(model, X, 1)].sum() / weights.sum():.1%} of the weight, and" in summary
    assert "read as relative" in summary
    assert "stand for" not in summary


@pytest.mark.parametrize("sign", [1, -1])
def test_a_baseline_gives_the_overall_gap_and_each_gaps_interval(sign):
    chance = 0.02 + 0.005 * X["banner"]
    y, baseline = (Y, chance) if sign == 1 else (1 - Y, 1 - chance)
    summary = finder().fit(X, y, baseline=baseline).summary()
    gap = 100 * (Y - chance).mean()
    assert (
        f"is {Y.mean():.1%}, against {chance.mean():.1%} expected: a gap of {gap:+.1f}" in summary
    )
    cells = cells_of(summary, "app=games & banner=1")
    low, high = map(float, cells["95% interval"].split(" to "))
    gap = 100 * (Y - chance)[(X["app"] == "games") & (X["banner"] == 1)].mean()
    assert cells["gap, points"] == f"{gap:+.1f}"
    assert 0 < low < gap < high


def test_a_mirror_image_is_not_printed_and_not_counted(tmp_path):
    rng = np.random.default_rng(0)
    table = pd.DataFrame({"sex": rng.choice(["f", "m"], 4000), "deck": rng.integers(5, size=4000)})
    lost = (table["sex"] == "m") & (table["deck"] == 0)
    y = rng.random(4000) < np.where(table["sex"] == "f", 0.6, np.where(lost, 0.01, 0.25))
    model = finder().fit(table, y)
    assert {"sex=f", "sex=m", "sex=m & deck=0"} <= set(model.patterns_["pattern"])
    summary = model.summary()
    assert "  sex=f\n" in summary
    assert "  sex=m\n" not in summary
    assert f"This subgroup covers {lost.sum()} rows" in summary
    assert "  sex=m\n" in model.summary(label=False)
    model.save(tmp_path / "model", sample=False)
    assert ric.load(tmp_path / "model").summary().count("This subgroup covers") == 1


def test_the_closest_candidate_is_marked_as_unproven():
    noise = np.random.default_rng(0).permutation(Y)
    table = X[["app", "device", "country"]]
    summary = finder(max_order=1).fit(table, noise).summary("y")
    found = re.search(r"unproven.*: (\w+)=(\w+) \((\S+) rows\).* y = (\d) is (\S+) ", summary)
    held = table[found[1]] == found[2]
    assert (found[3], found[5]) == (
        f"{held.sum():,}",
        f"{(noise[held] == int(found[4])).mean():.1%}",
    )


def test_a_notebook_gets_a_table_in_which_values_stay_text():
    table = X.assign(app=X["app"].cat.rename_categories({"games": "<b>\x1b$a$"}))
    summary = finder().fit(table, Y).summary("<i>")
    page = summary._repr_html_()
    assert page.count("<tr>") == 4
    assert "&lt;b&gt;" in page
    assert not re.search("<b>|<i>|\x1b", page)
    assert repr(summary) == str(summary)
    assert pickle.loads(pickle.dumps(summary))._repr_html_() == page


@pytest.mark.parametrize(
    "path", sorted(ROOT.glob("tests/storage/fixtures/*.ric")), ids=lambda p: p.name
)
def test_every_kind_of_model_in_every_format_has_a_summary(path):
    model = ric.load(path)
    summary = model.summary()
    assert f"{model.n_samples_seen_:,} rows" in summary.splitlines()[0]
    assert not re.search(r"\b(nan|None)\b", summary)
    if isinstance(model, ric.ChangeFinder):
        assert f"{len(model.changes_)} change on record" in summary
    else:
        texts = model.patterns_["pattern"]
        assert len(texts) == 0 or any(text in summary for text in texts)


def test_a_wrong_call_is_refused():
    with pytest.raises(ValueError, match="not fitted"):
        finder().summary()
    with pytest.raises(ValueError, match="label must be one of"):
        finder().fit(X[:200], Y[:200]).summary(label=2)
