# SPDX-License-Identifier: GPL-3.0-or-later
"""Chapter 7 against AcraNetwork, with damage, and over the air."""

import socket
import threading
import zlib
from concurrent.futures import ThreadPoolExecutor

import numpy as np
import pytest
from AcraNetwork.IRIG106.Chapter7.Golay import Golay
from gnuradio import aerocpm, blocks, gr
from gnuradio.aerocpm.formats.chapter7 import FrameBuilder, FrameParser, golay_decode, golay_encode
from hypothesis import given
from hypothesis import strategies as st

from helpers import command, payload, wait_for
from reference import chapter7

FRAMING = {"sync_word": chapter7.SYNC, "frame_bits": 1024}
FRAME_BYTES = 124
SIZES = [1, 5, 64, 113, 114, 115, 120, 1500, 2048, 2049, 9000, 7]
DATAGRAMS = [payload(size, seed) for seed, size in enumerate(SIZES)]
SMALL = [payload(50, seed) for seed in range(40)]


def built(datagrams, frame_bytes=FRAME_BYTES):
    builder = FrameBuilder(frame_bytes)
    for datagram in datagrams:
        builder.add(datagram)
    builder.fill(2)
    return builder.take_frames()


def parsed(frames):
    """None stands for a frame that the synchroniser knows to be missing."""
    found = []
    parser = FrameParser(found.append)
    for frame in frames:
        parser.lose_step() if frame is None else parser.push(frame)
    return found, parser


def flipped(frame, place, mask):
    word = int.from_bytes(frame[place : place + 3], "big") ^ mask
    return frame[:place] + word.to_bytes(3, "big") + frame[place + 3 :]


def is_subsequence(found, sent):
    remaining = iter(sent)
    return all(each in remaining for each in found)


def test_the_golay_words_are_acranetworks():
    theirs = Golay()
    assert all(golay_encode(data) == theirs.encode(data, as_string=True) for data in range(4096))


@given(st.integers(0, 4095), st.sets(st.integers(0, 23), max_size=4))
def test_three_errors_are_corrected_and_four_detected(data, places):
    code = flipped(golay_encode(data), 0, sum(1 << place for place in places))
    assert golay_decode(code) == ((data, len(places)) if len(places) < 4 else None)


@pytest.mark.parametrize("frame_bytes", [12, 33, 124, 1200, 2051])
def test_acranetwork_reads_what_we_build(frame_bytes):
    assert chapter7.datagrams(built(DATAGRAMS, frame_bytes)) == DATAGRAMS


@pytest.mark.parametrize("crc", [False, True])
@pytest.mark.parametrize("frame_bytes", [33, 124, 1200])
def test_we_read_what_acranetwork_builds(frame_bytes, crc):
    found, parser = parsed(chapter7.frames(DATAGRAMS, frame_bytes, crc=crc))
    assert (found, parser.lost, parser.headers_damaged) == (DATAGRAMS, 0, 0)


def test_low_latency_packets_interrupt_the_others():
    sent = [payload(size, size) for size in (300, 20, 700, 21, 22, 90, 23, 400)]
    found, parser = parsed(chapter7.frames(sent, 500, low_latency={1, 3, 4, 6}))
    assert (sorted(found), parser.lost, parser.headers_damaged) == (sorted(sent), 0, 0)
    assert found != sent


def test_a_packet_that_fails_its_check_is_dropped_and_counted():
    ethernet = [each + zlib.crc32(each).to_bytes(4, "little") for each in SMALL]
    for sent, options in ((ethernet, {"content": 4}), (SMALL, {"crc": True})):
        frames = chapter7.frames(sent, 1200, **options)
        frames[0] = flipped(frames[0], frames[0].index(sent[3]) + 9, 1)
        found, parser = parsed(frames)
        assert (found, parser.lost) == (sent[:3] + sent[4:], 1)


def test_fragments_of_different_contents_are_not_joined():
    first, last = (
        chapter7.frames([payload(3000)], 4 + 1027),
        chapter7.frames([bytes(3000)], 4 + 1027, 5),
    )
    found, parser = parsed([*first[:2], *last[2:]])
    assert (found, parser.lost) == ([], 2)


