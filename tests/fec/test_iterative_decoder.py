# SPDX-License-Identifier: GPL-3.0-or-later
import numpy as np
import pytest
from gnuradio import aerocpm, blocks, digital, gr
from gnuradio.aerocpm.aerocpm_python import core

from helpers import bits, flow, noise, payload, source
from reference import coding


@pytest.mark.slow
@pytest.mark.parametrize(("name", "ebn0_db"), [("cpm-ofdm-r12", 1.1), ("cpm-ofdm-r23", 1.2)])
def test_within_a_tenth_of_a_decibel_of_floating_point(name, ebn0_db):
    """With the same noise made 0.1 dB weaker, our decoder must beat the reference decoder."""
    spec = aerocpm.profile(name, iterations=8).coding
    codec, sent = core.codec(spec), bits((150, 1024))
    signal = codec.encode(np.packbits(sent)).reshape(len(sent), -1)
    unit = noise(signal.shape)
    variance = signal.shape[1] / 1024 / 10 ** (ebn0_db / 10)
    order = core.permutation(signal.shape[1])
    exact = coding.decode(signal + unit * np.sqrt(variance), variance, spec.code, order, 8)
    # The reference must be on the waterfall, where 0.1 dB changes the count.
    assert 15 < np.any(exact != sent, axis=1).sum() < 135

    variance /= 10**0.01
    results = [
        codec.decode(signal + unit * np.sqrt(variance), variance, isa).reshape(sent.shape)
        for isa in core.instruction_sets()
    ]
    for ours in results:
        assert np.sum(ours != sent) < np.sum(exact != sent)
        assert np.any(ours != sent, axis=1).sum() < np.any(exact != sent, axis=1).sum()
        np.testing.assert_array_equal(ours, results[0])


def test_it_stops_on_gnu_radio_s_crc():
    spec = aerocpm.profile().coding
    framer = blocks.stream_to_tagged_stream(1, 1, 124, "packet_len")
    words = flow(payload(124 * 40), framer, digital.crc32_bb(False, "packet_len"), out="b")
    received = core.codec(spec).encode(words) + noise(40 * 1536, 0.7)
    decoder = aerocpm.cpm_decoder(spec, 0.7, stop_on_crc=True)
    np.testing.assert_array_equal(np.packbits(flow(received, decoder, out="b")), words)
    assert 1 < decoder.mean_iterations() < 4


def test_the_siso_block_uses_its_priors():
    sent = bits((20, 300))
    received = (coding.pcm_fm(sent) + noise(sent.shape)).astype(np.complex64)
    priors = np.random.default_rng(2).normal(0, 2, sent.shape).astype(np.float32)
    top, siso, sink = (
        gr.top_block(),
        aerocpm.cpm_siso(aerocpm.cpm_spec(), 300, 1),
        blocks.vector_sink_f(),
    )
    top.connect(source(received.ravel()), siso, sink)
    top.connect(source(priors.ravel()), (siso, 1))
    top.run()
    exact = coding.pcm_fm_extrinsics(received.T, 1, priors.T).T.ravel()
    assert np.std(np.clip(sink.data(), -10, 10) - np.clip(exact, -10, 10)) < 0.25


@pytest.mark.parametrize("name", ["p-cpm-rc-1.0", "sc-cpm-rc-1.0"])
def test_the_single_carrier_chains_from_their_blocks(name):
    spec, sent = aerocpm.profile(name).coding, bits(3 * 8192)
    encoder = aerocpm.fec_encoder(spec.code)
    size = encoder.coded_bits()
    assert size == round(8192 / 0.625)
    samples = flow(
        sent, encoder, aerocpm.interleaver(size), aerocpm.cpm_phase_encoder(spec.cpm, size)
    )
    variance = len(samples) / len(sent) / 10**0.32
    received = samples + noise(len(samples), variance)
    np.testing.assert_array_equal(
        flow(received, aerocpm.cpm_decoder(spec, variance), out="b"), sent
    )


@pytest.mark.parametrize(("kind", "ebn0_db"), [("sccc", 2.8), ("recursive", 8), ("none", 12)])
@pytest.mark.parametrize("generators", [[5, 7], [0o15, 0o13]])
def test_a_code_is_decoded_from_its_llrs(kind, ebn0_db, generators):
    code = aerocpm.code_spec(kind=kind, info_bits=4000, rate=0.6, generators=generators)
    sent = bits(8000)
    coded = flow(sent, aerocpm.fec_encoder(code), out="b")
    variance = len(coded) / len(sent) / 10 ** (ebn0_db / 10)
    llrs = 4 * (2.0 * coded - 1 + noise(len(coded), variance).real) / variance
    assert kind == "none" or np.any((llrs > 0) != coded)
    np.testing.assert_array_equal(flow(llrs, aerocpm.fec_decoder(code), out="b"), sent)


def test_a_word_of_65536_weak_bits_is_given_up_at_once():
    """A 16-bit count of weak bits would wrap to zero, and make the word look nearly decoded."""
    spec = aerocpm.coding_spec(code=aerocpm.code_spec(info_bits=65536, interleaver_spread=0))
    decoder = aerocpm.cpm_decoder(spec, 1, stop_on_crc=True)
    assert len(flow(np.zeros(2 * 65536, np.complex64), decoder, out="b")) == 65536
    assert decoder.mean_iterations() <= 3


@pytest.mark.parametrize("name", ["cpm-ofdm-r23", "sc-cpm-rc-1.0"])
def test_a_word_gives_the_same_beside_strong_and_beside_weak_ones(name):
    """A batch of strong words uses the max-log kernel; one weak word switches it to log-MAP."""
    spec = aerocpm.profile(name).coding
    size = spec.code.info_bits // 8
    framer = blocks.stream_to_tagged_stream(1, 1, size - 4, "packet_len")
    words = flow(payload(4 * (size - 4)), framer, digital.crc32_bb(False, "packet_len"), out="b")
    sent = core.codec(spec).encode(words)
    variance = len(sent) / (8 * len(words)) / 10**0.4
    strong, weak = sent + noise(len(sent), variance), noise(len(sent) // 4, variance, 1)

    def iterations(received):
        decoder = aerocpm.cpm_decoder(spec, variance, stop_on_crc=True)
        decoded = np.packbits(flow(received, decoder, out="b"))
        return decoded, decoder.mean_iterations() * len(decoded) / size

    alone, together = iterations(strong), iterations(np.concatenate([weak, strong]))
    np.testing.assert_array_equal(alone[0], words)
    np.testing.assert_array_equal(together[0][size:], words)
    assert alone[1] > 4
    assert together[1] == pytest.approx(alone[1] + iterations(weak)[1])
