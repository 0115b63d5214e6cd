"""The file itself: a JSON document and the arrays that it refers to.

    magic (8 bytes) | version (u32) | JSON length (u64) | arrays' length (u64)
    | JSON | arrays | SHA-256 of all that came before

All numbers are little-endian.
"""

import hashlib
import json
import math
import os
import struct
from typing import Any

import numpy as np

from ric._atomic import replacing

FORMAT_VERSION = 4

_MAGIC = b"\x89RIC\r\n\x1a\n"
_HEADER = struct.Struct("<8sIQQ")
_DIGEST_SIZE = hashlib.sha256().digest_size
_DTYPES = {
    *("|b1", "|u1", "<u2", "<u4", "<u8", "<i4", "<i8", "<f8"),
    *(f"<{kind}8[{unit}]" for kind in "Mm" for unit in ("us", "ns")),
}


def write_file(path: str | os.PathLike[str], document: Any) -> None:
    """Write a document of JSON types and arrays. The old file stays whole until the last step."""
    blocks: list[Any] = []
    size = 0

    def refer(array: np.ndarray) -> dict[str, Any]:
        nonlocal size
        reference = {"$array": [array.dtype.str, list(array.shape), size]}
        blocks.append(np.ascontiguousarray(array).reshape(-1).view(np.uint8))
        size += array.nbytes
        return reference

    text = json.dumps(document, default=refer, allow_nan=False, separators=(",", ":")).encode()
    blocks[:0] = [_HEADER.pack(_MAGIC, FORMAT_VERSION, len(text), size), text]
    with replacing(path) as file:
        digest = hashlib.sha256()
        for block in blocks:
            digest.update(block)
            file.write(block)
        file.write(digest.digest())


def read_file(path: str | os.PathLike[str]) -> tuple[Any, int]:
    """The document that `write_file` wrote, and its version. No size in the file is trusted."""
    name = repr(os.fspath(path))
    with open(path, "rb") as file:
        header = file.read(_HEADER.size)
        if header[: len(_MAGIC)] != _MAGIC[: len(header)] or not header:
            raise ValueError(
                f"{name} is not a ric model: expected it to start with {_MAGIC!r}, "
                f"found {header[: len(_MAGIC)]!r}"
            )
        if len(header) < _HEADER.size:
            raise ValueError(
                f"{name} is truncated: expected at least {_HEADER.size} bytes, found {len(header)}"
            )
        _, version, text_size, array_size = _HEADER.unpack(header)
        if not 1 <= version <= FORMAT_VERSION:
            raise ValueError(
                f"{name} cannot be read: expected format version 1 to {FORMAT_VERSION}, found "
                f"{version}. If a newer ric saved it, upgrade."
            )
        body = memoryview(file.read())
    expected, found = _HEADER.size + text_size + array_size + _DIGEST_SIZE, len(header) + len(body)
    if found != expected:
        fault = "truncated" if found < expected else "too long"
        raise ValueError(f"{name} is {fault}: expected {expected} bytes, found {found}")
    digest = hashlib.sha256(header)
    digest.update(body[:-_DIGEST_SIZE])
    if digest.digest() != body[-_DIGEST_SIZE:]:
        raise ValueError(
            f"{name} is damaged: expected the checksum {body[-_DIGEST_SIZE:].hex()[:16]}, "
            f"found {digest.hexdigest()[:16]}"
        )
    arrays = _ArrayReader(body[text_size:-_DIGEST_SIZE])
    try:
        return json.loads(bytes(body[:text_size]), object_hook=arrays.resolve), version
    except (OverflowError, RecursionError, TypeError, ValueError) as error:
        raise ValueError(f"{name} is damaged: {error}") from None


class _ArrayReader:
    """Arrays lie in the order of their references, so together they are no larger than the file."""

    def __init__(self, data: memoryview) -> None:
        self.data, self.offset = data, 0

    def resolve(self, node: dict[str, Any]) -> Any:
        if "$array" not in node:
            return node
        dtype, shape, offset = node["$array"]
        if dtype not in _DTYPES or not all(type(size) is int and size >= 0 for size in shape):
            raise ValueError(f"expected an array of a known type, found {dtype!r} of shape {shape}")
        size = math.prod(shape) * np.dtype(dtype).itemsize
        if offset != self.offset or offset + size > len(self.data):
            raise ValueError(
                f"expected an array within bytes {self.offset} to {len(self.data)}, "
                f"found {size} bytes at {offset}"
            )
        self.offset += size
        raw = np.frombuffer(self.data[offset : self.offset], np.uint8)
        return (raw != 0 if dtype == "|b1" else raw.copy().view(dtype)).reshape(shape)
