"""Tidy text, and match the column names that people type to those in a file."""

import difflib
import unicodedata
from collections.abc import Sequence

# Spaces, and what fixed-width exports, DOS and joined files leave around a value.
ASCII_PADDING = " \t\n\v\f\x00\x1a"
_PADDING = ASCII_PADDING + "\r\u2009\u200b\u3000\ufeff"


def tidy(text: str) -> str:
    """Remove differences that nobody can see: padding, kinds of space and accent."""
    text = text.replace("\xa0", " ").replace("\u202f", " ").strip(_PADDING)
    return unicodedata.normalize("NFC", text)


def match(wanted: str, names: Sequence[str]) -> str | None:
    """Return `wanted`, or else the only name that differs from it just in case."""
    if wanted in names:
        return wanted
    for key in (tidy, _fold):
        found = [name for name in names if key(name) == key(wanted)]
        if len(found) == 1:
            return found[0]
    return None


def find(wanted: str, names: Sequence[str], file: str, why: str) -> str:
    """Like `match`, but say what the file has instead."""
    name = match(wanted, names)
    if name is not None:
        return name
    folded = difflib.get_close_matches(_fold(wanted), [_fold(name) for name in names])
    close = [name for name in names if _fold(name) in folded[:1]]
    advice = (
        f"did you mean {' or '.join(map(repr, close))}?"
        if close
        else f"its columns are {listing(names)}"
    )
    raise ValueError(f"{file} has no column {wanted!r} {why}; {advice}")


def find_all(values: Sequence[str], names: Sequence[str], file: str, flag: str) -> list[str]:
    """Resolve the values of a flag that may be repeated or hold a list."""
    found = [find(part, names, file, f"for {flag}") for part in split(values, names)]
    return list(dict.fromkeys(found))


def split(values: Sequence[str], names: Sequence[str]) -> list[str]:
    """Split at commas, except in a value that is itself the name of a column."""
    return [
        part
        for value in values
        for part in ([value] if match(value, names) else value.split(","))
        if part
    ]


def listing(names: Sequence[str], limit: int = 12) -> str:
    shown = ", ".join(map(quote, names[:limit]))
    return shown if len(names) <= limit else f"{shown} and {len(names) - limit} more"


def quote(text: str, limit: int = 40) -> str:
    return repr(text if len(text) <= limit else text[:limit] + "...")


def _fold(name: str) -> str:
    return tidy(name).casefold()
