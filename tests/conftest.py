import os
from pathlib import Path

import pandas as pd
import pytest
from hypothesis import HealthCheck, settings

from ric import _core
from ric._files import decoding, parquet

# Property tests draw the same examples on every run.
settings.register_profile(
    "seeded",
    derandomize=True,
    deadline=None,
    max_examples=40,
    database=None,
    suppress_health_check=list(HealthCheck),
)
settings.load_profile("seeded")
os.environ.setdefault("MPLBACKEND", "Agg")


@pytest.fixture(params=_core.instruction_sets())
def instructions(request):
    """Runs a test on the portable path and on each faster one that this processor has."""
    _core.use_instructions(request.param)
    yield request.param
    _core.use_instructions(_core.instruction_sets()[-1])


@pytest.fixture
def public_table():
    """Reads a public data set, or skips the test where the data is absent."""
    from benchmarks.common import DATA, load

    def read(name: str) -> tuple[pd.DataFrame, pd.Series]:
        if not Path(DATA).is_dir():
            pytest.skip("the public data is absent; see docs/benchmarks.md")
        return load(name)

    return read


@pytest.fixture
def small_chunks(monkeypatch):
    """Call this to have files read a few rows at a time."""

    def shrink(n_bytes=700):
        monkeypatch.setattr(decoding, "PAGE_BYTES", n_bytes)
        monkeypatch.setattr(parquet, "BLOCK_CELLS", 1)

    return shrink
