# SPDX-License-Identifier: GPL-3.0-or-later
"""A link: a profile at a frequency, with its format and its output."""

import os
from collections.abc import Iterator, Mapping
from contextlib import contextmanager
from dataclasses import dataclass, replace

from .. import profiles
from ..formats.frame_format import PcmFrames
from ..formats.user_tmats import TmatsLink


@dataclass(frozen=True)
class Link:
    name: str
    profile: profiles.Profile
    offset_hz: float = 0
    """Its distance from `frequency_hz`, or without that from the frequency of the source."""
    frequency_hz: float | None = None
    frames: PcmFrames | None = None
    tmats: TmatsLink | None = None
    output: str | None = None
    output_format: str | None = None
    may_be_silent: bool = False
    """True for a user of a shared band that was not asked for by its number."""

    def users(self) -> list["Link"]:
        """A link for each user if it stands for a whole shared band, and otherwise itself."""
        if not self.profile.is_whole_band:
            return [self]
        return [
            replace(
                self,
                name=f"{self.name}-{user}",
                profile=profiles.untried(self.profile, user=user),
                may_be_silent=True,
            )
            for user in range(self.profile.users)
        ]


@contextmanager
def naming(subject: str) -> Iterator[None]:
    """Starts an error's message with its subject, unless that is empty."""
    start = subject and subject + ": "
    try:
        yield
    except ValueError as error:
        raise ValueError(f"{start}{error}") from None
    except OSError as error:
        raise OSError(error.errno, f"{start}{error.strerror or error}") from None


def with_tmats(
    tmats: TmatsLink | None,
    profile: profiles.Profile | str | os.PathLike[str],
    changes: Mapping[str, object],
) -> dict[str, object]:
    """The profile keys that follow from the user's TMATS, with the user's `changes` on top.

    TMATS describes the PCM stream, and a profile the transmitter that takes it. So a plain stream
    leaves the transmitter's own randomiser and polarity as they are.
    """
    if not tmats:
        return dict(changes)
    if not profiles.is_unframed(profile, changes):
        raise ValueError("TMATS describes a PCM stream; give an unframed profile, such as pcm-fm")
    plain = "none", "nrz-l", "normal"
    stated: dict[str, object] = {k: text for k, text in tmats.settings.items() if text not in plain}
    if "polarity" in stated and profiles.untried(profile).spec.invert:
        stated["polarity"] = "normal"
    return stated | dict(changes)


def frames_of(given: PcmFrames | None, tmats: TmatsLink | None) -> PcmFrames | None:
    if given and tmats and (stated := tmats.frames):
        if (given.sync, given.frame_bits) != (stated.sync, stated.frame_bits):
            raise ValueError(
                f"the TMATS has the sync word {stated.sync_word} and frames of "
                f"{stated.frame_bits} bits; correct it, or leave out the sync word and frame bits"
            )
        return replace(given, word_bits=given.word_bits or stated.word_bits)
    return given or (tmats.frames if tmats else None)
