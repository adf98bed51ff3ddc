# SPDX-License-Identifier: GPL-3.0-or-later
"""The one reader and the one writer of recordings."""

import math
import os
import sys
import warnings
from collections import deque
from collections.abc import Iterator
from contextlib import suppress
from dataclasses import replace
from io import BytesIO
from pathlib import Path
from typing import Any

import numpy as np

from .. import aerocpm_python as native
from . import archives, sigmf, wav
from .captures import Capture
from .sample_formats import Description, SampleFormat
from .streams import PIPE, Input, Output

_CHUNK = 1 << 16
_EXCERPT_BYTES = 1 << 22
_HEADER_PATIENCE_S = 3
"""How long to wait for a pipe's first bytes, which may be a WAV header."""
_MOST_REWRITES = 100
"""The metadata is written again for each of the first captures, and then only at the end."""


def _raw_format(path: Path, name: str | None) -> SampleFormat:
    if name or str(path) == PIPE:
        return SampleFormat.named(name or "cf32")
    return SampleFormat.of_file(path)


def files_of(path: str | os.PathLike[str]) -> tuple[Path, ...]:
    """The files that a recording's name stands for."""
    return sigmf.pair_of(Path(path)) if sigmf.is_pair(Path(path)) else (Path(path),)


def _is_wav(path: Path) -> bool:
    return path.suffix.lower() in (".wav", ".rf64")


def _open_array(samples: np.ndarray) -> tuple[Input, Description]:
    """Real samples are FM audio."""
    if samples.ndim != 1 or samples.dtype.kind not in "cfi":
        raise ValueError(
            f"the samples are {samples.dtype} of shape {samples.shape}; one antenna's must be a "
            "one-dimensional array of numbers"
        )
    name, kind = ("cf32", np.complex64) if samples.dtype.kind == "c" else ("rf32", np.float32)
    memory = BytesIO(samples.astype(kind, copy=False).tobytes())
    return Input("the array", memory), Description(SampleFormat.named(name))


def _open(path: Path, sample_format: str | None) -> tuple[Input, Description]:
    if sigmf.is_pair(path):
        return sigmf.open_pair(path)
    if archives.is_archive(path):
        return archives.open_archive(path)
    file = Input(path)
    patience_s = {None: _HEADER_PATIENCE_S, "wav": None}.get(sample_format, 0)
    has_header = wav.is_header(file.preview(wav.MAGIC_BYTES, patience_s))
    if (
        has_header
        or sample_format == "wav"
        or (_is_wav(path) and not (sample_format and file.is_file))
    ):
        return file, wav.read_header(file).with_hints_of(path.name)
    return file, Description(_raw_format(path, sample_format)).with_hints_of(path.name)


