"""The shortest list of patterns that does about as well as the best, on held-out rows."""

from dataclasses import replace
from functools import partial
from itertools import chain, islice
from typing import NamedTuple

import numpy as np

from ric._linear.design import PATTERN
from ric._linear.held_out import HeldOut
from ric._linear.shrinkage import Fitter
from ric._linear.solver import ROUGH, Hessian, LinearModel, solve_with_signs
from ric._miners import tuning
from ric._miners.boosted.model import PatternModel
from ric._miners.boosted.penalties import Penalties
from ric._miners.boosted.rounds import Booster
from ric._miners.search.bins import Packed, as_array
from ric._miners.search.variants import parents_of

_LENIENT = partial(Penalties.lenient, share=tuning.PREDICTOR_PENALTY)


class Choice(NamedTuple):
    linear: LinearModel
    gains: dict[Packed, float]  # Of its patterns, best first.
    share: float = 1.0  # Of the prediction. The rest is that of the effects alone.

    def blended(self, effects: LinearModel) -> LinearModel:
        weights = self.share * self.linear.weights
        weights[:, : effects.design.n_effects] += (1 - self.share) * effects.weights
        margins = self.share * self.linear.fit.margins + (1 - self.share) * effects.fit.margins
        return replace(self.linear, weights=weights, fit=self.linear.loss.evaluate(margins))


