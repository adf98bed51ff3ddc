# SPDX-License-Identifier: GPL-3.0-or-later
import itertools

import numpy as np
import pytest
from gnuradio import aerocpm, digital, trellis
from gnuradio.aerocpm.aerocpm_python import core
from hypothesis import given
from hypothesis import strategies as st

from helpers import bits, flow, noise
from reference import coding, multicarrier


def cpfsk(plus, denominator, minus=(), **more):
    fields = {"pulse": "rec", "pulse_length": 1} | more
    return aerocpm.cpm_spec(
        h_numerators=plus, h_denominator=denominator, h_minus_numerators=list(minus), **fields
    )


SCHEMES = [([4], 5, []), ([4], 7, []), ([8, 9], 16, []), ([3, 5], 8, [4, 2]), ([2], 3, [1])]


@pytest.mark.parametrize(("plus", "denominator", "minus"), SCHEMES)
def test_the_mapper_is_equation_2(plus, denominator, minus):
    sent = bits((90, 5))
    ours = flow(sent.ravel(), aerocpm.ofdm_cpm_mapper(cpfsk(plus, denominator, minus), 5))
    indices = ([k / denominator for k in numerators] for numerators in (plus, minus))
    np.testing.assert_allclose(
        ours, multicarrier.along_subcarriers(sent, *indices).ravel(), atol=1e-5
    )


@given(
    scheme=st.sampled_from(SCHEMES),
    length=st.integers(1, 3),
    subcarriers=st.sampled_from([2, 16, 35]),
    depth=st.integers(6, 64),
    detector=st.sampled_from(["viterbi", "min-ber"]),
)
def test_any_scheme_comes_back(scheme, length, subcarriers, depth, detector):
    spec, sent = cpfsk(*scheme, pulse_length=length), bits(77 * subcarriers)
    chain = (
        aerocpm.ofdm_cpm_mapper(spec, subcarriers),
        aerocpm.ofdm_cpm_detector(spec, subcarriers, [0.01], detector, depth),
    )
    np.testing.assert_array_equal(flow(sent, *chain, out="b"), sent)


@pytest.mark.parametrize("order", [2, 4, 8])
def test_viterbi_agrees_with_gr_trellis(order):
    spec, width, steps = cpfsk([4], 9, order=order), order.bit_length() - 1, 600
    ((target, coordinates),) = core.cpm_trellis(spec)
    sent = bits((steps, 4, width))
    received = flow(sent.ravel(), aerocpm.ofdm_cpm_mapper(spec, 4)) + noise(
        4 * steps, {2: 0.5, 4: 0.15, 8: 0.12}[order]
    )
    detector = aerocpm.ofdm_cpm_detector(
        spec, 4, [{2: 0.5, 4: 0.15, 8: 0.12}[order]], "viterbi", 64
    )
    ours = flow(received, detector, out="b").reshape(sent.shape)
    tilt = flow(np.zeros(steps * width, np.uint8), aerocpm.cpm_phase_encoder(spec))
    machine = trellis.fsm(order, 9, len(target), target, list(range(len(target))))
    points = np.array(coordinates).view(complex).tolist()
    paths = []
    for p in range(4):
        stock = trellis.viterbi_combined_cb(
            machine, steps, 0, -1, 1, points, digital.TRELLIS_EUCLIDEAN
        )
        paths.append(flow(received[p::4] / tilt, stock, out="b"))
    theirs, weights = np.transpose(paths), 2 ** np.arange(width)[::-1]
    # Our 16-bit metrics may settle a near tie the other way, with the same error rate.
    assert np.mean(ours @ weights != theirs) < 0.01
    assert np.sum(ours @ weights != sent @ weights) < 1.1 * np.sum(theirs != sent @ weights)
    assert np.mean(ours != sent) > 0.015


def test_the_minimum_ber_receiver_sums_all_the_paths():
    """The starting phase is known, so the first decision must equal the paper's receiver's."""
    depth, count = 4, 300
    paths = np.array(list(itertools.product([0, 1], repeat=depth))).T
    signals = multicarrier.along_subcarriers(paths, [4 / 5])
    received = signals[:, np.arange(count) % 16] + noise((depth, count), 1.5)
    likelihoods = np.exp(-(np.abs(received[..., None] - signals[:, None]) ** 2).sum(0) / 1.5)
    detector = aerocpm.ofdm_cpm_detector(cpfsk([4], 5), count, [1.5], "min-ber", depth)
    ours = flow(received.ravel(), detector, out="b")[:count]
    np.testing.assert_array_equal(ours, likelihoods @ (2 * paths[0] - 1) > 0)


def test_soft_output_by_subcarrier():
    variances, sent = np.linspace(0.3, 2, 20), bits((40, 20))
    received = coding.pcm_fm(sent.T).T + noise(sent.shape) * np.sqrt(variances)
    ours = flow(
        received.ravel(),
        aerocpm.ofdm_cpm_siso(aerocpm.cpm_spec(), 20, 40, variances.tolist()),
        out="f",
    )
    exact = coding.pcm_fm_extrinsics(received, variances, np.zeros(sent.shape))
    assert np.mean(np.abs(ours - exact.ravel())) < 0.15


@pytest.mark.parametrize(("h", "depth"), [("4/5", 7), ("4/7", 7), ("8/16, 9/16", 4)])
def test_viterbi_is_within_0_3_db_of_the_minimum_on_the_two_ray_channel(h, depth):
    def errors(detector, ebn0_db):
        settings = {"subcarriers": 32, "sample_rate": 1.25e6, "info_bits": 1016, "h": h}
        link = aerocpm.profile("ofdm-cpm", detector=detector, depth=depth, **settings).spec
        return core.simulate_ideal(link, "two-ray", ebn0_db, 0, 300).bit_errors

    assert errors("viterbi", 15.3) < errors("min-ber", 15) <= errors("viterbi", 15)


def test_an_outer_code_iterates_with_it():
    def errors(iterations):
        coded = aerocpm.profile("ofdm-cpm", code="convolutional", iterations=iterations)
        return core.simulate_ideal(coded.spec, "awgn", 3, 0, 16).bit_errors

    assert errors(20) == 0 < errors(1)
