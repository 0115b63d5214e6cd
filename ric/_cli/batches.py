"""From a block of a file to a batch for the model, with a count of the rows that are skipped."""

import warnings
from contextlib import suppress
from typing import Any, NamedTuple

import numpy as np
import pandas as pd

from ric._cli.readers import Readers
from ric._cli.roles import read_numbers, read_roles, read_series
from ric._files.blocks import Block, as_mask
from ric._table.batch import Batch, NoWeightError, read_batch


class BlockRows(NamedTuple):
    block: Block  # Without the rows that were skipped.
    X: pd.DataFrame
    y: pd.Series | None
    roles: dict[str, Any]  # By their arguments of `fit`.

    def batch(self) -> Batch | None:
        """None if all weights are zero: the user did not choose where blocks end."""
        with suppress(NoWeightError):
            return read_batch(self.X, self.y, **self.roles)
        return None


class RowReader:
    """For one pass over the input."""

    def __init__(self) -> None:
        self._takes_exposure = True
        self.n_rows = self.n_unlabelled = self.n_undivided = 0
        self._undivided_sum = 0.0

    def read(self, columns: Readers, block: Block, takes_exposure: bool) -> BlockRows:
        """A model that takes no exposure gets each row's ratio, weighted by its denominator."""
        self._takes_exposure = takes_exposure
        self.n_rows += len(block)
        y = None
        # A row of units or totals has no target, and must not sway the other columns.
        if (target := columns.target) is not None:
            n_rows = len(block)
            block = block.filter(as_mask(block.cells[target.name].is_valid()))
            y = read_series(target, block)
            _check_finite(y, block)
            block, y = _kept(block, y, y.notna().to_numpy())
            self.n_unlabelled += n_rows - len(block)
        if y is not None and "exposures" in columns.more:
            exposures = read_numbers(columns.more["exposures"], block)
            is_undivided = np.isnan(exposures) | ((exposures == 0) & (not takes_exposure))
            self.n_undivided += int(is_undivided.sum())
            self._undivided_sum += y.to_numpy(float)[is_undivided].sum()
            block, y = _kept(block, y, ~is_undivided)
        roles = read_roles(columns.more, block)
        if y is not None and "exposure" in roles:
            exposures = roles.pop("exposure")
            y = y.astype(float)
            if takes_exposure:
                roles["exposure"] = pd.Series(exposures, name=columns.more["exposures"].name)
            else:
                y, roles["sample_weight"] = y / exposures, exposures
                roles |= {name: roles[name] / exposures for name in roles.keys() & {"baseline"}}
        return BlockRows(block, columns.frame(block), y, roles)

    def note_skipped(self, columns: Readers) -> None:
        of_all = f"of {self.n_rows:,} rows"
        if self.n_unlabelled:
            warnings.warn(
                f"skipped {self.n_unlabelled:,} {of_all} that have no target", stacklevel=1
            )
        if self.n_undivided and columns.target:
            note = f"skipped {self.n_undivided:,} {of_all} in which "
            note += f"{columns.more['exposures'].name!r} is "
            note += "missing" if self._takes_exposure else "zero or missing"
            if lost := self._undivided_sum:
                note += (
                    f"; their {columns.target.name!r} adds up to {lost:,g}, which no rate counts"
                )
            warnings.warn(note, stacklevel=1)


def is_number(y: pd.Series) -> bool:
    return bool(pd.api.types.is_any_real_numeric_dtype(y.dtype))


def _check_finite(y: pd.Series, block: Block) -> None:
    if is_number(y) and (endless := np.isinf(y.to_numpy(float, na_value=0))).any():
        place = block.place(int(endless.argmax()))
        raise ValueError(f"{place}: the target is infinite; mend the cell or leave it empty")


def _kept(block: Block, y: pd.Series, rows: np.ndarray) -> tuple[Block, pd.Series]:
    return (block, y) if rows.all() else (block.filter(rows), y[rows].reset_index(drop=True))
