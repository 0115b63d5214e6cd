"""A detector's columns, tallies, samples and episodes as a document."""

from itertools import pairwise
from typing import Any

import numpy as np

from ric._changes.columns import HASHED, MISSING, WatchedColumn
from ric._changes.detector import Detector, Options
from ric._changes.episodes import Episode
from ric._changes.explaining import Footprint
from ric._changes.periods import Calendar
from ric._changes.rows import CodedRows, Numbers
from ric._changes.sample import Period
from ric._changes.scanner import Reach, Scanner
from ric._changes.segments import Segment, Segments
from ric._changes.tallier import Tallier
from ric._changes.tuning import (
    MOST_CHANGES,
    MOST_COLUMNS,
    MOST_PAIRED_COLUMNS,
    MOST_SUMS,
    MOST_VALUES,
    WINDOWS,
)
from ric._encoding.bins import Bins
from ric._limits import MAX_ORDER, check_flag, check_integer, check_number
from ric._reservoir.reservoir import Reservoir
from ric._storage.changes import dump_change, expect_times, expect_times_of, load_change
from ric._storage.checks import expect, expect_array, expect_finite, expect_indices, expect_numbers
from ric._storage.patterns import dump_coding, load_coding
from ric._storage.scanners import (
    check_period_number,
    dump_channels,
    dump_scanner,
    load_channels,
    load_scanner,
)
from ric._storage.times import dump_time, load_time
from ric._storage.values import dump_value, load_value


def dump_detector(detector: Detector) -> dict[str, Any]:
    tallier, periods = detector.tallier, detector.tallier.periods
    sample = CodedRows.joined([period.sample for period in periods]) if periods else None
    is_narrow = sample is not None and sample.codes.max(initial=0) < 256
    return {
        "calendar": detector.calendar,
        "longest_window": tallier.scanner.reach.longest_window,
        "first_period": int(detector.first_period),
        "seen": detector.seen,
        "columns": [_dump_column(x, detector.names[x.position]) for x in tallier.segments.columns],
        "paired": tallier.segments.paired,
        "channels": dump_channels(tallier.channels),
        "scanner": dump_scanner(tallier.scanner),
        "tallies": tallier.tallies,
        "ranks": tallier.ranks,
        "periods": [[*map(int, x[:3]), x.sample.n_rows, *map(dump_time, x[3:5])] for x in periods],
        "codes": sample and sample.codes.astype(np.uint8 if is_narrow else np.uint16),
        "numbers": sample and dict(sample.numbers),
        "episodes": list(map(_dump_episode, detector.episodes)),
    }


def _dump_column(column: WatchedColumn, name: Any) -> dict[str, Any]:
    return {
        "position": column.position,
        "bins": column.bins and dump_coding(column.bins, f"column {name!r}"),
        "values": [dump_value(value, f"column {name!r}") for value in column.values],
        "is_complete": column.is_complete,
        "newcomer_share": column.newcomer_share,
    }


def _dump_episode(episode: Episode) -> dict[str, Any]:
    return {
        "change": dump_change(episode.change),
        "segment": episode.segment,
        "tallied": episode.tallied,
        "class": episode.number,
        "periods": [
            None if x is None else int(x) for x in (episode.start, episode.moved, episode.stop)
        ],
        "levels": np.array([episode.before, episode.after]),
        "footprint": episode.footprint and episode.footprint._asdict(),
        "is_told": episode.is_told,
    }


