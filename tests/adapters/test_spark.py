import re
import runpy
from decimal import Decimal

import numpy as np
import pandas as pd
import pyarrow as pa
import pytest

import ric
from tests.adapters.support import ESTIMATORS, clicks, require, split
from tests.export import cases
from tests.helpers import ROOT

pyspark = require("pyspark", "spark")
from pyspark.sql.pandas.types import from_arrow_schema  # noqa: E402

paper = ESTIMATORS["paper"]


def test_a_retried_task_is_counted_once(on_spark, tmp_path):
    marker = tmp_path / "failed"

    class FailsOnce(ric.RandomIntersectionChains):
        def partial_fit(self, X, y=None):
            super().partial_fit(X, y)
            if self.n_samples_seen_ > 1000 and not marker.exists():
                marker.touch()
                raise OSError("lost after learning")
            return self

    frame = on_spark.frame(clicks(2000), [400])
    model = ric.spark.fit(FailsOnce(n_chains=500, sample_size=200, random_state=0), frame, "click")
    assert marker.exists()
    assert model.n_samples_seen_ == 2000
    unbroken = ric.RandomIntersectionChains(n_chains=500, sample_size=200, random_state=0)
    expected = ric.spark.fit(unbroken, frame, "click").patterns_
    pd.testing.assert_frame_equal(model.patterns_, expected, check_exact=True)


def test_every_output_can_be_selected_by_name_and_written(on_spark, tmp_path):
    table = clicks(400).assign(site=np.resize(["a.com", "A.com", "a_com", "`a`", "a.*"], 400))
    model = paper(main_effects=True, products=True, max_order=2).fit(*split(table))
    output = ric.spark.transform(model, on_spark.frame(table))
    assert output.columns[: table.shape[1]] == table.columns.tolist()
    output.select(*output.columns).write.parquet(str(tmp_path / "output"))
    written = pd.read_parquet(tmp_path / "output")
    assert {"site=A_com", "site=a_com #2", "site=a_com #3"} <= set(written)
    pd.testing.assert_frame_equal(written[table.columns], table)
    expected = model.transform(split(table)[0]).toarray()
    np.testing.assert_array_equal(written.iloc[:, table.shape[1] :], expected)


def test_sparks_own_types_are_read_and_other_columns_pass_through(spark):
    frame = spark.range(60).selectExpr(
        "cast(id % 3 / 2 AS decimal(4, 1)) AS fee",
        "make_date(2024, 1, 1 + id % 20) AS day",
        "cast(id / 4 AS decimal(6, 2)) AS y",
        "array(id) AS ids",
    )
    model = ric.spark.fit(paper(), frame.drop("ids"), "y")
    assert model.columns_["kind"].tolist() == ["categorical", "numeric"]
    assert model.columns_.loc["fee", "levels"] == [0, Decimal("0.5"), 1]
    assert isinstance(model.classes_[0], pd.Interval)
    assert ric.spark.transform(model, frame).select(frame.columns).collect() == frame.collect()


def test_a_target_is_continuous_even_if_only_its_last_row_shows_it(spark):
    frame = spark.range(0, 12_000, 1, 2).selectExpr(
        "id % 3 AS a", "if(id = 11999, .5, id % 2) AS y"
    )
    assert isinstance(ric.spark.fit(paper(), frame, "y").classes_[0], pd.Interval)


def test_a_frame_with_no_partitions_has_no_rows(spark):
    with pytest.raises(ValueError, match="frame has no rows"):
        ric.spark.fit(paper(), spark.range(0))


def test_transform_runs_no_job_and_takes_a_stream_which_fit_refuses(spark):
    model = paper().fit(pd.DataFrame({"value": [0, 1, 1]}))
    stream = spark.readStream.format("rate").load()
    assert ric.spark.transform(model, stream).isStreaming
    with pytest.raises(ValueError, match="foreachBatch"):
        ric.spark.fit(paper(), stream)


