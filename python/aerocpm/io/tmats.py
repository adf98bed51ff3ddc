# SPDX-License-Identifier: GPL-3.0-or-later
"""TMATS text (IRIG 106 Chapter 9): its items, and the PCM channels that a recorder lists in it."""

import json
import re
from collections.abc import Iterable, Iterator
from dataclasses import dataclass

LONGEST_NAME = 64
_CODE_NAME = r"[A-Z](?:-\d+)?\\[\w\\-]+"
_ITEM_END = re.compile(rf";|[\r\n](?=[ \t]*(?:COMMENT|{_CODE_NAME})[ \t]*:)", re.I)
"""Real files leave out a comment's semicolon, so an item also ends at a line with a code name."""
_CONTROLS = dict.fromkeys(set(range(32)) - {ord("\t")} | {ord("\ufeff")})

Item = tuple[str, str]
"""A code name and its value."""


@dataclass(frozen=True)
class PcmChannel:
    """What TMATS says of a PCM channel. An item that it leaves out is empty or 0."""

    name: str = ""
    bit_rate: float = 0
    frame_bits: int = 0
    sync_bits: int = 0
    word_bits: int = 0


def parse(data: bytes) -> Iterator[Item]:
    """The items but the comments, with their code names in upper case.

    Bytes that are not UTF-8, such as Latin-1, come out of `compose` as they went in.
    """
    encoding = json.detect_encoding(data)
    text = data.decode(encoding, "surrogateescape" if "utf-8" in encoding else "replace")
    for item in _ITEM_END.split(text):
        key, colon, value = item.translate(_CONTROLS).partition(":")
        if colon and re.fullmatch(_CODE_NAME, key := key.strip().upper(), re.ASCII):
            yield key, value.strip()


def compose(items: Iterable[Item]) -> bytes:
    return "".join(f"{key}:{value};\r\n" for key, value in items).encode(errors="surrogateescape")


def plain(name: str) -> str:
    """Replaces the characters that could end a TMATS item or line, or begin one."""
    return re.sub(r"[^ -~]|[;:\\]", "_", name.strip())[:LONGEST_NAME].strip() or "unnamed"


def _number(text: str) -> float:
    try:
        return value if 0 <= (value := float(text)) < 1e10 else 0
    except ValueError:
        return 0


def pcm_channels(text: bytes) -> dict[int, PcmChannel]:
    """The channels that a TMATS text describes, by channel ID."""
    items = dict(parse(text))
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
            channels[int(_number(value))] = PcmChannel(plain(name), rate, *map(int, sizes))
    return channels
