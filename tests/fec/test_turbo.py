# SPDX-License-Identifier: GPL-3.0-or-later
import numpy as np
import pmt
import pytest
from gnuradio import aerocpm, blocks, fec, gr
from gnuradio.aerocpm.aerocpm_python import core

from helpers import bits, flow, noise, pdu, wait_for
from reference import lte


def turbo(size, rate=0):
    return aerocpm.code_spec(kind="turbo", info_bits=size, rate=rate)


def llrs_of(coded, esn0_db):
    variance = 10 ** (-esn0_db / 10)
    return 4 * (2.0 * coded - 1 + noise(len(coded), variance).real) / variance


@pytest.mark.parametrize(("size", "f1", "f2"), [(40, 3, 10), (504, 55, 84), (6144, 263, 480)])
@pytest.mark.parametrize("rate", [0, 1 / 3, 0.5, 0.9])
def test_the_encoder_follows_the_standard(size, f1, f2, rate):
    sent = bits(size)
    d = lte.streams(sent, f1, f2)
    expected = lte.rate_matched(d, round(size / rate)) if rate else d.T.ravel()
    np.testing.assert_array_equal(
        flow(sent, aerocpm.fec_encoder(turbo(size, rate)), out="b"), expected
    )


def test_all_188_sizes_have_a_permutation_and_others_are_refused():
    assert len(core.lte_block_sizes()) == 188
    for size in core.lte_block_sizes():
        assert sorted(core.qpp_permutation(size)) == list(range(size))
    with pytest.raises(ValueError, match=r"1000.*992 and 1008"):
        aerocpm.fec_encoder(turbo(1000))


@pytest.mark.parametrize("instruction_set", core.instruction_sets())
@pytest.mark.parametrize("max_log", [False, True])
@pytest.mark.parametrize(("size", "rate", "esn0_db"), [(40, 0, 1), (1024, 0, -3), (1024, 0.75, 3)])
def test_decoding(instruction_set, max_log, size, rate, esn0_db):
    sent = bits(5 * size)
    coded = flow(sent, aerocpm.fec_encoder(turbo(size, rate)), out="b")
    llrs, settings = llrs_of(coded, esn0_db), aerocpm.decoder_spec(iterations=8, max_log=max_log)
    assert np.mean((llrs > 0) != coded) > 0.01
    words = core.decode_llrs(turbo(size, rate), settings, llrs, instruction_set)
    np.testing.assert_array_equal(np.unpackbits(words), sent)


@pytest.mark.slow
def test_aff3ct_s_curve():
    """AFF3CT's frame error rate is 3.8e-2 at 0.6 dB, and falls 2.4 to 3.1 times in 0.05 dB."""
    link = aerocpm.profile("bpsk-turbo").spec
    counted = core.simulate_ideal(link, "awgn", 0.6, 0, 2000)
    assert 3.8e-2 / 3.1 < counted.frame_errors / counted.frames < 3.8e-2 * 2.4
    assert counted.iterations < 5.5 * counted.frames
    better = aerocpm.profile("bpsk-turbo", algorithm="log-map").spec
    assert core.simulate_ideal(better, "awgn", 0.6, 0, 1000).frame_errors < counted.frame_errors / 4


@pytest.mark.parametrize(("size", "rate"), [(6144, 0), (512, 0.5)])
def test_in_gr_fec_s_stream_blocks(size, rate):
    sent = bits(4 * size)
    coded = flow(
        sent,
        fec.extended_encoder(aerocpm.turbo_encoder_definition(size, rate), None, "11"),
        out="b",
    )
    np.testing.assert_array_equal(
        coded, flow(sent, aerocpm.fec_encoder(turbo(size, rate)), out="b")
    )
    decoder = fec.extended_decoder(aerocpm.turbo_decoder_definition(size, rate), None)
    np.testing.assert_array_equal(flow(llrs_of(coded, 0.5), decoder, out="b"), sent)


@pytest.mark.parametrize("size", [40, 256, 1024])
def test_in_gr_fec_s_tagged_blocks_with_a_smaller_frame(size):
    sent = bits(3 * size)
    chain = [
        blocks.stream_to_tagged_stream(1, 1, size, "length"),
        fec.tagged_encoder(aerocpm.turbo_encoder_definition(1024), 1, 1, "length"),
        blocks.char_to_float(1, 0.5),
        blocks.add_const_ff(-1),
        fec.tagged_decoder(aerocpm.turbo_decoder_definition(1024), 4, 1, "length"),
    ]
    np.testing.assert_array_equal(flow(sent, *chain, out="b"), sent)


def test_in_gr_fec_s_asynchronous_blocks():
    top, sent = gr.top_block(), bits(1024)
    encoder = fec.async_encoder(aerocpm.turbo_encoder_definition(1024), False)
    decoder = fec.async_decoder(aerocpm.turbo_decoder_definition(1024), False)
    coded, decoded = blocks.message_debug(), blocks.message_debug()
    top.msg_connect(encoder, "out", coded, "store")
    top.msg_connect(decoder, "out", decoded, "store")
    top.start()
    encoder.to_basic_block()._post(pmt.intern("in"), pdu(sent.tolist()))
    wait_for(coded.num_messages, "the codeword")
    llrs = llrs_of(np.array(pmt.u8vector_elements(pmt.cdr(coded.get_message(0)))), 0).tolist()
    message = pmt.cons(pmt.make_dict(), pmt.init_f32vector(len(llrs), llrs))
    decoder.to_basic_block()._post(pmt.intern("in"), message)
    wait_for(decoded.num_messages, "the bits")
    top.stop()
    top.wait()
    np.testing.assert_array_equal(pmt.u8vector_elements(pmt.cdr(decoded.get_message(0))), sent)
