# SPDX-License-Identifier: GPL-3.0-or-later
"""The TMATS of our own recordings: the recorder's channels, and the groups of each link."""

import math
from collections import Counter
from collections.abc import Iterable, Iterator, Sequence

from ..io import tmats
from ..io.chapter10_merger import TIME_CHANNEL
from .base import Settings
from .frame_format import PcmFrames
from .tmats_groups import Group, unused_name

FLYWHEEL = 2
"""The packer's frame synchroniser rides out this many missing sync words in a row."""
_CLASS_ONE_BITS = 8192
_EDITION = 7
_TIME_NAME = "TIME"
_CLASSIFICATIONS = ("U", "O", "C", "S", "T")


def _distinct(names: Sequence[str], reserved: Sequence[str] = ()) -> list[str]:
    """The first of each name stays, and the others get a number."""
    seen = {name.lower() for name in reserved}
    taken, chosen = seen | {name.lower() for name in names}, []
    for name in names:
        chosen.append(unused_name(name, taken) if name.lower() in seen else name)
        seen.add(name.lower())
    return chosen


def _word_bits(frames: PcmFrames | None) -> int:
    """Unless it is given, the word length is the first usual one that fills the frame."""
    if not frames:
        return 16
    data_bits = frames.frame_bits - len(frames.sync)
    word = frames.word_bits or next((n for n in (16, 8, 12, 10) if data_bits % n == 0), 16)
    if not 4 <= word <= 64 or (frames.word_bits and data_bits % word):
        raise ValueError(
            f"word_bits is {word}; it must be from 4 to 64, and divide the {data_bits} bits "
            "after the sync word"
        )
    return word


def _own_format(name: str, link: Settings) -> dict[str, str]:
    """The P group's items for the bits as they are recorded. The sync word counts as one word."""
    frames, word_bits = link.frames, _word_bits(link.frames)
    items: dict[str, object] = {
        "DLN": name,
        "D1": "NRZ-L",
        "D2": f"{link.bit_rate:.12g}",
        "D4": "N",
        "D7": "N",
        "TF": "ONE" if not frames or frames.frame_bits <= _CLASS_ONE_BITS else "TWO",
        "F1": word_bits,
        "F2": "M",
        "F3": "NO",
    }
    if frames:
        items |= {
            r"MF\N": 1,
            "MF1": 1 + math.ceil((frames.frame_bits - len(frames.sync)) / word_bits),
            "MF2": frames.frame_bits,
            "MF4": len(frames.sync),
            "MF5": frames.sync,
            "SYNC1": frames.confirmations,
            "SYNC2": frames.max_errors,
            "SYNC3": FLYWHEEL + 1,
            "SYNC4": frames.max_errors,
            r"ISF\N": 0,
        }
    return {key: str(value) for key, value in items.items()}


def _groups_of(name: str, link: Settings) -> list[Group]:
    """The link's P group comes first. The user's stays, but for what the receiver has changed."""
    own = _own_format(name, link)
    if not link.tmats:
        return [Group("P", tuple(own.items()))]
    users, frames, stated = link.tmats.pcm, link.frames, link.tmats.frames
    keys = ["D1", "D2", "D4", "D7"]
    if frames:
        keys += ["MF2", "MF4", "MF5"]
        keeps_words = (
            stated
            and (len(frames.sync), frames.frame_bits) == (len(stated.sync), stated.frame_bits)
            and frames.word_bits in (0, stated.word_bits)
        )
        keys += [] if keeps_words else ["F1", "MF1"]
    changes = {key: own[key] for key in keys} | ({"D8": "N/A"} if users.get("D8") else {})
    return [users.updated(changes), *link.tmats.groups]


def _spellings(names: Iterable[str]) -> list[str]:
    """Each name once, as it is first spelt."""
    first: dict[str, str] = {}
    for name in names:
        first.setdefault(name.lower(), name)
    return list(first.values())


