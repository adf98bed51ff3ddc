# SPDX-License-Identifier: GPL-3.0-or-later
import json
from pathlib import Path

import numpy as np
import pmt
import pytest
from gnuradio import aerocpm, blocks, digital, gr

from helpers import bits, channel, command, flow, payload, source, tag, transmit

pytestmark = pytest.mark.usefixtures("here")

SYNC = bytes.fromhex("FE6B2840")
FRAMES = [SYNC + payload(60, n) for n in range(12)]


def stream(frames=FRAMES):
    return np.unpackbits(np.frombuffer(b"".join(frames), np.uint8))


def synchronize(data, *before, tags=(), most=99, **options):
    top, sink = gr.top_block(), blocks.message_debug()
    block = aerocpm.frame_synchronizer("FE6B2840", 512, 1e6, **options)
    top.connect(source(data, tags=tags), *before, block)
    top.msg_connect(block, "pdus", sink, "store")
    top.run(most)
    messages = [sink.get_message(i) for i in range(sink.num_messages())]
    frames = [bytes(pmt.u8vector_elements(pmt.cdr(message))) for message in messages]
    return frames, [pmt.to_python(pmt.car(message)) for message in messages], block


def test_frames_come_whole_with_their_time():
    start = tag(0, "rx_time", pmt.make_tuple(pmt.from_uint64(7), pmt.from_double(0.5)))
    frames, notes, _ = synchronize(np.concatenate([bits(333), stream()]), tags=[start])
    assert frames == FRAMES
    assert notes[2]["bit"] == 333 + 1024
    assert notes[2]["rx_time"] == (7, pytest.approx(0.5 + 1357e-6))


def test_tolerated_errors_and_the_flywheel():
    data = stream()
    data[2 * 512 : 2 * 512 + 2] ^= 1
    for frame in (4, 7, 8, 9):
        data[frame * 512 : frame * 512 + 9] ^= 1
    _, notes, block = synchronize(data, max_errors=2, flywheel=2)
    assert [note["bit"] // 512 for note in notes] == [0, 1, 2, 3, 4, 5, 6, 7, 8, 10, 11]
    assert [note["bit"] // 512 for note in notes if note["flywheel"]] == [4, 7, 8]
    assert (notes[2]["sync_errors"], block.frames_lost()) == (2, 1)


def test_after_a_slip_no_true_frame_is_lost():
    frames, notes, _ = synchronize(np.delete(stream(), 4 * 512 + 99))
    true = [frame for frame, note in zip(frames, notes, strict=True) if not note["flywheel"]]
    assert true == frames == FRAMES[:4] + FRAMES[5:]


def test_a_lone_sync_word_needs_no_confirmations():
    data = np.concatenate([bits(99), stream(FRAMES[:1]), bits(2000)])
    assert [synchronize(data, flywheel=0, confirmations=n)[0] for n in (0, 1)] == [FRAMES[:1], []]


def test_behind_a_receiver_the_time_is_that_on_the_air():
    profile = aerocpm.profile("soqpsk-tg", bit_rate=1e6, randomiser="rnrz-l")
    burst = np.pad(transmit(payload(4) + b"".join(FRAMES) + payload(1), profile), 20_000)
    heard = channel(np.tile(burst, 2), sample_rate=4e6, snr_db=9, cfo_hz=5e4)
    frames, notes, _ = synchronize(heard, aerocpm.receiver(profile, output="bits"), most=9999)
    assert frames == 2 * FRAMES
    assert sum(notes[13]["rx_time"]) == pytest.approx(
        (len(burst) + 20_000) / 4e6 + 544e-6, abs=1e-6
    )


@pytest.mark.parametrize(
    ("arguments", "message"),
    [
        (("EB9G", 99, 1e6), "'EB9G'.*hexadecimal"),
        (("EB90", 8, 1e6), "8.*16 to"),
        (("EB90", 99, 1e6, 5), "5.*0 to 4"),
    ],
)
def test_bad_parameters(arguments, message):
    with pytest.raises(ValueError, match=message):
        aerocpm.frame_synchronizer(*arguments)


def test_rx_writes_only_the_frames():
    command("tx", "-", "-o", "air.cs8", "-p", "artm-cpm", stdin=payload(99) + b"".join(FRAMES))
    framing = "--sync-word", "0xFE6B2840", "--frame-bits", 512
    assert command("rx", "air.cs8", "-o", "-", "-p", "artm-cpm", *framing).stdout == b"".join(
        FRAMES
    )
    assert "unframed -p" in command("rx", "air.cs8", "-o", "-", *framing, status=2).stderr


def test_the_test_pattern_is_pn15_and_rx_counts_its_errors():
    link = "-p", "pcm-fm", "--bit-rate", "1M"
    command("tx", "--test-pattern", "--duration", 0.3, "-o", "air.sigmf-meta", *link)
    got = np.unpackbits(
        np.frombuffer(command("rx", "air.sigmf-meta", "-o", "-", *link).stdout, np.uint8)
    )
    assert not flow(got, digital.descrambler_bb(0x3, 0, 14), out="b")[15:].any()
    assert got.mean() == pytest.approx(0.5, abs=0.01)
    command("channel", "air.sigmf-meta", "-o", "weak.sigmf-meta", "--model", "awgn", "--snr", 0)
    command("rx", "weak.sigmf-meta", "--test-pattern", "--stats", "stats.json", *link, status=3)
    stats = json.loads(Path("stats.json").read_text())
    assert 3e-4 < stats["pattern_bit_errors"] / stats["pattern_bits"] < 3e-3


def test_spectrum_tells_whether_a_recording_meets_the_mask():
    link = "-p", "soqpsk-tg", "--bit-rate", "5M"
    assert b"meets the IRIG 106 SOQPSK-TG mask" in command("spectrum", *link).stdout
    command(
        "tx", "-", "-o", "wide.sigmf-meta", "-p", "msk", "--bit-rate", "5M", stdin=payload(9000)
    )
    assert b"fails the" in command("spectrum", "wide.sigmf-meta", *link).stdout
    assert b"mask, give" in command("spectrum", "wide.sigmf-meta", "-p", "soqpsk-tg").stdout
