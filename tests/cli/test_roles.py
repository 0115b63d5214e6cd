import os
import subprocess
import sys
from pathlib import Path

import numpy as np
import pandas as pd
import pytest

import ric
from ric._cli.notes import in_terms_of_flags
from tests.export.pages import Page


@pytest.fixture
def log():
    X, y = ric.datasets.clicks(6000)
    frame = X.assign(click=y, user=np.random.default_rng(0).integers(900, size=6000))
    frame.to_csv("log.csv", index=False)
    return frame


@pytest.fixture
def ads():
    rng = np.random.default_rng(0)
    frame = pd.DataFrame({"kind": rng.choice(list("abcd"), 600), "day": rng.integers(5, size=600)})
    frame["shown"] = rng.integers(20, 3000, 600)
    frame["clicks"] = rng.binomial(frame["shown"], np.where(frame["kind"] == "a", 0.05, 0.02))
    frame.to_csv("ads.csv", index=False)
    return frame


def explain(run, *flags):
    return run("explain", "log.csv", "--target", "click", *flags)


def rate(run, *flags):
    return run("explain", "ads.csv", "--target", "clicks", "--per", "shown", *flags)


def test_the_command_prints_the_summary_of_the_same_fit(run, log, small_chunks):
    small_chunks(50_000)
    model = ric.SubgroupFinder(random_state=0, min_support=0.02)
    model.fit(log.drop(columns=["click", "user"]), log["click"], groups=log["user"])
    printed = explain(run, "--groups", "user", "--min-support", "0.02").out
    assert printed == model.summary("click") + "\n"
    assert printed.startswith(f"6,000 rows in {log['user'].nunique()} groups")


def test_per_explains_a_ratio_of_sums(run, ads):
    inside, sums = ads[ads["kind"] == "a"].sum(), ads.sum()
    first = rate(run, "--format", "json").patterns[0]
    assert first["pattern"] == "kind=a"
    assert first["mean"] == pytest.approx(inside["clicks"] / inside["shown"])
    share = inside["shown"] / sums["shown"]
    covered = (
        f"{inside['shown']:,} of the {sums['shown']:,} shown ({share:.1%}), "
        f"and {inside['clicks']:,} of the {sums['clicks']:,} clicks."
    )
    assert covered in rate(run, "--html", "page.html").out
    text = Page(Path("page.html")).text
    excess = inside["clicks"] - inside["shown"] * sums["clicks"] / sums["shown"]
    assert covered in text
    assert f"These {(ads['kind'] == 'a').sum()} rows have" in text
    assert f"Their sum of clicks is {excess:,.0f} more than" in text


def test_per_divides_the_baseline_too(run, ads):
    ads.assign(planned=0.02 * ads["shown"]).to_csv("ads.csv", index=False)
    first = rate(run, "--baseline", "planned", "--format", "json").patterns[0]
    assert first["expected"] == pytest.approx(0.02)


def test_rows_with_a_zero_denominator_count_and_those_without_one_are_told_of(run, ads):
    Path("ads.csv").write_text(ads.to_csv(index=False) + "a,1,0,0\na,1,0,300\na,1,,4\n")
    result, inside = rate(run, "--format", "json"), ads[ads["kind"] == "a"].sum()
    assert result.patterns[0]["mean"] == pytest.approx((inside["clicks"] + 300) / inside["shown"])
    assert "skipped 1 of 603 rows in which 'shown' is missing" in result.err
    assert "'clicks' adds up to 4" in result.err


def test_a_rate_can_be_resumed(run, ads):
    rate(run, "--save", "model")
    assert rate(run, "--resume", "model").out == rate(run, "ads.csv").out


@pytest.mark.parametrize(
    ("change", "flags", "message"),
    [
        ({"shown": -1}, [], "line 2: column 'shown' has -1, but --per"),
        ({"shown": 0}, [], "no row whose --per is above zero"),
        ({"clicks": "many"}, [], "line 2: column 'clicks' has 'many'"),
        ({}, ["--weight", "day"], "does not go with --weight"),
        ({}, ["--weight-type", "count"], "does not go with --weight-type count"),
        ({"day": None}, ["--groups", "day"], "line 2: column 'day' has no value, but --groups"),
        ({"day": None}, ["--time", "day"], "line 2: column 'day' has no value, but --time"),
        ({}, ["--groups", "clicks"], "both --target and --groups"),
        ({}, ["--min-support", "-1"], "--min-support must"),
    ],
)
def test_a_fault_is_named(run, ads, change, flags, message):
    ads.assign(**change).to_csv("ads.csv", index=False)
    assert message in rate(run, *flags).error


