"""Turn text in any encoding, with any line ends, into pages of whole UTF-8 lines."""

import codecs
import re
import warnings
from collections.abc import Iterable, Iterator
from itertools import chain
from typing import IO

import numpy as np

from ric._files.compression import DAMAGE, damaged

PAGE_BYTES = 8 << 20
MAX_LINE_BYTES = 64 << 20

# UTF-32 comes first because its little-endian mark starts with that of UTF-16.
_MARKS = {
    codecs.BOM_UTF32_LE: "utf-32",
    codecs.BOM_UTF32_BE: "utf-32",
    codecs.BOM_UTF16_LE: "utf-16",
    codecs.BOM_UTF16_BE: "utf-16",
    codecs.BOM_UTF8: "utf-8-sig",
}
# Stands for bytes that could not be decoded, until their line is known.
_UNDECODABLE = "\udfff"
codecs.register_error("ric.mark", lambda error: (_UNDECODABLE, error.end))


def read_pages(name: str, stream: IO[bytes], encoding: str | None) -> Iterator[bytes]:
    """Yield UTF-8 pages that each end with a line feed, the only line end left."""
    line = 1
    try:
        start = stream.read(1024)
        encoding = _declared(start) or encoding or _unmarked_utf16(start)
        if encoding is None and _is_binary(start):
            raise ValueError(f"{name} is not text or Parquet; expected a table")
        pieces: Iterable[bytes] = chain(
            [start + _read_piece(stream)],
            iter(lambda: _read_piece(stream), b""),
        )
        if encoding is not None:
            pieces = _recode(pieces, encoding)
        guess = _Utf8OrWindows(name)
        for page in _whole_lines(pieces):
            if not page.endswith(b"\n"):
                raise ValueError(
                    f"{name}, line {line}: the line is over "
                    f"{MAX_LINE_BYTES >> 20} MB long; expected a table"
                )
            if page.isascii():
                yield page
            elif encoding is None:
                yield guess.to_utf8(page, line)
            else:
                _decode(page, "utf-8", name, line, called=encoding)
                yield page
            line += count_lines(page)
    except UnicodeError as error:  # The codec as a whole does not fit, not one line.
        raise ValueError(f"{name} cannot be read as {encoding} ({error})") from error
    except DAMAGE as error:
        place = f"{name}, after line {line - 1}" if line > 1 else name
        raise damaged(place, error) from error


def _read_piece(stream: IO[bytes]) -> bytes:
    """Up to a line's end if the stream can look ahead, which spares a copy of the page."""
    if not stream.seekable():
        return stream.read(PAGE_BYTES)
    start = stream.tell()
    stream.seek(start + PAGE_BYTES)
    n_more = len(stream.readline(PAGE_BYTES >> 4))
    stream.seek(start)
    return stream.read(PAGE_BYTES + n_more)


def count_lines(page: bytes) -> int:
    """In slices that stay in cache, which is several times as fast as `bytes.count`."""
    data, step = np.frombuffer(page, np.uint8), 1 << 18
    parts = (data[first : first + step] for first in range(0, len(data), step))
    return sum(int(np.count_nonzero(part == ord("\n"))) for part in parts)


def _declared(start: bytes) -> str | None:
    return next((name for mark, name in _MARKS.items() if start.startswith(mark)), None)


def _unmarked_utf16(start: bytes) -> str | None:
    """Separators and digits leave a zero in one half of each pair of bytes."""
    even, odd = start[::2].count(0), start[1::2].count(0)
    if odd > len(start) / 8 and odd > 10 * even:
        return "utf-16-le"
    if even > len(start) / 8 and even > 10 * odd:
        return "utf-16-be"
    return None


def _is_binary(start: bytes) -> bool:
    # Padded exports and coloured logs hold control codes too, but of few kinds.
    return len(set(re.findall(rb"[\x00-\x08\x0e-\x1f]", start))) > 5


def _recode(pieces: Iterable[bytes], encoding: str) -> Iterator[bytes]:
    for text in codecs.iterdecode(pieces, encoding, "ric.mark"):
        yield text.encode("utf-8", "surrogatepass")


def _whole_lines(pieces: Iterable[bytes]) -> Iterator[bytes]:
    """Cut at line ends. Only a line that is too long comes out without its end."""
    rest = b""
    after_return = False
    for piece in pieces:
        split_pair = after_return and piece.startswith(b"\n")
        after_return = piece.endswith(b"\r")
        text = piece[split_pair:]
        if b"\r" in text:
            text = text.replace(b"\r\n", b"\n").replace(b"\r", b"\n")
        if end := text.rfind(b"\n") + 1:
            yield b"".join([rest, memoryview(text)[:end]]) if rest else text[:end]
            rest = b""
        rest += text[end:]
        if len(rest) > MAX_LINE_BYTES:
            yield rest
    if rest:
        yield rest + b"\n"


def _decode(page: bytes, encoding: str, name: str, line: int, called: str) -> str:
    try:
        return page.decode(encoding)
    except UnicodeDecodeError as error:
        line += page.count(b"\n", 0, error.start)
        raise ValueError(
            f"{name}, line {line}: the text is not valid {called.removesuffix('-sig')}"
            "; mend the line, or name the right encoding with --encoding"
        ) from None


class _Utf8OrWindows:
    """Read unmarked text as UTF-8, or as Windows-1252 if it is not; refuse a mix.

    The two agree on ASCII, so the choice can wait for the first other line.
    """

    def __init__(self, name: str) -> None:
        self._name = name
        self._first_line: dict[bool, int] = {}  # By whether the line is UTF-8.

    def to_utf8(self, page: bytes, line: int) -> bytes:
        if True in self._first_line and _is_utf8(page):
            return page
        for number, text in enumerate(page.split(b"\n"), line):
            if not text.isascii():
                self._first_line.setdefault(_is_utf8(text), number)
        if len(self._first_line) == 2:
            raise ValueError(
                f"{self._name}, line {self._first_line[False]}: the text is not UTF-8, "
                f"though line {self._first_line[True]} is; mend the line, or name the "
                "encoding with --encoding"
            )
        if True in self._first_line:
            return page
        warnings.warn(
            f"{self._name} is not UTF-8 and was read as Windows-1252; "
            "--encoding names another encoding",
            stacklevel=1,
        )
        return _decode(page, "cp1252", self._name, line, "UTF-8 or cp1252").encode()


def _is_utf8(data: bytes) -> bool:
    try:
        data.decode()
    except UnicodeDecodeError:
        return False
    return True
