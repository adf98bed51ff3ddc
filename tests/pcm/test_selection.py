# SPDX-License-Identifier: GPL-3.0-or-later
"""Best-source selection across gaps, on frames that repeat."""

from pathlib import Path

import numpy as np
import pytest
from gnuradio import aerocpm, blocks, gr

from helpers import bits, command, payload
from reference.irig106 import dqe_stream

pytestmark = pytest.mark.usefixtures("here")
SYNC = np.unpackbits(np.frombuffer(bytes.fromhex("FE6B2840"), np.uint8))


def counted_frames(count, length, fill="words"):
    """A row of bits for each frame. Unless the fill is random, only their counters differ."""
    body = {
        "words": np.tile(bits(length - 48), (count, 1)),
        "zeros": np.zeros((count, length - 48), np.uint8),
        "random": bits((count, length - 48)),
    }[fill]
    counters = np.unpackbits(np.arange(count, dtype=">u2").view(np.uint8)).reshape(count, 16)
    return np.hstack([np.tile(SYNC, (count, 1)), counters, body])


def heard(sent, bursts, p=1e-9, size=4096):
    return b"".join(dqe_stream(sent[a:b], np.full(b - a, p), size) for a, b in bursts)


def select(*streams):
    """Returns the selected bits, and how often a source's alignment was unsettled."""
    selector, sink = aerocpm.best_source_selector(len(streams), "bytes"), blocks.vector_sink_b()
    top = gr.top_block()
    for index, stream in enumerate(streams):
        Path(f"{index}.dqe").write_bytes(stream)
        top.connect(blocks.file_source(1, f"{index}.dqe"), (selector, index))
    top.connect(selector, sink)
    top.run()
    unsettled = sum(each.unsettled for each in selector.stats())
    return np.unpackbits(np.array(sink.data(), np.uint8)), unsettled


def numbers_in(got, frames):
    """The numbers of the whole frames in `got`, in their order."""
    text, length = got.tobytes(), frames.shape[1]
    number_of = {frame.tobytes(): n for n, frame in enumerate(frames)}
    found, place = [], -1
    while (place := text.find(SYNC.tobytes(), place + 1)) >= 0:
        found.append(number_of.get(text[place : place + length]))
    return [n for n in found if n is not None]


