"""Damaged files, pickles and arguments get an exception and never a crash."""

import contextlib
import copy
import hashlib
import json
import random
import struct

import numpy as np
import pytest
from scipy import sparse

import ric
from tests.helpers import FUZZ_ROUNDS, miner, mixed_table, skewed_codes

JUNK = [None, True, -1, 0, 1, 3, 2**31 - 1, 2**63, 10**30, 0.5, "", "<u4", [], [0], [[0, 1]], {}]
CODES = skewed_codes(40, 5)

pytestmark = pytest.mark.filterwarnings("ignore")


def places(node):
    for key in list(node) if isinstance(node, dict) else range(len(node)):
        yield node, key
        if isinstance(node[key], dict | list):
            yield from places(node[key])


def opened(data):
    text_size = struct.unpack_from("<Q", data, 12)[0]
    return json.loads(data[28 : 28 + text_size]), bytearray(data[28 + text_size : -32])


def sealed(data, document, arrays):
    """The file with other contents, under sizes and a checksum that match."""
    text = json.dumps(document).encode()
    body = data[:12] + struct.pack("<QQ", len(text), len(arrays)) + text + arrays
    return body + hashlib.sha256(body).digest()


def forged(data, rng):
    document, arrays = opened(data)
    if rng.random() < 0.3:
        at = rng.randrange(len(arrays) - 8)
        arrays[at : at + 4] = rng.choice(
            [b"\xff" * 4, b"\0" * 4, b"\xff\xff\xff\x7f", rng.randbytes(4)]
        )
    else:
        every_place = list(places(document))
        (parent, key), (donor, donor_key) = rng.sample(every_place, 2)
        parent[key] = copy.deepcopy(rng.choice([*JUNK, donor[donor_key]]))
        if rng.random() < 0.1:
            del parent[key]
    return sealed(data, document, arrays)


@pytest.mark.parametrize("junk", [[], {}, 0, "", False])
def test_only_null_marks_an_unused_column(tmp_path, junk):
    path = tmp_path / "model.ric"
    miner(n_columns=3).fit(CODES).save(path)
    document, arrays = opened(data := path.read_bytes())
    path.write_bytes(sealed(data, document | {"earlier_slots": [junk]}, arrays))
    with pytest.raises(ValueError, match="is damaged"):
        ric.load(path)


def test_a_file_with_a_missing_label_is_refused(tmp_path):
    path = tmp_path / "model.ric"
    miner().fit(CODES, CODES[:, 0] > 0).save(path)
    document, arrays = opened(data := path.read_bytes())
    document["findings"]["labels"][0] = None
    path.write_bytes(sealed(data, document, arrays))
    with pytest.raises(ValueError, match="expected a label for every class"):
        ric.load(path)


@pytest.mark.parametrize("kind", ["dense", "sparse", "rules", "boosted"])
def test_a_forged_file_is_refused_or_is_safe_to_use(tmp_path, kind):
    X, y = mixed_table(40)
    settings = {"n_chains": 20, "half_life": 90, "random_state": 0}
    if kind == "boosted":
        X = np.random.default_rng(0).integers([2, 2, 50], size=(200, 3))
        y, settings["half_life"] = X[:, 0] ^ X[:, 1], 900
        model = ric.BoostedIntersectionChains(n_patterns=2, main_effects=True, **settings)
    elif kind == "rules":
        model = ric.RuleClassifier(n_confident=2, n_frequent=20, **settings)
    else:
        X = sparse.csr_matrix(CODES) if kind == "sparse" else X
        model = miner(n_confident=2, n_frequent=20, n_columns=3, **settings)
    path, rng, n_refused, n_used = tmp_path / "model.ric", random.Random(0), 0, 0
    assert not model.fit(X, y).partial_fit(X, y).patterns_.empty
    model.save(path)
    data = path.read_bytes()
    for _ in range(FUZZ_ROUNDS):
        path.write_bytes(forged(data, rng))
        try:
            loaded = ric.load(path)
        except ValueError:
            n_refused += 1
            continue
        try:
            output = (loaded.predict if kind == "rules" else loaded.transform)(X)
            table = loaded.partial_fit(X, y).patterns_
        except ValueError:
            continue
        assert output.shape[0] == len(y)
        assert "pattern" in table
        n_used += 1
    assert n_refused > FUZZ_ROUNDS / 3
    assert n_used > FUZZ_ROUNDS / 10


def counted(X, y):
    return ric.PatternCounter(ric.SubgroupFinder(random_state=0).fit(X, y), half_life=900)


SMALL = {"n_bins": 8, "half_life": 900, "random_state": 0}
# Each with whether its target is a number.
FORMAT_2 = {
    "subgroups": (lambda X, y: ric.SubgroupFinder(n_patterns=1, **SMALL), False),
    "subgroups of a number": (lambda X, y: ric.SubgroupFinder(n_patterns=1, **SMALL), True),
    "classifier": (lambda X, y: ric.PatternClassifier(n_patterns=2, **SMALL), False),
    "regressor": (lambda X, y: ric.PatternRegressor(n_patterns=2, **SMALL), True),
    "counter": (counted, False),
    "counter of a number": (counted, True),
    "stream": (lambda X, y: ric.PatternStream(ric.SubgroupFinder(**SMALL), 900), True),
    "stream of classes": (
        lambda X, y: ric.PatternStream(ric.PatternClassifier(n_patterns=2, **SMALL), 900),
        False,
    ),
}


