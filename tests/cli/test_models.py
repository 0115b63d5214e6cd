from pathlib import Path

import pytest

import ric


def test_resuming_equals_one_run_over_all_files(mine, shop):
    # Alone, the second file would have numbers for codes and nothing but gaps for cities.
    second = (shop["code"] == "7") & (shop["city"] == "NA")
    shop[~second].to_csv("a.csv", index=False)
    shop[second].to_csv("b.csv", index=False)
    assert mine("a.csv", "--drop", "day", "--sample-size", "100", "--save", "model").status == 0
    resumed = mine("b.csv", "--resume", "model", "--save", "model")
    assert resumed.patterns == mine("a.csv", "b.csv", "--drop=day", "--sample-size=100").patterns
    assert ric.load("model").n_samples_seen_ == len(shop)


def test_flags_reach_the_estimator(mine, shop):
    assert mine("shop.csv", "--no-recount", "--min-count", "3", "--save", "model").status == 0
    model = ric.load("model")
    assert (model.recount, model.min_count, model.n_chains) == (False, 3, 200)


@pytest.mark.parametrize("target", [["--target", "price"], ["--target", "size"], []])
def test_any_kind_of_target_can_be_resumed(run, shop, target):
    flags = [*target, "--n-chains", "200", "--format", "json"]
    assert run("mine", "shop.csv", *flags, "--save", "model").status == 0
    twice = run("mine", "shop.csv", "shop.csv", *flags).patterns
    assert run("mine", "shop.csv", *flags, "--resume", "model").patterns == twice


@pytest.mark.parametrize(
    ("flags", "message"),
    [
        (["--max-order", "2"], "max_order=4, which --resume cannot change"),
        (["--seed", "5"], "leave out --seed"),
        (["--boosted"], "is not boosted"),
        (["--drop", "city"], "--drop names 'city'"),
        (["--target", "city"], "--target names 'city'"),
        (["--categorical", "price"], "reads 'price' as numeric"),
        (["--numeric", "code"], "reads 'code' as categorical"),
    ],
)
def test_flags_cannot_change_a_resumed_model(mine, shop, flags, message):
    mine("shop.csv", "--save", "model")
    assert message in mine("shop.csv", "--resume", "model", *flags).error


def test_resuming_needs_the_target_again(mine, run, shop):
    mine("shop.csv", "--save", "model")
    assert "--target" in run("mine", "shop.csv", "--resume", "model").error


def test_a_failed_resume_leaves_the_saved_model_whole(mine, shop):
    mine("shop.csv", "--save", "model")
    before = Path("model").read_bytes()
    shop.assign(price=[*shop["price"][:-1], "free"]).to_csv("b.csv", index=False)
    error = mine("b.csv", "--resume", "model", "--save", "model").error
    assert "b.csv, line 401: column 'price' has 'free'" in error
    assert Path("model").read_bytes() == before


@pytest.mark.parametrize(
    ("flags", "message"),
    [
        (["--max-order", "0"], "--max-order"),
        (["--n-patterns", "5"], "--n-patterns needs --boosted"),
        (["--resume", "shop.csv"], "shop.csv"),
        (["--resume", "absent"], "absent: No such file"),
    ],
)
def test_a_bad_flag_is_named(mine, shop, flags, message):
    assert message in mine("shop.csv", *flags).error
