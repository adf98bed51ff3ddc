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
    """With 0.1 dB less noise, the same noise, it must do better than the reference."""
    spec = aerocpm.profile(name, iterations=8).coding
    codec, sent = core.codec(spec), bits((150, 1024))
    signal = codec.encode(np.packbits(sent)).reshape(len(sent), -1)
    unit = noise(signal.shape)
    variance = signal.shape[1] / 1024 / 10 ** (ebn0_db / 10)
    order = core.permutation(signal.shape[1])
    exact = coding.decode(signal + unit * np.sqrt(variance), variance, spec.code, order, 8)
    assert 15 < np.any(exact != sent, axis=1).sum() < 135  # on the slope, where 0.1 dB shows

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
    decoder = aerocpm.sccc_decoder(spec, 0.7, stop_on_crc=True)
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
