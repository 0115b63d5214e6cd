"""A damaged file of a `ChangeFinder` gets a ValueError and never a crash."""

import contextlib
import math
import random
from functools import reduce
from operator import getitem

import numpy as np
import pandas as pd
import pytest
from scipy import sparse

import ric
from tests.hardening.test_fuzzing import forged, opened, sealed
from tests.helpers import FUZZ_ROUNDS

pytestmark = pytest.mark.filterwarnings("ignore")

PERIOD, N_SAVED, N_ROWS = 100, 3050, 3250
KINDS = ["unsettled", "unsettled times", "classes", "amounts", "counts", "groups", "sparse"]
FLOATS = [np.nan, np.inf, -np.inf, -1.0, 0.0, 1e-300, 0.5, 1e300, -1e300]
INTEGERS = [-(2**53), -2, -1, 0, 1, 2, 30, 255, 2**16, 2**53]


def log_of(kind):
    """The target moves in one segment, which later takes more rows too. Returns the period too."""
    rng, rows = np.random.default_rng(0), np.arange(N_ROWS)
    codes = rng.integers(3, size=(N_ROWS, 2))
    codes[(rows >= 2400) & (rng.random(N_ROWS) < 0.6), 1] = 1
    is_moved = (codes[:, 0] == 1) & (rows >= 1800)
    X = pd.DataFrame({"shop": np.array(["a", "b", None])[codes[:, 0]], "till": codes[:, 1]})
    given = {
        "X": X.assign(price=rng.random(N_ROWS)),
        "y": rng.random(N_ROWS) < 0.1 + 0.7 * is_moved,
    }
    if kind == "classes":
        given["y"] = np.where(given["y"], "lost", rng.choice(["kept", "sold"], N_ROWS))
    elif kind == "amounts":
        given |= {"y": rng.normal(3 * is_moved), "sample_weight": 0.5 + rng.random(N_ROWS)}
    elif kind == "counts":
        given |= {"y": rng.poisson(1 + 4 * is_moved), "exposure": 1 + rng.random(N_ROWS)}
        given["baseline"] = np.ones(N_ROWS)
    elif kind == "groups":
        given["groups"] = rng.integers(500, size=N_ROWS)
    elif kind == "sparse":
        given["X"] = sparse.csr_matrix(codes == 1)
    if kind == "counts":
        return given | {"time": rows / PERIOD}, 1.0
    if kind not in ("unsettled times", "amounts", "groups"):
        return given, PERIOD
    given["time"] = np.datetime64("2024-01-01", "us") + rows * np.timedelta64(864, "s")
    return given, "auto" if kind == "unsettled times" else "1D"


def saved(kind, path):
    """Returns the file's bytes, and the rows that come next."""
    (given, period), is_settled = log_of(kind), "unsettled" not in kind
    n_saved, stop = (N_SAVED, N_ROWS) if is_settled else (150, 1000)
    finder = ric.ChangeFinder(period, n_bins=3, n_jobs=1, random_state=0)
    finder.partial_fit(**{name: x[:n_saved] for name, x in given.items()}).save(path)
    assert (len(finder.changes_) > 1) == is_settled
    assert (opened(path.read_bytes())[0]["monitor"]["detector"] is not None) == is_settled
    return path.read_bytes(), {name: x[n_saved:stop] for name, x in given.items()}


def fields(node, path=()):
    """The places of numbers and arrays by their names, so that a long list counts only once."""
    found = {}
    for key, child in node.items() if isinstance(node, dict) else enumerate(node):
        name = (*path, key) if isinstance(key, str) else path
        if key == "$array" or type(child) in (int, float):
            found.setdefault(name, []).append((node, key))
        elif isinstance(child, dict | list):
            for inner, places in fields(child, name).items():
                found.setdefault(inner, []).extend(places)
    return found


def array_at(node, arrays):
    """A flat view of the file's bytes."""
    dtype, shape, offset = node["$array"]
    return np.frombuffer(arrays, dtype, math.prod(shape), offset)


def nudged(data, rng):
    """With a number or an array of the monitor's changed, but not its type, so that more load."""
    document, arrays = opened(data)
    parent, key = rng.choice(rng.choice(list(fields(document["monitor"]).values())))
    if key != "$array":
        others = FLOATS[3:] if isinstance(parent[key], float) else INTEGERS
        parent[key] = rng.choice([parent[key] - 1, parent[key] + 1, *others])
    else:
        array = array_at(parent, arrays)
        junk = np.array(rng.choice(FLOATS if array.dtype.kind == "f" else INTEGERS))
        at = rng.randrange(max(array.size, 1))
        array[rng.choice([slice(at, at + 1), slice(at, None), slice(None)])] = junk
    return sealed(data, document, arrays)


def use(finder, later, path):
    """A refusal of one call does not excuse the next."""
    calls = [lambda: finder.changes_, lambda: str(finder.summary())]
    for call in *calls, lambda: finder.partial_fit(**later), *calls, lambda: finder.save(path):
        with contextlib.suppress(ValueError):
            call()


@pytest.mark.parametrize("kind", KINDS)
def test_a_forged_file_is_refused_or_is_safe_to_use(tmp_path, kind):
    path, rng, n_refused, n_rounds = tmp_path / "finder.ric", random.Random(0), 0, FUZZ_ROUNDS // 3
    data, later = saved(kind, path)
    for _ in range(n_rounds):
        path.write_bytes(rng.choice([forged, nudged, nudged])(data, rng))
        try:
            loaded = ric.load(path)
        except ValueError:
            n_refused += 1
            continue
        use(loaded, later, path)
    assert n_rounds / 5 < n_refused < n_rounds * 0.95


@pytest.mark.parametrize(
    ("kind", "place", "junk", "expected"),
    [
        ("sparse", "detector episodes 0 change figures", np.inf, "finite times of a change"),
        ("amounts", "detector episodes 0 change figures", 1e300, "dates in range"),
        ("amounts", "detector episodes 0 change trace edges", 1e300, "dates in range"),
        ("amounts", "detector calendar 1", 1e300, "dates in range"),
        ("amounts", "detector calendar 0", "steps", "a period that suits the times"),
        ("amounts", "waiting numbers times", 1e18, "no row after the latest time"),
        ("classes", "detector scanner history steps", 9, "no rows for a code without a value"),
        ("classes", "detector tallies", 9, "no rows for a code without a value"),
        ("classes", "detector codes", 7, "known codes in a sample"),
    ],
)
def test_a_file_that_could_not_be_used_is_refused_at_once(tmp_path, kind, place, junk, expected):
    path = tmp_path / "finder.ric"
    document, arrays = opened(data := saved(kind, path)[0])
    *keys, key = (int(x) if x.isdigit() else x for x in place.split())
    parent = reduce(getitem, keys, document["monitor"])
    if isinstance(parent[key], dict):
        array_at(parent[key], arrays)[:] = junk
    else:
        parent[key] = junk
    path.write_bytes(sealed(data, document, arrays))
    with pytest.raises(ValueError, match=f"is damaged: .*expected {expected}"):
        ric.load(path)