class Lists(NamedTuple):
    booster: Booster
    effects: LinearModel
    held_out: HeldOut
    fitter: Fitter

    def shortest(self) -> tuple[Choice, Choice]:
        """The choice as it was judged, and as it goes on to the refit.

        The rivals are no patterns or the proven ones, and a lenient search's list and its heads.
        """
        booster, held_out = self.booster, self.held_out
        loss = booster.plain.linear.loss.reweighted(held_out.loss.counts)
        searched, savings = booster.search(replace(held_out, loss=loss), _LENIENT)
        gains = booster.ranked(searched.patterns)
        first, *proven = self._proven(gains) or [Choice(self.effects, {})]
        is_hopeful = gains and savings.sum() > tuning.WORTH * self._losses().sum()
        unproven = self._unproven(gains) if is_hopeful else []
        worthy = [first, *filter(self._is_worthy, proven + unproven)]
        bar = (1 + tuning.TOLERANCE) * min(self._losses(choice).sum() for choice in worthy)
        judged = min(
            (c for c in worthy if self._losses(c).sum() <= bar), key=lambda c: len(c.gains)
        )
        if not any(judged is choice for choice in unproven):
            return judged, judged
        if judged is not unproven[0]:
            searched, booster.capacity = booster.lenient_start(judged.gains), len(judged.gains)
        searched = replace(searched, linear=searched.linear.with_loss(loss))
        return judged, self._searched_on(judged, searched)

    def _is_worthy(self, choice: Choice) -> bool:
        savings, total = self._losses() - self._losses(choice), self._losses().sum()
        doubt = tuning.DOUBT_Z * self.held_out.error_of(savings)
        # A few groups' luck could cost much.
        doubt = min(doubt, tuning.MOST_DOUBT * total) if self.held_out.units is None else 2 * doubt
        return bool(savings.sum() > tuning.WORTH * total + doubt)

    def _searched_on(self, judged: Choice, model: PatternModel) -> Choice:
        """With all rows. The surer the savings were, the more there is left to find."""
        savings, ridges = self._losses() - self._losses(judged), judged.linear.ridges
        n_rounds = savings.sum() / (self.held_out.error_of(savings) + 1e-9) - tuning.LAST_ROUNDS_Z
        rounds = self.booster.rounds(model, _LENIENT, is_first=False)
        gains = self.booster.ranked([*islice(rounds, int(max(n_rounds, 1)))][-1].patterns)
        start = self.effects.with_ridges(ridges[: len(self.effects.ridges)])
        linear = self._added(start.with_loss(self.held_out.loss), gains, ridges[-1])
        linear = solve_with_signs(linear, self.fitter.hessian(linear), ROUGH)[0]
        return Choice(linear, gains, judged.share)

    def _losses(self, choice: Choice | None = None) -> np.ndarray:
        plain = self.effects.fit.margins
        shifts = choice.share * (choice.linear.fit.margins - plain) if choice else 0
        return self.held_out.losses(plain + shifts)

    def _proven(self, gains: dict[Packed, float]) -> list[Choice]:
        """The first few patterns that pay their full penalty, and then all that do."""
        booster, strong = self.booster, [*islice(gains, tuning.SHORT_LIST)]
        model = booster.select(Penalties(booster.plain), chain(strong, *map(parents_of, strong)))[0]
        if not (patterns := booster.simplified(model, Penalties).patterns):
            return []
        gains = booster.ranked(patterns)
        linear = self._added(self.effects, gains, tuning.PROVEN_RIDGE * booster.plain.ridge)
        choices = [whole := Choice(self.fitter.adapt(linear, 1), gains)]
        if len(gains) > tuning.FEW_PATTERNS:
            choices[:0] = _heads(whole, self.fitter.hessian(whole.linear), [tuning.FEW_PATTERNS])
        savings = self._losses() - self._losses(choices[0])
        return (
            [] if savings.sum() < -tuning.REFUTING_Z * self.held_out.error_of(savings) else choices
        )

    def _unproven(self, gains: dict[Packed, float]) -> list[Choice]:
        """All of them, with their ridge walked to the least held-out loss, and then some heads."""
        plain = self.booster.plain
        ridge = tuning.FIRST_PATTERN_RIDGE * plain.ridge
        linear = self.fitter.adapt(self._added(self.effects, gains, ridge), 1)
        # As in James and Stein's estimator: one, less what noise would gain over what was gained.
        gained = max(2 * (self.effects.fit.loss - linear.fit.loss) / plain.noise, 1)
        share = max(1 - tuning.FLATTERY * len(gains) / gained, tuning.LEAST_BLEND)
        best = first = Choice(linear, gains, share)
        hessian, is_pattern = self.fitter.hessian(linear), linear.design.kinds == PATTERN
        for factor in tuning.PATTERN_RIDGE_STEP, 1 / tuning.PATTERN_RIDGE_STEP:
            for _ in range(tuning.MOST_RIDGE_STEPS):
                start = best.linear.with_ridges(best.linear.ridges * factor**is_pattern)
                trial = best._replace(linear=solve_with_signs(start, hessian, ROUGH)[0])
                if self._losses(trial).sum() >= self._losses(best).sum():
                    break
                best = trial
            if best is not first:
                break
        lengths = [len(gains) >> n for n in range(1, 6) if len(gains) >> n >= tuning.FEW_PATTERNS]
        return [best, *_heads(best, hessian, lengths)]

    def _added(self, model: LinearModel, gains: dict[Packed, float], ridge: float) -> LinearModel:
        bitsets = self.booster.plain.sample.index.bitsets(as_array([*gains]))
        signs = np.array([*map(self.booster.sign_of, gains)], int)
        return model.with_patterns(bitsets, ridge, signs)


def _heads(choice: Choice, hessian: Hessian, lengths: list[int]) -> list[Choice]:
    """Its first patterns alone, at the optimum of the loss's quadratic approximation."""
    linear, heads = choice.linear, []
    joint, blocks, _ = hessian.inverse(linear.ridges)
    for length in lengths:
        cut, step = length - len(choice.gains), np.zeros_like(linear.weights)
        pulls = np.linalg.solve(blocks[:, cut:, cut:], linear.weights[:, cut:, None])
        step[:, joint] = -(blocks[:, :, cut:] @ pulls)[..., 0]
        head = linear.moved(step).keeping(np.arange(len(linear.ridges) + cut))
        heads.append(Choice(head, dict(islice(choice.gains.items(), length)), choice.share))
    return heads
