"""Kernels that are handed wrong shapes, indices and numbers refuse them, or stay inside.

Each array lies between guards, so a stray write shows here. A stray read needs a checked build.
"""

import random
from dataclasses import replace
from functools import partial

import numpy as np
import pytest

from ric import _core
from tests.helpers import FUZZ_ROUNDS
from tests.kernels.series_logs import random_log

ROUNDS = 10 * FUZZ_ROUNDS
GUARD, N_GUARDS = 77, 512
FLOATS = [np.nan, np.inf, -np.inf, -1.0, 0.0, 1e-300, 2.5, 1e300]
INTEGERS = [-(2**63), -1, 0, 1, 7, 2**31 - 1, 2**63 - 1]

pytestmark = pytest.mark.filterwarnings("ignore")


def sound_calls():
    """For 200 rows, 3 patterns and 2 classes or outputs."""
    rng = np.random.default_rng(0)
    matches, classes = rng.integers(8, size=(200, 1), dtype="u8"), np.arange(200, dtype="u2") % 2
    counting = [matches, classes.astype("u4"), np.ones((200, 2)), np.arange(2, dtype="u1")]
    counting += [np.zeros((4, 2, 4)), np.zeros((3, 2, 4)), np.arange(200) / 1.5, 0.0]
    values = np.arange(200) // 100.0
    matching = [matches, 3, np.ones(4, "i8"), classes, np.ones((2, 200, 3)), np.arange(0, 201, 5)]
    slots = np.array([0, 2, 0, 1, 1, 0, 1, 0, 0, 0], "u2")
    segments = [rng.integers(4, size=(3, 200), dtype="u2"), np.array([1, 4, 7, 10]), slots]
    segments += [np.array([2, 1, 0])]
    rates, means, volumes = (
        replace(random_log(kind, rng, 40), cycles=(12, 3)).arguments()
        for kind in ("rate", "mean", "volume")
    )
    margins, parts, levels = np.zeros((200, 2)), rng.random((5, 4)), np.array([0.1, 0.2, 0.5, 0.9])
    codes, rows = classes.astype("u1"), np.arange(200)
    return {
        "recode": (_core.recode, [codes, codes[:2], rows]),
        "add_hashes": (
            partial(_core.add_hashes, key=1),
            [np.zeros(200, "u4"), codes, np.arange(2, dtype="u4")],
        ),
        "split_integers": (
            _core.split_integers,
            [np.ones((200, 3), "i8"), rows, np.zeros((3, 200), "u2")],
        ),
        "add_effects": (_core.add_effects, [margins, classes, levels * 3, rng.random((3, 2))]),
        "add_matched": (_core.add_matched, [margins, matches, rng.random((3, 2))]),
        "count_bits": (_core.count_bits, [matches, classes, 2]),
        "count_matches": (_core.count_matches, counting),
        "count_by_segment": (_core.count_by_segment, [*segments, classes, 2]),
        "sum_by_segment": (_core.sum_by_segment, [*segments, np.ones((200, 3)), rows // 7, 1]),
        "sum_by_match": (_core.sum_by_match, matching),
        "shift_deviances": (_core.shift_deviances, [rng.random((3, 6)), rng.random((3, 6)), 1]),
        "scan_series of rates": (_core.scan_series, rates),
        "scan_series of volumes": (_core.scan_series, volumes),
        "scan_series of chosen means": (_core.scan_series, [*means, np.array([8, 0, 3])]),
        "raise_registers": (
            _core.raise_registers,
            [matches, classes, codes, np.zeros((4, 2), "u1")],
        ),
        "advance_clock": (_core.advance_clock, [rng.random(200), 0.0, 0.01, 7]),
        "add_timed": (_core.add_timed, [np.zeros((2, 3)), classes, np.ones((200, 2)), values, 1.5]),
        "contrasts of values": (_core.contrasts, [parts, parts + 1, levels, False]),
        "contrasts of chances": (_core.contrasts, [parts, parts + 1, levels[:2], True]),
        "best_odds_factor": (_core.best_odds_factor, [parts[0], levels[:2]]),
    }


def spoiled(value, rng):
    if not isinstance(value, np.ndarray):
        # A count is also a size to allocate, which is no fault of the kernel's.
        return rng.choice(FLOATS if isinstance(value, float) else [*INTEGERS[:5], INTEGERS[-1]])
    if rng.random() < 0.5 or not value.size:
        shape = list(value.shape)
        axis = rng.randrange(value.ndim)
        shape[axis] = rng.choice([0, 1, max(shape[axis] - 1, 0), shape[axis] + 1, 2 * shape[axis]])
        return np.resize(value, shape)
    poked, junk = value.copy(), rng.choice(FLOATS if value.dtype.kind == "f" else INTEGERS)
    poked.flat[rng.randrange(value.size) :: rng.choice([1, value.size])] = np.array(junk).astype(
        value.dtype
    )
    return poked


def guarded(value):
    if not isinstance(value, np.ndarray):
        return value
    return np.pad(value.ravel(), N_GUARDS, constant_values=GUARD)[N_GUARDS:-N_GUARDS].reshape(
        value.shape
    )


@pytest.mark.parametrize("name", sound_calls())
def test_a_kernel_refuses_bad_arguments_or_writes_only_inside_them(name):
    (kernel, sound), rng, n_refused = sound_calls()[name], random.Random(0), 0
    kernel(*map(guarded, sound))
    for _ in range(ROUNDS):
        arguments = list(sound)
        for at in rng.choices(range(len(sound)), k=rng.randint(1, 3)):
            arguments[at] = spoiled(arguments[at], rng)
        arguments = list(map(guarded, arguments))
        try:
            kernel(*arguments)
        except ValueError:
            n_refused += 1
        for whole in (own.base for own in arguments if isinstance(own, np.ndarray)):
            assert (whole[:N_GUARDS] == GUARD).all() and (whole[-N_GUARDS:] == GUARD).all()
    assert ROUNDS / 10 < n_refused < ROUNDS * 0.95
