# SPDX-License-Identifier: GPL-3.0-or-later
"""The layout of a PCM minor frame, as the user states it."""

import warnings
from dataclasses import dataclass
from functools import cached_property

import numpy as np

from .. import aerocpm_python as native

LONGEST_FRAME_BITS = 1 << 20


@dataclass(frozen=True)
class PcmFrames:
    sync_word: str
    frame_bits: int
    """Including the sync word."""
    max_errors: int = 0
    """Bit errors to tolerate in the sync word."""
    word_bits: int = 0
    """0 if the user has not said."""

    def __post_init__(self) -> None:
        if self.frame_bits > LONGEST_FRAME_BITS:
            raise ValueError(
                f"--frame-bits is {self.frame_bits:,}; the limit is {LONGEST_FRAME_BITS:,}"
            )
        if self.frame_bits < len(self.sync):
            raise ValueError(
                f"frame_bits is {self.frame_bits}; it must be from {len(self.sync)} to "
                f"{LONGEST_FRAME_BITS}"
            )
        if len(self.sync) >= 48 and set(self.sync_word) <= set("01 _"):
            warnings.warn(
                f"the sync word is read as {len(self.sync)} bits in hex; "
                "for binary, start it with 0b",
                stacklevel=2,
            )

    @cached_property
    def sync(self) -> str:
        """The sync word as 0s and 1s."""
        return "".join(map(str, native.core.parse_sync_word(self.sync_word)))

    @property
    def sync_bits(self) -> np.ndarray:
        """The sync word, one bit to a byte."""
        return np.array(list(self.sync), np.uint8)

    @property
    def confirmations(self) -> int:
        """Further sync words that a lock needs. A long word needs none, so lone frames pass."""
        return 0 if len(self.sync) - 4 * self.max_errors >= 28 else 1


def pcm_frames(
    sync_word: str | None,
    frame_bits: int | None,
    sync_errors: int | None = None,
    word_bits: int | None = None,
) -> PcmFrames | None:
    """None if none of them is given."""
    if sync_word is not None and not isinstance(sync_word, str):
        raise ValueError(f"sync_word is {sync_word!r}; give its digits as text, such as 'FE6B2840'")
    if sync_word and frame_bits:
        return PcmFrames(sync_word, frame_bits, sync_errors or 0, word_bits or 0)
    if sync_word is not None or frame_bits or sync_errors is not None:
        raise ValueError("--sync-word and --frame-bits go together, with an unframed -p")
    if word_bits:
        raise ValueError("--word-bits is for --output-format ch10 with a --sync-word")
    return None
