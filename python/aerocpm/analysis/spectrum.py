# SPDX-License-Identifier: GPL-3.0-or-later
"""The spectrum and envelope of a signal, gathered a chunk at a time."""

from collections.abc import Iterable
from dataclasses import dataclass

import numpy as np
from numpy.lib.stride_tricks import sliding_window_view

from .. import aerocpm_python as native
from ..profiles import Profile

_PROFILE_SAMPLES = 2_000_000
HARD_LIMITER_DB = -20.0
"""The back-off at which the emulator's amplifier acts as a hard limiter."""
_PIECE = 1 << 16
"""The number of samples that are transformed at once, which bounds the memory."""
_SEGMENT = 1024
_UPSAMPLING = 4
_HALF_TAPS = 24
_LEVEL_STEP_DB = 0.01
_LEVEL_RANGE_DB = 200


@dataclass(frozen=True)
class Spectrum:
    sample_rate: float
    density_db: np.ndarray
    """Power density from -sample_rate / 2 upward. White noise of unit power is at 0 dB."""
    level_db: np.ndarray
    """Instantaneous power over the mean, ascending."""
    share_above: np.ndarray
    """The share of the interpolated samples that lie above each level."""

    @property
    def frequency_hz(self) -> np.ndarray:
        return np.fft.fftshift(np.fft.fftfreq(len(self.density_db), 1 / self.sample_rate))

    def band_edges_hz(self, share: float = 0.99) -> tuple[float, float]:
        """The band that holds `share` of the power, with equal parts of the rest on both sides."""
        below = np.concatenate([[0], np.cumsum(10 ** (self.density_db / 10))])
        edges = (np.arange(len(below)) - len(below) / 2) * self.sample_rate / _SEGMENT
        low, high = np.interp([(1 - share) / 2, (1 + share) / 2], below / below[-1], edges)
        return float(low), float(high)

    def bandwidth_hz(self, share: float = 0.99) -> float:
        low, high = self.band_edges_hz(share)
        return high - low

    def papr_db(self, share: float = 1e-3) -> float:
        """The level over the mean that this share of the samples exceeds."""
        return float(self.level_db[np.argmax(self.share_above <= share)])


def _interpolated_power(segments: np.ndarray) -> np.ndarray:
    """The power of each segment's middle half, upsampled to catch the peaks between samples."""
    taps = np.arange(-_HALF_TAPS * _UPSAMPLING, _HALF_TAPS * _UPSAMPLING + 1)
    kernel = np.sinc(taps / _UPSAMPLING) * np.kaiser(len(taps), 7)
    response = np.abs(np.fft.fft(kernel, _SEGMENT * _UPSAMPLING))
    dense = np.fft.ifft(np.tile(np.fft.fft(segments), _UPSAMPLING) * response)
    quarter = dense.shape[1] // 4
    middle = dense[:, quarter:-quarter]
    power: np.ndarray = np.square(middle.real) + np.square(middle.imag)
    return power


def measure(chunks: Iterable[np.ndarray], sample_rate: float, finds_peaks: bool = True) -> Spectrum:
    """Welch's spectrum and the envelope's distribution. Runs of zeros do not count.

    Most of the time goes into finding the envelope's peaks between the samples.
    """
    window = np.blackman(_SEGMENT)
    bins = round(2 * _LEVEL_RANGE_DB / _LEVEL_STEP_DB)
    density, counts = np.zeros(_SEGMENT), np.zeros(bins)
    segments_seen, energy = 0, 0.0
    held = np.empty(0, np.complex64)
    pieces = (each[n : n + _PIECE] for each in chunks for n in range(0, len(each), _PIECE))
    for chunk in pieces:
        held = np.concatenate([held, np.nan_to_num(chunk, posinf=0, neginf=0)])
        if len(held) < _SEGMENT:
            continue
        segments = sliding_window_view(held, _SEGMENT)[:: _SEGMENT // 2]
        held = held[len(segments) * _SEGMENT // 2 :]
        segments = segments[segments[:, _SEGMENT // 4 : -_SEGMENT // 4].any(axis=1)]
        density += np.square(np.abs(np.fft.fft(segments * window))).sum(axis=0)
        segments_seen += len(segments)
        power = _interpolated_power(segments) if finds_peaks else np.square(np.abs(segments))
        energy += power.sum()
        level = (10 * np.log10(power + 1e-30) + _LEVEL_RANGE_DB) / _LEVEL_STEP_DB
        counts += np.bincount(level.astype(int).clip(0, bins - 1).ravel(), minlength=bins)
    if not energy:
        raise ValueError(f"there is no signal to measure; it takes {_SEGMENT} samples at least")

    density = np.fft.fftshift(density) / (segments_seen * np.square(window).sum())
    mean_db = 10 * np.log10(energy / counts.sum())
    return Spectrum(
        sample_rate,
        10 * np.log10(density + 1e-20 * density.max()),
        np.arange(1, bins + 1) * _LEVEL_STEP_DB - _LEVEL_RANGE_DB - mean_db,
        1 - np.cumsum(counts) / counts.sum(),
    )


def measure_amplified(
    chunks: Iterable[np.ndarray], sample_rate: float, power: float, backoff_db: float
) -> Spectrum:
    """Measures the amplifier's output at its oversampled rate. `power` is the input's mean."""
    amplifier = native.core.amplifier(
        native.channel_spec(signal_power=power, backoff_db=backoff_db)
    )
    return measure(map(amplifier.push, chunks), amplifier.oversampling * sample_rate)


def sample_of(link: Profile, samples: int = _PROFILE_SAMPLES) -> np.ndarray:
    """A long burst of random payload."""
    size = round(samples * link.bit_rate / link.sample_rate / 8)
    return np.asarray(native.core.transmit(link.spec, np.random.default_rng(0).bytes(size + 1)))


def of_profile(link: Profile, backoff_db: float | None = None) -> Spectrum:
    if backoff_db is None:
        return measure(np.array_split(sample_of(link), 32), link.sample_rate)
    chunks = np.array_split(sample_of(link, _PROFILE_SAMPLES // 2), 64)
    return measure_amplified(chunks, link.sample_rate, 1, backoff_db)
