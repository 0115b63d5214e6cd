"""The command line on a large CSV, beside a script that only streams it through pyarrow."""

import subprocess
import sys
import tempfile
from functools import partial
from pathlib import Path

import numpy as np
import pyarrow as pa
import pyarrow.csv

from benchmarks.common import best_times, hardware, report
from benchmarks.stream import click_log

N_ROWS = 3_000_000
STREAM = "import sys, pyarrow.csv\nfor batch in pyarrow.csv.open_csv(sys.argv[1]): pass"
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
        "importing ric, pandas and scikit-learn": ["-c", IMPORT],
        "`ric explain`": ["-m", "ric", "explain", path, "--target", "click"],
        "`ric mine`": ["-m", "ric", "mine", path, "--target", "click"],
    }
    runs = (
        partial(subprocess.run, [sys.executable, *command], check=True, capture_output=True)
        for command in commands.values()
    )
    times = best_times(*runs, repeats=3)
    return [
        {"process": name, "s": seconds, "times the read": seconds / times[0]}
        for name, seconds in zip(commands, times, strict=True)
    ]


def measure() -> list[dict]:
    with tempfile.TemporaryDirectory() as folder:
        write_clicks(path := Path(folder, "clicks.csv"))
        return time_commands(path)


if __name__ == "__main__":
    print(hardware(), end="\n\n")
    report(measure())
