"""Feed the rows of all files to a model, starting again if a column was misjudged."""

from argparse import Namespace
from collections.abc import Generator, Iterator, Sequence
from contextlib import closing
from typing import Any

import numpy as np
import pandas as pd
from pandas.api.types import is_bool_dtype

from ric._cli.batches import BlockRows, RowReader, is_number
from ric._cli.models import new_model, resume_model
from ric._cli.notes import Doubts, in_terms_of_flags
from ric._cli.progress import Progress
from ric._cli.readers import Readers, new_readers, note_extra_columns, resumed_readers
from ric._engine.model import Model
from ric._files.blocks import Block
from ric._files.inferred import InferredReader
from ric._files.names import split
from ric._files.opening import open_file, read_columns
from ric._files.sources import File, Source
from ric._table.target import MOST_NUMBER_CLASSES, looks_continuous


class Training:
    """After `run`, `model` has seen every row once, each column read in one way."""

    columns: Readers
    model: Model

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

    def _read_all(self, blocks: Iterator[tuple[Source, Block]]) -> bool:
        """Return whether every row went to the model."""
        reader, n_fitted = RowReader(), 0
        # Files are surveyed to the end, so that one more pass is enough.
        survey = all(isinstance(source, File) for source in self._sources)
        for source, block in blocks:
            rows = reader.read(self.columns, block, self._takes_exposure)
            self.doubts.look_at_last_row(rows.block)
            self._check_readers()
            if rows.y is not None:
                self._check_target(rows.y, block, first=n_fitted == 0)
            if self._misjudged is None and len(rows.X):
                self._teach(rows, source)
                n_fitted += len(rows.X)
            elif self._misjudged and not survey:
                break
            self._progress.update()
        if self._misjudged is None:
            self._check_counts(reader, n_fitted)
            reader.note_skipped(self.columns)
        return self._misjudged is None

    @property
    def _takes_exposure(self) -> bool:
        """A resumed model does only if it was fitted with one."""
        model = self.model
        return "exposures" in (model.reservoir if model.n_rows_seen else model.method).roles

    def _teach(self, rows: BlockRows, source: Source) -> None:
        options = self._options
        if options.command == "compare" and options.cohort is None:
            codes = np.zeros(len(rows.X), np.int8)
            rows.roles["cohort"] = pd.Series(pd.Categorical.from_codes(codes, [source.name]))
            self.model = self.model.with_parameters(reference=self._sources[0].name)
        elif options.reference is not None and is_bool_dtype(rows.roles["cohort"]):
            # In a file, true is true in any letter case.
            self.model = self.model.with_parameters(reference=options.reference.capitalize())
        with in_terms_of_flags():
            if (batch := rows.batch()) is not None:
                self.model = self.model.add(batch)

    def _blocks(self) -> Generator[tuple[Source, Block], None, None]:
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
                for block in read_columns(table, self.columns.names, f"as {owner} has"):
                    yield source, block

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
        if not is_number(y):
            self._continuous &= len(y) == 0
        elif not self._continuous and looks_continuous(self._labels):
            self._continuous = True
            if first and self._misjudged is None:
                self.model = self.model.with_parameters(target_type="continuous")
            elif self._misjudged is None:
                self._misjudged = (
                    f"{block.place(0)}: from about here the target is continuous; "
                    "add --target-type continuous"
                )

    def _check_counts(self, reader: RowReader, n_fitted: int) -> None:
        files = self._sources[0].name if len(self._sources) == 1 else "the input"
        if reader.n_rows == 0 and not self._options.resume:
            raise ValueError(f"{files} has a header but no rows")
        reservoir = self.model.reservoir if self.model.n_rows_seen else None
        has_none = reservoir and reservoir.exposure_name and not reservoir.totals.exposures.any()
        if has_none or (reader.n_undivided and not n_fitted):
            raise ValueError(f"{files} has no row whose --per is above zero")
        if reader.n_rows and not n_fitted:
            raise ValueError(f"{files} has no row with a value for the target")
        if n_fitted and not self.model.n_rows_seen:
            raise ValueError(f"{files} has no row whose --weight is above zero")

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
                self.model = self.model.with_parameters(target_type="continuous")
