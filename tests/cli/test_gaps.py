# SPDX-License-Identifier: GPL-3.0-or-later
"""Each gap is listed with its time and cause, and each frame keeps its own time."""

import json
import struct
from pathlib import Path

import numpy as np
import pmt
import pytest
import sigmf
from gnuradio import aerocpm
from gnuradio.aerocpm.aerocpm_python import core
from gnuradio.aerocpm.io.recordings import Reader

from helpers import command, flow, listen, noise, payload, tag, transmit, write_recording

pytestmark = pytest.mark.usefixtures("here")

RATES = {"sample_rate": 2e6, "bit_rate": 500e3}
FRAMES = [b"\xfe\x6b\x28\x40" + n.to_bytes(2, "big") + payload(58, n) for n in range(400)]
STREAM = b"".join(FRAMES) + b"\xfe"
FRAME_S, DATE = 512 / 500e3, "2026-03-01T10:00:00"
PCM = ["--bit-rate", "500k", "--sync-word", "FE6B2840", "--frame-bits", 512, "--stats", "stats"]


def on_air(name, data=STREAM):
    return transmit(data, name, **RATES)


def noisy(samples, power=0.04):
    return (samples + noise(len(samples), power)).astype(np.complex64)


def stats():
    return json.loads(Path("stats").read_text())


def numbers_in(name):
    data = Path(name).read_bytes()
    return [FRAMES.index(data[n : n + 64]) for n in range(0, len(data), 64)]


def chapter_10_frames(name):
    """Each frame's seconds since the first time packet, its status word and its bytes."""
    data, place, frames = Path(name).read_bytes(), 0, []
    while place < len(data):
        size, used = struct.unpack_from("<II", data, place + 4)
        for start in range(place + 28, place + 24 + used, 74) if data[place + 15] == 9 else ():
            ticks, status = struct.unpack_from("<QH", data, start)
            words = np.frombuffer(data, "<u2", 32, start + 10)
            frames.append((ticks / 1e7, status, words.byteswap().tobytes()))
        place += size
    return frames


def with_captures(samples, *captures):
    samples.astype(np.complex64).tofile("air.sigmf-data")
    first = {"core:sample_start": 0, "core:datetime": DATE + "Z", "core:frequency": 2.25e9}
    fields = {"core:datatype": "cf32_le", "core:sample_rate": 2e6}
    document = {"global": fields, "captures": [first, *captures]}
    Path("air.sigmf-meta").write_text(json.dumps(document))


@pytest.mark.parametrize(
    "name", ["pcm-fm", "soqpsk-tg", "artm-cpm", "soqpsk-ldpc-1024-r45", "gmsk"]
)
@pytest.mark.parametrize(
    ("cause", "length"), [("fade", 3000), ("fade", 200_000), ("interference", 60_000)]
)
def test_a_gap_has_its_start_its_length_and_its_cause(name, cause, length):
    samples, hit = on_air(name), slice(300_000, 300_000 + length)
    samples[hit] = 0 if cause == "fade" else samples[hit] + noise(length, 30, seed=1)
    _, found = listen(noisy(samples), name, **RATES)
    (gap,) = found["gaps"]
    assert (gap["cause"], gap["time"]) == (cause, None)
    assert (gap["start_s"], gap["duration_s"]) == pytest.approx((0.15, length / 2e6), abs=3e-3)
    assert (found["gap_count"], found["gap_s"]) == (1, pytest.approx(gap["duration_s"], abs=1e-6))


def test_a_framed_link_lists_its_fade_and_not_its_pauses():
    profile = aerocpm.profile()
    sender = core.transmitter(profile.spec)
    bursts = []
    for seed in range(2):
        sender.send_packet(payload(60_000, seed))
        bursts += [sender.samples(), np.zeros(100_000, np.complex64)]
    samples = np.concatenate(bursts)
    samples[250_000:375_000] = 0
    receiver = aerocpm.receiver(profile)
    flow(noisy(samples, 0.1), receiver, out="b")
    (gap,) = receiver.stats()["gaps"]
    assert (gap["start_s"], gap["duration_s"]) == pytest.approx((0.02, 0.01), abs=3e-3)
    assert gap["cause"] == "fade"


