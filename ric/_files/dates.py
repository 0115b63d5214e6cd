"""Read text as dates and times: rewrite it as ISO 8601, and let Arrow do the rest."""

import pandas as pd
import pyarrow as pa
import pyarrow.compute as pc

_MONTHS = (
    "jan(?:uary)? feb(?:ruary)? mar(?:ch)? apr(?:il)? may june? july? aug(?:ust)? "
    "sep(?:t|tember)? oct(?:ober)? nov(?:ember)? dec(?:ember)?"
)
_DAY = r"\d{4}-(0[1-9]|1[0-2])-(0[1-9]|[12]\d|3[01])"
_TIME = r"[T ]([01]\d|2[0-3]):[0-5]\d(:[0-5]\d(\.\d{1,6})?)?"
_LOCAL = f"^{_DAY}({_TIME})?$"
_ZONED = rf"^{_DAY}{_TIME}(Z|[-+]\d\d(:?\d\d)?)$"
_YEAR_LAST = r"^(\d\d?)[-/.](\d\d?)[-/.](\d{4})\b"
_TWELVE_HOURS = r"(?i)^(0?[1-9]|1[0-2])(:[0-5]\d){1,2} ?[AP]M$"
# From twelve hours to 24, for a time that follows a space.
_CLOCK = [
    (r" (\d):", r" 0\1:"),
    (r"(?i) 12(:[\d:.]+) ?AM$", r" 00\1"),
    *((rf"(?i) {hour:02}(:[\d:.]+) ?PM$", rf" {hour + 12}\1") for hour in range(1, 12)),
    (r"(?i) ?[AP]M$", ""),
]


def parse_dates(cells: pa.Array, order: str, *, zoned: bool) -> pa.Array:
    """Return timestamps, in UTC if `zoned`; null for what is no such date."""
    form = _ZONED if zoned else _LOCAL
    if not pc.all(pc.match_substring_regex(cells, form)).as_py():
        cells = pc.if_else(has_year(cells), cells, None)
        for pattern, replacement in _rewrites(order) if cells.null_count < len(cells) else ():
            cells = pc.replace_substring_regex(cells, pattern, replacement)
        cells = pc.if_else(pc.match_substring_regex(cells, form), cells, None)
    # Arrow would take the year 0, which Python's dates lack.
    cells = pc.if_else(pc.starts_with(cells, "0000"), None, cells)
    return _cast(cells, pa.timestamp("us", "UTC" if zoned else None))


def parse_durations(cells: pa.Array) -> pa.Array:
    """Read `12:30:00` or `2 days 12:30:00`."""
    form = r"^(-?\d{1,5} days?,? \+?)?\d{1,5}:[0-5]\d:[0-5]\d(\.\d+)?$"
    text = pc.if_else(pc.match_substring_regex(cells, form), cells, None)
    durations = pd.to_timedelta(text.to_numpy(zero_copy_only=False), errors="coerce")
    return pa.array(durations.as_unit("us"))


def with_seconds(cells: pa.Array) -> pa.Array:
    """Rewrite `22:15` and `10:15 PM` as `22:15:00`. `45:10` is no time of day, and stays."""
    if pc.any(pc.match_substring_regex(cells, _TWELVE_HOURS)).as_py():
        times = pc.replace_substring_regex(cells, "^", " ")
        for pattern, replacement in _CLOCK:
            times = pc.replace_substring_regex(times, pattern, replacement)
        is_time = pc.match_substring_regex(cells, _TWELVE_HOURS)
        cells = pc.if_else(is_time, pc.ascii_ltrim(times, " "), cells)
    return pc.replace_substring_regex(cells, r"^(([01]?\d|2[0-3]):[0-5]\d|24:00)$", r"\1:00")


def has_year(cells: pa.Array) -> pa.Array:
    return pc.match_substring_regex(cells, r"^\d{4}[-/.]\d|[-/. ]\d{4}\b")


def has_year_last(cells: pa.Array) -> pa.Array:
    """Flag the only dates for which the order of day and month is in question."""
    return pc.match_substring_regex(cells, _YEAR_LAST)


def _rewrites(order: str) -> list[tuple[str, str]]:
    rewrites = [
        (_YEAR_LAST, r"\3-\2-\1" if order == "dmy" else r"\3-\1-\2"),
        (r"^(\d{4})[/.](\d\d?)[/.](\d\d?)\b", r"\1-\2-\3"),
        (r"^(\d\d?)[- ]([A-Za-z]+)[- ](\d{4})\b", r"\3-\2-\1"),
        (r"^([A-Za-z]+) (\d\d?),? (\d{4})\b", r"\3-\1-\2"),
    ]
    for number, month in enumerate(_MONTHS.split(), 1):
        rewrites.append((f"(?i)-{month}-", f"-{number}-"))
    rewrites += [
        (r"^(\d{4})-(\d)-", r"\1-0\2-"),
        (r"^(\d{4}-\d\d)-(\d)($|\D)", r"\1-0\2\3"),
    ]
    return [
        *rewrites,
        *_CLOCK,
        (r"(\.\d{6})\d+", r"\1"),
        (" ?(UTC|GMT)$", "Z"),
        (r" ([-+]\d\d:?\d\d)$", r"\1"),
    ]


def _cast(cells: pa.Array, timestamp: pa.DataType) -> pa.Array:
    try:
        return cells.cast(timestamp)
    except pa.ArrowInvalid:
        # One 30 February fails the whole cast, so close in on it by halves.
        if len(cells) == 1:
            return pa.nulls(1, timestamp)
        halves = cells[: len(cells) // 2], cells[len(cells) // 2 :]
        return pa.concat_arrays([_cast(half, timestamp) for half in halves])
