"""Feed the rows of all files to a model, starting again if a column was misjudged."""

import warnings
from argparse import Namespace
from collections.abc import Generator, Iterator, Sequence
from contextlib import closing
from typing import Any

import numpy as np
import pandas as pd

from ric._adapters.arguments import Part
from ric._cli.models import in_terms_of_flags, new_model, resume_model
from ric._cli.notes import Doubts
from ric._cli.progress import Progress
from ric._cli.readers import Readers, for_pandas, new_readers, note_extra_columns, resumed_readers
from ric._estimators.base import PatternEstimator
from ric._files.blocks import Block, as_mask
from ric._files.inferred import InferredReader
from ric._files.names import split
from ric._files.opening import open_file, read_columns
from ric._files.sources import File, Source
from ric._table.target import MOST_NUMBER_CLASSES, looks_continuous


class Training:
    """After `run`, `model` has seen every row once, each column read in one way."""

    columns: Readers
    model: PatternEstimator

    def __init__(self, sources: Sequence[Source], options: Namespace, progress: Progress) -> None:
        self._sources = sources
        self._options = options
        self._progress = progress
        if options.resume:
            self.model = resume_model(options)
        self.doubts = Doubts()
        self._continuous = False
        self._labels: set[Any] = set()
        self._misjudged: str | None = None  # The cause, and the flag that avoids it.

    def run(self) -> None:
        while True:
            with closing(self._blocks()) as blocks:
                if self._read_all(blocks):
                    return
            if not all(source.can_restart for source in self._sources):
                raise ValueError(f"{self._misjudged}, since a long pipe cannot be read again")
            self._start_again()

    def _read_all(self, blocks: Iterator[Block]) -> bool:
        """Return whether every row went to the model."""
        n_rows = n_fitted = 0
        # Files are surveyed to the end, so that one more pass is enough.
        survey = all(isinstance(source, File) for source in self._sources)
        for block in blocks:
            n_rows += len(block)
            X, y, more = self._values(block)
            self.doubts.look_at(block, more.get("sample_weight"))
            self._check_readers()
            if y is not None:
                self._check_target(y, block, first=n_fitted == 0)
            if self._misjudged is None and len(X):
                with in_terms_of_flags():
                    Part(X, y, more).teach(self.model)
                n_fitted += len(X)
            elif self._misjudged and not survey:
                break
            self._progress.update()
        if self._misjudged is None:
            self._check_counts(n_rows, n_fitted)
        return self._misjudged is None

    def _blocks(self) -> Generator[Block, None, None]:
        options = self._options
        for source in self._sources:
            with open_file(source, options, options.target) as table:
                if not hasattr(self, "columns"):
                    if options.resume:
                        self.columns = resumed_readers(table, options, self.model)
                    else:
                        self.columns = new_readers(table, options)
                        self.model = new_model(options, self.columns)
                known = [*self.columns.names, *split(options.drop, table.columns)]
                owner = "the model" if options.resume else self._sources[0].name
                note_extra_columns(table, known, owner)
                yield from read_columns(table, self.columns.names, f"as {owner} has")

    def _values(self, block: Block) -> Part:
        target, y, rows = self.columns.target, None, np.ones(len(block), bool)
        if target is not None:
            # A row of units or totals has no target, and must not sway the other columns.
            block = block.filter(as_mask(block.cells[target.name].is_valid()))
            y = pd.Series(for_pandas(target.read(block)))
            if _is_number(y) and (endless := np.isinf(y.to_numpy(float, na_value=0))).any():
                place = block.place(int(endless.argmax()))
                raise ValueError(
                    f"{place}: the target is infinite; mend the cell or leave it empty"
                )
            rows = y.notna().to_numpy()
        X = self.columns.frame(block)
        kept = block.filter(rows)
        self.doubts.look_at_last_row(kept)
        more = {key: self._numbers(key, kept) for key in self.columns.more}
        return Part(X, y, more) if y is None or rows.all() else Part(X[rows], y[rows], more)

    def _numbers(self, argument: str, block: Block) -> np.ndarray:
        reader = self.columns.more[argument]
        numbers = pd.Series(for_pandas(reader.read(block))).to_numpy(float, na_value=np.nan)
        is_weight = argument == "sample_weight"
        if (wrong := ~np.isfinite(numbers) | (is_weight & (numbers < 0))).any():
            row = int(wrong.argmax())
            found = "no value" if np.isnan(numbers[row]) else f"{numbers[row]:g}"
            need = (
                "--weight needs a count of zero or more"
                if is_weight
                else "--baseline needs a number"
            )
            raise ValueError(f"{block.place(row)}: column {reader.name!r} has {found}, but {need}")
        return numbers

    def _check_readers(self) -> None:
        for reader in self.columns.readers:
            if reader.stale and self._misjudged is None:
                flag = "--numeric" if reader.stale.endswith("text") else "--categorical"
                self._misjudged = f"{reader.stale}; add {flag} {reader.name!r}"

    def _check_target(self, y: pd.Series, block: Block, *, first: bool) -> None:
        """Tell classes from a continuous target by all rows, not by the first block."""
        options = self._options
        if options.resume or options.target_type not in (None, "auto"):
            return
        if len(self._labels) <= MOST_NUMBER_CLASSES:
            self._labels.update(y.unique())
        many = len(self._labels) > MOST_NUMBER_CLASSES
        target = self.columns.target
        if many and isinstance(target, InferredReader) and target.stray:
            raise ValueError(
                f"{target.stray}; mend the cell, or make each value of the target a class "
                f"with --categorical {target.name!r}"
            )
        if not _is_number(y):
            self._continuous &= len(y) == 0
        elif not self._continuous and looks_continuous(self._labels):
            self._continuous = True
            if first and self._misjudged is None:
                self.model.set_params(target_type="continuous")
            elif self._misjudged is None:
                self._misjudged = (
                    f"{block.place(0)}: from about here the target is continuous; "
                    "add --target-type continuous"
                )

    def _check_counts(self, n_rows: int, n_fitted: int) -> None:
        one = len(self._sources) == 1
        files = self._sources[0].name if one else "the input"
        if n_rows == 0 and not self._options.resume:
            raise ValueError(f"{files} has a header but no rows")
        if n_rows and not n_fitted:
            raise ValueError(f"{files} has no row with a value for the target")
        if n_fitted and not getattr(self.model, "n_samples_seen_", 0):
            raise ValueError(f"{files} has no row whose --weight is above zero")
        if n_rows > n_fitted:
            warnings.warn(
                f"skipped {n_rows - n_fitted:,} of {n_rows:,} rows that have no target",
                stacklevel=1,
            )

    def _start_again(self) -> None:
        for source in self._sources:
            source.restart()
        for reader in self.columns.readers:
            if isinstance(reader, InferredReader):
                reader.stale = None
        self._misjudged = None
        self._labels.clear()
        self._progress.start_again()
        if self._options.resume:
            self.model = resume_model(self._options)
        else:
            self.model = new_model(self._options, self.columns)
            if self._continuous:
                self.model.set_params(target_type="continuous")


def _is_number(y: pd.Series) -> bool:
    return bool(pd.api.types.is_any_real_numeric_dtype(y.dtype))
