"""The state of a boosted model: fine bins, and patterns chosen by what they add."""

from dataclasses import dataclass, replace
from typing import Any

import numpy as np

from ric._estimators.state import State
from ric._items.bins import Bins
from ric._items.continuous import median_classes
from ric._items.cuts import RankedColumn
from ric._items.fine_bins import fine_cuts, octile_cuts
from ric._limits import check_memory
from ric._patterns.counting import weigh_coded
from ric._patterns.findings import Findings, decode
from ric._selection.boosted import select_boosted
from ric._selection.evidence import Evidence

# A start and its children, as Python objects.
_BYTES_PER_CHAIN = 1000


@dataclass(eq=False)
class BoostedState(State):
    _split_target = staticmethod(median_classes)

    @staticmethod
    def _cut(column: RankedColumn, n_bins: int) -> np.ndarray:
        return fine_cuts(column.counts, n_bins)

    def check_limits(self) -> None:
        if self.sample.target_kind == "none":
            raise ValueError(
                "BoostedIntersectionChains requires y to be passed, but the target y is None; "
                "RandomIntersectionChains finds patterns without one"
            )
        check_memory(_BYTES_PER_CHAIN * self.settings["n_chains"], "the chains", "lower n_chains")

    def _select(self) -> Findings:
        own, sample, codings = self.settings, self.items.sample, self.items.codings
        found = select_boosted(
            sample,
            n_patterns=own["n_patterns"],
            max_order=own["max_order"],
            n_chains=own["n_chains"],
            seed=self.seed,
            workers=self.workers,
        )
        coded = [pattern.items for pattern in found]
        in_each_class = weigh_coded(sample, self.classes, coded, self.workers)
        labels = _favoured(in_each_class, self.classes.sizes)
        weights = [own.weight_toward(label) for own, label in zip(found, labels, strict=True)]
        findings = self.tabulate(
            decode(coded, codings),
            labels,
            in_each_class.take(np.arange(len(found)) * sample.n_classes + labels),
            gain=np.array([pattern.gain for pattern in found]),
            weight=np.array(weights),
        )
        return replace(findings, codings=self._with_main_cuts())

    def _with_main_cuts(self) -> list[Any]:
        """Put out the main effects that patterns were chosen beside: fine bins would overfit."""
        codings = list(self.items.codings)
        for position, coding in enumerate(codings):
            if isinstance(coding, Bins):
                counts = np.bincount(self.items.sample.codes[position], minlength=coding.n_levels)
                places = octile_cuts(counts[: coding.n_ordered])
                codings[position] = replace(coding, main_cuts=coding.cuts[places])
        return codings


def _favoured(in_each_class: Evidence, sizes: np.ndarray) -> np.ndarray:
    """For each pattern, the class in which it is most surely commoner than in all rows."""
    if not len(in_each_class.support):
        return np.zeros(0, np.int64)
    excess = (in_each_class.frequency - in_each_class.support).reshape(-1, len(sizes))
    return np.nanargmax(excess * np.sqrt(sizes), axis=1)
