"""Exact counts of fixed patterns on rows as they pass, in memory that does not grow."""

from dataclasses import dataclass, replace
from typing import NamedTuple

import numpy as np

from ric import _core
from ric._encoding.continuous import TargetSplit
from ric._limits import check_memory
from ric._patterns.bayes import posterior
from ric._patterns.statistics import Statistics, figures_of, mean_interval
from ric._table.batch import Batch
from ric._threads import Workers, spans

# What is summed. Rows without a target or a baseline to add stop after the first two.
WEIGHT, VARIANCE, TARGET, SQUARE, BASELINE = range(5)
# A drift watch's state, of which Python reads the first two numbers. See the kernel.
STARTED, DRIFTED, WATCH_SIZE = 0, 1, 17
_HALF_LIVES_PER_EPOCH = 64  # As in the kernel.
# A target is watched within this many standard deviations of its mean.
_WATCHED_SPREADS = 4


class Rows(NamedTuple):
    """A batch, ready to be counted."""

    matches: np.ndarray
    classes: np.ndarray
    terms: np.ndarray | None
    values: np.ndarray | None  # The target as a fraction, if that is what is watched.

    @classmethod
    def of(
        cls,
        batch: Batch,
        matches: np.ndarray,
        classes: np.ndarray,
        targets: np.ndarray | None,
        split: TargetSplit | None,
    ) -> "Rows":
        weights = batch.weights
        if targets is None and batch.baselines is None:
            terms = None if weights is None else np.column_stack([weights, weights])
            return cls(matches, classes, terms, None)
        center, spread = (split.center, split.spread) if split else (0.0, 1.0)
        scores, expected = (
            np.zeros(len(batch)) if own is None else (own - center) / spread
            for own in (targets, batch.baselines)
        )
        terms = np.column_stack([np.ones((len(batch), 2)), scores, np.square(scores), expected])
        values = None if targets is None else np.clip(0.5 + scores / (2 * _WATCHED_SPREADS), 0, 1)
        return cls(matches, classes, terms if weights is None else terms * weights[:, None], values)

    def take(self, span: slice) -> "Rows":
        terms, values = (None if own is None else own[span] for own in (self.terms, self.values))
        return Rows(self.matches[span], self.classes[span], terms, values)


