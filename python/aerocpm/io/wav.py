# SPDX-License-Identifier: GPL-3.0-or-later
"""WAV and RF64, with I on the left.

The standard library's reader takes neither floats nor RF64, nor a header that was never finalised.
"""

import struct
import warnings

from .formats import Description, SampleFormat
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
    start = file.read(12)
    if start[:4] not in (b"RIFF", b"RF64", b"BW64") or start[8:] != b"WAVE":
        raise ValueError(f"{file.name} is not a WAV file; give --format if it holds raw samples")
    found, long_size = None, None
    while len(head := file.read(8)) == 8:
        name, size = struct.unpack("<4sI", head)
        if name == b"data" and found:
            size = long_size if size == _UNKNOWN and long_size is not None else size
            return Description(*found, None, _true_size(file, size))
        chunk = file.read(min(size + size % 2, 1 << 24))
        if name == b"fmt ":
            found = _format(chunk, file.name)
        elif name == b"ds64":
            long_size = int.from_bytes(chunk[8:16], "little")
    raise ValueError(f"{file.name} ends within its header and holds no samples; record it again")


def _true_size(file: Input, stated: int) -> int | None:
    """A recorder that was killed leaves zero there, or too much, or what it had at some time."""
    present = file.bytes_left()
    if present is None:
        return None
    following = file.peek(stated + stated % 2, 8) if stated < present else b""
    is_chunk = len(following) == 8 and all(32 <= byte < 127 for byte in following[:4])
    if 0 <= present - stated <= 1 or (
        is_chunk and stated + int.from_bytes(following[4:], "little") <= present
    ):
        return stated
    warnings.warn(f"the header of {file.name} was not finalised; reading to its end", stacklevel=2)
    return None


def header(sample_format: SampleFormat, sample_rate: float | None, size: int) -> bytes:
    """Its length does not depend on the size, so it can be rewritten: as RF64 from 4 GiB."""
    kind = next((kind for kind, name in _TYPES.items() if name == sample_format.datatype), None)
    if kind is None:
        raise ValueError(f"a WAV file cannot hold {sample_format.datatype}; use cs16, cu8 or cf32")
    if not sample_rate or abs(round(sample_rate) - sample_rate) > 1e-6 * sample_rate:
        raise ValueError(f"a WAV file needs a whole sample rate, not {sample_rate}; use SigMF")
    if sample_rate >= _UNKNOWN:
        raise ValueError(f"a WAV file cannot hold a sample rate of {sample_rate:g}; use SigMF")
    rate, step, total = round(sample_rate), sample_format.size, size + 72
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
            struct.pack("<4sI", b"data", _UNKNOWN if long else size),
        ]
    )
