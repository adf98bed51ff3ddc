# SPDX-License-Identifier: GPL-3.0-or-later
"""The channeliser, against tones whose outputs have a closed form."""

import threading

import numpy as np
import pmt
import pytest
from gnuradio import aerocpm, blocks, gr
from gnuradio.aerocpm.aerocpm_python import core
from gnuradio.aerocpm.io.blocks import ChunkReader, stream_sink, stream_source
from hypothesis import given
from hypothesis import strategies as st

from helpers import HANG_S, flow, noise, source, tag, wait_for

RATE = 1e6
EDGE = 60
"""Output samples at each end, where the filter reaches beyond the signal."""
QUARTER = aerocpm.subband(offset_hz=1e5, sample_rate=RATE / 4)


def tone(frequency_hz, count, rate=RATE):
    return np.exp(2j * np.pi * frequency_hz / rate * np.arange(count)).astype(np.complex64)


def cut(samples, *subbands):
    return core.channelize(samples, RATE, list(subbands))


@given(
    offset=st.floats(-0.5, 0.5),
    ratio=st.sampled_from([1, 1 / 2, 5 / 16, 1 / 3, 1 / 64]) | st.floats(0.01, 3),
    place=st.floats(-0.44, 0.44),
)
def test_a_tone_keeps_its_level_phase_and_time_at_any_offset_and_rate(offset, ratio, place):
    inside_hz, count = place * min(ratio, 1) * RATE, 40_000
    subband = aerocpm.subband(offset_hz=offset * RATE, sample_rate=ratio * RATE)
    (got,) = cut(tone(offset * RATE + inside_hz, count), subband)
    assert len(got) == pytest.approx(count * ratio + 0.5, abs=0.51)
    edge = round(EDGE * max(ratio, 1))
    error = (got - tone(inside_hz, len(got), ratio * RATE))[edge:-edge]
    assert np.abs(error).max() < 3e-3


@pytest.mark.parametrize("ratio", [1 / 4, 0.23])
@pytest.mark.parametrize("place", [-1.7, -0.501, 0.501, 1])
def test_what_would_alias_is_stopped(ratio, place):
    subband = aerocpm.subband(offset_hz=1e5, sample_rate=ratio * RATE)
    (got,) = cut(tone(1e5 + place * ratio * RATE, 20_000), subband)
    assert np.abs(got[EDGE:-EDGE]).max() < 2e-4


def test_edges_narrow_the_passband():
    subband = aerocpm.subband(low_hz=-1e4, high_hz=2e5)
    levels = [np.abs(cut(tone(hz, 9000), subband)[0][4500]) for hz in (-7e4, -1e4, 2e5, 2.6e5)]
    np.testing.assert_allclose(levels, [0, 1, 1, 0], atol=3e-4)


def test_a_shift_alone_filters_nothing():
    sent = noise(9000)
    (got,) = cut(sent, aerocpm.subband(offset_hz=123_456))
    np.testing.assert_allclose(got, sent * tone(-123_456, 9000), atol=1e-4)


def test_an_image_is_cancelled_and_its_source_is_left_alone():
    strong = cut(noise(9000), aerocpm.subband(low_hz=1e5, high_hz=2e5))[0] * 100
    weak = noise(9000, seed=1)
    subbands = [aerocpm.subband(offset_hz=hz, sample_rate=RATE / 4) for hz in (-1.5e5, 1.5e5)]
    band = strong + 0.05j * strong.conj() + weak
    clean, before = cut(weak, *subbands)[0], cut(band, *subbands)
    for each in subbands:
        each.cancels_image = True
    after = cut(band, *subbands)
    assert np.var(after[0] - clean) < 0.02 * np.var(clean) < 0.01 * np.var(before[0] - clean)
    np.testing.assert_array_equal(after[1], before[1])


def test_junk_spoils_only_its_own_samples():
    clean = tone(1e5, 30_000)
    dirty = clean.copy()
    dirty[[9000, 9001]] = np.nan, np.inf
    differs = np.abs(cut(dirty, QUARTER)[0] - cut(clean, QUARTER)[0]) > 1e-4
    assert 0 < differs.sum() < 2 * EDGE


