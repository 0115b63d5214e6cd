"""Exact counts of fixed patterns on rows as they pass, in memory that does not grow."""

from dataclasses import dataclass, replace

import numpy as np

from ric import _core
from ric._encoding.split import TargetSplit
from ric._evidence.buckets import N_BUCKETS, N_REGISTERS, buckets_of, register_ranks
from ric._evidence.powers import PowerNames, power_of
from ric._lazy import lazy
from ric._limits import check_memory
from ric._patterns.rows import MatchedRows
from ric._reservoir.reservoir import Reservoir
from ric._threads import Workers, spans

_HALF_LIVES_PER_EPOCH = 64  # As in the kernel.


@dataclass(frozen=True)
class Recipe:
    """What is summed for each row.

    The terms are named as in `_evidence/powers.py`. The variance v of a weight w is w for a count,
    and w squared for a relative weight. The target is in standard units, and is 0 for a class.
    """

    is_continuous: bool
    roles: frozenset[str]
    is_relative: bool
    half_life: float | None
    fades_by_time: bool
    split: TargetSplit | None = None

    @classmethod
    def of(cls, reservoir: Reservoir, split: TargetSplit | None) -> "Recipe":
        is_continuous = reservoir.target_kind == "continuous"
        return cls(
            is_continuous,
            reservoir.roles,
            reservoir.weight_type == "relative",
            reservoir.half_life,
            reservoir.fading is not None,
            split if is_continuous else None,
        )

    @property
    def has_baseline(self) -> bool:
        return "baselines" in self.roles

    @property
    def has_groups(self) -> bool:
        return "groups" in self.roles

    @property
    def has_relative_sizes(self) -> bool:
        """Whether what a row adds to a mean's denominator is no count of rows."""
        return self.is_relative or "exposures" in self.roles

    def powers(self, variable: str) -> PowerNames:
        return PowerNames(variable, "exposures" in self.roles, self.is_relative)

    @property
    def size_name(self) -> str:
        """The term that is a mean's denominator."""
        return self.powers("y").name(1, 0)

    @lazy
    def names(self) -> tuple[str, ...]:
        of_target = self.powers("y").up_to(3) if self.is_continuous else []
        of_gap = self.powers("g").up_to(2 + self.is_continuous) if self.has_baseline else []
        return tuple(dict.fromkeys(["w", "v", *of_target, *of_gap]))

    @lazy
    def are_squared(self) -> np.ndarray:
        """Variances fade by the square of what weights do. Third moments are faded likewise."""
        return np.array([name[0] != "w" for name in self.names], np.uint8)

    @property
    def n_buckets(self) -> int:
        return N_BUCKETS if self.has_groups else 1

    @property
    def units(self) -> tuple[float, float]:
        return (self.split.center, self.split.spread) if self.split else (0.0, 1.0)

    def terms(self, rows: MatchedRows) -> np.ndarray | None:
        """None if all are 1."""
        if rows.weights is None and len(self.names) == 2:
            return None
        (center, unit), weights = self.units, rows.every_weight()
        numbers = {"w": weights, "v": weights}
        if self.is_relative:
            numbers |= {"v": np.square(weights), "t": np.square(weights) * weights}
        if rows.exposures is not None:
            numbers["e"] = rows.exposures
        if rows.targets is not None:
            numbers["y"] = (rows.targets - center * numbers.get("e", 1)) / unit
        if rows.baselines is not None:
            numbers["g"] = ((0 if rows.targets is None else rows.targets) - rows.baselines) / unit
        with np.errstate(over="ignore", invalid="ignore"):  # Readers pass over a cube that is huge.
            return np.column_stack([power_of(name, numbers) for name in self.names])

    def classes(self, rows: MatchedRows) -> np.ndarray:
        if self.split is None or rows.targets is None:
            return rows.classes
        return self.split.classify(rows.targets, rows.exposures)


