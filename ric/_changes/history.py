"""The running sums of the latest periods, so that any window's sums are one subtraction."""

from dataclasses import dataclass, field
from typing import Any

import numpy as np

_SPARE_PERIODS = 48


@dataclass(frozen=True)
class History:
    """It never changes. A longer one shares its buffer, and writes only past its end."""

    buffer: np.ndarray  # By period, channel and segment.
    start: int
    stop: int
    # The one history that may append in place takes this entry. Any other must copy.
    turn: list[bool] = field(default_factory=lambda: [True])

    @classmethod
    def of(cls, sums: np.ndarray) -> "History":
        return cls(np.ascontiguousarray(sums), 0, len(sums))

    @property
    def sums(self) -> np.ndarray:
        """Before each period, and after the last."""
        return self.buffer[self.start : self.stop]

    @property
    def n_periods(self) -> int:
        return self.stop - self.start - 1

    def appended(self, tallies: np.ndarray, n_kept: int) -> "History":
        buffer, start, stop = self.buffer, max(self.start, self.stop - n_kept), self.stop
        if stop == len(buffer) or not self._take_turn():
            buffer = np.empty((n_kept + _SPARE_PERIODS, *buffer.shape[1:]))
            buffer[: stop - start] = self.buffer[start:stop]
            start, stop = 0, stop - start
        np.add(buffer[stop - 1], tallies, out=buffer[stop])
        return History(buffer, start, stop + 1)

    def _take_turn(self) -> bool:
        try:
            return self.turn.pop()
        except IndexError:
            return False

    def __reduce__(self) -> tuple[Any, ...]:
        return History.of, (self.sums,)
