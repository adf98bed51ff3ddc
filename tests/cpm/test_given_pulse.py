# SPDX-License-Identifier: GPL-3.0-or-later
"""A user's frequency pulse is resampled from whichever grid it was given on."""

from pathlib import Path

import numpy as np
import pytest
from gnuradio import aerocpm
from gnuradio.aerocpm.aerocpm_python import core
from gnuradio.aerocpm.analysis.cpm_properties import bandwidth

from helpers import bits, flow

GRIDS = {
    "centres": lambda count: (np.arange(count) + 0.5) / count,
    "starts": lambda count: np.arange(count) / count,
    "both ends": lambda count: np.linspace(0, 1, count + 1),
}


def raised_cosine(count, grid="both ends"):
    return 1 - np.cos(2 * np.pi * GRIDS[grid](count))


@pytest.mark.parametrize("grid", GRIDS)
@pytest.mark.parametrize(
    ("length", "count", "samples"), [(1, 64, 3), (2, 256, 1), (3, 300, 8), (2, 2000, 5)]
)
def test_a_sampled_raised_cosine_modulates_as_the_closed_form(grid, length, count, samples):
    def modulated(**pulse):
        spec = aerocpm.cpm_spec(pulse_length=length, samples_per_symbol=samples, **pulse)
        return flow(bits(300), aerocpm.cpm_phase_encoder(spec))

    given = modulated(pulse="given", pulse_taps=raised_cosine(count, grid))
    np.testing.assert_allclose(given, modulated(pulse="rc"), atol=5 / count**2 + 1e-5)


@pytest.mark.parametrize("count", [7, 100, 257])
@pytest.mark.parametrize("scale", [1e-12, 1e12])
def test_area_and_symmetry_are_kept(count, scale):
    half = scale * np.random.default_rng(count).uniform(size=count)
    spec = aerocpm.cpm_spec(
        pulse="given", pulse_taps=half + half[::-1], pulse_length=4, samples_per_symbol=3
    )
    q = np.array([0, *core.phase_pulse(spec)])
    np.testing.assert_allclose(q + q[::-1], 0.5, atol=1e-12)


@pytest.mark.parametrize("taps", [[1, 2, 1], [0, 1, 2, 1]])
def test_one_tap_for_each_sample_is_used_as_it_is(taps):
    spec = aerocpm.cpm_spec(
        pulse="given", pulse_taps=taps, pulse_length=1, samples_per_symbol=len(taps)
    )
    np.testing.assert_allclose(core.phase_pulse(spec), np.cumsum(taps) / 8)


@pytest.mark.parametrize("name", ["cpm-ofdm-r23", "sc-cpm-rc-1.0", "artm-cpm"])
def test_a_profile_takes_an_array_and_keeps_it_in_its_file(name, here):
    stock = aerocpm.profile(name)
    taps = raised_cosine(100 * stock.coding.cpm.pulse_length).astype(np.float32)
    Path("own.yaml").write_text(aerocpm.profile(name, pulse="given", pulse_taps=taps).as_yaml())
    own = aerocpm.profile("own.yaml")  # This also sends and receives a few frames.
    q, expected = (core.phase_pulse(each.coding.cpm) for each in (own, stock))
    np.testing.assert_allclose(q, expected, atol=1e-4)


def test_a_fine_pulse_has_the_bandwidth_of_the_closed_form():
    given = aerocpm.cpm_spec(pulse="given", pulse_taps=raised_cosine(256))
    assert bandwidth(given) == pytest.approx(bandwidth(aerocpm.cpm_spec()), rel=1e-3)


def test_a_pulse_that_cannot_work_is_refused_in_a_short_line():
    with pytest.raises(ValueError, match="even without noise") as refusal:
        aerocpm.profile("gmsk", pulse="given", pulse_length=40, pulse_taps=np.ones(2000))
    assert len(str(refusal.value)) < 300
