"""One record for a stream's two watches: that of its listed patterns, and that of all segments."""

import math
from typing import Any

from ric._changes.monitor import Monitor
from ric._changes.record import Change
from ric._changes.tuning import MOST_CHANGES


def with_alarm(
    told: tuple[Change, ...], monitor: Monitor | None, change: Change, is_echo: bool
) -> tuple[tuple[Change, ...], Monitor | None]:
    """The listed patterns' changes after an alarm, and the monitor, which has seen the same rows.

    Without a monitor every alarm goes on record. With one, only the first of each cause does.
    """
    place = next((at for at in reversed(range(len(told))) if _key(told[at]) == _key(change)), None)
    old = None if place is None else told[place]
    if place is not None and old is not None and math.isnan(old.stop) and _undoes(change, old):
        trace = old.trace and change.trace and old.trace.extended(change.trace)
        told = (*told[:place], old._replace(stop=change.start, trace=trace), *told[place + 1 :])
        is_echo = True
        monitor = monitor and monitor.knowing(change)
    if monitor is None:
        return (*told, change)[-MOST_CHANGES:], None
    if is_echo or monitor.accounts_for(change):
        return told, monitor
    return (*told, change)[-MOST_CHANGES:], monitor.knowing(change)


def _key(change: Change) -> tuple[str, Any]:
    return change.pattern, change.label


def _undoes(change: Change, old: Change) -> bool:
    return abs(change.after - old.before) < abs(change.before - old.before) / 3
