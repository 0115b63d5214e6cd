import copy
import gc
import pickle
import weakref

import numpy as np
import pytest
from hypothesis import settings
from hypothesis import strategies as st
from hypothesis.stateful import RuleBasedStateMachine, invariant, precondition, rule

from ric import BoundedPQ


def drain(queue):
    return [queue.extract_max() for _ in range(len(queue))]


class QueueAgainstSortedList(RuleBasedStateMachine):
    def __init__(self):
        super().__init__()
        self.queue, self.size, self.pairs, self.n_inserted = BoundedPQ(20), 20, [], 0

    @rule(keys=st.lists(st.integers(-3, 3) | st.floats(allow_nan=False), max_size=8))
    def insert(self, keys):
        for key in keys:
            self.n_inserted += 1
            pair = self.n_inserted, key
            self.pairs = sorted([*self.pairs, pair], key=lambda kept: -kept[1])[: self.size]
            assert self.queue.insert(*pair) == (pair in self.pairs)

    @precondition(lambda self: self.pairs)
    @rule()
    def extract(self):
        assert self.queue.extract_max() == self.pairs.pop(0)

    @rule(size=st.integers(0, 40))
    def resize(self, size):
        self.queue.size = self.size = size
        del self.pairs[size:]

    @rule(
        how=st.sampled_from(
            [BoundedPQ.copy, copy.deepcopy, lambda q: pickle.loads(pickle.dumps(q))]
        )
    )
    def go_on_with_a_copy(self, how):
        original, self.queue = self.queue, how(self.queue)
        assert drain(original) == self.pairs

    @invariant()
    def agrees(self):
        assert self.queue.size == self.size
        assert drain(self.queue.copy()) == self.pairs


TestQueueAgainstSortedList = QueueAgainstSortedList.TestCase
TestQueueAgainstSortedList.settings = settings(stateful_step_count=40)


def test_a_deep_heap_keeps_the_largest_keys_in_order():
    keys = np.random.default_rng(0).integers(300, size=5000).tolist()
    queue = BoundedPQ(1000)
    for pair in enumerate(keys):
        queue.insert(*pair)
    queue.size = 700
    assert drain(queue) == sorted(enumerate(keys), key=lambda pair: -pair[1])[:700]


def test_bad_arguments_are_refused_and_change_nothing():
    queue = BoundedPQ(2)
    with pytest.raises(IndexError):
        queue.extract_max()
    queue.insert("kept", 1)
    for key, error in [(float("nan"), ValueError), ("1", TypeError), (10**400, ValueError)]:
        with pytest.raises(error, match="key"):
            queue.insert("refused", key)
    for size, error in [(-1, ValueError), (1.5, TypeError)]:
        with pytest.raises(error, match="size"):
            queue.size = size
    assert drain(queue) == [("kept", 1)]


def test_a_huge_size_allocates_only_what_is_used():
    queue = BoundedPQ(2**60)
    assert queue.insert("only", 0)


def test_an_element_that_refers_to_its_queue_is_collected():
    class Element:
        pass

    element = Element()
    element.queue = BoundedPQ(1)
    element.queue.insert(element, 0)
    alive = weakref.ref(element)
    del element
    gc.collect()
    assert alive() is None
