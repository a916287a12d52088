"""Encodings, line ends and quoting make no difference in any text format."""

import codecs

import pytest

from uecp_pyomo import InputError
from uecp_pyomo.traces.streams.text import Block

NAMES = ["combined.log", "iis.log", "squid.log", "caddy.jsonl", "requests.csv", "counts-wide.csv"]
SAVED = {
    "utf-8 mark": lambda text: text.encode("utf-8-sig"),
    "utf-16": lambda text: text.encode("utf-16"),
    "utf-16 big": lambda text: codecs.BOM_UTF16_BE + text.encode("utf-16-be"),
    "utf-16 unmarked": lambda text: text.encode("utf-16-le"),
    "utf-32": lambda text: text.encode("utf-32"),
    "cp1252": lambda text: text.encode("cp1252"),
    "crlf": lambda text: text.replace("\n", "\r\n"),
    "cr": lambda text: text.replace("\n", "\r"),
    "no last line end": lambda text: text.rstrip(),
    "wrapped": lambda text: "".join(
        '"' + line.replace('"', '""') + '"\n' for line in text.splitlines()
    ),
}


@pytest.mark.parametrize("name", NAMES)
@pytest.mark.parametrize("form", SAVED)
def test_saved_forms(form, name, inputs, read, assert_sample):
    trace = read(SAVED[form]((inputs / name).read_text().replace("/news", "/café€")))
    assert_sample(trace)
    assert trace.content_ids[0].endswith("/café€")
    assert trace.readings[0].unreadable == 0


def test_a_guessed_code_page_is_noted_and_can_be_named(inputs, read):
    text = (inputs / "requests.csv").read_text().replace("news", "новости-сегодня")
    trace = read(text.encode("cp1251"))
    assert "/новости-сегодня" in trace.content_ids
    assert "--encoding" in trace.readings[0].notes[0]
    assert "/новости-сегодня" in read(text.encode("koi8-r"), encoding="koi8-r").content_ids
    with pytest.raises(InputError, match="--encoding: 'hex'"):
        read(text, encoding="hex")


@pytest.mark.parametrize("name", ["combined.log", "nginx.jsonl"])
def test_wrapped_with_inner_quotes_left_alone(name, inputs, read, assert_sample):
    assert_sample(read("".join(f'"{x}"\n' for x in (inputs / name).read_text().splitlines())))


def test_stray_bytes_keep_ids_apart(read):
    trace = read(b"time,url\n1,/\xc3\xa9\n2,/\x81\n3,/\x8d\n")
    assert trace.content_ids == ("/\x81", "/\x8d", "/é")


@pytest.mark.parametrize("name", NAMES)
def test_very_long_lines(name, inputs, read, assert_sample):
    text = (inputs / name).read_text().replace("/logo.png", "/" + "x" * 300_000)
    assert_sample(read(text))
    with pytest.raises(
        InputError, match=r"line \d is longer than the limit of 100,000.*--max-line"
    ):
        read(text, max_line="100kB")


@pytest.mark.parametrize("name", NAMES)
@pytest.mark.parametrize("length", [1, 2, 6001])
def test_padding_costs_no_line(name, length, inputs, read, assert_sample, monkeypatch):
    monkeypatch.setattr("uecp_pyomo.traces.streams.source.CHUNK", 1000)
    text = (inputs / name).read_text()
    nuls = "\0" * length
    forms = [nuls + text + nuls, text.replace("\n", "\n" + nuls), text.replace("\n", nuls + "\n")]
    if length > 1:
        forms += [text.replace("\n", nuls), bytes(300) + text.encode("utf-16")]
    for form in forms:
        trace = read(form, strict=True, max_line=5000)
        assert_sample(trace)
        assert trace.readings[0].lines == text.count("\n")


@pytest.mark.parametrize("padding", range(8))
def test_a_block_finds_its_lines_wherever_they_end(padding, monkeypatch):
    monkeypatch.setattr("uecp_pyomo.traces.streams.text._IN_CACHE", 64)
    lines = ["x" * padding, *("é" * (k * k % 11) for k in range(200))]
    block = Block.of(5, lines)
    assert block.numbers == range(5, 206)
    assert block.at(range(1, 201)) == lines[1:]
    assert block.at(range(200, -1, -1)) == lines[::-1]
    assert (block.after(7).numbers, block.after(7).lines()) == (range(12, 206), lines[7:])
    assert not block.after(300).numbers
