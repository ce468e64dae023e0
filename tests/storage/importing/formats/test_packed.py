"""Logs in zip, gzip, bzip2 and xz files."""

import bz2
import gzip
import io
import lzma
import tarfile
import zipfile

import pytest
from openpyxl import Workbook

from calc.errors import InputError
from storage.importing.options import ReadOptions
from storage.importing.table import TableFile
from tests.kit import write
from tests.storage.importing.reading import read_log

LOG = "t,Öl [°C]\n0,71.5\n5,72.5\n".encode("utf-16")


def zipped(members):
    content = io.BytesIO()
    with zipfile.ZipFile(content, "w", zipfile.ZIP_DEFLATED) as archive:
        for name, data in members.items():
            archive.writestr(name, data)
    return content.getvalue()


def workbook():
    book, content = Workbook(), io.BytesIO()
    for row in (["t", "Öl"], [0, 71.5], [5, 72.5]):
        book.active.append(row)
    book.save(content)
    return content.getvalue()


def tarred():
    content = io.BytesIO()
    with tarfile.open(fileobj=content, mode="w:gz") as archive:
        archive.addfile(tarfile.TarInfo("empty.csv"))
    return content.getvalue()


def with_clutter(data):
    return zipped({"run/log.csv": data, "__MACOSX/run/._log.csv": b"\0", "README.txt": "Run 4", "rig.jpg": b"\xff"})


@pytest.mark.parametrize("content", [LOG, workbook()], ids=["text", "xlsx"])
@pytest.mark.parametrize("pack", [gzip.compress, bz2.compress, lzma.compress, with_clutter])
def test_a_packed_log_reads_like_the_plain_one(tmp_path, pack, content):
    read = read_log(write(tmp_path / "log", pack(content)))
    assert (read.elapsed, read.values) == ([0, 5], {"Öl": [71.5, 72.5]})


def test_the_tables_of_an_archive_are_one_run_unless_one_is_picked(tmp_path):
    path = write(tmp_path / "run.zip", zipped({f"d/part{n}.csv": f"t,T\n0,{n}\n1,{n}\n" for n in (10, 2)}))
    assert read_log(path).values == {"T": [2, 2, 10, 10]}
    assert read_log(path, member="part10.csv").values == {"T": [10, 10]}
    with pytest.raises(InputError, match=r"pick one with --member: d/part2\.csv, d/part10\.csv"):
        TableFile.open(path, ReadOptions())


BOMB = b"t,T\n0,1\n1,1\n" + (b" " * 99_999 + b"\n") * 400
LONG = ("t,T\n" + "".join(f"{n},{n * n}\n" for n in range(2000))).encode()


@pytest.mark.parametrize(
    ("make", "cause"),
    [
        (lambda: gzip.compress(BOMB), "expands to over 250 times"),
        (lambda: zipped({"a.csv": BOMB}), "expands to over 250 times"),
        (lambda: zipped({"[Content_Types].xml": "", "xl/worksheets/sheet1.xml": BOMB}), "expands to over 250 times"),
        (lambda: gzip.compress(LONG)[:-500], "cut off or damaged"),
        (lambda: gzip.compress(LONG)[:-8] + bytes(8), "cut off or damaged"),
        (lambda: zipped({"a.csv": LONG})[:-30], "not a whole xlsx workbook or zip archive"),
        (lambda: gzip.compress(gzip.compress(LOG)), "unpack it first"),
        (lambda: zipped({"a.zip": zipped({"a.csv": LOG})}), "unpack it first"),
        (tarred, "unpack it first"),
        (lambda: zipped({"README": ""}), "holds no table"),
    ],
)
def test_an_unfit_archive_is_refused(tmp_path, make, cause):
    with pytest.raises(InputError, match=f"packed.*{cause}"):
        read_log(write(tmp_path / "packed", make()))
