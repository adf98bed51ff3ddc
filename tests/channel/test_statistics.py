# SPDX-License-Identifier: GPL-3.0-or-later
"""The emulator against theory, measured from its output alone."""

import numpy as np
import pytest
from gnuradio import aerocpm
from gnuradio.aerocpm.aerocpm_python import core
from scipy import special, stats

from helpers import channel, flow, noise

RATE = 12.5e6
ONES = np.ones(20_000, np.complex64)


def impulse_responses(model, draws):
    """A row for each random draw of the channel. The direct path is at tap 32."""
    impulse = np.eye(1, 512, 32, np.complex64)[0]
    return np.array([channel(impulse, model=model, seed=seed)[:512] for seed in range(draws)])


def gains(model, draws, rate, carrier_hz=2.25e9, count=600):
    """The narrowband gain over time, a row for each draw."""
    spec = {"model": model, "sample_rate": rate, "carrier_hz": carrier_hz}
    return np.array(
        [channel(ONES[: count + 80], seed=s, **spec)[40 : 40 + count] for s in range(draws)]
    )


@pytest.mark.parametrize("model", core.channel_models())
def test_mean_power_is_one(model):
    band = np.abs(np.fft.fftfreq(512)) < 0.4
    power = np.mean(np.abs(np.fft.fft(impulse_responses(model, 500))[:, band]) ** 2, axis=1)
    assert power.mean() == pytest.approx(1, abs=max(3.5 * float(stats.sem(power)), 0.01))
    if model.startswith("parking"):
        assert (power.std() < 0.01) == (model == "parking")


@pytest.mark.parametrize(
    ("model", "rice_db", "slope_s", "longest_s"),
    [
        ("parking-fading", -np.inf, 1e-6, 7e-6),
        ("arrival", 15, 1e-6, 7e-6),
        ("taxi", 6.9, 1e-6 / 9.2, 0.7e-6),
    ],
)
def test_rice_factor_and_delay_profile(model, rice_db, slope_s, longest_s):
    """The frequency correlation of the scattered part is the delay profile's transform."""
    response = np.fft.fft(np.roll(impulse_responses(model, 1500), -32, axis=1))
    direct = 1 / (1 + 10 ** (-rice_db / 10))
    assert abs(response[:, :200].mean()) ** 2 == pytest.approx(direct, abs=0.01)
    scattered = response - np.sqrt(direct)
    for step in (0, 3, 10, 40):
        measured = np.mean(scattered[:, step : step + 150] * scattered[:, :150].conj()) / (
            1 - direct
        )
        s = 1 / slope_s + 2j * np.pi * step * RATE / 512
        exact = -np.expm1(-s * longest_s) / (s * slope_s * -np.expm1(-longest_s / slope_s))
        assert measured == pytest.approx(exact, abs=0.06)


@pytest.mark.parametrize(
    ("model", "delay_s", "share"),
    [("en-route", 33e-6, 1 / (1 + 10**1.5)), ("two-ray", 6e-6, 1 / 11)],
)
def test_the_late_cluster(model, delay_s, share):
    profile = np.mean(np.abs(impulse_responses(model, 800)) ** 2, axis=0)[64:]
    assert profile.sum() == pytest.approx(share, rel=0.15)
    assert profile @ np.arange(32, 480) / profile.sum() == pytest.approx(delay_s * RATE, abs=0.1)


def test_three_rays_stay_in_their_ranges():
    for seed in range(50):
        (_, direct, _), (delay_s, bounce, _), (late_s, weak, _) = core.draw_paths("three-ray", seed)
        assert 0.70 <= abs(bounce / direct) <= 0.96
        assert 10e-9 <= delay_s <= 80e-9
        assert (late_s, abs(weak / direct) < 0.3) == (155e-9, True)


@pytest.mark.slow
@pytest.mark.parametrize("carrier_hz", [1.45e9, 5e9])
@pytest.mark.parametrize(
    ("model", "speed", "rice_db", "direct_doppler", "degrees"),
    [
        ("parking-fading", 5.5, -np.inf, 0, (0, 360)),
        ("taxi", 15, 6.9, 0.7, (0, 360)),
        ("arrival", 150, 15, 1, (-90, 90)),
        ("en-route", 440, 15, 1, (178.25, 181.75)),
    ],
)
def test_doppler_spectrum(carrier_hz, model, speed, rice_db, direct_doppler, degrees):
    """Checks the spectrum's transform, the autocorrelation, with the largest shift at fs / 40."""
    rate = 40 * speed * carrier_hz / 299_792_458
    direct = 1 / (1 + 10 ** (-rice_db / 10))
    turning = np.exp(2j * np.pi * direct_doppler * np.arange(40, 640) / 40)
    scattered = (
        gains(model, 300 if model == "en-route" else 60, rate, carrier_hz)
        - np.sqrt(direct) * turning
    )
    power = np.mean(np.abs(scattered) ** 2)
    assert power == pytest.approx(1 - direct, rel=0.2)
    cosines = np.cos(np.radians(np.linspace(*degrees, 2001)))
    for lag in (5, 15, 35):
        exact = np.mean(np.exp(2j * np.pi * cosines * lag / 40))
        if degrees == (0, 360):
            assert exact == pytest.approx(special.j0(2 * np.pi * lag / 40), abs=0.01)
        assert np.mean(scattered[:, lag:] * scattered[:, :-lag].conj()) / power == pytest.approx(
            exact, abs=0.08
        )