@dataclass(frozen=True)
class RunningCounts:
    """Never changed: each step makes new arrays, so that one that fails loses nothing."""

    # By pattern, with every row as a last one; by class; and two doubles for each term.
    sums: np.ndarray
    half_life: float | None
    position: int = 0
    # Only if patterns may start late or start again: the sums of all rows at that time, and each
    # pattern's drift watch.
    since: np.ndarray | None = None
    watches: np.ndarray | None = None

    @classmethod
    def empty(cls, n_patterns: int, has_numbers: bool, half_life: float | None) -> "RunningCounts":
        return cls(np.zeros((n_patterns + 1, 0, 10 if has_numbers else 4)), half_life)

    def with_classes(self, n_classes: int) -> "RunningCounts":
        """A copy, with room for so many."""
        size = len(self.sums) * n_classes * self.sums.shape[2]
        check_memory(32 * size, "the patterns' counts in each class", "use fewer patterns")
        room = [(0, 0), (0, n_classes - self.sums.shape[1]), (0, 0)]
        since = None if self.since is None else np.pad(self.since, room)
        watches = None if self.watches is None else self.watches.copy()
        return replace(self, sums=np.pad(self.sums, room), since=since, watches=watches)

    def add(
        self, rows: Rows, n_classes: int, workers: Workers, watched: np.ndarray | None = None
    ) -> "RunningCounts":
        """`watched` is each pattern's class, if drift is looked for."""
        new, n_rows = self.with_classes(n_classes), len(rows.classes)
        if rows.terms is None and self.half_life is None and watched is None:
            shares = spans(0, n_rows, n_rows // workers.n_threads + 1)
            counts = workers.map(
                lambda at: _core.count_bits(rows.matches[at], rows.classes[at], n_classes), shares
            )
            hits = np.sum(counts, axis=0)[:, : len(self.sums) - 1].T
            hits = np.vstack([hits, _core.count_codes(rows.classes, n_classes)])
            new = replace(new, sums=_exact_sum(new.sums, hits[..., None] * [1.0, 0, 1, 0]))
        else:
            watch = None
            if watched is not None and new.watches is not None and new.since is not None:
                watch = _core.DriftWatch(new.watches, watched, new.since, rows.values)
            _core.count_matches(*rows[:3], new.sums, self.position, self.half_life or 0, watch)
        return replace(new, position=self.position + n_rows)

    def carried_over(self, sources: np.ndarray) -> "RunningCounts":
        """For new patterns, each from its row here, or watched from now on if that is -1."""
        is_new, now = sources < 0, self.sums[-1]
        sums = np.concatenate([self.sums[sources] * ~is_new[:, None, None], [now]])
        since, watches = np.tile(now, (len(sources), 1, 1)), np.zeros((len(sources), WATCH_SIZE))
        watches[:, STARTED] = self.position
        if self.since is not None and self.watches is not None:
            since[~is_new], watches[~is_new] = (
                self.since[sources[~is_new]],
                self.watches[sources[~is_new]],
            )
        return replace(self, sums=sums, since=since, watches=watches)

    def merge(self, other: "RunningCounts", numbers: np.ndarray, n_classes: int) -> "RunningCounts":
        """Both are taken to end now. `numbers` are the other's classes here."""
        merged = replace(self.with_classes(n_classes), position=self.position + other.position)
        ours = merged.sums * merged._scales / self._scales
        theirs = other.sums * merged._scales / other._scales
        ours[:, numbers] = _exact_sum(ours[:, numbers], theirs)
        return replace(merged, sums=ours)

    @property
    def _scales(self) -> np.ndarray:
        """What the newest row's terms were multiplied by."""
        age = max(self.position - 1, 0) / self.half_life if self.half_life else 0
        boost = 2 ** (age % _HALF_LIVES_PER_EPOCH)
        return boost ** np.where(np.arange(self.sums.shape[2]) // 2 == VARIANCE, 2.0, 1.0)

    def figures(
        self, patterns: np.ndarray, labels: np.ndarray, split: TargetSplit | None
    ) -> dict[str, np.ndarray]:
        """For pairs of a pattern and a class. `expected` is the mean baseline, as it was given."""
        hits, totals = self.sums[:-1], self.sums[-1:] - (0 if self.since is None else self.since)
        hits, totals = (
            (own[..., ::2] + own[..., 1::2]) / self._scales[::2] for own in (hits, totals)
        )
        totals = np.broadcast_to(totals, hits.shape)
        own, own_total = hits[patterns, labels].T, totals[patterns, labels].T
        # Sorted, so that the order in which the classes came cannot change a last bit.
        held, total = (np.sort(x, axis=1).sum(axis=1)[patterns].T for x in (hits, totals))
        with np.errstate(divide="ignore", invalid="ignore"):
            sizes = [np.nan_to_num(np.square(x[WEIGHT]) / x[VARIANCE]) for x in (own_total, held)]
            statistics = Statistics(
                np.minimum(own[WEIGHT] / own_total[WEIGHT], 1),
                sizes[0],
                posterior(own[WEIGHT], held[WEIGHT]),
                sizes[1],
                held[WEIGHT] / total[WEIGHT],
                own_total[WEIGHT] / total[WEIGHT],
                total[WEIGHT],
                total[WEIGHT],
            )
            figures = figures_of(statistics) | {"count": held[WEIGHT], "prior": statistics.prior}
            if len(held) > TARGET:
                center, unit = (split.center, split.spread) if split else (0.0, 1.0)
                mean, square, expected = held[TARGET:] / held[WEIGHT]
                spread = np.sqrt(np.maximum(square - np.square(mean), 0))
                low, high = mean_interval(mean, spread, np.zeros(len(mean)), sizes[1])
                scores = {"mean": mean, "mean_low": low, "mean_high": high, "expected": expected}
                scores["overall"] = total[TARGET] / total[WEIGHT]
                figures |= {name: center + unit * score for name, score in scores.items()}
        return figures


def _exact_sum(first: np.ndarray, second: np.ndarray) -> np.ndarray:
    """Of numbers that are each a pair of doubles."""
    total = first + second
    taken = total[..., ::2] - first[..., ::2]
    total[..., 1::2] += (first[..., ::2] - (total[..., ::2] - taken)) + (second[..., ::2] - taken)
    return total
