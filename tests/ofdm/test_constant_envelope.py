# SPDX-License-Identifier: GPL-3.0-or-later
import numpy as np
import pytest
from gnuradio import aerocpm, analog, blocks, fft
from gnuradio.aerocpm.aerocpm_python import core
from scipy import stats

from helpers import bits, flow, noise
from reference import multicarrier

WIDTHS = {"bpsk": 1, "qpsk": 2, "16qam": 4, "64qam": 6}


def qam_ber(width, ebn0_db):
    """The bit error rate of Gray-mapped QAM, in the nearest-neighbour approximation."""
    order = 2**width
    distance = np.sqrt(3 * width * 10 ** (ebn0_db / 10) / (order - 1))
    return 4 / width * (1 - order**-0.5) * stats.norm.sf(distance)


def uncoded_ber(name, ebn0_db, frames, **settings):
    link = aerocpm.profile(name, code="none", **settings).spec
    counted = core.simulate_ideal(link, "awgn", ebn0_db, 0, frames)
    return counted.bit_errors / counted.bits


@pytest.mark.parametrize(("name", "width"), WIDTHS.items())
def test_gray_mapping_and_max_log_llrs(name, width):
    labels = (np.arange(2**width)[:, None] >> np.arange(width)[::-1] & 1).astype(np.uint8)
    points = flow(labels.ravel(), aerocpm.qam_mapper(name))
    np.testing.assert_allclose(points, multicarrier.qam(labels, width), atol=1e-6)
    received = noise(500, 1.5)
    distances = np.abs(received[:, None] - points) ** 2 / 0.3
    expected = [distances[:, b == 0].min(1) - distances[:, b == 1].min(1) for b in labels.T]
    llrs = flow(received, aerocpm.qam_demapper(name, 0.3), out="f")
    np.testing.assert_allclose(llrs, np.transpose(expected).ravel(), atol=1e-3)


@pytest.mark.parametrize("spread", [False, True])
def test_the_modulator_is_the_formula_and_the_chain_of_stock_blocks(spread):
    spec, symbols = aerocpm.ce_spec(sigma=1.4, spread=spread), multicarrier.qam(bits(512), 4)
    ours = flow(symbols, aerocpm.ce_modulator(spec))
    exact = [multicarrier.ce_body(block, 1.4, spread) for block in symbols.reshape(2, 64)]
    np.testing.assert_allclose(ours, np.ravel(exact), atol=2e-5)
    stock = fft.fft_vcc(512, False, []), blocks.vector_to_stream(8, 512), blocks.complex_to_real()
    parts = flow(symbols, aerocpm.conjugate_mapper(spec), *stock, analog.phase_modulator_fc(1))
    np.testing.assert_allclose(ours, parts, atol=1e-3)


@pytest.mark.parametrize(("count", "size"), [(2, 8), (3, 20), (9, 76), (25, 200), (64, 1020)])
def test_any_size_of_block_is_the_real_dft_and_comes_back(count, size):
    spec = aerocpm.ce_spec(symbols=count, fft_size=size, sigma=0.4)
    symbols = multicarrier.qam(bits(2 * count), 2)
    phase = np.fft.irfft(np.append(0, symbols), size) * size * 0.4 / np.sqrt(2 * count)
    np.testing.assert_allclose(
        flow(symbols, aerocpm.ce_modulator(spec)), np.exp(1j * phase), atol=2e-5
    )
    got = flow(np.exp(1j * phase), aerocpm.ce_demodulator(spec, 1e-4))
    np.testing.assert_allclose(got, symbols, atol=0.01)


@pytest.mark.parametrize(
    "settings",
    [{}, {"rate": 0.9}, {"modulation": "64qam", "rate": 0.9}, {"code": "convolutional"}],
    ids=str,
)
def test_stopping_early_on_strong_blocks_sets_no_floor(settings):
    link = aerocpm.profile("ce-ofdm", **settings).spec
    assert core.simulate_ideal(link, "awgn", 25, 0, 64).bit_errors == 0


@pytest.mark.parametrize("spread", [False, True])
@pytest.mark.parametrize("noise_variance", [1.5, 0.1])
def test_the_demodulator_is_unbiased_and_knows_its_noise(spread, noise_variance):
    spec, symbols = aerocpm.ce_spec(spread=spread), multicarrier.qam(bits(256 * 100), 4)
    glide = aerocpm.cyclic_prefix_inserter(512, 48, 16, True)
    sent = flow(symbols, aerocpm.ce_modulator(spec), glide)
    np.testing.assert_allclose(np.abs(sent), 1, atol=1e-5)
    demodulator = aerocpm.ce_demodulator(spec, noise_variance)
    heard = sent + noise(len(sent), noise_variance)
    got = flow(heard, aerocpm.cyclic_prefix_remover(512, 48), demodulator)
    assert np.vdot(symbols, got).real / np.vdot(symbols, symbols).real == pytest.approx(1, abs=0.08)
    error = np.mean(np.abs(got - symbols) ** 2)
    assert noise_variance / 8 < error < 1.5 * noise_variance / 8
    assert demodulator.output_noise_variance() == pytest.approx(error, rel=0.5)


@pytest.mark.parametrize("name", ["ofdm", "scfdma"])
@pytest.mark.parametrize(("modulation", "ebn0_db"), [("qpsk", 6), ("16qam", 10), ("64qam", 14)])
def test_the_baselines_follow_qam_theory(name, modulation, ebn0_db):
    high, low = (qam_ber(WIDTHS[modulation], ebn0_db + step) for step in (-0.1, 0.1))
    assert low < uncoded_ber(name, ebn0_db, 300, modulation=modulation) < high


def test_uncoded_ofdm_has_no_floor_from_its_faded_subcarriers():
    link = aerocpm.profile("ofdm", code="none").spec
    counted = core.simulate_ideal(link, "parking", 50, 0, 200)
    # Rayleigh fading gives 16-QAM about 0.5 / (Eb/N0).
    assert counted.bit_errors / counted.bits < 3e-5


@pytest.mark.slow
@pytest.mark.parametrize("name", ["ce-ofdm", "ce-scfdma"])
@pytest.mark.parametrize(
    ("sigma", "modulation", "ebn0_db"),
    [(0.3, "16qam", 20), (1, "16qam", 9), (1, "64qam", 14), (0.7, "qpsk", 9)],
)
def test_uncoded_ce_follows_its_formula(name, sigma, modulation, ebn0_db):
    plain_db = ebn0_db + 20 * np.log10(sigma)
    # The formula is CE-OFDM's. CE-SC-FDMA's phase is not Gaussian, and it loses a little more.
    loss_db = 0.5 if name == "ce-ofdm" else 0.7
    high, low = (qam_ber(WIDTHS[modulation], plain_db + step) for step in (-loss_db, 0.5))
    assert low < uncoded_ber(name, ebn0_db, 60, sigma=sigma, modulation=modulation) < high


@pytest.mark.slow
def test_slips_are_repaired():
    """A plain low-pass filter and phase unwrapper would have an error floor of 2e-4 here."""
    assert uncoded_ber("ce-ofdm", 14, 1000, sigma=1.4) < 1e-6
