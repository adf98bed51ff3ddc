# SPDX-License-Identifier: GPL-3.0-or-later
"""Reads a station: from its YAML file, or from a list of the same keys in Python."""

import os
import unicodedata
from collections.abc import Callable, Mapping, Sequence
from difflib import get_close_matches
from pathlib import Path
from typing import Any, TypeVar

import yaml

from .. import profiles
from .._text import parse_frequency, parse_rate, parse_whole
from ..formats import user_tmats
from ..formats.frame_format import pcm_frames
from ..profiles import files, settings
from .link import Link, frames_of, naming, with_tmats

FORMAT_VERSION = 1
MOST_LINKS = 64
Station = str | os.PathLike[str] | list[dict[str, Any]]
"""A station file, or the list under its `links`."""

_LONGEST_NAME = 64
_LONGEST_NAME_BYTES = 240
"""A file's name has 255 bytes, with its extension."""
_PLACE_KEYS = "name", "frequency", "offset", "profile", "output", "output_format"
_FORMAT_KEYS = "sync_word", "frame_bits", "sync_errors", "word_bits", "tmats", "tmats_link"
_SPELLINGS = {"randomizer": "randomiser", "equaliser": "equalizer", "freq": "frequency"}
_Value = TypeVar("_Value")


def _normal_key(key: str) -> str:
    """A key may be spelt as the command's option is, and in any case."""
    spelt = "_".join(key.lower().replace("-", " ").split())
    return _SPELLINGS.get(spelt, spelt)


def _entries_in(path: Path) -> list[dict[str, str]]:
    root = files.compose(path)
    pairs = root.value if isinstance(root, yaml.MappingNode) else []
    top = {_normal_key(str(key.value)): value for key, value in pairs}
    if (version := top["format"].value if "format" in top else "1") != str(FORMAT_VERSION):
        raise ValueError(
            f"{path} has format {version!r}; this version reads format {FORMAT_VERSION}"
        )
    if not isinstance(links := top.get("links"), yaml.SequenceNode):
        raise ValueError(f"{path} is not a station file: it must have 'links:', and a list below")
    if len(top) < len(pairs):
        raise ValueError(f"{path} has a key twice; put all links under one 'links:'")
    for key in top.keys() - {"format", "links", "description"}:
        raise ValueError(f"{path} has {key!r} outside a link; indent it under the link's name")
    _check_count(len(links.value), str(path))
    entries = []
    for node in links.value:
        if not isinstance(node, yaml.MappingNode):
            line = node.start_mark.line + 1
            raise ValueError(f"{path}, line {line}: a link must hold lines of 'key: value'")
        entries.append(files.flat_mapping(node, path))
    return entries


def _check_count(count: int, subject: str) -> None:
    if not 1 <= count <= MOST_LINKS:
        raise ValueError(f"{subject} has {count:,} links; it must have from 1 to {MOST_LINKS}")


def _normal_entry(entry: Mapping[str, object]) -> dict[str, str]:
    keys: dict[str, str] = {}
    known = [*_PLACE_KEYS, *_FORMAT_KEYS, *settings.KEYS, "description"]
    for typed, value in entry.items():
        if (key := _normal_key(str(typed))) in keys:
            raise ValueError(f"{key} is set twice; keep one")
        if key not in known:
            close = get_close_matches(key, known, n=1)
            own = ", ".join(_PLACE_KEYS + _FORMAT_KEYS)
            hint = f"did you mean {close[0]}?" if close else f"they are {own}, and a profile's"
            raise ValueError(f"{typed!r} is not a key of a link; {hint}")
        if key == "sync_word" and isinstance(value, int):
            raise ValueError(f"sync_word is {value}; give its digits as text, such as 'FE6B2840'")
        if value is not None:
            keys[key] = profiles.as_text(key, value).strip()
    for key in (key for key, text in keys.items() if not text and key != "description"):
        raise ValueError(f"{key} has no value; give one, or leave the key out")
    return keys


