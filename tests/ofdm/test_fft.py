# SPDX-License-Identifier: GPL-3.0-or-later
import numpy as np
import pytest
from gnuradio.aerocpm.aerocpm_python import core

from helpers import noise


@pytest.mark.parametrize(
    "size", [32, 100, 448, 192, 320, 640, 2560, 2880, *(64 << n for n in range(11))]
)
def test_every_radix_agrees_with_numpy(size):
    x = noise(size)
    assert np.abs(core.fft(x, False) - np.fft.fft(x)).max() < 3e-6 * np.sqrt(size)
    assert np.abs(core.fft(x, True) - size * np.fft.ifft(x)).max() < 3e-6 * np.sqrt(size)


@pytest.mark.parametrize(
    ("size", "given", "leading", "trailing"),
    [
        (5120, 5120, 2048, 2048),
        (8192, 8192, 7440, 0),
        (256, 256, 100, 3),
        (1024, 900, 1024, 0),
        (96, 96, 8, 8),
    ],
)
def test_mixing_on_the_way_in_and_keeping_some_bins(size, given, leading, trailing):
    x, dc, start, step = noise(given), 0.3 - 0.2j, 0.5j, -0.0137
    cases = [(dc, np.arange(given), False)]
    if given == size:
        cases.append((0, np.fft.fftfreq(size, 1 / size), True))
    for offset, times, in_fft_order in cases:
        exact = np.fft.fft((x - offset) * start * np.exp(2j * np.pi * step * times), size)
        ours = core.fft_mixed(
            x, size, leading, trailing, core.mixer(offset, start, step, in_fft_order)
        )
        kept = np.concatenate([exact[:leading], exact[size - trailing :]])
        assert np.abs(ours - kept).max() < 3e-5 * np.sqrt(size)
