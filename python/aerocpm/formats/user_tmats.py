# SPDX-License-Identifier: GPL-3.0-or-later
"""A link's PCM format and measurements, from the user's own TMATS."""

import math
import os
import re
from collections.abc import Mapping, Sequence
from contextlib import closing
from dataclasses import dataclass, field
from itertools import takewhile

from ..io import tmats
from ..io.chapter10 import HEADER_BYTES, SETUP_RECORD, Header, PacketReader
from ..io.streams import Input
from .frame_format import LONGEST_FRAME_BITS, PcmFrames
from .tmats_groups import Group, groups_in, needed_by

LONGEST_FILE_BYTES = 32 << 20
_SYNC_BITS = range(8, 129)
_LINE_CODES = {
    "NRZL": "nrz-l",
    "RNRZL": "nrz-l",
    "NRZM": "nrz-m",
    "NRZS": "nrz-s",
    "BIOL": "biphase-l",
    "BIOM": "biphase-m",
    "BIOS": "biphase-s",
}


@dataclass(frozen=True)
class TmatsLink:
    name: str
    """The data link name of its P group."""
    settings: dict[str, str] = field(hash=False)
    """Those of the profile keys bit_rate, line_code, randomiser and polarity that it states."""
    frames: PcmFrames | None
    """None if it states no frames, or if they are encrypted."""
    pcm: Group = field(repr=False)
    groups: tuple[Group, ...] = field(repr=False)
    """The other groups that belong to it: embedded formats, measurements and conversions."""
    edition: int = 0
    """The year of its IRIG 106 since 2000, or 0."""
    classification: str = ""