def test_flat_fading_is_rayleigh():
    power = np.abs(gains("rayleigh", 3000, RATE, count=1)[:, 0]) ** 2
    assert stats.kstest(power, "expon").statistic < 0.03


@pytest.mark.parametrize("model", ["awgn", "arrival", "en-route"])
@pytest.mark.parametrize("tone", [0.03, -0.41])
def test_a_tone_follows_the_sum_over_the_paths(model, tone):
    """Fractional delays, Doppler, carrier offset and clock offset, all in closed form."""
    n = np.arange(60_000)
    heard = channel(np.exp(2j * np.pi * tone * n), model=model, seed=3, cfo_hz=50e3, clock_ppm=-40)
    doppler = {"awgn": 0, "arrival": 150, "en-route": 440}[model] * 2.25e9 / 299_792_458
    exact = sum(
        gain
        * np.exp(
            2j
            * np.pi
            * (tone * (n * (1 - 40e-6) - delay_s * RATE) + (50e3 + share * doppler) * n / RATE)
        )
        for delay_s, gain, share in core.draw_paths(model, 3)
    )
    assert np.mean(np.abs(heard[: len(n)] - exact)[500:-50] ** 2) < 1e-5


def test_with_no_faults_nothing_changes():
    np.testing.assert_allclose(channel(noise(1000)), noise(1000), atol=1e-6)


def test_noise_is_white_and_gaussian_into_its_tails():
    heard = channel(np.zeros(4_000_000), snr_db=10, signal_power=20)
    values = heard.view(np.float32)
    assert np.mean(np.square(values), dtype=float) == pytest.approx(1, rel=0.002)
    for level in (0.5, 2, 3.5, 4.2):
        expected = len(values) * stats.norm.sf(level)
        for side in (values, -values):
            assert np.sum(side > level) == pytest.approx(expected, abs=4 * np.sqrt(expected))
    for lag in (1, 2, 512):
        assert abs(np.mean(values[lag:] * values[:-lag])) < 0.002


def test_the_rapp_amplifier():
    levels = 4 * np.sin(np.linspace(0, np.pi, 2000)) ** 2
    curve = levels / (1 + (levels**2 / 2) ** 2) ** (1 / 4)
    heard = channel(1j * levels, backoff_db=10 * np.log10(2), rapp_smoothness=2)
    np.testing.assert_allclose(heard, 1j * curve * 1.25 ** (1 / 4), atol=2e-4)


def test_the_amplifier_s_regrowth_does_not_fold_back():
    """Two tones through a hard limiter give the odd harmonics of a square wave."""
    n = np.arange(20_000)
    tones = (np.exp(2j * np.pi * 0.1 * n + 0.3j) + np.exp(2j * np.pi * 0.3101 * n)) / np.sqrt(2)
    heard = channel(tones, backoff_db=-60)

    def level(frequency):
        return abs(np.mean(heard * np.exp(-2j * np.pi * frequency * n)))

    assert level(0.1) == pytest.approx(2 / np.pi, abs=0.005)
    assert level(0.1 - 0.2101) == pytest.approx(2 / np.pi / 3, abs=0.005)
    # A limiter at the sample rate would fold the fifth harmonic to here, at a level of 2 / pi / 5.
    assert level(0.3101 + 2 * 0.2101) < 0.002
    assert np.mean(np.abs(heard) ** 2) < 0.93  # The rest of the power falls out of band.


def test_the_amplifier_does_not_depend_on_cuts():
    spec, sent = aerocpm.channel_spec(backoff_db=-3, signal_power=1), noise(9000)
    cut = flow(sent, aerocpm.haas_channel(spec), most=77)
    np.testing.assert_array_equal(cut, channel(sent, backoff_db=-3))


def test_phase_noise_has_its_linewidth():
    heard = channel(np.ones(500_000), linewidth_hz=20e3)
    coherence = np.mean(heard[100:] * heard[:-100].conj())
    assert coherence == pytest.approx(np.exp(-np.pi * 20e3 * 100 / RATE), abs=0.02)


def test_iq_imbalance_and_dc():
    heard = channel(
        np.exp(2j * np.pi * np.arange(1000) / 10), iq_gain_db=1, iq_phase_deg=5, dc_db=-20
    )
    lines = np.abs(np.fft.fft(heard) / 1000) ** 2
    gain, cosine = 10**0.05, np.cos(np.radians(5))
    image = (1 - 2 * gain * cosine + gain**2) / (1 + 2 * gain * cosine + gain**2)
    assert (lines[-100] / lines[100], lines[0]) == pytest.approx((image, 0.01), rel=1e-3)


def test_quantisation():
    sent = noise(100_000)
    heard = channel(sent, adc_bits=6)
    assert len(np.unique(heard.real)) <= 64
    step = 8 * np.sqrt(0.5) / 64
    assert np.mean(np.abs(heard - sent) ** 2) == pytest.approx(step**2 / 6, rel=0.03)
