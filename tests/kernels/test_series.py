"""The scan of every segment's series: each verdict against a plain twin, and the screen."""

from dataclasses import replace

import numpy as np
import pytest

from tests.kernels.series_logs import KINDS, LIMITS, SIZE, random_log
from tests.kernels.series_twin import POISSON, Series, Sums, stronger_of


def sums_of(log, segment):
    """Beside all other rows. A volume is a share of all rows, and theirs is a count a period."""
    amount, size, expected, squares, concentration = log.sums[:, :, segment].T
    all_amount, all_size, all_expected = log.sums[:, :3, 0].T
    concentration, none = concentration if log.has_weights else size, 0 * size
    if log.kind == "volume":
        trials = all_size if segment else none + 1
        return Sums(size, trials, none, none, concentration, size, none, none)
    expected, all_expected = expected * log.has_baseline, all_expected * log.has_baseline
    others = (all_amount - all_expected) - (amount - expected), all_size - size
    return Sums(amount, size, expected, squares, concentration, size, *others)


def beside_parents(log, segment):
    """A rate beside the rows with only one of its items, and a share beside their product."""
    own, (first, second) = sums_of(log, segment), (sums_of(log, x) for x in log.parents[segment])
    if log.kind == "volume":
        product = first.amount * second.amount / np.where(own.size > 0, own.size, 1)
        return own._replace(other_gap=product, other_size=own.size)
    alone = Sums(*(np.add(first, second) - 2 * np.array(own)))
    return own._replace(other_gap=alone.amount - alone.expected, other_size=alone.size)


def twin_verdict(log, segment):
    rows, n_periods, smallest = log.sums[:, SIZE], len(log.sums), len(log.growth) - 1
    share = rows[:, segment].sum() / rows[:, 0].sum()
    size_class = segment and 1 + sum(share < 0.25**at for at in range(1, smallest))
    by_chance, by_usual = LIMITS[log.orders[segment]]
    since = max(log.since[segment], 0)
    series = Series(
        family=POISSON if log.kind == "volume" and not segment else KINDS[log.kind],
        periods=sums_of(log, segment),
        since=since,
        first_start=max(
            since + log.shortest_reference, n_periods - log.longest_window, log.warm_up
        ),
        cycles=log.cycles,
        growth=log.growth[size_class],
        leniency=1 if size_class == smallest else by_chance / by_usual,
    )
    verdict = series.verdict()
    if log.orders[segment] == 2:
        verdict = stronger_of(
            verdict, replace(series, periods=beside_parents(log, segment)).verdict()
        )
    sides = [x.sum(axis=0) for x in (rows[since : verdict["start"]], rows[verdict["start"] :])]
    share = max(side[segment] / max(side[0], 1e-300) for side in sides) if segment else 1
    return verdict | {"share": share, "size_class": size_class}


@pytest.mark.parametrize("kind", KINDS)
def test_each_verdict_is_that_of_the_plain_twin(kind):
    rng, verdicts = np.random.default_rng(list(KINDS).index(kind)), []
    for n_periods, longest in [(3, 8), *[(14, 8), (22, 8), (30, 8), (60, 24)] * 3, (150, 64)]:
        log = replace(random_log(kind, rng, n_periods), longest_window=longest)
        found = log.judge_all()
        for segment in 0, 1, 4, 5, 8:
            for name, wanted in twin_verdict(log, segment).items():
                np.testing.assert_allclose(
                    found[segment][name], wanted, 1e-6, 1e-7, err_msg=f"{name} of {segment}"
                )
            verdicts.append(found[segment])
    verdicts = np.array(verdicts)
    assert verdicts["score"].min() < -20 and verdicts["score"].max() > 20
    assert verdicts["cycle"].any() and verdicts["lasting"].any()
    assert verdicts["slope"].any() or kind == "volume"


@pytest.mark.parametrize("kind", KINDS)
def test_a_window_of_the_longest_length_is_judged_as_by_the_twin(kind):
    log = replace(random_log(kind, np.random.default_rng(1), 1300), longest_window=256)
    log.since[:] = 0
    found = log.judge_all()[1]
    assert found["measured"].all()
    for name, wanted in twin_verdict(log, 1).items():
        np.testing.assert_allclose(found[name], wanted, 1e-6, 1e-7, err_msg=name)


def alarms(log, first, stop):
    """For each period and segment: whether it is past its limit, and whether the scan says so."""
    is_past, is_found = np.zeros((2, stop - first, len(log.parents)), bool)
    for at, n_periods in enumerate(range(first, stop)):
        verdicts = log.judge_all(n_periods)
        is_past[at] = np.abs(verdicts["score"]) > LIMITS[log.orders, 0]
        segments, found = log.scan(n_periods)
        assert (found == verdicts[segments]).all()
        is_found[at, segments] = True
    return is_past, is_found


@pytest.mark.parametrize("is_rough", [False, True])
@pytest.mark.parametrize("kind", KINDS)
def test_the_screen_misses_next_to_none_of_the_series_that_are_past_their_limits(kind, is_rough):
    rng = np.random.default_rng(0)
    logs = [random_log(kind, rng, 60, n_values=4, is_rough=is_rough) for _ in range(15)]
    for log in logs * (kind == "panel"):
        # The scanner's review judges panels, so that the screen knows how little they vary.
        log.scan(35, chosen=np.arange(len(log.parents)))
    is_past, is_found = np.concatenate([alarms(log, 36, 61) for log in logs], axis=2)
    assert is_past.sum() > 200 and not (is_found & ~is_past).any()
    assert is_found.sum() > 0.95 * is_past.sum()


@pytest.mark.parametrize("kind", KINDS)
def test_the_screen_spares_most_steady_series_the_full_test(kind):
    # Nothing shifts in the first two thirds.
    log = random_log(kind, np.random.default_rng(0), 90, n_values=12, is_rough=False)
    log.dispersions[:, -1] = unjudged = 1.0625
    log.scan(55)
    assert np.mean(log.dispersions[:, -1] == unjudged) > 0.9


def changed_log():
    log = random_log("rate", np.random.default_rng(0), 60, n_values=6, is_rough=False)
    segments, verdicts = log.scan()
    assert len(segments) > 3
    return log, segments, verdicts


def test_a_judged_series_has_its_dispersions_and_slope_renewed():
    log, segments, verdicts = changed_log()
    assert (log.dispersions[segments] == verdicts["dispersions"]).all()
    assert (log.slopes[segments] == verdicts["slope"]).all() and verdicts["slope"].any()


def test_a_bar_keeps_back_the_scores_below_it():
    log, segments, verdicts = changed_log()
    bar = np.median(np.abs(verdicts["score"])) + 1e-6
    assert list(log.scan(bar=bar)[0]) == list(segments[np.abs(verdicts["score"]) > bar])


@pytest.mark.parametrize("since", [57, 60, 2**62])
def test_a_series_without_a_long_enough_reference_has_no_score(since):
    log = changed_log()[0]
    log.since[:] = since
    assert not len(log.scan()[0]) and not log.judge_all()["score"].any()


@pytest.mark.parametrize("kind", KINDS)
def test_a_history_without_rows_has_no_score(kind):
    log = random_log(kind, np.random.default_rng(0), 40)
    log.sums[:] = 0
    verdicts = log.judge_all()
    assert not verdicts["score"].any() and np.isfinite(verdicts.view(float)).all()