def test_a_damaged_header_costs_only_its_frames_packets():
    frames = built(SMALL)
    touching = [each for each in SMALL if each[:4] in frames[5] or each[-4:] in frames[5]]
    for place in (1, 4 + golay_decode(frames[5][1:4])[0]):
        found, parser = parsed([*frames[:5], flipped(frames[5], place, 0xF0), *frames[6:]])
        assert is_subsequence(found, SMALL)
        assert set() < set(SMALL) - set(found) <= set(touching)
        assert parser.headers_damaged == 1


def test_three_errors_in_every_header_cost_nothing():
    frames = built(SMALL, 4 + 2 * 56)
    for place in (1, 4, 7, 60, 63):
        frames[:-2] = [flipped(frame, place, 0x810004) for frame in frames[:-2]]
    found, parser = parsed(frames)
    assert (found, parser.lost, parser.headers_damaged) == (SMALL, 0, 0)


def test_a_frame_that_vanishes_unnoticed_is_found_by_the_offsets():
    frames = built(SMALL)
    found, parser = parsed(frames[:5] + frames[6:])
    assert is_subsequence(found, SMALL)
    assert len(found) >= len(SMALL) - 4
    assert parser.lost > 0


@pytest.mark.parametrize("seed", range(20))
def test_lost_frames_never_give_part_of_a_datagram(seed):
    random = np.random.default_rng(seed)
    sent = [random.bytes(size) for size in random.choice([9, 90, 900, 2049, 5000], 60)]
    frames = built(sent, int(random.integers(12, 600)))
    gone = random.choice(len(frames) - 2, 5, replace=False)
    found, parser = parsed([None if n in gone else frame for n, frame in enumerate(frames)])
    assert is_subsequence(found, sent)
    assert 0 < parser.lost <= len(sent) - len(found) < len(sent)


@pytest.mark.parametrize("seed", range(20))
def test_the_parser_survives_any_bytes_and_then_recovers(seed):
    """The junk is made of valid Golay words too, which reach further into the parser."""
    random = np.random.default_rng(seed)
    size = int(random.integers(12, 200))

    def junk():
        words = (
            golay_encode(int(random.integers(1 << random.integers(1, 13)))) for _ in range(size)
        )
        parts = (word if random.random() < 0.9 else random.bytes(1) for word in words)
        return (b"\x10" + b"".join(parts))[:size]

    frames = [junk() if random.random() < 0.8 else random.bytes(size) for _ in range(300)]
    found, parser = parsed([*frames, None, *built(SMALL, size)])
    assert found[-len(SMALL) :] == SMALL
    assert parser.headers_damaged > 0


@pytest.mark.parametrize(
    "profile", ["pcm-fm", "soqpsk-tg", "artm-cpm", "gmsk", "soqpsk-ldpc-1024-r23"]
)
def test_datagrams_cross_each_waveform_whole(profile):
    sent = aerocpm.modulate(DATAGRAMS, profile, input_format="ch7", **FRAMING)
    heard = aerocpm.impair(sent, profile, ebn0_db=20, cfo_hz=2e4, clock_ppm=30)
    result = aerocpm.demodulate(heard, profile, output_format="ch7", **FRAMING)
    assert (result.packets, result.complete) == (DATAGRAMS, True)
    frames = aerocpm.demodulate(heard, profile, **FRAMING).packets
    assert chapter7.datagrams([frame[4:] for frame in frames]) == DATAGRAMS


def test_a_sync_word_need_not_be_whole_bytes():
    framing = {"sync_word": "EDE20", "frame_bits": 20 + 800}
    sent = aerocpm.modulate(DATAGRAMS, "pcm-fm", input_format="ch7", **framing)
    assert aerocpm.demodulate(sent, "pcm-fm", output_format="ch7", **framing).packets == DATAGRAMS


