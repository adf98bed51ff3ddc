# SPDX-License-Identifier: GPL-3.0-or-later
"""LDPC-coded SOQPSK-TG, mostly from an independent transmitter, at 4 Mbit/s."""

import json
import zlib
from pathlib import Path

import numpy as np
import pmt
import pytest
from gnuradio import aerocpm, blocks
from gnuradio.aerocpm.aerocpm_python import core

from helpers import LDPC, bits, channel, command, flow, noise, payload, transmit, write_recording
from reference import irig106, ldpc

RATE = 16e6
TARGETS_DB = dict(zip(LDPC, [2.4, 3.2, 4.2, 2.0, 2.8, 3.8], strict=True))
FRAME_CRCS = [0xDF1EEE76, 0xBC8AA76F, 0x856CCD39, 0x15F56887, 0x6AD875E8, 0xFD5BF976]
SHORT, USUAL = "soqpsk-ldpc-1024-r12", "soqpsk-ldpc-4096-r23"
every_profile = pytest.mark.parametrize("name", LDPC)


def link(name, **settings):
    return aerocpm.profile(name, **{"bit_rate": 4e6, "sample_rate": RATE} | settings)


def sizes(name):
    code = link(name).coding.code
    return code.info_bits, code.rate


def modulated(name, frames):
    _, rate = sizes(name)
    return irig106.precoded_soqpsk_tg(frames, 4 / (1 / rate + 1 / 16))


def foreign(name, count):
    k, rate = sizes(name)
    sent = bits(count * k)
    return sent, modulated(name, ldpc.frames(sent, k, rate))


def heard(clean, ebn0_db, **spec):
    """The signal through the emulator, with noise before and after the burst."""
    snr_db = ebn0_db - 10 * np.log10(4)
    return channel(np.pad(clean, 3001), sample_rate=RATE, snr_db=snr_db, **spec)


def receive(name, *antennas, threads=0, cut=None, **settings):
    receiver = core.bit_receiver(link(name, **settings).spec, threads, False, len(antennas))
    step = cut or len(antennas[0])
    for start in range(0, len(antennas[0]), step):
        receiver.push_antennas([each[start : start + step] for each in antennas])
    receiver.finish()
    return receiver.collect(), receiver.stats()


def blocks_wrong(name, llrs, sent):
    assert len(llrs) == len(sent)
    return int(((llrs > 0) != sent).reshape(-1, sizes(name)[0]).any(1).sum())


