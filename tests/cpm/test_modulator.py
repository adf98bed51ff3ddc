# SPDX-License-Identifier: GPL-3.0-or-later
import numpy as np
import pytest
from gnuradio import aerocpm, analog, digital
from hypothesis import given
from hypothesis import strategies as st

from helpers import bits, flow
from reference import coding


def assert_same_but_for_a_phase(ours, theirs, tolerance):
    np.testing.assert_allclose(ours, theirs * ours[0] / theirs[0], atol=tolerance)


def test_pcm_fm_is_equation_4_of_the_paper():
    sent = bits(5003)
    ours = flow(sent, aerocpm.cpm_phase_encoder(aerocpm.cpm_spec()))
    np.testing.assert_allclose(ours, coding.pcm_fm(sent), atol=1e-5)


@given(
    width=st.integers(1, 3),
    numerators=st.lists(st.integers(1, 20), min_size=1, max_size=3),
    denominator=st.integers(5, 33),
    length=st.integers(1, 12),
    samples=st.integers(1, 5),
    frame=st.sampled_from([0, 13]),
)
def test_any_cpm_is_the_integral_of_its_pulses(
    width, numerators, denominator, length, samples, frame
):
    pulse = np.random.default_rng(length).uniform(-0.2, 1, length * samples) + 0.2
    spec = aerocpm.cpm_spec(
        order=2**width,
        h_numerators=numerators,
        h_denominator=denominator,
        pulse="given",
        pulse_taps=pulse.tolist(),
        pulse_length=length,
        samples_per_symbol=samples,
    )
    sent = bits(width * 13 * 7)
    ours = flow(sent, aerocpm.cpm_phase_encoder(spec, frame * width), most=11)
    symbols = sent.reshape(-1, width) @ 2 ** np.arange(width)[::-1]
    parts = 7 if frame else 1
    for got, part in zip(np.split(ours, parts), np.split(symbols, parts), strict=True):
        exact = coding.cpm(part, 2**width, np.divide(numerators, denominator), pulse, samples)
        assert_same_but_for_a_phase(got, exact, 1e-4)


@pytest.mark.parametrize(
    ("pulse", "stock", "length"),
    [("rec", analog.cpm.LREC, 2), ("rc", analog.cpm.LRC, 3), ("gaussian", analog.cpm.GAUSSIAN, 4)],
)
def test_pulses_agree_with_gnu_radio(pulse, stock, length):
    """GNU Radio samples the frequency pulse where we integrate it, so allow half a sample."""
    sent, samples = bits(200), 64
    spec = aerocpm.cpm_spec(
        h_numerators=[1],
        h_denominator=2,
        pulse=pulse,
        pulse_length=length,
        samples_per_symbol=samples,
    )
    ours = flow(sent, aerocpm.cpm_phase_encoder(spec))
    theirs = flow(
        (2 * sent - 1).astype(np.uint8), digital.cpmmod_bc(stock, 0.5, samples, length, 0.3)
    )
    settled = length * samples
    assert_same_but_for_a_phase(ours[settled:], theirs[settled:], 0.04)


@pytest.mark.parametrize("mapping", ["natural", "gray", "optimised"])
@pytest.mark.parametrize("width", [1, 2, 3])
def test_mapper_and_stock_modulator_give_what_the_phase_encoder_does(mapping, width):
    spec = aerocpm.cpm_spec(
        order=2**width,
        h_numerators=[3],
        h_denominator=8,
        pulse="rec",
        samples_per_symbol=4,
        mapping=mapping,
    )
    sent = bits(600 * width)
    labels = sent.reshape(-1, width) @ 2 ** np.arange(width)[::-1]
    symbols = flow(sent, aerocpm.cpm_mapper(spec), out="b")
    expected = 2 * coding.mapped(labels, 2**width, mapping) + 1 - 2**width
    np.testing.assert_array_equal(symbols.view(np.int8), expected)
    theirs = flow(symbols, digital.cpmmod_bc(analog.cpm.LREC, 3 / 8, 4, 2))
    assert_same_but_for_a_phase(flow(sent, aerocpm.cpm_phase_encoder(spec))[8:], theirs[8:], 2e-3)
