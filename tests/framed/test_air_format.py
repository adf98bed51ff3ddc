# SPDX-License-Identifier: GPL-3.0-or-later
import numpy as np
import pytest
from gnuradio import aerocpm
from scipy import signal

from helpers import CPM_OFDM, FRAMED, frames_of, payload, receive, transmit
from reference import air_format


@pytest.mark.parametrize("name", CPM_OFDM)
@pytest.mark.parametrize("rate", [2e6, 12.5e6, 50e6])
def test_the_transmitter_follows_the_specification(name, rate):
    data = payload(1500)
    ours = transmit(data, name, sample_rate=rate)
    frames = frames_of(data, aerocpm.profile(name).frame_bytes)
    theirs = air_format.burst([frames], name, rate)
    assert len(ours) == len(theirs)
    pilot, prefix = air_format.sizes(rate)
    period = air_format.RAMP + prefix + pilot * 5 // 4
    same = np.ones(len(ours), bool)  # The last data block is left out: its filler is free.
    same[-(2 * period + pilot * 15 // 4 + air_format.RAMP) : -period] = False
    np.testing.assert_allclose(ours[same], theirs[same], atol=1e-4)
    for version in (1, 2):
        burst = air_format.burst([frames], name, rate, version=version)
        got, stats = receive(burst, profile=name, sample_rate=rate)
        assert (got, stats.air_format) == (data, version)


@pytest.mark.parametrize("value", ["auto", "1", "2"])
def test_a_stored_profile_with_air_format_opens_and_sends_version_2(tmp_path, value):
    (stored := tmp_path / "own.yaml").write_text(f"base: cpm-ofdm-r23\nair_format: {value}\n")
    data, stats = receive(transmit(b"a", aerocpm.profile(stored)))
    assert (data, stats.air_format) == (b"a", 2)


@pytest.mark.parametrize("version", [1, 2])
def test_segments_of_any_length_and_a_wrapping_sequence_number(version):
    frames = frames_of(payload(123 * 9))
    segments = [frames[:1], frames[1:7], frames[7:]]
    burst = air_format.burst(segments, "cpm-ofdm-r23", sequence=2**32 - 4, version=version)
    data, stats = receive(burst)
    assert data == b"".join(frames)
    assert stats.frames_lost == stats.frames_before_lock


def test_a_later_version_is_counted_and_not_misread():
    data, stats = receive(air_format.burst([[b"new"]], "cpm-ofdm-r23", version=3))
    assert (data, stats.unknown_version) == (b"", 1)


def test_a_frame_with_reserved_flags_is_lost():
    data, stats = receive(air_format.burst([[b"odd"]], "cpm-ofdm-r23", flags=0xC1))
    assert (data, stats.frames_lost) == (b"", 1)


@pytest.mark.parametrize("name", CPM_OFDM)
def test_overhead(name):
    profile, data = aerocpm.profile(name), payload(200_000)
    rate = profile.coding.code.info_bits / aerocpm.fec_encoder(profile.coding.code).coded_bits()
    rate *= np.log2(profile.coding.cpm.order)
    energy = np.sum(np.abs(transmit(data, name)) ** 2) / 1.25
    overhead_db = 10 * np.log10(energy / (8 * len(data)) * rate)
    assert overhead_db < 0.9
    assert profile.overhead_db == pytest.approx(overhead_db, abs=0.03)


@pytest.mark.parametrize(
    "data", [payload(50_000), bytes(50_000), b"\xff" * 50_000, b"1"], ids=range(4)
)
@pytest.mark.parametrize("name", ["cpm-ofdm-r23", "cpm-ofdm-uncoded"])
def test_spectrum_and_envelope_whatever_the_data(name, data):
    samples = transmit(data, name)
    frequency, density = signal.welch(samples, nperseg=1024, return_onesided=False, detrend=False)
    assert density[np.abs(frequency) >= 0.48].max() < 1e-4 * np.mean(
        density[np.abs(frequency) < 0.3]
    )
    power = np.abs(signal.resample(samples, 4 * len(samples))) ** 2
    assert np.quantile(power, 0.999) < 10**0.4 * np.mean(power)


@pytest.mark.parametrize("rate", [1e6, 2e6, 4e6, 8e6, 10e6, 12.5e6, 20e6, 25e6, 40e6, 50e6, 100e6])
def test_the_prefix_covers_7_microseconds_and_survives_a_rate_that_is_slightly_off(rate):
    sizes = [aerocpm.profile(sample_rate=rate * (1 + e)).sizes for e in (0, -1e-4, 1e-4)]
    assert sizes[0]["prefix_samples"] >= 7e-6 * rate
    assert len({(each["prefix_samples"], each["pilot_symbols"]) for each in sizes}) == 1


CODING_IDS = {
    "bpsk-turbo": 0xB59395C0,
    "ce-ofdm": 0x1526DE96,
    "ce-scfdma": 0x61BE3719,
    "ofdm-cpm-multih": 0x7CAADD1A,
    "ofdm-cpm": 0xED0B513A,
    "ofdm": 0xE5A80240,
    "p-cpm-rc-1.0": 0xA81A8F8A,
    "p-cpm-rc-1.5": 0x9A32BB5A,
    "p-cpm-rc-2.0": 0x60B922B4,
    "p-cpm-rec-1.0": 0x58F19D94,
    "p-cpm-rec-1.5": 0x8CD1E609,
    "p-cpm-rec-2.0": 0x475F4A76,
    "sc-cpm-0.6": 0x1EB22270,
    "sc-cpm-0.85": 0xED02A5C5,
    "sc-cpm-1.1": 0x99E8D47E,
    "sc-cpm-1.5": 0x38135554,
    "sc-cpm-rc-1.0": 0xAE5AD44B,
    "sc-cpm-rc-1.5": 0x02DB4574,
    "sc-cpm-rc-2.0": 0x8202E9E2,
    "sc-cpm-rec-1.0-deep": 0x44A6D210,
    "sc-cpm-rec-1.0": 0x91A79958,
    "sc-cpm-rec-1.5": 0xE00C9ACF,
    "sc-cpm-rec-2.0": 0xB4A2C9E2,
    "scfdma": 0x09939CDF,
} | {name: scheme[0] for name, scheme in air_format.CODINGS.items()}


def test_no_built_in_coding_changes():
    """A coding id covers the modulation, the code, the puncturing and the interleavers."""
    assert {name: aerocpm.profile(name).sizes["coding_id"] for name in FRAMED} == CODING_IDS
