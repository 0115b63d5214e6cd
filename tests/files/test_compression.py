import bz2
import gzip
import io
import lzma
import tarfile
import zipfile

import pandas as pd
import pyarrow as pa
import pytest

TEXT = ("a,b\n" + "".join(f"{i},x{i * i}\n" for i in range(2000))).encode()


def zipped(data, names=("folder/table.csv",)):
    file = io.BytesIO()
    with zipfile.ZipFile(file, "w", zipfile.ZIP_DEFLATED) as archive:
        for name in names:
            archive.writestr(name, data)
    return file.getvalue()


def zstd(data):
    return pa.compress(data, "zstd", asbytes=True)


def tarred(data):
    file = io.BytesIO()
    with tarfile.open(fileobj=file, mode="w:gz") as archive:
        member = tarfile.TarInfo("table.csv")
        member.size = len(data)
        archive.addfile(member, io.BytesIO(data))
    return file.getvalue()


STREAMS = [gzip.compress, bz2.compress, lzma.compress, zstd]


@pytest.mark.parametrize("compress", [*STREAMS, zipped])
def test_compression_is_told_by_content(read, compress):
    assert read(compress(TEXT)) == read(TEXT)
    assert read(compress(pd.DataFrame({"a": [1, 2]}).to_parquet())) == {"a": [1, 2]}


@pytest.mark.parametrize("compress", STREAMS)
def test_joined_compressed_parts_are_all_read(read, compress):
    assert read(compress(TEXT[:999]) + compress(TEXT[999:])) == read(TEXT)


@pytest.mark.parametrize("compress", [*STREAMS, zipped])
@pytest.mark.parametrize("end", [12, 1000, -3])
def test_a_file_that_is_cut_short_is_refused(read, compress, end):
    with pytest.raises(ValueError, match="cut short or damaged"):
        read(compress(TEXT)[:end])


def test_parquet_that_is_cut_short_is_refused(read):
    with pytest.raises(ValueError, match="cut short or damaged"):
        read(pd.DataFrame({"a": [1, 2]}).to_parquet()[:-20])


def test_the_hidden_files_of_macos_do_not_count_in_a_zip(read):
    assert read(zipped(TEXT, ["t.csv", "__MACOSX/._t.csv", ".DS_Store"])) == read(TEXT)


def test_text_may_start_like_a_binary_format(read):
    assert read("PAR1,BZh9\nx,y\n") == {"PAR1": ["x"], "BZh9": ["y"]}


@pytest.mark.parametrize(
    ("content", "message"),
    [
        (zipped(TEXT, ["a.csv", "b.csv"]), "holds 2 files"),
        (zipped(b"", ["[Content_Types].xml", "xl/workbook.xml"]), "is no workbook"),
        (tarred(TEXT), "tar archive"),
        (b'[{"a": 1}, {"a": 3}]\n', "one whole JSON object on each line"),
        (bytes(range(256)) * 8, "not text"),
    ],
    ids=["two files", "workbook", "tar", "json", "binary"],
)
def test_other_formats_are_named(read, content, message):
    with pytest.raises(ValueError, match=message):
        read(content)
