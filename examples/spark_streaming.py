"""Learn from a Spark stream that is stopped and restarted, with no batch lost or repeated.

    python examples/spark_streaming.py

Spark runs a batch again if it stopped before recording that batch as done. So the model's file is
named after the last batch in it: one atomic `save` records both, and a repeat is recognised.

Rows fade by the time of their event, so a file that arrives late counts as the old news that it is.
"""

import tempfile
from pathlib import Path

import numpy as np
import pandas as pd
from pyspark.sql import DataFrame, SparkSession

import ric

SCHEMA = "event long, at timestamp, banner long, app string, device string, click long"


class Learner:
    """A function for `foreachBatch`. Keep its folder for as long as the query's checkpoint."""

    def __init__(self, folder: Path) -> None:
        folder.mkdir(parents=True, exist_ok=True)
        self.folder = folder
        self.last_batch = max((int(path.stem) for path in folder.glob("[0-9]*.ric")), default=-1)

    def model(self) -> ric.RandomIntersectionChains:
        return ric.load(self.folder / f"{self.last_batch}.ric")

    def __call__(self, batch: DataFrame, batch_id: int) -> None:
        batch.persist()  # A fit may read it twice.
        try:
            # Even a repeat is read to its end, or the steps upstream that keep state, such as
            # dropDuplicates, would not record it and the query would fail.
            if batch.count() and batch_id > self.last_batch:
                self.learn(batch.drop("event"), batch_id)
        finally:
            batch.unpersist()

    def learn(self, batch: DataFrame, batch_id: int) -> None:
        # A stream_id for each batch, so that batches which share a seed sample independently.
        estimator = ric.RandomIntersectionChains(
            n_confident=5, target_type="classes", half_life="7D", stream_id=batch_id, random_state=0
        )
        model = ric.spark.fit(estimator, batch, "click", time="at")
        if self.last_batch >= 0:
            model = self.model().merge(model)
        model.save(self.folder / f"{batch_id}.ric")
        (self.folder / f"{self.last_batch}.ric").unlink(missing_ok=True)
        self.last_batch = batch_id


def run_query(spark: SparkSession, folder: Path, learner: Learner) -> None:
    """Learn from the files that have arrived since the last run, a batch each, and stop."""
    source = spark.readStream.schema(SCHEMA).option("maxFilesPerTrigger", 1)
    (
        source.parquet(str(folder / "incoming"))
        .dropDuplicates(["event"])  # A job that runs for long bounds this with a watermark.
        .writeStream.foreachBatch(learner)
        .option("checkpointLocation", str(folder / "checkpoint"))
        .trigger(availableNow=True)
        .start()
        .awaitTermination()
    )


def deliver_clicks(folder: Path, number: int, n_rows: int = 2000) -> None:
    """A week's clicks. After the first week, another banner is the one that works."""
    rng = np.random.default_rng(number)
    seconds = pd.to_timedelta(rng.integers(7 * 86_400, size=n_rows) + number * 7 * 86_400, "s")
    table = pd.DataFrame(
        {
            "event": number * 1_000_000 + np.arange(n_rows),
            "at": (pd.Timestamp("2025-01-06", tz="UTC") + seconds).as_unit("us"),
            "banner": rng.integers(0, 3, n_rows),
            "app": rng.choice(["games", "news", "shop"], n_rows),
            "device": rng.choice(["phone", "tablet"], n_rows),
        }
    )
    works = table["banner"] == (2 if number else 1)
    chance = np.where(works & (table["app"] == "games"), 0.6, 0.1)
    (folder / "incoming").mkdir(exist_ok=True)
    table["click"] = rng.binomial(1, chance)
    sent_twice = table[:10]
    pd.concat([table, sent_twice]).to_parquet(folder / f"incoming/{number}.parquet", index=False)


def main() -> None:
    spark = (
        SparkSession.builder.master("local[2]")
        .config("spark.driver.bindAddress", "127.0.0.1")
        .config("spark.driver.host", "127.0.0.1")
        .config("spark.sql.shuffle.partitions", "2")
        .config("spark.ui.enabled", "false")
        .config("spark.ui.showConsoleProgress", "false")
        .getOrCreate()
    )
    with tempfile.TemporaryDirectory() as name:
        folder = Path(name)
        for files in ([1, 2], [0]):  # The first week comes last.
            for number in files:
                deliver_clicks(folder, number)
            learner = Learner(folder / "models")  # As after a restart: it has only the files.
            run_query(spark, folder, learner)
            model = learner.model()
            print(f"stopped after batch {learner.last_batch}, with {model.n_samples_seen_} rows")
    clicked = model.patterns_.query("label == 1")
    print(clicked[["pattern", "confidence", "lift"]].round(2).to_string(index=False))
    spark.stop()


if __name__ == "__main__":
    main()