def test_the_streaming_example_neither_loses_nor_repeats_a_batch(spark, tmp_path):
    example = runpy.run_path(str(ROOT / "examples" / "spark_streaming.py"))
    for number, n_rows in enumerate([100, 200, 400]):
        example["deliver_clicks"](tmp_path, number, n_rows)
    offered = []

    def run(stop_before=None, stop_after=None):
        learner = example["Learner"](tmp_path / "models")

        def learn(batch, batch_id):
            offered.append(batch_id)
            if batch_id != stop_before:
                learner(batch, batch_id)
            if batch_id in (stop_before, stop_after):
                raise OSError("power cut")

        example["run_query"](spark, tmp_path, learn)
        return learner.model()

    for stop in ({"stop_after": 1}, {"stop_before": 2}):
        with pytest.raises(pyspark.errors.StreamingQueryException, match="power cut"):
            run(**stop)
    model = run()
    assert model.n_samples_seen_ == 700
    assert model.half_life == "7D" and "at" not in model.columns_.index
    assert offered == [0, 1, 1, 2, 2]
    assert [path.name for path in (tmp_path / "models").iterdir()] == ["2.ric"]


def test_the_manuals_code_runs(spark, tmp_path):
    page = (ROOT / "docs" / "clusters.md").read_text("utf-8")
    [code] = re.findall(r"```py\n(.*?)```", page, re.DOTALL)
    table = clicks(300)
    table.to_parquet(tmp_path / "clicks")
    # The JVM keeps the working folder that it started in.
    exec(code.replace('"clicks', f'"{tmp_path.as_posix()}/clicks'), {"ric": ric, "spark": spark})
    written = spark.read.parquet(str(tmp_path / "clicks_with_patterns"))
    assert written.count() == len(table)
    assert len(written.columns) > len(table.columns)


def test_spark_connect_fits_transforms_and_refuses_as_a_classic_session_does(spark_connect):
    frame = spark_connect.range(0, 900, 1, 9).selectExpr(
        "id % 3 AS a", "string(id % 4) AS b", "int(id % 12 = 0) AS y"
    )
    assert type(frame).__module__.startswith("pyspark.sql.connect")
    X, y = split(frame.toPandas(), "y")
    model, alone = ric.spark.fit(paper(random_state=0), frame, "y"), paper(random_state=0).fit(X, y)
    pd.testing.assert_frame_equal(model.patterns_, alone.patterns_)
    output = ric.spark.transform(model, frame.coalesce(1)).toPandas()
    np.testing.assert_array_equal(output.iloc[:, 3:], alone.transform(X).toarray())
    with pytest.raises(ValueError, match="in partition 0: y is missing"):
        ric.spark.fit(paper(), frame.coalesce(1).selectExpr("a", "nullif(b, '1') AS b"), "b")


def run_sql(spark, case, keep=None):
    require("sqlglot", "sql")
    # Dates without a time zone stay so only if the schema says it.
    schema = from_arrow_schema(case.rows.schema, prefer_timestamp_ntz=True)
    spark.createDataFrame(case.rows, schema).coalesce(1).createOrReplaceTempView("new_rows")
    spark.conf.set("spark.sql.codegen.wholeStage", "true")  # As it is by default.
    try:
        return spark.sql(case.model.to_sql("new_rows", "spark", keep)).collect()
    finally:
        spark.conf.set("spark.sql.codegen.wholeStage", "false")


@pytest.mark.parametrize("name", cases.NAMES)
def test_sql_gives_the_numbers_that_python_gives(spark, name):
    case = cases.case(name)
    cases.check(case, run_sql(spark, case))


def test_sql_takes_no_value_for_a_variable_and_no_line_for_a_comment(spark):
    X = pd.DataFrame({"a": ["${env:HOME}", "\\${b}", "$", "back\\"] * 50})
    rows = pa.table({"id": range(len(X)), "a": X["a"].tolist()})
    model = ric.PatternClassifier(random_state=0).fit(X, X["a"])
    case = cases.Case(model, rows, model.predict_proba(X))
    cases.check(case, run_sql(spark, case, ["id", "a"]))
