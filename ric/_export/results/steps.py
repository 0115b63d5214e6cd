"""A change's history as the steps of a chart, each of one period or of several."""

from itertools import pairwise
from typing import NamedTuple, Self

import numpy as np

from ric._changes.record import Change, Trace

_MOST_STEPS = 80
# A score grows with the root of the rows. A step has enough of them for the change to score this.
_CLEAR_SCORE = 4.0


class Places(NamedTuple):
    """Among a trace's edges: where a change starts, where its alarm came, and where it stops."""

    start: int
    alarm: int
    stop: int

    @classmethod
    def of(cls, change: Change, trace: Trace) -> Self:
        """What lies beyond the trace, or has not happened, is at its end."""
        starts = trace.edges[:-1]
        start, stop = starts.searchsorted([change.start, change.stop]).tolist()
        return cls(start, int(starts.searchsorted(change.time, "right")), stop)


class Steps(NamedTuple):
    edges: np.ndarray
    levels: np.ndarray  # NaN where there are no rows.
    others: np.ndarray  # The other rows' level or, beside a share, their number per period.

    @classmethod
    def of(cls, change: Change, trace: Trace) -> Self:
        """No step crosses the start or the stop."""
        start, alarm, stop = Places.of(change, trace)
        part = min((_CLEAR_SCORE / change.score) ** 2, 1) if change.score > 0 else 1
        least = max(part * trace.sizes[start:alarm].sum(), trace.sizes.sum() / _MOST_STEPS)
        cuts = [0]
        for first, last in pairwise(sorted({0, start, stop, len(trace.sizes)})):
            cuts += [first + cut for cut in _step_ends(trace.sizes[first:last], least)]
        amounts, sizes, other_amounts, other_sizes = (
            np.add.reduceat(sums, cuts[:-1]) for sums in trace[1:]
        )
        if change.kind == "volume" and change.items:
            other_sizes = np.diff(cuts)
        return cls(trace.edges[cuts], _ratios(amounts, sizes), _ratios(other_amounts, other_sizes))

    def outline(self, heights: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
        """The two ends of each step."""
        return self.edges.repeat(2)[1:-1], heights.repeat(2)


def _step_ends(sizes: np.ndarray, least: float) -> list[int]:
    """Where each of some runs of periods ends. Each has about the least size, or more."""
    totals = sizes.cumsum()
    cuts, reached = [], 0.0
    for stop, total in enumerate(totals.tolist(), 1):
        if total - reached >= 0.8 * least > 0 and totals[-1] - total >= least / 2:
            cuts.append(stop)
            reached = total
    return [*cuts, len(sizes)]


def _ratios(amounts: np.ndarray, sizes: np.ndarray) -> np.ndarray:
    # Sums are differences of running sums, so no rows can come out as a rounding error.
    has_rows = sizes > 1e-9 * sizes.max()
    return np.divide(amounts, sizes, out=np.full(len(sizes), np.nan), where=has_rows)
