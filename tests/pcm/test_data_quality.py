# SPDX-License-Identifier: GPL-3.0-or-later
"""Data quality encapsulation, and best-source selection."""

import json
import os
from pathlib import Path

import numpy as np
import pmt
import pytest
from gnuradio import aerocpm, blocks, gr
from gnuradio.aerocpm.io.blocks import stream_source
from gnuradio.aerocpm.io.recordings import Reader
from gnuradio.aerocpm.io.streams import Input
from hypothesis import given
from hypothesis import strategies as st
from scipy import signal

from helpers import (
    bits,
    channel,
    command,
    flow,
    listen,
    payload,
    source,
    tag,
    transmit,
    wait_for,
    write_recording,
)
from reference.irig106 import dqe_blocks, dqe_stream

RATES = {"bit_rate": 10e6, "sample_rate": 40e6}
BOUNCE = {"model": "three-ray", "bounce_gain": 0.85, "bounce_s": 50e-9, "notch_hz": 0}


@pytest.mark.parametrize(
    ("p", "metric"), [(0.5, 0), (0.1, 5211), (1e-3, 16382), (1e-6, 32768), (1e-13, 65535)]
)
def test_the_metric_has_the_manual_s_values(p, metric):
    llrs = np.log((1 - p) / p) * (2.0 * bits(1024) - 1)
    block = flow(llrs, aerocpm.dqe_encoder(1024), out="b").tobytes()
    assert block[:4] == b"\xfa\xc4\0\0"
    assert int.from_bytes(block[4:6], "big") == pytest.approx(metric, abs=80 * (0 < metric < 65535))


def test_a_burst_s_last_block_is_filled_and_rated_by_its_own_bits():
    sent = bits(3000)
    starts = [tag(1500, "burst_start", pmt.PMT_T)]
    stream = flow(14.0 * sent - 7, aerocpm.dqe_encoder(1024), out="b", most=5, tags=starts)
    got, probabilities = dqe_blocks(stream.tobytes(), 1024)
    np.testing.assert_array_equal(
        got.reshape(2, -1), np.pad(sent.reshape(2, -1), ((0, 0), (0, 548)))
    )
    np.testing.assert_allclose(probabilities, np.exp(-7), rtol=0.05)


def test_a_receiver_gives_a_burst_s_last_block_and_its_tags_while_the_stream_goes_on():
    heard = channel(np.pad(transmit(payload(1300), "soqpsk-tg"), (5000, 400_000)), snr_db=15)
    whole = listen(heard, "soqpsk-tg", "dqe")[0].tobytes()
    outlet, inlet = os.pipe()
    top, sink = gr.top_block(), blocks.vector_sink_b()
    pipe = stream_source(Reader(f"/dev/fd/{outlet}", "cf32"), np.complex64)
    top.connect(pipe, aerocpm.receiver("soqpsk-tg", output="dqe"), sink)
    top.start()
    with open(inlet, "wb") as samples:
        samples.write(heard.tobytes())
        samples.flush()
        wait_for(lambda: len(sink.data()) == 3 * 518, "the last block")
    top.wait()
    os.close(outlet)
    assert bytes(sink.data()) == whole
    tags = {(each.offset, str(each.key)): pmt.to_python(each.value) for each in sink.tags()}
    assert tags[0, "burst_start"] == pytest.approx(5000, abs=200)
    times = [sum(tags[518 * block, "rx_time"]) for block in range(3)]
    np.testing.assert_allclose(np.diff(times), 4096 / aerocpm.profile("soqpsk-tg").bit_rate, 1e-3)


@pytest.mark.slow
@pytest.mark.parametrize(
    ("name", "ebn0_db", "echoes", "kilobits"),
    [
        ("gmsk", 2.5, {}, 60),
        ("msk", 6, {}, 60),
        ("pcm-fm", 3.5, {}, 60),
        ("pcm-fm", 7.5, {}, 600),
        ("soqpsk-tg", 3.5, {}, 60),
        ("soqpsk-tg", 10, {}, 1200),
        ("artm-cpm", 7, {}, 60),
        ("pcm-fm", 15, BOUNCE, 300),
        ("soqpsk-tg", 11, BOUNCE, 200),
        ("soqpsk-tg", 16, BOUNCE, 300),
        ("artm-cpm", 13, BOUNCE, 200),
        ("soqpsk-ldpc-4096-r23", 1, {}, 60),
        ("soqpsk-ldpc-4096-r23", 5, BOUNCE, 60),
        ("soqpsk-ldpc-1024-r12", 1.4, {}, 200),
    ],
)
def test_the_estimate_is_within_twice_the_counted_errors(name, ebn0_db, echoes, kilobits):
    sent = bits(1024 * kilobits)
    clean = channel(
        transmit(np.packbits(sent).tobytes(), name, **RATES), sample_rate=40e6, **echoes
    )
    samples = channel(clean / np.std(clean), sample_rate=40e6, snr_db=ebn0_db - 6.02)
    size = 1024 if "1024" in name else 4096
    got, probabilities = dqe_blocks(listen(samples, name, "dqe", **RATES)[0].tobytes(), size)
    got, probabilities = got[2:-2].ravel(), probabilities[2:-2]
    assert len(got) > len(sent) / 2
    errors = (len(got) - signal.correlate(2.0 * sent - 1, 2.0 * got - 1, "valid").max()) / 2
    assert errors > 20
    assert 0.5 < size * probabilities.sum() / errors < 2


