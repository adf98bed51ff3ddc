# SPDX-License-Identifier: GPL-3.0-or-later
"""Profiles: named, validated choices of the parts of a link."""

import math
import os
from collections.abc import Iterable, Mapping
from copy import deepcopy
from functools import cached_property
from numbers import Integral
from pathlib import Path

from .. import aerocpm_python as native
from ..errors import typed_errors
from . import files, trial
from .families import Framed, family_of
from .ladder import LADDERS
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
        """The link's description for the C++ code."""
        self.family = family_of(self.spec)
        self.sizes, self.offers = self.family.sizes, self.family.offers

    def __repr__(self) -> str:
        return f"Profile({self.name!r}, {self.settings!r})"

    @property
    def sample_rate(self) -> float:
        return float(self.spec.sample_rate)

    @property
    def framed(self) -> bool:
        """True for our own air format, and False for a bare stream of bits."""
        return isinstance(self.family, Framed)

    @property
    def coding(self) -> native.coding_spec:
        """Its modulation, code and decoder, for the blocks that take those."""
        return deepcopy(self.family.coding)

    @property
    def frame_bytes(self) -> int:
        """The payload of a full frame. An unframed waveform's errors are counted by as many."""
        return int(self.sizes["frame_bytes"])

    @property
    def block_bits(self) -> int:
        """The information bits in a block of an unframed waveform's code, or 0 without one."""
        return int(self.sizes.get("block_bits", 0))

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
    def users(self) -> int:
        """The transmitters that share its band. Each has the `bit_rate`."""
        return int(getattr(self.spec, "users", 1))

    @property
    def is_whole_band(self) -> bool:
        """True if it has several users, and names none of them."""
        return self.users > 1 and "user" not in self.settings

    @property
    def subband(self) -> native.subband:
        """The part of the band that it takes: all of it, unless it is one of several users."""
        if self.users == 1:
            return native.subband(sample_rate=self.sample_rate)
        part: native.subband = native.core.user_subband(self.spec)
        return part

    @cached_property
    def bandwidth_hz(self) -> float:
        """An unframed waveform's 99% bandwidth, or the band of a framed link's pilots."""
        return float(native.core.bandwidth(self.in_subband(self.sample_rate / self.users).spec))

    def in_subband(self, sample_rate: float) -> "Profile":
        """The link as it appears in its subband, where it is alone, at that sample rate."""
        if self.users == 1 and (self.framed or sample_rate == self.sample_rate):
            return self
        settings = {
            key: text for key, text in self.settings.items() if key not in ("users", "user")
        }
        if self.framed:
            return Profile(
                self.name, settings | {"sample_rate": repr(self.sample_rate / self.users)}
            )
        return untried(self, sample_rate=sample_rate, bit_rate=self.bit_rate)

    @property
    def ladder(self) -> dict[str, float]:
        """The rungs that it can change to, each with the SNR that it needs in dB. May be empty."""
        for rungs in LADDERS:
            if self.shares_pilots(build_link(files.load(next(iter(rungs))))):
                return dict(rungs)
        return {}

    @property
    def adapts(self) -> bool:
        """Whether it can change to the rungs of a ladder."""
        return bool(self.ladder)

    def snr_db(self, ebn0_db: float) -> float:
        """The SNR in the whole sample rate that gives a long stream this all-in Eb/N0."""
        return ebn0_db + 10 * math.log10(self.bit_rate / self.sample_rate)

    def as_yaml(self) -> str:
        """The text of a file that `profile` reads."""
        return files.dump({"description": self.description} | self.settings)

    def centred(self) -> "Profile":
        """The profile with its search kept near the centre, as a framed one's always is."""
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
        """Whether one receiver can read both. Single carriers need equal oversampling too."""
        ours = self.spec
        return bool(
            isinstance(ours, native.link_spec)
            and isinstance(theirs, native.link_spec)
            and (ours.carrier, ours.subcarriers) == (theirs.carrier, theirs.subcarriers)
            and (ours.carrier != "single" or ours.oversampling == theirs.oversampling)
        )


def as_text(key: str, value: object) -> str:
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

    Raises InputError, naming the key and what it may be, also if the link fails without noise.
    """
    with typed_errors():
        made = untried(name, **settings)
        stock = files.load(made.name if made.name in files.built_in() else DEFAULT)
        known = name.settings if isinstance(name, Profile) else stock
        if trial.essentials(made.settings) != trial.essentials(known):
            trial.check(made.settings, stock)
    return made


def untried(name: str | os.PathLike[str] | Profile, /, **settings: object) -> Profile:
    """Like `profile`, without the trial of the link, for a waveform that is only measured."""
    changes = {key: as_text(key, value) for key, value in settings.items()}
    if "pulse_taps" in changes:
        changes.setdefault("pulse", "given")
    if isinstance(name, Profile):
        if not changes:
            return name
        return Profile(name.name, {"description": name.description} | name.settings | changes)
    source = os.fspath(name)
    label = files.built_in_name(source) or Path(source).name
    return Profile(label, files.load(source) | changes)


def with_rates(
    settings: Mapping[str, object] | None = None, **rates: float | None
) -> dict[str, object]:
    """The settings, with those of the rates that are not None."""
    return dict(settings or {}) | {key: rate for key, rate in rates.items() if rate is not None}


def is_unframed(name: str | os.PathLike[str] | Profile, changes: Mapping[str, object]) -> bool:
    """Needs no valid profile, so it can be asked before the sample rate is known."""
    settings = name.settings if isinstance(name, Profile) else files.load(os.fspath(name))
    return names_unframed(settings | {key: as_text(key, text) for key, text in changes.items()})


def profile_names() -> list[str]:
    """The built-in profiles."""
    return list(files.built_in())
