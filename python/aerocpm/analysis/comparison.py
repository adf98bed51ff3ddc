# SPDX-License-Identifier: GPL-3.0-or-later
"""One waveform's row in the comparison of them all."""

import math
from dataclasses import replace
from typing import Any

import numpy as np

from .. import aerocpm_python as native
from . import sensitivity, spectrum
from .experiment import Experiment
from .workers import Workers

PROFILES = (
    "cpm-ofdm-r23",
    "cpm-ofdm-deep",
    "sc-cpm-rc-1.0",
    "sc-cpm-rc-1.5",
    "sc-cpm-rec-2.0",
    "p-cpm-rec-1.0",
    "p-cpm-rc-1.5",
    "ce-ofdm",
    "ce-scfdma",
    "ofdm",
    "scfdma",
    "bpsk-turbo",
    "ofdm-cpm",
    "pcm-fm",
    "soqpsk-tg",
    "artm-cpm",
)
STEPS_DB = {"awgn": 0.25, "arrival": 0.5, "parking": 1.0}
_BACKOFFS_DB = (-6.0, 0.0, 4.0)
_CONSTANT_ENVELOPE_DB = 1


def _full_power_db(backoff_db: float) -> float:
    """The amplifier's saturation over the power that the emulator's SNR counts."""
    amplifier = native.channel_spec(backoff_db=backoff_db)
    driven = native.core.through_channel(amplifier, np.full(999, 1e4, np.complex64))
    return 20 * math.log10(np.abs(driven).max())


def _needed_db(experiment: Experiment, channel: str, workers: Workers) -> float | None:
    found = sensitivity.threshold(replace(experiment, channel=channel), STEPS_DB[channel], workers)
    if found is None:
        return None
    return found + (0 if experiment.backoff_db is None else _full_power_db(experiment.backoff_db))


def measure(experiment: Experiment, workers: Workers) -> dict[str, Any]:
    """The amplifier is driven as hard as serves the waveform best in white noise."""
    link = experiment.profile
    clean = spectrum.of_profile(link)
    steady = clean.papr_db() < _CONSTANT_ENVELOPE_DB
    in_noise = {
        backoff: _needed_db(replace(experiment, backoff_db=backoff), "awgn", workers)
        for backoff in _BACKOFFS_DB[: 1 if steady else None]
    }
    backoff = min(in_noise, key=lambda each: in_noise[each] or math.inf)
    driven = replace(experiment, backoff_db=backoff)
    amplified = native.core.through_channel(
        native.channel_spec(backoff_db=backoff), spectrum.sample_of(link)
    )
    regrown = spectrum.measure(np.array_split(amplified, 32), link.sample_rate)
    return {
        "bit_s_hz": link.bit_rate / clean.bandwidth_hz(),
        "papr_db": clean.papr_db(),
        "linear_db": {channel: _needed_db(experiment, channel, workers) for channel in STEPS_DB},
        "backoff_db": _full_power_db(backoff) - 10 * math.log10(np.mean(np.abs(amplified) ** 2)),
        "saturated_bit_s_hz": link.bit_rate / regrown.bandwidth_hz(),
        "saturated_db": {
            channel: in_noise[backoff]
            if channel == "awgn"
            else _needed_db(driven, channel, workers)
            for channel in STEPS_DB
        },
    }
