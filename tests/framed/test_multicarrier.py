# SPDX-License-Identifier: GPL-3.0-or-later
import numpy as np
import pytest
from gnuradio import aerocpm

from helpers import MULTICARRIER, channel, payload, receive, transmit
from reference import air_format, lte, multicarrier, single_carrier


def first_blocks(name, message, count):
    """The bodies of a burst's first data blocks."""
    profile = aerocpm.profile(name)
    size, link = profile.spec.subcarriers or 2048, profile.spec
    bits = air_format.sealed(b"\xc0" + message, 0, profile.coding.code.info_bits)
    if name.startswith("ofdm-cpm"):
        path = np.append(bits, [0] * 8)[:, None]
        indices = [k / link.coding.cpm.h_denominator for k in link.coding.cpm.h_numerators]
        symbols = multicarrier.along_subcarriers(path, indices).reshape(size, -1).T
    else:
        coded = lte.streams(bits, 263, 480).T.ravel()
        order = aerocpm.aerocpm_python.core.permutation(len(coded))
        width = 1 if name == "bpsk-turbo" else 4
        symbols = multicarrier.qam(coded[order], width)[: count * size].reshape(count, size)
    if name.startswith("ce-"):
        return [multicarrier.ce_body(block, 1, name == "ce-scfdma") for block in symbols]
    length, spread = round(size * link.oversampling), link.carrier == "dft-spread"
    return [multicarrier.linear_body(block, length, spread) for block in symbols[:count]]


@pytest.mark.parametrize("name", MULTICARRIER)
def test_the_data_blocks_follow_the_specification(name):
    profile = aerocpm.profile(name)
    message, r = payload(profile.frame_bytes), profile.spec.oversampling
    guard = air_format.RAMP + 96
    pilot = guard + round(r * {1.25: 512, 2: 256, 4: 128}[r])
    header = round(1024 * r) + (air_format.RAMP if name.startswith("ce-") else guard)
    ours = transmit(message, name)[3 * pilot + header :]
    for body in first_blocks(name, message, 3):
        np.testing.assert_allclose(ours[guard : guard + len(body)], body, atol=2e-3)
        ours = ours[guard + len(body) :]


@pytest.mark.parametrize("name", ["ce-ofdm", "ce-scfdma"])
def test_constant_envelope_throughout_and_no_jumps_between_blocks(name):
    samples = transmit(payload(1500), name, sigma=0.5)
    np.testing.assert_allclose(np.abs(samples), 1, atol=1e-5)
    assert np.abs(np.angle(samples[1:] * samples[:-1].conj())).max() < 2
    pilot, mark = single_carrier.known_blocks(2, 256)
    coding_id = aerocpm.profile(name, sigma=0.5).sizes["coding_id"]
    message = air_format.header(2, air_format.ENDS_BURST | air_format.MAY_IDLE, 2, coding_id, 0)
    header = single_carrier.header(message, 2, (3, 3, 3, 3, 2, 2, 2, 2))
    preamble = single_carrier.joined([pilot, mark, header, pilot])[: -air_format.RAMP]
    np.testing.assert_allclose(samples[: len(preamble)], preamble, atol=2e-4)


@pytest.mark.parametrize("name", MULTICARRIER)
@pytest.mark.parametrize(
    ("cfo_hz", "rate"), [(0, 12.5e6), (-50e3, 12.5e6), (8e3, 4e6), (3e5, 100e6)]
)
def test_across_the_moving_arrival_channel(name, cfo_hz, rate):
    data, profile = payload(9000), aerocpm.profile(name, sample_rate=rate)
    snr_db = profile.snr_db(20 if name.startswith("ofdm-cpm") else 13)
    air = {"cfo_hz": cfo_hz, "clock_ppm": 40, "dc_db": -6, "sample_rate": rate}
    heard = channel(transmit(data, profile), model="arrival", snr_db=snr_db, **air)
    assert receive(heard, profile=profile, threads=2)[0] == data


@pytest.mark.parametrize("name", ["ce-ofdm", "ce-scfdma", "ofdm", "scfdma"])
@pytest.mark.parametrize("modulation", ["qpsk", "64qam"])
@pytest.mark.parametrize("code", ["none", "turbo"])
def test_other_modulations_with_the_carrier_on_top_of_a_dc_spike(name, modulation, code):
    data, profile = payload(4000), aerocpm.profile(name, modulation=modulation, code=code)
    heard = channel(transmit(data, profile), snr_db=profile.snr_db(24), dc_db=0)
    assert receive(heard, profile=profile)[0] == data


def test_another_sigma_is_another_coding():
    data, stats = receive(transmit(b"x", "ce-ofdm", sigma=0.7), profile="ce-ofdm")
    assert (data, stats.unknown_coding) == (b"", 1)