@pytest.mark.parametrize("profile", ["soqpsk-tg", "soqpsk-ldpc-1024-r23"])
def test_a_fade_costs_whole_datagrams(profile):
    sent = [payload(700, seed) for seed in range(40)]
    samples = aerocpm.modulate(sent, profile, input_format="ch7", **FRAMING)
    samples[len(samples) // 2 :][: len(samples) // 20] = 0
    heard = aerocpm.impair(samples, profile, ebn0_db=20)
    result = aerocpm.demodulate(heard, profile, output_format="ch7", **FRAMING)
    assert is_subsequence(result.packets, sent)
    assert 35 <= result.stats["packets_ok"] == len(result.packets) < 40
    assert not result.complete


def test_another_recorders_frames_give_four_ethernet_frames(shared):
    data = (shared / "irig" / "ch7-frames.bin").read_bytes()
    stream = chapter7.stream(data[start : start + 1200] for start in range(0, 3600, 1200))
    samples = aerocpm.modulate(payload(200) + stream, "soqpsk-tg")
    result = aerocpm.demodulate(
        samples, "soqpsk-tg", output_format="ch7", sync_word=chapter7.SYNC, frame_bits=9632
    )
    assert ([len(each) for each in result.packets], result.complete) == ([871, 466, 459, 435], True)
    assert all(each in data for each in result.packets)


def test_fill_keeps_the_carrier_on_between_datagrams(udp_port):
    class Air(list):
        def write(self, samples):
            self.append(samples.copy())

    air, stop, link = Air(), threading.Event(), aerocpm.profile("soqpsk-tg", bit_rate=200e3)
    options = {"profile": link, "input_format": "ch7", "stop": stop, **FRAMING}
    with ThreadPoolExecutor() as pool, socket.socket(type=socket.SOCK_DGRAM) as sender:
        run = pool.submit(aerocpm.transmit, f"udp://:{udp_port}", air, **options)
        try:
            for datagram in DATAGRAMS[:3]:
                goal = sum(map(len, air)) + 100_000
                wait_for(lambda goal=goal: sum(map(len, air)) > goal or run.done(), "fill")
                sender.sendto(datagram, ("127.0.0.1", udp_port))
        finally:
            stop.set()
    assert (run.result().stats["packets"], run.result().complete) == (3, True)
    result = aerocpm.demodulate(np.concatenate(air), link, output_format="ch7", **FRAMING)
    assert (result.packets, result.complete) == (DATAGRAMS[:3], True)
    assert result.stats["acquisitions"] == 1


def test_a_file_crosses_by_the_commands(here):
    (here / "data").write_bytes(payload(5000))
    framing = ["-p", "pcm-fm", "--sync-word", chapter7.SYNC, "--frame-bits", 1024]
    command("tx", "data", "-o", "air.cf32", "--input-format", "ch7", *framing)
    done = command("rx", "air.cf32", "-o", "copy", "--output-format", "ch7", *framing)
    assert (here / "copy").read_bytes() == payload(5000)
    assert "delivered 5 packets" in done.stderr


def test_the_blocks_carry_it_in_a_flowgraph(here):
    (here / "data").write_bytes(payload(5000))
    link = aerocpm.profile("soqpsk-tg")
    source = aerocpm.payload_source("data", "ch7", link.bit_rate, **FRAMING)
    sink = aerocpm.payload_sink("copy", "ch7", link.bit_rate, **FRAMING)
    top, air = gr.top_block(), blocks.copy(gr.sizeof_gr_complex)
    top.connect(
        source, aerocpm.transmitter(link), air, aerocpm.receiver(link, output=sink.takes), sink
    )
    for runs in (1, 2):
        top.run()
        assert (here / "copy").read_bytes() == payload(5000) * runs
    assert sink.stats()["packets_ok"] == source.stats()["packets"] == 10


@pytest.mark.parametrize(
    ("options", "cause"),
    [
        ({}, "needs --sync-word"),
        ({"sync_word": "FE6B2840", "frame_bits": 1027}, "whole bytes"),
        ({"sync_word": "FE6B2840", "frame_bits": 64}, "12 to 2051"),
        ({"sync_word": "FE6B2840", "frame_bits": 1 << 15}, "12 to 2051"),
        ({"profile": "cpm-ofdm-r23", **FRAMING}, "unframed -p"),
    ],
)
def test_frames_that_cannot_hold_it_are_refused(options, cause):
    with pytest.raises(aerocpm.InputError, match=cause):
        aerocpm.modulate(DATAGRAMS, input_format="ch7", **({"profile": "pcm-fm"} | options))
