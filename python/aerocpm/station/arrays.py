# SPDX-License-Identifier: GPL-3.0-or-later
"""A link in memory: bytes to samples, through a channel, and back."""

import math
from collections.abc import Sequence
from itertools import pairwise
from typing import Any

import numpy as np
import pmt
from gnuradio import gr

from .. import aerocpm_python as native
from .. import formats, profiles
from ..errors import typed_errors
from ..formats.base import Destination, Format, PayloadWriter, Settings
from ..io.blocks import packet_sink, stream_sink
from ..io.recordings import Reader
from .channel_plan import band_rate, check_count, for_each, plan_channel
from .flowgraph import Flowgraph
from .mixer import Mixer
from .places import Place, run_scope
from .reception import receive
from .results import Demodulation, Result
from .transmission import Payload, transmit

_BURST_START = pmt.intern("burst_start")
_ForEach = float | Sequence[float | None] | np.ndarray | None
"""One value for all sources, or one for each."""


class _Memory:
    """A destination that keeps what it gets."""

    keeps_boundaries = True

    def __init__(self) -> None:
        self.parts: list[np.ndarray] = []
        self.packets: list[bytes] = []
        self.burst_starts: list[int] = []

    def write(self, items: np.ndarray) -> None:
        self.parts.append(items.copy())

    def send(self, packet: bytes) -> None:
        self.packets.append(packet)

    def joined(self, item: type) -> np.ndarray:
        """Lets go of the parts, because GNU Radio may keep the sink that holds this."""
        parts, self.parts = self.parts, []
        return np.concatenate([np.empty(0, item), *parts])


class _llr_sink(stream_sink):
    def __init__(self, memory: Any) -> None:
        super().__init__(memory, np.float32)
        self._burst_starts = memory.burst_starts

    def work(self, inputs: list[np.ndarray], outputs: list[np.ndarray]) -> int:
        tags = self.get_tags_in_window(0, 0, len(inputs[0]), _BURST_START)
        self._burst_starts += [tag.offset for tag in tags]
        return super().work(inputs, outputs)


class _WholeOutput(PayloadWriter):
    """All that a receiver gives: a framed link's bytes and packets, or an unframed one's LLRs."""

    def __init__(self, settings: Settings) -> None:
        super().__init__(settings)
        self.takes = "bytes" if settings.has_packets else "soft"

    def connect(self, graph: gr.hier_block2, receiver: Any, destination: Destination) -> None:
        if self.settings.has_packets:
            self.sink = stream_sink(destination, np.uint8)
            graph.msg_connect(receiver, "pdus", packet_sink(destination.send), "pdus")
        else:
            self.sink = _llr_sink(destination)
        graph.connect(receiver, self.sink)


_WHOLE_OUTPUT = Format("bytes", "", _WholeOutput, formats.FORMATS["bytes"].reader)


def _unless_interrupted(result: Result) -> Result:
    """Part of an array would pass for the whole, so here Ctrl-C raises as usual."""
    if result.interrupted:
        raise KeyboardInterrupt
    return result


def modulate(
    payload: Payload, profile: profiles.Profile | Place = profiles.DEFAULT, **options: Any
) -> np.ndarray:
    """Bytes, or a list of packets, to complex64 samples at the profile's sample rate.

    They are the samples that `transmit` writes, and it takes the same `options`. Their rms is
    `amplitude`, by default 0.4.
    """
    memory = _Memory()
    with typed_errors():
        if isinstance(payload, str) or payload is None:
            raise ValueError(f"the payload is {type(payload).__name__}; it must be bytes")
        result = _unless_interrupted(transmit(payload, memory, profile=profile, **options))
        if not result.complete:
            raise ValueError("; ".join(result.report[1:] or result.report))
    return memory.joined(np.complex64)