def load_detector(
    node: dict[str, Any], options: Options, tally: Reservoir, n_rows: int
) -> Detector:
    """`n_rows` is the number of the next row to be tallied."""
    labels, calendar = tally.totals.labels, _load_calendar(node["calendar"], tally)
    segments = _load_segments(node, tally)
    channels = load_channels(node["channels"], tally, len(labels))
    expect((channels.family is None) == (tally.target_kind == "none"), "a family for the target")
    expect(node["longest_window"] in WINDOWS, "a known length of window")
    shape = (len(channels.gauges), len(channels.names))
    reach = Reach(int(node["longest_window"]), calendar.cycles)
    # The file must hold its tallies before anything is made for each segment.
    tallies = expect_finite(node["tallies"], "tallies", shape[1], segments.n_segments)
    blank = Scanner.blank(
        shape, np.zeros(segments.n_segments, np.int64), segments.orders, 0, 0, reach
    )
    blank.parents = segments.parents
    scanner = load_scanner(node["scanner"], blank)
    periods = _load_periods(node, tally, len(segments.columns), scanner, n_rows)
    _expect_only_known_codes(segments, [scanner.history.sums, tallies], periods)
    is_open = bool(periods) and periods[-1].number == scanner.now
    n_ranks = periods[-1].sample.n_rows if is_open else len(node["ranks"])
    ranks = expect_array(node["ranks"], "ranks", np.uint32, n_ranks)
    tallier = Tallier(
        segments, channels, scanner, options.max_order > 1, options.seed, tallies, ranks, periods
    )
    expect(len(node["episodes"]) <= MOST_CHANGES, f"at most {MOST_CHANGES} changes")
    seen = expect_indices(node["seen"], "classes", len(labels))
    expect(len(set(seen)) == len(seen) and set(channels.classes) <= set(seen), "the classes seen")
    episodes = tuple(_load_episode(x, tallier, n_rows) for x in node["episodes"])
    for episode in episodes:
        expect_times_of(episode.change, tally)
    expect_times([(x.first_time, x.last_time) for x in periods], tally)
    if calendar.unit != "rows":
        expect_times([calendar.duration, scanner.now * calendar.duration], tally)
    first = check_period_number("first_period", node["first_period"])
    detector = Detector(
        options, tally.schema.names, calendar, tallier, first, n_rows, labels, tuple(seen), episodes
    )
    expect(
        calendar.unit != "rows" or calendar.number(n_rows) == scanner.now,
        "the period of the next row",
    )
    return detector


def _expect_only_known_codes(
    segments: Segments, sums: list[np.ndarray], periods: tuple[Period, ...]
) -> None:
    """A column's spare codes have no values yet, so a change in one could not be named."""
    n_codes = np.array([column.n_codes for column in segments.columns], np.int64)
    is_spare = np.append(False, segments.item_codes[1:] >= n_codes[segments.item_columns[1:]])
    are_spare = is_spare[segments.items].any(axis=1)
    expect(not any(x[..., are_spare].any() for x in sums), "no rows for a code without a value")
    for codes in (period.sample.codes for period in periods):
        expect(((codes < n_codes[:, None]) | (codes >= HASHED)).all(), "known codes in a sample")


def _load_calendar(node: list[Any], tally: Reservoir) -> Calendar:
    unit, length = node
    scale = None if tally.timeline is None else tally.timeline.scale
    timed = {None: (), "numbers": ("steps",), "durations": ("microseconds",)}
    units = "rows", *timed.get(scale, ("microseconds", "months"))
    expect(unit in units, "a period that suits the times")
    if unit in ("rows", "months"):
        return Calendar(
            unit, check_integer("period", length, 1, 2**52 if unit == "rows" else 12_000)
        )
    return Calendar(unit, check_number("period", length, 0, strict=True))


def _load_segments(node: dict[str, Any], tally: Reservoir) -> Segments:
    expect(len(node["columns"]) <= MOST_COLUMNS, f"at most {MOST_COLUMNS} watched columns")
    columns = tuple(_load_column(column, tally) for column in node["columns"])
    expect(len({column.position for column in columns}) == len(columns), "distinct columns")
    expect(len(node["paired"]) in (0, min(len(columns), MOST_PAIRED_COLUMNS)), "paired columns")
    paired = tuple(
        _load_codes(codes, column.room)
        for codes, column in zip(node["paired"], columns, strict=False)
    )
    segments = Segments(columns, paired)
    expect(segments.n_segments <= MOST_SUMS, "fewer segments")
    return segments


def _load_codes(node: list[Any], stop: int) -> tuple[int, ...]:
    codes = expect_indices(node, "codes", stop)
    expect(codes and codes[0] >= MISSING and codes == sorted(set(codes)), "rising codes")
    return tuple(codes)


