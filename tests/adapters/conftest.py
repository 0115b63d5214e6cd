"""Real clusters, started once and on loopback only."""

import os
import socket
import sys
from itertools import pairwise
from pathlib import Path

import pyarrow as pa
import pytest

import ric
from tests.adapters.support import require, require_java


@pytest.fixture(scope="package")
def client():
    distributed = require("distributed", "dask")
    options = {"host": "127.0.0.1", "dashboard_address": None}
    with (
        distributed.LocalCluster(n_workers=2, threads_per_worker=1, **options) as cluster,
        distributed.Client(cluster) as client,
    ):
        yield client


@pytest.fixture(scope="package")
def spark(tmp_path_factory):
    sql = require("pyspark.sql", "spark")
    require_java()
    with socket.create_server(("127.0.0.1", 0)) as probe:
        free_port = probe.getsockname()[1]
    with pytest.MonkeyPatch.context() as patch:
        patch.setenv("PYSPARK_PYTHON", sys.executable)
        patch.setenv("PYTHONPATH", str(Path(__file__).parents[2]), prepend=os.pathsep)
        patch.setenv("SPARK_LOCAL_IP", "127.0.0.1")
        settings = {
            "spark.driver.bindAddress": "127.0.0.1",
            "spark.driver.host": "127.0.0.1",
            # These start sooner.
            "spark.sql.codegen.wholeStage": "false",
            "spark.driver.extraJavaOptions": "-XX:TieredStopAtLevel=1 -XX:+UseSerialGC",
            # A Spark Connect server in the same JVM.
            "spark.plugins": "org.apache.spark.sql.connect.SparkConnectPlugin",
            "spark.connect.grpc.binding.address": "127.0.0.1",
            "spark.connect.grpc.binding.port": str(free_port),
            "spark.python.daemon.module": "tests.adapters.spark_daemon",
            "spark.sql.shuffle.partitions": "2",
            "spark.ui.enabled": "false",
            "spark.ui.showConsoleProgress": "false",
            "spark.sql.execution.arrow.maxRecordsPerBatch": "700",
            "spark.sql.session.timeZone": "UTC",
            "spark.sql.warehouse.dir": str(tmp_path_factory.mktemp("warehouse")),
        }
        # Two cores, and a second attempt at a task that fails.
        session = sql.SparkSession.builder.master("local[2,2]").config(map=settings).getOrCreate()
        yield session
        session.stop()


@pytest.fixture(scope="package")
def spark_connect(spark):
    require("grpc", "spark")
    from pyspark.sql.connect.session import SparkSession

    port = spark.sparkContext.getConf().get("spark.connect.grpc.binding.port")
    with pytest.MonkeyPatch.context() as patch:
        patch.setenv("no_grpc_proxy", "127.0.0.1")
        session = SparkSession(f"sc://127.0.0.1:{port}")
        yield session
        session.stop()


class Engine:
    """The same few steps on Dask and on Spark. `cuts` are the rows at which partitions start."""

    def fit(self, estimator, table, target="click", cuts=()):
        return self.adapter.fit(estimator, self.frame(table, cuts), target)

    def frame(self, table, cuts=()):
        ends = pairwise([0, *cuts, len(table)])
        return self.from_parts([table.iloc[start:stop] for start, stop in ends], table)


class DaskEngine(Engine):
    def __init__(self):
        self.adapter = ric.dask

    def from_parts(self, parts, like):
        import dask
        import dask.dataframe as dd

        parts = [dask.delayed(part) for part in parts]
        return dd.from_delayed(parts, meta=like.iloc[:0], verify_meta=False)

    def outputs(self, frame, n_inputs):
        return frame.compute()


class SparkEngine(Engine):
    def __init__(self, session):
        self.adapter, self.session = ric.spark, session

    def from_parts(self, parts, like):
        from pyspark.sql.pandas.types import from_arrow_schema

        # Spark's own text type, rather than the large one that newer pandas brings.
        fields = pa.Schema.from_pandas(like, preserve_index=False)
        schema = pa.schema(
            field.with_type(pa.string()) if field.type == pa.large_string() else field
            for field in fields
        )
        tables = [pa.Table.from_pandas(part, schema, preserve_index=False) for part in parts]

        def read(numbers):
            for batch in numbers:
                yield from tables[batch["id"][0].as_py()].to_batches()

        # A number in each partition. Spark's optimiser would join up the parts of a union.
        numbers = self.session.range(len(parts), numPartitions=len(parts))
        return numbers.mapInArrow(read, from_arrow_schema(schema))

    def outputs(self, frame, n_inputs):
        return frame.toArrow().to_pandas().iloc[:, n_inputs:]


@pytest.fixture
def on_dask(client):
    return DaskEngine()


@pytest.fixture
def on_spark(spark):
    return SparkEngine(spark)


@pytest.fixture(params=["dask", "spark"])
def engine(request):
    return request.getfixturevalue(f"on_{request.param}")
