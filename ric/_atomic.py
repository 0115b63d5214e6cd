"""Writing a file whole or not at all."""

import os
import secrets
import shutil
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
        with open(temporary, "xb") as file:
            with suppress(OSError):
                shutil.copymode(target, temporary)  # It holds data, so it stays as private.
            yield file
            if not file.closed:  # Arrow's compressors close what they write to.
                file.flush()
                os.fsync(file.fileno())
        os.replace(temporary, target)
    except OSError as error:
        if error.filename not in (None, temporary):
            raise
        raise type(error)(error.errno, error.strerror or str(error), os.fspath(path)) from None
    finally:
        with suppress(OSError):
            os.unlink(temporary)
