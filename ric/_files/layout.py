"""Find a text table's separator and header from its first lines."""

import csv
import re
import warnings
from collections import Counter
from collections.abc import Sequence
from dataclasses import dataclass
from itertools import pairwise

from ric._files.names import match, tidy

HEAD_LINES = 200

# Commas come last: they also turn up inside the cells of the other three.
_SEPARATORS = "\t;|,"
_NUMBER = re.compile(r"[-+]?[\d.,]+")
# A number, an amount, a date or a time.
_MEASURE = re.compile(r"[-+(]?[$€£¥]?[.,]?\d[-+\d.,:/ eETZ]*[%$€£¥)]?")


@dataclass(frozen=True)
class Layout:
    separator: str
    header: list[str]  # Holds "" for a column without a name.
    header_end: int  # The header's last line.
    width: int  # More or less than the header's if only one has trailing separators.
    has_header: bool = True  # If not, the names are made up.


@dataclass(frozen=True)
class _Row:
    cells: list[str]
    line: int

    @property
    def n_filled(self) -> int:
        return len(self.cells) - self.cells.count("")

    @property
    def extent(self) -> int:
        return max(index for index, cell in enumerate(self.cells) if cell) + 1


def find_layout(
    name: str, lines: Sequence[str], known_column: str | None, has_header: bool, separator: str = ""
) -> Layout:
    """Lay out `lines`. A column that must be there helps to tell header from title."""
    declared = re.fullmatch(r'"?sep=(.)"?\n', lines[0]) if lines else None
    if separator:
        rows, first_line = _rows(lines, separator), 1
    elif declared and declared[1].isascii() and declared[1] != '"':
        separator = declared[1]
        rows, first_line = _rows(["\n", *lines[1:]], separator), 2
    else:
        (separator, rows), first_line = _find_separator(lines, known_column), 1
    if not rows:
        raise ValueError(f"{name} is empty; expected a header and rows")
    if not has_header:
        width = _usual_width(rows)
        return Layout(separator, [f"x{at}" for at in range(width)], first_line - 1, width, False)

    header = _find_header(rows, known_column)
    if header is not rows[0]:
        warnings.warn(
            f"{name}: took line {header.line} as the header and skipped the text above",
            stacklevel=1,
        )
    if header.line == len(lines) and "".join(lines).count('"') % 2 and "\n" in header.cells[-1]:
        raise ValueError(f'{name}: a quote (") in the header is opened and not closed')
    below = [row for row in rows if row.line > header.line]
    if _looks_like_data(header, below):
        warnings.warn(
            f"{name}, line {header.line}: took this row as column names, but it looks like data; "
            "if it is, add --no-header, which names the columns x0, x1 and so on",
            stacklevel=1,
        )
    _check_names(name, header)
    width = _usual_width(below)
    if not below or width < header.extent:
        width = len(header.cells)
    return Layout(separator, header.cells, header.line, width)


def _find_separator(lines: Sequence[str], known_column: str | None) -> tuple[str, list[_Row]]:
    tries = {separator: _rows(lines, separator) for separator in _SEPARATORS}
    best = max(tries, key=lambda separator: _regularity(tries[separator]))
    if _usual_width(tries[best]) == 1 and not _named_row(tries[best], known_column):
        # Most lines are whole, so there is one column unless the first line is split.
        best = next((s for s, rows in tries.items() if rows and len(rows[0].cells) > 1), ",")
    return best, tries[best]


def _named_row(rows: Sequence[_Row], known_column: str | None) -> _Row | None:
    if known_column is None:
        return None
    return next((r for r in rows if r.n_filled > 1 and match(known_column, r.cells)), None)


def _rows(lines: Sequence[str], separator: str) -> list[_Row]:
    reader = csv.reader(lines, delimiter=separator, skipinitialspace=True)
    rows = (_Row([tidy(cell) for cell in cells], reader.line_num) for cells in reader)
    return [row for row in rows if row.n_filled]


def _usual_width(rows: Sequence[_Row]) -> int:
    counts = Counter(len(row.cells) for row in rows)
    return max(counts, key=lambda width: (counts[width], width), default=1)


def _regularity(rows: Sequence[_Row]) -> tuple[int, int]:
    width = _usual_width([row for row in rows if len(row.cells) > 1])
    return (sum(len(row.cells) == width > 1 for row in rows), width)


def _find_header(rows: Sequence[_Row], known_column: str | None) -> _Row:
    width = _usual_width(rows)
    full = [row.cells for row in rows if len(row.cells) == width]
    n_used = sum(map(any, zip(*full, strict=True)))
    index = next((i for i, row in enumerate(rows) if not _is_title(row, width, n_used)), 0)
    guess = rows[index]
    if not _named_row([guess], known_column):
        # Below a row of the table's own width, the name would be a value.
        others = rows[:index] if len(guess.cells) == width > 1 else rows
        if named := _named_row([r for r in others if len(r.cells) >= width], known_column):
            return named
    # Numbers are no header, so what stands above them is no title.
    if index and _is_numbers(guess.cells):
        return rows[index - 1]
    return guess


def _is_title(row: _Row, width: int, n_used: int) -> bool:
    if len(row.cells) != width and row.cells[0].startswith("#"):
        return True
    if len(row.cells) == width > 1 and all(row.cells[1:]):
        return False  # pandas and R leave the first column without a name.
    return row.n_filled < n_used and row.n_filled <= max(2, n_used // 2)


def _is_numbers(cells: Sequence[str]) -> bool:
    return all(_NUMBER.fullmatch(cell) for cell in cells if cell)


def _looks_like_data(header: _Row, below: Sequence[_Row]) -> bool:
    """Whether most names are like the cells below them, and none is a word over numbers."""
    names = list(filter(None, header.cells))
    if _is_numbers(names):
        return names != [str(index) for index in range(len(names))]
    whole = [int(cell) for cell in names if cell.isdecimal() and len(cell) < 10]
    if len(whole) > 1 and all(b - a == 1 for a, b in pairwise(whole)):
        return False  # Years, or numbered questions.
    rows = [row.cells for row in below if len(row.cells) == len(header.cells)]
    rows = [cells for cells in rows if cells != header.cells]
    n_alike = 0
    for name, *cells in zip(header.cells, *rows, strict=True):
        filled = list(filter(None, cells))
        is_measured = 2 * sum(bool(_MEASURE.fullmatch(cell)) for cell in filled) > len(filled)
        if name in filled or (is_measured and _MEASURE.fullmatch(name)):
            n_alike += 1
        elif is_measured and any(map(str.isalpha, name)):
            return False
    return 2 * n_alike > len(names) or (n_alike > 1 and 2 * n_alike == len(names))


def _check_names(name: str, header: _Row) -> None:
    place = f"{name}, line {header.line}"
    for column, count in Counter(filter(None, header.cells)).items():
        if count > 1:
            raise ValueError(
                f"{place}: the header has {column!r} {count} times; "
                "the table must start with a row of distinct column names"
            )
