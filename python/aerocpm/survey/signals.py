# SPDX-License-Identifier: GPL-3.0-or-later
"""What a scan says of one signal."""

from dataclasses import asdict, dataclass, field
from typing import Any


@dataclass(frozen=True, kw_only=True)
class Signal:
    """A field is None where it is not known, or does not apply."""

    name: str = ""
    """Its name in the station file."""
    kind: str
    """`link` if it has a profile. Otherwise `tone`, `noise`, `modulated`, `framed` or `image`."""
    offset_hz: float
    """From the source's centre."""
    frequency_hz: float | None = None
    width_hz: float
    """A link's 99% bandwidth, or else the width 9 dB below the top."""
    level_db: float
    """Its power while it is on, over that of a sample of magnitude 1."""
    ebn0_db: float | None = None
    profile: str | None = None
    bit_rate: float | None = None
    """An unframed link's data rate."""
    sample_rate: float | None = None
    """A framed link's sample rate at its sender."""
    randomiser: str | None = None
    sync_word: str | None = None
    frame_bits: int | None = None
    settings: dict[str, Any] = field(default_factory=dict, hash=False)
    """Other keys in which it differs from its profile, such as `h` or `polarity`."""

    def as_link(self) -> dict[str, Any]:
        """Its entry in a station file's `links`."""
        if self.profile is None:
            raise ValueError(f"{self.name} is no link: its kind is {self.kind}")
        has_centre = self.frequency_hz is not None
        place = {"frequency": self.frequency_hz} if has_centre else {"offset": self.offset_hz}
        link = {"name": self.name, **place, "profile": self.profile}
        link |= {"bit_rate": self.bit_rate, "sample_rate": self.sample_rate}
        link |= {"randomiser": self.randomiser, **self.settings}
        link |= {"sync_word": self.sync_word, "frame_bits": self.frame_bits}
        return {key: value for key, value in link.items() if value is not None}

    def as_dict(self) -> dict[str, Any]:
        return asdict(self)