@pytest.mark.parametrize(
    ("weight", "flags", "taken"),
    [(30.5, [], "relative"), (30, [], "counts"), (30, ["--weight-type", "relative"], "relative")],
)
def test_the_weight_type_that_was_taken_is_told(run, log, weight, flags, taken):
    log.assign(w=weight).drop(columns="user").to_csv("log.csv", index=False)
    result = explain(run, "--weight", "w", "--max-order", "1", *flags)
    assert f"The weights are read as {taken}" in result.out
    assert ("stand for 180,000" in result.out) == (taken == "counts")
    assert result.err.count("ric: note") == ("--weight-type" in result.err) == (not flags)


def test_notes_come_before_the_result_and_head_the_report(ads):
    Path("ads.csv").write_text(ads.to_csv(index=False) + "a,1,,0\n")
    flags = ["ads.csv", "--target", "clicks", "--per", "shown", "--html", "page.html"]
    command = [sys.executable, "-X", "importtime", "-m", "ric", "explain", *flags]
    home = {"PYTHONPATH": str(Path(ric.__file__).parents[1])}
    streams = {"stdout": subprocess.PIPE, "stderr": subprocess.STDOUT, "text": True}
    printed = subprocess.run(command, env=os.environ | home, check=True, **streams).stdout
    assert printed.index("ric: note: skipped 1") < printed.index("600 rows")
    assert " sklearn" not in printed
    text = Page(Path("page.html")).text
    assert text.index("Warning: skipped 1") < text.index("From 600 rows")


@pytest.mark.parametrize(
    ("message", "shown"),
    [
        ("alpha must lie below 1", "--alpha must lie below 1"),
        ("column 'alpha' has no time", "column 'alpha' has no time"),
        ("column 'half_life' needs half_life=3.", "column 'half_life' needs --half-life 3."),
        (
            "the user's weights need weight_type='count'",
            "the user's weights need --weight-type count",
        ),
    ],
)
def test_parameters_become_flags_and_other_words_stay(message, shown):
    with pytest.raises(ValueError, match=f"^{shown}$"), in_terms_of_flags():
        raise ValueError(message)


def test_candidates_reach_the_chains(mine, shop):
    assert mine("shop.csv", "--no-recount", "--candidates", "all", "--save", "model").err == ""
    assert ric.load("model").candidates == "all"
    assert "changes nothing without --no-recount" in mine("shop.csv", "--candidates", "all").err
    assert (
        "does not go with --boosted" in mine("shop.csv", "--boosted", "--candidates", "all").error
    )


def test_warnings_name_flags_as_their_cures(run):
    rng = np.random.default_rng(0)
    users = np.repeat(rng.permutation(5000)[:150], 8)
    frame = pd.DataFrame(
        {"row": np.arange(1200), "user_id": users, "a": rng.integers(3, size=1200)}
    )
    frame.assign(y=np.repeat(rng.integers(2, size=150), 8)).to_csv("a.csv", index=False)
    notes = run("explain", "a.csv", "--target", "y", "--html", "page.html").err
    for cure in "--groups user_id", "--numeric 'row'":
        assert notes.count(cure) == Page(Path("page.html")).text.count(cure) == 1
    assert "row left out, as the warning" in Page(Path("page.html")).text
    frame.assign(y=frame["row"] > 900, late=frame["row"] > 900).to_csv("a.csv", index=False)
    assert "--drop 'late'" in run("explain", "a.csv", "--target", "y").err
    assert "--drop 'row'" in run("mine", "a.csv", "--target", "y").err


def test_rows_fade_by_the_time_column(run, log, small_chunks):
    when = pd.Timestamp("2024-01-01") + pd.to_timedelta(np.arange(6000), "h")
    log.drop(columns="user").assign(when=when).to_csv("log.csv", index=False)
    model = ric.SubgroupFinder(random_state=0, half_life="70D")
    model.fit(log.drop(columns=["click", "user"]), log["click"], time=when)
    small_chunks(50_000)
    printed = explain(run, "--time", "when", "--half-life", "70D", "--save", "model").out
    assert printed == model.summary() + "\n"
    assert "(2024-01-01 to 2024-09-06)" in printed
    assert "counts half after 70 days" in printed
    assert explain(run, "--time", "when", "--half-life", "1680h", "--resume", "model").status == 0
    assert "add --time" in explain(run, "--half-life", "70D").error
    assert "--half-life must" in explain(run, "--half-life", "soon").error
