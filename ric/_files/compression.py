"""Tell from a stream's first bytes what it is, and take off any compression."""

import bz2
import gzip
import io
import lzma
import re
import shutil
import tempfile
import zipfile
import zlib
from collections.abc import Callable
from contextlib import ExitStack
from typing import IO, Any, Literal

import pyarrow as pa

# What the decompressors and the Parquet reader raise for damaged data.
DAMAGE = (
    EOFError,
    OSError,
    zlib.error,
    lzma.LZMAError,
    zipfile.BadZipFile,
    pa.ArrowInvalid,
    pa.ArrowNotImplementedError,
)

Format = Literal["parquet", "workbook", "text"]

_MAX_LAYERS = 4
_DECOMPRESSORS: dict[bytes, Callable[[Any], Any]] = {
    rb"\x1f\x8b": gzip.open,
    rb"BZh[1-9](1AY&SY|\x17rE8P)": bz2.open,
    rb"\xfd7zXZ\x00": lzma.open,
    # The second form is the skippable frame that pzstd starts with.
    rb"\x28\xb5\x2f\xfd|\x50\x2a\x4d\x18": lambda stream: pa.CompressedInputStream(stream, "zstd"),
}
_OTHER_FORMATS = {
    rb".{257}ustar(\x00|  \x00)": "a tar archive",
    rb"ARROW1\x00": "an Arrow or Feather file",
    rb"SQLite format 3\x00": "an SQLite database",
}


def unpack(name: str, stream: IO[bytes], stack: ExitStack) -> tuple[IO[bytes], Format]:
    """Return the content of `stream`, and its format."""
    for _ in range(_MAX_LAYERS):
        start = stream.read(512)
        stream = _put_back(start, stream)
        if re.match(rb"PAR1[\x15\x19]", start):
            return _seekable(stream, stack), "parquet"
        if start.startswith((b"PK\x03\x04", b"PK\x05\x06")):
            stream = _seekable(stream, stack)
            archive = stack.enter_context(zipfile.ZipFile(stream))
            if {"[Content_Types].xml", "content.xml"} & set(archive.namelist()):
                return stream, "workbook"
            stream = _only_member(name, archive, stack)
            continue
        if start.startswith(b"\xd0\xcf\x11\xe0"):  # Excel's older format.
            return _seekable(stream, stack), "workbook"
        for mark, decompress in _DECOMPRESSORS.items():
            if re.match(mark, start):
                stream = stack.enter_context(decompress(stream))
                break
        else:
            for mark, content in _OTHER_FORMATS.items():
                if re.match(mark, start, re.DOTALL):
                    raise ValueError(f"{name} is {content}; save the table as CSV, TSV or Parquet")
            return stream, "text"
    raise ValueError(f"{name} is compressed many times over; unpack it first")


def damaged(place: str, error: Exception) -> ValueError:
    return ValueError(f"{place}: the file is cut short or damaged ({error})")


def _only_member(name: str, archive: zipfile.ZipFile, stack: ExitStack) -> IO[bytes]:
    # macOS adds hidden files of its own to an archive.
    members = [
        member
        for member in archive.namelist()
        if not re.search(r"/$|^__MACOSX/|(^|/)\.[^/]*$", member)
    ]
    if len(members) != 1:
        raise ValueError(
            f"{name} holds {len(members)} files, not one; unpack it and name the tables"
        )
    try:
        return stack.enter_context(archive.open(members[0]))
    except RuntimeError as error:  # A password, or a method that zipfile lacks.
        raise ValueError(f"{name}: {error}; unpack it first") from error


def _put_back(start: bytes, stream: IO[bytes]) -> IO[bytes]:
    # Decompressors claim to seek, but do so by reading everything again.
    if isinstance(stream, io.BufferedReader) and stream.seekable():
        stream.seek(0)
        return stream
    return io.BufferedReader(_Joined(start, stream))


def _seekable(stream: IO[bytes], stack: ExitStack) -> IO[bytes]:
    """Zip and Parquet keep their index at the end, so a pipe must be copied first."""
    if stream.seekable():
        return stream
    copy = stack.enter_context(tempfile.TemporaryFile())  # noqa: SIM115
    shutil.copyfileobj(stream, copy)
    copy.seek(0)
    return copy


class _Joined(io.RawIOBase):
    def __init__(self, start: bytes, rest: IO[bytes]) -> None:
        self._start = io.BytesIO(start)
        self._rest = rest

    def readable(self) -> bool:
        return True

    def readinto(self, buffer: Any) -> int:
        data = self._start.read(len(buffer)) or self._rest.read(len(buffer))
        buffer[: len(data)] = data
        return len(data)
