"""Files and pipes as streams of bytes that can be read more than once."""

import io
import os
import stat
import sys
import tempfile
from collections.abc import Iterator, Sequence
from contextlib import ExitStack, contextmanager
from typing import IO, Any

# A pipe cannot go back, so this much of its start is kept in a temporary file.
REPLAY_BYTES = 256 << 20


class File:
    """A regular file. It is open only while it is read, so there may be thousands."""

    can_restart = True

    def __init__(self, path: str, size: int) -> None:
        self.name = path
        self.size: int | None = size
        self._file: IO[bytes] | None = None
        self._finished = False

    @contextmanager
    def open(self) -> Iterator[IO[bytes]]:
        with open(self.name, "rb") as self._file:
            yield self._file
        self._finished = True

    def restart(self) -> None:
        self._finished = False

    @property
    def position(self) -> int:
        if self._file is not None and not self._file.closed:
            return self._file.tell()
        return (self.size or 0) if self._finished else 0


class Pipe(io.RawIOBase):
    """A stream that can start again until more than `REPLAY_BYTES` have been read."""

    size: int | None = None

    def __init__(self, name: str, stream: IO[bytes], copy: IO[bytes]) -> None:
        self.name = name
        self.position = 0
        self.can_restart = True
        self._stream = stream
        self._copy = copy

    @contextmanager
    def open(self) -> Iterator[IO[bytes]]:
        reader = io.BufferedReader(self)
        try:
            yield reader
        finally:
            reader.detach()

    def restart(self) -> None:
        self.position = 0
        self._copy.seek(0)

    def readable(self) -> bool:
        return True

    def readinto(self, buffer: Any) -> int:
        data = self._copy.read(len(buffer))
        if not data:
            data = self._stream.read(len(buffer))
            self.can_restart &= self.position + len(data) <= REPLAY_BYTES
            if self.can_restart:
                self._copy.write(data)
        buffer[: len(data)] = data
        self.position += len(data)
        return len(data)


Source = File | Pipe


@contextmanager
def open_sources(paths: Sequence[str]) -> Iterator[list[Source]]:
    """Check every path before any is read. ``-`` is standard input."""
    if paths.count("-") > 1:
        raise ValueError("standard input (-) can be named only once")
    with ExitStack() as stack:
        yield [_source(path, stack) for path in paths]


def _source(path: str, stack: ExitStack) -> Source:
    stream: IO[bytes]
    if path == "-":
        if sys.stdin is None:
            raise ValueError("standard input is closed; name a file")
        name, stream = "standard input", sys.stdin.buffer
    else:
        status = os.stat(path)
        if stat.S_ISDIR(status.st_mode):
            raise ValueError(f"{path} is a folder; name the files in it")
        if stat.S_ISREG(status.st_mode):
            return File(path, status.st_size)
        name, stream = path, stack.enter_context(open(path, "rb"))  # noqa: SIM115
    return Pipe(name, stream, stack.enter_context(tempfile.TemporaryFile()))
