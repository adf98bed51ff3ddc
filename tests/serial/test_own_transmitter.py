# SPDX-License-Identifier: GPL-3.0-or-later
"""A receiver delivers its own transmitter's bits, or none."""

import json
from pathlib import Path

import numpy as np
import pytest

from helpers import bits, command, errors_in, listen, noise, payload, transmit, write_recording
from reference import irig106

RATES = {"sample_rate": 2e6, "bit_rate": 250e3}
RX = ["-p", "soqpsk-tg", "--bit-rate", "250k", "-o", "out.bin", "--stats", "stats.json"]


def at_offset(samples, offset_hz):
    return samples * np.exp(2j * np.pi * offset_hz / 2e6 * np.arange(len(samples)))


def two_aircraft(name="soqpsk-tg", size=6000, dip=slice(0, 0)):
    """Two aircraft's bits, and their samples. The second is 10 dB weaker and 600 kHz higher."""
    data = [payload(size, seed) for seed in (1, 2)]
    own, other = (transmit(each, name, **RATES) for each in data)
    own[dip] = 0
    both = own + 0.316 * at_offset(other, 600e3) + noise(len(own), 0.002)
    return [np.unpackbits(np.frombuffer(each, np.uint8)) for each in data], both


def has(got, sent):
    return sent.tobytes() in got.tobytes()


@pytest.mark.parametrize("name", ["pcm-fm", "soqpsk-tg", "artm-cpm", "soqpsk-ldpc-1024-r45"])
def test_it_waits_through_a_long_dip_and_names_the_other_transmitter(name):
    (own, other), samples = two_aircraft(name, dip=slice(100_000, 260_000))
    got, stats = listen(samples, name, **RATES)
    assert has(got, own[2048:8000])
    assert has(got, own[-8000:-2048])
    assert not any(has(got, other[start : start + 64]) for start in range(0, 47_000, 500))
    assert stats["other_signals_hz"] == pytest.approx([600e3], abs=15e3)


def test_a_roaming_receiver_takes_the_other_one_in_the_dip():
    (_, other), samples = two_aircraft(dip=slice(100_000, 260_000))
    assert has(listen(samples, "soqpsk-tg", search="roam", **RATES)[0], other[14_000:30_000])


def test_a_lone_transmitter_has_no_others():
    sent = bits(40_000)
    samples = irig106.pcm_fm(sent, 8)
    got, stats = listen(samples + 0.1 + noise(len(samples), 1e-4), "pcm-fm", **RATES)
    assert len(errors_in(got, sent[2:-2])) == 0
    assert stats["other_signals_hz"] == []


@pytest.mark.usefixtures("here")
def test_freq_picks_a_signal_in_a_recording_that_knows_its_centre():
    sent, samples = two_aircraft(size=2000)
    write_recording("air.sigmf-meta", samples.astype(np.complex64))
    for options, wanted in (([], 0), (["--freq", "2250.6M"], 1), (["--freq", "2250M"], 0)):
        done = command("rx", "air.sigmf-meta", *RX, *options)
        assert has(np.unpackbits(np.fromfile("out.bin", np.uint8)), sent[wanted][8:-8])
        assert options or "another signal at 2.2506" in done.stderr
    done = command("rx", "air.sigmf-meta", *RX, "--freq", "2252M", status=2)
    assert "covers 2.249 GHz to 2.251 GHz" in done.stderr


@pytest.mark.slow
@pytest.mark.parametrize("name", ["pcm-fm", "soqpsk-tg", "artm-cpm", "gmsk"])
@pytest.mark.parametrize("factor", [0.9, 1.05, 2])
@pytest.mark.parametrize("fill", [0, 96])
def test_a_wrong_bit_rate_gives_next_to_no_bits(name, factor, fill):
    frames = b"".join(b"\xfe\x6b\x28\x40" + payload(124 - fill, n) + bytes(fill) for n in range(24))
    samples = np.pad(transmit(frames, name, **RATES), 3000)
    samples += noise(len(samples), 8 / 10**1.4)
    assert listen(samples, name, **RATES)[1]["bits"] >= 8 * len(frames)
    _, stats = listen(samples, name, sample_rate=2e6, bit_rate=factor * 250e3)
    assert stats["bits"] < 500


@pytest.mark.parametrize(
    ("name", "bit_rate", "seed"),
    [("artm-cpm", 250e3, 0), ("pcm-fm", 125e3, 0), *(("soqpsk-tg", 250e3, n) for n in (0, 5, 10))],
)
def test_a_wider_waveform_with_fill_gives_no_bits(name, bit_rate, seed):
    """With seeds 0 and 5 an equaliser nearly fits, and with 10 the signal's very end."""
    words = np.zeros((40, 64), ">u2")
    words[:, ::3] = np.frombuffer(payload(44), ">u2")
    words[:, :2] = 0xFE6B, 0x2840
    samples = np.pad(transmit(words.tobytes(), "pcm-fm", **RATES), 3000)
    samples += noise(len(samples), 0.08, seed)
    assert listen(samples, name, sample_rate=2e6, bit_rate=bit_rate)[1]["bits"] < 500


@pytest.mark.parametrize("wrong", [[], ["--bit-rate", "225k"], ["--bit-rate=250k", "-partm-cpm"]])
@pytest.mark.usefixtures("here")
def test_rx_says_that_a_signal_does_not_fit(wrong):
    samples = transmit(payload(3000), "pcm-fm", **RATES)
    write_recording("air.sigmf-meta", samples + noise(len(samples), 0.05))
    options = ["-p", "pcm-fm", "-o", "out.bin", "--stats", "stats.json", *wrong]
    done = command("rx", "air.sigmf-meta", *options, status=3)
    assert "a strong signal that does not fit" in done.stderr
    assert "--bit-rate" in done.stderr
    assert Path("out.bin").read_bytes() == b""
    assert json.loads(Path("stats.json").read_text())["unfit_s"] == pytest.approx(0.096, rel=0.2)


def test_after_much_that_does_not_fit_a_signal_that_does_is_found():
    """The search has spent its budget on other signals before the wanted one begins."""
    wrong, sent = (
        transmit(payload(30_000), "artm-cpm", sample_rate=12e6, bit_rate=1e6),
        bits(20_000),
    )
    samples = np.concatenate([wrong, 0.5 * irig106.artm_cpm(sent)])
    got, _ = listen(samples + noise(len(samples), 0.01), "artm-cpm")
    assert len(errors_in(got, sent[8:-8])) == 0