class _PcmFormat:
    """Reads a P group. Its errors name the item."""

    def __init__(self, group: Group, label: str, file: str) -> None:
        self._group, self._label, self._file = group, label, file

    def _error(self, key: str, remedy: str) -> ValueError:
        value = self._group.get(key)
        state = f"is {value[:80]!r}" if value else "is missing"
        return ValueError(f"in {self._file}, {self._label}\\{key} {state}; {remedy}")

    def _text(self, key: str) -> str:
        """In upper case, and empty if it is not stated."""
        values = {value.upper() for each, value in self._group.items if each == key and value}
        if len(values) > 1:
            raise self._error(key, "it is stated again with another value, so remove one")
        return "".join(values - {"NS", "N/A"})

    def _choice(self, key: str, meanings: Mapping[str, str], remedy: str) -> str:
        """The standard's letter, or the word that it stands for."""
        text = self._text(key)
        found = [value for word, value in meanings.items() if text in (word, word[0])]
        if text and not found:
            raise self._error(key, remedy)
        return "".join(found)

    def _whole(self, key: str) -> int:
        """0 if it is not stated."""
        if not re.fullmatch(r"\+?[0-9]{1,9}(\.0*)?|", text := self._text(key)):
            raise self._error(key, "it must be a whole number")
        return int(float(text or 0))

    def _bit_rate(self) -> str:
        text = self._text("D2")
        is_number = re.fullmatch(r"\+?([0-9]+\.?[0-9]*|\.[0-9]+)(E[+-]?[0-9]+)?", text)
        if text and not (is_number and 1 <= float(text) <= 1e9):
            raise self._error("D2", "it must be the bit rate in bit/s, from 1 to 1E9")
        return text and f"{float(text):.12g}"

    def settings(self) -> dict[str, str]:
        code = re.sub(r"^BI(PHASE|0|Φ|Ø)", "BIO", re.sub(r"[-_ ]", "", self._text("D1")))
        if code and code not in _LINE_CODES:
            raise self._error("D1", "the line codes are RNRZ-L, and NRZ or BIO with -L, -M or -S")
        self._choice("D6", {"NORMAL": ""}, "only data in the normal direction can be received")
        stated = self._choice("D7", {"YES": "rnrz-l", "NO": "none"}, "it must be Y or N")
        randomiser = "rnrz-l" if code == "RNRZL" else stated
        if randomiser == "rnrz-l" and self._text("D8") not in ("", "STD", "15"):
            raise self._error("D8", "only the standard randomiser, STD, can be undone")
        polarities = {"NORMAL": "normal", "INVERTED": "inverted"}
        settings = {
            "bit_rate": self._bit_rate(),
            "line_code": _LINE_CODES.get(code, ""),
            "randomiser": randomiser,
            "polarity": self._choice("D4", polarities, "it must be N or I"),
        }
        return {key: value for key, value in settings.items() if value}

    def _sync(self) -> str:
        if self._text("MF3") not in ("", "FPT"):
            raise self._error("MF3", "only a fixed sync pattern, FPT, can be found")
        sync = "".join(self._text("MF5").split())
        if set(sync) - set("01") or len(sync) not in _SYNC_BITS:
            raise self._error("MF5", "it must be the sync pattern, as 8 to 128 of 0 and 1")
        if self._whole("MF4") not in (0, len(sync)):
            raise self._error("MF4", f"the pattern in MF5 has {len(sync)} bits, so correct one")
        return sync

    def _frame_bits(self, sync_bits: int) -> int:
        stated, words, word_bits = map(self._whole, ("MF2", "MF1", "F1"))
        others = [self._whole(key) for key, _ in self._group.items if key.startswith("MFW2-")]
        counted = sync_bits + (words - 1 - len(others)) * word_bits + sum(others)
        if not stated and not (words and word_bits):
            raise self._error("MF2", "it must be the bits in a minor frame")
        # The standard counts the sync pattern as one word, but files also count it as 0 or 2.
        slack = word_bits * max(math.ceil(sync_bits / (word_bits or 1)), 2)
        if stated and words and word_bits and abs(stated - counted) >= slack:
            raise self._error("MF2", f"the words of MF1 and F1 make {counted} bits, so correct one")
        if not sync_bits <= (stated or counted) <= LONGEST_FRAME_BITS:
            limits = f"from {sync_bits} to {LONGEST_FRAME_BITS:,} bits"
            raise self._error("MF2" if stated else "MF1", f"a minor frame must have {limits}")
        return stated or counted

    def frames(self) -> PcmFrames | None:
        encryptions = {"ENCRYPTED": "encrypted", "UNENCRYPTED": ""}
        is_stated = self._text("MF5") or any(map(self._whole, ("MF1", "MF2", "MF4")))
        if not is_stated or self._choice("D3", encryptions, "it must be E or U"):
            return None
        sync, word_bits = self._sync(), self._whole("F1")
        frame_bits = self._frame_bits(len(sync))
        fills_frame = 4 <= word_bits <= 64 and (frame_bits - len(sync)) % word_bits == 0
        # Beyond a quarter of its bits, noise would pass for the sync word.
        errors = min(self._whole("SYNC2"), len(sync) // 4)
        digits = f"{int(sync, 2):0{len(sync) // 4}X}"
        is_hexadecimal = len(sync) % 4 == 0 and not set(digits) <= set("01B")
        word = digits if is_hexadecimal else "0b" + sync
        return PcmFrames(word, frame_bits, errors, word_bits if fills_frame else 0)


def _text_of(source: Input) -> bytes:
    """A text file, or the setup record at the start of a Chapter 10 file."""
    if Header.parse(source.preview(HEADER_BYTES, None)):
        packets = filter(None, PacketReader(source).packets(None))
        setup = takewhile(lambda packet: packet[0].data_type == SETUP_RECORD, packets)
        return b"".join(body[4:] for _, body in setup)
    size = source.bytes_left() or 0
    text = b"" if size > LONGEST_FILE_BYTES else source.read(LONGEST_FILE_BYTES + 1)
    if max(size, len(text)) > LONGEST_FILE_BYTES:
        raise ValueError(f"{source.name} is over 32 MiB, the limit for TMATS; give the right file")
    return text


def _choose(formats: Mapping[str, Group], data_link: str | None, file: str) -> str:
    """The label of the wanted P group."""
    outer = {name.lower(): each.link for each in formats.values() for name in each.embedded_links}
    whole = [label for label, group in formats.items() if group.link.lower() not in outer]
    listed = ", ".join(repr(formats[label].link) for label in whole) or "none"
    wanted = (data_link or "").strip().lower()
    if wanted in outer:
        raise ValueError(
            f"in {file}, {data_link!r} is embedded in {outer[wanted]!r}; choose that link"
        )
    found = [label for label in whole if wanted in ("", formats[label].link.lower())]
    if not found:
        missing = f"no PCM format named {data_link!r}" if wanted else "only embedded PCM formats"
        raise ValueError(f"{file} has {missing}; its links are {listed}")
    if len({formats[label].link.lower() for label in found}) > 1:
        raise ValueError(
            f"{file} has {len(found)} PCM formats; choose one with --tmats-link, or tmats_link in "
            f"a station file: {listed}"
        )
    if len({formats[label] for label in found}) > 1:
        raise ValueError(f"in {file}, {' and '.join(found)} have one name; rename or remove one")
    if not formats[found[0]].link:
        raise ValueError(f"in {file}, {found[0]}\\DLN is missing; it must be the data link's name")
    return found[0]


def _edition(general: Sequence[Group]) -> int:
    """Files write 106-19 as 19, 2019 or 106-19. Editions from the 1990s give 0."""
    years = [re.fullmatch(r"(?:106-|20)?([0-8]?[0-9])", each.get("106")) for each in general]
    return max((int(year[1]) for year in years if year), default=0)


def read(path: str | os.PathLike[str], data_link: str | None = None) -> TmatsLink:
    """From a TMATS or Chapter 10 file. One with several PCM formats needs the `data_link` name."""
    with closing(Input(path)) as source:
        text, file = _text_of(source), source.name
    groups = groups_in(tmats.parse(text))
    formats = {label: group for label, group in groups.items() if group.kind == "P"}
    if not formats and re.search(rb"<(\w+:)?Tmats\b", text, re.I):
        raise ValueError(f"{file} is TMATS in XML; export it with code names, such as P-1\\D2")
    if not groups:
        raise ValueError(f"{file} is not TMATS; give a file with items such as P-1\\D2:1000000;")
    if not formats:
        raise ValueError(f"{file} has no P group; give the TMATS that describes the PCM format")
    label = _choose(formats, data_link, file)
    pcm, reader = formats[label], _PcmFormat(formats[label], label, file)
    general = [group for group in groups.values() if group.kind == "G"]
    return TmatsLink(
        pcm.link,
        reader.settings(),
        reader.frames(),
        pcm,
        tuple(needed_by(pcm, list(groups.values()))),
        _edition(general),
        "".join(each.get("SC")[:1].upper() for each in general[:1]),
    )
