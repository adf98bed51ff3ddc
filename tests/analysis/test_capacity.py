# SPDX-License-Identifier: GPL-3.0-or-later
import numpy as np
import pytest
from gnuradio import aerocpm
from gnuradio.aerocpm.analysis import capacity, cpm_properties, design
from scipy import integrate, special

from helpers import SINGLE_CARRIER
from reference.single_carrier import efficiency, limit_db

MSK = aerocpm.cpm_spec(
    h_numerators=[1], h_denominator=2, pulse="rec", pulse_length=1, samples_per_symbol=8
)
ARTM = aerocpm.cpm_spec(order=4, h_numerators=[4, 5], h_denominator=16, pulse_length=3)


def bpsk_capacity(esn0_db):
    mean = 4 * 10 ** (esn0_db / 10)

    def loss(z):
        return np.exp(-z * z / 2) * -special.log_expit(mean + np.sqrt(2 * mean) * z)

    return 1 - integrate.quad(loss, -9, 9)[0] / np.sqrt(2 * np.pi) / np.log(2)


@pytest.mark.parametrize("esn0_db", [-8, -2.8, 2, 5])
def test_msk_has_the_capacity_of_bpsk(esn0_db):
    expected = bpsk_capacity(esn0_db)
    assert capacity.constellation_capacity(capacity.psk(2), esn0_db) == pytest.approx(
        expected, abs=2e-3
    )
    assert capacity.InformationRates(MSK).capacity(esn0_db) == pytest.approx(expected, abs=0.012)
    precoded = capacity.InformationRates(cpm_properties.changed(MSK, mapping="optimised"))
    assert precoded.pragmatic_capacity(esn0_db) == pytest.approx(expected, abs=0.012)


@pytest.mark.parametrize(
    ("cpm", "distance", "bandwidth"),
    [(MSK, 2, 1.18), (ARTM, 1.29, 1.12)],
)
def test_published_distances_and_bandwidths(cpm, distance, bandwidth):
    assert cpm_properties.squared_distance(cpm) == pytest.approx(distance, rel=0.01)
    assert cpm_properties.bandwidth(cpm) == pytest.approx(bandwidth, rel=0.01)


@pytest.mark.slow
@pytest.mark.parametrize("name", SINGLE_CARRIER)
def test_the_paper_s_designs(name):
    profile = aerocpm.profile(name)
    cpm, code = profile.coding.cpm, profile.coding.code
    assert code.info_bits >= 8192
    assert capacity.ebn0_limit_db(profile) == pytest.approx(limit_db(name), abs=0.3)
    bits = code.rate * np.log2(cpm.order)
    assert bits / cpm_properties.bandwidth(cpm) == pytest.approx(efficiency(name), rel=0.02)


@pytest.mark.slow
def test_the_optimised_mapping_wins_back_most_of_what_one_pass_loses():
    curves = design.curves(aerocpm.cpm_capacity("p-cpm-rec-1.0")).values()
    joint, natural, optimised = (design.ebn0_db_at(curve, 1) for curve in curves)
    assert joint < optimised < joint + 0.4
    assert natural > optimised + 1.4


@pytest.mark.slow
def test_the_search_finds_the_paper_s_design():
    profile, limit = aerocpm.design_cpm(1.5, pulse="rec")
    assert cpm_properties.label(profile.coding.cpm) == "M 4, h 1/5, L 2, REC"
    assert (profile.coding.code.rate, limit) == pytest.approx((75 / 118, 3.7), rel=0.05)
