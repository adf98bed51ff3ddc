# SPDX-License-Identifier: GPL-3.0-or-later
"""Tells FM-demodulated audio from IQ, and reads its one channel."""

import warnings

import numpy as np

from .recordings import Reader

_LEAST_SAMPLES = 64
_MOST_DIFFERENCE = 1e-3
"""Two channels are one if the weaker axis of their scatter has under this share of the power."""
_PIPE_PATIENCE_S = 1


def is_one_channel(samples: np.ndarray) -> bool | None:
    """Whether I and Q are equal, or one is silent. None if there is too little to tell."""
    pairs = samples[np.isfinite(samples)][:65536].view(np.float32).reshape(-1, 2).astype(float)
    if np.count_nonzero(np.diff(pairs, axis=0).any(axis=1)) < _LEAST_SAMPLES:
        return None
    weak, strong = np.linalg.eigvalsh(np.cov(pairs.T))
    return bool(weak < _MOST_DIFFERENCE * strong)


def holds_audio(reader: Reader) -> bool:
    """By its format, or else by its first samples. A pipe that brings none soon is taken for IQ."""
    verdicts = map(is_one_channel, reader.preview(_PIPE_PATIENCE_S))
    is_audio = reader.format.is_real or next((v for v in verdicts if v is not None), False)
    if reader.input.is_file:
        reader.rewind()
    if is_audio:
        warnings.warn(
            f"{reader.input.name} has one channel, and is read as FM-demodulated audio; "
            "that does not show its polarity",
            stacklevel=2,
        )
    return is_audio


class AudioChannel:
    """A reader's samples, with the channel that holds the audio in their real part."""

    def __init__(self, reader: Reader) -> None:
        self._reader = reader

    def read_into(self, out: np.ndarray, patience_s: float | None) -> int | None:
        count = self._reader.read_into(out, patience_s)
        if count:
            left, right = (
                np.nan_to_num(part[:count], posinf=0, neginf=0) for part in (out.real, out.imag)
            )
            out[:count] = right if np.std(left) < 0.1 * np.std(right) else left
        return count
