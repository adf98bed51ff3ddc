# SPDX-License-Identifier: GPL-3.0-or-later
"""Blocks that move a signal to another centre frequency and sample rate."""

import math
from bisect import bisect_right
from collections.abc import Sequence
from typing import Any

import numpy as np
from gnuradio import blocks, gr

from ..io.blocks import BUFFER_ITEMS, lasting_block
from ..io.captures import Capture

_PHASES = 32
_SAME_RATE = 5e-6
"""The receiver tracks a smaller relative difference in rate as a clock offset."""


def shifter(shift_hz: float, sample_rate: float) -> list[Any]:
    if abs(shift_hz) > sample_rate / 2:
        raise ValueError(f"an offset of {-shift_hz:g} Hz lies outside the {sample_rate:g} sampled")
    return _roomy([blocks.rotator_cc(2 * math.pi * shift_hz / sample_rate)] if shift_hz else [])


class retune_follower(lasting_block, gr.sync_block):
    """Brings one frequency of a retuned recording to zero. A capture that lacks it gives zeros."""

    def __init__(
        self, captures: Sequence[Capture], frequency_hz: float, sample_rate: float
    ) -> None:
        super().__init__("retune_follower", [np.complex64], [np.complex64])
        self._starts = [each.sample for each in captures]
        self._turns = [
            ((each.frequency_hz or frequency_hz) - frequency_hz) / sample_rate for each in captures
        ]
        self.set_min_output_buffer(0, BUFFER_ITEMS // 4)

    def work(self, inputs: list[np.ndarray], outputs: list[np.ndarray]) -> int:
        first, count = self.nitems_read(0), len(outputs[0])
        index = bisect_right(self._starts, first)
        count = min([count, *(start - first for start in self._starts[index : index + 1])])
        turns = self._turns[index - 1]
        carrier = np.exp(2j * np.pi * (turns * first % 1 + turns * np.arange(count)))
        outputs[0][:count] = inputs[0][:count] * carrier if abs(turns) <= 0.5 else 0
        return count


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
