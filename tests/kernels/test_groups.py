import numpy as np
import pytest
from scipy import sparse

from ric import _core
from ric._evidence.groups import GroupSums, freedom_of, joint_freedom, student_evidence
from ric._patterns.counting import as_bitset


def gram_by_hand(groups, terms, part, whole):
    sides = [
        np.column_stack([np.bincount(groups, term * side) for term in terms])
        for side in (part, whole & ~part)
    ]
    return np.hstack(sides).T @ np.hstack(sides)


@pytest.mark.parametrize("n_terms", [1, 2, 3, 4])
@pytest.mark.parametrize("n_rows", [1, 64, 333])
def test_products_are_those_of_the_groups_sums(n_rows, n_terms):
    rng = np.random.default_rng(n_rows)
    groups, terms = rng.integers(1 + n_rows // 5, size=n_rows), rng.normal(size=(n_terms, n_rows))
    whole = rng.random(n_rows) < 0.8
    parts = whole & (rng.random((4, n_rows)) < [[0], [0.1], [0.6], [1]])
    found = GroupSums(groups, *terms).products(np.array([*map(as_bitset, parts)]), as_bitset(whole))
    expected = [gram_by_hand(groups, terms, part, whole) for part in parts]
    np.testing.assert_allclose(found.gram, expected, atol=1e-9)
    assert found.n_groups.tolist() == [len(set(groups[part])) for part in parts]


@pytest.mark.parametrize(
    "call",
    [
        lambda: _core.GroupedTerms([0, -1], np.ones((2, 2))),
        lambda: _core.GroupedTerms([0, 2], np.ones((2, 2))),
        lambda: _core.GroupedTerms([0], np.ones((2, 2))),
        lambda: _core.GroupedTerms([0, 1], np.ones((2, 5))),
        lambda: _core.GroupedTerms([0, 1], np.ones((2, 2))).sums(np.ones(2, np.uint64)),
        lambda: _core.GroupedTerms([0, 1], np.ones((2, 2))).products(
            np.ones((1, 1), np.uint64), np.ones((1, 2)), np.ones((2, 2))
        ),
        lambda: _core.discount_ratios(np.ones(2), *np.ones((2, 1, 5)), np.ones((2, 2)), 1, False),
        lambda: _core.discount_ratios(np.ones(1), *np.ones((2, 1, 4)), np.ones((2, 2)), 1, False),
        lambda: _core.discount_ratios(
            np.ones(1), *np.ones((2, 1, 5)), np.ones((2, 2)), 1, False, np.ones((1, 2, 2))
        ),
    ],
)
def test_shapes_and_groups_are_checked(call):
    with pytest.raises(ValueError, match="expected"):
        call()


@pytest.mark.parametrize("is_mixture", [False, True])
@pytest.mark.parametrize("has_groups", [False, True])
def test_discounted_ratios_are_those_of_the_rows(has_groups, is_mixture):
    rng, n_rows, ratio, correlation, covariance = np.random.default_rng(0), 400, 9.0, 0.1, 0.05
    levels, groups = rng.integers(3, size=n_rows), rng.integers(30, size=n_rows)
    weights, moments = rng.uniform(0.5, 2, n_rows), np.array([[-1, 0.7], [0, 0.6], [1.2, 0.8]])
    residuals, hessians = weights * moments[levels].T
    variances, whole = weights * hessians, np.ones(n_rows, bool)

    def histogram(rows):
        sums = [np.bincount(levels[rows], x[rows], 3) for x in (weights, weights**2)]
        return np.array([[*sums[0], *sums[1], variances[rows].sum()]])

    for part in (groups < 8) & (levels > 0), rng.random(n_rows) < 0.2 + 0.1 * levels:
        scales = np.where(part, 1 / hessians[part].sum(), -1 / hessians[~part].sum())
        means = [residuals[side].sum() / hessians[side].sum() for side in (part, ~part)]
        errors = (residuals - np.where(part, *means) * hessians) * scales
        assumed, expected = np.ptp(scales), (variances * scales**2).sum()
        capped = min(ratio, np.ptp(means) ** 2 / assumed / 2) if is_mixture else ratio
        right, about = capped * assumed / max(expected, (errors**2).sum()), ()
        if has_groups:
            observed = (np.bincount(groups, errors) ** 2).sum()
            observed *= 1 if is_mixture else expected / (errors**2).sum()
            expected *= 1 - correlation
            expected += covariance * (np.bincount(groups, hessians * scales) ** 2).sum()
            crowding = [
                (np.bincount(groups, hessians * scales * s) ** 2).sum() for s in (part, ~part)
            ]
            sizes = [
                weights[side].sum() ** 2 / (weights[side] ** 2).sum() for side in (part, ~part)
            ]
            freedom = joint_freedom(crowding, freedom_of(1 / np.array(crowding), np.array(sizes)))
            right = student_evidence(capped * assumed / max(expected, observed), freedom)
            gram = gram_by_hand(groups, [residuals, hessians], part, whole)
            about = gram[None], correlation, covariance
        sums = histogram(part), histogram(whole)
        found = _core.discount_ratios(np.array([ratio]), *sums, moments, 1, is_mixture, *about)
        assert found == pytest.approx([right])


def test_an_index_of_many_bins_finds_each_ones_rows():
    codes = np.random.default_rng(0).integers(50, size=(130, 200))
    layout = _core.BinLayout(np.arange(201) * 50, [50] * 200, *np.zeros((4, 200)))
    listed = np.zeros((130, 10_000), bool)
    listed[np.arange(130)[:, None], codes + 50 * np.arange(200)] = codes > 0
    index = _core.BinIndex(layout, sparse.csr_matrix(listed))
    items = np.array([[layout.item_of(at, list(range(at % 7, 20)))] for at in range(200)])
    expected = [as_bitset((codes[:, at] >= at % 7) & (codes[:, at] < 20)) for at in range(200)]
    np.testing.assert_array_equal(index.bitsets(items), expected)
