import csv
import io
import random

import pytest

from ric._files.names import tidy

ROWS = "a,b\n" + "1,2\n" * 400


@pytest.mark.parametrize("seed", range(30))
def test_any_cells_survive_writing_and_reading_in_any_blocks(read, small_chunks, seed):
    rng = random.Random(seed)
    letters = rng.choice(["ab1 ", 'ab,"é ', 'a,"\n é\\'])
    rows = [
        [f"r{i}", *("".join(rng.choices(letters, k=rng.randrange(6))) for _ in "bc")]
        for i in range(300)
    ]
    text = io.StringIO()
    quoting = rng.choice([csv.QUOTE_MINIMAL, csv.QUOTE_ALL])
    csv.writer(text, quoting=quoting).writerows([["a", "b", "c"], *rows])
    small_chunks(rng.choice([5, 60, 1 << 20]))
    expected = {name: [tidy(row[i]) or None for row in rows] for i, name in enumerate("abc")}
    assert read(text.getvalue()) == expected


@pytest.mark.parametrize("odd", ["x", '"x,y"', '"x\ny"', "x" * 600_000], ids=len)
def test_a_page_of_several_of_arrows_blocks_keeps_every_row(read, odd):
    cells = [f"r{row}" for row in range(100_000)]
    cells[61_000] = odd
    table = read("a,b\n" + "".join(f"{cell},1\n" for cell in cells))
    assert table["a"] == [cell.strip('"') for cell in cells]


def test_a_quote_inside_a_bare_value_is_a_letter(read):
    assert read('a,b\n5" nail,1\n7" nail,2\n')["a"] == ['5" nail', '7" nail']


@pytest.mark.parametrize("block", [3, 100, 1 << 20])
@pytest.mark.parametrize(
    ("ending", "message"),
    [
        ("1,2,3\n1,2\n", "line 402: found 3 cells, but the header on line 1 has 2; put quotes"),
        ("1,2,\n", "line 402: found 3 cells"),
        ("1", "line 402: found 1 cell, .* cut short"),
        ('\n\n"x\ny",2\n1\n', "line 406: found 1 cell"),
        ('1,"cut', "line 402: a quote"),
        ('1,"open\n1,2\n1,2\n', "line 402: a quote"),
        ('1,"open\n1,2\n1,"next"\n', "line 402: a quote"),
    ],
)
def test_a_broken_row_is_refused_with_its_line(read, small_chunks, block, ending, message):
    small_chunks(block)
    with pytest.raises(ValueError, match=message):
        read(ROWS + ending)
