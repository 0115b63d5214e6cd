import numpy as np
import pandas as pd
import pytest

import ric
from tests.adapters.support import ESTIMATORS, clicks, require, split

dask = require("dask", "dask")
dd = require("dask.dataframe", "dask")
paper = ESTIMATORS["paper"]


@pytest.mark.filterwarnings("ignore:Dask annotations")  # They do reach the tasks that ric adds.
def test_a_retried_task_is_counted_once(client, tmp_path):
    marker = tmp_path / "failed"

    class FailsOnce(ric.RandomIntersectionChains):
        def merge(self, other):
            super().merge(other)
            if self.n_samples_seen_ > 1500 and not marker.exists():
                marker.touch()
                raise OSError("lost after merging")
            return self

    frame = dd.from_pandas(clicks(2000), npartitions=4)
    with dask.annotate(retries=1):
        model = ric.dask.fit(
            FailsOnce(n_chains=500, sample_size=200, random_state=0), frame, "click"
        )
    assert marker.exists()
    assert model.n_samples_seen_ == 2000
    unbroken = ric.RandomIntersectionChains(n_chains=500, sample_size=200, random_state=0)
    expected = ric.dask.fit(unbroken, frame, "click").patterns_
    pd.testing.assert_frame_equal(model.patterns_, expected, check_exact=True)


def test_partitions_are_fitted_in_the_workers_and_merged_a_few_at_a_time(client):
    distributed = require("distributed", "dask")
    with distributed.get_task_stream(client) as stream:
        ric.dask.fit(paper(), dd.from_pandas(clicks(1700), npartitions=17), "click")
    keys = [str(task["key"]) for task in stream.data]
    assert sum("merge" in key for key in keys) == 3 + 1


def test_unknown_categories_are_matched_by_value(client):
    table = clicks(900).assign(zone=np.arange(900) // 30, click=np.arange(900) // 300 + 0.5)
    frame = dd.from_pandas(table, npartitions=3).astype({"zone": "category", "click": "category"})
    assert not frame["zone"].cat.known
    model = ric.dask.fit(paper(), frame, "click")
    assert model.columns_.loc["zone"].tolist() == ["categorical", list(range(30))]
    assert model.classes_.tolist() == [0.5, 1.5, 2.5]


def test_a_partition_is_read_by_the_declared_types(on_dask):
    table = clicks(600).assign(zone=np.arange(600) % 30, age=np.arange(600) % 40)
    declared = table.astype({"zone": "category"})
    odd = table[300:].astype({"age": "category", "banner": float})
    odd.loc[301, "banner"] = np.nan
    frame = on_dask.from_parts([declared[:300], odd, table[:0].astype(object)], declared)
    columns = ric.dask.fit(paper(), frame, "click").columns_
    assert columns.loc[["zone", "age"], "kind"].tolist() == ["categorical", "numeric"]
    assert columns.loc["banner", "levels"] == [0, 1, 2, None]


def test_transform_keeps_the_index_and_the_names(client):
    table = clicks(300).set_axis(pd.RangeIndex(1000, 1300, name="row"))
    X, y = split(table)
    model = paper(sparse_output=False).set_output(transform="pandas").fit(X, y)
    frame = dd.from_pandas(table, npartitions=3)
    lazy = ric.dask.transform(model, frame)
    assert lazy.divisions == frame.divisions
    assert lazy.columns.tolist() == model.get_feature_names_out().tolist()
    pd.testing.assert_frame_equal(lazy.compute(), model.transform(X))
    both = dd.concat([frame, lazy], axis=1)
    assert both[lazy.columns[0]].sum().compute() == model.transform(X).iloc[:, 0].sum()


def test_transform_reads_nothing_until_it_is_computed():
    def unreadable(part):
        raise OSError("read")

    X, y = split(clicks(100))
    frame = dd.from_pandas(X, npartitions=1).map_partitions(unreadable, meta=X[:0])
    lazy = ric.dask.transform(paper().fit(X, y), frame)
    with pytest.raises(OSError, match="read"):
        lazy.compute(scheduler="sync")


def test_no_cluster_is_needed():
    with dask.config.set(scheduler="threads"):
        model = ric.dask.fit(paper(), dd.from_pandas(clicks(500), npartitions=3))
    assert model.n_samples_seen_ == 500
    assert model.classes_.tolist() == [None]


@pytest.mark.parametrize("labels", [[0, 1], ["no", "yes"]])
def test_a_classifiers_explanations_can_be_written_to_parquet(labels, tmp_path):
    X, y = split(clicks(300))
    model = ric.RuleClassifier().fit(X, np.take(labels, np.asarray(y, int)))
    with dask.config.set(scheduler="sync"):
        ric.dask.transform(model, dd.from_pandas(X, npartitions=3)).to_parquet(tmp_path)
    assert pd.read_parquet(tmp_path)["prediction"].tolist() == model.predict(X).tolist()


def test_a_numbered_target_with_one_late_text_holds_classes():
    table = pd.DataFrame({0: 1, 1: pd.Series([*range(100), "none"], dtype=object)})
    with dask.config.set({"scheduler": "sync", "dataframe.convert-string": False}):
        model = ric.dask.fit(paper(), dd.from_pandas(table, npartitions=1), np.int64(1))
    assert len(model.classes_) == 101


def test_a_partition_that_lacks_a_column_is_named():
    table = clicks(100)
    parts = [dask.delayed(table), dask.delayed(table.drop(columns="banner"))]
    with dask.config.set({"scheduler": "sync", "dataframe.convert-string": False}):
        frame = dd.from_delayed(parts, meta=table[:0], verify_meta=False)
        with pytest.raises(ValueError, match="partition 1: the column 'banner' is missing"):
            ric.dask.fit(paper(), frame)


def test_a_file_of_booleans_and_blanks_is_read_as_pandas_reads_it(tmp_path):
    flags, words = [True, False, None] * 100, ["Maybe"] * 5 + ["True"] * 295
    table = pd.DataFrame({"flag": flags, "word": words, "y": flags[:3] + [True, False, False] * 99})
    table.to_csv(tmp_path / "flags.csv", index=False)
    table = pd.read_csv(tmp_path / "flags.csv").dropna(subset="y")
    X, y = split(table, "y")
    alone = paper(random_state=0).fit(X, y)
    with dask.config.set(scheduler="sync"):
        frame = dd.read_csv(tmp_path / "flags.csv").dropna(subset="y").repartition(npartitions=4)
        assert frame.dtypes["flag"] == frame.dtypes["y"] == "string"
        model = ric.dask.fit(paper(random_state=0), frame, "y")
        output = ric.dask.transform(alone, frame).compute()
        counter = ric.dask.fit(ric.PatternCounter([{"flag": True}]), frame, "y")
    assert model.columns_["levels"].tolist() == [[False, True, None], ["Maybe", "True"]]
    pd.testing.assert_frame_equal(model.patterns_, alone.patterns_)
    np.testing.assert_array_equal(output, alone.transform(X).toarray())
    assert counter.patterns_.set_index("label")["confidence"].to_dict() == {False: 0, True: 1}
    assert counter.patterns_["count"].tolist() == [100, 100]
