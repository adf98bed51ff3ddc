# SPDX-License-Identifier: GPL-3.0-or-later
"""FM-demodulated audio, turned back into the phase that an unframed receiver needs."""

import warnings

import numpy as np

from .. import aerocpm_python as native
from ..profiles import Profile
from .recordings import Reader

_LEAST_SAMPLES = 64
_MOST_DIFFERENCE = 1e-3
"""Two channels are one if the weaker axis of their scatter has under this share of the power."""
_BLOCK_BITS = 128
_KURTOSIS_REACH = 0.45
_QUIETING_REACH = 3
_BLOCKS_KEPT = 256
_GAIN_STEP = 0.05
"""The gain changes only by more than this, which the receiver then takes for a change of h."""


def is_one_channel(samples: np.ndarray) -> bool | None:
    """Whether I and Q are equal, or one is silent. None if there is too little to tell."""
    pairs = samples[np.isfinite(samples)][:65536].view(np.float32).reshape(-1, 2).astype(float)
    if np.count_nonzero(np.diff(pairs, axis=0).any(axis=1)) < _LEAST_SAMPLES:
        return None
    weak, strong = np.linalg.eigvalsh(np.cov(pairs.T))
    return bool(weak < _MOST_DIFFERENCE * strong)


def _block_statistics(audio: np.ndarray, bit_samples: float) -> np.ndarray:
    """A row for each whole block: its rms within the bit rate, its kurtosis, and the rest's power
    over that."""
    width, size = max(round(bit_samples / 2), 1), round(_BLOCK_BITS * bit_samples)
    blocks = audio[: len(audio) // size * size].reshape(-1, size).astype(float)
    blocks -= blocks.mean(axis=1, keepdims=True)
    sums = np.cumsum(blocks, axis=1)
    squares = np.square((sums[:, width:] - sums[:, :-width]) / width)
    power = squares.mean(axis=1) + 1e-60
    rough = np.square(np.diff(blocks, 2, axis=1)).mean(axis=1)
    return np.stack([np.sqrt(power), np.square(squares).mean(axis=1) / power**2, rough / power], 1)


class _Deviation:
    """Finds the radians a sample that the audio's unit stands for.

    Between bursts a discriminator gives loud noise. So only blocks count whose levels are spread
    like the waveform's, and of those the quietest above the bit rate.
    """

    def __init__(self, link: Profile) -> None:
        self._bit_samples = link.sample_rate / link.bit_rate
        sent = native.core.transmit(link._link, np.random.default_rng(0).bytes(_BLOCK_BITS * 2))
        frequency = np.angle(sent[1:] * sent[:-1].conj())
        self._rms, self._kurtosis, _ = _block_statistics(frequency, self._bit_samples).mean(axis=0)
        self._blocks, self._rest = np.empty((0, 3)), np.empty(0, np.float32)
        self._gain = 0.0

    def gain_for(self, audio: np.ndarray) -> float:
        audio = np.concatenate([self._rest, audio])
        found = _block_statistics(audio, self._bit_samples)
        self._rest = audio[len(found) * round(_BLOCK_BITS * self._bit_samples) :]
        alike = (np.abs(found[:, 1] - self._kurtosis) < _KURTOSIS_REACH) & (found[:, 0] > 1e-20)
        blocks = np.concatenate([self._blocks, found[alike]])
        if not len(blocks):
            return float(self._rms / (np.std(audio) + 1e-20))
        self._blocks = blocks[blocks[:, 2] <= _QUIETING_REACH * blocks[:, 2].min()][-_BLOCKS_KEPT:]
        gain = float(self._rms / np.median(self._blocks[:, 0]))
        if abs(gain - self._gain) > _GAIN_STEP * gain:
            self._gain = gain
        return self._gain


class IqOrAudio:
    """A reader's samples. If they are audio, it gives the signal that has that frequency."""

    def __init__(self, reader: Reader, link: Profile) -> None:
        self._reader, self._link = reader, link
        self._deviation: _Deviation | None = None
        self._phase = 0.0
        self.is_audio: bool | None = None
        """None until a pipe has shown it."""
        if reader.format.is_real:
            self._decide(True)
        elif reader.input.is_file:
            self._decide(
                next((v for v in map(is_one_channel, reader.chunks()) if v is not None), None)
            )
            reader.rewind()

    def _decide(self, is_audio: bool | None) -> None:
        self.is_audio = is_audio
        if is_audio:
            self._deviation = _Deviation(self._link)
            warnings.warn(
                f"{self._reader.input.name} has one channel, and is read as FM-demodulated audio; "
                "that does not show its polarity",
                stacklevel=2,
            )

    def read_into(self, out: np.ndarray, patience_s: float | None) -> int | None:
        count = self._reader.read_into(out, patience_s)
        if count and self.is_audio is None:
            self._decide(is_one_channel(out[:count]))
        if count and self._deviation:
            left, right = (
                np.nan_to_num(part[:count], posinf=0, neginf=0) for part in (out.real, out.imag)
            )
            audio = left if np.std(left) > 0.1 * np.std(right) else right
            phase = self._phase + self._deviation.gain_for(audio) * np.cumsum(audio, dtype=float)
            out[:count] = np.exp(1j * phase)
            self._phase = float(phase[-1] % (2 * np.pi))
        return count
