# SPDX-License-Identifier: GPL-3.0-or-later
import numpy as np
import pytest
from gnuradio import aerocpm
from gnuradio.aerocpm.aerocpm_python import core
from scipy import signal

from helpers import SINGLE_CARRIER, channel, frames_of, payload, receive, transmit
from reference import single_carrier
from reference.single_carrier import efficiency, limit_db

every_profile = pytest.mark.parametrize("name", SINGLE_CARRIER)


@every_profile
def test_the_transmitter_follows_the_specification(name):
    profile = aerocpm.profile(name, info_bits=1024)
    data = payload(6 * 123)
    theirs = single_carrier.burst(
        frames_of(data),
        profile.coding,
        profile.sizes["coding_id"],
        int(profile.spec.oversampling),
    )
    np.testing.assert_allclose(transmit(data, profile), theirs, atol=2e-4)


@pytest.mark.slow
@every_profile
def test_constant_envelope_continuous_phase_and_bits_in_the_band(name):
    data = bytes(98 * 1019)
    samples = transmit(data, name)
    np.testing.assert_allclose(np.abs(samples), 1, atol=1e-5)
    assert np.abs(np.angle(samples[1:] * samples[:-1].conj())).max() < 1
    _, density = signal.welch(
        samples[:1_000_000], nperseg=2048, return_onesided=False, detrend=False
    )
    below = np.cumsum(np.fft.fftshift(density)) / density.sum()
    bandwidth = np.diff(np.interp([0.005, 0.995], below, np.arange(2048) / 2048))[0]
    assert 8 * len(data) / len(samples) / bandwidth > 0.9 * efficiency(name)


@pytest.mark.slow
@pytest.mark.parametrize("name", [name for name in SINGLE_CARRIER if name != "sc-cpm-rec-1.0"])
def test_no_errors_near_the_limit_with_ideal_synchronisation(name):
    ebn0_db = limit_db(name) + (1.5 if name.startswith("p") else 2)
    link = aerocpm.profile(name).spec
    assert core.simulate_ideal(link, "awgn", ebn0_db, 0, 48).bit_errors == 0
    assert core.simulate_ideal(link, "awgn", limit_db(name), 0, 4).frame_errors == 4


@every_profile
@pytest.mark.parametrize("sign", [-1, 1])
def test_the_real_receiver_3_db_above_the_limit(name, sign):
    profile, data = aerocpm.profile(name), payload(12 * 1019)
    air = {"cfo_hz": sign * 50e3, "clock_ppm": sign * 40, "dc_db": -10, "adc_bits": 8}
    snr_db = profile.snr_db(limit_db(name) + 3)
    got, stats = receive(channel(transmit(data, name), snr_db=snr_db, **air), profile=name)
    assert got == data
    assert stats.snr_db == pytest.approx(snr_db, abs=0.6)
    assert stats.cfo_hz == pytest.approx(sign * 50e3, abs=50)


@pytest.mark.parametrize("model", ["arrival", "parking", "en-route"])
@pytest.mark.parametrize("antennas", [1, 2])
def test_echoes(model, antennas):
    sent = transmit(payload(20_000), "p-cpm-rc-1.0")
    heard = [channel(sent, model=model, snr_db=8, cfo_hz=2e4, seed=a) for a in range(antennas)]
    assert receive(*heard, profile="p-cpm-rc-1.0")[0] == payload(20_000)


@pytest.mark.parametrize("rate", [1e5, 2e6, 50e6, 140e6])
def test_a_receiver_joins_a_stream_at_any_rate(rate):
    settings = {"profile": "sc-cpm-rc-2.0", "sample_rate": rate}
    data = payload(
        2 * 1019 * aerocpm.profile("sc-cpm-rc-2.0", sample_rate=rate).sizes["segment_frames"]
    )
    heard = channel(transmit(data, **settings), snr_db=20, sample_rate=rate, clock_ppm=40)
    got, stats = receive(heard[9999:].conj(), cut=7001, **settings)
    assert got == data[len(data) // 2 :]
    assert stats.inverted
