# SPDX-License-Identifier: GPL-3.0-or-later
"""The constant-envelope profiles near capacity: their code, detector, spectrum and ladder."""

from collections import deque

import numpy as np
import pytest
from gnuradio import aerocpm
from gnuradio.aerocpm.aerocpm_python import core
from gnuradio.aerocpm.analysis import exit_chart, mask, spectrum
from gnuradio.aerocpm.io.feedback import ReportFollower

from helpers import NEAR_CAPACITY, bits, channel, noise, payload, receive, transmit
from reference import irregular, single_carrier

every_profile = pytest.mark.parametrize("name", NEAR_CAPACITY)
TARGETS = {
    # bit/s/Hz, the standard's rival, and the all-in Eb/N0 in AWGN and on arrival.
    "sc-cpm-0.6": (0.62, "SOQPSK-TG with rate 1/2 LDPC", 1.2, 1.8),
    "sc-cpm-0.85": (0.85, "SOQPSK-TG with rate 2/3 LDPC", 1.7, 2.4),
    "sc-cpm-1.1": (1.1, "SOQPSK-TG with rate 4/5 LDPC", 2.8, 3.6),
    "sc-cpm-1.5": (1.5, "SOQPSK-TG", 5.1, 6.0),
}


@pytest.mark.parametrize("name", ["sc-cpm-0.85", "sc-cpm-1.5"])
def test_the_codeword_follows_the_specification(name):
    spec = aerocpm.profile(name, info_bits=2048).coding
    info = bits(2048)
    coded = irregular.encode(info, spec.code, irregular.interleaver(spec.code, 2))
    theirs = single_carrier.closed(coded, spec.cpm)
    ours = core.codec(spec).encode(np.packbits(info))
    np.testing.assert_allclose(ours, theirs[: len(ours)], atol=2e-4)


@every_profile
def test_the_efficiency_and_the_rival_s_mask(name):
    profile = aerocpm.profile(name)
    limited = spectrum.of_profile(profile, spectrum.HARD_LIMITER_DB)
    checked = mask.check(limited, profile, 10)
    assert profile.bit_rate / limited.bandwidth_hz() >= TARGETS[name][0]
    assert (checked.name, checked.margin_db > 2) == (TARGETS[name][1], True)


@pytest.mark.slow
@every_profile
@pytest.mark.parametrize("model", ["awgn", "arrival"])
def test_the_real_receiver_at_its_target(name, model):
    ebn0_db = TARGETS[name][2 if model == "awgn" else 3]
    air = aerocpm.channel_spec(model=model, sample_rate=12.5e6, cfo_hz=40e3, clock_ppm=30)
    assert core.simulate_real(aerocpm.profile(name).spec, [air], ebn0_db, 50).frame_errors <= 1


@every_profile
def test_every_instruction_set_gives_the_same_bits(name):
    """After four iterations many bits are still wrong, so any difference would show."""
    profile = aerocpm.profile(name, info_bits=2048, iterations=4)
    codec, info = core.codec(profile.coding), bits(2048)
    sent = codec.encode(np.packbits(info))
    variance = 10 ** (-profile.snr_db(TARGETS[name][2]) / 10)
    heard = sent + noise(len(sent), variance)
    first, *others = (codec.decode(heard, variance, each) for each in core.instruction_sets())
    assert 0 < np.mean(first != info) < 0.4
    assert all(np.array_equal(first, other) for other in others)


@pytest.mark.slow
@pytest.mark.parametrize("name", ["sc-cpm-0.6", "sc-cpm-0.85", "sc-cpm-1.1"])
def test_the_shortened_pulse_costs_under_a_tenth_of_a_decibel(name):
    def iterations(ebn0_db, **settings):
        link = aerocpm.profile(name, **settings).spec
        count = core.simulate_ideal(link, "awgn", ebn0_db, 0, 12)
        assert count.frame_errors == 0
        return count.iterations

    ebn0_db = TARGETS[name][2] - 0.2
    assert iterations(ebn0_db + 0.1) < iterations(ebn0_db, detected_length=3, matched_filters=4)


def test_one_receiver_reads_all_four_on_repetitive_frames():
    data = (bytes.fromhex("FE6B2840") + bytes(124)) * 40
    sent = np.concatenate([transmit(data, name) for name in NEAR_CAPACITY])
    heard = channel(sent, model="arrival", snr_db=4, cfo_hz=3e4)
    assert aerocpm.demodulate(heard, "sc-cpm-0.6").payload == 4 * data