@pytest.mark.parametrize(
    ("name", "status"), [("soqpsk-tg", 3), ("soqpsk-ldpc-1024-r45", 3), ("gmsk", 0)]
)
def test_a_long_fade_loses_as_many_frames_as_fit(name, status):
    """After three seconds, the transmitter is 3000 frames further on."""
    samples, cut = on_air(name), 200 * 2048 + 900
    samples = np.concatenate([samples[: cut - 5000], np.zeros(3000 * 2048 + 5000), samples[cut:]])
    write_recording("air.sigmf-meta", noisy(samples))
    command("rx", "air.sigmf-meta", "-p", name, *PCM, "-o", "out", "--log", "log", status=status)
    assert numbers_in("out") == sorted(set(numbers_in("out")))
    assert stats()["frames_ok"] > 390
    assert stats()["frames_lost"] == (3400 - stats()["frames_ok"] if status else 0)

    *lines, last = map(json.loads, Path("log").read_text().splitlines())
    seconds = [line for line in lines if "event" not in line]
    assert [line["signal_s"] for line in seconds] == pytest.approx([1, 2, 3], abs=0.1)
    assert [(line["locked"], line["time"]) for line in seconds] == [(False, None)] * 3
    assert [line["frames_ok"] for line in seconds] == pytest.approx([197] * 3, abs=2)
    assert [line["cause"] for line in lines if "event" in line] == ["fade"]
    assert last["ebn0_db"] == pytest.approx(20, abs=2)


@pytest.mark.parametrize("name", ["pcm-fm", "gmsk", "soqpsk-ldpc-1024-r45"])
@pytest.mark.parametrize(
    "declared",
    [{"core:global_index": 500_000}, {"core:datetime": DATE + ".25Z"}],
    ids=["index", "time"],
)
def test_after_a_declared_gap_each_frame_has_its_own_time(name, declared):
    samples = noisy(on_air(name))
    with_captures(
        np.delete(samples, slice(300_000, 500_000)), {"core:sample_start": 300_000} | declared
    )
    command(
        "rx",
        "air.sigmf-meta",
        "-p",
        name,
        *PCM,
        "-o",
        "a.ch10",
        "--record",
        "a.sigmf-meta",
        status=3,
    )
    (gap,) = [gap for gap in stats()["gaps"] if gap["cause"] == "overflow"]
    assert (gap["start_s"], gap["duration_s"]) == pytest.approx((0.15, 0.1), abs=3e-3)
    assert gap["time"].startswith(DATE + ".1")
    frames = chapter_10_frames("a.ch10")
    lateness = [time_s - FRAME_S * FRAMES.index(frame) for time_s, _, frame in frames]
    assert (len(frames) > 295, np.ptp(lateness) < 20e-6) == (True, True)

    command("channel", "a.sigmf-meta", "-o", "b.sigmf-meta", "--model", "awgn")
    copy = sigmf.fromfile("b.sigmf-meta")
    copy.validate()
    assert [
        (c["core:sample_start"], c["core:global_index"], c["core:datetime"])
        for c in copy.get_captures()
    ] == [
        (0, 0, DATE + ".000000000Z"),
        (300_000, 500_000, DATE + ".250000000Z"),
    ]


def test_rounded_times_are_no_gaps():
    capture = {"core:sample_start": 300_700, "core:datetime": DATE + ".150Z"}
    with_captures(noisy(on_air("pcm-fm")), capture)
    command("rx", "air.sigmf-meta", "-p", "pcm-fm", *PCM, "-o", "out")
    assert numbers_in("out") == list(range(400))


@pytest.mark.parametrize("tuned", [[], ["--freq", "2250M"]])
def test_a_retune_is_a_gap_and_the_signal_is_found_again(tuned):
    samples = noisy(on_air("soqpsk-tg"))
    samples[300_000:] *= np.exp(-2j * np.pi * 0.3 * np.arange(len(samples) - 300_000))
    with_captures(samples, {"core:sample_start": 300_000, "core:frequency": 2250.6e6})
    command("rx", "air.sigmf-meta", "-p", "soqpsk-tg", *PCM, "-o", "out", *tuned, status=3)
    assert numbers_in("out") == [n for n in range(400) if n != 146]
    assert (stats()["retunes"], stats()["gaps"][0]["start_s"]) == (1, pytest.approx(0.15, abs=1e-3))