@dataclass(frozen=True)
class RunningCounts:
    """Never changed: each step makes new arrays, so that one that fails loses nothing."""

    recipe: Recipe
    # By pattern, with every row as a last one; by class and bucket; and two doubles for each term.
    sums: np.ndarray
    position: int = 0
    # The age, in half-lives, of the newest row: its position or its time over the half-life.
    newest: float = -np.inf
    # Only if patterns may start late or start again: the sums of all rows at that time.
    since: np.ndarray | None = None
    registers: np.ndarray | None = None  # With groups, they count those of each pattern.
    extremes: tuple[float, float] = (0.0, 0.0)  # The least and the greatest target, or else 0.

    @classmethod
    def empty(cls, recipe: Recipe, n_patterns: int, position: int = 0) -> "RunningCounts":
        sums = np.zeros((n_patterns + 1, 0, 2 * len(recipe.names)))
        registers = np.zeros((n_patterns + 1, N_REGISTERS), np.uint8) if recipe.has_groups else None
        return cls(recipe, sums, position, registers=registers)

    @property
    def n_patterns(self) -> int:
        return len(self.sums) - 1

    def sums_for(self, n_classes: int) -> tuple[np.ndarray, np.ndarray | None]:
        """Copies of `sums` and `since`, with room for so many classes."""
        n_cells = n_classes * self.recipe.n_buckets
        if n_cells == self.sums.shape[1]:
            return self.sums.copy(), None if self.since is None else self.since.copy()
        size = len(self.sums) * n_cells * self.sums.shape[2]
        check_memory(32 * size, "the patterns' counts in each class", "use fewer patterns")
        room = [(0, 0), (0, n_cells - self.sums.shape[1]), (0, 0)]
        return np.pad(self.sums, room), None if self.since is None else np.pad(self.since, room)

    def add(self, rows: MatchedRows, n_classes: int, workers: Workers) -> "RunningCounts":
        if not rows.n_rows:
            return self
        recipe, (sums, since), newest = self.recipe, self.sums_for(n_classes), self.newest
        classes, terms, ages = recipe.classes(rows), recipe.terms(rows), self._ages(rows)
        registers = None if self.registers is None else self.registers.copy()
        if terms is None and ages is None and registers is None:
            sums = _exact_sum(sums, self._plain_sums(rows, n_classes, workers))
        else:
            cells = classes.astype(np.uint32)
            if registers is not None and rows.groups is not None:
                cells = cells * np.uint32(N_BUCKETS) + buckets_of(rows.groups)
                _core.raise_registers(rows.matches, *register_ranks(rows.groups), registers)
            squared = recipe.are_squared
            _core.count_matches(rows.matches, cells, terms, squared, sums, since, ages, newest)
            newest = newest if ages is None else max(newest, float(ages.max()))
        position, extremes = self.position + rows.n_rows, self.extremes
        if rows.targets is not None:
            extremes = self._with_extremes(rows.targets.min(), rows.targets.max())
        return RunningCounts(recipe, sums, position, newest, since, registers, extremes)

    def _with_extremes(self, least: float, most: float) -> tuple[float, float]:
        return float(min(self.extremes[0], least)), float(max(self.extremes[1], most))

    def _ages(self, rows: MatchedRows) -> np.ndarray | None:
        if self.recipe.half_life is None:
            return None
        if self.recipe.fades_by_time and rows.times is not None:
            return rows.times / self.recipe.half_life
        return np.arange(self.position, self.position + rows.n_rows) / self.recipe.half_life

    def _plain_sums(self, rows: MatchedRows, n_classes: int, workers: Workers) -> np.ndarray:
        counts = workers.map(
            lambda span: _core.count_bits(rows.matches[span], rows.classes[span], n_classes),
            spans(0, rows.n_rows, rows.n_rows // workers.n_threads + 1),
        )
        hits = np.sum(counts, axis=0)[:, : self.n_patterns].T
        hits = np.vstack([hits, _core.count_codes(rows.classes, n_classes)])
        return hits[..., None] * [1.0, 0, 1, 0]

    def carried_over(self, sources: np.ndarray) -> "RunningCounts":
        """For new patterns, each from its row here, or counted from now on if that is -1."""
        is_new, every_row = sources < 0, self.sums[-1]
        sums = np.concatenate([self.sums[sources], [every_row]])
        sums[:-1][is_new] = 0
        since = np.tile(every_row, (len(sources), 1, 1))
        if self.since is not None:
            since[~is_new] = self.since[sources[~is_new]]
        registers = None
        if self.registers is not None:
            registers = self.registers[[*sources, -1]]
            registers[:-1][is_new] = 0
        return replace(self, sums=sums, since=since, registers=registers)

    def started_again(
        self, patterns: np.ndarray, rows: MatchedRows, n_classes: int, workers: Workers
    ) -> "RunningCounts":
        """With these patterns counted only on `rows`, which are the latest."""
        blank = RunningCounts.empty(self.recipe, len(patterns), self.position - rows.n_rows)
        again = replace(blank, newest=self.newest).add(
            rows.of_patterns(patterns), n_classes, workers
        )
        (sums, since), recounted = self.sums_for(n_classes), again.sums_for(n_classes)[0]
        assert since is not None
        # If the counts of all rows began after these rows did, `since` is negative.
        sums[patterns], since[patterns] = recounted[:-1], _exact_sum(sums[-1], -recounted[-1])
        registers = None
        if self.registers is not None and again.registers is not None:
            registers = self.registers.copy()
            registers[patterns] = again.registers[:-1]
        extremes = self._with_extremes(*again.extremes)
        return RunningCounts(
            self.recipe, sums, self.position, again.newest, since, registers, extremes
        )

    def merge(self, other: "RunningCounts", numbers: np.ndarray, n_classes: int) -> "RunningCounts":
        """`numbers` are the other's classes here. Unless rows fade by time, both end now."""
        recipe, position = self.recipe, self.position + other.position
        ours, theirs = self.sums_for(n_classes)[0], other.sums_for(len(numbers))[0]
        newest = max(self.newest, other.newest)
        if recipe.fades_by_time:
            ours, theirs = ours * self._factors(newest), theirs * other._factors(newest)
        elif recipe.half_life is not None:
            newest = (position - 1) / recipe.half_life
            scales = replace(self, newest=newest).scales
            ours, theirs = ours * scales / self.scales, theirs * scales / other.scales
        cells = (numbers[:, None] * recipe.n_buckets + np.arange(recipe.n_buckets)).ravel()
        ours[:, cells] = _exact_sum(ours[:, cells], theirs)
        registers = None
        if self.registers is not None and other.registers is not None:
            registers = np.maximum(self.registers, other.registers)
        extremes = self._with_extremes(*other.extremes)
        return RunningCounts(recipe, ours, position, newest, None, registers, extremes)

    def as_relative(self) -> "RunningCounts":
        """For rows that neither had weights nor faded, whose variances are their weights."""
        recipe, names = replace(self.recipe, is_relative=True), self.recipe.names
        places = [names.index(name.replace("t", "v")) for name in recipe.names]
        doubles = (2 * np.array(places)[:, None] + [0, 1]).ravel()
        return replace(self, recipe=recipe, sums=self.sums.take(doubles, axis=2))

    @property
    def scales(self) -> np.ndarray:
        """What the newest row's terms were multiplied by, for each double."""
        age = self.newest % _HALF_LIVES_PER_EPOCH if np.isfinite(self.newest) else 0
        return (2**age) ** (1.0 + self.recipe.are_squared.repeat(2))

    def _factors(self, newest: float) -> np.ndarray | float:
        """What brings the sums to the epoch of a later age. They are powers of two."""
        if not np.isfinite(self.newest):
            return 1.0
        n_epochs = newest // _HALF_LIVES_PER_EPOCH - self.newest // _HALF_LIVES_PER_EPOCH
        powers = 1.0 + self.recipe.are_squared.repeat(2)
        return np.exp2(-_HALF_LIVES_PER_EPOCH * n_epochs * powers)

    def windows(self, patterns: np.ndarray, n_classes: int) -> tuple[np.ndarray, np.ndarray]:
        """The terms of each pattern's rows, and of all rows since it started, as of now.

        Both are by pattern, class, bucket and term.
        """
        sums, since = self.sums_for(n_classes)
        every_row = sums[-1:] if since is None else _exact_sum(sums[-1:], -since[patterns])
        shape = n_classes, self.recipe.n_buckets, len(self.recipe.names)
        inside, whole = (
            ((x[..., ::2] + x[..., 1::2]) / self.scales[::2]).reshape(len(x), *shape)
            for x in (sums[patterns], every_row)
        )
        return inside, np.broadcast_to(whole, inside.shape)


def _exact_sum(first: np.ndarray, second: np.ndarray) -> np.ndarray:
    """Of numbers that are each a pair of doubles."""
    total = first + second
    taken = total[..., ::2] - first[..., ::2]
    total[..., 1::2] += (first[..., ::2] - (total[..., ::2] - taken)) + (second[..., ::2] - taken)
    return total
