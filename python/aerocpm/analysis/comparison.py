# SPDX-License-Identifier: GPL-3.0-or-later
"""Measures one waveform's row in the comparison of all waveforms."""

from dataclasses import replace
from typing import Any

from . import mask, sensitivity, spectrum
from .experiment import Experiment
from .workers import Workers

PROFILES = (
    "sc-cpm-0.6",
    "sc-cpm-0.85",
    "sc-cpm-1.1",
    "sc-cpm-1.5",
    "cpm-ofdm-r23",
    "cpm-ofdm-deep",
    "cpm-ofdm-1.1",
    "cpm-ofdm-1.5",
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
    "soqpsk-ldpc-4096-r12",
    "soqpsk-ldpc-4096-r23",
    "soqpsk-ldpc-4096-r45",
    "soqpsk-ldpc-1024-r12",
    "soqpsk-ldpc-1024-r23",
    "soqpsk-ldpc-1024-r45",
)
STEPS_DB = {"awgn": 0.25, "arrival": 0.5, "parking": 1.0}
_WATTS = 10


def _needed_db(experiment: Experiment, workers: Workers) -> dict[str, float | None]:
    return {
        channel: sensitivity.threshold(replace(experiment, channel=channel), step_db, workers)
        for channel, step_db in STEPS_DB.items()
    }


def measure(experiment: Experiment, workers: Workers) -> dict[str, Any]:
    """Measures spectrum and sensitivity. The saturated figures are taken after a hard limiter."""
    link, experiment = experiment.profile, sensitivity.in_whole_bursts(experiment)
    clean = spectrum.of_profile(link)
    driven = replace(experiment, backoff_db=spectrum.HARD_LIMITER_DB)
    limited = spectrum.of_profile(link, spectrum.HARD_LIMITER_DB)
    return {
        "framed": link.framed,
        "bit_s_hz": link.bit_rate / clean.bandwidth_hz(),
        "papr_db": clean.papr_db(),
        "linear_db": _needed_db(experiment, workers),
        "saturated_bit_s_hz": link.bit_rate / limited.bandwidth_hz(),
        "saturated_99_hz": limited.bandwidth_hz(),
        "saturated_99_9_hz": limited.bandwidth_hz(0.999),
        "mask_margin_db": mask.check(limited, link, _WATTS).margin_db,
        "saturated_db": _needed_db(driven, workers),
    }
