# SPDX-License-Identifier: GPL-3.0-or-later
"""A receiver that reads files itself must give just what it gives through the scheduler."""

import json
import os
from pathlib import Path

import numpy as np
import pmt
import pytest
from gnuradio import aerocpm, blocks, gr
from gnuradio.aerocpm.io.recordings import Reader

from helpers import channel, command, noise, payload, transmit, write_recording

pytestmark = pytest.mark.usefixtures("here")
CHUNK = 1 << 17


def receive(paths, name, threads=None, output="bytes", before=lambda: None):
    """Without `threads`, the samples go through the scheduler."""
    listener = aerocpm.receiver(name, antennas=len(paths), threads=threads or 1, output=output)
    top, sink = (
        gr.top_block(),
        (blocks.vector_sink_f if output == "soft" else blocks.vector_sink_b)(),
    )
    if threads:
        direct = listener.direct_reading([Reader(path) for path in paths])
        sources = direct.sources
        direct.begin()
    else:
        sources = [aerocpm.recording_source(path) for path in paths]
    for antenna, source in enumerate(sources):
        top.connect(source, (listener, antenna))
    top.connect(listener, sink)
    before()
    top.run()
    if threads:
        assert listener._block.wait_for_files(0)[0] >= CHUNK
    assert not any(source.error for source in sources)
    times = [(tag.offset, pmt.to_python(tag.value)) for tag in sink.tags()]
    return (
        np.array(sink.data(), np.float32 if output == "soft" else np.uint8),
        listener.stats(),
        times,
    )


def assert_same(paths, name, **options):
    data, stats, times = receive(paths, name, **options)
    for threads in (1, 3):
        again = receive(paths, name, threads, **options)
        np.testing.assert_array_equal(again[0], data)
        assert again[1:] == (stats, times)
    return data, stats


@pytest.mark.parametrize("extension", ["cf32", "cs16", "cs8", "cu8", "wav"])
def test_every_format(extension):
    sent = payload(40_000)
    write_recording(f"a.{extension}", 0.2 * channel(transmit(sent), snr_db=4, cfo_hz=2e4))
    assert assert_same([f"a.{extension}"], "cpm-ofdm-r23")[0].tobytes() == sent


def test_pulses_a_tone_bad_numbers_and_swapped_parts_across_its_pages():
    sent = payload(70_000)
    heard = channel(transmit(sent), snr_db=10).conj()
    heard[3 * CHUNK : 5 * CHUNK] += 10 * np.exp(0.9j * np.arange(2 * CHUNK))
    for edge in range(CHUNK, len(heard), CHUNK):
        heard[edge - 20 : edge + 20] += 300
        heard[edge + 999 : edge + 1003] = np.nan, np.inf, 1e30, 1e-40
    heard.tofile("a.cf32")
    data, stats = assert_same(["a.cf32"], "cpm-ofdm-r23")
    assert data.tobytes() == sent
    assert stats["inverted"]
    assert min(stats["blanked_share"], stats["excised_share"]) > 0


def test_two_antennas_of_different_lengths_and_formats():
    sent = payload(40_000)
    clean = transmit(sent)
    write_recording("a.cs16", 0.2 * channel(clean, snr_db=5, seed=1)[: 2 * CHUNK + 5])
    write_recording("b.cf32", channel(clean, snr_db=5, seed=2))
    assert assert_same(["a.cs16", "b.cf32"], "cpm-ofdm-r23")[0].tobytes() == sent


@pytest.mark.parametrize("name", ["soqpsk-tg", "soqpsk-ldpc-4096-r23"])
def test_soft_bits_and_the_date_of_a_recording(name):
    """The search keeps more than a page has room for in front."""
    sent = payload(20_480)
    heard = np.pad(transmit(sent, name), (3 * CHUNK, 999))
    write_recording("a.sigmf-meta", heard + noise(len(heard), 0.2))
    meta = json.loads(Path("a.sigmf-meta").read_text())
    meta["captures"][0]["core:datetime"] = "2026-01-01T00:00:00Z"
    Path("a.sigmf-meta").write_text(json.dumps(meta))
    llrs, stats = assert_same(["a.sigmf-meta"], name, output="soft")
    assert np.packbits(np.unpackbits(np.frombuffer(sent, np.uint8))[100:-100]).tobytes()[
        :-1
    ] in b"".join(np.packbits(llrs[shift:] > 0).tobytes() for shift in range(8))
    assert stats["time"].startswith("2026-01-01T00:00:00.")


def test_a_file_that_shrinks_ends_there():
    sent = payload(40_000)
    transmit(sent).tofile("a.cf32")
    data, stats, _ = receive(
        ["a.cf32"], "cpm-ofdm-r23", 2, before=lambda: os.truncate("a.cf32", 20 * CHUNK)
    )
    assert stats["samples"] == 2.5 * CHUNK
    assert len(data) > 10_000
    assert sent.startswith(data.tobytes())


def test_rx_keeps_to_a_duration_and_notes_a_sample_that_is_cut():
    sent = payload(40_000)
    Path("a.cf32").write_bytes(transmit(sent).tobytes() + b"123")
    assert "middle of a sample" in command("rx", "a.cf32", "-o", "all").stderr
    assert Path("all").read_bytes() == sent
    command("rx", "a.cf32", "-o", "part", "--duration", 0.03, "--stats", "s.json", status=3)
    assert json.loads(Path("s.json").read_text())["samples"] == 375_000
