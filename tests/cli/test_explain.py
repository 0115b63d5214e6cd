import json

import numpy as np
import pytest

import ric


@pytest.fixture
def log():
    X, y = ric.datasets.clicks(8000)
    frame = X.assign(click=y, n=np.arange(8000) % 3, usual=0.03)
    frame.to_csv("log.csv", index=False)
    return frame


def explain(run, *flags, file="log.csv"):
    return run("explain", file, "--target", "click", *flags)


def test_it_prints_what_the_class_finds(run, log, small_chunks):
    small_chunks(50_000)
    found = explain(run, "--weight", "n", "--baseline", "usual", "--format", "json").patterns
    X = log.drop(columns=["click", "n", "usual"])
    table = (
        ric.SubgroupFinder(random_state=0).fit(X, log["click"], log["n"], log["usual"]).patterns_
    )
    assert [(row["pattern"], row["excess"]) for row in found] == list(
        zip(table["pattern"], table["excess"], strict=True)
    )
    assert len(found) >= 3


@pytest.mark.parametrize(
    ("flags", "shown"),
    [
        (["--class", "1"], ["click = 1 (", "lift", "app=games & banner=1"]),
        (["--target-type", "continuous", "--class", "HIGH"], ["click is high (mean 0.05", "mean"]),
        (["--baseline", "usual"], ["expected", "3.0%"]),
    ],
)
def test_the_table_suits_the_question(run, log, flags, shown):
    out = explain(run, *flags).out
    assert [text for text in shown if text not in out] == []


def test_finding_nothing_is_said_in_a_sentence(run, log):
    log.assign(click=np.random.default_rng(0).permutation(log["click"])).to_csv(
        "log.csv", index=False
    )
    sentence = (
        "In 8,000 rows, no subgroup was found to differ in click from the rest by more than chance."
    )
    first, closest = explain(run).out.splitlines()
    assert first == sentence
    assert "unproven" in closest
    result = explain(run, "--format", "json")
    assert (json.loads(result.out), result.err) == (
        [],
        f"ric: note: {sentence}\nric: note: {closest}\n",
    )


def test_figures_from_a_sample_are_called_estimates(run, log):
    n_kept = 1000 + log["click"].sum()
    line = explain(run, "--sample-size", "1000").out.splitlines()[1]
    assert line == f"Estimated from a random sample of {n_kept:,} rows."
    assert "sample" not in explain(run, "--weight", "n").out


def test_resuming_equals_one_run_and_the_model_transforms(run, log):
    log[:3000].to_csv("a.csv", index=False)
    log[3000:].to_csv("b.csv", index=False)
    explain(run, "--weight", "n", "--save", "m.ric", file="a.csv")
    resumed = explain(run, "--weight", "n", "--resume", "m.ric", file="b.csv")
    assert resumed.out == explain(run, "--weight", "n").out
    assert "app=games & banner=1" in run("transform", "m.ric", "b.csv").out
    assert "'ric explain'" in run("mine", "b.csv", "--target", "click", "--resume", "m.ric").error


@pytest.mark.parametrize(
    ("change", "flags", "message"),
    [
        ({"n": -1}, ["--weight", "n"], "line 2: column 'n' has -1, but --weight"),
        ({"n": None}, ["--weight", "n"], "line 2: column 'n' has no value"),
        ({"n": 0}, ["--weight", "n"], "no row whose --weight is above zero"),
        ({}, ["--weight", "app"], "--weight reads it as"),
        ({}, ["--weight", "click"], "both --target and --weight"),
        ({"usual": 2}, ["--baseline", "usual"], "--baseline holds 2"),
        ({}, ["--class", "yes"], "none of the target's classes, '0', '1'"),
        ({}, ["--alpha", "2"], "--alpha must lie"),
    ],
)
def test_a_fault_is_named(run, log, change, flags, message):
    log[:200].assign(**change).to_csv("log.csv", index=False)
    assert message in explain(run, *flags).error


def test_mine_takes_weights_and_the_earlier_pruning(run, log):
    flags = "mine", "log.csv", "--target", "click", "--weight", "n", "--format", "json"
    X = log.drop(columns=["click", "n"])
    table = ric.RandomIntersectionChains(prune=True).fit(X, log["click"], log["n"]).patterns_
    assert [row["pattern"] for row in run(*flags, "--prune", "true").patterns] == list(
        table["pattern"]
    )
