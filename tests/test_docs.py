"""The code in the README, the docs and the examples runs, and prints what they show."""

import inspect
import re
import runpy
from pathlib import Path

import pytest

import ric
from benchmarks.common import DATA, read_csv
from tests.adapters.support import require
from tests.helpers import ROOT

BLOCK = re.compile(r"```python\n(.*?)```\n(?:\n```text\n(.*?)```)?", re.DOTALL)
PAGES = [ROOT / "README.md", *sorted(ROOT.glob("docs/*.md"))]
EXAMPLES = sorted(set(ROOT.glob("examples/*.py")) - {ROOT / "examples/spark_streaming.py"})


@pytest.fixture(autouse=True)
def in_an_empty_folder(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    monkeypatch.setattr("tempfile.tempdir", str(tmp_path))


def write_adult_data():
    """As it is published: the training rows, with no header and a space after each comma."""
    if not DATA.is_dir():
        pytest.skip("the public data is absent; see docs/benchmarks.md")
    text = read_csv("adult", nrows=32_561).to_csv(index=False, header=False, na_rep="?")
    Path("adult.data").write_text(text.replace(",", ", "))


@pytest.mark.parametrize(
    "page", [page for page in PAGES if "```python" in page.read_text("utf-8")], ids=lambda p: p.name
)
def test_a_pages_code_prints_what_the_page_shows(page, capsys):
    if page.name == "walkthrough.md":
        write_adult_data()
    if page.name == "clusters.md":  # Its Spark block runs with Spark's tests.
        require("river", "river")
        require("dask.dataframe", "dask")
    if ".to_sql(" in page.read_text("utf-8"):
        require("sqlglot", "sql")
    namespace = {}
    for code, shown in BLOCK.findall(page.read_text("utf-8")):
        exec(code, namespace)
        printed = capsys.readouterr().out
        if shown:
            assert printed.split() == shown.split()


def anchors_of(page):
    headings = re.findall(r"^#+ (.*)", page.read_text("utf-8"), re.MULTILINE)
    return {re.sub(r"[^\w -]", "", heading.lower()).replace(" ", "-") for heading in headings}


@pytest.mark.parametrize("page", PAGES, ids=lambda p: p.name)
def test_links_between_pages_lead_somewhere(page):
    def leads_somewhere(name, anchor):
        target = page.parent / name if name else page
        return target.exists() and (not anchor or anchor in anchors_of(target))

    links = re.findall(r"\]\((?!http)([^)#]*)#?([^)]*)\)", page.read_text("utf-8"))
    assert [link for link in links if not leads_somewhere(*link)] == []


def test_the_api_page_has_every_public_name_and_parameter():
    names = {*ric.__all__, *ric.datasets.__all__, *require("ric.plot", "plot").__all__}
    for name in ric.__all__:
        if hasattr(public := getattr(ric, name), "get_params"):
            names |= set(inspect.signature(public).parameters)
    code = " ".join(re.findall(r"`([^`]*)`", (ROOT / "docs/api.md").read_text("utf-8")))
    assert names - set(re.findall(r"\w+", code)) == set()


@pytest.mark.parametrize("example", EXAMPLES, ids=lambda path: path.name)
def test_an_example_runs(example, capsys, monkeypatch):
    monkeypatch.setattr("sys.argv", [str(example)])
    runpy.run_path(str(example), run_name="__main__")
    assert capsys.readouterr().out.count("\n") > 4
