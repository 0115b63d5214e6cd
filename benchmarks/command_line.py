"""The command line on a small and a large CSV, beside scripts that only read them."""

import subprocess
import sys
import tempfile
from functools import partial
from pathlib import Path

import numpy as np
import pyarrow as pa
import pyarrow.csv

import ric
from benchmarks.common import best_times, comparison, hardware, report
from benchmarks.stream import click_log

N_ROWS = 3_000_000
STREAM = "import sys, pyarrow.csv\nfor batch in pyarrow.csv.open_csv(sys.argv[1]): pass"
READ_CSV = "import sys, pandas\npandas.read_csv(sys.argv[1])"
IMPORT = "import ric._cli.mine"


def write_clicks(path: Path) -> None:
    """A log of 21 columns of text, in which one pair of values raises the rate of clicks."""
    X, _ = click_log()
    rng = np.random.default_rng(0)
    table = pa.Table.from_pandas(X, preserve_index=False)
    chances = np.where((X["c3"] == X["c3"][0]) & (X["c8"] == X["c8"][0]), 0.3, 0.15)
    schema = table.schema.append(pa.field("click", pa.int64()))
    options = pyarrow.csv.WriteOptions(quoting_style="none")
    with pyarrow.csv.CSVWriter(path, schema, write_options=options) as writer:
        for rows in np.array_split(rng.integers(len(X), size=N_ROWS), 30):
            clicks = (rng.random(len(rows)) < chances[rows]).astype(np.int64)
            writer.write(table.take(rows).append_column("click", [clicks]))


def time_commands(path: Path) -> list[dict]:
    commands = {
        "pyarrow's streaming read": ["-c", STREAM, path],
        "importing ric and pandas": ["-c", IMPORT],
        "`ric explain`": ["-m", "ric", "explain", path, "--target", "click"],
        "`ric mine`": ["-m", "ric", "mine", path, "--target", "click"],
    }
    times = best_times(*map(_process, commands.values()), repeats=3)
    return [
        {"process": name, "s": seconds, "times the read": seconds / times[0]}
        for name, seconds in zip(commands, times, strict=True)
    ]


def measure() -> list[dict]:
    with tempfile.TemporaryDirectory() as folder:
        write_clicks(path := Path(folder, "clicks.csv"))
        return time_commands(path)


def start_up() -> list[dict]:
    """On a small file, where imports take most of the time."""
    with tempfile.TemporaryDirectory() as folder:
        X, y = ric.datasets.clicks(3000)
        X.assign(click=y).to_csv(path := Path(folder, "clicks.csv"), index=False)
        explain = ["-m", "ric", "explain", path, "--target", "click"]
        times = best_times(*map(_process, [explain, ["-c", READ_CSV, path]]), repeats=9)
    return [
        comparison("`ric explain`, 3,000 rows", "starting Python and `pandas.read_csv`", *times)
    ]


def _process(arguments: list) -> partial:
    return partial(subprocess.run, [sys.executable, *arguments], check=True, capture_output=True)


if __name__ == "__main__":
    print(hardware(), end="\n\n")
    report(start_up())
    report(measure())
