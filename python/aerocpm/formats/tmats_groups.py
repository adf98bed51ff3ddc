# SPDX-License-Identifier: GPL-3.0-or-later
"""The groups of a TMATS text, and the names that tie them together. Names ignore case."""

import re
from collections import defaultdict
from collections.abc import Iterable, Mapping, Sequence
from dataclasses import dataclass, replace

from ..io.tmats import LONGEST_NAME, Item

_LINKED_KINDS = "PDBSQ"
"""The groups that have a data link name: a PCM format, its measurements, buses and messages."""
_EMBEDDED_LINK = re.compile(r"P\\(AEF\\DLN|ADM\\DMN)-\d+")
_INNER_LINK = re.compile(rf"{_EMBEDDED_LINK.pattern}|P\\FSC2-\d+")
_LINK = re.compile(rf"[{_LINKED_KINDS}]\\DLN|{_INNER_LINK.pattern}")
_OWN_MEASUREMENT = re.compile(r"[DBSQ]\\(MN|UMN\d)(-\d+)+|C\\DCN")
_MEASUREMENT = re.compile(rf"{_OWN_MEASUREMENT.pattern}|D\\REL1(-\d+)+|C\\(DPTM|DP-\d+)")
_FORMULA_NAME = re.compile(r"""(?P<quote>["'])(?P<quoted>.*?)(?P=quote)|[\w$.]+""")


@dataclass(frozen=True)
class Group:
    kind: str
    """Its letter."""
    items: tuple[Item, ...]
    """The code names are without the group's letter and number."""

    def get(self, key: str) -> str:
        return next((value for each, value in self.items if each == key), "")

    def _names(self, keys: re.Pattern[str]) -> list[str]:
        return [v for key, v in self.items if v and keys.fullmatch(f"{self.kind}\\{key}")]

    @property
    def link(self) -> str:
        return self.get("DLN") if self.kind in _LINKED_KINDS else ""

    @property
    def embedded_links(self) -> list[str]:
        """The formats that are embedded in this one, or merged into it."""
        return self._names(_EMBEDDED_LINK)

    @property
    def inner_links(self) -> list[str]:
        """The embedded formats, and those that this one can change to."""
        return self._names(_INNER_LINK)

    @property
    def measurements(self) -> list[str]:
        """Those that it locates or converts."""
        return self._names(_OWN_MEASUREMENT)

    @property
    def _has_formula(self) -> bool:
        """Otherwise DPA names a function, and DP-n its inputs."""
        return self.kind == "C" and self.get("DPAT").upper() != "N"

    @property
    def mentions(self) -> set[str]:
        """The measurements that it names or derives from, in lower case."""
        words = _FORMULA_NAME.finditer(self.get("DPA") if self._has_formula else "")
        names = [*self._names(_MEASUREMENT), *(word["quoted"] or word[0] for word in words)]
        return {name.lower() for name in names}

    def renamed(self, links: Mapping[str, str], measurements: Mapping[str, str]) -> "Group":
        """The mappings go from old names in lower case to new ones."""
        if not measurements and not (links and self.link):
            return self

        def in_formula(word: re.Match[str]) -> str:
            name, quote = word["quoted"] or word[0], word["quote"] or ""
            return quote + new + quote if (new := measurements.get(name.lower())) else word[0]

        def changed(key: str, value: str) -> str:
            if key == "DPA" and self._has_formula:
                return _FORMULA_NAME.sub(in_formula, value)
            for names, keys in (links, _LINK), (measurements, _MEASUREMENT):
                if value.lower() in names and keys.fullmatch(f"{self.kind}\\{key}"):
                    return names[value.lower()]
            return value

        return replace(self, items=tuple((key, changed(key, value)) for key, value in self.items))

    def updated(self, values: Mapping[str, str]) -> "Group":
        """With these values in place of its own, or added at its end."""
        items = [(key, values.get(key, value)) for key, value in self.items]
        return replace(self, items=tuple(dict.fromkeys([*items, *values.items()])))


def groups_in(items: Iterable[Item]) -> dict[str, Group]:
    """By letter and number, such as P-1."""
    found: dict[str, list[Item]] = defaultdict(list)
    for key, value in items:
        label, _, rest = key.partition("\\")
        found[label].append((rest, value))
    return {label: Group(label[0], tuple(dict.fromkeys(own))) for label, own in found.items()}


def needed_by(pcm: Group, groups: Sequence[Group]) -> list[Group]:
    """The other groups that a decommutator needs for this P group, in their order."""
    links = {pcm.link.lower()}
    while True:
        linked = [each for each in groups if each.link.lower() in links]
        inner = {name.lower() for each in linked for name in each.inner_links}
        if inner <= links:
            break
        links |= inner
    conversions = [each for each in groups if each.kind == "C"]
    users = defaultdict(list)
    for each in conversions:
        for name in each.mentions:
            users[name].append(each)
    used: set[Group] = set()
    names = [name for each in linked for name in each.measurements]
    while names:  # A derived measurement may be the input of another.
        for each in users.pop(names.pop().lower(), ()):
            used.add(each)
            names += each.measurements
    return [each for each in linked if each != pcm] + [c for c in conversions if c in used]


def unused_name(name: str, taken: set[str]) -> str:
    """The name with _2, _3 and so on at its end. It joins `taken`, which is in lower case."""
    number, new = 1, name
    while new.lower() in taken:
        number += 1
        new = f"{name[: max(LONGEST_NAME, len(name)) - len(str(number)) - 1]}_{number}"
    taken.add(new.lower())
    return new
