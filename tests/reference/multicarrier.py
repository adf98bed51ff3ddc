# SPDX-License-Identifier: GPL-3.0-or-later
"""The blocks of the other multicarrier waveforms, written from docs/air-format.md alone."""

import numpy as np


def qam(bits, width):
    axes = np.reshape(bits, (-1, max(width // 2, 1))).astype(int)
    rank = np.bitwise_xor.accumulate(axes, axis=1) @ 2 ** np.arange(axes.shape[1])[::-1]
    levels = 2.0 * rank + 1 - 2 ** axes.shape[1]
    if width == 1:
        return levels + 0j
    return (levels[::2] + 1j * levels[1::2]) / np.sqrt(2 * (2**width - 1) / 3)


def linear_body(symbols, length, spread):
    count, bins = len(symbols), np.zeros(length, complex)
    k = np.arange(-count // 2, count // 2)
    bins[k] = (np.fft.fft(symbols) if spread else np.sqrt(count) * symbols)[k]
    return np.fft.ifft(bins) * length / count


def ce_body(symbols, sigma, spread, length=512):
    count = len(symbols)
    if spread:
        symbols = np.fft.fftshift(np.fft.fft(symbols)) / np.sqrt(count)
    tones = np.exp(2j * np.pi * np.outer(np.arange(length), np.arange(1, count + 1)) / length)
    return np.exp(1j * sigma * np.sqrt(2 / count) * (tones @ symbols).real)


def along_subcarriers(bits, plus, minus=None):
    """Equation (2) of the paper. Bits are [block, subcarrier], and the indices take turns."""
    plus, minus = (np.resize(h, len(bits))[:, None] for h in (plus, minus or plus))
    return np.exp(1j * np.pi * np.cumsum(np.where(bits, plus, -minus), axis=0))
