# SPDX-License-Identifier: GPL-3.0-or-later
"""The one reader and the one writer of recordings."""

import os
from collections import deque
from collections.abc import Iterator
from pathlib import Path

import numpy as np

from . import sigmf
from .formats import SampleFormat
from .streams import PIPE, Input, Output

_CHUNK = 1 << 16


def _raw_format(path: Path, name: str | None) -> SampleFormat:
    if name or str(path) == PIPE:
        return SampleFormat.named(name or "cf32")
    return SampleFormat.of_file(path)


def files_of(path: str | os.PathLike[str]) -> tuple[Path, ...]:
    """The files that a recording's name stands for."""
    return sigmf.pair_of(Path(path)) if sigmf.is_pair(Path(path)) else (Path(path),)


class Reader:
    """Complex samples from a recording or a pipe."""

    def __init__(self, path: str | os.PathLike[str], sample_format: str | None = None) -> None:
        path = Path(path)
        if sigmf.is_pair(path):
            found = sigmf.read(path)
            self.input = Input(found.data)
        else:
            self.input = Input(path)
            found = sigmf.Description(path, _raw_format(path, sample_format))
        if found.header_bytes:
            self.input.seek(found.header_bytes)
        self.format = found.format
        self.sample_rate = found.sample_rate
        self.frequency_hz = found.frequency_hz
        self._partial = np.empty(0, np.uint8)
        self._peeked: deque[np.ndarray] = deque()

    @property
    def bytes_left_over(self) -> int:
        """At the end, the size of a last sample that was cut short."""
        return len(self._partial)

    def read_into(self, out: np.ndarray, patience_s: float | None = None) -> int | None:
        """The number of samples read: 0 at the end, and None if none came in time."""
        if not self._peeked:
            return self._read_new(out, patience_s)
        chunk = self._peeked.popleft()
        count = min(len(chunk), len(out))
        out[:count] = chunk[:count]
        if count < len(chunk):
            self._peeked.appendleft(chunk[count:])
        return count

    def _read_new(self, out: np.ndarray, patience_s: float | None) -> int | None:
        size = self.format.size
        raw = out.view(np.uint8) if self.format.is_native else np.empty(len(out) * size, np.uint8)
        held = len(self._partial)
        raw[:held] = self._partial
        got = self.input.read_into(raw[held:], patience_s)
        if not got:
            return got
        count = (held + got) // size
        self._partial = raw[count * size : held + got].copy()
        if not self.format.is_native:
            self.format.decode(raw[: count * size], out[:count])
        return count or None

    def chunks(self) -> Iterator[np.ndarray]:
        """The samples that have not been read yet."""
        while True:
            chunk = np.empty(_CHUNK, np.complex64)
            count = self._read_new(chunk, None)
            if count == 0:
                return
            if count:
                yield chunk if count == _CHUNK else chunk[:count].copy()

    def signal_power(self) -> float:
        """The mean power of the samples that are not silence. Call it before reading.

        A file is measured whole. A pipe is measured on its first 65,536 such samples, looking
        up to 8 million samples ahead. Without any the result is 0.
        """
        start = self.input.seek(0, os.SEEK_CUR) if self.input.is_file else None
        # An unsigned format has no zero: its silence is half a step from it.
        silence = (
            2.0 ** (4 - 16 * self.format.component.itemsize)
            if self.format.component.kind == "u"
            else 0
        )
        energy, count, ahead = 0.0, 0, 0
        for chunk in self.chunks():
            with np.errstate(all="ignore"):
                power = np.square(chunk.real) + np.square(chunk.imag)
                sound = power[(power > silence) & (power < 1e18)]
            energy += float(sound.sum())
            count += len(sound)
            ahead += len(chunk)
            if start is None:
                self._peeked.append(chunk)
                if count >= _CHUNK or ahead >= 1 << 23:
                    break
        if start is not None:
            self.input.seek(start)
            self._partial = self._partial[:0]
        return energy / max(count, 1)


class Writer:
    """Complex samples to a recording or a pipe. See Output for what happens to existing files."""

    def __init__(
        self,
        path: str | os.PathLike[str],
        sample_format: str | None = None,
        sample_rate: float | None = None,
        frequency_hz: float | None = None,
        description: str = "",
    ) -> None:
        *meta, data = files_of(path)
        self.format = _raw_format(data, sample_format or ("cf32" if meta else None))
        self._outputs = [Output(data)]
        try:
            for name in meta:
                self._outputs.append(Output(name))
                self._outputs[1].write(
                    sigmf.metadata(self.format, sample_rate, frequency_hz, description)
                )
        except OSError:
            self.discard()
            raise

    def write(self, samples: np.ndarray) -> None:
        self._outputs[0].write(self.format.encode(samples))

    def commit(self) -> None:
        for output in self._outputs:
            output.commit()

    def discard(self) -> None:
        for output in self._outputs:
            output.discard()