@pytest.mark.parametrize(
    "settings",
    [
        {"order": 8, "h": "1/4", "pulse_length": 2, "samples_per_symbol": 7, "rate": 0.6},
        {"h": "4/16, 5/16", "pulse_length": 2},
        {"carrier": "dft-spread", "oversampling": 1.25, "samples_per_symbol": 1},
        {"carrier": "dft-spread", "oversampling": 1.25, "modulation": "qpsk"},
    ],
)
def test_the_irregular_code_with_other_modulations(settings):
    profile, data = aerocpm.profile("sc-cpm-1.1", info_bits=2048, **settings), payload(2000)
    heard = channel(transmit(data, profile), snr_db=profile.snr_db(10))
    assert receive(heard, profile=profile)[0] == data


@pytest.mark.parametrize(
    ("settings", "message"),
    [
        ({"info_bits": 5000}, "multiple of 512"),
        ({"subcode_shares": "1, 1"}, "each rate needs its share"),
        ({"subcode_rates": "0.9, 0.5", "subcode_shares": "1, 1"}, "must rise"),
        ({"rate": 0.2}, "rate is 0.2"),
        ({"detected_length": -1}, "detected_length"),
    ],
)
def test_bad_settings_name_their_cause(settings, message):
    with pytest.raises(ValueError, match=message):
        aerocpm.profile("sc-cpm-1.1", **settings)


@pytest.mark.slow
def test_the_ladder_follows_a_flight_and_loses_nothing():
    rate, seconds = 1e6, 8
    rungs = {name: aerocpm.profile(name, sample_rate=rate) for name in NEAR_CAPACITY}
    first, *others = rungs.values()
    sender = core.transmitter(first.spec)
    receiver = core.receiver(first.spec, 1, 0, False, [each.coding for each in others])
    receiver.set_ladder(
        [core.rung(name, rungs[name].sizes["coding_id"], snr) for name, snr in first.ladder.items()]
    )
    reports, now, asked = deque(), 0, [first.name]
    while now < seconds:
        while not sender.ready():
            sender.write(payload(2043))
        sent = sender.next_slot()
        in_band_db = 0.5 + 9 * (1 - abs(2 * now / seconds - 1))
        gain = np.float32(10 ** (in_band_db / 20) / 2)
        receiver.push([gain * sent + noise(len(sent), seed=round(now * rate))])
        receiver.collect()
        now += len(sent) / rate
        reports.append((now + 0.1, receiver.stats().recommended_profile))
        while reports[0][0] <= now:
            if (name := reports.popleft()[1]) and name != asked[-1]:
                asked.append(name)
                sender.set_coding(rungs[name].spec)
    assert (set(asked), asked[-1]) == (set(rungs), "sc-cpm-0.6")
    assert receiver.stats().frames_ok > 80
    assert receiver.stats().frames_lost == 0


def test_a_follower_keeps_to_its_own_ladder():
    chosen = []
    follower = ReportFollower(chosen.append, "sc-cpm-1.1, sc-cpm-0.6")
    for name in ("sc-cpm-1.5", "cpm-ofdm-deep", "sc-cpm-0.85"):
        follower.take(f'{{"format": 1, "profile": "{name}"}}'.encode())
    assert (chosen, follower.stats()["malformed_reports"]) == (["sc-cpm-1.1", "sc-cpm-0.6"], 1)
    with pytest.raises(ValueError, match="different ladders"):
        ReportFollower(chosen.append, "sc-cpm-0.6, cpm-ofdm-r23")


@pytest.mark.slow
def test_the_exit_chart_predicts_where_the_iterations_converge():
    profile = aerocpm.profile("sc-cpm-1.5")
    chart = exit_chart.chart(profile.coding.cpm, profile.coding.code, profile.family.code_rate)
    # The area over an outer decoder's curve is its code's rate.
    area = np.sum(np.diff(exit_chart.INFORMATION) * (chart.decoder[1:] + chart.decoder[:-1])) / 2
    assert 1 - area == pytest.approx(profile.family.code_rate, abs=0.02)
    assert core.simulate_ideal(profile.spec, "awgn", chart.ebn0_db + 0.6, 0, 8).frame_errors == 0
    assert core.simulate_ideal(profile.spec, "awgn", chart.ebn0_db - 0.4, 0, 4).frame_errors == 4


@pytest.mark.slow
def test_a_design_has_no_floor():
    """The best limit at this efficiency is h = 1/3's, at which one wrong bit merges two paths."""
    assert exit_chart.has_floor(aerocpm.profiles.untried("sc-cpm-0.85", h="1/3").coding.cpm)
    profile, limit_db = aerocpm.design_cpm(1.0, 24, pulse="rec")
    assert not exit_chart.has_floor(profile.coding.cpm)
    assert core.simulate_ideal(profile.spec, "awgn", limit_db + 1.2, 0, 20).frame_errors == 0
