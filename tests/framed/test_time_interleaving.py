# SPDX-License-Identifier: GPL-3.0-or-later
import numpy as np
import pytest
from gnuradio import aerocpm
from gnuradio.aerocpm.aerocpm_python import core

from helpers import FRAMED, channel, frames_of, only_sent_frames, payload, receive, transmit
from reference import air_format
from reference.air_format_2 import Interleaving, interleaved_burst, packed, single_carrier_burst

SLOW = {"sample_rate": 2.5e6}
DATA = payload(123 * 800)
SENT = transmit(DATA, interleave_s=0.1, **SLOW)
WEAK = [name for name in FRAMED if name.startswith("sc-cpm") and name != "sc-cpm-rec-1.0"]
WEAK += ["p-cpm-rc-1.5", "p-cpm-rc-2.0"]
UNCODED = ["cpm-ofdm-uncoded", "ofdm-cpm", "ofdm-cpm-multih"]
CODED = [name for name in FRAMED if name not in WEAK + UNCODED]


def heard(samples, ebn0_db=7):
    snr_db = aerocpm.profile(**SLOW).snr_db(ebn0_db)
    return channel(samples, snr_db=snr_db, cfo_hz=7e3, clock_ppm=25, **SLOW)


@pytest.mark.parametrize(
    ("name", "span_s", "shape"),
    [
        ("cpm-ofdm-r23", 0.04, Interleaving(8, 0x56)),
        ("cpm-ofdm-r89", 0.01, Interleaving(2, 0x3A)),
    ],
)
def test_the_transmitter_follows_the_specification(name, span_s, shape):
    data = payload(123 * 50)
    ours = transmit(data, name, interleave_s=span_s, **SLOW)
    theirs = interleaved_burst(packed(frames_of(data)), shape, name, 2.5e6)
    assert len(ours) == len(theirs)
    # Each segment's last block has filler, which is free.
    assert np.mean(np.abs(ours - theirs) < 1e-4) > 0.8
    assert receive(theirs, profile=name, **SLOW)[0] == data


@pytest.mark.parametrize("name", ["p-cpm-rc-1.0", "sc-cpm-rc-1.5"])
def test_the_single_carrier_follows_the_specification(name):
    """Recordings may have a weak code with interleaving, which a transmitter refuses."""
    profile, data = aerocpm.profile(name, info_bits=1024), payload(123 * 9)
    theirs = single_carrier_burst(
        frames_of(data),
        Interleaving(1, 0x2C),
        profile.coding,
        profile.sizes["coding_id"],
        int(profile.spec.oversampling),
    )
    assert receive(theirs.astype(np.complex64), profile=profile, interleave_s=0.003)[0] == data
    if name not in WEAK:
        np.testing.assert_allclose(transmit(data, profile, interleave_s=0.003), theirs, atol=5e-4)


@pytest.mark.parametrize("name", WEAK)
def test_a_code_that_cannot_fill_dips_refuses_it_and_names_another(name):
    with pytest.raises(ValueError, match=r"interleave_s .* use p-cpm-rec-1\.0"):
        transmit(b"data", name, interleave_s=0.1)


@pytest.mark.parametrize(
    "shape", [Interleaving(1, 0), Interleaving(64, 0x40), Interleaving(3, 0x61)]
)
def test_the_receiver_learns_any_interleaving_from_the_air(shape):
    packets = [payload(50, seed) for seed in range(100)]
    sent = interleaved_burst(packed(packets), shape, sample_rate=2.5e6, pauses=(2, 3, 9))
    got, stats = receive(heard(sent), packets=True, **SLOW)
    assert (got, stats.frames_lost) == (packets, 0)


@pytest.mark.parametrize("name", CODED)
def test_every_coded_profile_rides_through_a_blackout(name):
    profile = aerocpm.profile(name, interleave_s=0.05)
    data = payload(int(0.07 * profile.bit_rate / 8))
    sent = transmit(data, profile).copy()
    sent[700_000:701_500] = 0
    got, stats = receive(channel(sent, snr_db=profile.snr_db(20)), profile=name)
    assert got == data
    assert stats.interleave_s == profile.interleave_s == pytest.approx(0.05, rel=0.04)


@pytest.mark.parametrize("name", ["cpm-ofdm-uncoded", "ofdm-cpm", "pcm-fm"])
def test_a_profile_without_a_code_refuses_it(name):
    with pytest.raises(ValueError, match="interleave_s"):
        aerocpm.profile(name, interleave_s=0.1)


@pytest.mark.parametrize("start_s", [0.2, 0.31, 0.4, 0.47, 0.8])
def test_it_keeps_its_place_through_a_blackout_wherever_that_falls(start_s):
    sent = SENT.copy()
    sent[int(start_s * 2.5e6) :][:30_000] = 0
    got, stats = receive(heard(sent), **SLOW)
    assert (got, stats.frames_lost, stats.acquisitions) == (DATA, 0, 1)