def test_the_list_of_gaps_is_bounded_and_the_totals_are_exact():
    times = [
        tag(10 * n, "rx_time", pmt.make_tuple(pmt.from_uint64(n), pmt.from_double(0)))
        for n in range(11_000)
    ]
    receiver = aerocpm.receiver()
    flow(noise(110_000), receiver, out="b", tags=times)
    found = receiver.stats()
    assert (len(found["gaps"]), found["gap_count"]) == (10_000, 10_999)
    assert found["gap_s"] == pytest.approx(10_999 * (1 - 10 / 12.5e6))


def test_a_slip_costs_its_frame_and_invents_none():
    sent = np.delete(np.unpackbits(np.frombuffer(b"".join(FRAMES), np.uint8)), [50_077, 150_300])
    write_recording("air.sigmf-meta", on_air("soqpsk-tg", np.packbits(sent).tobytes() + b"\xfe"))
    command("rx", "air.sigmf-meta", "-p", "soqpsk-tg", *PCM, "-o", "out", status=3)
    assert numbers_in("out") == [n for n in range(400) if n not in (97, 293)]
    assert stats()["frames_lost"] == 2
    assert [(gap["cause"], gap["start_s"]) for gap in stats()["gaps"]] == [
        ("lost sync", pytest.approx(n * FRAME_S, abs=1e-4)) for n in (97, 293)
    ]


@pytest.mark.parametrize("length", [256, 496, 528, 1024])
def test_a_wrong_frame_length_is_told(length):
    write_recording("air.sigmf-meta", on_air("pcm-fm", b"".join(FRAMES[:20])))
    done = command(
        "rx", "air.sigmf-meta", "-p", "pcm-fm", *PCM, "--frame-bits", length, "-o", "out", status=3
    )
    assert "give --frame-bits 512" in done.stderr


def test_frames_from_a_failed_block_are_not_marked_as_locked():
    name = "soqpsk-ldpc-4096-r45"
    samples = on_air(name)
    samples[333_000:338_000] = noise(5000, seed=1)
    write_recording("air.sigmf-meta", noisy(samples))
    command("rx", "air.sigmf-meta", "-p", name, *PCM, "-o", "a.ch10", status=3)
    frames = chapter_10_frames("a.ch10")
    assert (stats()["blocks_lost"], sum(status == 0xF000 for _, status, _ in frames)) == (1, 392)
    assert all(frame in FRAMES for _, status, frame in frames if status == 0xF000)


@pytest.mark.parametrize(
    ("name", "rate", "frequency", "date"),
    [
        ("g001_433.92M_250k.cu8", 250e3, 433.92e6, None),
        ("HackRF-20200101_120000-433_920MHz-2MSps-2MHz.complex16s", 2e6, 433.92e6, None),
        ("2023-01-01_12-00-00_6000000SPS_1701300000Hz.cs16", 6e6, 1701.3e6, None),
        ("SDRSharp_20150804_204139Z_7100kHz_IQ.cs16", None, 7.1e6, "2015-08-04T20:41:39.0Z"),
        ("flight_5M.cs16", None, None, None),
    ],
)
def test_what_a_name_tells(name, rate, frequency, date):
    Path(name).write_bytes(bytes(8))
    reader = Reader(name)
    dates = [each.date(1) for each in reader.captures]
    assert (reader.sample_rate, reader.frequency_hz, dates) == (
        rate,
        frequency,
        [date] * bool(date),
    )


def test_a_wav_keeps_its_date_and_its_header_counts_in_a_pipe():
    with_captures(noisy(on_air("pcm-fm", b"".join(FRAMES[:20]) + b"\xfe")))
    command("channel", "air.sigmf-meta", "-o", "a.wav", "--model", "awgn")
    data = Path("a.wav").read_bytes()
    assert struct.unpack_from("<8H", data, data.index(b"auxi") + 8) == (2026, 3, 0, 1, 10, 0, 0, 0)
    done = command("rx", "-", "-p", "pcm-fm", *PCM, "-o", "-", stdin=data)
    assert (done.stdout, stats()["time"][:19]) == (b"".join(FRAMES[:20]), DATE)


def test_a_wav_whose_size_has_wrapped_is_read_whole():
    write_recording("a.wav", noise(1000, 0.01))
    with Path("a.wav").open("r+b") as file:
        size = file.seek(0, 2)
        file.write(b"LIST\x10\0\0\0")  # Samples can look like this.
        file.truncate(size + 2**32)
    assert Reader("a.wav")._size == 4000 + 2**32
