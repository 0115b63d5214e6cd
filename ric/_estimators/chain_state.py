"""The state of the paper's method: chains, then frequent patterns, then confident ones."""

import math
from dataclasses import dataclass
from typing import ClassVar, Self

import numpy as np

from ric._chains.by_class import draw_by_class
from ric._chains.drawing import cells_per_row, check_room
from ric._chains.estimates import count_subsets, standard_error
from ric._chains.record import Chains, ChainSettings
from ric._estimators.state import State
from ric._items.continuous import quantile_classes
from ric._items.cuts import informative_cuts
from ric._lazy import lazy
from ric._limits import MAX_INT32
from ric._patterns.findings import Findings, Pattern, decode
from ric._selection import frequent
from ric._selection.confident import Thresholds, select_confident, weigh_keys
from ric._selection.counting import Tallies, tally_chains, tally_rows
from ric._selection.evidence import Evidence, weigh_evidence
from ric._selection.keys import NO_ITEM, NumberedPatterns, coded_patterns
from ric._threads import Workers

# Aim a little under the tolerance, so that one more round of drawing usually settles it.
_TOLERANCE_MARGIN = 1.1


@dataclass(eq=False)
class ChainState(State):
    saved_fields: ClassVar[tuple[str, ...]] = ("grown_chains", "grown_length")

    grown_chains: int = 0
    grown_length: int = 0

    _cut = staticmethod(informative_cuts)
    _split_target = staticmethod(quantile_classes)

    @property
    def n_chains(self) -> int:
        return max(self.settings["n_chains"], self.grown_chains)

    @property
    def max_length(self) -> int:
        return max(self.settings["max_length"], self.grown_length)

    def check_limits(self) -> None:
        sample = self.sample
        n_classes = 5 if sample.target_kind == "continuous" else len(sample.totals.labels)
        n_cells: float = len(sample.schema.names)
        if sample.schema.sparse:
            n_cells = cells_per_row(sample.chunks[0].cells) if sample.chunks else 0
        check_room(n_classes * self.n_chains, n_cells, "n_chains")

    @lazy
    def chains(self) -> list[Chains]:
        return self._draw(None)

    def _draw(self, earlier: list[Chains] | None) -> list[Chains]:
        own, width = self.settings, len(self.sample.schema.names)
        settings = ChainSettings(width, self.max_length, own["max_order"], own["early_stop"])
        sample = self.items.sample
        return draw_by_class(sample, settings, self.n_chains, self.seed, self.workers, earlier)

    @lazy
    def pools(self) -> list[np.ndarray]:
        sample, k, max_order = (
            self.items.sample,
            self.settings["n_frequent"],
            self.settings["max_order"],
        )
        usable, labels, workers = sample.usable_columns(), range(sample.n_classes), self.workers
        if k is None:
            tails = [frequent.distinct_tails(chains, usable) for chains in self.chains]
            frequent.check_pool_size(
                sum(frequent.count_tail_subsets(own, max_order) for own in tails)
            )
            return workers.map(
                lambda own: frequent.subsets_of_tails(own, max_order), tails, "Searching"
            )
        per_row = count_subsets(np.array([np.count_nonzero(usable)]), max_order)
        frequent.check_pool_size(
            sum(min(k, size * per_row) for size in self.classes.sizes.tolist())
        )
        if self.settings["recount"]:
            return workers.for_cells(k * len(self.classes.order) // 64).map(
                lambda label: frequent.frequent_in_rows(sample, label, usable, k, max_order),
                labels,
                "Searching",
            )
        return workers.map(
            lambda chains: frequent.frequent_in_chains(chains, usable, k), self.chains, "Searching"
        )

    def _select(self) -> Findings:
        own = self.settings
        thresholds = Thresholds(
            own["n_confident"],
            own["min_confidence"],
            own.get("min_frequency"),
            own["min_order"],
            own["prune"],
        )
        pools = self.pools or [np.zeros((0, own["max_order"]), np.int64)]
        has_labels = self.sample.target_kind != "none"
        keys, labels, evidence = select_confident(
            pools, self._weigh_numbered, thresholds, has_labels
        )
        return self.tabulate(decode(coded_patterns(keys), self.items.codings), labels, evidence)

    def _weigh_numbered(
        self, numbered: NumberedPatterns, patterns: np.ndarray, labels: np.ndarray
    ) -> Evidence:
        tallies, exact = self.tally(numbered), self.settings["recount"]
        return weigh_evidence(tallies, self.classes, patterns, labels, exact)

    def tally(self, numbered: NumberedPatterns) -> Tallies:
        if self.settings["recount"]:
            return tally_rows(self.items.sample, numbered, self.workers)
        return tally_chains(self.chains, numbered, self.workers)

    def keys_of(self, patterns: list[Pattern]) -> tuple[np.ndarray, np.ndarray]:
        """Which patterns are made of single levels, as chains need, and the keys of those."""
        codings, found = self.items.codings, {}
        for number, pattern in enumerate(patterns):
            codes = [codings[column].codes_of(value) or [] for column, value in pattern]
            if all(len(own) == 1 for own in codes):
                found[number] = [
                    item[0] << 32 | own[0] for item, own in zip(pattern, codes, strict=True)
                ]
        keys = np.full((len(found), max(map(len, found.values()), default=1)), NO_ITEM, np.int64)
        for row, own in zip(keys, found.values(), strict=True):
            row[: len(own)] = own
        return np.array(list(found), np.int64), keys

    def weigh(self, patterns: list[Pattern]) -> Evidence:
        evidence = self.count(patterns)
        if not self.settings["recount"]:
            numbers, keys = self.keys_of(patterns)
            n_classes = len(self.classes.labels)
            labels = np.tile(np.arange(n_classes), len(keys))
            estimated = weigh_keys(keys.repeat(n_classes, axis=0), labels, self._weigh_numbered)
            for field, values in zip(evidence, estimated, strict=True):
                field[numbers.repeat(n_classes) * n_classes + labels] = values
        return evidence

    def grown(self, n_chains: int, max_length: int, workers: Workers) -> Self:
        """The same sample with more or longer chains, of which only the new part is drawn."""
        state = self.following(grown_chains=n_chains, grown_length=max_length, workers=workers)
        state.check_limits()
        vars(state).update(classes=self.classes, items=self.items, sample=self.sample)
        is_exact = self.settings["recount"] and self.settings["n_frequent"] is not None
        if is_exact:  # No chain changes the patterns, so none is drawn until it is asked for.
            vars(state).update(pools=self.pools, findings=self.findings)
        if "chains" in vars(self) or not is_exact:
            vars(state)["chains"] = state._draw(vars(self).get("chains"))
        return state

    def grown_to(self, tolerance: float) -> Self:
        """Grown until every pool's chain standard errors are below the tolerance."""
        state = self
        while (error := state._largest_error()) >= tolerance:
            # The error falls as 1 / sqrt(M).
            wanted = state.n_chains * _TOLERANCE_MARGIN * min(error / tolerance, 1e9) ** 2
            if wanted > MAX_INT32:
                raise ValueError(f"tol={tolerance:g} needs over {MAX_INT32:,} chains; raise tol")
            try:
                state = state.grown(math.ceil(wanted), state.max_length, state.workers)
            except ValueError as refusal:
                raise ValueError(f"tol={tolerance:g} is out of reach: {refusal}") from None
        return state

    def _largest_error(self) -> float:
        errors = [
            standard_error(hits, trials).max(initial=0)
            for chains, pool in zip(self.chains, self.pools, strict=True)
            for _, hits, trials in tally_chains(
                [chains], NumberedPatterns.from_keys(pool), self.workers
            )
        ]
        return float(max(errors, default=0))
