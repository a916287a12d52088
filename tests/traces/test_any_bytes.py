"""No bytes given to a reader produce anything but a trace or an InputError.

Set UECP_FUZZ to a factor for a longer run.
"""

import bz2
import gzip
import io
import lzma
import os
import random
import struct

import pandas as pd
import pytest

from uecp_pyomo import InputError
from uecp_pyomo.traces.formats import FORMATS

pytestmark = pytest.mark.filterwarnings("error")

ROUNDS = 60 * int(os.environ.get("UECP_FUZZ", "1"))
PIECES = [
    *(bytes([byte]) for byte in b"\"',;\t \n\r\0[]{}:-.#\\/\xff"),
    *(text.encode() for text in ("1e308", "9" * 40, "NaN", "²", "٣", "0", "\\ud800", "1.500")),
    *(text.encode() for text in ("time", "date", "#Fields: ", "13/13/13", "+99:99", "0001-01-01")),
]


def mutated(data, rng):
    data = bytearray(data)
    for _ in range(rng.choice([1, 2, 5, 30])):
        at, length = rng.randrange(len(data) + 1), rng.choice([0, 1, 1, 4, 20, 2000])
        other = rng.randrange(len(data) + 1)
        data[at : at + length] = rng.choice(
            [rng.choice(PIECES), rng.choice(PIECES), rng.randbytes(length % 7), data[other:][:50]]
        )
    return bytes(data)


def survives(read, data, **options):
    try:
        return read(data, **options).to_instance(max_slots=5000).requests > 0
    except InputError:
        return False


def seeds(inputs):
    texts = [path.read_bytes() for path in sorted(inputs.glob("[a-z]*"))]
    return [
        *texts,
        b"".join(b"%d %d 100\n" % (k, k % 3) for k in range(20)),
        b"20160801-000000 en A 3 300\n" * 9,
        b"".join(struct.pack("<IQIq", k, k % 3, 10, -1) for k in range(20)),
        b'[{"t": 1.5, "id": "a", "n": 2}, {"t": 45355.37638889, "id": 2, "n": [1]}]',
        b"date;time;url;size\n" + b"04/03/24;9:02 PM;/a;1.500,5\n13/03/24;10:02;/b;2\n" * 4,
        texts[3].decode().encode("utf-16"),
        *(module.compress(texts[3]) for module in (gzip, bz2, lzma)),
    ]


@pytest.mark.parametrize("seed", range(19))
def test_damaged_files(seed, inputs, read):
    data, rng = seeds(inputs)[seed], random.Random(seed)
    assert survives(read, data)
    for _ in range(ROUNDS):
        survives(read, mutated(data, rng), strict=rng.random() < 0.1)


def test_damaged_files_from_the_field(field, read):
    rng = random.Random(0)
    for path in sorted((field / "no-flags").iterdir()):
        data = gzip.decompress(path.read_bytes()) if path.suffix == ".gz" else path.read_bytes()
        for _ in range(ROUNDS // (1 if path.name.startswith("logs") else 10)):
            survives(read, mutated(data, rng))


def test_any_log_format(inputs, read):
    rng, line = random.Random(0), b'$a - %u %t "$request" %>s %b "%{Referer}i" %{%F}t $uri$args'
    for _ in range(ROUNDS):
        survives(read, inputs / "combined.log", log_format=mutated(line, rng).decode("latin-1"))


@pytest.mark.parametrize("format", FORMATS)
def test_any_file_in_any_reader(format, inputs, read):
    rng, files = random.Random(format), seeds(inputs)
    assert not survives(read, b"", format=format)
    for _ in range(ROUNDS):
        data = rng.choice([mutated(rng.choice(files), rng), rng.randbytes(rng.randrange(200))])
        survives(read, data, format=format)


@pytest.mark.parametrize("kind", ["pyarrow", "python_calamine", "zstandard"])
def test_damaged_binary_files(kind, inputs, read):
    module = pytest.importorskip(kind)
    frame, buffer = pd.read_csv(inputs / "requests.csv", parse_dates=["time"]), io.BytesIO()
    if kind == "zstandard":
        buffer.write(module.compress(frame.to_csv().encode()))
    else:
        (frame.to_parquet if kind == "pyarrow" else frame.to_excel)(buffer)
    data, rng = buffer.getvalue(), random.Random(0)
    assert survives(read, data)
    for _ in range(ROUNDS):
        damaged = bytearray(data)
        damaged[rng.randrange(len(data))] = rng.randrange(256)
        survives(read, rng.choice([bytes(damaged), mutated(data, rng)]))
