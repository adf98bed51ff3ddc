# SPDX-License-Identifier: GPL-3.0-or-later
"""The all-in Eb/N0 at which each measured profile loses 1% of its frames in AWGN."""

import math

from . import Profile, files, untried
from .ladder import ladder_with

MEASURED_DB = {
    "artm-cpm": 10.2,
    "bpsk-turbo": 1.5,
    "ce-ofdm": 6.2,
    "ce-scfdma": 5.5,
    "cpm-ofdm-1.1": 3.4,
    "cpm-ofdm-1.5": 6.1,
    "cpm-ofdm-deep": 1.3,
    "cpm-ofdm-r23": 2.3,
    "ofdm": 3.5,
    "ofdm-cpm": 11.7,
    "p-cpm-rc-1.5": 6.8,
    "p-cpm-rec-1.0": 3.5,
    "pcm-fm": 8.2,
    "sc-cpm-0.6": 1.0,
    "sc-cpm-0.85": 1.5,
    "sc-cpm-1.1": 2.8,
    "sc-cpm-1.5": 5.0,
    "sc-cpm-rc-1.0": 2.9,
    "sc-cpm-rc-1.5": 6.0,
    "sc-cpm-rec-2.0": 8.8,
    "scfdma": 3.4,
    "soqpsk-ldpc-1024-r12": 1.7,
    "soqpsk-ldpc-1024-r23": 2.6,
    "soqpsk-ldpc-1024-r45": 3.7,
    "soqpsk-ldpc-4096-r12": 1.5,
    "soqpsk-ldpc-4096-r23": 2.1,
    "soqpsk-ldpc-4096-r45": 3.2,
    "soqpsk-tg": 10.4,
}
"""The column `awgn` of docs/waveforms.md."""

_NEUTRAL_KEYS = {"sample_rate", "bit_rate", "users", "user", "search", "continuous"}
_NEUTRAL_KEYS |= {"randomiser", "polarity", "interleave_s", "air_format"}
"""These keys leave the threshold as it is."""


def needed_ebn0_db(own: Profile, heard: str | None = None) -> float | None:
    """Of the profile that a receiver of `own` has `heard`, or else of `own`.

    It is None for a profile that was not measured, or if a setting may have moved the threshold.
    """
    if own.name not in files.built_in():
        return None
    changes = own.settings.items() - files.load(own.name).items()
    if any(key not in _NEUTRAL_KEYS for key, _ in changes):
        return None
    name = heard or own.name
    if name not in MEASURED_DB and (ladder := ladder_with(name)):
        rung = untried(name)
        return round(ladder[name] + 10 * math.log10(rung.bandwidth_hz / rung.bit_rate), 1)
    return MEASURED_DB.get(name)
