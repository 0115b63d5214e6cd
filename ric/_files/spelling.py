"""Settle from a file's first rows what `1,234` and `01/02/2024` mean in it."""

from collections import Counter
from collections.abc import Callable, Iterator, Mapping
from dataclasses import replace
from itertools import chain

import pyarrow as pa
import pyarrow.compute as pc

from ric._files.blocks import Block, Spelling, as_mask
from ric._files.dates import has_year_last, parse_dates
from ric._files.numbers import narrowed, parse_numbers, without_units

HEAD_ROWS = 10_000
HEAD_CELLS = 2_000_000


def with_spellings(blocks: Iterator[Block], given: Spelling, separator: str) -> Iterator[Block]:
    """Attach the same spellings to every block, wherever the blocks were cut.

    Any that a block already has stay.
    """
    first: list[Block] = []
    for block in blocks:
        first.append(block)
        n_rows = min(HEAD_ROWS, HEAD_CELLS // len(block.cells))
        if sum(map(len, first)) >= n_rows:
            break
    if not first:
        return
    head = {
        name: pa.concat_arrays([block.cells[name] for block in first])[:n_rows].unique()
        for name in first[0].cells
    }
    head = {name: without_units(narrowed(cells)) for name, cells in head.items()}
    decimals = _elect({name: decimal_votes(cells) for name, cells in head.items()})
    orders = _elect({name: _order_votes(cells) for name, cells in head.items()})
    spellings = {
        name: Spelling(
            given.decimal or decimals[name] or _usual_decimal(cells, separator),
            given.date_order or orders[name],
        )
        for name, cells in head.items()
    }
    for block in chain(first, blocks):
        yield replace(block, spellings={**spellings, **block.spellings})


def decimal_votes(cells: pa.Array) -> Counter[str]:
    if not pc.any(pc.match_substring_regex(cells, r"^[^A-Za-z]*[.,]\d")).as_py():
        return Counter()
    return _votes(cells, parse_numbers, ".", ",")


def _order_votes(cells: pa.Array) -> Counter[str]:
    if not pc.any(has_year_last(cells)).as_py():
        return Counter()
    days = pc.replace_substring_regex(cells, " .*", "")
    return _votes(days, lambda text, order: parse_dates(text, order, zoned=False), "dmy", "mdy")


def _votes(
    cells: pa.Array, parse: Callable[[pa.Array, str], pa.Array], one: str, other: str
) -> Counter[str]:
    """Count the cells that can be read in only one of two ways."""
    first, second = (as_mask(parse(cells, way).is_valid()) for way in (one, other))
    if 2 * (first | second).sum() < len(cells) - cells.null_count:
        return Counter()  # Mostly words: such a column says nothing about the others.
    return +Counter({one: (first & ~second).sum(), other: (second & ~first).sum()})


def _elect(votes: Mapping[str, Counter[str]]) -> dict[str, str | None]:
    """Let each column follow its own cells, or else the others if they all agree."""
    chosen = {name: count.most_common(1)[0][0] for name, count in votes.items() if count}
    choices = set(chosen.values())
    shared = choices.pop() if len(choices) == 1 else None
    return {name: chosen.get(name, shared) for name in votes}


def _usual_decimal(cells: pa.Array, separator: str) -> str | None:
    # Semicolons are what spreadsheets write where the comma is the decimal mark.
    has_comma = pc.any(pc.match_substring(cells, ",")).as_py()
    return None if separator == ";" or (has_comma and separator != ",") else "."
