"""How many alarms a real log raises as it stands, and with its rows shuffled.

python -m benchmarks.changes.quiet
"""

import numpy as np

from benchmarks.changes.logs import LOGS, Log
from benchmarks.common import report

# Low enough for some false alarms to be seen in the time that this takes.
RUN_LENGTHS = 100, 1000
PERIODS_SHUFFLED = 2500


def untouched(log: Log) -> dict:
    finder = log.finder()
    n_periods, kinds = finder._finder.monitor.n_judged, finder.changes_["kind"]
    row = {"rows": len(log.y), "periods judged": n_periods}
    for kind in ("rate", "volume"):
        row[f"{kind} alarms"] = n_alarms = int((kinds == kind).sum())
        row[f"periods for each {kind}"] = round(n_periods / n_alarms) if n_alarms else ""
    return row


def shuffled(log: Log, seed: int) -> Log:
    """Each row goes to a day at random, so that the number of all rows is steady too."""
    rng, n_days = np.random.default_rng(seed), min(len(np.unique(log.days)), 1000)
    if log.weights is None:
        rows = rng.permutation(len(log.y))
    else:
        rows = rng.choice(len(log.y), 500_000, p=log.weights / log.weights.sum())
    days = np.sort(rng.integers(n_days, size=len(rows))).astype("m8[D]")
    return Log(log.X.iloc[rows], log.y[rows], np.datetime64("2020-01-01", "s") + days)


def false_alarms(log: Log, run_length: int) -> str:
    n_alarms = n_periods = seed = 0
    while n_periods < PERIODS_SHUFFLED:
        finder, seed = shuffled(log, seed).finder(run_length=run_length), seed + 1
        n_alarms, n_periods = (
            n_alarms + len(finder.changes_),
            n_periods + finder._finder.monitor.n_judged,
        )
    return f"{n_alarms} in {n_periods:,}"


if __name__ == "__main__":
    rows = []
    for name, read in LOGS.items():
        false = {f"shuffled, run_length={n}": false_alarms(read(), n) for n in RUN_LENGTHS}
        rows.append({"log": name, **untouched(read()), **false})
    report(rows)
