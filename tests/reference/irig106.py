# SPDX-License-Identifier: GPL-3.0-or-later
"""The waveforms of IRIG 106, each as the standard builds it, at 64 samples a bit."""

import numpy as np
from scipy import signal

FINE = 64


def _modulate(frequency, ratio):
    """From the phase step of each fine sample to `ratio` samples a bit."""
    times = (np.arange(int(len(frequency) / FINE * ratio)) + 0.5) / ratio * FINE
    phase = np.concatenate([[0], np.cumsum(frequency)])
    return np.exp(1j * np.interp(times, np.arange(len(phase)), phase)).astype(np.complex64)


def _shaped(symbols, pulse, each=FINE):
    impulses = np.zeros(len(symbols) * each)
    impulses[each // 2 :: each] = symbols
    return signal.fftconvolve(impulses, pulse / pulse.sum(), "same")


def pcm_fm(bits, ratio=4, h=0.7, poles=4, corner=0.7, design=signal.bessel):
    """With no poles, there is no filter."""
    levels = np.repeat(2.0 * bits - 1, FINE)
    if poles:
        norm = {"norm": "mag"} if design is signal.bessel else {}
        sections = design(poles, corner, fs=FINE, output="sos", **norm)
        response = signal.sosfilt(sections, signal.unit_impulse(8 * FINE))
        delay = round(np.arange(8 * FINE) @ response)
        levels = signal.sosfilt(sections, np.append(levels, np.zeros(delay)))[delay:]
    return _modulate(np.pi * h * levels / FINE, ratio)


def soqpsk_tg(bits, ratio=4):
    """Each turn of the phase lies between the two bits that decide it."""
    d = [0, 0]
    for i, bit in enumerate(bits):
        d.append(int(bit) ^ d[-1] ^ (i % 2 == 0))
    d = np.array(d)
    alpha = (-1) ** (np.arange(len(bits)) + 1) * (2 * d[1:-1] - 1) * (d[2:] - d[:-2])
    tau = (np.arange(-4 * FINE, 4 * FINE) + 0.5) / FINE / 2
    window = np.where(np.abs(tau) < 1.5, 1, 0.5 + 0.5 * np.cos(2 * np.pi * (np.abs(tau) - 1.5)))
    x = 1.25 * tau
    pulse = np.cos(np.pi * 0.7 * x) / (1 - 4 * (0.7 * x) ** 2) * np.sinc(x) * window
    return _modulate(np.roll(_shaped(np.pi / 2 * alpha, pulse), -FINE // 2), ratio)


def artm_cpm(bits, ratio=4):
    levels = 2 * (bits.reshape(-1, 2) @ [2, 1]) - 3
    pulse = 1 - np.cos(2 * np.pi * (np.arange(6 * FINE) + 0.5) / (6 * FINE))
    turns = np.pi * levels * np.resize([4 / 16, 5 / 16], len(levels))
    return _modulate(_shaped(turns, pulse, 2 * FINE), ratio)


def gfsk(bits, ratio=4, h=0.5, bt=0.5):
    t = np.arange(-3 * FINE, 3 * FINE + 1) / FINE
    pulse = np.convolve(np.exp(-2 * (np.pi * bt * t) ** 2 / np.log(2)), np.ones(FINE))
    return _modulate(_shaped(np.pi * h * (2.0 * bits - 1), pulse), ratio)


TRANSMITTERS = {
    "pcm-fm": pcm_fm,
    "soqpsk-tg": soqpsk_tg,
    "artm-cpm": artm_cpm,
    "gmsk": gfsk,
    "msk": lambda bits, ratio=4: pcm_fm(bits, ratio, 0.5, 0),
}


def rnrz_l(bits):
    out = [0] * 15
    for bit in bits:
        out.append(int(bit) ^ out[-14] ^ out[-15])
    return np.array(out[15:], np.uint8)