@pytest.mark.parametrize("kind", FORMAT_2)
def test_a_forged_file_with_weights_counts_or_effects_is_refused_or_is_safe_to_use(tmp_path, kind):
    make, is_number = FORMAT_2[kind]
    generator = np.random.default_rng(0)
    X, noise = generator.integers([2, 2, 50], size=(200, 3)), generator.random(200)
    y = (X[:, 0] ^ X[:, 1]) + (noise / 2 if is_number else 0)  # Effects alone cannot fit it.
    more = {"sample_weight": 0.5 + noise[::-1]}
    if kind in ("subgroups", "stream"):
        more["baseline"] = np.full(200, 0.3)
    path, rng, n_refused, n_used = tmp_path / "model.ric", random.Random(0), 0, 0
    model = make(X, y).fit(X, y, **more).partial_fit(X, y, **more)
    assert not model.patterns_.empty
    model.save(path)
    data = path.read_bytes()
    for number in range(FUZZ_ROUNDS):
        path.write_bytes(forged(data, rng))
        try:
            loaded = ric.load(path)
        except ValueError:
            n_refused += 1
            continue
        with contextlib.suppress(ValueError):
            assert "pattern" in loaded.patterns_
            for name in ("transform", "predict", "contributions"):
                assert not hasattr(loaded, name) or getattr(loaded, name)(X).shape[0] == len(X)
            loaded.partial_fit(X, y, **more)
            if number % 5 == 0:  # A search takes far longer than the rest.
                assert "pattern" in (loaded.refresh() if "stream" in kind else loaded).patterns_
            n_used += 1
    assert n_refused > FUZZ_ROUNDS / 4
    assert n_used > FUZZ_ROUNDS / 10


def spoiled(value, rng):
    if isinstance(value, tuple) and rng.random() < 0.8:
        at = rng.randrange(len(value))
        return (*value[:at], spoiled(value[at], rng), *value[at + 1 :])
    if not isinstance(value, np.ndarray) or rng.random() < 0.2:
        return rng.choice(JUNK)
    poked = value.copy()
    poked.flat[rng.randrange(value.size)] = np.array(rng.choice([-1, 0, 7, 2**31 - 1])).astype(
        value.dtype
    )
    return rng.choice(
        [poked, poked, value[1:], value.T, value[::-1], value.astype(float), value[:0]]
    )


@pytest.mark.parametrize("draw", ["add_chains", "update"])
@pytest.mark.parametrize("rows", [CODES, sparse.csr_matrix(CODES)])
def test_a_damaged_pickle_of_chains_is_refused_or_is_safe_to_use(rows, draw):
    original, rng, n_refused = (
        ric.ChainSet(5, max_length=2, max_order=1, seed=0),
        random.Random(0),
        0,
    )
    for _ in range(2):
        getattr(original, draw)(rows, 6)
    n_used = 0
    kind, arguments, state = original.__reduce__()
    for _ in range(5 * FUZZ_ROUNDS):
        name, chains = rng.choice(list(state)), kind(*arguments)
        try:
            chains.__setstate__(state | {name: spoiled(state[name], rng)})
        except ValueError:
            n_refused += 1
            continue
        try:
            if draw == "add_chains":
                chains.extend(rows, 9)
            getattr(chains, draw)(rows, 3)
        except ValueError:
            continue
        assert all(0 < estimate <= 1 for _, estimate in chains.frequent(5))
        n_used += 1
    assert n_refused > FUZZ_ROUNDS
    assert n_used > FUZZ_ROUNDS / 3


def test_a_damaged_pickle_of_a_queue_leaves_it_in_order():
    for state in [*JUNK, [("a", 1), ("b", float("nan"))], [("a", 1), ("b", 2), ("c", 3)]]:
        queue = ric.BoundedPQ(2)
        with contextlib.suppress(TypeError, ValueError):
            queue.__setstate__(state)
        keys = [queue.extract_max()[1] for _ in range(len(queue))]
        assert keys == sorted(keys, reverse=True)[:2]


@pytest.mark.parametrize("draw", ["add_chains", "update"])
def test_any_arguments_to_a_chain_set_leave_it_sound(draw):
    tables = [CODES, CODES[:, ::-1], CODES[:1], CODES << 60, CODES.astype(">u2"), CODES > 0, -CODES]
    tables += [CODES[:0], CODES.T, CODES[None], CODES.astype(object), sparse.coo_array(CODES)]
    pool = [*tables, *JUNK[:6], *JUNK[7:], 12, {0: 1}, {4: 2**64}, {5: 0}, ((1, 1),)]
    rng, n_accepted = random.Random(0), 0
    for _ in range(FUZZ_ROUNDS):
        chains = ric.ChainSet(5, max_length=2, early_stop=rng.random() < 0.5, seed=0)
        for _ in range(20):
            name, n_arguments = rng.choice(
                [(draw, 2), ("extend", 2), ("merge", 1), ("frequency", 1), ("frequent", 1)]
            )
            with contextlib.suppress(TypeError, ValueError):
                getattr(chains, name)(*rng.choices(pool, k=n_arguments))
                n_accepted += 1
        assert len(chains.tails()) == chains.heads.shape[0] == chains.counts.shape[0] == len(chains)
    assert n_accepted > FUZZ_ROUNDS / 2
