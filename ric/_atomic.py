"""Writing a file whole or not at all."""

import os
import secrets
import stat
from collections.abc import Iterator
from contextlib import contextmanager, suppress
from typing import IO


@contextmanager
def replacing(path: str | os.PathLike[str]) -> Iterator[IO[bytes]]:
    """A new file, which takes the place of `path` only if the block succeeds."""
    target = os.path.realpath(path)
    if os.path.exists(target) and not (os.path.isfile(target) or os.path.isdir(target)):
        # The rename would put a file in the place of a device or a pipe.
        raise ValueError(f"cannot save to {os.fspath(path)!r}, which is not a regular file")
    temporary = os.path.join(os.path.dirname(target), f".ric-{secrets.token_hex(8)}.tmp")
    try:
        with open(temporary, "xb") as owner:
            _inherit_access(target, temporary, owner.fileno())
            # Arrow's compressors close what they write to, which must not keep it from the disk.
            with open(owner.fileno(), "wb", closefd=False) as file:
                yield file
            os.fsync(owner.fileno())
        os.replace(temporary, target)
        _sync_folder(os.path.dirname(target))
    except OSError as error:
        if error.filename not in (None, temporary):
            raise
        raise type(error)(error.errno, error.strerror or str(error), os.fspath(path)) from None
    finally:
        with suppress(OSError):
            os.unlink(temporary)


def _inherit_access(old: str, new: str, descriptor: int) -> None:
    """It holds data, so it stays as private, and whoever could read the old file still can."""
    try:
        status = os.stat(old)
    except OSError:
        return
    if hasattr(os, "fchown"):
        # One at a time: only root may give a file away, but anyone may choose among their groups.
        for user, group in (-1, status.st_gid), (status.st_uid, -1):
            with suppress(OSError):
                os.fchown(descriptor, user, group)
    with suppress(OSError):
        os.chmod(descriptor if os.chmod in os.supports_fd else new, stat.S_IMODE(status.st_mode))


def _sync_folder(folder: str) -> None:
    """Until then a power cut can undo the rename. Windows and some file systems cannot do it."""
    with suppress(OSError):
        descriptor = os.open(folder, os.O_RDONLY)
        try:
            os.fsync(descriptor)
        finally:
            os.close(descriptor)
