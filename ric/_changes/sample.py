"""What is kept of each period beside its tallies: when it was, and a sample of its rows."""

from typing import NamedTuple

import numpy as np

from ric._changes.rows import CodedRows

# The golden ratio in 32 bits. Its multiples spread evenly, and fall in step with no cycle of rows.
_STRIDE = np.uint32(0x9E3779B9)


class Period(NamedTuple):
    """One that has rows. Its times are NaN if those have none."""

    number: int
    first_row: int
    n_rows: int
    first_time: float
    last_time: float
    sample: CodedRows

    @property
    def stop_row(self) -> int:
        return self.first_row + self.n_rows

    @property
    def scale(self) -> float:
        """The rows that each sampled row stands for."""
        return self.n_rows / max(self.sample.n_rows, 1)


def ranks_of(first: int, n_rows: int, offset: int) -> np.ndarray:
    """By their places in a period, which keeps the rows of lowest rank."""
    places = np.arange(n_rows, dtype=np.uint32) + np.uint32(first % 2**32)
    return places * _STRIDE + np.uint32(offset % 2**32)


def are_sampled(ranks: np.ndarray, n_rows: int, n_wanted: int) -> np.ndarray:
    """Among all the `n_rows` of a period so far. A row that has left the sample never returns."""
    return ranks <= np.uint32(min(2**32 * n_wanted // n_rows, 2**32 - 1))
