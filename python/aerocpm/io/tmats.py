# SPDX-License-Identifier: GPL-3.0-or-later
"""The TMATS text of a Chapter 10 setup record: the items that describe PCM channels."""

import math
import re
from dataclasses import dataclass

TIME_CHANNEL, PCM_CHANNEL = 1, 2
"""The channel IDs that chapter10_packer writes."""
FLYWHEEL = 2
"""The packer's frame synchroniser rides out this many missing sync words in a row."""
_LONGEST_VALUE = 64
_CLASS_ONE_BITS = 8192
_OPEN_COMMENT = re.compile(
    r"^(\s*COMMENT\s*:[^;]*?)(?=^\s*[A-Z](-\d+)?\\[\w\\-]+\s*:)", re.I | re.M
)
"""Real files leave out a comment's semicolon, so it also ends at a line with a code name."""


@dataclass(frozen=True)
class FrameFormat:
    """A minor frame. Its sync word counts as one word."""

    sync: str
    """As 0s and 1s."""
    bits: int
    word_bits: int
    sync_errors: int
    confirmations: int


@dataclass(frozen=True)
class PcmChannel:
    """What TMATS says of a PCM channel. An item that it leaves out is empty or 0."""

    name: str = ""
    bit_rate: float = 0
    frame_bits: int = 0
    sync_bits: int = 0
    word_bits: int = 0


def _plain(text: str) -> str:
    """Replaces the characters that could end a TMATS item or line, or begin one."""
    return re.sub(r"[^ -~]|[;:\\]", "_", text.strip())[:_LONGEST_VALUE] or "unnamed"


def describe(name: str, bit_rate: float, frames: FrameFormat | None) -> str:
    """A recording with a time channel and one PCM channel, whose bits are plain NRZ-L."""
    items: dict[str, object] = {
        r"G\106": "07",
        r"G\DSI\N": 1,
        r"G\DSI-1": name,
        r"G\DST-1": "OTH",
        r"R-1\ID": name,
        r"R-1\RID": "gr-aerocpm",
        r"R-1\NSB": 0,
        r"R-1\N": 2,
        r"R-1\TK1-1": TIME_CHANNEL,
        r"R-1\TK4-1": TIME_CHANNEL,
        r"R-1\DSI-1": "TIME",
        r"R-1\CHE-1": "T",
        r"R-1\CDT-1": "TIMEIN",
        r"R-1\TTF-1": 1,
        r"R-1\TFMT-1": "I",  # the recorder's own clock, as the time packets say
        r"R-1\TSRC-1": "I",
        r"R-1\TK1-2": PCM_CHANNEL,
        r"R-1\TK4-2": PCM_CHANNEL,
        r"R-1\DSI-2": name,
        r"R-1\CHE-2": "T",
        r"R-1\CDT-2": "PCMIN",
        r"R-1\PDTF-2": 1,
        r"R-1\PDP-2": "PFS" if frames else "TM",
        r"R-1\CDLN-2": name,
        r"P-1\DLN": name,
        r"P-1\D1": "NRZ-L",
        r"P-1\D2": f"{bit_rate:.12g}",
        r"P-1\D4": "N",
        r"P-1\D7": "N",
        r"P-1\TF": "ONE" if not frames or frames.bits <= _CLASS_ONE_BITS else "TWO",
        r"P-1\F1": frames.word_bits if frames else 16,
        r"P-1\F2": "M",
        r"P-1\F3": "NO",
    }
    lines = [f"{key}:{_plain(str(value))};" for key, value in items.items()]
    if frames:
        words = 1 + math.ceil((frames.bits - len(frames.sync)) / frames.word_bits)
        lines += [
            r"P-1\MF\N:1;",
            rf"P-1\MF1:{words};",
            rf"P-1\MF2:{frames.bits};",
            rf"P-1\MF4:{len(frames.sync)};",
            rf"P-1\MF5:{frames.sync};",
            rf"P-1\SYNC1:{frames.confirmations};",
            rf"P-1\SYNC2:{frames.sync_errors};",
            rf"P-1\SYNC3:{FLYWHEEL + 1};",
            rf"P-1\SYNC4:{frames.sync_errors};",
            r"P-1\ISF\N:0;",
        ]
    return "".join(line + "\r\n" for line in lines)


def _number(text: str) -> float:
    try:
        return value if 0 <= (value := float(text)) < 1e10 else 0
    except ValueError:
        return 0


def pcm_channels(text: bytes) -> dict[int, PcmChannel]:
    """The channels that a TMATS text describes, by channel ID."""
    items = {}
    for item in _OPEN_COMMENT.sub(r"\1;", text.decode("latin-1")).split(";"):
        key, _, value = item.partition(":")
        items[key.strip("\0\r\n\t \xef\xbb\xbf").upper()] = value.strip()
    groups = {
        link: key.removesuffix("DLN")
        for key, link in items.items()
        if re.fullmatch(r"P-\d+\\DLN", key)
    }
    for key, name in items.items():  # A multiplex group may lie between a channel and its format.
        link = items.get(key.removesuffix("ID") + "BB\\DLN", "")
        if re.fullmatch(r"M-\d+\\ID", key) and link in groups:
            groups.setdefault(name, groups[link])
    channels = {}
    for key, value in items.items():
        if re.fullmatch(r"R-\d+\\TK1-\d+", key):
            name = items.get(key.replace("TK1", "DSI"), "")
            # Editions before 2007 call the link PDLN.
            links = (items.get(key.replace("TK1", each), "") for each in ("CDLN", "PDLN", "DSI"))
            group = next((groups[link] for link in links if link in groups), "none")
            rate, *sizes = (_number(items.get(group + k, "")) for k in ("D2", "MF2", "MF4", "F1"))
            channels[int(_number(value))] = PcmChannel(_plain(name), rate, *map(int, sizes))
    return channels
