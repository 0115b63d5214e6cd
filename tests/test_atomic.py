import os

import pytest

from ric._atomic import replacing

pytestmark = pytest.mark.skipif(os.name == "nt", reason="needs owners, and folders that sync")


@pytest.mark.parametrize("is_closed", [False, True])
def test_the_file_reaches_the_disk_before_the_rename_and_the_folder_after(
    monkeypatch, tmp_path, is_closed
):
    path, synced = tmp_path / "file", []
    monkeypatch.setattr(os, "fsync", lambda own: synced.append((os.fstat(own), path.exists())))
    with replacing(path) as file:
        file.write(b"new")
        if is_closed:
            file.close()
    assert [(status.st_ino, is_renamed) for status, is_renamed in synced] == [
        (path.stat().st_ino, False),
        (tmp_path.stat().st_ino, True),
    ]
    assert synced[0][0].st_size == 3


def test_the_owner_the_group_and_the_mode_are_kept(tmp_path):
    path = tmp_path / "file"
    path.touch(0o640)
    groups = set(os.getgroups()) - {path.stat().st_gid}
    if os.geteuid() and not groups:
        pytest.skip("needs root, or a second group")
    owner = (os.geteuid(), groups.pop()) if os.geteuid() else (1234, 5678)
    os.chown(path, *owner)
    before = path.stat()
    with replacing(path) as file:
        file.write(b"new")
    assert (path.stat().st_uid, path.stat().st_gid, path.stat().st_mode) == (*owner, before.st_mode)


def test_an_owner_that_cannot_be_kept_does_not_stop_the_save(monkeypatch, tmp_path):
    def refuse(*arguments):
        raise PermissionError

    (path := tmp_path / "file").touch(0o600)
    monkeypatch.setattr(os, "fchown", refuse)
    with replacing(path) as file:
        file.write(b"new")
    assert (path.read_bytes(), path.stat().st_mode & 0o777) == (b"new", 0o600)
