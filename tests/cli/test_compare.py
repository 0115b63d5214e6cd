import numpy as np
import pandas as pd
import pytest

import ric


@pytest.fixture
def months():
    rng = np.random.default_rng(0)
    frame = pd.DataFrame(
        {"plan": rng.choice(list("abcd"), 4000), "seats": rng.integers(1, 9, 4000)}
    )
    is_later = frame.index >= 1800
    frame["left"] = rng.binomial(1, np.where(is_later & (frame["plan"] == "a"), 0.6, 0.2))
    frame[~is_later].to_csv("march.csv", index=False)
    frame[is_later].to_csv("april.csv", index=False)
    frame["month"] = np.where(is_later, "april.csv", "march.csv")
    frame.to_csv("both.csv", index=False)
    return frame


def compare(run, *flags):
    return run("compare", "--target", "left", *flags)


def test_two_files_a_column_and_python_agree(run, months, small_chunks):
    small_chunks(10_000)
    model = ric.DifferenceFinder(reference="march.csv", random_state=0)
    expected = (
        model.fit(months[["plan", "seats"]], months["left"], months["month"]).summary() + "\n"
    )
    assert "  plan=a\n" in expected
    assert compare(run, "march.csv", "april.csv").out == expected
    assert compare(run, "both.csv", "--cohort", "month", "--reference", "march.csv").out == expected


@pytest.mark.parametrize(
    ("values", "reference"),
    [([3, 4], "4"), ([False, True], "true"), (["2024-03-01", "2024-04-01"], "2024-04-01")],
)
def test_the_reference_is_the_lower_value_unless_it_is_named(
    run, months, small_chunks, values, reference
):
    small_chunks(10_000)
    months.assign(month=np.repeat(values, [1800, 2200])).to_csv("both.csv", index=False)
    flags = "both.csv", "--cohort", "month", "--format", "json"
    signs = [
        np.sign(row["difference"])
        for more in ([], ["--reference", reference])
        for row in compare(run, *flags, *more).patterns
        if row["pattern"] == "plan=a"
    ]
    assert signs == [1, -1]


def test_sums_and_rates_are_those_of_the_files(run, months):
    sums = months.groupby("month").sum().loc[["march.csv", "april.csv"]]
    totals = compare(run, "march.csv", "april.csv", "--sum").out
    assert f"a difference of {sums['left'].diff().iloc[1]:+.0f} " in totals
    rates = compare(run, "march.csv", "april.csv", "--per", "seats", "--html", "page.html").out
    assert f"left per seats is {(sums['left'] / sums['seats']).iloc[0]:#.4g} in cohort" in rates


def test_a_comparison_can_be_resumed_and_applied(run, months):
    months[:1000].to_csv("a.csv", index=False)
    months[1000:].to_csv("b.csv", index=False)
    flags = "--cohort", "month", "--reference", "march.csv"
    assert "only 'march.csv'" in compare(run, "a.csv", *flags).error
    assert compare(run, "b.csv", *flags, "--save", "model").status == 0
    resumed = compare(run, "a.csv", *flags, "--resume", "model")
    assert resumed.out == compare(run, "b.csv", "a.csv", *flags).out
    assert "plan=a" in run("transform", "model", "a.csv").out
    assert "'ric compare'" in run("explain", "a.csv", "--target", "left", "--resume", "model").error


@pytest.mark.parametrize(
    ("flags", "message"),
    [
        ([], "name the --cohort column, or else two files"),
        (["both.csv"], "name the --cohort column, or else two files"),
        (["april.csv", "--reference", "x"], "--reference needs a --cohort"),
        (["--cohort", "month"], "as in --reference "),
        (["--cohort", "month", "--reference", "may"], "--reference is 'may'"),
        (["--cohort", "seats"], "--cohort has 8 values"),
        (["--cohort", "month", "--reference", "april.csv", "--target", "plan"], "4 classes"),
        (["--cohort", "month", "--sum", "--per", "seats"], "does not go with --sum"),
    ],
)
def test_a_fault_is_named(run, months, flags, message):
    assert message in compare(run, "both.csv", *flags).error
