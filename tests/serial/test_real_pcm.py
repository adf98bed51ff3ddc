# SPDX-License-Identifier: GPL-3.0-or-later
"""Frames that are mostly one constant word, with no randomiser."""

import numpy as np
import pytest
from gnuradio import aerocpm
from gnuradio.aerocpm.aerocpm_python import core

from helpers import channel, errors_in, noise, transmit
from reference import irig106

EBN0_DB = {"pcm-fm": 13, "soqpsk-tg": 15, "artm-cpm": 16}
USUAL_FILL = [0x0000, 0xFFFF, 0xAAAA, 0x5555]
every_waveform = pytest.mark.parametrize("name", EBN0_DB)


def pcm_frames(frame_bits, fill, count, live_share=0.03, scattered=False, seed=0):
    """A row of bits for each: a sync word, a counter if there is room, and random live words."""
    draw, words = np.random.default_rng(seed), frame_bits // 16
    live = max(int(np.ceil(live_share * words)) - 2, 0)
    places = 2 + (draw.permutation(words - 2)[:live] if scattered else np.arange(live))
    frames = np.full((count, words), fill, ">u2")
    frames[:, :2] = 0xFE6B, 0x2840
    frames[:, places] = draw.integers(1 << 16, size=(count, live))
    frames[:, places[:1]] = np.arange(count)[:, None]
    return np.unpackbits(frames.view(np.uint8), axis=1)


def demodulated(name, samples, threads=0, **rates):
    receiver = core.bit_receiver(aerocpm.profile(name, **rates).spec, threads)
    receiver.push(samples)
    receiver.finish()
    return receiver.collect(), receiver.stats()


def in_noise(samples, ebn0_db, lead=5000, **offsets):
    return channel(np.pad(samples, (lead, 3000)), snr_db=ebn0_db - 6.02, signal_power=1, **offsets)


def sent_by_us(name, frames):
    return transmit(np.packbits(frames).tobytes() + b"\xfe", name)


def drawn_cases(count):
    draw = np.random.default_rng(24)
    for _ in range(count):
        fill = draw.choice([*USUAL_FILL, *draw.integers(1 << 16, size=4)])
        offsets = draw.uniform(-300e3, 300e3), draw.uniform(-100, 100)
        frame_bits = draw.choice([256, 1024, 4096, 16384])
        yield frame_bits, fill, draw.random() < 0.5, *offsets, draw.integers(20_000)


@every_waveform
@pytest.mark.parametrize(
    ("frame_bits", "fill", "scattered", "cfo_hz", "clock_ppm", "lead"),
    [
        (16384, 0xAAAA, False, 8e4, 90, 5000),
        (16384, 0x0000, False, 8e4, -45, 5000),
        (1024, 0x5555, False, 0, 0, 0),
        (2048, 0x00FF, True, 2e3, 10, 900),
        *drawn_cases(20),
    ],
)
def test_frames_of_97_percent_fill_come_whole_from_the_first(
    name, frame_bits, fill, scattered, cfo_hz, clock_ppm, lead
):
    frames = pcm_frames(frame_bits, fill, 20, scattered=scattered, seed=lead)
    heard = in_noise(
        sent_by_us(name, frames), EBN0_DB[name], lead, cfo_hz=cfo_hz, clock_ppm=clock_ppm
    )
    llrs, stats = demodulated(name, heard)
    assert frames.astype(bool).tobytes()[2:] in (llrs > 0).tobytes()
    assert (stats.acquisitions, stats.equalizing) == (1, False)


@every_waveform
@pytest.mark.parametrize("fill", USUAL_FILL)
def test_fill_from_an_independent_transmitter(name, fill):
    sent = pcm_frames(2048, fill, 12).ravel()
    heard = in_noise(irig106.TRANSMITTERS[name](sent), EBN0_DB[name], cfo_hz=-1e5, clock_ppm=60)
    assert len(errors_in(demodulated(name, heard)[0] > 0, sent[2:-2])) == 0


@pytest.mark.slow
def test_one_carrier_through_batches_that_are_detected_on_other_threads():
    """Such a batch starts without the earlier decisions, so its phase may be 90 degrees out."""
    rates = {"sample_rate": 50e6, "bit_rate": 12.5e6}
    frames = pcm_frames(4096, 0xAAAA, 150)
    heard = in_noise(sent_by_us("soqpsk-tg", frames), 15, cfo_hz=5e4)
    alone, shared = (demodulated("soqpsk-tg", heard, threads, **rates)[0] for threads in (0, 2))
    assert frames.astype(bool).tobytes()[2:] in (alone > 0).tobytes()
    np.testing.assert_array_equal(alone, shared)


def test_a_run_of_1010_goes_on_the_same_way_after_a_dropout():
    sent = pcm_frames(4096, 0xAAAA, 12).ravel()
    samples = irig106.soqpsk_tg(sent)
    for frame in range(4, 10):
        samples[4 * (4096 * frame + 1001 + 37 * frame) :][: 4 * 200] = 0
    llrs, _ = demodulated("soqpsk-tg", in_noise(samples, 15, cfo_hz=1e5))
    assert len(errors_in(llrs > 0, sent[2:-2])) < 6 * 200


@pytest.mark.slow
@pytest.mark.parametrize(("name", "ebn0_db"), [("pcm-fm", 6), ("soqpsk-tg", 8), ("artm-cpm", 9.5)])
@pytest.mark.parametrize("fill", [0x0000, 0xAAAA])
def test_the_llrs_say_how_many_bits_of_such_frames_are_wrong(name, ebn0_db, fill):
    frames = pcm_frames(1024, fill, 1500 if name == "artm-cpm" else 400, 0.25)
    llrs, _ = demodulated(name, in_noise(sent_by_us(name, frames), ebn0_db, cfo_hz=4e4))
    wrong = len(errors_in(llrs > 0, frames[2:].ravel()))
    expected = np.sum(1 / (1 + np.exp(np.minimum(np.abs(llrs[2048:-32]), 50))))
    assert wrong > 30
    assert 0.5 < expected / wrong < 2


@every_waveform
@pytest.mark.parametrize("fill", [0x0000, 0xAAAA])
def test_fill_alone_gives_no_bits_at_a_guessed_frequency(name, fill):
    tone = transmit(fill.to_bytes(2, "big") * 2000, name)[100:-100]
    assert demodulated(name, tone + noise(len(tone), 0.05))[1].bits == 0


def tone(count, turns):
    return np.exp(2j * np.pi * turns * np.arange(count)).astype(np.complex64)


def exact_frames(name, frames, samples):
    got = (demodulated(name, samples)[0] > 0).tobytes()
    return sum(frame.tobytes() in got for frame in frames[1:])


@every_waveform
@pytest.mark.parametrize(("level", "turns"), [(0.3, 0), (1, 0), (0.3, 0.35), (5, 0.06)])
def test_beside_dc_or_a_spur_the_fill_is_not_taken_for_interference(name, level, turns):
    frames = pcm_frames(1024, 0, 40, live_share=0.1)
    heard = in_noise(sent_by_us(name, frames), 20, cfo_hz=250e3)
    assert exact_frames(name, frames, heard + level * tone(len(heard), turns)) >= 38


@every_waveform
@pytest.mark.parametrize("fill", [0, 0x7A3C])
def test_fill_is_found_through_a_short_echo(name, fill):
    frames = pcm_frames(1024, fill, 20, live_share=0.1)
    sent = sent_by_us(name, frames)
    assert exact_frames(name, frames, in_noise(sent + 0.3j * np.roll(sent, 2), 20)) == 19
