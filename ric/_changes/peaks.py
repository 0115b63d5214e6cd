"""Where alarms come often, they are usual too, and the next must stand out among them."""

from typing import Any, NamedTuple

import numpy as np

# A sliver is a change in a very small segment, and a burst is a signal of a single period.
FALL, RISE, SLIVER, BURST = range(4)

_SLIVER_SHARE = 0.01
# Peaks are usual once so many have come in so many periods.
_USUAL, _MEMORY = 3, 112
# By kind: how many times the usual score the next one needs.
_FACTORS = np.array([1.0, 1.0, 4.0, 4.0])


class Peak(NamedTuple):
    gauge: int
    kind: int
    period: int
    score: float


class Peaks(NamedTuple):
    latest: tuple[Peak, ...] = ()

    def with_one(self, gauge: int, kind: int, period: int, score: float) -> "Peaks":
        kept = (peak for peak in self.latest if peak.period > period - _MEMORY)
        return Peaks((*kept, Peak(gauge, kind, period, float(score))))

    def bars(self, gauge: int, now: int, limit: float) -> np.ndarray:
        """The score to beat, by kind. It comes from the third highest lately, or is 0.

        A few great incidents must not hide a lesser one. So the usual score counts as at most four
        times the `limit` at first, which doubles with each further peak.
        """
        scores: list[list[float]] = [[] for _ in _FACTORS]
        for peak in self.latest:
            if peak.gauge == gauge and peak.period > now - _MEMORY:
                scores[peak.kind].append(peak.score)
        return _FACTORS * [
            min(sorted(x)[-_USUAL], limit * 2.0 ** (len(x[:99]) - 1)) if len(x) >= _USUAL else 0.0
            for x in scores
        ]


def kinds_of(verdicts: Any) -> np.ndarray:
    return np.where(verdicts["share"] < _SLIVER_SHARE, SLIVER, verdicts["score"] > 0)
