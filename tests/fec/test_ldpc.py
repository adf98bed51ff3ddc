# SPDX-License-Identifier: GPL-3.0-or-later
"""The LDPC code by itself."""

import zlib

import numpy as np
import pytest
from gnuradio import aerocpm, fec, gr
from gnuradio.aerocpm.aerocpm_python import core
from hypothesis import given
from hypothesis import strategies as st

from helpers import bits, flow
from reference import ldpc

# CRCs of the parity for the message bytes 0, 1, 2, ..., taken from labrador-ldpc's vectors.
PARITY_CRCS = {
    (1024, 1 / 2): 0x863E2DDA,
    (1024, 2 / 3): 0x2BA0926C,
    (1024, 4 / 5): 0x6346856B,
    (4096, 1 / 2): 0xE915CD64,
    (4096, 2 / 3): 0x1458F7C5,
    (4096, 4 / 5): 0x3B4E71A7,
}
every_code = pytest.mark.parametrize(("k", "rate"), PARITY_CRCS)


def code(k, rate):
    return aerocpm.code_spec(kind="ldpc", info_bits=k, rate=rate)


def encode(message, k, rate):
    return flow(message, aerocpm.fec_encoder(code(k, rate)), out="b")


def llrs_of(coded, rate, ebn0_db):
    """The LLRs of BPSK in AWGN. Every Eb/N0 gets the same noise, scaled."""
    variance = 1 / (2 * rate * 10 ** (ebn0_db / 10))
    noise = np.random.default_rng(1).normal(size=coded.shape) * np.sqrt(variance)
    return (2 * (2.0 * coded - 1 + noise) / variance).astype(np.float32)


def decode(llrs, k, rate, instruction_set=""):
    settings = aerocpm.decoder_spec(iterations=50)
    packed = core.decode_llrs(code(k, rate), settings, llrs.ravel(), instruction_set)
    return np.unpackbits(packed).reshape(-1, k)


@every_code
def test_the_encoder_gives_the_check_values(k, rate):
    message = np.unpackbits(np.arange(k // 8).astype(np.uint8))
    for coded in (encode(message, k, rate), ldpc.encode(message, rate)):
        np.testing.assert_array_equal(coded[:k], message)
        assert zlib.crc32(np.packbits(coded[k:])) == PARITY_CRCS[k, rate]


@given(st.sampled_from(list(PARITY_CRCS)), st.integers(0, 999))
def test_any_message_is_encoded_as_the_reference_does(size_and_rate, seed):
    k, rate = size_and_rate
    message = bits(k, seed)
    np.testing.assert_array_equal(encode(message, k, rate), ldpc.encode(message, rate))


@pytest.mark.slow
@pytest.mark.parametrize(
    ("k", "rate", "ebn0_db"),
    [(1024, 1 / 2, 1.0), (1024, 2 / 3, 1.8), (1024, 4 / 5, 2.8), (4096, 2 / 3, 1.6)],
)
def test_the_decoder_is_within_a_tenth_of_a_db_of_sum_product(k, rate, ebn0_db):
    sent = bits(300 * 1024).reshape(-1, k)
    coded = encode(sent.ravel(), k, rate).reshape(len(sent), -1)
    reference = (ldpc.sum_product(llrs_of(coded, rate, ebn0_db), k, rate) != sent).any(1).sum()
    ours = (decode(llrs_of(coded, rate, ebn0_db + 0.1), k, rate) != sent).any(1).sum()
    assert 0 < ours <= reference < len(sent) / 2


@every_code
def test_every_instruction_set_gives_the_same_bits(k, rate):
    llrs = llrs_of(encode(bits(6 * k), k, rate), rate, 5 * rate - 1.8)
    first, *others = (decode(llrs, k, rate, name) for name in core.instruction_sets())
    assert all((each == first).all() for each in others)


def test_the_block_stops_on_the_syndrome_and_takes_any_number():
    sent = bits(20 * 1024)
    llrs = llrs_of(encode(sent, 1024, 2 / 3), 2 / 3, 5)
    llrs[[3, 2000, 4000]] = [np.nan, np.inf * np.sign(llrs[2000]), 0]
    decoder = aerocpm.fec_decoder(code(1024, 2 / 3))
    np.testing.assert_array_equal(flow(llrs, decoder, out="b"), sent)
    assert 1 < decoder.mean_iterations() < 5


@every_code
def test_the_definitions_work_in_gnu_radio_s_blocks(k, rate):
    sent = bits(3 * k)
    encoder = fec.encoder(aerocpm.ldpc_encoder_definition(k, rate), 1, 1)
    coded = flow(sent, encoder, out="b")
    np.testing.assert_array_equal(coded, encode(sent, k, rate))
    decoder = fec.decoder(aerocpm.ldpc_decoder_definition(k, rate), gr.sizeof_float, 1)
    np.testing.assert_array_equal(flow(llrs_of(coded, rate, 4), decoder, out="b"), sent)


@pytest.mark.parametrize(("k", "rate", "word"), [(2048, 0.5, "1024 or 4096"), (1024, 0.75, "4/5")])
def test_other_sizes_are_refused(k, rate, word):
    with pytest.raises(ValueError, match=word):
        aerocpm.ldpc_decoder_definition(k, rate)
