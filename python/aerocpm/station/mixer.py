# SPDX-License-Identifier: GPL-3.0-or-later
"""The emulator's flowgraph: each source on its path, their sum, and the receiver's front end."""

import cmath
import math
import queue
from collections.abc import Iterator
from contextlib import suppress
from typing import Any

import numpy as np

from .. import aerocpm_python as native
from ..io.blocks import BUFFER_ITEMS, PATIENCE_S, ChunkReader, stream_sink, stream_source
from .channel_plan import Plan, Source
from .flowgraph import Flowgraph

_BLOCK = 1 << 15
"""The sum is made in blocks at fixed places, so its rounding does not depend on the scheduler."""
_BRANCH_ITEMS = 1 << 16
"""The size of the buffers of each source."""


class _branch_end(stream_sink):
    """Hands one source's samples to the adder, and holds the source back until they are taken.

    A stock adder would end with its shortest input.
    """

    def __init__(self) -> None:
        super().__init__(self, np.complex64)
        self.is_wanted = True
        self._queue: queue.Queue[np.ndarray] = queue.Queue(1)

    def write(self, items: np.ndarray) -> None:
        items = items.copy()
        while self.is_wanted:
            with suppress(queue.Full):
                self._queue.put(items, timeout=PATIENCE_S)
                break

    def stop(self) -> bool:
        self.write(np.empty(0, np.complex64))
        return super().stop()

    def chunks(self) -> Iterator[np.ndarray]:
        while len(chunk := self._queue.get()):
            yield chunk


class _Term:
    """One source in the sum, with its gain, its shift and its first sample."""

    def __init__(self, end: _branch_end, gain: float, turns_per_sample: float, start: int) -> None:
        self.end, self.start, self._turns = end, start, turns_per_sample
        self._samples = ChunkReader(end.chunks())
        turns = turns_per_sample * np.arange(_BLOCK)
        self._carrier = (gain * np.exp(2j * np.pi * turns)).astype(np.complex64)

    def add_to(self, block: np.ndarray, first: int) -> int:
        """Returns how far it reaches into the block, which is all of it unless it has ended."""
        begin = filled = min(max(self.start - first, 0), _BLOCK)
        own = np.empty_like(block)
        while filled < _BLOCK and (count := self._samples.read_into(own[filled:])):
            filled += count
        part = own[begin:filled]
        part *= self._carrier[begin:filled]
        part *= cmath.exp(2j * math.pi * (self._turns * (first - self.start) % 1))
        block[begin:filled] += part
        return filled


class _adder(stream_source):
    """Gives the sum until the last of its terms ends."""

    def __init__(self, terms: list[_Term]) -> None:
        super().__init__(ChunkReader(self._blocks(terms)), np.complex64)
        self.left_out = 0
        """The number of sources whose delay had not passed when the run was ended."""
        self._terms, self._is_closing = terms, False

    def end(self) -> None:
        """The sources end too, so this goes on until it has given what they have read."""
        self._is_closing = True

    def stop(self) -> bool:
        for term in self._terms:
            term.end.is_wanted = False
        return True

    def _blocks(self, terms: list[_Term]) -> Iterator[np.ndarray]:
        first = 0
        while terms:
            if self._is_closing and all(term.start > first for term in terms):
                self.left_out = len(terms)
                return
            block = np.zeros(_BLOCK, np.complex64)
            reaches = [term.add_to(block, first) for term in terms]
            terms = [term for term, reach in zip(terms, reaches, strict=True) if reach == _BLOCK]
            first += _BLOCK
            yield block[: max(reaches)]


def _front_end(plan: Plan) -> Any:
    """The emulator sets an ADC's full scale by signal_power, so that must then be the sum's."""
    given, sum_db = plan.receiver, plan.sum_db
    if not given.adc_bits or not plan.is_mix:
        return native.haas_channel(given)
    kept = ("sample_rate", "seed", "iq_gain_db", "iq_phase_deg", "adc_bits", "interferers")
    spec = native.channel_spec(
        **{key: getattr(given, key) for key in kept},
        signal_power=given.signal_power * 10 ** (sum_db / 10),
        snr_db=given.snr_db + sum_db,
        dc_db=given.dc_db - sum_db,
    )
    for each in spec.interferers:
        each.level_db -= sum_db
    return native.haas_channel(spec)


class Mixer:
    """Connects a plan's blocks. Connect `output` before the flowgraph runs."""

    def __init__(self, top: Flowgraph, plan: Plan) -> None:
        self._top, self._plan = top, plan
        self._ports = [stream_source(each.reader, np.complex64) for each in plan.sources]
        pairs = zip(plan.sources, self._ports, strict=True)
        self._adder = _adder([self._branch(*pair) for pair in pairs]) if plan.is_mix else None
        self.output = _front_end(plan)
        self.output.set_min_output_buffer(0, BUFFER_ITEMS)
        top.connect(self._adder or self._ports[0], self.output)

    def _branch(self, source: Source, port: stream_source) -> _Term:
        rate, band = source.spec.sample_rate, self._plan.receiver
        # A source is shifted at the higher of the two rates, where none of it is lost.
        early_hz = source.offset_hz if rate > band.sample_rate else 0
        chain: list[Any] = [port, native.haas_channel(source.spec)]
        for block in chain:
            block.set_min_output_buffer(0, round(_BRANCH_ITEMS * min(rate / band.sample_rate, 1)))
        if rate != band.sample_rate:
            wanted = native.subband(offset_hz=-early_hz, sample_rate=band.sample_rate)
            chain.append(native.channelizer(rate, [wanted]))
        self._top.connect(*chain, end := _branch_end())
        gain = math.sqrt(band.signal_power / source.spec.signal_power) * 10 ** (
            source.level_db / 20
        )
        turns_per_sample = (source.offset_hz - early_hz) / band.sample_rate
        return _Term(end, gain, turns_per_sample, round(source.delay_s * band.sample_rate))

    def faults(self) -> list[str]:
        """After the run, a sentence for each way in which samples were lost."""
        pairs = zip(self._ports, self._plan.sources, strict=True)
        faults = [fault for port, each in pairs for fault in port.shortfall(each.reader.input)]
        if self._adder and self._adder.left_out:
            faults.append(f"stopped before {self._adder.left_out} of the sources began")
        return faults
