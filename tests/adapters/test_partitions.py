"""The steps that tasks run, which need no cluster."""

import pickle
from decimal import Decimal

import numpy as np
import pandas as pd
import pytest
from sklearn.base import clone

import ric
from ric._adapters.applying import Applier
from ric._adapters.arguments import Part
from ric._adapters.partitions import PartitionedFit, first_labels
from tests.adapters.support import ESTIMATORS, clicks, split

paper = ESTIMATORS["paper"]


def part(table):
    return Part(*split(table))


def job_for(estimator, table):
    return PartitionedFit(estimator, part(table[:0]), None)


@pytest.mark.parametrize(
    "labels",
    [
        [0, 1],
        [0.0, 1.0],
        [0, 1, 2, 2.5],
        list(range(50)),
        list(range(51)),
        [Decimal(1), Decimal("1.5")],
        [0.5, 1.5, "none", "none"],
        [True, False],
    ],
)
def test_the_settled_target_type_gives_the_classes_of_one_machine(labels):
    y = pd.Series(labels, dtype=object)
    table = clicks(len(y)).assign(click=y)
    parts = [table[: len(y) // 2], table[len(y) // 2 :]]
    found = set().union(*(first_labels(part["click"]) for part in parts))
    job = PartitionedFit(paper(), part(table[:0]), lambda: found)
    model = job.finish(job.merge(job.fit(i, [part(own)]) for i, own in enumerate(parts)))
    assert list(model.classes_) == list(paper().fit(*split(table)).classes_)


@pytest.mark.parametrize("source", [None, np.random.RandomState(0), np.random.default_rng(0)])
def test_a_repeated_task_gives_the_same_model_and_changes_nothing(source):
    table, before = clicks(1000), pickle.dumps(source)
    job = job_for(paper(sample_size=50, random_state=source), table)
    parts = [job.fit(0, [part(table[:400])]), job.fit(1, [part(table[400:])])]
    first = job.merge(parts)
    second = job.merge([parts[0], pickle.loads(pickle.dumps(job)).fit(1, [part(table[400:])])])
    assert second.n_samples_seen_ == 1000
    pd.testing.assert_frame_equal(first.patterns_, second.patterns_, check_exact=True)
    assert pickle.dumps(source) == before


def test_no_two_partitions_or_fits_share_a_stream_and_tasks_use_one_thread():
    jobs = [job_for(paper(stream_id=own, verbose=1), clicks(0)) for own in range(3)]
    models = [job.fit(number, []) for job in jobs for number in range(3)]
    assert len({0, 1, 2, *(model.stream_id for model in models)}) == 12
    assert {(model.n_jobs, model.verbose) for model in models} == {(1, 0)}


def test_what_travels_does_not_grow_with_the_partition():
    def size(n_rows):
        table = clicks(n_rows).assign(user=[f"user {row:06}" for row in range(n_rows)])
        job = job_for(paper(sample_size=100, random_state=0), table)
        return len(pickle.dumps(job.fit(0, [part(table)])))

    assert size(40_000) < 1.1 * size(4000)


def test_a_half_life_runs_within_each_partition():
    table = clicks(2000).assign(click=np.repeat([0, 1, 0, 2], 500))
    job = job_for(paper(half_life=10, random_state=0), table)
    parts = [job.fit(0, [part(table[:1000])]), job.fit(1, [part(table[1000:])])]
    np.testing.assert_allclose(job.finish(job.merge(parts)).class_prior_, [0, 0.5, 0.5], atol=1e-9)


def test_a_refusal_says_where_its_batch_starts():
    good, bad = clicks(30), clicks(5).assign(click=[0, 1, None, 0, 1])
    with pytest.raises(ValueError, match=r"partition 4, in the batch that starts at row 30: .* 2;"):
        job_for(paper(), good).fit(4, [part(good), part(bad)])


def test_transform_sends_no_sampled_rows():
    X, y = split(clicks(20_000))
    model = paper(random_state=0).fit(X, y)
    assert len(pickle.dumps(Applier(model, X.columns))) < len(pickle.dumps(model)) / 20


def test_transform_takes_models_that_a_file_cannot_hold():
    class Doubled(ric.RandomIntersectionChains):
        def transform(self, X):
            return 2 * super().transform(X)

    X, y = split(clicks(300))
    pairs = X.assign(app=list(zip(X["app"], X["device"], strict=True)))
    for model, rows in [(Doubled(n_chains=100), X), (paper(), pairs)]:
        expected = model.fit(rows, y).transform(rows).toarray()
        np.testing.assert_array_equal(Applier(model, rows.columns)(rows), expected)
        assert model.sparse_output


def weighted(name):
    """Targets and weights, whose first two rows or whose halves would each be read wrongly."""
    rng = np.random.default_rng(0)
    sizes, halves = rng.integers(1, 400, 600), np.repeat([0, 1], 300)
    return {
        "counts": (np.arange(600) % 2, sizes, "count"),
        "downsampled": (halves, np.where(halves, 1, 100), "relative"),
        "one fraction": (np.arange(600) % 2, np.r_[sizes[1:], 0.5], "relative"),
        "rates": (np.r_[0, 0, rng.binomial(sizes, 0.3)[2:] / sizes[2:]], sizes, "relative"),
        "repeated amounts": (np.r_[0.123, 7, rng.integers(9, size=598)], sizes, "count"),
        "no target": (None, sizes, "count"),
    }[name]


@pytest.mark.parametrize(
    "name", ["counts", "downsampled", "one fraction", "rates", "repeated amounts", "no target"]
)
@pytest.mark.filterwarnings("ignore:the weights are whole numbers")
@pytest.mark.parametrize("estimator", [paper(), ric.PatternCounter([{"app": "games"}])])
def test_weights_are_read_as_one_machine_reads_them_all(name, estimator):
    y, weights, expected = weighted(name)
    X = split(clicks(600))[0]
    spans = [slice(0, 0), slice(0, 2), slice(2, 300), slice(300, 450), slice(450, None)]
    parts = [Part(X[s], None if y is None else y[s], {"sample_weight": weights[s]}) for s in spans]

    def run(job):
        return job.finish(job.merge([*map(job.fit, range(3), zip(parts)), job.fit(3, parts[3:])]))

    find_labels = None if y is None else lambda: first_labels(pd.Series(y))
    model = run(PartitionedFit(estimator, parts[0], find_labels, run))
    assert model.weight_type_ == clone(estimator).fit(X, y, weights).weight_type_ == expected
    assert model.weight_type == "auto"


@pytest.mark.parametrize("estimator", [ric.PatternRegressor(), paper(weight_type="count")])
def test_weights_are_not_surveyed_if_their_type_is_known(estimator):
    no_rows = Part(*split(clicks(0)), {"sample_weight": []})
    PartitionedFit(estimator, no_rows, None, lambda _: pytest.fail("surveyed"))
