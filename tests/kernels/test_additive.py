import numpy as np
import pytest

from ric import _core


@pytest.mark.parametrize("dtype", [np.uint8, np.uint16, np.uint32])
def test_effects_are_interpolated_between_rows(dtype):
    rng = np.random.default_rng(0)
    table, places = rng.normal(size=(6, 3)), np.append(rng.uniform(0, 5, 20), [0, 2, 5])
    codes, margins = rng.integers(30, size=200).astype(dtype), np.ones((200, 3))
    _core.add_effects(margins, codes, places, table)
    spots = places.take(codes, mode="clip")
    expected = np.transpose([np.interp(spots, range(6), column) for column in table.T])
    np.testing.assert_allclose(margins, 1 + expected)


def test_each_matched_pattern_adds_its_weights():
    rng = np.random.default_rng(0)
    held, table = rng.random((50, 128)) < 0.3, rng.normal(size=(100, 2))
    margins = np.ones((50, 2))
    _core.add_matched(margins, np.packbits(held, 1, "little").view(np.uint64), table)
    np.testing.assert_allclose(margins, 1 + held[:, :100] @ table)
