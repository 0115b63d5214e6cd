"""A stream's table. Each row has one window: the sample at the last refresh, or its own counts."""

from typing import TYPE_CHECKING

import numpy as np

from ric._drift import tuning
from ric._engine.tracker import Tracker
from ric._evidence.figures import RATES, Scale
from ric._evidence.weights import row_weights
from ric._patterns.running_figures import Overall, running_figures

if TYPE_CHECKING:
    from ric._engine.stream import Stream

Figures = dict[str, np.ndarray]

_WINDOW_TIMES = ("start_time", "stop_time")


def stream_figures(stream: "Stream", is_tested: bool = True) -> Figures:
    """Times are positions on their scale, or NaN. Unless `is_tested`, p-values are not renewed."""
    n_rows, sampled = len(stream.found.patterns), _sampled(stream)
    n_counted, drifting = np.zeros(n_rows, np.int64), np.zeros(n_rows, bool)
    if stream.tracker is not None and n_rows:
        tracker, name = stream.tracker.up_to_date, stream.main_figure
        n_counted = stream.position - tracker.marks.started[:n_rows]
        drifting = _are_drifting(stream, tracker)[:n_rows]
        counted = _counted(stream, tracker, n_counted, is_tested and "p_value" in sampled)
        scale = RATES if name != "mean" else Scale().within_signs(*tracker.counts.extremes)
        sampled = _widened(sampled, name, scale, _variation(tracker, sampled["stop_row"]))
        with np.errstate(invalid="ignore"):
            ours, theirs = (x[f"{name}_high"] - x[f"{name}_low"] for x in (counted, sampled))
        # After a change the sample's figure is known to be out of date, however narrow.
        is_counted = (counted["count"] > 0) & ((ours < theirs) | tracker.marks.is_stale[:n_rows])
        for shown in sampled.keys() & counted.keys():
            sampled[shown] = np.where(is_counted, counted[shown], sampled[shown])
    window = {name: sampled.pop(name) for name in ("start_row", "stop_row", "total", "overall")}
    times = {name: sampled.pop(name) for name in _WINDOW_TIMES}
    return sampled | {"n_counted": n_counted, "drifting": drifting} | window | times


def overall_of(stream: "Stream") -> Overall:
    """Of all rows seen. The shares of a continuous target's ranges are those in the sample."""
    overall, reservoir = sampled_overall(stream), stream.model.reservoir
    totals = reservoir.totals
    amount = totals.faded(totals.amounts, reservoir.clock, reservoir.half_life).sum()
    if overall.mean is None or not (np.isfinite(amount) and overall.total):
        return overall
    return overall._replace(mean=float(amount / overall.total))


def sampled_overall(stream: "Stream") -> Overall:
    """With a continuous target's figures from the sample, or without one from the last refresh."""
    model, found, refresh = stream.model, stream.found, stream.last_refresh
    reservoir, priors, mean = model.reservoir, found.priors, None
    if reservoir.target_kind != "continuous":
        weights = reservoir.totals.weights(reservoir.clock, reservoir.half_life)
        if weights.sum():
            priors = weights[stream.class_numbers()] / weights.sum()
    elif found.split is not None:
        mean = found.split.center if refresh is None else refresh.mean
        if model.state.has_rows and model.n_rows_kept:
            numbers = model.reservoir.chunks[0].numbers
            targets, exposures = numbers["targets"], numbers.get("exposures")
            row_weight = row_weights(model.reservoir)
            shares = np.ones(len(targets)) if row_weight is None else row_weight.counts
            shares = shares / shares.sum()
            size = 1 if exposures is None else (shares * exposures).sum()
            mean = float((shares * targets).sum() / size) if size else np.nan
            classes = found.split.classify(targets, exposures)
            priors = np.bincount(classes, shares, len(found.labels))
    return Overall(
        dict(zip(found.labels, priors.tolist(), strict=True)), mean, reservoir.total_size
    )


def _sampled(stream: "Stream") -> Figures:
    found, refresh, timeline = stream.found, stream.last_refresh, stream.model.reservoir.timeline
    overall = found.priors[found.classes]
    if stream.main_figure != "confidence":
        overall = np.full(len(overall), refresh.mean if refresh else np.nan)
    window = {
        "start_row": 0,
        "stop_row": refresh.position if refresh else 0,
        "total": refresh.total if refresh else 0.0,
        "start_time": stream.first_time if timeline else np.nan,
        "stop_time": refresh.time if refresh else np.nan,
    }
    filled = {name: np.full(len(overall), value) for name, value in window.items()}
    return found.figures | filled | {"overall": overall}


def _variation(tracker: Tracker, n_rows: np.ndarray) -> np.ndarray:
    watcher = tracker.watcher
    return watcher.variation.effects(n_rows / watcher.block_rows)


def _counted(stream: "Stream", tracker: Tracker, n_counted: np.ndarray, is_tested: bool) -> Figures:
    found, n_rows, name = stream.found, len(n_counted), stream.main_figure
    numbers = stream.class_numbers()
    second = int(numbers[-1]) if found.split is None else 0
    rows, variation = np.arange(n_rows), _variation(tracker, n_counted)
    labels, n_classes = numbers[found.classes], max(tracker.n_classes, 1)
    figures = running_figures(tracker.counts, n_classes, rows, labels, variation, second, is_tested)
    if name == "frequency":
        figures["overall"] = np.full(n_rows, np.nan)
    elif name == "confidence" and found.split is not None:
        figures["overall"] = figures["prior"]
    return figures | {
        "start_row": tracker.marks.started[:n_rows],
        "stop_row": np.full(n_rows, stream.position),
        "start_time": tracker.marks.start_time[:n_rows],
        "stop_time": np.full(n_rows, stream.last_time),
    }


def _widened(figures: Figures, name: str, scale: Scale, variation: np.ndarray) -> Figures:
    """The sample's intervals take no account of the order of its rows."""
    widened, factor = dict(figures), np.sqrt(variation)
    for figure in figures.keys() & {name, "gap"}:
        for end in (f"{figure}_low", f"{figure}_high"):
            moved = figures[figure] + factor * (figures[end] - figures[figure])
            moved = np.clip(moved, scale.least, scale.most) if figure == name else moved
            widened[end] = np.where(variation > 1, moved, figures[end])
    return widened


def _are_drifting(stream: "Stream", tracker: Tracker) -> np.ndarray:
    marks, watcher = tracker.marks, tracker.watcher
    n_held = watcher.n_held[: watcher.n_patterns]
    least = tuning.DRIFTING_ROWS * watcher.block_rows / tuning.BLOCK_ROWS
    longest = np.maximum(stream.refresh_every or tuning.DRIFTING_SHARE * marks.drifted, least)
    are_recent = (marks.drifted > 0) & (stream.position - marks.drifted <= longest)
    if stream.time_scale not in (None, "numbers"):
        are_recent &= ~(stream.last_time - marks.drift_time > tuning.DRIFTING_MICROSECONDS)
    if watcher.block_rows < tuning.BLOCK_ROWS:
        return are_recent  # One row of a table of counts can hold any number.
    return are_recent & (n_held < tuning.DRIFTING_PATTERN_ROWS)
