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