@pytest.mark.parametrize(("name", "crc"), list(zip(LDPC, FRAME_CRCS, strict=True)))
def test_the_transmitter_sends_the_standard_s_frames(name, crc):
    k, rate = sizes(name)
    data = np.arange(2 * k // 8).astype(np.uint8)
    frames = ldpc.frames(np.unpackbits(data), k, rate)
    assert zlib.crc32(np.packbits(frames[: len(frames) // 2])) == crc
    theirs = modulated(name, frames)
    product = (transmit(data.tobytes(), link(name))[: len(theirs)] * theirs.conj())[30:-30]
    assert np.abs(np.angle(product / product.mean())).max() < 0.03


@pytest.mark.slow
@every_profile
def test_it_meets_its_target_blindly_from_the_first_block(name):
    sent, clean = foreign(name, 50)
    wrong = 0
    for seed, sign in enumerate([1, -1, 1, -1]):
        samples = heard(
            clean, TARGETS_DB[name], seed=seed, cfo_hz=50e3 * sign, clock_ppm=100 * sign
        )
        llrs, stats = receive(name, samples)
        wrong += blocks_wrong(name, llrs, sent)
    assert wrong <= 2
    assert (stats.cfo_hz, stats.clock_ppm) == (pytest.approx(-50e3, 0.01), pytest.approx(-100, 0.2))
    assert stats.snr_db == pytest.approx(TARGETS_DB[name] - 6.02, abs=0.3)


@pytest.mark.parametrize("name", [SHORT, USUAL])
@pytest.mark.parametrize("form", [[0, 0], [1, 1], [1, 0], [0, 1], "mirrored", "odd"])
def test_each_form_of_the_marker(name, form):
    sent = bits(3 * sizes(name)[0])
    frames = ldpc.frames(sent, *sizes(name))
    if isinstance(form, list):
        frames ^= np.resize(form, len(frames)).astype(np.uint8)
    clean = modulated(name, np.append([0] * (form == "odd"), frames))
    llrs, _ = receive(name, heard(clean.conj() if form == "mirrored" else clean, 4))
    assert blocks_wrong(name, llrs, sent) == 0


@every_profile
@pytest.mark.parametrize("level", [1e-4, 3e4])
def test_a_lone_frame_from_the_first_sample_to_the_last(name, level):
    sent, clean = foreign(name, 1)
    assert blocks_wrong(name, receive(name, level * clean)[0], sent) == 0


def test_a_recording_that_starts_and_ends_within_frames_loses_none():
    sent, clean = foreign(USUAL, 6)
    llrs, stats = receive(USUAL, heard(clean, 3.5)[9000:-12_000])
    assert blocks_wrong(USUAL, llrs, sent[4096:-4096]) == stats.frames_lost == 0


@pytest.mark.parametrize("name", [SHORT, pytest.param(USUAL, marks=pytest.mark.slow)])
def test_the_output_is_independent_of_threads_and_cuts(name):
    samples = heard(foreign(name, 60)[1], TARGETS_DB[name] - 0.9, cfo_hz=2e6)
    alone, stats = receive(name, samples)
    assert min(stats.frames_ok, stats.frames_lost) > 0
    np.testing.assert_array_equal(receive(name, samples, threads=3, cut=7919)[0], alone)


@pytest.mark.parametrize("frames", [0.4, 3, 40])
def test_a_fade_keeps_the_count_and_is_flagged(frames):
    sent, clean = foreign(SHORT, 80)
    clean[20 * 4096 : round((20 + frames) * 4096)] = 0
    receiver, sink = aerocpm.receiver(link(SHORT), output="bits"), blocks.vector_sink_b()
    got = flow(heard(clean, 4, clock_ppm=60), receiver, out="b", sink=sink)
    assert len(got) == len(sent)
    wrong = np.flatnonzero((got != sent).reshape(80, -1).any(1))
    tagged = [tag.offset // 1024 for tag in sink.tags() if pmt.to_python(tag.key) == "block_lost"]
    assert tagged == list(wrong) == list(range(20, 20 + int(np.ceil(frames))))
    assert receiver.stats()["blocks_lost"] == len(wrong)


def test_bursts_back_to_back_and_a_pause():
    receiver = core.bit_receiver(link(SHORT).spec)
    for seed in range(3):
        data = payload(256, seed)
        receiver.push(transmit(data, link(SHORT)))
        receiver.pause()
        assert np.packbits(receiver.collect() > 0).tobytes() == data


@pytest.mark.parametrize(
    "spec",
    [
        {"dc_db": 10},
        {"linewidth_hz": 30},
        {"cfo_hz": -3.5e6, "clock_ppm": 1000},
        {"interferers": [aerocpm.interferer_spec(kind="tone", level_db=20, frequency_hz=4e5)]},
        {
            "interferers": [
                aerocpm.interferer_spec(kind="pulses", level_db=30, on_s=1e-5, period_s=1e-3)
            ]
        },
    ],
)
@pytest.mark.slow
def test_impairments_cost_little(spec):
    sent, clean = foreign(USUAL, 30)
    assert blocks_wrong(USUAL, receive(USUAL, heard(clean, 3.2, **spec))[0], sent) == 0


def test_a_slow_link_follows_doppler():
    sent, clean = foreign(SHORT, 60)
    time = np.arange(len(clean)) / 200e3
    turns = 250 * time**2 + 150 * np.maximum(time - 0.6144, 0)
    samples = heard(clean * np.exp(2j * np.pi * turns), 4)
    llrs, _ = receive(SHORT, samples, bit_rate=50e3, sample_rate=200e3)
    assert blocks_wrong(SHORT, llrs, sent) == 0


@pytest.mark.parametrize("notch_hz", [0, 4e5, 1.2e6])
def test_a_ground_bounce_is_equalised(notch_hz):
    sent, clean = foreign(USUAL, 30)
    bounce = {"bounce_gain": 0.85, "bounce_s": 125e-9, "notch_hz": notch_hz, "clock_ppm": 100}
    echoed = channel(clean, sample_rate=RATE, model="three-ray", **bounce)
    samples = heard(echoed / np.std(echoed), 7)
    llrs, stats = receive(USUAL, samples)
    assert blocks_wrong(USUAL, llrs, sent) <= 1
    assert stats.equalizing
    assert receive(USUAL, samples, equalizer="off")[1].frames_ok < 10


@pytest.mark.parametrize("name", [SHORT, USUAL])
@pytest.mark.parametrize("turns", [0, 1.5])
@pytest.mark.slow
def test_two_antennas_are_combined(name, turns):
    """The gains are a cosine and a sine. With `turns` at 0, the second antenna hears only noise."""
    sent, clean = foreign(name, 60)
    angle = 2 * np.pi * turns * np.linspace(0, 1, len(clean))
    gains = [np.cos(angle), 1j * np.sin(angle)]
    antennas = [heard(g * clean, TARGETS_DB[name] + 0.2, seed=n) for n, g in enumerate(gains)]
    assert blocks_wrong(name, receive(name, *antennas)[0], sent) <= 1


@pytest.mark.parametrize("randomiser", ["none", "rnrz-l"])
def test_the_other_randomisers(randomiser):
    sent = bits(4096)
    frames = ldpc.frames(irig106.rnrz_l(sent) if randomiser != "none" else sent, 1024, 0.5, False)
    llrs, _ = receive(SHORT, heard(modulated(SHORT, frames), 4), randomiser=randomiser)
    assert blocks_wrong(SHORT, llrs, sent) == 0


@pytest.mark.parametrize("name", [SHORT, USUAL])
def test_other_things_give_no_blocks(name):
    tone = np.exp(0.3j * np.arange(100_000))
    uncoded = modulated(name, bits(60_000))
    other_code = foreign(USUAL if name == SHORT else SHORT, 8)[1]
    junk = [np.zeros(50_000), np.full(50_000, np.nan), np.ones(50_000), tone, noise(400_000)]
    samples = np.concatenate([*junk, uncoded, other_code]).astype(np.complex64)
    assert len(receive(name, samples)[0]) == 0
    sent, clean = foreign(name, 3)
    assert blocks_wrong(name, receive(name, np.append(samples, clean))[0], sent) == 0


@pytest.mark.slow
@every_profile
def test_ideal_synchronisation_matches_the_published_reference(name):
    reference_db = dict(zip(LDPC, [1.6, 2.4, 3.45, 1.2, 2.0, 3.0], strict=True))[name]
    lost = [
        core.simulate_ideal(link(name).spec, "awgn", reference_db + change, 1, 200).frame_errors
        for change in (-0.3, 0.1)
    ]
    assert lost[0] > 5 >= lost[1]


@pytest.mark.slow
def test_the_command_writes_a_lost_block_and_says_so(here):
    sent, clean = foreign(SHORT, 10)
    clean[4 * 4096 + 500 : 5 * 4096 - 500] = 0
    write_recording("a.cf32", heard(clean, 5))
    rates = ["--bit-rate", "4M", "--sample-rate", "16M"]
    done = command("rx", "a.cf32", "-p", SHORT, *rates, "-o", "-", "--stats", "s.json", status=3)
    assert blocks_wrong(SHORT, np.unpackbits(np.frombuffer(done.stdout, np.uint8)), sent) == 1
    assert "1 lost" in done.stderr
    assert json.loads(Path("s.json").read_text())["blocks_lost"] == 1


@pytest.mark.parametrize(
    ("settings", "word"),
    [({"h": 0.7}, "h = 1/2"), ({"rate": "3/4"}, "4/5"), ({"line_code": "biphase-l"}, "nrz-l")],
)
def test_what_the_standard_lacks_is_refused(settings, word):
    with pytest.raises(ValueError, match=word):
        link(SHORT, **settings)