def _load_column(node: dict[str, Any], tally: Reservoir) -> WatchedColumn:
    width, is_sparse = len(tally.schema.names), tally.schema.sparse
    position = check_integer(
        "a column", node["position"], 0, (width if is_sparse else min(width, MOST_COLUMNS)) - 1
    )
    bins: Any = node["bins"] and load_coding(node["bins"])
    values = tuple(map(load_value, node["values"]))
    is_binned = isinstance(bins, Bins) and not values and not is_sparse
    expect(bins is None or is_binned, "bins or values")
    expect(len(set(values) - {None}) == len(values) <= MOST_VALUES, "distinct values")
    expect(not is_sparse or values == (True,), "one value in a sparse column")
    is_complete = check_flag("is_complete", node["is_complete"])
    share = check_number("newcomer_share", node["newcomer_share"], 0, 1)
    return WatchedColumn(position, bins, values, is_complete, share, is_sparse)


def load_numbers(node: dict[str, Any], tally: Reservoir, n_rows: int, is_sample: bool) -> Numbers:
    """Sampled rows have no times, and their groups have shared out their weight."""
    numbers, has_classes = dict(node), tally.target_kind in ("classes", "whole numbers")
    expect(("classes" in numbers) == has_classes, "classes if the target has any")
    if has_classes:
        classes = expect_array(numbers.pop("classes"), "classes", np.uint16, n_rows)
        expect((classes < len(tally.totals.labels)).all(), "known classes")
    roles = tally.roles - {"times"} if is_sample else tally.roles
    expect(("shares" in numbers) == (is_sample and "groups" in roles), "shares of groups")
    expect(numbers.keys() <= {*roles, "targets", "weights", "shares"}, "numbers of known kinds")
    expect_numbers(numbers, n_rows, roles, tally.target_kind == "continuous")
    expect(np.all(numbers.get("shares", 1) > 0), "shares above zero")
    return dict(node)


def _load_periods(
    node: dict[str, Any], tally: Reservoir, n_columns: int, scanner: Scanner, n_rows: int
) -> tuple[Period, ...]:
    if not node["periods"]:
        return ()
    ends = np.cumsum(
        [0, *(check_integer("a sample's rows", x[3], 0) for x in node["periods"])]
    ).tolist()
    expect(node["codes"].dtype in (np.uint8, np.uint16), "narrow codes")
    codes = expect_array(node["codes"], "codes", node["codes"].dtype, n_columns, ends[-1])
    sample = CodedRows(
        codes.astype(np.uint16), load_numbers(node["numbers"], tally, ends[-1], True)
    )
    periods = tuple(
        Period(
            check_integer("a period", number, scanner.first, scanner.now),
            check_integer("a period's first row", first_row, 0, n_rows),
            check_integer("a period's rows", length, max(n_sampled, 1), n_rows - first_row),
            load_time(earliest),
            load_time(latest),
            sample.take(np.arange(*span)),
        )
        for (number, first_row, length, n_sampled, earliest, latest), span in zip(
            node["periods"], pairwise(ends), strict=True
        )
    )
    expect(all(x.number < y.number for x, y in pairwise(periods)), "periods in order")
    return periods


def _load_segment(node: list[Any], segments: Segments) -> Segment:
    places = expect_indices([at for at, _ in node], "watched columns", len(segments.columns))
    expect(places == sorted(set(places)) and len(places) <= MAX_ORDER, "items in order")
    return tuple((at, _load_codes(codes, segments.columns[at].n_codes)) for at, codes in node)


def _load_episode(node: dict[str, Any], tallier: Tallier, n_rows: int) -> Episode:
    segments, now = tallier.segments, tallier.scanner.now
    start, moved, stop = node["periods"]
    start = check_integer("a change's start", start, -(2**53), now)
    moments = (
        start,
        check_integer("a period", moved, start, now),
        None if stop is None else check_integer("a period", stop, start, now),
    )
    if (footprint := node["footprint"]) is not None:
        footprint = Footprint(
            expect_finite(footprint["overlaps"], "overlaps", segments.n_segments),
            check_number("doubt", footprint["doubt"], 0, 1),
            check_number("fraction", footprint["fraction"], 0, strict=True),
        )
    before, after = expect_array(node["levels"], "levels", np.float64, 2).tolist()
    return Episode(
        load_change(node["change"], n_rows),
        None if node["segment"] is None else _load_segment(node["segment"], segments),
        None if node["class"] is None else check_integer("a class", node["class"], -1),
        *moments,
        before,
        after,
        tallied=_load_segment(node["tallied"], segments),
        footprint=footprint,
        is_told=check_flag("is_told", node["is_told"]),
    )
