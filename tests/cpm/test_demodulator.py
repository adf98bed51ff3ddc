# SPDX-License-Identifier: GPL-3.0-or-later
import numpy as np
import pytest
from gnuradio import aerocpm
from gnuradio.aerocpm.aerocpm_python import core

from helpers import bits, flow, noise
from reference import coding


def through_noise(spec, sent, frame, ebn0_db):
    variance = spec.samples_per_symbol / np.log2(spec.order) / 10 ** (ebn0_db / 10)
    samples = flow(sent, aerocpm.cpm_phase_encoder(spec, frame))
    return samples + noise(len(samples), variance), variance


@pytest.mark.slow
@pytest.mark.parametrize(("ebn0_db", "published"), [(6, 5.1e-3), (8, 5.0e-4)])
def test_gmsk_agrees_with_aff3ct(ebn0_db, published):
    gmsk = {"h": "1/2", "pulse": "gaussian", "bt": 0.3, "pulse_length": 3, "samples_per_symbol": 5}
    link = aerocpm.profile("cpm-ofdm-uncoded", info_bits=8192, **gmsk).spec
    counted = core.simulate_ideal(link, "awgn", ebn0_db, 0, 400)
    assert counted.bit_errors / counted.bits == pytest.approx(published, rel=0.15)


@pytest.mark.parametrize("instruction_set", core.instruction_sets())
@pytest.mark.parametrize(
    ("name", "ebn0_db"), [("p-cpm-rec-2.0", 8), ("sc-cpm-rc-2.0", 10), ("p-cpm-rc-1.0", 2)]
)
def test_the_reduced_bank_gives_the_llrs_of_all_the_samples(name, ebn0_db, instruction_set):
    spec = aerocpm.profile(name).coding.cpm
    received, variance = through_noise(spec, bits(1200), 1200, ebn0_db)
    ((target, points),) = core.cpm_trellis(spec, filters=32)
    ((_, reduced),) = core.cpm_trellis(spec)
    assert len(reduced) <= 6 * len(target)

    # Each edge's waveform, as the modulator itself gives it at the end of a path to that edge.
    width, size = int(np.log2(spec.order)), spec.samples_per_symbol
    labels = np.random.default_rng(1).integers(spec.order, size=40 * len(target))
    unpacked = (labels[:, None] >> np.arange(width)[::-1] & 1).ravel().astype(np.uint8)
    tour, tilt = (flow(x, aerocpm.cpm_phase_encoder(spec)) for x in (unpacked, 0 * unpacked))
    waveforms, state = np.zeros((len(target), size), complex), 0
    for label, waveform in zip(labels, (tour / tilt).reshape(-1, size), strict=True):
        waveforms[state * spec.order + label], state = waveform, target[state * spec.order + label]
    energies = np.square(np.reshape(points, (len(target), -1))).sum(axis=1)
    np.testing.assert_allclose(energies, 1, atol=1e-3)

    untilted = (received / tilt[: len(received)]).reshape(-1, size)
    branches = 2 * (untilted @ waveforms.conj().T).real[..., None] / variance
    edges = np.arange(len(target))
    posteriors = coding.edge_posteriors(branches, edges // spec.order, np.array(target), 0)
    exact = np.hstack(
        [coding.llr(posteriors, edges >> b & 1) for b in reversed(range(width))]
    ).ravel()
    ours = core.demodulate(spec, received, variance, np.zeros(1200), False, instruction_set)
    assert np.mean(np.abs(np.tanh(ours / 2) - np.tanh(exact / 2))) < 0.03