def test_each_subband_of_each_antenna_has_its_output_and_an_antenna_may_end_first():
    antennas, subbands = [noise(50_000), noise(20_000, seed=1)], [QUARTER, aerocpm.subband()]
    top, block = gr.top_block(), aerocpm.channelizer(RATE, subbands, antennas=2)
    sinks = [blocks.vector_sink_c() for _ in range(4)]
    for index, samples in enumerate(antennas):
        top.connect(source(samples), (block, index))
    for index, sink in enumerate(sinks):
        top.connect((block, index), sink)
    top.run()
    for index, sink in enumerate(sinks):
        whole = np.pad(antennas[index % 2], (0, 50_000))[:50_000]
        np.testing.assert_array_equal(sink.data(), cut(whole, *subbands)[index // 2])


def time_tag(offset, seconds, fraction):
    value = pmt.make_tuple(pmt.from_uint64(seconds), pmt.from_double(fraction))
    return tag(offset, "rx_time", value)


def test_tags_move_with_their_samples_and_are_corrected():
    tags = [time_tag(0, 50, 0), time_tag(10_001, 60, 0.5), tag(402, "own", pmt.PMT_T)]
    tags += [tag(0, "rx_freq", pmt.from_double(2e9)), tag(0, "rx_rate", pmt.from_double(RATE))]
    sink = blocks.vector_sink_c()
    flow(noise(20_000), aerocpm.channelizer(RATE, [QUARTER]), tags=tags, sink=sink)
    assert {(t.offset, str(t.key)): pmt.to_python(t.value) for t in sink.tags()} == {
        (0, "rx_time"): (50, 0),
        (0, "rx_freq"): 2e9 + 1e5,
        (0, "rx_rate"): RATE / 4,
        (101, "own"): True,
        (2501, "rx_time"): (60, pytest.approx(0.5 + 3 / RATE, abs=1e-12)),
    }


def test_a_subband_keeps_its_frequency_through_retunes():
    centres, count = [2e9, 2e9 + 3e5, 2e9 + 9e5], 30_000
    band = np.concatenate([tone(2e9 + 1.1e5 - centre, count) for centre in centres])
    tags = [tag(n * count, "rx_freq", pmt.from_double(hz)) for n, hz in enumerate(centres)]
    got = flow(band, aerocpm.channelizer(RATE, [QUARTER], centre_hz=2e9), tags=tags).reshape(3, -1)
    steps = got[:2, EDGE + 1 : -EDGE] / got[:2, EDGE : -EDGE - 1]
    np.testing.assert_allclose(steps, np.exp(2j * np.pi * 1e4 / 2.5e5), atol=1e-3)
    assert not got[2].any()


class Collector:
    """A writer that takes nothing until it is `free`."""

    def __init__(self, is_free=True):
        self.parts, self.captures, self.free = [], [], threading.Event()
        if is_free:
            self.free.set()

    def write(self, items):
        assert self.free.wait(HANG_S)
        self.parts.append(items.copy())

    @property
    def count(self):
        return sum(map(len, self.parts))


def running(chunks, subbands, writers, **options):
    top, block = gr.top_block(), aerocpm.channelizer(RATE, subbands, **options)
    top.connect(stream_source(ChunkReader(chunks), np.complex64), block)
    for index, writer in enumerate(writers):
        top.connect((block, index), stream_sink(writer, np.complex64, writer.captures.append))
    top.start()
    return top, block


def until(condition):
    while not condition():
        yield threading.Event().wait(0.005) or None


@pytest.mark.slow
@pytest.mark.parametrize("count", [10_000, 7_300])
def test_a_pause_lets_the_samples_out_and_a_lock_loses_none(count):
    sent, writer, resumed = noise(30_000), Collector(), threading.Event()

    def chunks():
        yield sent[:count]
        yield from until(resumed.is_set)
        yield sent[count:]

    top, _ = running(chunks(), [QUARTER], [writer])
    wait_for(lambda: writer.count >= count / 4 - 42, "all but the filter's reach")
    top.lock()
    top.unlock()
    resumed.set()
    top.wait()
    np.testing.assert_allclose(np.concatenate(writer.parts), cut(sent, QUARTER)[0], atol=1e-4)


@pytest.mark.slow
def test_a_live_subband_with_a_stalled_reader_sheds_alone_and_keeps_its_time():
    quick, stalled, size, chunks_sent = Collector(), Collector(is_free=False), 50_000, 20

    def chunks():
        for index in range(chunks_sent):
            yield np.ones(size, np.complex64)
            yield from until(lambda index=index: quick.count >= index * size)
        stalled.free.set()
        yield from until(lambda: stalled.count + block.samples_shed(1) == chunks_sent * size)
        yield np.ones(size, np.complex64)

    top, block = running(chunks(), [aerocpm.subband()] * 2, [quick, stalled], live=True)
    top.wait()
    assert (quick.count, block.samples_shed(0)) == ((chunks_sent + 1) * size, 0)
    shed = block.samples_shed(1)
    assert shed == quick.count - stalled.count > 0
    last = stalled.captures[-1]
    assert (last.seconds + last.fraction) * RATE == pytest.approx(last.sample + shed, abs=0.01)


def test_a_reader_that_finishes_does_not_end_the_others():
    top, block = gr.top_block(), aerocpm.channelizer(RATE, [aerocpm.subband()] * 2)
    first, rest, size = blocks.vector_sink_c(), blocks.null_sink(8), 2_000_000
    top.connect(blocks.null_source(8), blocks.head(8, size), block, blocks.head(8, 10), first)
    top.connect((block, 1), rest)
    top.run()
    assert (len(first.data()), rest.nitems_read(0)) == (10, size)
