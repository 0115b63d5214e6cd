"""The arrays that make up a set of chains."""

from collections.abc import Iterator
from dataclasses import dataclass, replace
from typing import Any, NamedTuple

import numpy as np
from scipy import sparse

from ric._threads import spans

_CELLS_PER_STEP = 4_000_000


class ChainSettings(NamedTuple):
    n_features: int
    max_length: int
    max_order: int
    early_stop: bool


@dataclass(frozen=True)
class Chains:
    """Never changed once made, so arrays that were handed out stay valid."""

    settings: ChainSettings
    seed: int
    n_drawn: dict[int, int]  # By seed. Two sets that both drew from a seed share chains.
    heads: Any  # Narrow codes, or binary CSR.
    counts: Any  # int32, in the same form.
    lengths: np.ndarray
    capped: np.ndarray  # 1 if max_length stopped the chain, so that a higher cap lengthens it.
    keys: np.ndarray

    def __len__(self) -> int:
        return len(self.lengths)

    @property
    def is_sparse(self) -> bool:
        return bool(sparse.issparse(self.heads))

    def tail_items(self) -> tuple[np.ndarray, ...]:
        """The chain, column and code of every item in a tail, sorted in that order."""
        return tuple(map(np.concatenate, zip(*self.tail_blocks(), strict=True)))

    def tail_blocks(self) -> Iterator[tuple[np.ndarray, np.ndarray, np.ndarray]]:
        """`tail_items` in one or more parts."""
        for span in short_steps(self.counts):
            heads, counts, lengths = self.heads[span], self.counts[span], self.lengths[span]
            if self.is_sparse:
                chains = np.repeat(np.arange(len(lengths)), np.diff(counts.indptr))
                in_tail = counts.data == lengths[chains]
                yield span.start + chains[in_tail], counts.indices[in_tail], heads.data[in_tail]
            else:
                chains, columns = np.nonzero(counts == lengths[:, None])
                yield span.start + chains, columns, heads[chains, columns]

    def tails(self) -> list[dict[int, int]]:
        tails: list[dict[int, int]] = [{} for _ in range(len(self))]
        for chain, column, code in zip(*(part.tolist() for part in self.tail_items()), strict=True):
            tails[chain][column] = code
        return tails

    @staticmethod
    def shown(array: Any) -> Any:
        """A read-only view, which cannot be made writeable again."""
        if not sparse.issparse(array):
            return np.asarray(memoryview(array).toreadonly()) if array.size else _locked(array)
        parts = tuple(map(Chains.shown, (array.data, array.indices, array.indptr)))
        return sparse.csr_matrix(parts, array.shape)

    def to_state(self) -> dict[str, Any]:
        """Plain arrays and numbers, for pickling."""
        state = {**vars(self), "settings": tuple(self.settings)}
        if self.is_sparse:
            state["heads"], state["counts"] = (
                (self.heads.indices, self.heads.indptr),
                self.counts.data,
            )
        return state


def short_steps(array: Any) -> list[slice]:
    """One or more runs of rows, each small enough that Ctrl-C does not wait for NumPy."""
    n_rows = max(array.shape[0], 1)
    return spans(0, n_rows, 1 + _CELLS_PER_STEP * n_rows // max(array.size, 1))


def _locked(array: np.ndarray) -> np.ndarray:
    view = array.view()
    view.flags.writeable = False
    return view


def stack_chains(first: Chains, second: Chains) -> Chains:
    """Both sets of chains, under the first one's seed."""
    n_drawn = first.n_drawn | second.n_drawn
    if len(first) == 0 or len(second) == 0:
        return replace(second if len(second) else first, seed=first.seed, n_drawn=n_drawn)

    def stacked(field: str) -> Any:
        parts = [getattr(first, field), getattr(second, field)]
        return sparse.vstack(parts, "csr") if sparse.issparse(parts[0]) else np.concatenate(parts)

    fields = ("heads", "counts", "lengths", "capped", "keys")
    return Chains(first.settings, first.seed, n_drawn, *map(stacked, fields))


def merge_chains(ours: Chains, theirs: Chains) -> Chains:
    for name, here, there in zip(
        ChainSettings._fields, ours.settings, theirs.settings, strict=True
    ):
        if here != there:
            raise ValueError(f"cannot merge chains with {name}={here} and with {name}={there}")
    if len(ours) and len(theirs) and ours.is_sparse != theirs.is_sparse:
        raise ValueError("cannot merge chains of sparse rows with chains of dense rows")
    if shared := ours.n_drawn.keys() & theirs.n_drawn.keys():
        raise ValueError(
            f"cannot merge: both sets hold chains of seed {min(shared)}, which share their "
            "random keys; give each set its own seed"
        )
    return stack_chains(ours, theirs)