def station(sent, start=0, stop=None, bad=(), gaps=(), size=4096, invert=0, seed=0):
    """A station's DQE stream, with 10% bit errors in the `bad` ranges and no bits in the `gaps`."""
    p = np.full(len(sent), 1e-9)
    for first, last in bad:
        p[first:last] = 0.1
    heard = sent ^ (np.random.default_rng(seed).random(len(sent)) < p) ^ invert
    edges = np.reshape([start, *np.ravel(gaps), stop or len(sent)], (-1, 2)).astype(int)
    return b"".join(dqe_stream(heard[a:b].astype(np.uint8), p[a:b], size) for a, b in edges)


def select(*streams, output="bytes", most=10_000_000):
    selector, sink = aerocpm.best_source_selector(len(streams), output), blocks.vector_sink_b()
    top = gr.top_block()
    for index, stream in enumerate(streams):
        top.connect(source(stream), (selector, index))
    top.connect(selector, sink)
    top.run(most)
    return bytes(sink.data()), selector.stats()


def is_all_of(got, sent):
    """Whether `got` holds all the sent bits, followed only by the last block's zero padding."""
    whole = np.packbits(sent).tobytes()
    return (
        got[: len(whole)] == whole and not any(got[len(whole) :]) and len(got) < len(whole) + 2048
    )


def telemetry(frames):
    """PCM frames of a sync word, a counter, and words that never change."""
    rows = np.tile(np.append(bits(96), np.zeros(416, np.uint8)), (frames, 1))
    rows[:, 32:48] = np.unpackbits(np.arange(frames, dtype=">u2").view(np.uint8)).reshape(-1, 16)
    return rows.ravel()


@pytest.mark.parametrize("sent", [bits(409_600), telemetry(800)], ids=["random", "telemetry"])
def test_three_stations_make_one_stream(sent):
    streams = [
        station(sent, 30_001, 300_000, bad=[(60_000, 90_000)], gaps=[(200_003, 230_000)]),
        station(sent, 0, 260_000, bad=[(120_000, 150_000)], size=1024, seed=1),
        station(sent, 249_856, invert=1, bad=[(270_000, 280_000)], seed=2),
    ]
    got, stats = select(*streams)
    assert is_all_of(got, sent)
    assert all(each.bits_chosen > 20_000 and each.alignments for each in stats)
    assert select(*streams, most=997)[0] == got
    rows, probabilities = dqe_blocks(select(*streams, output="dqe")[0], 1024)
    assert is_all_of(np.packbits(rows).tobytes(), sent)
    assert probabilities.max() < 1e-8


@given(st.integers(10_000, 80_000), st.integers(1, 50_000), st.integers(0, 5000), st.booleans())
def test_a_gap_in_the_better_source_is_filled(start, length, lead, swap):
    sent = bits(160_000)
    gapped = station(sent, lead, gaps=[(start, start + 40 + length)])
    whole = dqe_stream(sent, np.full(len(sent), 1e-6))
    assert is_all_of(select(*[gapped, whole][:: -1 if swap else 1])[0], sent)


def test_noise_and_damage_in_a_source_are_passed_over():
    sent = bits(200_000)
    junk = dqe_stream(bits(40_960, 5), np.full(40_960, 0.5))
    first = bytearray(junk + station(sent, 0, 150_000))
    first[12_000:12_700] = b""
    got, stats = select(b"abc" + bytes(first), station(sent, bad=[(100_000, 110_000)]))
    assert is_all_of(got[got.index(np.packbits(sent[:64]).tobytes()) :], sent)
    assert stats[0].bytes_skipped > 3


def test_live_sources_come_out_without_waiting_for_a_silent_one():
    sent = bits(81_920)
    selector, sink = aerocpm.best_source_selector(2, "bytes", 0.05), blocks.vector_sink_b()
    top = gr.top_block()
    pipes = [os.pipe(), os.pipe()]
    for index, (outlet, _) in enumerate(pipes):
        top.connect(stream_source(Input(f"/dev/fd/{outlet}"), np.uint8), (selector, index))
    top.connect(selector, sink)
    os.write(pipes[0][1], station(sent))
    top.start()
    wait_for(lambda: len(sink.data()) == len(sent) // 8, "all the bits")
    for ends in pipes:
        for end in ends:
            os.close(end)
    top.wait()
    assert is_all_of(bytes(sink.data()), sent)


@pytest.mark.slow
@pytest.mark.usefixtures("here")
def test_the_commands_ride_out_each_station_s_fade():
    data, options = payload(40_000), ["-p", "soqpsk-tg", "--output-format", "dqe"]
    clean = transmit(data, "soqpsk-tg")
    for seed, (name, fade, gain) in enumerate([("a", 300_000, 0), ("b", 800_000, 0.3)]):
        faded = np.pad(clean, (1000 * seed, 0))
        faded[fade : fade + 150_000] *= gain
        write_recording(f"{name}.cf32", channel(faded, snr_db=10, seed=seed))
        command("rx", f"{name}.cf32", "-o", f"{name}.dqe", *options, status=0 if gain else 3)
    done = command(
        "select", "a.dqe", "b.dqe", "-o", "-", "--output-format", "bytes", "--stats", "s"
    )
    got = np.unpackbits(np.frombuffer(done.stdout, np.uint8)).tobytes()
    assert np.unpackbits(np.frombuffer(data[2:-2], np.uint8)).tobytes() in got
    assert len(json.loads(Path("s").read_text())["sources"]) == 2

    assert "no DQE" in command("select", "a.dqe", "a.cf32", "-o", "x", status=2).stderr
    assert "overwritten" in command("select", "a.dqe", "b.dqe", "-o", "a.dqe", status=2).stderr
    Path("c.dqe").write_bytes(station(bits(50_000, 9)))
    assert "matches no other" in command("select", "a.dqe", "c.dqe", "-o", "x", status=3).stderr
