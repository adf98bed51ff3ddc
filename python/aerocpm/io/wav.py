# SPDX-License-Identifier: GPL-3.0-or-later
"""WAV and RF64, with I on the left.

The standard library's reader takes neither floats nor RF64, nor a header that was never finalised.
"""

import struct
import warnings
from contextlib import suppress
from dataclasses import replace
from datetime import datetime, timezone

from .captures import Capture, starting_at
from .sample_formats import Description, SampleFormat
from .streams import Input

_PCM, _FLOAT, _EXTENSIBLE = 1, 3, 0xFFFE
_TYPES = {
    (_PCM, 8): "cu8",
    (_PCM, 16): "ci16_le",
    (_PCM, 24): "ci24_le",
    (_PCM, 32): "ci32_le",
    (_FLOAT, 32): "cf32_le",
    (_FLOAT, 64): "cf64_le",
}
_UNKNOWN = 0xFFFFFFFF
_AUXI = struct.Struct("<8H16xI")
"""The start as Windows' SYSTEMTIME, the stop, and the centre frequency in Hz."""
_AUXI_BYTES = 164
MAGIC_BYTES = 12


def is_header(start: bytes) -> bool:
    return start[:4] in (b"RIFF", b"RF64", b"BW64") and start[8:12] == b"WAVE"


def _start_and_centre(auxi: bytes) -> tuple[tuple[Capture, ...], float | None]:
    """Reads an auxi chunk. SDR Console writes XML there, which gives no valid date."""
    with suppress(ValueError, struct.error):
        year, month, _, day, hour, minute, second, milliseconds, centre = _AUXI.unpack_from(auxi)
        moment = datetime(year, month, day, hour, minute, second, 1000 * milliseconds)
        return starting_at(moment), float(centre) or None
    return (), None


def _auxi(start: Capture) -> bytes:
    moment = datetime.fromtimestamp((start.seconds or 0) + start.fraction, timezone.utc)
    date = moment.year, moment.month, moment.isoweekday() % 7, moment.day
    time = moment.hour, moment.minute, moment.second, moment.microsecond // 1000
    centre = round(start.frequency_hz or 0)
    body = _AUXI.pack(*date, *time, centre if centre <= _UNKNOWN else 0)
    return struct.pack("<4sI", b"auxi", _AUXI_BYTES) + body.ljust(_AUXI_BYTES, b"\0")


def _format(chunk: bytes, name: str) -> tuple[SampleFormat, int]:
    tag, channels, rate, _, _, bits = struct.unpack_from("<HHIIHH", chunk.ljust(16, b"\0"))
    if tag == _EXTENSIBLE:
        tag = int.from_bytes(chunk[24:26], "little")
    if channels not in (1, 2):
        raise ValueError(f"{name} has {channels} channels; IQ needs two, so record it as stereo")
    if (tag, bits) not in _TYPES:
        raise ValueError(f"{name} has {bits}-bit samples of type {tag}; save it as PCM or float")
    return SampleFormat.named("rc"[channels - 1] + _TYPES[tag, bits][1:]), rate


def read_header(file: Input) -> Description:
    """Leaves the file at its first sample."""
    if not is_header(file.read(MAGIC_BYTES)):
        raise ValueError(f"{file.name} is not a WAV file; give --format if it holds raw samples")
    found, long_size, auxi = None, None, b""
    while len(head := file.read(8)) == 8:
        name, size = struct.unpack("<4sI", head)
        if name == b"data" and found:
            size = long_size if size == _UNKNOWN and long_size is not None else size
            captures, centre = _start_and_centre(auxi)
            return replace(Description(*found, centre, _true_size(file, size)), captures=captures)
        chunk = file.read(min(size + size % 2, 1 << 24))
        if name == b"fmt ":
            found = _format(chunk, file.name)
        elif name == b"auxi":
            auxi = chunk
        elif name == b"ds64":
            long_size = int.from_bytes(chunk[8:16], "little")
    raise ValueError(f"{file.name} ends within its header and holds no samples; record it again")


def _holds_only_chunks(file: Input, start: int, end: int) -> bool:
    """Samples can look like one chunk's head, but not like chunks that end with the file."""
    while start + 8 <= end:
        head = file.peek(start, 8)
        if not all(32 <= byte < 127 for byte in head[:4]):
            return False
        size = int.from_bytes(head[4:], "little")
        start += 8 + size + size % 2
    return abs(end - start) <= 1


def _true_size(file: Input, stated: int) -> int | None:
    """The size of the data chunk. A recorder that was killed leaves zero or a stale size.

    SDR++ goes on beyond 4 GiB, and lets the size wrap.
    """
    present = file.bytes_left()
    if present is None:
        return None
    size = present - (present - stated) % (_UNKNOWN + 1)
    if stated <= present and _holds_only_chunks(file, size + size % 2, present):
        return size
    warnings.warn(f"the header of {file.name} was not finalised; reading to its end", stacklevel=2)
    return None


def header(
    sample_format: SampleFormat, sample_rate: float | None, size: int, start: Capture
) -> bytes:
    """A header of fixed length, so that it can be rewritten in place: as RF64 from 4 GiB."""
    kind = next((kind for kind, name in _TYPES.items() if name == sample_format.datatype), None)
    if kind is None:
        raise ValueError(f"a WAV file cannot hold {sample_format.datatype}; use cs16, cu8 or cf32")
    if not sample_rate or abs(round(sample_rate) - sample_rate) > 1e-6 * sample_rate:
        raise ValueError(f"a WAV file needs a whole sample rate, not {sample_rate}; use SigMF")
    if sample_rate >= _UNKNOWN:
        raise ValueError(f"a WAV file cannot hold a sample rate of {sample_rate:g}; use SigMF")
    auxi = _auxi(start) if start.is_dated else b""
    rate, step, total = round(sample_rate), sample_format.size, size + 72 + len(auxi)
    long = total >= _UNKNOWN
    sizes = struct.pack("<QQQI", total, size, size // step, 0) if long else bytes(28)
    return b"".join(
        [
            struct.pack("<4sI4s", b"RF64" if long else b"RIFF", min(total, _UNKNOWN), b"WAVE"),
            struct.pack("<4sI", b"ds64" if long else b"JUNK", 28) + sizes,
            struct.pack(
                "<4sIHHIIHH",
                b"fmt ",
                16,
                kind[0],
                2,
                rate,
                min(rate * step, _UNKNOWN),
                step,
                kind[1],
            ),
            auxi,
            struct.pack("<4sI", b"data", _UNKNOWN if long else size),
        ]
    )
