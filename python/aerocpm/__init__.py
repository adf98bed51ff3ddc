# SPDX-License-Identifier: GPL-3.0-or-later
"""Modems for power-efficient aeronautical telemetry. The names here are the public interface."""

from .aerocpm_python import (
    channel_spec,
    code_spec,
    coding_spec,
    conv_encoder,
    cpm_phase_encoder,
    cpm_siso,
    cpm_spec,
    cyclic_prefix_inserter,
    cyclic_prefix_remover,
    decoder_spec,
    dft_spread_demapper,
    dft_spread_mapper,
    frequency_equalizer,
    haas_channel,
    interleaver,
    sccc_decoder,
    subcarrier_spec,
)
from .aerocpm_python import version as __version__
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
    "conv_encoder",
    "cpm_phase_encoder",
    "cpm_siso",
    "cpm_spec",
    "cyclic_prefix_inserter",
    "cyclic_prefix_remover",
    "decoder_spec",
    "dft_spread_demapper",
    "dft_spread_mapper",
    "frequency_equalizer",
    "haas_channel",
    "interleaver",
    "profile",
    "profile_names",
    "receiver",
    "recording_sink",
    "recording_source",
    "sccc_decoder",
    "subcarrier_spec",
    "transmitter",
]
