# SPDX-License-Identifier: GPL-3.0-or-later
"""Integer samples go unconverted into the receivers and the channeliser."""

import os
import subprocess
from pathlib import Path

import numpy as np
import pytest
from gnuradio import aerocpm, blocks, gr

from helpers import channel, flow, payload, transmit

pytestmark = pytest.mark.usefixtures("here")

DATA = payload(6000)
STEPS = {"cs16": (np.int16, 32768, 0), "cs8": (np.int8, 128, 0), "cu8": (np.uint8, 128, 127.5)}


def stored(name, kind, cfo_hz=3e4):
    """Writes a recording of integers, and returns the floats that they stand for."""
    component, scale, zero = STEPS[kind]
    heard = 0.2 * channel(transmit(DATA, name), snr_db=10, cfo_hz=cfo_hz)
    levels = np.rint(heard.view(np.float32) * scale + zero).astype(component)
    levels.tofile(f"air.{kind}")
    return ((levels - zero) / scale).astype(np.float32).view(np.complex64)


@pytest.mark.parametrize("kind", STEPS)
@pytest.mark.parametrize(
    ("name", "offset_hz"), [("cpm-ofdm-r23", None), ("soqpsk-tg", None), ("soqpsk-tg", 3e6)]
)
def test_a_block_makes_the_same_of_integers_as_of_their_floats(name, offset_hz, kind):
    floats = stored(name, kind, offset_hz or 3e4)
    usual = aerocpm.receiver(name, offset_hz=offset_hz)
    direct = aerocpm.receiver(name, offset_hz=offset_hz, sample_format=kind)
    top, sink = gr.top_block(), blocks.vector_sink_b()
    size = 2 * np.dtype(STEPS[kind][0]).itemsize
    top.connect(blocks.file_source(size, f"air.{kind}"), direct, sink)
    top.run(1237)
    assert bytes(sink.data()) == flow(floats, usual, out="b").tobytes() == DATA
    assert direct.stats()["snr_db"] == pytest.approx(usual.stats()["snr_db"], abs=1e-3)


def test_another_format_is_refused():
    with pytest.raises(ValueError, match="sample_format is 'sc16'; it must be cf32 or cs16 or"):
        aerocpm.receiver(sample_format="sc16")


@pytest.mark.parametrize("kind", STEPS)
def test_a_pipe_that_cuts_its_samples_is_decoded_and_recorded_whole(kind):
    """An unframed receiver first previews the pipe, so some samples come a second way."""
    floats = stored("pcm-fm", kind)
    line = ["dd", f"if=air.{kind}", "bs=4099", "status=none"]
    # A preloaded sanitizer refuses the way in which dd allocates a block of that size.
    with subprocess.Popen(line, stdout=subprocess.PIPE, env={"PATH": os.defpath}) as feed:
        pipe = f"/dev/fd/{feed.stdout.fileno()}"
        aerocpm.receive(pipe, "got", profile="pcm-fm", sample_format=kind, record="kept.cf32")
    assert Path("got").read_bytes() == DATA
    np.testing.assert_array_equal(np.fromfile("kept.cf32", np.complex64), floats)


def test_antennas_may_have_different_formats():
    for kind in ("cs16", "cu8"):
        stored("cpm-ofdm-r23", kind)
    assert aerocpm.receive(["air.cs16", "air.cu8"], "got", profile="cpm-ofdm-r23").complete
    assert Path("got").read_bytes() == DATA
