"""Write output whole or not at all."""

import io
import os
import sys
from collections.abc import Iterator, Sequence
from contextlib import contextmanager, suppress
from typing import IO, Any, cast

from ric._atomic import replacing

HELD_BYTES = 32 << 20


def check_destination(path: str, flag: str, inputs: Sequence[str], *, streams: bool) -> None:
    """Refuse now, not after an hour of reading. `streams` allows pipes and devices."""
    folder = os.path.dirname(os.path.realpath(path))
    if os.path.isdir(path) or not os.path.basename(path):
        raise ValueError(f"{flag} needs the name of a file, not the folder {path!r}")
    if _is_device(path):
        if streams:
            return
        raise ValueError(f"{flag} needs the name of a file, not the pipe or device {path!r}")
    if not os.path.isdir(folder):
        raise ValueError(f"{flag} {path}: there is no folder {folder}")
    if not os.access(folder, os.W_OK):
        raise ValueError(f"{flag} {path}: no permission to write in {folder}")
    for source in inputs:
        with suppress(OSError):
            if os.path.isfile(path) and os.path.samefile(path, source):
                raise ValueError(f"{flag} {path} would overwrite the input")


@contextmanager
def open_output(path: str | None) -> Iterator[IO[bytes]]:
    """Open `path`, or standard output for None. Nothing arrives if the block fails."""
    if path is None:
        with _held_back(sys.stdout.buffer) as file:
            yield file
    elif _is_device(path):
        with open(path, "wb") as device, _held_back(device) as file:
            yield file
    else:
        with replacing(path) as file:
            yield file


def _is_device(path: str) -> bool:
    return os.path.exists(path) and not os.path.isfile(path)


@contextmanager
def _held_back(stream: IO[bytes]) -> Iterator[IO[bytes]]:
    holder = _Holder(stream)
    yield cast("IO[bytes]", holder)
    holder.release()


class _Holder(io.RawIOBase):
    """A pipe cannot take back what it was given, so keep the start until the end."""

    def __init__(self, stream: IO[bytes]) -> None:
        self._stream = stream
        self._held: list[bytes] = []
        self._size = 0

    def writable(self) -> bool:
        return True

    def tell(self) -> int:
        return self._size

    def write(self, data: Any) -> int:
        self._held.append(bytes(data))
        size = len(self._held[-1])
        self._size += size
        if self._size > HELD_BYTES:
            self.release()
        return size

    def release(self) -> None:
        self._stream.writelines(self._held)
        self._stream.flush()
        self._held.clear()
