import io
import json
import sys
from dataclasses import dataclass

import numpy as np
import pandas as pd
import pytest

from ric._cli.main import main


@dataclass
class Result:
    status: int
    out: str
    err: str

    @property
    def patterns(self):
        assert self.status == 0, self.err
        return json.loads(self.out, parse_constant=pytest.fail)

    @property
    def error(self):
        """The message of a failure, which is one line with nothing beside it."""
        assert self.status != 0
        assert self.out == ""
        (line,) = self.err.splitlines()
        assert line.startswith("ric: error: ")
        return line


@pytest.fixture(autouse=True)
def in_empty_folder(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)


@pytest.fixture
def run(capsys, monkeypatch):
    def run(*arguments, stdin=b""):
        monkeypatch.setattr(sys, "stdin", io.TextIOWrapper(io.BytesIO(stdin)))
        status = main(arguments)
        return Result(status, *capsys.readouterr())

    return run


@pytest.fixture
def mine(run):
    """Run a quick `ric mine` for the target `y`, with JSON output."""

    def mine(*arguments, **streams):
        quick = ["--target", "y", "--format", "json", "--n-chains", "200"]
        return run("mine", *quick, *arguments, **streams)

    return mine


@pytest.fixture
def shop():
    """A table with every kind of column, in which `y` follows three interactions."""
    rng = np.random.default_rng(0)
    n = 400
    frame = pd.DataFrame(
        {
            "city": rng.choice(["Zürich", "São Paulo", "Paris, TX", "NA"], n),
            "code": rng.choice(["007", "010", "7"], n),
            "size": rng.integers(1, 4, n),
            "price": rng.uniform(1, 3000, n).round(2),
            "day": pd.Timestamp("2024-01-01") + pd.to_timedelta(rng.integers(0, 300, n), "D"),
            "member": rng.random(n) < 0.5,
        }
    )
    bought = (
        ((frame["city"] == "NA") & (frame["code"] == "007"))
        | ((frame["price"] > 2000) & frame["member"])
        | ((frame["day"] > "2024-08-01") & (frame["size"] == 2))
    )
    frame["y"] = np.where(bought, "yes", "no")
    frame.to_csv("shop.csv", index=False)
    return frame
