# SPDX-License-Identifier: GPL-3.0-or-later
"""The receiver block's own offset and frame synchroniser."""

import weakref

import numpy as np
import pmt
import pytest
from gnuradio import aerocpm, blocks, gr

from helpers import flow, noise, payload, source, transmit

SYNC = bytes.fromhex("FE6B2840")
FRAMES = [SYNC + bytes([count]) + payload(8, count) + bytes(19) for count in range(60)]
FORMAT = {"sync_word": "FE6B2840", "frame_bits": 256}
RATES = {"sample_rate": 8e6, "bit_rate": 500e3}


def shifted(samples, offset_hz, sample_rate=8e6):
    turns = offset_hz / sample_rate * np.arange(len(samples))
    return (samples * np.exp(2j * np.pi * turns)).astype(np.complex64)


def frames_from(receiver, *antennas):
    top, store = gr.top_block(), blocks.message_debug()
    for index, samples in enumerate(antennas):
        top.connect(source(samples), (receiver, index))
    top.msg_connect(receiver, "pdus", store, "store")
    top.run()
    return [bytes(pmt.to_python(store.get_message(n))[1]) for n in range(store.num_messages())]


@pytest.mark.parametrize("output", ["bytes", "bits", "soft", "dqe"])
def test_frames_come_whole_from_any_bit_and_in_either_polarity(output):
    bits = np.unpackbits(np.frombuffer(b"".join(FRAMES), np.uint8))
    late_and_inverted = np.packbits(1 - np.concatenate([np.ones(3, np.uint8), bits])).tobytes()
    samples = transmit(late_and_inverted, "soqpsk-tg")
    receiver = aerocpm.receiver("soqpsk-tg", output=output, **FORMAT)
    assert frames_from(receiver, samples) == FRAMES
    totals = receiver.totals()
    assert (totals["frames_ok"], totals["frames_lost"], totals["inverted_bits"]) == (60, 0, True)
    kind = "f" if output == "soft" else "b"
    np.testing.assert_array_equal(
        flow(samples, aerocpm.receiver("soqpsk-tg", output=output, **FORMAT), out=kind),
        flow(samples, aerocpm.receiver("soqpsk-tg", output=output), out=kind),
    )


def test_a_frame_that_slips_is_left_out_and_counted():
    sent = [*FRAMES[:30], FRAMES[30][:-1], *FRAMES[31:]]
    receiver = aerocpm.receiver("pcm-fm", **FORMAT)
    assert frames_from(receiver, transmit(b"".join(sent), "pcm-fm")) == sent[:30] + sent[31:]
    assert receiver.stats()["frames_lost"] == 1


@pytest.mark.parametrize(("offset_hz", "antennas"), [(-2.3e6, 1), (0, 1), (1.7e6, 2)])
def test_an_offset_takes_its_signal_and_not_a_stronger_one(offset_hz, antennas):
    wanted = transmit(b"".join(FRAMES), "soqpsk-tg", **RATES)
    other = transmit(b"".join(reversed(FRAMES)), "soqpsk-tg", **RATES)
    band = shifted(wanted, offset_hz + 5e3) + 5 * shifted(other, offset_hz + 1.2e6)
    link = aerocpm.profile("soqpsk-tg", **RATES)
    receiver = aerocpm.receiver(link, antennas=antennas, offset_hz=offset_hz, **FORMAT)
    heard = [band + noise(len(band), 0.1, seed) for seed in range(antennas)]
    assert frames_from(receiver, *heard) == FRAMES
    assert receiver.stats()["cfo_hz"] == pytest.approx(5e3, abs=200)


@pytest.mark.parametrize("settings", [{}, {"users": 4, "user": 1}])
def test_a_framed_link_takes_an_offset_beyond_its_search(settings):
    link, data = aerocpm.profile(sample_rate=8e6, **settings), payload(1000)
    samples = shifted(aerocpm.modulate(data, link), 700e3)
    assert bytes(flow(samples, aerocpm.receiver(link, offset_hz=700e3), out="b")) == data


@pytest.mark.parametrize(
    ("profile", "options", "message"),
    [
        ("pcm-fm", {"offset_hz": 7e6}, "offset_hz is 7e"),
        ("pcm-fm", {"offset_hz": float("nan")}, "offset_hz is nan"),
        ("pcm-fm", {"offset_hz": 0, "subband_rate": 8e6}, "to the channelizer"),
        ("pcm-fm", {"sync_word": "EB90"}, "frame_bits"),
        ("pcm-fm", {"frame_bits": 256}, "sync_word"),
        ("pcm-fm", {"sync_word": 0xEB90, "frame_bits": 256}, "as text"),
        ("pcm-fm", FORMAT | {"max_errors": 9}, "max_errors"),
        ("cpm-ofdm-r23", FORMAT, "takes no sync_word"),
    ],
)
def test_bad_options_are_refused(profile, options, message):
    with pytest.raises(ValueError, match=message):
        aerocpm.receiver(profile, **options)


def test_it_is_freed_with_its_last_reference():
    reference = weakref.ref(aerocpm.receiver("pcm-fm", offset_hz=1e5, **FORMAT))
    assert reference() is None
