# SPDX-License-Identifier: GPL-3.0-or-later
"""Each payload format works in both directions, and behind `select`."""

import numpy as np
import pytest
from gnuradio import aerocpm
from gnuradio.aerocpm.formats import FORMATS

from helpers import command, payload, read_chapter10

SYNC = bytes.fromhex("FE6B2840")
FRAMING = {"sync_word": SYNC.hex(), "frame_bits": 512}
FRAMES = [SYNC + payload(60, seed) for seed in range(256)]
LINK = "soqpsk-tg"
pytestmark = pytest.mark.usefixtures("here")


@pytest.mark.parametrize("name", FORMATS)
def test_what_rx_stores_tx_sends_again(name, here):
    framing = FRAMING if FORMATS[name].takes_frames else {}
    data = b"".join(FRAMES)
    first = aerocpm.modulate(
        data, LINK, **({"input_format": name, **framing} if name == "ch7" else {})
    )
    assert aerocpm.receive(first, "kept", profile=LINK, output_format=name, **framing).complete
    how = {"pcm_channel": 2} if name == "ch10" else framing
    assert aerocpm.transmit("kept", "air.cf32", profile=LINK, input_format=name, **how).complete
    again = np.fromfile("air.cf32", np.complex64)
    assert np.array_equal(again[: len(first) - 64], first[:-64])


def test_frames_of_odd_length_lose_their_padding():
    frames = [SYNC + payload(9, seed) + b"\xe0" for seed in range(300)]
    framing = {"sync_word": SYNC.hex(), "frame_bits": 107}
    assert (
        aerocpm.demodulate(aerocpm.modulate(frames, LINK, **framing), LINK, **framing).packets
        == frames
    )


@pytest.mark.parametrize(
    ("data", "cause"),
    [(payload(640), "do not start with the sync"), (FRAMES[0] + b"x", "no whole frame")],
)
def test_a_file_that_is_not_such_frames_is_reported(data, cause):
    result = aerocpm.transmit(data, "air.cf32", profile=LINK, **FRAMING)
    assert not result.complete
    assert cause in result.report[-1]


def stations(*fades):
    """A DQE file for each fade, which is a range of hundredths of the transmission."""
    samples = aerocpm.modulate(b"".join(FRAMES), LINK)
    for index, (start, stop) in enumerate(fades):
        faded = samples.copy()
        faded[len(samples) * start // 100 : len(samples) * stop // 100] = 0
        heard = aerocpm.impair(faded, LINK, ebn0_db=20, seed=index)
        aerocpm.receive(heard, f"{index}.dqe", profile=LINK)
    return [f"{index}.dqe" for index in range(len(fades))]


def test_select_gives_pcm_frames_and_chapter_10(here):
    sources, framing = (
        stations((20, 30), (60, 70)),
        ["--sync-word", SYNC.hex(), "--frame-bits", 512],
    )
    assert "256 frames" in command("select", *sources, "-o", "frames", *framing).stderr
    assert (here / "frames").read_bytes() == b"".join(FRAMES)

    assert "--bit-rate" in command("select", *sources, "-o", "a.ch10", *framing, status=2).stderr
    assert not (here / "a.ch10").exists()
    command("select", *sources, "-o", "a.ch10", "--bit-rate", "5M", *framing)
    packets = read_chapter10("a.ch10")
    assert b"D2:5000000;" in packets[0].data
    assert {packet.data_type for packet in packets} == {0x01, 0x11, 0x09}
    replay = aerocpm.modulate((here / "a.ch10").read_bytes(), LINK, pcm_channel=2, bit_rate=3.125e6)
    assert aerocpm.demodulate(replay, LINK, **FRAMING).packets == FRAMES


def test_select_drops_the_frame_that_a_shared_fade_cuts(here):
    result = aerocpm.select(stations((41, 50), (41, 50)), "frames", **FRAMING)
    data = (here / "frames").read_bytes()
    found = [data[start : start + 64] for start in range(0, len(data), 64)]
    assert set(found) < set(FRAMES)
    assert len(found) > 220
    assert not result.complete


def test_select_drops_the_packets_of_a_lost_block(here):
    link, sent = "soqpsk-ldpc-1024-r12", [payload(1000, seed) for seed in range(20)]
    samples = aerocpm.modulate(sent, link, input_format="ch7", **FRAMING)
    samples[len(samples) // 2 :][:2500] = 0
    heard = aerocpm.receive(aerocpm.impair(samples, link, ebn0_db=8), "a.dqe", profile=link)
    assert heard.stats["blocks_lost"] > 0
    result = aerocpm.select(["a.dqe"], "packets", output_format="ch7", **FRAMING)
    data = (here / "packets").read_bytes()
    found = {data[start : start + 1000] for start in range(0, len(data), 1000)}
    assert (found < set(sent), len(found) >= 17, result.complete) == (True, True, False)


@pytest.mark.parametrize(
    ("fill", "cut_bytes"), [(payload(20), 0), (payload(20), 30), (bytes(20), 0), (bytes(20), 30)]
)
def test_select_does_not_complete_a_frame_with_dqes_zeros(fill, cut_bytes, here):
    frames = [frame[:-20] + fill for frame in FRAMES[:101]]
    data = b"".join(frames)
    aerocpm.receive(aerocpm.modulate(data[: len(data) - cut_bytes], LINK), "a.dqe", profile=LINK)
    aerocpm.select(["a.dqe"], "frames", **FRAMING)
    assert (here / "frames").read_bytes() == b"".join(frames[: -1 if cut_bytes else None])
