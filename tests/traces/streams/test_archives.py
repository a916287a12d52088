"""Folders, zip and tar archives are read in place, within the limits on size."""

import gzip
import io
import tarfile
import zipfile

import pytest

from uecp_pyomo import InputError


def zipped(files):
    with zipfile.ZipFile(buffer := io.BytesIO(), "w", zipfile.ZIP_DEFLATED) as archive:
        for name, data in files.items():
            archive.writestr(name, data)
    return buffer.getvalue()


def tarred(files):
    with tarfile.open(fileobj=(buffer := io.BytesIO()), mode="w") as archive:
        for name, data in files.items():
            entry = tarfile.TarInfo(name)
            entry.size = len(data)
            archive.addfile(entry, io.BytesIO(data))
    return buffer.getvalue()


PACKERS = {
    "zip": zipped,
    "tar": tarred,
    "tar.gz": lambda files: gzip.compress(tarred(files)),
    "zip.gz": lambda files: gzip.compress(zipped(files)),
    "zip in tar": lambda files: tarred({"inner.zip": zipped(files)}),
}


@pytest.fixture
def files(inputs):
    lines = (inputs / "combined.log").read_bytes().splitlines(keepends=True)
    return {
        "a/xl/access.log": b"".join(lines[:5]),
        "a/access.log.1.gz": gzip.compress(b"".join(lines[5:])),
        "a/.hidden": b"".join(lines),
        "__MACOSX/a/x": b"\0\5\26\7",
        "error.log": b"2024/03/04 09:00:00 [error] 7#7: open() failed, client: 192.0.2.1\n",
    }


@pytest.mark.parametrize("kind", [*PACKERS, "folder"])
def test_members(kind, files, tmp_path, read, assert_sample):
    for name, data in files.items():
        (tmp_path / name).parent.mkdir(parents=True, exist_ok=True)
        (tmp_path / name).write_bytes(data)
    source = tmp_path if kind == "folder" else PACKERS[kind](files)
    assert_sample(trace := read(source))
    assert sorted(file.used for file in trace.readings) == [0, 5, 9]
    assert trace.readings[-1].name.endswith("error.log")
    assert "it was not read" in trace.readings[-1].notes[0]
    with pytest.raises(InputError, match=r"error\.log"):
        read(source, strict=True)


@pytest.mark.parametrize("kind", PACKERS)
def test_the_limit_holds_for_all_members_together(kind, files, read):
    many = {f"{k}.gz": gzip.compress(files["a/xl/access.log"] * 100) for k in range(4)}
    assert read(PACKERS[kind](many), max_size="200kB").requests == 2000
    with pytest.raises(InputError, match="--max-size"):
        read(PACKERS[kind](many), max_size="100kB")


def test_a_zip_that_expands_too_well_is_refused(read):
    with pytest.raises(InputError, match=r"unpacked from.*--max-size"):
        read(zipped({"a": b"\n" * 70_000_000}))


@pytest.mark.parametrize("kind", PACKERS)
def test_a_truncated_archive_is_refused(kind, files, read):
    data = PACKERS[kind](files)
    for length in (len(data.rstrip(b"\0")) // 2, min(1024, len(data) - 9)):
        with pytest.raises(InputError, match="truncated"):
            read(data[:length])


def test_nothing_inside(tmp_path, read):
    for source in (tmp_path, zipped({})):
        with pytest.raises(InputError, match="with no files"):
            read(source)
