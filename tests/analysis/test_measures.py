# SPDX-License-Identifier: GPL-3.0-or-later
import numpy as np
import pytest
from gnuradio import aerocpm
from gnuradio.aerocpm.analysis import capacity, spectrum
from gnuradio.aerocpm.analysis.error_rates import Point, crossing
from scipy import stats

from helpers import noise


def test_independent_errors_get_wilson_s_interval():
    point = Point(0, frames=1000, frame_errors=7, frame_error_squares=7)
    assert point.fer_interval == pytest.approx(
        tuple(stats.binomtest(7, 1000).proportion_ci(method="wilson")), rel=1e-3
    )


def test_intervals_cover_the_truth_when_errors_cluster():
    random, covered = np.random.default_rng(0), 0
    for _ in range(1000):
        errors = random.integers(1, 400, size=random.binomial(2000, 0.01))
        point = Point(
            0, 2000 * 1024, errors.sum(), 2000, len(errors), 0, np.sum(errors**2), len(errors)
        )
        covered += point.ber_interval[0] < 0.01 * 200 / 1024 < point.ber_interval[1]
    assert 930 < covered < 980


def test_a_crossing_is_interpolated_in_the_logarithm():
    points = [Point(1, 10**6, 1000), Point(2, 10**6, 100), Point(3, 10**6, 1)]
    assert (crossing(points, 1e-5), crossing(points, 1e-7)) == (pytest.approx(2.5), None)


@pytest.mark.parametrize(
    ("name", "limit_db"), [("r12", -0.6), ("r23", -0.15), ("r89", 1.3), ("uncoded", None)]
)
def test_information_rate_limits_match_the_reference_simulation(name, limit_db):
    assert capacity.ebn0_limit_db(aerocpm.profile(f"cpm-ofdm-{name}")) == pytest.approx(
        limit_db, abs=0.15
    )


def test_band_limited_noise_has_its_bandwidth_and_a_rayleigh_envelope():
    bins = np.fft.fft(noise(400_000)) * (np.abs(np.fft.fftfreq(400_000) - 0.1) < 0.25)
    measured = spectrum.measure([np.zeros(50_000), *np.array_split(np.fft.ifft(bins), 700)], 2e6)
    assert measured.bandwidth_hz() == pytest.approx(0.99e6, rel=0.005)
    assert measured.papr_db(1e-3) == pytest.approx(10 * np.log10(np.log(1000)), abs=0.15)


def test_peaks_between_the_samples_are_seen():
    at_45_degrees = np.cos(np.pi / 2 * np.arange(9000) + np.pi / 4) + 0j
    assert spectrum.measure([at_45_degrees], 1).papr_db() == pytest.approx(3.01, abs=0.03)
