import pytest

from ric import _limits

V1, V2 = "sys/fs/cgroup/memory/{}memory.limit_in_bytes", "sys/fs/cgroup/{}memory.max"


@pytest.mark.parametrize(
    ("groups", "files", "expected"),
    [
        ("0::/", {V2.format(""): "1000"}, 1000),
        ("0::/", {V2.format(""): "max"}, None),
        ("0::/a/b", {V2.format("a/b/"): "max", V2.format("a/"): "900", V2.format("c/"): "1"}, 900),
        ("4:cpu,memory:/docker/hidden\n0::/", {V1.format(""): "800"}, 800),
        ("4:memory:/a\n3:cpu:/b", {V1.format("a/"): str(2**63), V1.format("b/"): "1"}, None),
        (None, {}, None),
    ],
)
def test_the_memory_limit_is_the_least_of_the_groups_above(tmp_path, groups, files, expected):
    for name, text in (files | {"proc/self/cgroup": groups} if groups else {}).items():
        (tmp_path / name).parent.mkdir(parents=True, exist_ok=True)
        (tmp_path / name).write_text(text + "\n")
    assert _limits._memory_limit(tmp_path) == (expected or _limits._physical_memory())


def test_work_beyond_the_limit_is_refused_with_both_sizes(monkeypatch):
    monkeypatch.setattr(_limits, "_memory_limit", lambda: 10**9)
    _limits.check_memory(10**9, "it", "ask for less")
    with pytest.raises(ValueError, match=r"it would take 2\.0 GB .* has 1\.0 GB; ask for less"):
        _limits.check_memory(2 * 10**9, "it", "ask for less")
