"""One list, by sequential covering (Clark and Niblett, 1989), with passes that then tidy it.

The best subgroup is listed and its rows are set aside. The next is the best among the rows that
are left, or a much stronger part of one that is listed. A subgroup leaves the list again once
stronger ones explain it.
"""

from itertools import compress
from math import exp, log
from typing import NamedTuple

import numpy as np

from ric._miners.search.bins import Packed
from ric._miners.search.variants import joined, parents_of
from ric._miners.subgroups import tuning
from ric._miners.subgroups.floor import Shortlist
from ric._miners.subgroups.proposals import Proposer
from ric._miners.subgroups.scoring import Scorer
from ric._miners.task import Settings
from ric._patterns.counting import as_flags


class Subgroup(NamedTuple):
    pattern: Packed
    rows: np.ndarray
    divergence: float  # The evidence for each of its rows: how extreme it is.
    quality: float
    evidence: float  # Given the subgroups that were listed before it.
    log_multiplicity: float  # The log of how many patterns it was chosen from, over all lists.
    among: np.ndarray  # The rows that it was judged among.

    @property
    def p_value(self) -> float:
        return exp(min(0.0, self.log_multiplicity - self.evidence))


def is_complement(subgroup: Subgroup, rivals: list[Subgroup], scorer: Scorer, alpha: float) -> bool:
    """Whether it is only where the far stronger subgroups of other lists are not."""
    stronger = [
        rival for rival in rivals if rival.divergence > tuning.STRONGER_RIVAL * subgroup.divergence
    ]
    if not stronger:
        return False
    left = _uncovered(stronger, scorer)
    return subgroup._replace(evidence=scorer.contrast(subgroup.rows & left, left)).p_value > alpha


def _uncovered(subgroups: list[Subgroup], scorer: Scorer) -> np.ndarray:
    return np.bitwise_and.reduce([scorer.everything, *(~subgroup.rows for subgroup in subgroups)])


