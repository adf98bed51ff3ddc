# SPDX-License-Identifier: GPL-3.0-or-later
"""Profiles: named, validated choices of the parts of a link."""

import math
import os
from collections.abc import Iterable, Mapping
from numbers import Integral
from pathlib import Path

from .. import aerocpm_python as native
from . import files, trial
from .families import Framed, family_of
from .settings import build_link, concerns_decoder, names_unframed

DEFAULT = "cpm-ofdm-r23"


class Profile:
    """A validated profile. Make one with `profile`."""

    def __init__(self, name: str, settings: Mapping[str, str]) -> None:
        self.name = name
        self.settings = dict(settings)
        """The keys that were set, as text. They are enough to make the profile again."""
        self.description = self.settings.pop("description", "")
        self.spec = build_link(self.settings)
        self.family = family_of(self.spec)
        self.sizes, self.offers = self.family.sizes, self.family.offers

    def __repr__(self) -> str:
        return f"Profile({self.name!r}, {self.settings!r})"

    @property
    def sample_rate(self) -> float:
        return float(self.spec.sample_rate)

    @property
    def framed(self) -> bool:
        """Otherwise it carries a bare stream of bits."""
        return isinstance(self.family, Framed)

    @property
    def coding(self) -> native.coding_spec:
        """Its modulation, code and decoder, for the blocks that take those."""
        return self.family.coding

    @property
    def frame_bytes(self) -> int:
        """The payload of a full frame. An unframed waveform's errors are counted by as many."""
        return int(self.sizes["frame_bytes"])

    @property
    def bit_rate(self) -> float:
        """Payload bits a second on a long stream."""
        return self.family.bit_rate

    @property
    def overhead_db(self) -> float:
        """What prefixes, pilots, headers and CRCs add to Eb/N0 on a long stream."""
        return self.family.overhead_db

    @property
    def interleave_s(self) -> float:
        """The time that each codeword is spread over: the nearest to the setting that can be."""
        return float(self.sizes.get("interleave_s", 0))

    @property
    def adapts(self) -> bool:
        """Whether it can change to the rungs of the ladder."""
        return self.shares_pilots(build_link(files.load(DEFAULT)))

    def snr_db(self, ebn0_db: float) -> float:
        """The SNR in the whole sample rate that gives a long stream this all-in Eb/N0."""
        return ebn0_db + 10 * math.log10(self.bit_rate / self.sample_rate)

    def as_yaml(self) -> str:
        """The text of a file that `profile` reads."""
        return files.dump({"description": self.description} | self.settings)

    def centred(self) -> "Profile":
        """For a signal that is known to lie near the centre, as a framed one always must."""
        if not self.offers.bit_stream or "search" in self.settings:
            return self
        return untried(self, search="centre")

    def relatives(self) -> list["Profile"]:
        """The built-in profiles that share its carrier and pilots, with the decoder settings that
        the user chose for this one."""
        stock = files.load(self.name if self.name in files.built_in() else DEFAULT)
        chosen = {
            key: text
            for key, text in self.settings.items()
            if concerns_decoder(key) and stock.get(key) != text
        }
        return [untried(name, **chosen) for name in self.related_links()]

    def related_links(self) -> dict[str, native.link_spec]:
        links = {name: build_link(files.load(name)) for name in profile_names()}
        return {name: link for name, link in links.items() if self.shares_pilots(link)}

    def shares_pilots(self, theirs: native.link_spec | native.unframed_spec) -> bool:
        """Single carriers are many and slow to make, so those count only if their pilots agree."""
        ours = self.spec
        return bool(
            isinstance(ours, native.link_spec)
            and isinstance(theirs, native.link_spec)
            and (ours.carrier, ours.subcarriers) == (theirs.carrier, theirs.subcarriers)
            and (ours.carrier != "single" or ours.oversampling == theirs.oversampling)
        )


def _as_text(key: str, value: object) -> str:
    if isinstance(value, Iterable) and not isinstance(value, str):
        items = list(value)
        if key == "generators" and any(isinstance(n, Integral) and int(n) > 7 for n in items):
            octal = ", ".join(f"{int(n):o}" for n in items)
            raise ValueError(
                f"generators: {items} could be octal digits or values; give the digits as text, "
                f"such as '{octal}'"
            )
        return ", ".join(map(str, items))
    return str(value)


def profile(name: str | os.PathLike[str] | Profile = DEFAULT, /, **settings: object) -> Profile:
    """A built-in profile, a YAML file or another profile, with some keys changed.

    Raises ValueError, naming the key and what it may be, also if the link fails without noise.
    """
    made = untried(name, **settings)
    stock = files.load(made.name if made.name in files.built_in() else DEFAULT)
    known = name.settings if isinstance(name, Profile) else stock
    if trial.essentials(made.settings) != trial.essentials(known):
        trial.check(made.settings, stock)
    return made


def untried(name: str | os.PathLike[str] | Profile, /, **settings: object) -> Profile:
    """The same without the trial, for a waveform that is only to be measured."""
    changes = {key: _as_text(key, value) for key, value in settings.items()}
    if isinstance(name, Profile):
        if not changes:
            return name
        return Profile(name.name, {"description": name.description} | name.settings | changes)
    source = os.fspath(name)
    label = files.built_in_name(source) or Path(source).name
    return Profile(label, files.load(source) | changes)


def is_unframed(name: str, changes: Mapping[str, str]) -> bool:
    """For a profile whose rates are not known yet."""
    return names_unframed(files.load(name) | dict(changes))


def profile_names() -> list[str]:
    """The built-in profiles."""
    return list(files.built_in())
