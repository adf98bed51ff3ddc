# SPDX-License-Identifier: GPL-3.0-or-later
"""Packed frames and the continuous carrier of air format 2."""

import numpy as np
import pytest
from gnuradio import aerocpm
from gnuradio.aerocpm.aerocpm_python import core
from hypothesis import given, settings
from hypothesis import strategies as st

from helpers import channel, payload, receive, transmit
from reference.air_format_2 import FIRST, LAST, PACKED, packed, plain_burst


def packing(profile="cpm-ofdm-r23", **settings):
    sender = core.transmitter(aerocpm.profile(profile, **settings).spec)
    sender.pack_packets()
    return sender


def burst_of(packets, sender):
    for packet in packets:
        sender.send_packet(packet)
    sender.end_burst()
    return sender.samples()


def packets_of(sizes):
    return [payload(size, seed) for seed, size in enumerate(sizes)]


def test_the_transmitter_follows_the_specification():
    packets = packets_of([64, 64, 1, 300, 1, 121, 122, 123, 60, 61, 58, 2, 127, 128, 9])
    ours, theirs = burst_of(packets, packing()), plain_burst([packed(packets)])
    assert len(ours) == len(theirs)
    before_filler = len(ours) - 752 - 2672 - 16
    np.testing.assert_allclose(ours[:before_filler], theirs[:before_filler], atol=1e-4)
    got, stats = receive(theirs, packets=True)
    assert (got, stats.air_format, stats.frames_lost) == (packets, 2, 0)


@settings(max_examples=40)
@given(
    sizes=st.lists(st.integers(1, 140) | st.integers(1, 1200), min_size=1, max_size=40),
    info_bits=st.sampled_from([1024, 4096]),
)
def test_any_packets_come_back_in_the_fewest_frames(sizes, info_bits):
    packets = packets_of(sizes)
    sent = burst_of(packets, packing(info_bits=info_bits))
    got, stats = receive(sent, packets=True, info_bits=info_bits)
    assert (got, stats.frames_ok) == (packets, len(packed(packets, info_bits // 8 - 5)))


def test_small_packets_cost_little_more_than_a_file():
    packets = packets_of([64] * 2000)
    assert len(burst_of(packets, packing())) < 1.05 * len(transmit(b"".join(packets)))


@pytest.mark.parametrize("lost", [(0,), (3,), (4, 5), (7, 9), (13,)])
def test_a_lost_frame_costs_only_the_packets_that_touch_it(lost):
    packets = [
        bytes([i]) * size for i, size in enumerate([40, 64, 200, 7, 400, 64, 30, 9] * 2, 200)
    ]
    frames = packed(packets)
    touched = {byte for index in lost for byte in frames[index][1]}
    for index in lost:
        frames[index] = (0x01, b"a reserved flag")
    got, stats = receive(plain_burst([frames[:6], frames[6:]]), packets=True)
    assert got == [packet for packet in packets if packet[0] not in touched]
    assert stats.frames_lost == len(lost)


@pytest.mark.parametrize(
    "field", [b"\x7f", b"\0\1a", b"\1a\x81\0b", b"\xff\xffa", b"\x79" + 121 * b"a" + b"\1"]
)
def test_a_frame_with_wrong_lengths_is_lost(field):
    frames = [(FIRST | LAST | PACKED, field.ljust(123, b"\0")), (FIRST | LAST, b"next")]
    got, stats = receive(plain_burst([frames]), packets=True)
    assert (got, stats.frames_lost) == ([b"next"], 1)


def test_idle_segments_are_neither_delivered_nor_lost():
    one, two = packed([b"one"]), packed([b"two"])
    got, stats = receive(plain_burst([[], one, [], [], two, []]), packets=True)
    assert got == [b"one", b"two"]
    assert (stats.frames_lost, stats.idle_segments, stats.acquisitions) == (0, 4, 1)


@pytest.mark.parametrize("span_s", [0, 0.01])
@pytest.mark.parametrize("name", ["cpm-ofdm-r23", "p-cpm-rc-1.0", "ce-ofdm"])
def test_a_continuous_carrier_holds_its_power_and_the_lock(name, span_s):
    sender, parts = packing(name, interleave_s=span_s), []
    sender.keep_carrier()
    for step in range(40):
        if step in (9, 10, 25):
            sender.send_packet(bytes([step]))
        sender.release()
        parts.append(sender.samples())
    sent = np.concatenate(parts)
    assert np.convolve(np.abs(sent[32:]) ** 2, np.ones(200) / 200, "valid").min() > 0.5
    heard = channel(sent, snr_db=aerocpm.profile(name).snr_db(10), cfo_hz=9e3, clock_ppm=20)
    got, stats = receive(heard, profile=name, packets=True)
    assert got == [b"\x09", b"\x0a", b"\x19"]
    assert (stats.frames_ok, stats.frames_lost, stats.acquisitions) == (3, 0, 1)


def test_a_dip_in_the_fill_is_no_loss():
    sent = plain_burst([packed([b"one"]), *[[]] * 8, packed([b"two"])])
    sent[30_000:70_000] = 0
    got, stats = receive(channel(sent, snr_db=8), packets=True)
    assert (got, stats.frames_lost) == ([b"one", b"two"], 0)


@pytest.mark.parametrize("option", ["pack", "continuous"])
def test_an_unframed_profile_refuses_what_needs_frames(option):
    with pytest.raises(ValueError, match="needs a profile with frames"):
        aerocpm.transmitter("pcm-fm", **{option: True})
