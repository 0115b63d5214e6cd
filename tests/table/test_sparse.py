import tracemalloc

import numpy as np
import pytest
from scipy import sparse

from tests.helpers import assert_same_patterns, count_every_pattern, miner, ranked

rng = np.random.default_rng(0)
FLAGS = rng.random((300, 12)) < np.linspace(0.02, 0.7, 12)
LABELS = FLAGS[:, 8] & FLAGS[:, 9]


def test_only_non_zeros_are_items():
    counts = count_every_pattern(FLAGS, 3)
    counts = {pattern: n for pattern, n in counts.items() if all(value for _, value in pattern)}
    model = miner(max_order=3, n_frequent=60, n_confident=None, prune=False)
    table = model.fit(sparse.csr_matrix(FLAGS * -2.5)).patterns_
    assert table["items"].tolist() == ranked(counts)[:60]
    assert all(value is True for items in table["items"] for _, value in items)
    assert table["pattern"][0] == f"x{table['items'][0][0][0]}"
    expected = np.column_stack(
        [FLAGS[:, [at for at, _ in items]].all(axis=1) for items in table["items"]]
    )
    for X in sparse.csc_array(FLAGS), FLAGS:
        assert (model.transform(X).toarray() == expected).all()
    assert (model.estimate(table["items"])["frequency"] == table["frequency"]).all()


def test_stored_zeros_and_repeats_mean_what_scipy_says_and_are_left_alone():
    # Each cell is stored twice, backwards. Absent ones are stored as zeros, or cancel out.
    halves = np.where(FLAGS, 1, np.arange(12) % 2), np.where(FLAGS, 1, -(np.arange(12) % 2))
    data = np.hstack([half[:, ::-1] for half in halves]).ravel()
    X = sparse.csr_matrix((data, np.tile(np.arange(12)[::-1], 600), np.arange(301) * 24))
    before = X.data.copy(), X.indices.copy()
    for recount in False, True:
        model = miner(recount=recount).fit(X, LABELS)
        assert_same_patterns(model, miner(recount=recount).fit(sparse.coo_matrix(FLAGS), LABELS))
    assert (model.transform(X) != model.transform(FLAGS)).nnz == 0
    assert (X.data == before[0]).all()
    assert (X.indices == before[1]).all()


def test_sparse_batches_equal_one_fit():
    X, model = sparse.csr_matrix(FLAGS), miner(sample_size=40, main_effects=True)
    for start in range(0, 320, 9):
        model.partial_fit(X[start : start + 9], LABELS[start : start + 9])
    assert_same_patterns(model, miner(sample_size=40).fit(X, LABELS))
    assert (model.transform(X)[:, :12].toarray() == FLAGS).all()
    names = model.get_feature_names_out([f"word{number}" for number in range(12)])
    assert "word8 & word9" in names


@pytest.mark.parametrize("recount", [False, True])
def test_a_wide_matrix_is_never_made_dense(recount):
    columns = rng.integers(500_000, size=(2000, 10))
    columns[:1000, :2] = 7, 499_999
    X = sparse.csr_matrix((np.ones(20_000), columns.ravel(), np.arange(2001) * 10), (2000, 500_000))
    tracemalloc.start()
    model = miner(recount=recount, prune=False).fit(X, np.arange(2000) < 1000)
    model.transform(X)
    peak = tracemalloc.get_traced_memory()[1]
    tracemalloc.stop()
    assert "x7 & x499999" in model.patterns_["pattern"].tolist()
    assert peak < 100e6


def test_bad_sparse_input_is_refused():
    X = sparse.csr_matrix(FLAGS.astype(float))
    with pytest.raises(ValueError, match="fitted on a dense table"):
        miner().fit(FLAGS).transform(X)
    X.data[0] = np.nan
    with pytest.raises(ValueError, match=f"column {X.indices[0]}.*NaN"):
        miner().fit(X)
    X.indices[0] = 10**6
    with pytest.raises(ValueError, match="not a valid sparse matrix"):
        miner().fit(X)
