# SPDX-License-Identifier: GPL-3.0-or-later
"""Interferers that share no code with the emulator. Frequencies are in turns a sample, and levels
in dB over a signal of unit power."""

import numpy as np
from scipy import fft


def tone(count, frequency, level_db, sweep=0):
    n = np.arange(count)
    return 10 ** (level_db / 20) * np.exp(2j * np.pi * ((frequency + sweep * n / 2) * n + 0.3))


def noise_band(count, frequency, width, level_db, seed=5):
    size = fft.next_fast_len(count)
    inside = np.abs((fft.fftfreq(size) - frequency + 0.5) % 1 - 0.5) <= width / 2
    bins = np.zeros(size, np.complex64)
    bins[inside] = np.random.default_rng(seed).normal(size=(inside.sum(), 2)) @ [1, 1j]
    samples = fft.ifft(bins)[:count]
    return 10 ** (level_db / 20) * samples / np.std(samples)


def fsk(count, frequency, bit_samples, level_db):
    bits = np.random.default_rng(3).choice([-1, 1], count // bit_samples + 1)
    turns = np.cumsum(np.repeat(bits, bit_samples)[:count]) / (4 * bit_samples)
    return tone(count, frequency, level_db) * np.exp(2j * np.pi * turns)


def keying(count, on, period):
    return (np.arange(count) + 777) % period < on


def radar(count, frequency, width, level_db, on=125, period=12_500):
    n = (np.arange(count) + 999) % period
    turns = frequency * n + width * n * (n / on - 1) / 2
    return (n < on) * 10 ** (level_db / 20) * np.exp(2j * np.pi * turns)