def _link_names(links: Sequence[Sequence[Group]]) -> list[dict[str, str]]:
    """For each link, the new names of those of its data links that an earlier link also has."""
    wanted = [
        (index, name)
        for index, groups in enumerate(links)
        for name in _spellings(each.link for each in groups if each.link)
    ]
    changes: list[dict[str, str]] = [{} for _ in links]
    for (index, old), new in zip(wanted, _distinct([name for _, name in wanted]), strict=True):
        if new != old:
            changes[index][old.lower()] = new
    return changes


def _conversions(groups: Sequence[Group]) -> dict[str, tuple[str, Group | None]]:
    """Each measurement's name and C group, by its name in lower case."""
    named = [(name, each) for each in groups for name in each.measurements]
    located = {name.lower(): (name, None) for name, _ in named}
    return located | {name.lower(): (name, each) for name, each in named if each.kind == "C"}


def _set_apart(links: Sequence[Sequence[Group]]) -> Iterator[list[Group]]:
    """Renames what collides. Measurements with one name and one conversion share its C group."""
    taken = {name for groups in links for name in _conversions(groups)}
    known: dict[str, Group | None] = {}
    for groups, link_names in zip(links, _link_names(links), strict=True):
        own, changes = _conversions(groups), dict[str, str]()
        # Renaming a measurement changes the conversions of those that are derived from it.
        while clashes := [
            name
            for key, (name, group) in own.items()
            if key in known
            and key not in changes
            and known[key] != (group and group.renamed({}, changes))
        ]:
            changes |= {name.lower(): unused_name(name, taken) for name in clashes}
        renamed = [each.renamed(link_names, changes) for each in groups]
        yield [g for g in renamed if g.kind != "C" or g.get("DCN").lower() not in known]
        known |= {key: group for key, (_, group) in _conversions(renamed).items()}


def _general(source: str, links: Sequence[Settings]) -> dict[str, object]:
    """The carried groups are written in their edition, and keep their security classification."""
    stated = [link.tmats for link in links if link.tmats]
    edition = max([_EDITION, *(each.edition for each in stated)])
    items = {"106": f"{edition:02}", r"DSI\N": 1, "DSI-1": source, "DST-1": "OTH"}
    marks = [mark for mark in _CLASSIFICATIONS if any(mark == s.classification for s in stated)]
    return items | ({"SC": marks[-1]} if marks else {})


def _channel(index: int, number: int, name: str, **items: object) -> dict[str, object]:
    common = {"TK1": number, "TK4": number, "DSI": name, "CHE": "T"}
    return {f"{key}-{index}": value for key, value in (common | items).items()}


def describe(links: Sequence[Settings], channel_ids: Sequence[int]) -> bytes:
    """A recording with a time channel and a PCM channel for each link, in plain NRZ-L."""
    names = _distinct([tmats.plain(link.name) for link in links], [_TIME_NAME])
    carried = list(_set_apart(list(map(_groups_of, names, links))))
    source = names[0] if len(links) == 1 else "station"
    recorder: dict[str, object] = {"ID": source, "RID": "gr-aerocpm", "NSB": 0, "N": 1 + len(links)}
    # The time is the recorder's own clock, as the time packets say.
    recorder |= _channel(1, TIME_CHANNEL, _TIME_NAME, CDT="TIMEIN", TTF=1, TFMT="I", TSRC="I")
    for index, link in enumerate(links):
        pcm = {"PDTF": 1, "PDP": "PFS" if link.frames else "TM", "CDLN": carried[index][0].link}
        recorder |= _channel(2 + index, channel_ids[index], names[index], CDT="PCMIN", **pcm)
    items = [(f"G\\{key}", str(value)) for key, value in _general(source, links).items()]
    items += [(f"R-1\\{key}", str(value)) for key, value in recorder.items()]
    counts: Counter[str] = Counter()
    for group in [each[0] for each in carried] + [g for each in carried for g in each[1:]]:
        counts[group.kind] += 1
        items += [(f"{group.kind}-{counts[group.kind]}\\{k}", value) for k, value in group.items]
    return tmats.compose(items)
