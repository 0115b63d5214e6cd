import gzip
from pathlib import Path

import numpy as np
import pandas as pd
import pytest

import ric
from ric._files import sources


def levels(column, path="model"):
    return list(ric.load(path).columns_.loc[column, "levels"])


def late(first, last, n=600):
    """A table whose column x holds `first` in turn, and `last` only at the very end."""
    cells = [*np.resize(first, n), *last]
    return "x,k,y\n" + "".join(f"{x},k{i % 3},{i % 2}\n" for i, x in enumerate(cells))


def test_the_patterns_are_those_of_a_fit_in_python(mine, shop):
    model = ric.RandomIntersectionChains(n_chains=200, random_state=3)
    expected = model.fit(shop.drop(columns="y"), shop["y"]).patterns_
    found = pd.DataFrame(mine("shop.csv", "--seed", "3").patterns)
    assert len(found) > 10
    assert found["pattern"].tolist() == expected["pattern"].tolist()
    assert found["confidence"].tolist() == expected["confidence"].tolist()


def test_chunks_formats_and_pipes_give_the_same_patterns(mine, shop, small_chunks):
    flags = ["--sample-size", "100"]
    expected = mine("shop.csv", *flags).patterns
    shop.to_parquet("shop.parquet")
    shop.to_csv("excel.csv", sep=";", decimal=",", date_format="%d.%m.%Y", encoding="utf-16")
    small_chunks()
    for path in ["shop.csv", "shop.parquet", "excel.csv"]:
        assert mine(path, *flags).patterns == expected
        assert mine(*flags, stdin=gzip.compress(Path(path).read_bytes())).patterns == expected


def test_several_files_are_matched_by_column_name(mine, shop):
    shop[:100].to_csv("a.csv", index=False)
    shop[100:200].iloc[:, ::-1].rename(columns=str.upper).to_csv("b.tsv", sep="\t", index=False)
    shop[200:].assign(remark="new").to_parquet("c.parquet")
    shop[:0].to_csv("none.csv", index=False)
    result = mine("a.csv", "none.csv", "b.tsv", "--seed", "0", "c.parquet")
    assert result.patterns == mine("shop.csv").patterns
    assert "c.parquet: left out 'remark'" in result.err


def test_a_file_that_lacks_a_column_is_refused(mine, shop):
    shop.drop(columns="price").to_csv("b.csv", index=False)
    assert "b.csv has no column 'price'" in mine("shop.csv", "b.csv").error


@pytest.mark.parametrize(
    ("first", "last", "expected"),
    [
        (["1", "2"], ["A"], {"1", "2", "A"}),
        (["7", "8"], ["007"], {"7", "8", "007"}),
        (["1", "NA"], ["EU"], {"1", "NA", "EU"}),
        (["NA"], ["EU"], {"NA", "EU"}),
        (["NA"], ["1"], {None, 1}),
        ([""], ["1", "2.5"], {None, 1, 2.5}),
        ([""], ["007"], {None, "007"}),
        (["1", "2"], ["", "2.0"], {None, 1, 2}),
        (["true"], ["1"], {"true", "1"}),
    ],
)
def test_late_values_count_as_much_as_early_ones(mine, small_chunks, first, last, expected):
    Path("late.csv").write_text(late(first, last))
    whole = mine("late.csv").patterns
    small_chunks()
    assert mine("late.csv", "--save", "model").patterns == whole
    assert set(levels("x")) - {None} == expected - {None}
    assert ric.load("model").n_samples_seen_ == 600 + len(last)
    assert mine("-", stdin=Path("late.csv").read_bytes()).patterns == whole


def test_a_pipe_too_long_to_read_again_asks_for_a_flag(mine, small_chunks, monkeypatch):
    small_chunks()
    monkeypatch.setattr(sources, "REPLAY_BYTES", 2000)
    content = late(["1", "2"], ["A"]).encode()
    error = mine(stdin=content).error
    assert "line 602: column 'x' has 'A'" in error
    assert "--categorical 'x'" in error
    assert mine("--categorical", "x", stdin=content).status == 0


def test_a_target_may_turn_out_continuous_late(mine, small_chunks):
    Path("t.csv").write_text("x,y\n" + "".join(f"k{i // 200},{i // 10}\n" for i in range(900)))
    whole = mine("t.csv").patterns
    small_chunks()
    assert mine("t.csv").patterns == whole
    assert len({str(pattern["label"]) for pattern in whole}) == 5


def test_a_word_in_a_continuous_target_is_refused(mine):
    Path("t.csv").write_text("x,y\n" + "".join(f"k,{i}.5\n" for i in range(99)) + "k,Total\n")
    assert "line 101: column 'y' has 'Total'" in mine("t.csv").error


def test_rows_without_a_target_are_skipped_and_counted(mine):
    rows = "a,1,0\nb,2,1\n" * 20
    Path("clean.csv").write_text("k,x,y\n" + rows)
    Path("gaps.csv").write_text("k,x,y\n,kg,\n" + rows + "a,2,NA\n")
    result = mine("gaps.csv")
    assert result.patterns == mine("clean.csv").patterns
    assert "skipped 2 of 42 rows" in result.err


@pytest.mark.parametrize(
    ("content", "message"),
    [
        ("x,y\n", "has a header but no rows"),
        ("x,y\na,\nb,\n", "no row with a value for the target"),
        ("y\n1\n", "no column left"),
        ("x,z\n1,2\n", "no column 'y' for --target; its columns are 'x', 'z'"),
        ("x,y\na,1\nb,inf\n", "line 3: the target is infinite"),
    ],
)
def test_a_table_with_nothing_to_learn_from_is_refused(mine, content, message):
    assert message in mine("--save", "model", stdin=content.encode()).error
    assert not Path("model").exists()


def test_flags_choose_the_columns_and_how_they_are_read(mine, shop):
    flags = ["--drop", "City,day", "--drop", "member", "--numeric", "code"]
    assert mine("shop.csv", *flags, "--categorical", "all", "--save", "model").status == 0
    kinds = ric.load("model").columns_["kind"].to_dict()
    assert kinds == {"code": "numeric", "size": "categorical", "price": "categorical"}
    assert "line 3: column 'city' has 'Paris, TX'" in mine("shop.csv", "--numeric", "city").error
    assert "did you mean 'price'?" in mine("shop.csv", "--drop", "prize").error


def test_a_parquet_column_of_lists_can_be_dropped(mine, shop):
    shop.assign(tags=[["a"]] * len(shop)).to_parquet("shop.parquet")
    assert "column 'tags' holds lists" in mine("shop.parquet").error
    assert mine("shop.parquet", "--drop", "tags").patterns == mine("shop.csv").patterns
