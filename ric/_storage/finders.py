"""A monitor, and a `ChangeFinder` around one, as documents."""

import math
from dataclasses import replace
from typing import Any

import numpy as np
import pandas as pd

from ric._changes.detector import Options
from ric._changes.monitor import Monitor
from ric._changes.rows import ReadRows
from ric._changes.tuning import MOST_COLUMNS
from ric._engine.finder import NAME, Finder, options_of, settings_of
from ric._limits import check_integer
from ric._reservoir.reservoir import Reservoir
from ric._storage.changes import dump_change, expect_times, load_changes
from ric._storage.checks import expect
from ric._storage.detectors import dump_detector, load_detector, load_numbers
from ric._storage.models import dump_parameters, load_parameters
from ric._storage.reservoir import dump_cells, dump_reservoir, load_cells, load_reservoir
from ric._storage.times import dump_time, load_time


def dump_finder(finder: Finder) -> dict[str, Any]:
    parameters = dict(finder.parameters)
    if isinstance(parameters["period"], pd.DateOffset):
        parameters["period"] = finder.settings["period"].text
    if not isinstance(parameters["random_state"], int):
        parameters["random_state"] = None
    parameters |= {
        name: finder.settings[name] for name in ("categorical_features", "numeric_features")
    }
    return {
        "estimator": NAME,
        "parameters": dump_parameters(parameters),
        "seed": finder.monitor.options.seed,
        "tally": dump_reservoir(finder.tally),
        "monitor": dump_monitor(finder.monitor),
    }


def load_finder(document: dict[str, Any]) -> Finder:
    parameters = load_parameters(document["parameters"])
    tally = load_reservoir(document["tally"], 0, None)
    settings = settings_of(parameters)
    expect(parameters.keys() == Finder.PARAMETERS, "the parameters of a ChangeFinder")
    expect(not tally.chunks and not tally.has_cohorts, "a tally without rows or cohorts")
    options = options_of(settings, check_integer("seed", document["seed"], 0, 2**64 - 1))
    if not tally.n_rows_seen:  # As when it began.
        options = options._replace(period="auto")
    return Finder(settings, tally, load_monitor(document["monitor"], options, tally), parameters)


def dump_monitor(monitor: Monitor) -> dict[str, Any]:
    detector, waiting = monitor.detector, None
    if monitor.waiting:
        rows = ReadRows.joined(monitor.waiting)
        names = [monitor.schema.names[at] for at in _positions(monitor)]
        waiting = {"cells": dump_cells(rows.cells, names), "numbers": dict(rows.numbers)}
    return {
        "detector": detector and dump_detector(detector),
        "waiting": waiting,
        "n_waiting": monitor.n_waiting,
        "latest": dump_time(monitor.latest),
        "first_row": monitor.first_row,
        "heard": list(map(dump_change, monitor.heard)),
    }


def load_monitor(node: dict[str, Any], options: Options, tally: Reservoir) -> Monitor:
    """`tally` has the columns, the roles and the classes, and has counted every row."""
    n_rows, scale = tally.n_rows_seen, None if tally.timeline is None else tally.timeline.scale
    first_row = check_integer("first_row", node["first_row"], 0, n_rows)
    n_waiting = check_integer("n_waiting", node["n_waiting"], 0, n_rows - first_row)
    monitor = Monitor(
        *(options, tally.schema, tally.weight_type == "relative", scale),
        detector=node["detector"]
        and load_detector(node["detector"], options, tally, n_rows - n_waiting),
        n_waiting=n_waiting,
        latest=load_time(node["latest"], -math.inf),
        first_row=first_row,
        labels=tally.totals.labels,
        heard=load_changes(node["heard"], n_rows),
    )
    expect((node["waiting"] is None) == (n_waiting == 0), "the rows that wait")
    expect(monitor.can_hold_its_rows, "rows that make up no whole block")
    if not n_waiting:
        return monitor
    width = len(tally.schema.names) if tally.schema.sparse else len(_positions(monitor))
    cells = load_cells(node["waiting"]["cells"], tally.schema.sparse, n_waiting, width)
    numbers = load_numbers(node["waiting"]["numbers"], tally, n_waiting, is_sample=False)
    if "times" in numbers:
        # Whether the rows make up a block was judged by `latest`.
        expect(numbers["times"].max() <= monitor.latest, "no row after the latest time")
        expect_times(np.append(numbers["times"], monitor.latest), tally)
    return replace(monitor, waiting=(ReadRows(cells, numbers, n_waiting),))


def _positions(monitor: Monitor) -> list[int]:
    """Those of the columns that waiting rows have."""
    if monitor.detector is not None:
        return monitor.detector.positions
    return list(range(min(len(monitor.schema.names), MOST_COLUMNS)))
