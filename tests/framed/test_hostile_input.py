# SPDX-License-Identifier: GPL-3.0-or-later
"""Seeded random input for the parsers, and overload. The sanitizers run these too."""

import numpy as np
import pytest
from gnuradio import aerocpm
from gnuradio.aerocpm.aerocpm_python import core
from hypothesis import given, settings
from hypothesis import strategies as st

from helpers import CPM_OFDM, channel, only_sent_frames, payload, receive, transmit
from reference import air_format
from reference.air_format_2 import Interleaving

GOOD = transmit(b"good")


@settings(max_examples=500)
@given(
    flags=st.sampled_from(range(0, 256, 32)) | st.integers(0, 255),
    field=st.binary(min_size=3, max_size=40),
    zeros=st.integers(0, 5),
)
def test_the_frame_parser(flags, field, zeros):
    field += bytes(zeros)
    trimmed = field.rstrip(b"\0")
    expected = None
    if flags & 0x1F == 0 and (not flags & 0x20 or trimmed.endswith(b"\x80")):
        expected = (trimmed[:-1] if flags & 0x20 else field, bool(flags & 0x80), bool(flags & 0x40))
    assert core.parse_frame(bytes([flags]) + field + b"crc!") == expected


@settings(max_examples=60)
@given(
    version=st.sampled_from([1, 1, 2, 2, 0, 255]),
    flags=st.integers(0, 255),
    frames=st.sampled_from([0, 1, 7, 65535]),
    coding=st.sampled_from([0, *(air_format.CODINGS[name][0] for name in CPM_OFDM)]),
    sequence=st.integers(0, 2**32 - 1),
    rest=st.integers(0, 30_000),
)
def test_any_header_with_a_right_crc(version, flags, frames, coding, sequence, rest):
    header = air_format.header_blocks(
        512, air_format.header(version, flags, frames, coding, sequence)
    )
    lie = air_format.modulate([header[-1], *header], 96)
    data, _ = receive(np.concatenate([lie, np.zeros(rest), GOOD]))
    assert data == b"good"


@settings(max_examples=40)
@given(
    slots=st.integers(1, 64),
    depth_code=st.integers(0, 255),
    segments=st.lists(
        st.tuples(st.integers(0, 20) | st.just(8191), st.integers(0, 9) | st.just(1023)),
        min_size=1,
        max_size=3,
    ),
    ends=st.booleans(),
)
def test_any_interleaved_headers_with_a_right_crc(slots, depth_code, segments, ends):
    shape, coding = Interleaving(slots, depth_code), air_format.CODINGS["cpm-ofdm-r23"][0]
    lies = [
        (shape.header(number, count, ends, False, coding, number), air_format.filler(8192))
        for number, count in segments
    ]
    assert receive(np.concatenate([air_format.on_air(lies, 12.5e6), GOOD]))[0] == b"good"


@given(seed=st.integers(0, 2**32))
def test_random_bytes_as_samples(seed):
    junk = np.frombuffer(payload(8 * 30_000, seed), np.complex64)
    assert receive(np.concatenate([junk, np.zeros(9000, np.complex64), GOOD]))[0] == b"good"


@pytest.mark.parametrize("live", [False, True])
def test_only_a_live_receiver_gives_up(live):
    """No CPU keeps up with 1000 iterations on hopeless frames. tests/threads checks recovery."""
    profile = aerocpm.profile(generators="133, 171", iterations=1000)
    data = payload(326 * 123)
    hopeless = channel(transmit(data, profile), snr_db=profile.snr_db(4.2))
    receiver = core.receiver(profile.spec, live=live)
    for _ in range(12 if live else 1):
        receiver.push([hopeless])
    receiver.finish()
    assert only_sent_frames(receiver.collect(), 12 * data)
    stats = receiver.stats()
    assert (stats.frames_shed > 0) == live
    assert stats.frames_ok + stats.frames_lost == 326 * (12 if live else 1)
