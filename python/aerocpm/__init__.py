# SPDX-License-Identifier: GPL-3.0-or-later
"""Modems for power-efficient aeronautical telemetry. The names here are the public interface."""

from .aerocpm_python import (
    channel_spec,
    code_spec,
    coding_spec,
    cpm_decoder,
    cpm_mapper,
    cpm_phase_encoder,
    cpm_siso,
    cpm_spec,
    cyclic_prefix_inserter,
    cyclic_prefix_remover,
    decoder_spec,
    dft_spread_demapper,
    dft_spread_mapper,
    fec_decoder,
    fec_encoder,
    frequency_equalizer,
    haas_channel,
    interleaver,
    subcarrier_spec,
)
from .aerocpm_python import version as __version__
from .analysis.design import cpm_capacity, design_cpm
from .analysis.sweep import ber_sweep
from .hier import receiver, transmitter
from .io.blocks import recording_sink, recording_source
from .profiles import Profile, profile, profile_names

__all__ = [
    "Profile",
    "__version__",
    "ber_sweep",
    "channel_spec",
    "code_spec",
    "coding_spec",
    "cpm_capacity",
    "cpm_decoder",
    "cpm_mapper",
    "cpm_phase_encoder",
    "cpm_siso",
    "cpm_spec",
    "cyclic_prefix_inserter",
    "cyclic_prefix_remover",
    "decoder_spec",
    "design_cpm",
    "dft_spread_demapper",
    "dft_spread_mapper",
    "fec_decoder",
    "fec_encoder",
    "frequency_equalizer",
    "haas_channel",
    "interleaver",
    "profile",
    "profile_names",
    "receiver",
    "recording_sink",
    "recording_source",
    "subcarrier_spec",
    "transmitter",
]
