"""Alarms on real logs: how quiet they are, and whether they catch a planted fall.

python -m benchmarks.streams.alarms
"""

import copy
import warnings

import numpy as np

import ric
from benchmarks.changes.planting import holds
from benchmarks.common import hardware, report
from benchmarks.streams.logs import LOGS, Log

HORIZON = 15_000
MOST_LOOKS = 400


def new_stream() -> ric.PatternStream:
    return ric.PatternStream(ric.SubgroupFinder(random_state=0, n_jobs=1))


def quietness(log: Log) -> dict:
    """The table is read at the end of each day or, in a long log, of evenly spaced days."""
    ends = np.append(np.flatnonzero(np.diff(log.days)) + 1, len(log.y))
    stream, first, flags = new_stream(), 0, []
    for end in ends[:: -(-len(ends) // MOST_LOOKS)].tolist():
        stream.partial_fit(log.X[first:end], log.y[first:end])
        flags += stream.patterns_["drifting"].tolist()
        first = end
    shared = stream.changes_["pattern"] == "(all rows)"
    return {
        "rows": len(log.y),
        "patterns' days flagged": float(np.mean(flags)),
        "alarms of patterns": int((~shared).sum()),
        "of all rows": int(shared.sum()),
    }


def planted_falls(log: Log, n_points: int = 5, most_patterns: int = 3) -> list[float]:
    """The rows until each fall is in `changes_`, or infinity.

    At each point, three events in four are taken from a listed subgroup of a tenth of the rows or
    more. A short log leaves fewer rows to notice it in.
    """
    rng, stream, delays, n_rows = np.random.default_rng(0), new_stream(), [], len(log.y)
    last = max(n_rows - HORIZON, n_rows // 2)
    for point in np.linspace(n_rows // 6, last, n_points).astype(int).tolist():
        seen = getattr(stream, "n_samples_seen_", 0)
        stream.partial_fit(log.X[seen:point], log.y[seen:point])
        X, y = log.X[point : point + HORIZON], log.y[point : point + HORIZON]
        listed = stream.patterns_.query("label and support >= 0.1")[:most_patterns]
        for pattern, items in zip(listed["pattern"], listed["items"], strict=True):
            is_cut = holds(X, items) & (rng.random(len(y)) < 0.75)
            changes = copy.copy(stream).partial_fit(X, y & ~is_cut).changes_
            changes = changes[(changes["pattern"] == pattern) & (changes["row"] > point)]
            rows = changes.query("label and after < before")["row"]
            delays.append(rows.min() - point if len(rows) else np.inf)
    return delays


if __name__ == "__main__":
    warnings.simplefilter("ignore")
    print(hardware(), end="\n\n")
    rows = []
    for name, read in LOGS.items():
        log = read()
        delays = np.array(planted_falls(log))
        caught = {"falls": len(delays), "caught": int(np.isfinite(delays).sum())}
        caught["median delay, rows"] = np.median(delays) if len(delays) else ""
        rows.append({"log": name, **quietness(log), **caught})
    report(rows)
