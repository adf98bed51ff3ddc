# SPDX-License-Identifier: GPL-3.0-or-later
import numpy as np
import pytest
from gnuradio import aerocpm, trellis
from gnuradio.aerocpm.aerocpm_python import core
from hypothesis import given
from hypothesis import strategies as st

from helpers import CPM_OFDM, NARROW_CPM_OFDM, bits, flow
from reference import air_format, coding


def test_the_encoder_agrees_with_gr_trellis():
    # The two zeros make the tail-biting encoder start and end in state 0.
    sent = np.concatenate([bits(1022), [0, 0]]).astype(np.uint8)
    ours = flow(sent, aerocpm.fec_encoder(aerocpm.code_spec()), out="b")
    theirs = flow(sent, trellis.encoder_bb(trellis.fsm(1, 2, [5, 7]), 0), out="b")
    np.testing.assert_array_equal(ours.reshape(-1, 2) @ [2, 1], theirs)


@pytest.mark.parametrize("name", sorted({*CPM_OFDM} - {*NARROW_CPM_OFDM}))
def test_puncturing_and_tail_biting(name):
    code = aerocpm.profile(name).coding.code
    sent = bits((3, code.info_bits))
    ours = flow(sent.ravel(), aerocpm.fec_encoder(code), out="b")
    mask = coding.kept(code.info_bits, code.generators, code.puncturing)
    np.testing.assert_array_equal(ours, coding.convolve(sent, code.generators)[:, mask].ravel())


def test_the_rates_are_those_of_the_paper():
    codes = (
        aerocpm.profile(f"cpm-ofdm-{rate}").coding.code for rate in ("r12", "r23", "r78", "r89")
    )
    sizes = [(code.info_bits, aerocpm.fec_encoder(code).coded_bits()) for code in codes]
    assert sizes == [(1024, 2048), (1024, 1536), (1022, 1168), (1024, 1152)]


@given(length=st.integers(16, 3000), seed=st.integers(0, 2**32 - 1))
def test_the_interleaver_is_a_permutation_with_its_spread(length, seed):
    order = np.array(core.permutation(length, seed=seed))
    np.testing.assert_array_equal(np.sort(order), np.arange(length))
    spread = int(np.sqrt(length / 4))
    for step in range(1, spread + 1):
        distance = np.abs(order[step:] - order[:-step])
        assert np.minimum(distance, length - distance).min() > spread


def test_the_interleaver_is_the_one_in_the_docs():
    assert next(air_format.splitmix64(0)) == 0xE220A8397B1DCDAF  # SplitMix64's published output
    assert core.permutation(1536) == air_format.permutation(1536)


def test_deinterleaving_undoes_interleaving():
    values = np.arange(600, dtype=np.float32)
    mixed = flow(values, aerocpm.interleaver(200, itemsize=4), out="f")
    np.testing.assert_array_equal(mixed[:200], core.permutation(200))
    back = flow(mixed, aerocpm.interleaver(200, inverse=True, itemsize=4), out="f")
    np.testing.assert_array_equal(back, values)
