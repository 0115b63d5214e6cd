"""Where alarms come often, they are usual too, and the next must stand out among them."""

from collections.abc import Iterable
from typing import NamedTuple

import numpy as np

# A sliver is a change in a very small segment, and a burst is a signal of a single period. New
# values have a kind for each column, from NEWCOMER on.
FALL, RISE, SLIVER, BURST, NEWCOMER = range(5)

_SLIVER_SHARE = 0.01
# Peaks are usual once so many have come in so many periods.
_USUAL, _MEMORY = 3, 112
# A rise or a fall needs the first of these times the usual score, and any other kind the second.
_FACTORS = 1.25, 4.0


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

    def bars(self, gauge: int, now: int, limit: float, kinds: Iterable[int]) -> np.ndarray:
        """The score that each of these kinds must beat. It comes from the third highest, or is 0.

        A few great incidents must not hide a lesser one. So the usual score counts as at most four
        times the `limit` at first, which doubles with each further peak.
        """
        scores: dict[int, list[float]] = {}
        for peak in self.latest:
            if peak.gauge == gauge and peak.period > now - _MEMORY:
                scores.setdefault(peak.kind, []).append(peak.score)
        bars = {
            kind: min(sorted(x)[-_USUAL], limit * 2.0 ** (len(x[:99]) - 1)) * _FACTORS[kind > RISE]
            for kind, x in scores.items()
            if len(x) >= _USUAL
        }
        return np.array([bars.get(kind, 0.0) for kind in kinds])


def kinds_of(verdicts: np.ndarray) -> np.ndarray:
    return np.where(verdicts["share"] < _SLIVER_SHARE, SLIVER, verdicts["score"] > 0)
