# SPDX-License-Identifier: GPL-3.0-or-later
"""A change of coding loses nothing, and the receiver's advice follows the channel."""

from collections import deque

import numpy as np
import pytest
from gnuradio import aerocpm
from gnuradio.aerocpm.aerocpm_python import core
from gnuradio.aerocpm.profiles.ladder import LADDERS
from hypothesis import given, settings
from hypothesis import strategies as st

from helpers import channel, noise, payload, transmit

RATE = 2.5e6
THRESHOLDS_DB = LADDERS[0]
RUNGS = {name: aerocpm.profile(name, sample_rate=RATE) for name in THRESHOLDS_DB}
IN_BAND_DB = 10 * np.log10(1.25)


def advising_receiver(threads=1):
    links = list(RUNGS.values())
    receiver = core.receiver(links[0].spec, 1, threads, False, [p.coding for p in links[1:]])
    receiver.set_ladder(
        [core.rung(p.name, p.sizes["coding_id"], THRESHOLDS_DB[p.name]) for p in links]
    )
    return receiver


@settings(max_examples=25)
@given(
    mode=st.sampled_from(["stream", "bursts", "packed", "continuous"]),
    span_s=st.sampled_from([0, 0.02]),
    steps=st.lists(
        st.tuples(
            st.lists(st.integers(1, 3000), max_size=12),
            st.sampled_from(list(RUNGS)),
            st.integers(0, 30),
        ),
        min_size=1,
        max_size=5,
    ),
)
def test_a_change_at_any_moment_loses_nothing(mode, span_s, steps):
    def link(name):
        return aerocpm.profile(RUNGS[name], interleave_s=span_s).spec

    sender = core.transmitter(link("cpm-ofdm-r23"))
    if mode == "packed":
        sender.pack_packets()
    if mode == "continuous":
        sender.keep_carrier()
    sent, air = [], []
    for sizes, name, slots in steps:
        for size in sizes:
            sent.append(payload(size, len(sent)))
            (sender.write if mode == "stream" else sender.send_packet)(sent[-1])
        if sender.holds_segment():
            sender.release()
        air += [sender.next_slot() for _ in range(slots)]
        sender.set_coding(link(name))
    sender.end_burst()
    receiver = advising_receiver(0)
    receiver.push([np.concatenate([*air, sender.samples()])])
    receiver.finish()
    got = receiver.collect_packets()
    assert b"".join(got) == b"".join(sent) if mode == "stream" else got == sent
    assert receiver.stats().frames_lost == 0


def test_the_next_segment_has_the_new_coding():
    sender, receiver = core.transmitter(RUNGS["cpm-ofdm-deep"].spec), advising_receiver(0)
    sender.write(payload(200_000))
    receiver.push([sender.next_slot()])
    sender.set_coding(RUNGS["cpm-ofdm-1.5"].spec)
    receiver.push([np.concatenate([sender.next_slot() for _ in range(18)])])
    assert receiver.stats().coding_id == RUNGS["cpm-ofdm-1.5"].sizes["coding_id"]
    assert receiver.stats().acquisitions == 1


def advice(samples):
    receiver = advising_receiver()
    receiver.push([samples])
    receiver.finish()
    return receiver.stats().recommended_profile


@pytest.mark.parametrize(
    ("snr_db", "name"),
    [(-3, "deep"), (-0.5, "deep"), (1.7, "r23"), (4.3, "r89"), (7, "1.1"), (30, "1.5")],
)
def test_the_advice_in_steady_noise(snr_db, name):
    sent = transmit(payload(40_000), sample_rate=RATE)
    heard = channel(sent, sample_rate=RATE, snr_db=snr_db - IN_BAND_DB)
    assert advice(heard) == f"cpm-ofdm-{name}"


def test_echoes_count_against_the_snr():
    sent = transmit(payload(40_000), sample_rate=RATE)
    heard = np.convolve(sent, np.sqrt([0.5, 0, 0, 0, 0, 0.5]))
    assert advice(heard + noise(len(heard), 10 ** ((IN_BAND_DB - 10) / 10))) == "cpm-ofdm-1.1"


def test_losses_that_the_snr_does_not_explain_step_it_down():
    """Phase noise costs frames, but hardly lowers the SNR that is measured within one pilot."""
    sent = transmit(payload(150_000), "cpm-ofdm-1.5", sample_rate=RATE)
    options = {"sample_rate": RATE, "snr_db": 12, "linewidth_hz": 100}
    assert advice(channel(sent, **options)) != "cpm-ofdm-1.5"
    safe = transmit(payload(30_000), "cpm-ofdm-deep", sample_rate=RATE)
    assert advice(channel(safe, **options)) == "cpm-ofdm-1.5"


def fly(seconds, best_db=13.5, depth_db=15, late_s=0.1):
    """Fades the link down and up again. Returns its counters, and the best rungs' bit count."""
    sender, receiver = core.transmitter(RUNGS["cpm-ofdm-deep"].spec), advising_receiver(0)
    reports, now, best_bits, asked = deque(), 0, 0, None
    while now < seconds:
        parts = []
        for _ in range(8):
            while not sender.ready():
                sender.write(payload(20_000))
            parts.append(sender.next_slot())
        sent = np.concatenate(parts)
        snr_db = best_db - depth_db * (1 - abs(2 * now / seconds - 1))
        gain = np.float32(10 ** ((snr_db - IN_BAND_DB) / 20))
        receiver.push([gain * sent + noise(len(sent), seed=round(now * RATE))])
        receiver.collect()
        now += len(sent) / RATE
        rates = [p.bit_rate for name, p in RUNGS.items() if THRESHOLDS_DB[name] <= snr_db]
        best_bits += max(rates) * len(sent) / RATE
        reports.append((now + late_s, receiver.stats().recommended_profile))
        while reports[0][0] <= now:
            if (name := reports.popleft()[1]) and name != asked:
                sender.set_coding(RUNGS[asked := name].spec)
    sender.end_burst()
    counted = receiver.stats()
    return counted, best_bits


@pytest.mark.slow
def test_a_flight_out_and_back_through_15_db():
    stats, best_bits = fly(10)
    assert stats.frames_lost < 0.01 * stats.frames_ok
    assert 0.85 * best_bits < 8 * stats.bytes < best_bits