def held_by(sources, length):
    spans = (range(-(-a // length), b // length) for bursts in sources for a, b in bursts)
    return sorted(set().union(*spans))


def is_all_of(got, sent):
    return np.array_equal(got[: len(sent)], sent) and not got[len(sent) :].any()


@pytest.mark.parametrize("whole_blocks", [False, True], ids=["padded", "whole-blocks"])
@pytest.mark.parametrize("fill", ["words", "zeros", "random"])
@pytest.mark.parametrize("seed", range(8))
def test_gaps_that_another_source_covers_leave_no_trace(seed, fill, whole_blocks):
    draw = np.random.default_rng(seed)
    length, count = draw.choice([256, 512, 1000, 4096, 16384]), draw.integers(2, 4)
    sent = counted_frames(2_000_000 // length, length, fill).ravel()
    step = 4096 if whole_blocks else 1
    edges = [[0] for _ in range(count)]
    for start in range(100_000, 1_700_000, 200_000):
        first = (start + draw.integers(20_000)) // step * step
        edges[draw.integers(count)] += [
            first,
            first + step * draw.integers(1 + 100 // step, 100_000 // step),
        ]
    streams = [
        heard(sent, np.reshape([*each, len(sent)], (-1, 2)), 10.0 ** -draw.integers(7, 12))
        for each in edges
    ]
    got, unsettled = select(*streams)
    assert (is_all_of(got, sent), unsettled) == (True, 0)


@pytest.mark.parametrize("fill", ["words", "zeros", "random"])
@pytest.mark.parametrize("seed", range(12))
def test_with_random_gaps_each_frame_comes_once_and_in_order(seed, fill):
    draw = np.random.default_rng(seed)
    length = draw.choice([256, 512, 1024, 4096])
    frames = counted_frames(3_000_000 // length, length, fill)
    sources = []
    for _ in range(draw.integers(2, 4)):
        # Every source is on at each multiple of 500,000 bits, and has one gap in each interval.
        gaps = np.sort(draw.integers(30_000, 470_000, (6, 2))) + 500_000 * np.arange(6)[:, None]
        gaps[:, 0] |= 64  # No gap cuts a counter, which would then match another frame's.
        sources.append(np.reshape([draw.integers(9000), *gaps.ravel(), frames.size], (-1, 2)))
    streams = [heard(frames.ravel(), each, 10.0 ** -draw.integers(7, 12)) for each in sources]
    numbers = numbers_in(select(*streams)[0], frames)
    assert numbers == sorted(set(numbers))
    assert set(held_by(sources, length)) <= set(numbers)


@pytest.mark.parametrize("p", [1e-5, 1e-3])
@pytest.mark.parametrize("length", [512, 4096])
def test_noisy_frames_are_aligned_by_their_counter(length, p):
    sent = counted_frames(2_048_000 // length, length).ravel()
    draw = np.random.default_rng(1)
    noisy = [(sent ^ (draw.random(len(sent)) < p)).astype(np.uint8) for _ in range(2)]
    bursts = [(0, 700_001), (1_000_003, len(sent))], [(300_007, 1_500_000)]
    got, unsettled = select(*(heard(*each, p) for each in zip(noisy, bursts, strict=True)))
    assert (len(got) // 4096, unsettled) == (pytest.approx(len(sent) // 4096, abs=1), 0)
    assert np.count_nonzero(got[: len(sent)] != sent) < 1.2 * p * len(sent) + 20


@pytest.mark.parametrize("swap", [1, -1])
@pytest.mark.parametrize("fill", ["words", "random"])
def test_a_gap_of_whole_blocks_that_is_longer_than_the_look_ahead(fill, swap):
    sent = counted_frames(2000, 4096, fill).ravel()
    gapped = heard(sent, [(0, 100 * 4096), (1800 * 4096, len(sent))], 1e-11)
    got, unsettled = select(*[gapped, heard(sent, [(0, len(sent))])][::swap])
    assert (is_all_of(got, sent), unsettled) == (True, 0)


@pytest.mark.parametrize("swap", [1, -1])
def test_after_a_shared_fade_the_source_that_returns_first_leads(swap):
    frames = counted_frames(2000, 4096)
    sources = [(0, 255_000), (7_000_000, frames.size)], [(0, 250_000), (260_000, frames.size)]
    got, unsettled = select(*[heard(frames.ravel(), each) for each in sources][::swap])
    assert (numbers_in(got, frames), unsettled) == (held_by(sources, 4096), 1)


@pytest.mark.parametrize("fill", ["words", "zeros"])
def test_a_few_frames_between_noisy_edges_align_two_sources(fill):
    sent = counted_frames(200, 1024, fill).ravel()
    streams = []
    for seed, (start, end, weak) in enumerate([(0, 61_440, 60_440), (49_152, len(sent), 49_152)]):
        p = np.full(len(sent), 1e-9)
        p[weak : weak + 1000] = 0.03
        noisy = (sent ^ (np.random.default_rng(seed).random(len(sent)) < p)).astype(np.uint8)
        streams.append(dqe_stream(noisy[start:end], p[start:end]))
    got, unsettled = select(*streams)
    assert (is_all_of(got, sent), unsettled) == (True, 0)


def test_data_that_repeats_exactly_gives_status_3():
    sent = np.tile(counted_frames(64, 512).ravel(), 20)
    Path("a.dqe").write_bytes(heard(sent, [(0, 400_000)]))
    Path("b.dqe").write_bytes(heard(sent, [(200_000, len(sent))]))
    assert "did not show" in command("select", "a.dqe", "b.dqe", "-o", "out", status=3).stderr


@pytest.mark.parametrize("offset", range(8))
def test_a_serial_capture_starts_at_any_bit_and_has_any_id(offset):
    data = payload(20 * 400)
    stream = b"".join(
        b"\xfa\xc4" + bytes([0xA5, offset, 0xF0, 0]) + data[n : n + 400]
        for n in range(0, len(data), 400)
    )
    shifted = np.append(bits(offset), np.unpackbits(np.frombuffer(stream, np.uint8)))
    assert np.packbits(select(np.packbits(shifted).tobytes())[0]).tobytes() == data


def test_a_failure_of_the_statistics_keeps_the_payload():
    stream = heard(bits(40_960), [(0, 40_960)])
    Path("out.dqe").write_bytes(b"old")
    command("select", "-", "-o", "out.dqe", "--stats", "/dev/full", stdin=stream, status=3)
    assert Path("out.dqe").read_bytes() == stream