def impair(
    samples: np.ndarray | Sequence[np.ndarray],
    profile: profiles.Profile | Place | Sequence[profiles.Profile | Place] = profiles.DEFAULT,
    *,
    model: str | Sequence[str] = "awgn",
    snr_db: float | None = None,
    ebn0_db: float | None = None,
    cfo_hz: _ForEach = None,
    level_db: _ForEach = None,
    delay_s: _ForEach = None,
    seed: int = 0,
    sample_rate: _ForEach = None,
    bit_rate: _ForEach = None,
    output_rate: float | None = None,
    **impairments: Any,
) -> np.ndarray:
    """Passes samples at the profile's sample rate through the channel emulator.

    `snr_db` is the samples' own power, apart from silence, over the noise in the whole sample
    rate. `ebn0_db` gives it as the profile's all-in Eb/N0 instead. With neither there is no noise.
    The other `impairments` are the fields of `channel_spec`; `interferers` may be texts.

    A list of arrays is mixed into one, at `output_rate` or else the highest of their rates. The
    profile, and whatever belongs to a transmitter or its path, may then be a sequence with a value
    for each. `snr_db` and `ebn0_db` are those that the first would have at a `level_db` of 0.
    """
    with run_scope() as stack:
        is_list = isinstance(samples, Sequence) and (not samples or np.ndim(samples[0]) > 0)
        arrays = [np.asarray(each) for each in (samples if is_list else [samples])]
        check_count(len(arrays))
        given = {"profile": profile, "sample_rate": sample_rate, "bit_rate": bit_rate}
        columns = [for_each(key, value, len(arrays)) for key, value in given.items()]
        links = [
            profiles.profile(name, **profiles.with_rates(sample_rate=rate, bit_rate=bits))
            for name, rate, bits in zip(*columns, strict=True)
        ]
        rates = [link.sample_rate for link in links]
        if ebn0_db is not None:
            if snr_db is not None:
                raise ValueError("give snr_db or ebn0_db, not both")
            widening = band_rate(rates, output_rate) / rates[0]
            snr_db = links[0].snr_db(ebn0_db) - 10 * math.log10(widening)
        impairments |= {"model": model, "snr_db": snr_db, "seed": seed}
        impairments |= {"cfo_hz": cfo_hz, "level_db": level_db, "delay_s": delay_s}
        readers = [Reader(each) for each in arrays]
        for number, reader in enumerate(readers, 1):
            stack.callback(reader.input.close)
            reader.input.name = f"array {number}" if is_list else reader.input.name
        plan = plan_channel(readers, rates, impairments, output_rate)
        if not plan.is_mix:
            return np.asarray(native.core.through_channel(plan.receiver, arrays[0]))
        top, memory = Flowgraph(stack), _Memory()
        top.connect(Mixer(top, plan).output, stream_sink(memory, np.complex64))
        top.finish()
        if top.interrupted:
            raise KeyboardInterrupt
        return memory.joined(np.complex64)


def demodulate(
    samples: np.ndarray | Sequence[np.ndarray],
    profile: profiles.Profile | Place | None = None,
    **options: Any,
) -> Demodulation:
    """Runs the whole receiver on samples at the profile's sample rate.

    Several rows are antennas, and real samples are FM audio. The `options` are those of `receive`.
    """
    memory = _Memory()
    is_plain = not options.get("sync_word") and options.get("output_format") in (None, "bytes")
    if is_plain and not options.get("test_pattern"):
        options["output_format"] = _WHOLE_OUTPUT
    result = _unless_interrupted(receive(samples, memory, profile=profile, **options))
    llrs = None
    if options.get("output_format") is _WHOLE_OUTPUT and "bits" in result.stats:
        llrs = memory.joined(np.float32)
        edges = [0, *memory.burst_starts, len(llrs)]  # Each burst starts a new byte.
        payload = b"".join(np.packbits(llrs[a:b] > 0).tobytes() for a, b in pairwise(edges))
        result.stats["bytes"] = len(payload)
    else:
        payload = memory.joined(np.uint8).tobytes() or b"".join(memory.packets)
    return Demodulation(**vars(result), payload=payload, packets=memory.packets, llrs=llrs)