def _check_name(name: str) -> None:
    """The name becomes a file's, and a word of the report."""
    if len(name) > _LONGEST_NAME or len(name.encode(errors="replace")) > _LONGEST_NAME_BYTES:
        raise ValueError(f"its name is too long; the limit is {_LONGEST_NAME} characters")
    has_control = any(unicodedata.category(each) in ("Cc", "Cs", "Zl", "Zp") for each in name)
    if has_control or set(name) & set("/\\") or name.startswith("."):
        raise ValueError(
            "its name is also its file's, so it cannot start with a dot, or hold a slash, a "
            "backslash or a control character; rename it"
        )


def _link(keys: dict[str, str], folder: Path, is_alone: bool) -> Link:
    def take(key: str, read: Callable[[str], _Value]) -> _Value | None:
        with naming(key):
            return read(keys.pop(key)) if key in keys else None

    for key in ("name", "profile"):
        if key not in keys:
            raise ValueError(f"it has no {key}; give one")
    _check_name(name := keys.pop("name"))
    frequency_hz, offset_hz = take("frequency", parse_frequency), take("offset", parse_rate)
    places = (frequency_hz is not None) + (offset_hz is not None)
    if places == 2 or (places == 0 and not is_alone):
        raise ValueError("give either its frequency, or its offset from the source's centre")
    if frequency_hz is not None and frequency_hz <= 0:
        raise ValueError("its frequency must be above 0; for one from the centre, write offset")
    sizes = [take(key, parse_whole) for key in ("frame_bits", "sync_errors", "word_bits")]
    if ("sync_word" in keys) != (sizes[0] is not None):
        raise ValueError("sync_word and frame_bits go together; give both")
    frames = pcm_frames(take("sync_word", str), *sizes)
    data_link = take("tmats_link", str)
    if data_link and "tmats" not in keys:
        raise ValueError("tmats_link chooses a format in a TMATS file; give that file as tmats")
    tmats = take("tmats", lambda text: user_tmats.read(folder / Path(text).expanduser(), data_link))
    output, output_format = take("output", os.path.expanduser), take("output_format", str)

    source = files.built_in_name(text := keys.pop("profile"), folder) or files.locate(text, folder)
    changes = with_tmats(tmats, source, keys)
    profile = profiles.profile(source, **changes)
    if profile.offers.bit_stream and "bit_rate" not in profile.settings:
        raise ValueError(f"{profile.name} needs a bit_rate; give one, or a tmats file that has it")
    if profile.offers.bit_stream and profile.spec.fm_audio:
        raise ValueError("a station takes IQ samples, not FM audio; leave out input")
    if output and profile.is_whole_band:
        raise ValueError("its users cannot share one output; list a link for each user")
    if frames and profile.framed:
        raise ValueError(
            f"{profile.name} has frames of its own; leave out sync_word and frame_bits"
        )
    frames = frames_of(frames, tmats)
    return Link(name, profile, offset_hz or 0, frequency_hz, frames, tmats, output, output_format)


def load(station: Station) -> list[Link]:
    """Its profiles and TMATS files are found from the station file's folder."""
    entries: Sequence[Mapping[str, object]]
    if isinstance(station, str | os.PathLike):
        path = Path(station)
        subject, folder, entries = str(path), path.parent, _entries_in(path)
    elif isinstance(station, list | tuple) and all(isinstance(each, Mapping) for each in station):
        subject, folder, entries = "the station", Path(), station
        _check_count(len(entries), subject)
    else:
        raise ValueError("the station must be a file, or a list with a dict for each link")
    links: list[Link] = []
    for number, entry in enumerate(entries, 1):
        names = [value for key, value in entry.items() if _normal_key(str(key)) == "name" and value]
        with naming(f"{subject}, link {repr(str(names[0])[:80]) if names else number}"):
            links += _link(_normal_entry(entry), folder, len(entries) == 1).users()
    _check_count(len(links), subject)
    folded = [link.name.casefold() for link in links]  # Some file systems ignore case.
    for link in (link for link in links if folded.count(link.name.casefold()) > 1):
        raise ValueError(f"{subject} has two links named {link.name!r}; rename one")
    return links
