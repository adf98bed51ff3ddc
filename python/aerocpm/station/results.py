# SPDX-License-Identifier: GPL-3.0-or-later
"""What a run returns."""

import json
from dataclasses import dataclass, field
from typing import Any

import numpy as np

from ..profiles import Profile

RESULT_FORMAT = {"format": 1}
"""The version of result files and log lines. It changes only if a key's meaning does."""


def json_bytes(document: dict[str, Any]) -> bytes:
    return (json.dumps(RESULT_FORMAT | document, indent=2) + "\n").encode()


@dataclass(frozen=True, kw_only=True)
class Result:
    """The outcome of a run. Lost data is no error: it makes `complete` false."""

    complete: bool
    """True if something was delivered and nothing was lost. A command's status is then 0."""
    report: tuple[str, ...]
    """What the command prints, a line each: a summary, each loss, or why nothing decoded."""
    stats: dict[str, Any] = field(repr=False)
    """The counters, as values that JSON can hold."""
    interrupted: bool = False
    """True if Ctrl-C or `stop` ended the run."""
    profile: Profile | None = field(default=None, repr=False)
    """The profile that the transmitter or the receiver ran, with its actual rates."""


@dataclass(frozen=True, kw_only=True, eq=False)
class Demodulation(Result):
    """The outcome of `demodulate`, with the data."""

    payload: bytes = field(repr=False)
    packets: list[bytes] = field(repr=False)
    """The whole packets of a framed link or of Chapter 7, or the PCM frames."""
    llrs: np.ndarray | None = field(repr=False)
    """For an unframed waveform's plain bytes, ln(P(1) / P(0)) of each bit. Otherwise None."""
