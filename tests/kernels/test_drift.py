"""The kernels of streams, beside plain twins."""

import numpy as np
import pytest
from scipy.special import rel_entr

from ric import _core
from ric._drift.state import N_LEVELS, WATCH_SIZE
from ric._drift.tuning import KERNEL_CONSTANTS

MARGIN, LEAST_Z, PRIOR_COUNT, REACH, MEMORY, MOST_RATIO, WARM_UP = KERNEL_CONSTANTS
BLOCK = 40


def squares(rows, mean):
    """A row of `rows` is a value, its say and the variance of that."""
    return np.sum(rows[:, 2] * (rows[:, 0] - mean) ** 2)


def mean_of(*parts):
    rows = np.vstack(parts)
    return np.average(rows[:, 0], weights=rows[:, 1])


def pooled(later, earlier):
    spread = squares(np.vstack([later, earlier]), mean_of(later, earlier))
    return mean_of(later) - mean_of(earlier), spread / later[:, 1].sum() / earlier[:, 1].sum()


def shift(later, earlier, is_rate):
    (size, variance), mean = pooled(later, earlier), mean_of(later, earlier)
    sides = [(rows, rows[:, 1].sum()) for rows in (later, earlier)]
    before = squares(earlier, mean_of(earlier)) / sides[1][1] * sum(1 / w for _, w in sides)
    if not is_rate:
        noise = max(variance, sum(squares(rows, mean) / w**2 for rows, w in sides))
        return size, min(variance, before), noise
    both = np.vstack([later, earlier])
    unit = max(squares(x, mean) / squares(x[:, [0, 1, 1]], mean) for x in (later, both))
    rates = [(mean_of(rows), w) for rows, w in sides]
    deviance = 2 * sum(w * (rel_entr(p, mean) + rel_entr(1 - p, 1 - mean)) for p, w in rates)
    return size, min(variance, before), size**2 * unit / deviance


