# SPDX-License-Identifier: GPL-3.0-or-later
"""The part of the spectrum that a named signal accounts for."""

import numpy as np

from .. import aerocpm_python as native
from ..analysis import spectrum as spectra
from .bands import Band
from .finding import Finding
from .spectrogram import Spectrogram

_SAMPLES = 1 << 17
_SIDELOBE_MARGIN, _LINE_MARGIN = 2, 10
"""How far a real transmitter's sidelobes and lines may stand above those of ours."""
_LINE_REACH = 4
"""In widths of the signal. Farther out, the model shows only its own rounding."""


class Footprint:
    """Modulates the signal again, to learn its width, its sidelobes and its lines."""

    def __init__(self, finding: Finding, spectrum: Spectrogram) -> None:
        link, self.offset_hz = finding.link, finding.offset_hz
        model = spectra.measure([spectra.sample_of(link, _SAMPLES)], link.sample_rate, False)
        self.width_hz = model.bandwidth_hz()
        self._reach_hz = self.width_hz / 2
        if finding.bits is not None:
            data = np.packbits(finding.bits[: int(_SAMPLES * link.bit_rate / link.sample_rate)])
            sent = np.asarray(native.core.transmit(link.spec, data.tobytes()))
            if len(sent) > _SAMPLES // 16:
                model = spectra.measure([sent], link.sample_rate, False)
                self._reach_hz = max(self._reach_hz, *np.abs(model.band_edges_hz()))
        self.power = spectrum.power(
            self.offset_hz - self._reach_hz, self.offset_hz + self._reach_hz
        )
        # The receiver does not say whether the spectrum is inverted, so both sides count.
        shares = 10 ** (model.density_db / 10) / np.sum(10 ** (model.density_db / 10))
        half = len(shares) // 2
        side = np.maximum(shares[half:], shares[half:0:-1])
        self._distance_hz = model.frequency_hz[half:]
        self._density = self.power * side / self._distance_hz[1]
        self._tail = self.power * np.cumsum(side[::-1])[::-1]

    def holds(self, frequency_hz: float) -> bool:
        return abs(frequency_hz - self.offset_hz) <= self.width_hz / 2

    def explains(self, band: Band, floor: float) -> bool:
        """Whether the band is this signal, a part of it, or one of its sidelobes."""
        distances = np.abs(np.linspace(band.low_hz, band.high_hz, 32) - self.offset_hz)
        density = np.interp(distances, self._distance_hz, self._density, right=0).mean()
        return self.holds(band.centre_hz) or band.density - floor < _SIDELOBE_MARGIN * density

    def explains_tone(self, frequency_hz: float, power: float) -> bool:
        """A line has no more power than the whole spectrum beyond it."""
        distance_hz = abs(frequency_hz - self.offset_hz) - 0.05 * self.width_hz
        tail = np.interp(distance_hz, self._distance_hz, self._tail)
        is_line = distance_hz < _LINE_REACH * self.width_hz and power < _LINE_MARGIN * tail
        return self.holds(frequency_hz) or bool(is_line)
