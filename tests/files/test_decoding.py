import unicodedata

import pytest

from ric._files import decoding

TEXT = "name,price\n" + "tea,1\n" * 300 + "café,5 €\nit’s,2\n"
CELLS = {"name": ["tea"] * 300 + ["café", "it’s"], "price": ["1"] * 300 + ["5 €", "2"]}


@pytest.mark.parametrize("block", [1, 7, 1 << 20])
@pytest.mark.parametrize("line_end", ["\n", "\r\n", "\r"])
@pytest.mark.parametrize(
    "name", ["utf-8", "utf-8-sig", "utf-16", "utf-16-le", "utf-16-be", "utf-32"]
)
def test_every_utf_and_line_end_reads_alike(read, small_chunks, name, line_end, block):
    small_chunks(block)
    assert read(TEXT.replace("\n", line_end).encode(name)) == CELLS


def test_windows_1252_is_assumed_however_late_it_shows(read, small_chunks):
    small_chunks(50)
    with pytest.warns(UserWarning, match="Windows-1252"):
        assert read(TEXT.encode("cp1252")) == CELLS


def test_another_encoding_can_be_named(read):
    assert read("город,y\nМосква,1\n".encode("cp1251"), encoding="cp1251")["город"] == ["Москва"]


@pytest.mark.parametrize("block", [1, 1 << 20])
def test_mixed_encodings_are_refused_with_both_lines(read, small_chunks, block):
    small_chunks(block)
    with pytest.raises(ValueError, match=r"line 304: .* not UTF-8, though line 302 is"):
        read(TEXT.encode() + "thé,3\n".encode("cp1252"))


@pytest.mark.parametrize(
    ("content", "flags", "line"),
    [
        (b"a,b\n1,2\n\x81,3\n", {}, 3),
        (b"a,b\n1,2\n\xe9,3\n", {"encoding": "utf-8"}, 3),
        ("a,b\n1,2\n3,4".encode("utf-16")[:-1], {}, 3),
    ],
)
@pytest.mark.filterwarnings("ignore:.*Windows-1252")
def test_undecodable_text_names_its_line(read, content, flags, line):
    with pytest.raises(ValueError, match=f"line {line}: the text is not valid .*--encoding"):
        read(content, **flags)


def test_a_line_end_split_between_blocks_counts_once(read, small_chunks):
    small_chunks(1)
    with pytest.raises(ValueError, match="line 304: found 1 cell,"):
        read(TEXT.replace("\n", "\r\n") + "x\r\n")


def test_invisible_differences_are_removed(read):
    spelled = [unicodedata.normalize("NFD", "São Paulo"), "São\xa0Paulo", " São Paulo\x00"]
    assert read("city\n" + "\n".join(spelled)) == {"city": ["São Paulo"] * 3}


def test_an_endless_line_is_refused_before_it_fills_memory(read, small_chunks, monkeypatch):
    small_chunks(100)
    monkeypatch.setattr(decoding, "MAX_LINE_BYTES", 2000)
    with pytest.raises(ValueError, match="line 2: the line is over"):
        read("a,b\n" + "x" * 5000)