def plain_scores(rows, inside, is_rate):
    """The best score at the end of each block, from the rows themselves."""
    usual, counts = np.zeros((N_LEVELS, 2)), np.zeros(N_LEVELS)
    ratios = [[] for _ in range(N_LEVELS)]

    def sides(first, stop):
        span = slice(first * BLOCK, stop * BLOCK)
        return rows[span][inside[span]], rows[span][~inside[span]]

    for n in range(1, len(rows) // BLOCK + 1):
        here, there = map(mean_of, sides(0, n))
        slope = here * (1 - here) / (there * (1 - there)) if is_rate else 1
        best, allowed = 0, np.ones(2)
        for level in (level for level in range(N_LEVELS) if n % 2**level == 0):
            if count := min(counts[level], MEMORY):
                allowed += (usual[level] - allowed) * count / (count + PRIOR_COUNT * (level > 0))
            for step in range(1, int(REACH) + 1):
                if counts[level + step] >= WARM_UP:
                    allowed = np.maximum(allowed, 1 + (usual[level + step] - 1) / 2**step)
            allowed = np.maximum(allowed, 1)
            for length in (2 * 2**level, 3 * 2**level):
                if 1.5 * length > n or counts[0] < WARM_UP:
                    continue
                pairs = list(zip(sides(n - length, n), sides(0, n - length), strict=True))
                size, variance = pooled(*pairs[0])
                if size**2 <= LEAST_Z**2 * variance:
                    continue
                (_, variance, noise), others = (shift(*pair, is_rate) for pair in pairs)
                score, gap = size**2 / max(noise, allowed[0] * variance), size - slope * others[0]
                if gap * size > 0:
                    usually = allowed[1] * (variance + slope**2 * others[1])
                    noise = max(noise + slope**2 * others[2], usually)
                    score = max(score, min(gap**2, size**2) / noise)
                best = max(best, score / (2 * (MARGIN + np.log(1 + n / 2**level))))
            if n >= 4 * 2**level:
                middle, first = n - 2 * 2**level, n - 4 * 2**level
                own, others = map(pooled, sides(middle, n), sides(first, middle))
                relative = (own[0] - slope * others[0]) ** 2 / (own[1] + slope**2 * others[1])
                ratios[level].append(np.array([own[0] ** 2 / own[1], relative]))
                if len(ratios[level]) > 2:
                    counts[level] += 1
                    most = MOST_RATIO * allowed if level or counts[level] > WARM_UP else np.inf
                    step = np.minimum(ratios[level][-3], most) - usual[level]
                    usual[level] += step / min(counts[level], MEMORY)
        yield best


@pytest.mark.parametrize("is_weighted", [False, True])
@pytest.mark.parametrize("is_rate", [False, True])
def test_scores_are_those_of_the_plain_twin(is_rate, is_weighted):
    rng, n_rows = np.random.default_rng(0), 100 * BLOCK
    inside = rng.random(n_rows) < 0.5
    levels = 0.3 + 0.3 * inside * (np.arange(n_rows) > 3000) + rng.normal(0, 0.05, 50).repeat(80)
    classes = (rng.random(n_rows) < levels).astype(np.uint16)
    values = None if is_rate else levels + rng.exponential(0.5, n_rows)
    says = rng.uniform(0.5, 2, n_rows) if is_weighted else np.ones(n_rows)
    weights = np.column_stack([says, says, says**2]) if is_weighted else None
    states, readings, scores = np.zeros((1, WATCH_SIZE)), np.zeros((1, 5)), []
    given = states, np.ones(1, np.int64), 1, 2, inside.astype(np.uint64)[:, None], classes, values
    for block in range(100):
        edges = BLOCK * np.array([block, block + 1])
        _core.watch_blocks(*given, weights, edges, block, True, KERNEL_CONSTANTS, readings)
        scores.append(readings[0, 0])
    rows = np.column_stack([classes if is_rate else values, says, says**2])
    np.testing.assert_allclose(scores, list(plain_scores(rows, inside, is_rate)), rtol=1e-5)
    assert max(scores[:75]) < 1 < max(scores)


@pytest.mark.parametrize("seed", range(20))
def test_the_clock_ends_where_the_sorted_times_lead(seed):
    rng = np.random.default_rng(seed)
    times = rng.exponential(size=60) ** 3
    clock = np.sort(times)[-5]
    for time in np.sort(times):
        clock = max(clock, time) if time <= clock + 4 else clock
    counted, waiting, clocks = _core.advance_clock(times, -np.inf, 4, 5)
    assert clocks[-1] == clock
    assert waiting.tolist() == np.flatnonzero(times > clock).tolist()
    assert sorted(counted) == np.flatnonzero(times <= clock).tolist()


def test_faded_sums_are_those_of_numpy():
    rng = np.random.default_rng(0)
    matches, cells = rng.integers(4, size=(300, 1), dtype="u8"), rng.integers(2, size=300)
    terms, ages = rng.random((300, 2)), rng.uniform(55, 70, 300)
    sums, timed, registers = np.zeros((3, 2, 4)), np.zeros((2, 3)), np.zeros((3, 2), "u1")
    squared, ranks = np.arange(2, dtype="u1"), rng.integers(250, size=300, dtype="u1")
    _core.count_matches(matches, cells.astype("u4"), terms, squared, sums, None, ages, -np.inf)
    _core.add_timed(timed, cells.astype("u2"), terms, ages, 1)
    _core.raise_registers(matches, cells.astype("u2"), ranks, registers)
    for pattern, held in enumerate([matches[:, 0] % 2 > 0, matches[:, 0] > 1, True]):
        for cell in range(2):
            rows = held & (cells == cell)
            faded = terms[rows] * np.exp2(ages[rows, None] - 64) ** [1, 2]
            np.testing.assert_allclose(sums[pattern, cell, ::2], faded.sum(axis=0))
            assert registers[pattern, cell] == ranks[rows].max()
    latest = ages[rows].max()
    np.testing.assert_allclose(timed[1], [*np.exp2(ages[rows] - latest) @ terms[rows], latest])
