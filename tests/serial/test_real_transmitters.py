# SPDX-License-Identifier: GPL-3.0-or-later
"""The faults of transmitters and archives in the field, at 9600 bit/s."""

import wave

import numpy as np
import pytest
from gnuradio import aerocpm
from gnuradio.aerocpm.aerocpm_python import core
from scipy import signal

from helpers import UNFRAMED, bits, command, errors_in, noise
from reference import irig106

RATIO = 8
BINARY = [name for name in UNFRAMED if name != "artm-cpm"]
every_profile = pytest.mark.parametrize("name", UNFRAMED)


def packets(size, count=6):
    return [bits(size, seed) for seed in range(count)]


def bursts(modulate, payloads, gap_bits=800, spread_db=0, offsets=0.1):
    """Bursts that each have a preamble, and their own phase, level and carrier offset."""
    draw, pieces = np.random.default_rng(1).uniform, []
    for each in payloads:
        burst = modulate(np.concatenate([np.resize([1, 0], 32), each, [0, 1, 0, 1]]))
        turns = draw() + draw(-offsets, offsets) / RATIO * np.arange(len(burst))
        pieces.append(np.zeros(int(RATIO * gap_bits * draw(1, 1.3))))
        pieces.append(burst * np.exp(2j * np.pi * turns) * 10 ** (draw(0, spread_db) / 20))
    return np.concatenate([*pieces, np.zeros(4000)])


def sender(name, ratio=RATIO):
    return lambda sent: irig106.TRANSMITTERS[name](sent, ratio)


def listener(name, rate=9600, **settings):
    link = aerocpm.profile(name, bit_rate=rate, sample_rate=RATIO * rate, **settings)
    return core.bit_receiver(link.spec)


def noisy(samples):
    return (samples + noise(len(samples), RATIO / 100)).astype(np.complex64)


def missing(name, samples, payloads, **settings):
    """Returns how many payloads are damaged or lost at an Eb/N0 of 20 dB, and the counters."""
    receiver = listener(name, **settings)
    receiver.push(noisy(samples))
    receiver.finish()
    got = (receiver.collect() > 0).tobytes()
    return sum(each.astype(bool).tobytes() not in got for each in payloads), receiver.stats()


@every_profile
@pytest.mark.parametrize("share", [-0.02, 0.01, 0.02])
def test_a_clock_that_is_far_off(name, share):
    sent = packets(600)
    lost, stats = missing(name, bursts(sender(name, RATIO / (1 + share)), sent), sent)
    assert lost == 0
    assert stats.measured_bit_rate == pytest.approx(9600 * (1 + share), rel=1e-3)


@pytest.mark.parametrize(("h", "guess"), [(0.3, 0.5), (0.7, 0.5), (1, 0.5), (1.3, 1), (2, 1.5)])
def test_an_index_far_from_the_setting(h, guess):
    sent = packets(600)
    lost, stats = missing("gmsk", bursts(lambda b: irig106.gfsk(b, RATIO, h), sent), sent, h=guess)
    assert lost == 0
    assert stats.h == pytest.approx(h, rel=0.05)


@pytest.mark.parametrize("h", [3, 3.8])
def test_wide_fsk(h):
    """Wide FSK's spectrum is two lines, and at these indices its phase repeats every symbol."""
    sent = packets(160, 3)
    samples = bursts(lambda b: irig106.pcm_fm(b, 4 * RATIO, h, poles=0), sent)
    link = aerocpm.profile("msk", bit_rate=1e4, sample_rate=4e4 * RATIO, h=h)
    receiver = core.bit_receiver(link.spec)
    receiver.push(noisy(samples))
    receiver.finish()
    got = receiver.collect() > 0
    assert [len(errors_in(got, each)) for each in sent] == [0, 0, 0]


def test_a_weak_packet_after_a_long_preamble():
    """A spectral line of the preamble could pass for a weak signal of another frequency and h."""
    sent = np.concatenate([np.resize([1, 0], 1500), bits(1000)])
    samples = np.pad(irig106.gfsk(sent, RATIO, 1), 4000)
    receiver = listener("gmsk", h=1)
    receiver.push((samples + noise(len(samples), RATIO / 10)).astype(np.complex64))
    receiver.finish()
    assert len(errors_in(receiver.collect() > 0, sent[1400:-2])) <= 4