def test_a_dip_s_edge_at_a_mark_does_not_upset_the_frequency():
    """At 1.3 s into this burst, a dip covers half of the pilot that precedes a mark."""
    profile, data = aerocpm.profile(interleave_s=0.1, **SLOW), payload(123 * 6000)
    air = {"snr_db": profile.snr_db(6), "cfo_hz": 5e3, "clock_ppm": 20, "dip_db": 20, "dip_hz": 33}
    sent = channel(transmit(data, profile)[:4_000_000], **air, **SLOW)
    assert receive(sent, **SLOW)[0].startswith(data[: 123 * 1500])


def marks_of(samples):
    mark = air_format.modulate([air_format.header_blocks(256, bytes(12))[0]], 32)
    match = np.abs(np.correlate(samples, mark))
    return np.flatnonzero(match > 0.97 * match.max())


@pytest.mark.parametrize("lost", [[0], [0, 1, 2], [12], [10, 11, 12, 13], [-1]])
def test_lost_headers_cost_no_frame(lost):
    data = DATA[: 123 * 400]
    sent = transmit(data, interleave_s=0.1, **SLOW).copy()
    for mark in marks_of(sent)[lost]:
        sent[mark : mark + 1700] = 0
    got, stats = receive(heard(sent, 9), **SLOW)
    assert (got, stats.frames_lost) == (data, 0)


def test_a_long_outage_is_counted_and_costs_its_own_length():
    sent = SENT.copy()
    sent[700_000:1_450_000] = 0  # 0.3 s, or 330 frames
    got, stats = receive(heard(sent), **SLOW)
    assert only_sent_frames(got, DATA)
    assert 330 < stats.frames_lost == 800 - stats.frames_ok < 330 + 110


def test_samples_that_a_radio_dropped_cost_at_most_a_span():
    got, stats = receive(heard(np.delete(SENT, np.s_[900_000:912_345])), **SLOW)
    assert only_sent_frames(got, DATA)
    assert stats.frames_lost == 800 - stats.frames_ok < 110


def test_a_receiver_joins_late():
    got, stats = receive(heard(SENT[1_200_000:]), **SLOW)
    assert got.endswith(DATA[-123 * 220 :])
    assert stats.frames_ok + stats.frames_lost == 800


def test_the_output_does_not_depend_on_cuts_or_threads():
    weak = heard(SENT[:1_000_000], 2.0)
    once, stats = receive(weak, **SLOW)
    assert stats.frames_ok > 100 < stats.frames_lost
    assert receive(weak, cut=1237, threads=3, **SLOW)[0] == once


@pytest.mark.parametrize("span_s", [0.02, 0.1, 0.5])
def test_a_packet_is_flushed_within_twice_the_span(span_s):
    sender = core.transmitter(aerocpm.profile(interleave_s=span_s, **SLOW).spec)
    sender.send_packet(b"alone")
    parts = []
    while sender.holds_segment():
        sender.release()
        parts.append(sender.samples())
    sent = np.concatenate(parts)
    assert span_s < len(sent) / 2.5e6 < 1.4 * span_s
    receiver = core.receiver(aerocpm.profile(**SLOW).spec, 1, 0)
    receiver.push([np.pad(sent, (0, 10_000))])
    assert receiver.collect_packets() == [b"alone"]


def test_neither_a_setting_nor_a_header_gets_past_the_memory_limit():
    with pytest.raises(ValueError, match=r"holds up to 0\.\d+ s"):
        aerocpm.profile(sample_rate=50e6, interleave_s=1)
    coding = air_format.CODINGS["cpm-ofdm-r23"][0]
    for code, refused in ((0xD5, 0), (0xD6, 1)):  # 10,752 and 11,264 rows of 1536 symbols
        header = Interleaving(16, code).header(0, 1, False, False, coding, 0)
        lie = air_format.on_air([(header, air_format.filler(8192))], 12.5e6)
        assert receive(lie)[1].unknown_version == refused


def test_the_short_coding_ids_differ():
    assert len({aerocpm.profile(name).sizes["coding_id"] % 2**16 for name in FRAMED}) == len(FRAMED)


@pytest.mark.slow
@pytest.mark.parametrize(
    ("model", "ebn0_db", "dips"),
    [
        ("awgn", 3.2, {}),
        ("awgn", 6, {"dip_db": 20, "dip_hz": 25, "dip_share": 0.15}),
        ("awgn", 6, {"dip_db": 200, "dip_hz": 2.5, "dip_share": 0.025}),
        ("two-antenna", 7.5, {}),
        ("taxi", 6, {}),
    ],
    ids=["steady", "rotor", "blackout", "two-antenna", "taxi"],
)
def test_under_one_frame_in_a_hundred_is_lost(model, ebn0_db, dips):
    profile = aerocpm.profile(interleave_s=0.1, **SLOW)
    options = {"sync": "real", "max_frames": 3000, "frame_errors": 3000, **dips}
    assert aerocpm.ber_sweep(profile, model, [ebn0_db], **options)["points"][0]["fer"] < 0.01
