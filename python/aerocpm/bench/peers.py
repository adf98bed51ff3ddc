# SPDX-License-Identifier: GPL-3.0-or-later
"""GNU Radio's own blocks on comparable work. Each is checked to give the right answer."""

import itertools

import numpy as np
from gnuradio import blocks, digital, gr, trellis

from .. import aerocpm_python as native
from .timing import Workload

_BITS = 1024


def _through(source: gr.basic_block, *chain: gr.basic_block) -> None:
    top = gr.top_block()
    top.connect(source, *chain)
    top.run()


def sccc_decoder(max_log: bool, iterations: int) -> Workload:
    """gr-trellis on the (5, 7) code and PCM/FM. The workload counts bits times iterations.

    gr-trellis interleaves the outer code's symbols and not its bits, so its inner trellis takes two
    bits a step. That makes as many edges a bit as ours has.
    """
    ((target, coordinates),) = native.core.cpm_trellis(native.cpm_spec())
    points = np.array(coordinates).view(complex)
    first = np.arange(40) // 2
    second = 2 * np.array(target)[first] + np.arange(40) % 2
    inner = trellis.fsm(4, 10, 40, np.array(target)[second].tolist(), list(range(40)))
    table = np.stack([points[first], points[second]], axis=1)
    outer, order = trellis.fsm(1, 2, [5, 7]), trellis.interleaver(_BITS, 1)

    random = np.random.default_rng(0)
    bits, coded = random.integers(2, size=4 * _BITS).tolist(), blocks.vector_sink_b()
    _through(
        blocks.vector_source_b(bits),
        trellis.sccc_encoder_bb(outer, 0, inner, 0, order, _BITS),
        coded,
    )
    sent = table[coded.data()].ravel()
    received = (sent + random.normal(0, 0.3, 2 * len(sent)).view(complex)).tolist()
    kind = trellis.TRELLIS_MIN_SUM if max_log else trellis.TRELLIS_SUM_PRODUCT
    metric = digital.TRELLIS_EUCLIDEAN
    settings = order, _BITS, iterations, kind, 2, table.ravel().tolist(), metric, 1 / 0.18

    def work() -> float:
        decoder = trellis.sccc_decoder_combined_cb(outer, 0, -1, inner, 0, -1, *settings)
        decoded = blocks.vector_sink_b()
        _through(blocks.vector_source_c(received), decoder, decoded)
        if np.mean(np.not_equal(decoded.data(), bits)) > 0.01:
            raise RuntimeError("gr-trellis did not decode its benchmark")
        return len(bits) * iterations

    return work


def pccc_decoder(iterations: int) -> Workload:
    """gr-trellis on the LTE turbo code's trellis and interleaver, with max-log. Counts bits."""
    size, following, outputs = 6144, [], []
    for state, bit in itertools.product(range(8), range(2)):
        register = (bit + (state & 0o13).bit_count()) % 2 << 3 | state
        following.append(register >> 1)
        outputs.append(2 * bit + (register & 0o15).bit_count() % 2)
    first = trellis.fsm(2, 8, 4, following, outputs)
    second = trellis.fsm(2, 8, 2, following, [output % 2 for output in outputs])
    order = trellis.interleaver(size, native.core.qpp_permutation(size))

    random = np.random.default_rng(0)
    bits, coded = random.integers(2, size=size).tolist(), blocks.vector_sink_b()
    encoder = trellis.pccc_encoder_bb(first, 0, second, 0, order, size)
    _through(blocks.vector_source_b(bits), encoder, coded)
    table = 2.0 * (np.arange(8)[:, None] >> np.arange(3) & 1) - 1
    received = (table[coded.data()].ravel() + random.normal(0, 0.9, 3 * size)).tolist()
    settings = order, size, iterations, trellis.TRELLIS_MIN_SUM, 3, table.ravel().tolist()

    def work() -> float:
        decoder = trellis.pccc_decoder_combined_fb(
            first, 0, -1, second, 0, -1, *settings, digital.TRELLIS_EUCLIDEAN, 1
        )
        decoded = blocks.vector_sink_b()
        _through(blocks.vector_source_f(received), decoder, decoded)
        if np.mean(np.not_equal(decoded.data(), bits)) > 0.01:
            raise RuntimeError("gr-trellis did not decode its benchmark")
        return size

    return work


def ofdm_receiver(packets: int) -> tuple[Workload, float]:
    """Returns a workload of payload bits for the stock digital.ofdm_rx, and its samples a bit."""
    size = 96
    data, sent = list(np.random.default_rng(0).bytes(size * packets)), blocks.vector_sink_c()
    framer = blocks.stream_to_tagged_stream(1, 1, size, "packet_length")
    _through(blocks.vector_source_b(data), framer, digital.ofdm_tx(), sent)
    source = blocks.vector_source_c(sent.data() + [0] * 2000)

    def work() -> float:
        source.rewind()
        delivered = blocks.vector_sink_b()
        _through(source, digital.ofdm_rx(), delivered)
        if len(delivered.data()) < 0.9 * len(data):
            raise RuntimeError("the stock OFDM receiver did not decode its benchmark")
        return 8 * len(delivered.data())

    return work, len(sent.data()) / (8 * len(data))
