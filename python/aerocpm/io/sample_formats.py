# SPDX-License-Identifier: GPL-3.0-or-later
"""How complex samples are stored, and which file names mean which way."""

import re
from collections.abc import Callable, Sequence
from dataclasses import dataclass, replace
from pathlib import Path
from typing import Any

import numpy as np

from .. import aerocpm_python as native
from .captures import GQRX_NAME, Capture, hints_in

_NAMES = {"cf32": "cf32_le", "cs16": "ci16_le", "cs8": "ci8", "cu8": "cu8"}
_AUDIO_NAMES = {"rf32": "rf32_le", "rs16": "ri16_le"}
RAW_FORMATS, AUDIO_FORMATS = tuple(_NAMES), tuple(_AUDIO_NAMES)
_EXTENSIONS = {
    "cf32": ("cf32", "cfile", "fc32", "complex"),
    "cs16": ("cs16", "sc16", "ci16", "complex32s"),
    "cs8": ("cs8", "sc8", "ci8", "complex16s"),
    "cu8": ("cu8", "complex16u"),
}
_FAST_ENCODERS: dict[np.dtype, Callable[[np.ndarray], np.ndarray]] = {
    np.dtype(np.int8): native.core.to_int8,
    np.dtype(np.int16): native.core.to_int16,
}
_FAST_DECODERS: dict[np.dtype, Callable[[np.ndarray, np.ndarray], None]] = {
    np.dtype(np.int8): native.core.from_int8,
    np.dtype(np.int16): native.core.from_int16,
}

_RECEIVERS_READ = {
    np.dtype(np.float32): native.sample_format.cf32,
    np.dtype(np.int16): native.sample_format.cs16,
    np.dtype(np.int8): native.sample_format.cs8,
    np.dtype(np.uint8): native.sample_format.cu8,
}


