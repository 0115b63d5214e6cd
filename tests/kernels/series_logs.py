"""Random logs of two columns, as each period's sums, and the scan of them."""

from dataclasses import dataclass, field

import numpy as np
from scipy.special import expit

from ric import _core
from ric._changes.scanner import N_SIZE_CLASSES, VERDICT
from tests.kernels.series_twin import BINOMIAL, N_SCALES, NORMAL, POISSON

AMOUNT, SIZE, EXPECTED, SQUARES, CONCENTRATION = range(5)
KINDS = {
    "rate": BINOMIAL,
    "count": POISSON,
    "mean": NORMAL,
    "panel": NORMAL,
    "volume": BINOMIAL,
}
LIMITS = np.array([[12.0, 12.0], [20.0, 16.0], [28.0, 16.0]])


@dataclass
class Log:
    """Its segments are all rows, each column's items, and their pairs."""

    kind: str
    sums: np.ndarray  # By period, channel and segment.
    parents: np.ndarray
    since: np.ndarray
    growth: np.ndarray
    cycles: tuple = ()
    has_baseline: bool = False
    has_weights: bool = False
    warm_up: int = 7
    shortest_reference: int = 4
    longest_window: int = 64
    dispersions: np.ndarray = field(init=False)
    slopes: np.ndarray = field(init=False)

    def __post_init__(self):
        self.dispersions = np.ones((len(self.parents), N_SCALES))
        self.slopes = np.zeros(len(self.parents))

    @property
    def orders(self):
        return np.append(0, 1 + (self.parents[1:, 0] >= 0))

    @property
    def gauge(self):
        is_volume = self.kind == "volume"
        channels = [
            SIZE if is_volume else AMOUNT,
            SIZE,
            EXPECTED if self.has_baseline else -1,
            SQUARES if KINDS[self.kind] == NORMAL else -1,
            CONCENTRATION if self.has_weights else SIZE,
        ]
        return np.array([KINDS[self.kind], is_volume, *channels], np.int64)

    def arguments(self, n_periods=None, bar=0.0):
        # A history whose oldest periods have been dropped does not start from zero.
        history = np.cumsum(np.concatenate([self.sums[-1:], self.sums[:n_periods]]), axis=0)
        return [
            *(history, self.gauge, np.zeros(len(self.parents), np.int64), self.since, self.orders),
            *(LIMITS, self.dispersions, self.slopes, self.growth),
            *(np.array(self.cycles, np.int64), self.parents, self.warm_up),
            *(self.shortest_reference, self.longest_window, self.longest_window.bit_length(), bar),
        ]

    def scan(self, n_periods=None, bar=0.0, chosen=None):
        segments, verdicts = _core.scan_series(*self.arguments(n_periods, bar), chosen)
        return segments, verdicts.view(VERDICT)[:, 0]

    def judge_all(self, n_periods=None):
        """It leaves alone what the screen remembers."""
        kept = self.dispersions.copy(), self.slopes.copy()
        verdicts = self.scan(n_periods, chosen=np.arange(len(self.parents)))[1]
        self.dispersions, self.slopes = kept
        return verdicts


def random_log(kind, rng, n_periods, n_values=2, is_rough=True):
    """One item and one pair shift late. If it `is_rough`, it may have clumps, a cycle and gaps."""

    def sometimes(chance=0.5):
        return is_rough and rng.random() < chance

    shape, times = (n_periods, n_values, n_values), np.arange(n_periods)
    levels = rng.normal(size=(n_periods, 1, 1)) * 0.3 * sometimes() + np.zeros(shape)
    levels += rng.normal(size=shape) * 0.3 * sometimes()
    cycle = rng.choice([3, 7, 12])
    levels += rng.normal(size=(cycle, *shape[1:]))[times % cycle] * 0.5 * sometimes()
    levels[rng.integers(n_periods), 0] += 2 * sometimes()
    levels[-rng.integers(1, 2 + n_periods // 3) :, 0] += rng.normal() * 0.7
    levels[-rng.integers(1, 2 + n_periods // 3) :, -1, -1] += rng.normal() * 1.5

    shares = np.outer(*rng.dirichlet(np.full(n_values, 1.5), 2))
    usual = shares * rng.choice([50, 400]) * n_values**2 * np.ones(shape)
    rows = rng.poisson(usual * np.exp(levels * (kind == "volume")))
    if kind == "panel":
        rows = np.ceil(usual).astype(int) + 1
    elif sometimes():
        rows *= (rng.random((n_periods, 1, 1)) > 0.1) & (rng.random(shape) > 0.1)

    has_baseline = kind in ("rate", "count") and rng.random() < 0.5
    baseline = rng.choice([-3, -1, 2]) + rng.normal(size=shape) * 0.2 * has_baseline
    expected, squares = np.zeros(shape), np.zeros(shape)
    if kind == "count":
        amounts, expected = rng.poisson(rows * np.exp(baseline + levels)), rows * np.exp(baseline)
    elif KINDS[kind] == NORMAL:
        noise = rng.normal(size=shape) * np.sqrt(rows) * (0.2 if kind == "panel" else 1)
        amounts = rows * levels / 2 + noise
        squares = amounts**2 / np.maximum(rows, 1) + rng.gamma(np.maximum(rows - 1, 0) / 2, 2)
    else:
        amounts, expected = rng.binomial(rows, expit(baseline + levels)), rows * expit(baseline)

    has_weights = rng.random() < 0.5
    weights = rng.uniform(0.5, 2, shape) if has_weights else np.ones(shape)
    weights = weights if is_rough and kind != "panel" else weights[0]
    cells = np.stack(
        [weights * x for x in (amounts, rows, expected, squares, weights * rows)], axis=1
    )
    items = np.concatenate([cells.sum(axis=3), cells.sum(axis=2)], axis=2)
    pairs = cells.reshape(n_periods, 5, -1)
    sums = np.concatenate([pairs.sum(axis=2, keepdims=True), items, pairs], axis=2)
    parents = [[-1, -1]] * (1 + 2 * n_values)
    parents += [[1 + i, 1 + n_values + j] for i, j in np.ndindex(n_values, n_values)]
    since = rng.integers(-3, n_periods, len(parents)) * (rng.random(len(parents)) < 0.3 * is_rough)
    growth = 1 + rng.random((N_SIZE_CLASSES, N_SCALES)) * 0.3 * is_rough
    cycles = (12, 7, 3) if sometimes(0.7) else ()
    return Log(kind, sums, np.array(parents), since, growth, cycles, has_baseline, has_weights)
