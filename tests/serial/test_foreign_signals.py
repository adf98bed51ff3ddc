# SPDX-License-Identifier: GPL-3.0-or-later
"""Signals that this project did not make."""

import json
import runpy
from pathlib import Path

import numpy as np
import pytest

from helpers import command, errors_in, shared_file

has_frame = runpy.run_path(str(Path(__file__).parents[2] / "tools/against_discriminator.py"))[
    "has_frame"
]


pytestmark = pytest.mark.usefixtures("here")


def received_bits(path, *arguments):
    done = command("rx", path, "-o", "-", "--stats", "stats.json", *arguments)
    return np.unpackbits(np.frombuffer(done.stdout, np.uint8))


@pytest.mark.parametrize("name", ["pcm-fm", "soqpsk-tg", "artm-cpm"])
def test_an_independent_transmitter(name):
    sent = np.unpackbits(np.fromfile(shared_file("vectors", "payload.bin"), np.uint8))
    got = received_bits(shared_file("vectors", f"{name}.cs16"), "-p", name, "--bit-rate", "1M")
    assert len(errors_in(got, sent)) == 0


@pytest.mark.parametrize(
    ("file", "bit_rate", "h", "word", "count", "offset_hz"),
    [
        ("orbicraft-z.wav", 9600, 0.5, "5072F64B2D90B1F5", 3, 744),
        ("is7spino.wav", 9600, 1, "2EFC9827", 1, 22_600),
        ("aausat-4-with-offset-2.wav", 2400, 1, "4F5A34435542", 1, -670),
    ],
)
def test_satellites(file, bit_rate, h, word, count, offset_hz):
    got = received_bits(
        shared_file("recordings", file), "-p", "gmsk", "--bit-rate", bit_rate, "--set", f"h={h}"
    )
    assert "".join(map(str, got)).count(f"{int(word, 16):0{4 * len(word)}b}") == count
    assert json.loads(Path("stats.json").read_text())["cfo_hz"] == pytest.approx(offset_hz, abs=30)


def test_the_ops_sat_frame():
    path = shared_file("recordings", "opssat.cu8")
    assert has_frame(received_bits(path, "-p", "gmsk", "--bit-rate", 9600, "--sample-rate", "240k"))
