"""The sample as the miners see it."""

from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np

from ric import _core
from ric._encoding.bins import Bins
from ric._encoding.classes import Classes
from ric._encoding.split import row_rates
from ric._encoding.vocabulary import Vocabulary
from ric._evidence.design import SampleDesign
from ric._evidence.weights import variances_per_exposure
from ric._lazy import lazy
from ric._sparse import CSR
from ric._table.column import Column
from ric._table.schema import Schema

Coding = Vocabulary | Bins

# In fewer rows, values may all differ by chance.
_FEWEST_IDENTIFIERS = 100


@dataclass(frozen=True)
class EncodedSample:
    """Rows are grouped by class, and keep their stream order within one."""

    schema: Schema
    codings: Sequence[Coding]
    # An array of narrow codes for each column, or a matrix in which a non-zero is the code 1.
    codes: list[np.ndarray] | CSR
    cells: list[Column]  # The values behind dense codes, in the order of the stream.
    level_counts: list[np.ndarray]  # How many rows hold each dense code, whatever they weigh.
    classes: Classes
    has_labels: bool
    total: float  # The weight of all rows seen.
    targets: np.ndarray | None  # For each row, if the target is continuous.
    baselines: np.ndarray | None
    exposures: np.ndarray | None = None
    total_size: float = 0.0  # The exposure of all rows seen, or else their weight.
    groups: np.ndarray | None = None  # Each row's, numbered from 0 without gaps; int32.
    relative_weights: np.ndarray | None = None  # As they were given, if they have no unit.
    notes: tuple[str, ...] = ()  # The warnings that were given about these rows.

    @property
    def n_rows(self) -> int:
        return len(self.classes.order)

    @property
    def n_classes(self) -> int:
        return len(self.classes.labels)

    @property
    def matrix(self) -> CSR:
        """The codes of a sparse sample."""
        return self.codes

    @lazy
    def counts(self) -> np.ndarray:
        """How many independent rows each is worth."""
        return np.ones(self.n_rows) if self.classes.counts is None else self.classes.counts

    @lazy
    def weights(self) -> np.ndarray:
        """How many of the stream's rows each stands for."""
        classes = self.classes
        scale = 1 if self.targets is None else self.total / classes.totals.sum()
        weights = self.counts * (scale * classes.row_weights)[classes.of_rows]
        if self.exposures is None:
            return weights
        # Rows were kept by their exposures, so it is the totals of those that must come out exact.
        strata, totals = classes.of_rows, classes.exposures
        if totals is None:
            strata, totals = 0 * strata, np.array([self.total_size])
        sampled = np.bincount(strata, weights * self.exposures, len(totals))
        return weights * np.divide(totals, sampled, np.ones(len(totals)), where=sampled > 0)[strata]

    @lazy
    def sizes(self) -> np.ndarray:
        """What each row adds to the denominator of a mean or a rate."""
        return self.weights if self.exposures is None else self.weights * self.exposures

    @property
    def mean(self) -> float:
        """Of a continuous target, for each unit of exposure if there is one."""
        return float(self.weights / (self.sizes.sum() or np.nan) @ self.targets)

    @lazy
    def design(self) -> SampleDesign:
        """What the rows are worth, for the variance of any figure."""
        given = self.classes.weights
        variances = draws = np.ones(self.n_rows)
        if given is not None:
            variances = given.variances / given.counts
            draws = draws if self.is_relative else 1 / variances
        if self.exposures is not None:
            variances = variances * self._variances_by_exposure(self.exposures)
        stood_for = np.maximum(self.rows_stood_for, draws)
        return SampleDesign(self.weights, variances, draws, stood_for, self.groups)

    def _variances_by_exposure(self, exposures: np.ndarray) -> np.ndarray:
        """Of each target, for each unit of exposure. They grow with it if rates differ by row."""
        variances, rows = np.ones(self.n_rows), np.flatnonzero(exposures)
        if len(rows) and self.targets is not None:
            gaps = self.targets if self.baselines is None else self.targets - self.baselines
            rates = row_rates(gaps[rows], exposures[rows])
            variances[rows] = variances_per_exposure(rates, exposures[rows], self.sizes[rows])
        return variances

    @property
    def is_relative(self) -> bool:
        return self.relative_weights is not None

    @property
    def n_groups(self) -> int:
        return 0 if self.groups is None else int(self.groups.max(initial=-1)) + 1

    @property
    def rows_stood_for(self) -> np.ndarray:
        """As `weights`, but a row with a relative weight is one row."""
        return (
            self.weights if self.relative_weights is None else self.weights / self.relative_weights
        )

    def class_rows(self, label: int) -> slice:
        return slice(*self.classes.starts[label : label + 2].tolist())

    @lazy
    def usable_columns(self) -> np.ndarray:
        """A column belongs in no pattern if it is constant, or if each value names one row."""
        if self.schema.sparse:
            return self.count_columns(slice(0, self.n_rows)) < self.classes.sizes.sum()
        n_levels, n_ordered = np.array(
            [(coding.n_levels, coding.n_ordered) for coding in self.codings]
        ).T
        has_repeats = self.classes.sizes.sum() > self.n_rows
        is_identifier = (n_levels == self.n_rows) & (n_ordered == 0) & (not has_repeats)
        return (n_levels > 1) & ~(is_identifier & (self.n_rows >= _FEWEST_IDENTIFIERS))

    def count_levels(self, column: int, rows: slice = slice(None)) -> np.ndarray:
        """How many of these rows of a dense sample hold each of a column's codes."""
        codes, n_levels = self.codes[column], self.codings[column].n_levels
        if self.classes.counts is not None:
            return np.bincount(codes[rows], self.counts[rows], n_levels)
        start, stop, _ = rows.indices(len(codes))
        if 2 * (stop - start) <= len(codes):
            return _core.count_codes(codes[rows], n_levels)
        others = (part for part in (codes[:start], codes[stop:]) if len(part))
        return self.level_counts[column] - sum(_core.count_codes(part, n_levels) for part in others)

    def count_columns(self, rows: slice) -> np.ndarray:
        """How many of these rows of a sparse sample hold each column."""
        if self.classes.counts is not None:
            return self.matrix[rows].T @ self.counts[rows]
        starts = self.matrix.indptr
        present = self.matrix.indices[starts[rows.start] : starts[rows.stop]]
        return _core.count_codes(
            present.astype(np.int32, copy=False).view(np.uint32), len(self.codings)
        )
