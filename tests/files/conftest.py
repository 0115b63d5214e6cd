from argparse import Namespace

import pytest

from ric._files.inferred import InferredReader
from ric._files.opening import open_file
from ric._files.sources import open_sources


@pytest.fixture(autouse=True)
def in_empty_folder(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)


@pytest.fixture
def read(tmp_path):
    """Read a file's content as `{column: cells}`, or as values if `infer` is set."""

    def read(content, *, infer=False, target=None, **flags):
        path = tmp_path / "data"
        path.write_bytes(content.encode() if isinstance(content, str) else content)
        options = Namespace(
            **{"encoding": None, "decimal": None, "date_order": None, "no_header": False, **flags}
        )
        with open_sources(["data"]) as (source,), open_file(source, options, target) as table:
            chunks = list(table.read(table.columns))
        columns = {}
        for name in table.columns:
            column = InferredReader(name)
            parts = [column.read(chunk) if infer else chunk.cells[name] for chunk in chunks]
            columns[name] = [cell for part in parts for cell in part.to_pylist()]
        return columns

    return read
