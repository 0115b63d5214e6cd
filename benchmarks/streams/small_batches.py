"""Learning and then transforming 50 rows at a time.

python -m benchmarks.streams.small_batches [FOLDER]

With the folder of another build of ric, that one takes turns with this one.
"""

import copy
import cProfile
import json
import os
import pstats
import subprocess
import sys
import time
import warnings

import ric
from benchmarks.common import hardware, load, report

BATCH, FIRST, N_BATCHES, N_TURNS = 50, 16_000, 300, 2


def measure(kind: str) -> dict:
    """Eleven columns of `adult`, between two refreshes."""
    X, y = load("adult")
    X, y = X.iloc[:, :11], (y == ">50K").to_numpy()
    X = X.astype(dict.fromkeys(X.select_dtypes(exclude="number"), kind))
    stream = ric.PatternStream(ric.SubgroupFinder(random_state=0)).fit(X[:FIRST], y[:FIRST])
    starts = range(FIRST, FIRST + N_BATCHES * BATCH, BATCH)
    batches = [(X[start : start + BATCH], y[start : start + BATCH]) for start in starts]

    def run() -> float:
        going, started = copy.copy(stream), time.process_time()
        for rows, labels in batches:
            going.partial_fit(rows, labels).transform(rows)
        return time.process_time() - started

    seconds, profile = min(run() for _ in range(3)), cProfile.Profile()
    profile.runcall(run)
    return {"ms": 1e3 * seconds / N_BATCHES, "calls": pstats.Stats(profile).total_calls / N_BATCHES}


def in_build(folder: str, kinds: list[str]) -> list[dict]:
    program = (
        f"import sys; sys.path.insert(0, {folder!r}); import ric; del sys.path[0]\n"
        "import json, warnings; warnings.simplefilter('ignore')\n"
        "from benchmarks.streams.small_batches import measure\n"
        f"print(json.dumps([measure(kind) for kind in {kinds!r}]))"
    )
    done = subprocess.run([sys.executable, "-c", program], check=True, capture_output=True)
    return json.loads(done.stdout)


if __name__ == "__main__":
    warnings.simplefilter("ignore")
    print(hardware(), end="\n\n")
    builds = {"this": os.getcwd(), **dict.fromkeys(["other"] * len(sys.argv[1:2]), sys.argv[-1])}
    kinds = ["string", "category", "object"]
    turns = [{name: in_build(path, kinds) for name, path in builds.items()} for _ in range(N_TURNS)]
    rows = [{"text as": kind} for kind in kinds]
    for name in builds:
        for place, row in enumerate(rows):
            best = min((turn[name][place] for turn in turns), key=lambda found: found["ms"])
            row |= {f"{name} build, CPU ms": best["ms"], f"{name} build, calls": best["calls"]}
    report(rows)