class Covering:
    def __init__(
        self,
        scorer: Scorer,
        proposer: Proposer | Shortlist,
        settings: Settings,
        n_lists: int,
        earlier: "Covering | None" = None,
    ) -> None:
        """It adds to the list of an `earlier` one, which judged by another outcome."""
        self.scorer, self._proposer, self._settings = scorer, proposer, settings
        self._log_n_lists = log(n_lists)
        self.listed: list[Subgroup] = []
        self._settled: list[Subgroup] = []
        self._repeats: list[Subgroup] = []  # Not worth a line, but their rows are set aside too.
        if earlier is not None:
            self._settled, self._repeats = (
                [s._replace(divergence=scorer.divergence(s.rows)) for s in subgroups]
                for subgroups in (earlier.listed, earlier._repeats)
            )
        self._parts: dict[Packed, tuple[np.ndarray, Subgroup | None]] = {}

    @property
    def set_aside(self) -> list[Subgroup]:
        return self._settled + self.listed + self._repeats

    def run(self, rivals: list[Subgroup], incumbents: list[Packed]) -> list[Subgroup]:
        """Search thoroughly at first, and again before giving up."""
        tried: set[Packed] = set()
        is_thorough, most = True, self._settings["n_patterns"] - len(self._settled)
        while len(self.listed) < most and len(tried) < 2 * most + tuning.BEAM_WIDTH:
            free = _uncovered(self.set_aside, self.scorer)
            offers = [self._newcomer(self._proposer.best_among(free, is_thorough), free)]
            offers += [self._part_of(subgroup, free) for subgroup in self._settled + self.listed]
            offers += [self._incumbent(p, free) for p in incumbents if p not in tried]
            fresh = [offer for offer in offers if offer and offer.pattern not in tried]
            if not fresh and is_thorough:
                self._add_outweighed(rivals, tried)
                break
            is_thorough = not fresh
            if fresh:
                best = max(fresh, key=lambda offer: offer.quality)
                if is_complement(best, rivals, self.scorer, self._settings["alpha"]):
                    break
                tried.add(best.pattern)
                self._enter(best)
                self._drop_explained()
        for place in range(len(self.listed)):
            if self.listed[place].pattern not in incumbents:
                self._refit(place)
        return self.listed

    def _add_outweighed(self, rivals: list[Subgroup], tried: set[Packed]) -> None:
        """Listed subgroups may lift the overall level above another's rows that are left.

        That one still counts if it stands out among those, and is high when taken whole. A wider
        form of a listed subgroup does not, since it is high only by that one's rows.
        """
        while 0 < len(self.listed) < self._settings["n_patterns"] - len(self._settled):
            free = _uncovered(self.set_aside, self.scorer)
            pattern = self._proposer.best_within(free, self._settings["max_order"])
            if not pattern or pattern in tried:
                return
            quality = self.scorer.qualities([pattern], free, True)[0]
            log_multiplicity = self.scorer.log_multiplicities([pattern])[0]
            found = self._judged(pattern, quality, free, log_multiplicity)
            if not found or is_complement(found, rivals, self.scorer, self._settings["alpha"]):
                return
            held = self.scorer.sizes([s.rows & found.rows for s in self.listed])
            if (held > tuning.MOST_KEPT * self.scorer.sizes([s.rows for s in self.listed])).any():
                return
            tried.add(pattern)
            self._enter(found)

    def _enter(self, new: Subgroup) -> None:
        """List a subgroup, unless it repeats what is there. Of two twins the shorter stays."""
        alike, sizes = self._as_extreme_as(new), self.scorer.sizes
        for old in alike:
            if np.divide(*sizes([new.rows & old.rows, new.rows | old.rows])) > tuning.MOST_OVERLAP:
                is_as_good = new.divergence > tuning.NEARLY_AS_EXTREME * old.divergence
                if is_as_good and len(new.pattern) < len(old.pattern):
                    self.listed = [new if listed is old else listed for listed in self.listed]
                    new = old
                self._repeats.append(new)
                return
        fresh, size = sizes([new.rows & _uncovered(alike, self.scorer), new.rows])
        (self._repeats if fresh < tuning.LEAST_NEW * size else self.listed).append(new)

    def _as_extreme_as(self, subgroup: Subgroup) -> list[Subgroup]:
        least = subgroup.divergence / tuning.STRONGER_PART
        return [
            other
            for other in self._settled + self.listed
            if other.divergence > least and other is not subgroup
        ]

    def _refit(self, place: int) -> None:
        """Polish a subgroup again, if its bounds were drawn to take in part of a later one."""
        scorer, subgroup = self.scorer, self.listed[place]
        scope = _uncovered([s for s in self.set_aside if s is not subgroup], scorer)
        inside, shared = subgroup.rows & scope, subgroup.rows & subgroup.among & ~scope
        if not (shared.any() and inside.any()):
            return
        # Only noise is dropped: the rest of a real slope stays with its subgroup.
        pattern = self._proposer.polished(subgroup.pattern, scope)
        if pattern != subgroup.pattern and (refitted := self._newcomer(pattern, scope)):
            dropped = scorer.contrast(
                inside & ~refitted.rows, scope & ~subgroup.rows & ~refitted.rows
            )
            gain = refitted.quality - scorer.qualities([subgroup.pattern], scope, False)[0]
            # If later ones hold most of its rows, what is left says too little to move a bound by.
            is_simpler = np.less(*scorer.log_multiplicities([pattern, subgroup.pattern]))
            is_allowed = is_simpler or np.greater(*scorer.sizes([inside, shared]))
            if is_allowed and dropped < tuning.ORDINARY_EVIDENCE < gain:
                self.listed[place] = refitted

    def narrowed(self, sharp: Scorer, proposer: Proposer) -> list[Subgroup]:
        """Give a subgroup one more item, if that earns its place and drops only ordinary rows."""
        for place, subgroup in enumerate(self.listed):
            inside, among = subgroup.rows & subgroup.among, subgroup.among
            for pattern in proposer.splits_of(subgroup.pattern):
                more = tuple(item for item in pattern if item not in subgroup.pattern)
                if sharp.qualities([more], inside, True)[0] <= tuning.ITEM_MARGIN:
                    continue
                narrower = self._newcomer(pattern, among)
                if narrower and (
                    sharp.contrast(inside & ~narrower.rows, among & ~narrower.rows)
                    < tuning.NARROWING_LOSS
                ):
                    self.listed[place] = narrower
                    break
        return self.listed

    def _unshared_rows(self, subgroup: Subgroup, others: list[Subgroup]) -> np.ndarray:
        stronger = [other for other in others if other.divergence > subgroup.divergence]
        return subgroup.rows & _uncovered(stronger, self.scorer)

    def _judged(
        self, pattern: Packed, quality: float, among: np.ndarray, log_multiplicity: float
    ) -> Subgroup | None:
        if quality <= 0:
            return None
        found = self._measured(pattern, quality, among, log_multiplicity + self._log_n_lists)
        return found if self._is_proven(found) else None

    def _measured(
        self, pattern: Packed, quality: float, among: np.ndarray, log_multiplicity: float
    ) -> Subgroup:
        scorer, rows = self.scorer, self.scorer.rows_of([pattern])[0]
        evidence = scorer.contrast(rows & among, among)
        return Subgroup(
            pattern, rows, scorer.divergence(rows), quality, evidence, log_multiplicity, among
        )

    def _is_proven(self, subgroup: Subgroup) -> bool:
        scorer = self.scorer
        if subgroup.p_value > self._settings["alpha"] or not subgroup.divergence:
            return False
        rows = np.flatnonzero(as_flags(subgroup.rows, scorer.sample.index.n_rows))
        return scorer.are_supported([subgroup.pattern])[0] and scorer.outcome.is_surely_high(rows)

    def closest(self) -> Subgroup | None:
        """After a run that listed nothing: the best candidate, if it points the right way."""
        scorer, patterns = self.scorer, self._proposer.runners_up
        patterns = list(compress(patterns, scorer.are_smaller(patterns, tuning.MOST_OF_CLOSEST)))[
            :1
        ]
        if not patterns or not scorer.are_supported(patterns)[0]:
            return None
        quality = scorer.qualities(patterns, scorer.everything, False)[0]
        log_multiplicity = scorer.log_multiplicities(patterns)[0] + self._log_n_lists
        found = self._measured(patterns[0], quality, scorer.everything, log_multiplicity)
        return found if found.evidence > 0 and found.p_value > self._settings["alpha"] else None

    def _newcomer(self, pattern: Packed, free: np.ndarray) -> Subgroup | None:
        if not pattern:
            return None
        quality = self.scorer.qualities([pattern], free, False)[0]
        return self._judged(pattern, quality, free, self.scorer.log_multiplicities([pattern])[0])

    def _incumbent(self, pattern: Packed, free: np.ndarray) -> Subgroup | None:
        """A stream's subgroup in place, as a newcomer or as a part, with a head start."""
        scorer, rows = self.scorer, self.scorer.rows_of([pattern])[0]
        offers, scope = [self._newcomer(pattern, free)], free
        for broad in self.listed:
            unshared = self._unshared_rows(broad, self.set_aside)
            least = tuning.STRONGER_PART * broad.divergence
            if (rows & unshared).any() and scorer.divergence(rows) > least:
                added = tuple(item for item in pattern if item not in broad.pattern)
                quality = scorer.qualities([added], unshared, True)[0]
                offers.append(self._judged(pattern, quality, unshared, self._choices_of(added)))
                scope = scope | unshared
        best = max(filter(None, offers), key=lambda offer: offer.quality, default=None)
        if best is None or scorer.weakest_item(pattern, scope) is not None:
            return None
        return best._replace(
            quality=best.quality * (1 + tuning.INCUMBENT_SHARE) + tuning.INCUMBENT_QUALITY
        )

    def _part_of(self, subgroup: Subgroup, free: np.ndarray) -> Subgroup | None:
        if tuning.STRONGER_PART * subgroup.divergence > self.scorer.outcome.most_divergence:
            return None
        unshared = self._unshared_rows(subgroup, self.set_aside)
        # Its rows only dwindle, so a search that found nothing need not be repeated.
        rows, part = self._parts.get(subgroup.pattern, (unshared[:0], subgroup))
        if part and not np.array_equal(rows, unshared):
            rows, part = self._parts[subgroup.pattern] = (
                unshared,
                self._find_part(subgroup, unshared, free),
            )
        return part

    def _find_part(
        self, subgroup: Subgroup, unshared: np.ndarray, free: np.ndarray
    ) -> Subgroup | None:
        scorer, scope = self.scorer, unshared | free
        for more in self._proposer.parts_of(subgroup.pattern, unshared):
            quality = scorer.qualities([more], unshared, True)[0]
            if quality <= 0:
                break
            pattern = joined(subgroup.pattern, more, scorer.sample)
            # The new items may leave an old one with nothing to do.
            while len(pattern) > 1 and (weakest := scorer.weakest_item(pattern, scope)) is not None:
                pattern = parents_of(pattern)[weakest]
            if 0 < len(pattern) <= self._settings["max_order"]:
                part = self._judged(pattern, quality, unshared, self._choices_of(more))
                if part and part.divergence >= tuning.STRONGER_PART * subgroup.divergence:
                    return part
        return None

    def _choices_of(self, added: Packed) -> float:
        """The log multiplicity of a part: its added items, and the subgroup that it is in."""
        return self.scorer.log_multiplicities([added])[0] + log(len(self._settled + self.listed))

    def _drop_explained(self) -> None:
        for subgroup in self.listed[:-1]:
            newest = self.listed[-1]
            # Only a stronger subgroup that takes some of its rows can lower its evidence.
            if newest.divergence <= subgroup.divergence or not (newest.rows & subgroup.rows).any():
                continue
            evidence = self.scorer.contrast(
                self._unshared_rows(subgroup, self.listed), _uncovered(self.listed, self.scorer)
            )
            if subgroup._replace(evidence=evidence).p_value > self._settings["alpha"]:
                self.listed = [other for other in self.listed if other is not subgroup]