class Reader:
    """Samples from a recording, a pipe or an array. Real ones are refused, unless `takes_audio`."""

    def __init__(
        self,
        path: str | os.PathLike[str] | np.ndarray,
        sample_format: str | None = None,
        takes_audio: bool = False,
    ) -> None:
        self.input, found = (
            _open_array(path) if isinstance(path, np.ndarray) else _open(Path(path), sample_format)
        )
        if found.format.is_real and not takes_audio:
            raise ValueError(
                f"{self.input.name} has 1 channel ({found.format.datatype}), and IQ needs two: "
                "complex, or stereo. If it is FM-demodulated audio, give rx an unframed -p, "
                "such as gmsk"
            )
        self.input.expect_samples()
        self.format = found.format
        self.sample_rate = found.sample_rate
        self.frequency_hz = found.frequency_hz
        self.captures = found.captures
        self._may_be_late_wav = not sample_format and not self.input.is_file
        self.excerpt = bytearray()
        """The first bytes after any zeros, for telling why nothing decoded."""
        self._has_excerpt = False
        self._raw = np.empty(0, np.uint8)
        self._headers = found.headers
        self._size = sys.maxsize if found.size_bytes is None else found.size_bytes
        self._start = self.input.seek(0, os.SEEK_CUR) if self.input.is_file else None
        self._peeked: deque[np.ndarray] = deque()
        self.rewind()

    def rewind(self) -> None:
        """Goes back to a file's first sample. A pipe goes on where it is."""
        if self._start is not None:
            self.input.seek(self._start)
        self.samples_read = self._taken = 0
        self._partial = np.empty(0, np.uint8)
        self._headers_ahead = deque(self._headers)

    @property
    def plain_file(self) -> Any:
        """Where its samples lie, if a receiver can read them itself."""
        kind, descriptor = self.format.for_receiver, self.input.descriptor
        has_breaks = len(self.captures) > 1 or any(sample for sample, _ in self._headers)
        if kind is None or descriptor is None or has_breaks:
            return None
        return native.sample_file(
            descriptor, kind, self._first_byte, self._size // self.format.size
        )

    @property
    def _first_byte(self) -> int:
        return (self._start or 0) + sum(size for _, size in self._headers)

    @property
    def seekable_samples(self) -> int | None:
        """The number of samples, if `move_to` can reach them all. Call it before reading."""
        name = Path(self.input.name)
        is_compressed = archives.is_archive(name) and name.suffix.lower() != ".sigmf"
        if self._start is None or is_compressed or any(sample for sample, _ in self._headers):
            return None
        size = self.input.seek(0, os.SEEK_END) - self._first_byte
        self.rewind()
        return max(min(size, self._size), 0) // self.format.size

    def move_to(self, sample: int) -> None:
        """Moves a plain file's position to this sample."""
        self.samples_read, self._taken = sample, sample * self.format.size
        self._headers_ahead.clear()
        self.input.seek(self._first_byte + self._taken)

    def read_excerpt(self) -> None:
        """Fills `excerpt` from a file that the receiver will read itself."""
        self.excerpt.clear()
        for _ in self.chunks():
            if len(self.excerpt) >= _EXCERPT_BYTES:
                break
        self._has_excerpt = True
        self.rewind()

    @property
    def bytes_left_over(self) -> int:
        """At the end, the size of a last sample that was cut short."""
        return len(self._partial)

    def stop_after(self, samples: int) -> None:
        self._size = min(self._size, samples * self.format.size)

    def read_into(self, out: np.ndarray, patience_s: float | None = None) -> int | None:
        """The number of samples read: 0 at the end, and None if none came in time.

        `out` holds complex64, or the `item`s of the recording's own format.
        """
        if not self._peeked:
            return self._read_new(out, patience_s)
        chunk = self._peeked.popleft()
        count = min(len(chunk), len(out))
        part = chunk[:count]
        out[:count] = part if out.ndim == 1 else self.format.encode(part).reshape(-1, 2)
        if count < len(chunk):
            self._peeked.appendleft(chunk[count:])
        return count

    def _read_bytes(self, raw: np.ndarray, patience_s: float | None) -> int | None:
        """Skips a capture's header if one is due, and reads up to the next."""
        if self._taken == self._size:
            return 0
        ahead = self._headers_ahead
        while ahead and ahead[0][0] * self.format.size == self._taken:
            self.input.seek(ahead.popleft()[1], os.SEEK_CUR)
        end = min(self._size, ahead[0][0] * self.format.size) if ahead else self._size
        got = self.input.read_into(raw[: end - self._taken], patience_s)
        self._taken += got or 0
        return got

    def _read_new(self, out: np.ndarray, patience_s: float | None) -> int | None:
        size, is_unconverted = self.format.size, self.format.is_native or out.ndim == 2
        if not is_unconverted and len(self._raw) < len(out) * size:
            self._raw = np.empty(len(out) * size, np.uint8)
        raw = out.view(np.uint8).ravel() if is_unconverted else self._raw[: len(out) * size]
        held = len(self._partial)
        raw[:held] = self._partial
        got = self._read_bytes(raw[held:], patience_s)
        if not got:
            return got
        if self._may_be_late_wav and not self.samples_read and wav.is_header(raw[:12].tobytes()):
            raise ValueError(
                f"{self.input.name} was slow to show that it is a WAV file; give --format wav"
            )
        count = (held + got) // size
        self.samples_read += count
        wants_more = not self._has_excerpt and len(self.excerpt) < _EXCERPT_BYTES
        if wants_more and (self.excerpt or raw[: count * size].any()):
            self.excerpt += raw[: count * size][:_EXCERPT_BYTES].tobytes()
        self._partial = raw[count * size : held + got].copy()
        if not is_unconverted:
            self.format.decode(raw[: count * size], out[:count])
        return count or None

    def chunks(self, patience_s: float | None = None) -> Iterator[np.ndarray]:
        """The samples that have not been read yet, until none come in time."""
        while True:
            chunk = np.empty(_CHUNK, np.complex64)
            taken = self._taken
            count = self._read_new(chunk, patience_s)
            if count:
                yield chunk if count == _CHUNK else chunk[:count].copy()
            elif count == 0 or (patience_s is not None and self._taken == taken):
                return

    def preview(self, patience_s: float | None = None) -> Iterator[np.ndarray]:
        """Like `chunks`, but a pipe's samples stay to be read, and at most 8 million are shown.

        Call it before reading, and rewind a file afterwards.
        """
        if self.input.is_file:
            yield from self.chunks()
            return
        for chunk in self.chunks(patience_s):
            self._peeked.append(chunk)
            yield chunk
            if self.samples_read >= 1 << 23:
                return

    def signal_power(self) -> float:
        """The mean power of the samples that are not silence. Call it before reading.

        A file is measured whole. A pipe is measured on its first 65,536 such samples, looking
        up to 8 million samples ahead. Without any the result is 0.
        """
        # An unsigned format has no zero: its silence is half a step from it.
        silence = (
            2.0 ** (4 - 16 * self.format.component.itemsize)
            if self.format.component.kind == "u"
            else 0
        )
        energy, count = 0.0, 0
        for chunk in self.preview():
            with np.errstate(all="ignore"):
                power = np.square(chunk.real) + np.square(chunk.imag)
                sound = power[(power > silence) & (power < 1e18)]
            energy += float(sound.sum())
            count += len(sound)
            if count >= _CHUNK and not self.input.is_file:
                break
        if self.input.is_file:
            self.rewind()
        return energy / max(count, 1)


