# SPDX-License-Identifier: GPL-3.0-or-later
"""A discriminator's output, at 9600 bit/s and 48 ksample/s."""

import numpy as np
import pytest
from gnuradio import aerocpm
from gnuradio.aerocpm.aerocpm_python import core
from scipy import signal

from helpers import bits, command, errors_in, noise
from reference import irig106

RATIO = 5
PACKETS = [np.concatenate([np.resize([1, 0], 32), bits(1500, seed)]) for seed in range(4)]


def discriminated(packets=PACKETS, ebn0_db=25, gap=4000, h=0.5):
    """A discriminator's output for the packets, with hiss between them."""
    samples = np.concatenate([np.pad(irig106.gfsk(each, RATIO, h), gap) for each in packets])
    samples = samples + noise(len(samples), RATIO / 10 ** (ebn0_db / 10))
    samples = signal.fftconvolve(samples, signal.firwin(41, 1.6 / RATIO), "same")
    return np.angle(samples[1:] * samples[:-1].conj())


def sliced(audio, cut=None, **settings):
    link = aerocpm.profile("gmsk", sample_rate=48e3, bit_rate=9600, input="fm-audio", **settings)
    receiver = core.bit_receiver(link.spec)
    for start in range(0, len(audio), cut or len(audio)):
        receiver.push(audio[start : start + (cut or len(audio))].astype(np.complex64))
    receiver.finish()
    return receiver.collect()


def errors(llrs, packets=PACKETS):
    return [len(errors_in(llrs > 0, each[16:-1])) for each in packets]


def filtered(audio, corner_hz, kind):
    return signal.lfilter(
        *signal.butter(1 if kind == "high" else 3, corner_hz, kind, fs=48e3), audio
    )


@pytest.mark.parametrize(
    "spoil",
    [
        lambda audio: filtered(audio, 60, "high"),
        lambda audio: filtered(audio, 4000, "low"),
        lambda audio: 1e4 * audio + 2e3,
        lambda audio: audio + 0.4 * (np.arange(len(audio)) // 19_200 % 2),
    ],
    ids=["ac-coupled", "narrow", "offset", "doppler-steps"],
)
def test_what_a_radio_does_to_audio(spoil):
    assert sum(errors(sliced(spoil(discriminated())))) <= 4


def test_the_deviation_does_not_matter():
    assert errors(sliced(discriminated(h=0.8))) == [0] * 4


def test_weak_audio_has_far_fewer_errors_than_a_plain_slicer_makes():
    audio = discriminated(ebn0_db=10)
    plain = np.convolve(audio, np.ones(RATIO), "same")
    best = min(sum(errors(plain[phase::RATIO])) for phase in range(RATIO))
    assert best > 50
    assert sum(errors(sliced(audio))) < best / 5


@pytest.mark.parametrize("rest", [0, 1e-4], ids=["zeros", "dither"])
def test_a_squelch_s_silence_gives_no_bits(rest):
    pieces = [np.pad(discriminated([each], gap=0), (0, 20_000)) for each in PACKETS]
    audio = np.concatenate(pieces)
    llrs = sliced(audio + rest * noise(len(audio)).real)
    assert errors(llrs) == [0] * 4
    assert len(llrs) < 4 * (1532 + 64)


def test_short_packets_off_centre_between_a_squelch_s_silences():
    packets = [each[:270] for each in PACKETS]
    audio = np.concatenate([np.pad(discriminated([each], gap=0) + 0.15, 9000) for each in packets])
    llrs = sliced(audio, h=0.5)
    assert errors(llrs, packets) == [0] * 4
    assert len(llrs) < 4 * (270 + 64)


def test_hiss_gives_no_bits():
    assert len(sliced(discriminated([bits(4)], ebn0_db=-20, gap=100_000))) == 0


def test_the_bits_do_not_depend_on_how_the_audio_arrives():
    audio = discriminated(ebn0_db=12)
    whole = sliced(audio)
    assert len(whole) > 6000
    np.testing.assert_array_equal(whole, sliced(audio, cut=777))


def test_the_line_code_is_undone_after_the_two_receivers_are_merged():
    coded = [irig106.rnrz_l(each) for each in PACKETS]
    assert errors(sliced(discriminated(coded), randomiser="rnrz-l")) == [0] * 4


def test_two_equal_channels_in_a_pipe():
    stereo = np.repeat(7000 * discriminated(), 2).astype("<i2").tobytes()
    rates = "--bit-rate", "9600", "--sample-rate", "48k"
    done = command("rx", "-", "-p", "gmsk", *rates, "--format", "cs16", "-o", "-", stdin=stereo)
    assert errors(np.unpackbits(np.frombuffer(done.stdout, np.uint8))) == [0] * 4
