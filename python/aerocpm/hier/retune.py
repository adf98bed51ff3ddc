# SPDX-License-Identifier: GPL-3.0-or-later
"""Stock blocks that move a transmitter's bursts to a radio's centre frequency and sample rate."""

import math
from typing import Any

from gnuradio import blocks

from ..io.blocks import BUFFER_ITEMS

_PHASES = 32
_SAME_RATE = 5e-6
"""The receiver tracks a smaller relative difference in rate as a clock offset."""


def shifter(shift_hz: float, sample_rate: float) -> list[Any]:
    if abs(shift_hz) > sample_rate / 2:
        raise ValueError(f"an offset of {-shift_hz:g} Hz lies outside the {sample_rate:g} sampled")
    return _roomy([blocks.rotator_cc(2 * math.pi * shift_hz / sample_rate)] if shift_hz else [])


def resampler(rate_in: float, rate_out: float) -> list[Any]:
    """Its passband is +/-0.4 of the lower rate, and it stops what would alias into that band."""
    ratio = rate_out / rate_in
    if abs(ratio - 1) < _SAME_RATE:
        return []
    if not 1e-3 <= ratio <= 1e3:
        raise ValueError(
            f"cannot resample from {rate_in:g} to {rate_out:g}; the limit is 1000 to 1"
        )
    from gnuradio import filter as filters

    lower = min(ratio, 1)
    taps = filters.firdes.low_pass_2(_PHASES, _PHASES, 0.5 * lower, 0.15 * lower, 60)
    return _roomy([filters.pfb_arb_resampler_ccf(ratio, taps, _PHASES)])


def _roomy(chain: list[Any]) -> list[Any]:
    for block in chain:
        block.set_min_output_buffer(0, BUFFER_ITEMS // 4)
    return chain