def _plain_number(name: str, value: float | None) -> float | None:
    """JSON takes none of NumPy's numbers, and no infinity."""
    if value is not None and not 0 <= float(value) < math.inf:
        raise ValueError(f"{name} is {value}; it must be 0 or more, and finite")
    return None if value is None else float(value)


class Writer:
    """Complex samples to a recording or a pipe. See Output for what happens to existing files."""

    def __init__(
        self,
        path: str | os.PathLike[str],
        sample_format: str | None = None,
        sample_rate: float | None = None,
        frequency_hz: float | None = None,
        description: str = "",
        start: Capture | None = None,
    ) -> None:
        """A WAV file has a place for the date only if it has a dated `start`."""
        *meta, self._path = files_of(path)
        self._is_archive, self._is_wav = archives.is_archive(self._path), _is_wav(self._path)
        if self._is_archive and self._path.suffix.lower() != ".sigmf":
            raise ValueError(f"{path} would be compressed as it is written; name it .sigmf")
        usual = "cs16" if self._is_wav else "cf32" if meta or self._is_archive else None
        self.format = _raw_format(self._path, sample_format or usual)
        if self.format.is_real:
            raise ValueError(
                f"{self.format.datatype} has one channel, and IQ needs two; use a complex format"
            )
        self.bursts: list[tuple[int, int]] = []
        """Starts and lengths, for SigMF's annotations."""
        numbers = (
            _plain_number("sample_rate", sample_rate),
            _plain_number("frequency_hz", frequency_hz),
        )
        self._found, self._note = Description(self.format, *numbers), description
        self._captures = [(start or Capture(0))._replace(frequency_hz=numbers[1])]
        self._wav_start = self._captures[0]
        self._size = 0
        self._has_trailer = False
        header = self._header()
        self._outputs = [Output(self._path)]
        try:
            self._outputs[0].write(header)
            # The metadata is there from the start, so that a recording outlives a crash.
            for name in meta:
                self._outputs.append(Output(name))
                self._outputs[1].write(self._metadata())
        except (OSError, ValueError):
            self.discard()
            raise

    def _metadata(self) -> bytes:
        samples = self._size // self.format.size
        inside = [
            (start, min(count, samples - start)) for start, count in self.bursts if start < samples
        ]
        captures = tuple(each for each in self._captures if each.sample <= samples)
        return sigmf.metadata(replace(self._found, captures=captures), self._note, inside)

    def _header(self) -> bytes:
        if self._is_wav:
            return wav.header(self.format, self._found.sample_rate, self._size, self._wav_start)
        return (
            archives.member_header(self._path, sigmf.DATA, self._size) if self._is_archive else b""
        )

    @property
    def data(self) -> Output:
        return self._outputs[0]

    def note(self, capture: Capture) -> None:
        """Adds a capture, in order of sample. One that only continues the last is left out."""
        last, rate = self._captures[-1], self._found.sample_rate
        if capture.sample == last.sample:
            self._captures[-1] = (
                last
                if capture.seconds is None
                else capture._replace(frequency_hz=last.frequency_hz)
            )
            if self._wav_start.is_dated and self._captures[0].is_dated:
                self._wav_start = self._captures[0]
        else:
            capture = capture._replace(frequency_hz=capture.frequency_hz or last.frequency_hz)
            elapsed_s = capture.seconds_after(last)
            follows = (
                elapsed_s is not None
                and rate
                and abs(elapsed_s * rate - capture.sample + last.sample) < 2
            )
            if follows and capture.frequency_hz == last.frequency_hz:
                return
            self._captures.append(capture)
        if len(self._captures) <= _MOST_REWRITES:
            for output in self._outputs[1:]:
                output.replace_content(self._metadata())

    def trim(self) -> None:
        """Takes off what a failed write has left after the last whole chunk."""
        self._has_trailer = False
        self.data.truncate(len(self._header()) + self._size)

    def write(self, samples: np.ndarray) -> None:
        if self._has_trailer:
            self.trim()
        self._outputs[0].write(self.format.encode(samples))
        self._size += len(samples) * self.format.size

    def commit(self) -> None:
        """Makes the recording whole. Writing may go on."""
        data, *meta = self._outputs
        if self._is_archive and not self._has_trailer:
            data.write(archives.trailer(self._path, self._size, self._metadata()))
            self._has_trailer = True
        if header := self._header():
            data.rewrite_start(header)
        for output in meta:
            output.replace_content(self._metadata())
        if len(self._captures) > 1 and not (meta or self._is_archive):
            warnings.warn(f"{data.name} cannot show its gaps and retunes; SigMF can", stacklevel=2)
        for output in self._outputs:
            output.commit()

    def discard(self) -> None:
        for output in self._outputs:
            output.discard()

    def close(self) -> None:
        for output in self._outputs:
            output.close()

    def salvage(self) -> str | None:
        """Keeps the samples so far, and returns where."""
        if not self._size:
            self.discard()
            return None
        with suppress(OSError):
            self.trim()
            self.data.rewrite_start(self._header())
        return [output.salvage() for output in self._outputs][-1]
