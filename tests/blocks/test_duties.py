# SPDX-License-Identifier: GPL-3.0-or-later
"""What every block owes its user."""

import gc
import os
import threading

import numpy as np
import pytest
from gnuradio import aerocpm, blocks, gr
from gnuradio.aerocpm.io.blocks import stream_source

from helpers import bits, flow, noise, payload, source, transmit, wait_for

LONG = 10_240
"""Items in a frame that is longer than the scheduler's default buffer."""
CODE = aerocpm.code_spec(info_bits=LONG)
CODING = aerocpm.coding_spec(code=CODE, decoder=aerocpm.decoder_spec(iterations=2))
SCCC = aerocpm.code_spec(kind="sccc", info_bits=LONG, rate=0.5)
PRAGMATIC = aerocpm.cpm_spec(order=4, mapping="optimised")
CE, SHORT_CE = aerocpm.ce_spec(symbols=LONG, fft_size=4 * LONG), aerocpm.ce_spec()
BAND = aerocpm.subcarrier_spec(symbols=LONG, fft_size=LONG + 512)
MOVING = aerocpm.channel_spec(model="arrival", snr_db=9, cfo_hz=1e4, clock_ppm=50, linewidth_hz=99)
JAMMED = (noise(LONG) + 9 * np.exp(1j * np.arange(LONG))).astype(np.complex64)
ONE_FRAME = transmit(payload(1000), info_bits=LONG)
DQE_BLOCK = b"\xfa\xc4\0\0\x40\0" + payload(LONG // 8)

BLOCKS = {
    # Each row has the constructor, one frame of input, and the output's type and length.
    "fec_encoder": (lambda: aerocpm.fec_encoder(CODE), bits(LONG), "b", 2 * LONG),
    "fec_decoder": (lambda: aerocpm.fec_decoder(SCCC), noise(2 * LONG).real, "b", LONG),
    "cpm_mapper": (lambda: aerocpm.cpm_mapper(PRAGMATIC), bits(LONG), "b", LONG // 2),
    "qam_mapper": (lambda: aerocpm.qam_mapper("16qam"), bits(LONG), "c", LONG // 4),
    "qam_demapper": (lambda: aerocpm.qam_demapper("64qam", 1), noise(LONG), "f", 6 * LONG),
    "conjugate_mapper": (lambda: aerocpm.conjugate_mapper(CE), noise(LONG), "c", 4 * LONG),
    "ce_modulator": (lambda: aerocpm.ce_modulator(CE), noise(LONG), "c", 4 * LONG),
    "ce_demodulator": (
        lambda: aerocpm.ce_demodulator(SHORT_CE, 0.1, "qpsk"),
        noise(LONG),
        "c",
        LONG // 8,
    ),
    "ofdm_cpm_mapper": (
        lambda: aerocpm.ofdm_cpm_mapper(CODING.cpm, 32, 320),
        bits(LONG),
        "c",
        LONG,
    ),
    "ofdm_cpm_detector": (
        lambda: aerocpm.ofdm_cpm_detector(CODING.cpm, 32, [1]),
        noise(LONG),
        "b",
        LONG,
    ),
    "ofdm_cpm_siso": (
        lambda: aerocpm.ofdm_cpm_siso(CODING.cpm, 32, 320, [1]),
        noise(LONG),
        "f",
        LONG,
    ),
    "interleaver": (lambda: aerocpm.interleaver(LONG), bits(LONG), "b", LONG),
    "cpm_phase_encoder": (
        lambda: aerocpm.cpm_phase_encoder(CODING.cpm, LONG),
        bits(LONG),
        "c",
        LONG,
    ),
    "dft_spread_mapper": (lambda: aerocpm.dft_spread_mapper(BAND), noise(LONG), "c", LONG + 512),
    "dft_spread_demapper": (
        lambda: aerocpm.dft_spread_demapper(BAND),
        noise(LONG + 512),
        "c",
        LONG,
    ),
    "cyclic_prefix_inserter": (
        lambda: aerocpm.cyclic_prefix_inserter(LONG, 99, 9),
        noise(LONG),
        "c",
        LONG + 99,
    ),
    "cyclic_prefix_remover": (
        lambda: aerocpm.cyclic_prefix_remover(LONG, 99),
        noise(LONG + 99),
        "c",
        LONG,
    ),
    "frequency_equalizer": (
        lambda: aerocpm.frequency_equalizer(BAND, [1, 0.5], 0.1),
        noise(LONG + 512),
        "c",
        LONG + 512,
    ),
    "cpm_siso": (lambda: aerocpm.cpm_siso(CODING.cpm, LONG, 1), noise(LONG), "f", LONG),
    "cpm_decoder": (lambda: aerocpm.cpm_decoder(CODING, 1), noise(2 * LONG), "b", LONG),
    "haas_channel": (
        lambda: aerocpm.haas_channel(MOVING),
        noise(LONG),
        "c",
        pytest.approx(LONG + 44, abs=44),
    ),
    "line_encoder": (lambda: aerocpm.line_encoder("biphase-m", True), bits(LONG), "b", 2 * LONG),
    "line_decoder": (lambda: aerocpm.line_decoder("nrz-l"), noise(LONG).real, "f", LONG),
    "dqe_encoder": (lambda: aerocpm.dqe_encoder(LONG), noise(LONG).real, "b", LONG // 8 + 6),
    "best_source_selector": (
        lambda: aerocpm.best_source_selector(1),
        DQE_BLOCK,
        "b",
        len(DQE_BLOCK),
    ),
    "channelizer": (
        lambda: aerocpm.channelizer(1e6, [aerocpm.subband(offset_hz=1e5, sample_rate=3e5)]),
        noise(LONG),
        "c",
        0.3 * LONG,
    ),
    "conditioner": (aerocpm.conditioner, JAMMED, "c", LONG),
    "transmitter": (
        lambda: aerocpm.transmitter(aerocpm.profile(info_bits=LONG)),
        payload(1000),
        "c",
        len(ONE_FRAME),
    ),
    "receiver": (lambda: aerocpm.receiver(aerocpm.profile(info_bits=LONG)), ONE_FRAME, "b", 1000),
}
every_block = pytest.mark.parametrize("name", BLOCKS)


@every_block
def test_one_long_frame_comes_out_whole_and_the_flowgraph_exits(name):
    make, frame, kind, length = BLOCKS[name]
    assert len(flow(frame, make(), out=kind)) == length


@every_block
def test_output_does_not_depend_on_the_scheduler(name):
    make, frame, kind, _ = BLOCKS[name]
    data = frame * 3 if isinstance(frame, bytes) else np.tile(frame, 3)
    whole = flow(data, make(), out=kind)
    assert len(whole) > 0
    for most in (17, 1001):
        np.testing.assert_array_equal(flow(data, make(), out=kind, most=most), whole)


@pytest.mark.parametrize(
    "name",
    [
        n
        for n, row in BLOCKS.items()
        if np.asarray(row[1]).dtype.kind in "fc"
        and n not in ("haas_channel", "conditioner", "channelizer")
    ],
)
@pytest.mark.parametrize("junk", [0, np.nan, np.inf, 1e30])
def test_junk_does_not_outlast_its_frame(name, junk):
    make, frame, kind, length = BLOCKS[name]
    after_junk = flow(np.concatenate([np.full_like(frame, junk), frame, frame]), make(), out=kind)
    assert len(after_junk) >= length
    np.testing.assert_array_equal(
        after_junk[-length:], flow(np.tile(frame, 2), make(), out=kind)[-length:]
    )


def wired(name):
    """A flowgraph, its source and its sink. Only the flowgraph holds the block."""
    make, frame, kind, _ = BLOCKS[name]
    block, top = make(), gr.top_block()
    size_in = block.input_signature().sizeof_stream_item(0)
    size_out = block.output_signature().sizeof_stream_item(0)
    first = source(frame, max(size_in // 8, 1))
    last = getattr(blocks, f"vector_sink_{kind}")(max(size_out // 8, 1))
    top.connect(first, block, last)
    del block
    gc.collect()
    return top, first, last


@every_block
def test_a_second_run_gives_what_the_first_did(name):
    top, first, last = wired(name)
    top.run()
    once = np.array(last.data())
    last.reset()
    first.rewind()
    top.run()
    assert len(last.data()) == len(once) > 0
    if name != "transmitter":  # A transmitter's sequence numbers continue in a second run.
        np.testing.assert_array_equal(last.data(), once)


class Pausing:
    """A reader that pauses after `pause_at` items, until `resumed` is set."""

    def __init__(self, data, pause_at):
        self.data, self.taken, self.pause_at = data, 0, pause_at
        self.resumed = threading.Event()

    def read_into(self, out, _):
        if self.taken == self.pause_at and not self.resumed.wait(0.01):
            return None
        end = len(self.data) if self.resumed.is_set() else self.pause_at
        part = self.data[self.taken : end][: len(out)]
        out[: len(part)] = part
        self.taken += len(part)
        return len(part)


def thread_ids():
    return set(os.listdir("/proc/self/task"))


@pytest.mark.slow
@pytest.mark.parametrize("name", [name for name in BLOCKS if name != "channelizer"])
def test_lock_and_unlock_in_mid_frame_lose_nothing(name):
    """GNU Radio itself empties the buffers between the blocks at unlock().

    So the input pauses until the block has taken it all, and any output that the sink had not read
    when the threads stopped is left out of the comparison.
    """
    make, frame, kind, _ = BLOCKS[name]
    data = np.tile(np.frombuffer(frame, np.uint8) if isinstance(frame, bytes) else frame, 3)
    block, top = make(), gr.top_block()
    native = getattr(block, "_block", block)
    width_in = block.input_signature().sizeof_stream_item(0) // data.itemsize
    width_out = max(block.output_signature().sizeof_stream_item(0) // 8, 1)
    items_before = len(data) // 2 // width_in
    reader = Pausing(data, items_before * width_in)
    sink = getattr(blocks, f"vector_sink_{kind}")(width_out)
    grouper = blocks.stream_to_vector(data.itemsize, width_in)
    top.connect(stream_source(reader, data.dtype.type), grouper, block, sink)
    other_threads = thread_ids()
    top.start()
    scheduler_threads = thread_ids() - other_threads
    wait_for(lambda: native.nitems_read(0) == items_before, "the first half taken")
    top.lock()
    wait_for(lambda: not thread_ids() & scheduler_threads, "the scheduler's threads stop")
    unread = slice(len(sink.data()), native.nitems_written(0) * width_out)
    top.unlock()
    reader.resumed.set()
    top.wait()
    assert len(sink.data()) > unread.start
    np.testing.assert_array_equal(sink.data(), np.delete(flow(data, make(), out=kind), unread))


def test_every_block_is_in_the_table():
    public = (name for name in aerocpm.__all__ if isinstance(getattr(aerocpm, name), type))
    assert {
        n
        for n in public
        if not n.startswith(
            ("recording", "radio", "payload", "frame_", "rate_", "chapter10", "station")
        )
        and not n.endswith("_display")
        and n.islower()
        and not hasattr(getattr(aerocpm, n), "as_dict")
    } == set(BLOCKS)


def test_junk_does_not_pass_the_channel():
    assert np.isfinite(flow(np.full(999, np.nan, np.complex64), aerocpm.haas_channel(MOVING))).all()


def test_a_last_partial_frame_is_not_lost():
    sent = bits(1500)
    padded = np.concatenate([sent, np.zeros(548, np.uint8)])
    outputs = [flow(x, aerocpm.fec_encoder(aerocpm.code_spec()), out="b") for x in (sent, padded)]
    np.testing.assert_array_equal(*outputs)


def encoder(**fields):
    return aerocpm.cpm_phase_encoder(aerocpm.cpm_spec(**fields))


@pytest.mark.parametrize(
    ("make", "message"),
    [
        (
            lambda: aerocpm.fec_encoder(aerocpm.code_spec(info_bits=10**9)),
            "1000000000.*64 to 65536",
        ),
        (lambda: aerocpm.fec_encoder(aerocpm.code_spec(generators=[0, 7])), "is 0.*1 to 511"),
        (lambda: aerocpm.fec_encoder(aerocpm.code_spec(puncturing=["1"])), "1 rows.*2 generators"),
        (
            lambda: aerocpm.fec_encoder(aerocpm.code_spec(puncturing=["10", "00"])),
            "512 bits.*1024",
        ),
        (lambda: aerocpm.fec_encoder(aerocpm.code_spec(kind="polar")), "'polar'.*irregular, sccc"),
        (
            lambda: aerocpm.fec_decoder(aerocpm.code_spec(kind="sccc", rate=1)),
            "is 1.*0.333 to 0.98",
        ),
        (lambda: aerocpm.fec_encoder(aerocpm.code_spec(rate=0.6)), "0.6.*takes puncturing"),
        (lambda: encoder(order=4, mapping="optimised"), "multiple of the order, 4"),
        (lambda: aerocpm.cpm_mapper(aerocpm.cpm_spec(mapping="best")), "'best'.*natural, gray"),
        (lambda: aerocpm.qam_mapper("8psk"), "'8psk'.*qpsk, 16qam"),
        (lambda: aerocpm.ce_modulator(aerocpm.ce_spec(sigma=4)), "is 4.*0.05 to 3"),
        (lambda: aerocpm.ce_demodulator(aerocpm.ce_spec(fft_size=128), 1), "128.*256 to"),
        (lambda: aerocpm.ofdm_cpm_detector(CODING.cpm, 8, [1, 2]), "2 values.*1 or 8"),
        (lambda: aerocpm.ofdm_cpm_detector(CODING.cpm, 8, [1], depth=65), "65.*1 to 64"),
        (lambda: aerocpm.turbo_decoder_definition(6145), "6145.*40 to 6144"),
        (lambda: encoder(h_minus_numerators=[1, 2]), "as many indices as h"),
        (lambda: aerocpm.interleaver(-1), "-1.*16 to 524288"),
        (lambda: aerocpm.interleaver(200, spread=11), "11.*-1 to 10"),
        (lambda: encoder(order=3), "3.*2, 4 or 8"),
        (lambda: encoder(pulse="sinc"), "'sinc'.*rec, rc"),
        (lambda: encoder(pulse="given", pulse_taps=[1]), "1 values.*= 2"),
        (lambda: encoder(samples_per_symbol=0), "is 0.*1 to 64"),
        (lambda: encoder(h_denominator=0), "is 0.*1 to 1024"),
        (lambda: encoder(order="two"), "'two'.*like 2"),
        (lambda: aerocpm.dft_spread_mapper(aerocpm.subcarrier_spec(users=2)), "2560.*4096 to"),
        (lambda: aerocpm.dft_spread_demapper(aerocpm.subcarrier_spec(user=1)), "is 1.*0 to 0"),
        (lambda: aerocpm.cyclic_prefix_inserter(64, 8, 9), "9.*0 to 8"),
        (lambda: aerocpm.cyclic_prefix_remover(64, 65), "65.*0 to 64"),
        (lambda: aerocpm.frequency_equalizer(BAND, [], 1), "taps is 0.*1 to"),
        (lambda: aerocpm.frequency_equalizer(BAND, [1], np.nan), "nan.*1e-12 to"),
        (
            lambda: aerocpm.cpm_siso(aerocpm.cpm_spec(order=8, pulse_length=60), 9, 1),
            "edges.*2 to 2048",
        ),
        (lambda: aerocpm.cpm_siso(aerocpm.cpm_spec(order=4), 9, 1), "9.*multiple of 2"),
        (lambda: aerocpm.cpm_decoder(CODING, 0), "is 0.*1e-12 to"),
        (lambda: aerocpm.haas_channel(aerocpm.channel_spec(model="sea")), "'sea'.*arrival"),
        (lambda: aerocpm.haas_channel(aerocpm.channel_spec(clock_ppm=1e4)), "10000.*-1000 to 1000"),
        (lambda: aerocpm.transmitter(amplitude=0), "is 0.*1e-06 to"),
        (lambda: aerocpm.dqe_encoder(1000), "1000.*1024 to 16384"),
        (lambda: aerocpm.best_source_selector(17), "17.*1 to 16"),
        (
            lambda: aerocpm.chapter10_sink(os.devnull, 1e6, "EB90", 100, word_bits=8),
            "is 8.*84 bits",
        ),
        (lambda: aerocpm.channelizer(1e6, []), "is 0.*1 to 1024"),
        (lambda: aerocpm.channelizer(1e6, [aerocpm.subband(sample_rate=9)]), "is 9.*976.5625 to"),
        (lambda: aerocpm.channelizer(1e6, [aerocpm.subband(low_hz=9e5)]), "900000.*below high_hz"),
        (lambda: aerocpm.transmitter(aerocpm.profile(users=4)), "4 users.*0 to 3"),
        (lambda: aerocpm.receiver(aerocpm.profile(users=4)), "4 users.*0 to 3"),
        (lambda: aerocpm.receiver(antennas=0), "is 0.*1 to 8"),
        (lambda: aerocpm.receiver(threads=-1), "-1.*1 to 64"),
    ],
)
def test_bad_parameters_name_the_value_and_the_range(make, message):
    with pytest.raises(ValueError, match=message):
        make()