@dataclass(frozen=True)
class SampleFormat:
    """Interleaved I and Q, or one real channel, which reads as I.

    The full scale of an integer type reads as one.
    """

    datatype: str
    """The format's name in SigMF."""
    component: np.dtype

    @staticmethod
    def named(name: str) -> "SampleFormat":
        """From one of RAW_FORMATS, or AUDIO_FORMATS, or a SigMF datatype."""
        datatype = (_NAMES | _AUDIO_NAMES).get(name.lower(), name.lower())
        found = re.fullmatch(
            r"[cr](?:(f32|f64|[iu]16|[iu]32|i24)(?:_([lb])e)?|([iu]8)(?:_[lb]e)?)", datatype
        )
        if not found:
            raise ValueError(
                f"the sample format is {name!r}; it must be {', '.join(RAW_FORMATS)} "
                "or a complex SigMF datatype"
            )
        kind = found[1] or found[3]
        order = ">" if found[2] == "b" else "<"
        if kind == "i24":  # WAV's; it is widened as it is read
            return SampleFormat(datatype, np.dtype("<i4"))
        return SampleFormat(datatype, np.dtype(f"{order}{kind[0]}{int(kind[1:]) // 8}"))

    @staticmethod
    def of_file(path: Path) -> "SampleFormat":
        extension = path.suffix.lower().removeprefix(".")
        for name, extensions in _EXTENSIONS.items():
            if extension in extensions:
                return SampleFormat.named(name)
        if GQRX_NAME.search(path.name):
            return SampleFormat.named("cf32")
        if path.exists() and not path.is_file():  # a named pipe or a device, like "-"
            return SampleFormat.named("cf32")
        raise ValueError(
            f"the name {path} does not tell its sample format; use .sigmf-meta, .wav, "
            f"{', '.join('.' + name for name in RAW_FORMATS)} or give --format"
        )

    @property
    def size(self) -> int:
        return (3 if self._is_packed else self.component.itemsize) * (1 if self.is_real else 2)

    @property
    def is_real(self) -> bool:
        return self.datatype.startswith("r")

    @property
    def _is_packed(self) -> bool:
        return "i24" in self.datatype

    @property
    def is_integer(self) -> bool:
        return self.component.kind != "f"

    @property
    def is_native(self) -> bool:
        return self.component == np.float32 and not self.is_real

    @property
    def for_receiver(self) -> Any:
        """Its native name, if a receiver can read it unconverted."""
        return None if self.is_real else _RECEIVERS_READ.get(self.component)

    @staticmethod
    def of_port(name: str, choices: Sequence[str] = RAW_FORMATS) -> "SampleFormat":
        """From a block's `sample_format` argument."""
        if name not in choices:
            raise ValueError(f"sample_format is {name!r}; it must be {' or '.join(choices)}")
        return SampleFormat.named(name)

    @property
    def port_name(self) -> str:
        """The one of RAW_FORMATS in which its samples go through a flowgraph."""
        return str(self.for_receiver.name) if self.for_receiver is not None else "cf32"

    @property
    def item(self) -> Any:
        """The type of a Python block's items. An integer sample is a row of two."""
        return (self.component.type, 2) if self.is_integer else np.complex64

    def samples_of(self, items: np.ndarray) -> np.ndarray:
        """A block's items as complex64."""
        if self.is_native:
            return items
        samples = np.empty(len(items), np.complex64)
        self.decode(items.view(np.uint8).ravel(), samples)
        return samples

    def _scale_and_zero(self) -> tuple[float, float]:
        scale = 2.0 ** (8 * self.component.itemsize - 1) if self.is_integer else 1.0
        return scale, scale - 0.5 if self.component.kind == "u" else 0.0

    def decode(self, raw: np.ndarray, out: np.ndarray) -> None:
        """Bytes to as many complex64 samples as they hold."""
        if not self.is_real and (convert := _FAST_DECODERS.get(self.component)):
            convert(raw.view(self.component), out.view(np.float32))
            return
        scale, zero = self._scale_and_zero()
        if self._is_packed:
            raw = np.pad(raw.reshape(-1, 3), ((0, 0), (1, 0))).ravel()
        floats = out.real if self.is_real else out.view(np.float32)
        if self.is_real:
            out.imag = 0
        with np.errstate(all="ignore"):
            np.multiply(raw.view(self.component), np.float32(1 / scale), floats, casting="unsafe")
        if zero:
            floats -= np.float32(zero / scale)

    def encode(self, samples: np.ndarray) -> np.ndarray:
        floats = samples.view(np.float32)
        if not self.is_integer:
            return floats.astype(self.component, copy=False)
        if convert := _FAST_ENCODERS.get(self.component):
            return convert(floats)
        scale, zero = self._scale_and_zero()
        limits = np.iinfo(self.component)
        exact = np.float32 if self.component.itemsize < 4 else np.float64
        levels = np.multiply(floats, scale, dtype=exact)
        levels += zero
        np.rint(levels, out=levels).clip(limits.min, limits.max, out=levels)
        with np.errstate(invalid="ignore"):
            return levels.astype(self.component)


FLOATS = SampleFormat.named("cf32")


@dataclass(frozen=True)
class Description:
    """What is known of a recording's samples."""

    format: SampleFormat
    sample_rate: float | None = None
    frequency_hz: float | None = None
    size_bytes: int | None = None
    """The size of the samples, or None if they go on to the file's end."""
    headers: tuple[tuple[int, int], ...] = ()
    """Bytes that are no samples, in order: before which sample they lie, and how many."""
    trailing_bytes: int = 0
    captures: tuple[Capture, ...] = ()

    def within(self, file_bytes: int | None, name: str) -> "Description":
        """With the size that the headers and the trailer leave of a file."""
        other = self.trailing_bytes + sum(size for _, size in self.headers)
        if not other:
            return self
        if file_bytes is None:
            raise ValueError(f"{name} has header or trailing bytes, so it must be a file")
        # A recording that was cut short may lack its later captures.
        samples, skipped = file_bytes - self.trailing_bytes, 0
        for sample, size in self.headers:
            if sample * self.format.size < samples:
                samples, skipped = max(samples - size, sample * self.format.size), skipped + size
        if self.trailing_bytes + skipped > file_bytes:
            raise ValueError(
                f"{name} has {file_bytes:,} bytes, fewer than its core:header_bytes and "
                "core:trailing_bytes; correct the metadata"
            )
        return replace(self, size_bytes=samples)

    def with_hints_of(self, name: str) -> "Description":
        """Adds what the name tells, where the file itself has not."""
        hints = hints_in(name)
        return replace(
            self,
            sample_rate=self.sample_rate or hints.sample_rate,
            frequency_hz=self.frequency_hz or hints.frequency_hz,
            captures=self.captures or hints.captures,
        )
