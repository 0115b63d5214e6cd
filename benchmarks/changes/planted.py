"""Whether changes that are planted in real logs are named in time, beside river's ADWIN.

python -m benchmarks.changes.planted [LOG ...]
"""

import sys
import warnings
from collections import defaultdict

import numpy as np
import pandas as pd
from river.drift import ADWIN

from benchmarks.changes.logs import LOGS, Log
from benchmarks.changes.planting import EPISODE_DAYS, Trial, holds, naming_alarm, plant
from benchmarks.common import report

# The kind, the items and the trials of each case.
CASES = {
    "rate": ("rate", 2, 12),
    "volume": ("volume", 2, 12),
    "control": ("control", 2, 4),
    "amount": ("amount", 2, 4),
    "one item": ("rate", 1, 4),
    "three items": ("rate", 3, 4),
    "episode": ("episode", 2, 4),
}
# A trial's log begins so many rows, or days, before its change, whichever is longer ago.
ROWS_BEFORE, DAYS_BEFORE = 10_000, 120
DELTAS = 10.0 ** -np.array([0.3, 1, 2, 4, 8, 16, 32, 64, 128])
# A film's ratings are a dozen a day, so that its segments need weeks.
PERIODS = {"movielens": "7D"}


def shortened(trial: Trial) -> Log:
    log = trial.log
    by_rows = log.time[max(log.time.searchsorted(trial.start) - ROWS_BEFORE, 0)]
    return log.take(log.time >= min(by_rows, trial.start - np.timedelta64(DAYS_BEFORE, "D")))


def adwin_alarms(log: Log, item: tuple, kind: str, delta: float) -> list:
    """The times of the alarms on one value's target, or on whether each row has that value."""
    inside, detector = holds(log.X, (item,)), ADWIN(delta)
    series, times = (inside, log.time) if kind == "volume" else (log.y[inside], log.time[inside])
    alarms = []
    for value, time in zip(series.astype(float).tolist(), times, strict=True):
        detector.update(value)
        if detector.drift_detected:
            alarms.append(time)
    return alarms


def matching_delta(log: Log, kind: str, changes: pd.DataFrame) -> float:
    """The most sensitive at which it has alarms on no more days than the finder has alarms.

    It watches each value that has 1% of the rows, over the first 50,000 rows.
    """
    log = log.take(slice(50_000))
    n_allowed = ((changes["kind"] == kind) & (changes["time"] <= log.time[-1])).sum()
    shares = {name: log.X[name].value_counts(normalize=True) for name in log.X if name != "day"}
    items = [(name, value) for name, x in shares.items() for value in x.index[x >= 0.01]]
    for delta in DELTAS:
        times = [time for item in items for time in adwin_alarms(log, item, kind, delta)]
        if len(np.unique(np.array(times, "M8[D]"))) <= n_allowed:
            return delta
    return DELTAS[-1]


def adwin_speaks(trial: Trial, kind: str, delta: float) -> bool:
    """Whether it raises an alarm in time on any one of the segment's items."""
    log = shortened(trial)
    times = [time for item in trial.items for time in adwin_alarms(log, item, kind, delta)]
    return any(trial.start <= time < trial.deadline for time in times)


def tally(hits: list[bool]) -> str:
    return f"{sum(hits)} of {len(hits)}" if hits else ""


def measure(name: str) -> tuple[dict, dict]:
    # Without its groups, a film's ratings count as they do for ADWIN.
    log, period = LOGS[name]().in_quartiles()._replace(groups=None), PERIODS.get(name, "1D")
    hits, theirs, errors, deltas = defaultdict(list), defaultdict(list), [], {}
    if log.weights is None:  # ADWIN takes no counts.
        changes = log.take(slice(50_000)).finder(period=period).changes_
        deltas = {kind: matching_delta(log, kind, changes) for kind in ("rate", "volume")}
    for case, (kind, order, n_trials) in CASES.items():
        for seed in range(n_trials * (kind != "amount" or log.amounts is not None)):
            if (trial := plant(log, kind, order, seed)) is None:
                continue
            alarm = naming_alarm(log, trial, shortened(trial).finder(period=period).changes_, kind)
            hits[case].append(alarm is not None)
            if alarm is not None and case in ("rate", "volume"):
                errors.append(abs((alarm.start - trial.start).days))
            if alarm is not None and kind == "episode":
                late = (alarm.stop - trial.start) / pd.Timedelta(days=1) - EPISODE_DAYS
                hits["its end, within a week"].append(abs(late) <= 7)
            if deltas and case in ("rate", "volume", "one item", "control"):
                watched = "volume" if kind == "volume" else "rate"
                theirs[case].append(adwin_speaks(trial, watched, deltas[watched]))
    ours = {"log": name} | {case: tally(hits[case]) for case in [*CASES, "its end, within a week"]}
    ours["days' error of start"] = f"{np.median(errors):g}" if errors else ""
    return ours, {"log": name} | {case: tally(found) for case, found in theirs.items()}


if __name__ == "__main__":
    warnings.simplefilter("ignore")
    ours, theirs = zip(*map(measure, sys.argv[1:] or LOGS), strict=True)
    report(list(ours))
    report(list(theirs))