@pytest.mark.parametrize("name", ["gmsk", "msk", "pcm-fm"])
def test_a_frequency_that_wanders_with_the_data(name):
    """The modulator's input is AC-coupled."""
    sent = bits(12_000)
    clean = sender(name)(sent)
    frequency = np.angle(clean[1:] * clean[:-1].conj())
    coupled = signal.lfilter([1, -1], [1, -1 + 1 / (100 * RATIO)], frequency)
    assert missing(name, np.exp(1j * np.cumsum(coupled)), sent.reshape(12, -1)[1:-1])[0] == 0


@every_profile
def test_steps_in_frequency_slip_no_bit(name):
    """Each of nine steps may cost ARTM CPM a symbol; 16 other payloads gave 2 to 14 bit errors."""
    sent = bits(12_000)
    clean = sender(name)(sent)
    steps = 0.125 * (np.arange(len(clean)) // (1217 * RATIO) % 2)
    stepped = clean * np.exp(2j * np.pi * np.cumsum(steps) / RATIO)
    receiver = listener(name, 1200)
    receiver.push(noisy(stepped))
    receiver.finish()
    assert len(errors_in(receiver.collect() > 0, sent)) <= (18 if name == "artm-cpm" else 4)


@every_profile
@pytest.mark.parametrize("run", [100, 1000])
def test_long_runs_of_equal_bits(name, run):
    sent = [np.concatenate([bits(80, n), np.full(run, n % 2), bits(64, n)]) for n in range(6)]
    assert missing(name, bursts(sender(name), sent), sent)[0] == 0


@pytest.mark.parametrize(("name", "size"), [*((name, 32) for name in BINARY), ("artm-cpm", 96)])
def test_short_packets(name, size):
    sent = packets(size)
    assert missing(name, bursts(sender(name), sent), sent)[0] == 0


@every_profile
def test_close_bursts_from_different_senders(name):
    sent = packets(300, 12)
    assert missing(name, bursts(sender(name), sent, 30, 12, 0.3), sent)[0] == 0


@every_profile
def test_a_pause_gives_the_burst_so_far_and_costs_no_bit(name):
    sent = bits(4000)
    samples, receiver = noisy(np.pad(sender(name)(sent), (3000, 400))), listener(name)
    middle = 3000 + 2000 * RATIO
    receiver.push(samples[:middle])
    receiver.pause()
    first = receiver.collect() > 0
    assert len(errors_in(first, sent[2:1990])) == 0
    receiver.push(samples[middle:])
    receiver.pause()
    wrong = errors_in(np.concatenate([first, receiver.collect() > 0]), sent[2:-2])
    assert set(wrong) <= set(range(1992, 1999))


@pytest.mark.slow
@pytest.mark.parametrize(
    ("name", "channels"),
    [("gmsk", 1), ("gmsk", 2), ("pcm-fm", 1), ("soqpsk-tg", 1), ("artm-cpm", 1)],
)
@pytest.mark.usefixtures("here")
def test_fm_audio(name, channels):
    sent = packets(2000, 3)
    samples = signal.lfilter(signal.firwin(33, 2 / RATIO), 1, noisy(bursts(sender(name), sent)))
    audio = np.angle(samples[1:] * samples[:-1].conj())
    with wave.open("audio.wav", "wb") as file:
        file.setparams((channels, 2, RATIO * 9600, 0, "NONE", ""))
        file.writeframes(np.repeat(7000 * audio, channels).astype("<i2").tobytes())
    done = command(
        "rx", "audio.wav", "-p", name, "--bit-rate", "9600", "-o", "-", "--set", "continuous=off"
    )
    got = np.unpackbits(np.frombuffer(done.stdout, np.uint8))
    assert [len(errors_in(got, each)) for each in sent] == [0, 0, 0]
    assert "FM-demodulated audio" in done.stderr
    assert "audio" in command("rx", "audio.wav", "-o", "-", status=1 + channels).stderr
