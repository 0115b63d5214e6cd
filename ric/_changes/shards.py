"""The tallies and the sample of some of a period's rows, in a form that is small and adds up."""

import hashlib
import zlib
from collections.abc import Hashable, Iterable, Iterator, Sequence
from typing import NamedTuple

import numpy as np

from ric._changes.census import runs_of
from ric._changes.channels import with_shares
from ric._changes.coder import Coder
from ric._changes.plan import Plan
from ric._changes.rows import CodedRows, ReadRows
from ric._changes.sample import are_sampled, ranks_of
from ric._threads import ONE_THREAD


class PackedTallies(NamedTuple):
    """Most tallies are zeros or small whole numbers, and a long log has many."""

    shape: tuple[int, ...]
    dtype: str
    data: bytes

    @classmethod
    def of(cls, tallies: np.ndarray) -> "PackedTallies":
        if tallies.min() >= 0 and tallies.max() < 2**32 and (tallies == np.floor(tallies)).all():
            tallies = tallies.astype(np.min_scalar_type(int(tallies.max())))
        return cls(tallies.shape, tallies.dtype.str, zlib.compress(tallies.tobytes(), 1))

    def unpacked(self) -> np.ndarray:
        tallies = np.frombuffer(zlib.decompress(self.data), self.dtype)
        return tallies.reshape(self.shape).astype(np.float64)


class Shard(NamedTuple):
    """Its times are NaN if the rows have none."""

    n_rows: int
    first_time: float
    last_time: float
    tallies: PackedTallies
    sample: CodedRows
    ranks: np.ndarray

    @classmethod
    def joined(cls, parts: Sequence["Shard"]) -> "Shard":
        if len(parts) == 1:
            return parts[0]
        tallies = parts[0].tallies.unpacked()
        for part in parts[1:]:
            tallies += part.tallies.unpacked()
        return cls(
            sum(part.n_rows for part in parts),
            min(part.first_time for part in parts),
            max(part.last_time for part in parts),
            PackedTallies.of(tallies),
            CodedRows.joined([part.sample for part in parts]),
            np.concatenate([part.ranks for part in parts]),
        )


Shards = dict[int, Shard]  # By period.


def join_shards(parts: Iterable[Shards]) -> Shards:
    by_period: dict[int, list[Shard]] = {}
    for part in parts:
        for period, shard in part.items():
            by_period.setdefault(period, []).append(shard)
    return {period: Shard.joined(by_period[period]) for period in sorted(by_period)}


def shards_of(
    rows: ReadRows, periods: np.ndarray, plan: Plan, source: Hashable
) -> Iterator[tuple[int, Shard]]:
    """From rows in the order of time. Rows from another `source` are sampled independently."""
    coder = Coder(rows, plan.segments.columns, plan.names, ONE_THREAD)
    for period, span in runs_of(periods):
        block = coder.block(span)
        numbers = dict(with_shares(block.numbers))
        times = numbers.pop("times", np.full(1, np.nan))
        block = block._replace(numbers=numbers)
        at = min(int(plan.periods.searchsorted(period)), len(plan.periods) - 1)
        n_rows, n_sampled = int(plan.n_rows[at]), int(plan.n_sampled[at])
        # A period that is all here gets the ranks that it has on one machine.
        first = 0 if block.n_rows == n_rows else offset_of(source, period)
        ranks = ranks_of(first, block.n_rows, plan.seed)
        chosen = np.flatnonzero(are_sampled(ranks, n_rows, n_sampled))
        sample = block.take(chosen)
        coder.hash_unlisted(sample.codes, span.start + chosen)
        tallies = PackedTallies.of(plan.channels.tally(block, plan.segments.layout))
        ends = float(times[0]), float(times[-1])
        yield period, Shard(block.n_rows, *ends, tallies, sample, ranks[chosen])


def offset_of(*words: Hashable) -> int:
    """A place among the ranks that is the same in every process."""
    return int.from_bytes(hashlib.blake2b(repr(words).encode(), digest_size=4).digest(), "little")
