# SPDX-License-Identifier: GPL-3.0-or-later
"""`emulate`: recordings through the channel emulator, into one."""

import math
import os
import threading
import warnings
from collections.abc import Iterator, Sequence
from contextlib import closing
from typing import Any

import numpy as np
from gnuradio import blocks

from .. import aerocpm_python as native
from .._text import format_rate
from ..io.blocks import BUFFER_ITEMS, stream_sink
from ..io.recordings import Reader, Writer
from ..io.streams import PIPE, committing
from .channel_plan import Plan, check_count, for_each, plan_channel
from .flowgraph import Flowgraph
from .mixer import Mixer
from .places import Place, check_places, name_of, run_scope
from .results import Result
from .sources import cut_sample_notes, stated_rate

_INTEGER_RMS = 0.25
"""As a share of full scale: clear of the quantisation noise, with room for the noise's peaks."""


def _note_gaps(writer: Writer, plan: Plan) -> None:
    """One source's gaps are the output's. Those of several could not all be."""
    for source in plan.sources:
        gaps, rate = source.reader.captures[1:], plan.receiver.sample_rate
        if gaps and (len(plan.sources) > 1 or plan.frequency_hz != source.reader.frequency_hz):
            name = source.reader.input.name
            warnings.warn(f"the output does not show the gaps and retunes of {name}", stacklevel=2)
            continue
        # The sender's clock moves the samples of a gap.
        step = (1 + 1e-6 * source.spec.clock_ppm) * (source.spec.sample_rate / rate)
        for each in gaps:
            sample = round(each.sample / step) + round(source.delay_s * rate)
            writer.note(each.later(source.delay_s)._replace(sample=sample))


def _source_stats(plan: Plan) -> Iterator[dict[str, Any]]:
    noise_db = -plan.receiver.snr_db
    for each in plan.sources:
        yield {
            "name": each.reader.input.name,
            "sample_rate": each.spec.sample_rate,
            "model": each.spec.model,
            "level_db": each.level_db,
            "offset_hz": each.offset_hz,
            "delay_s": each.delay_s,
            "snr_db": each.level_db - noise_db if math.isfinite(noise_db) else None,
        }


def _summary(plan: Plan, samples: int) -> Iterator[str]:
    rate = plan.receiver.sample_rate
    wrote = f"wrote {samples:,} samples at {format_rate(rate, 'sample/s')}"
    if not plan.is_mix:
        yield f"{wrote} through {plan.receiver.model}"
        return
    centre = f", centred on {format_rate(plan.frequency_hz, 'Hz', 7)}" if plan.frequency_hz else ""
    yield f"{wrote}{centre}, from:"
    for each in _source_stats(plan):
        noise = "no noise" if each["snr_db"] is None else f"SNR {each['snr_db']:.4g} dB"
        if each["snr_db"] is not None and each["sample_rate"] != rate:
            own_db = each["snr_db"] + 10 * math.log10(rate / each["sample_rate"])
            noise += f" ({own_db:.1f} dB in its own rate)"
        yield (
            f"  {each['name']} at {format_rate(each['sample_rate'], 'sample/s')} "
            f"through {each['model']}: level {each['level_db']:g} dB, "
            f"offset {format_rate(each['offset_hz'], 'Hz', 7)}, "
            f"delay {each['delay_s']:g} s, {noise}"
        )


def emulate(
    source: Place | Sequence[Place],
    destination: Place,
    *,
    model: str | Sequence[str] = "awgn",
    sample_rate: float | Sequence[float | None] | None = None,
    sample_format: str | Sequence[str | None] | None = None,
    output_rate: float | None = None,
    output_format: str | None = None,
    frequency_hz: float | None = None,
    stop: threading.Event | None = None,
    **impairments: Any,
) -> Result:
    """Does what `aerocpm channel` does, from a recording or a pipe, or a list of them to mix.

    The `impairments` are those of `impair`. `frequency_hz` is the output's centre.
    """
    with run_scope() as stack:
        places = [source] if isinstance(source, str | os.PathLike | np.ndarray) else list(source)
        check_count(len(places))
        check_places(places, [destination])
        formats = for_each("sample_format", sample_format, len(places))
        given_rates = for_each("sample_rate", sample_rate, len(places))
        top, readers, rates = Flowgraph(stack, stop), [], []
        for place, its_format, its_rate in zip(places, formats, given_rates, strict=True):
            readers.append(reader := Reader(place, its_format))
            stack.callback(reader.input.close)
            rates.append(stated_rate([reader], its_rate) or native.link_spec().sample_rate)
        plan = plan_channel(
            readers, rates, impairments | {"model": model}, output_rate, frequency_hz
        )
        mixer = Mixer(top, plan)
        output_format = output_format or (formats[0] if name_of(destination) == PIPE else None)
        models = ", ".join(each.spec.model for each in plan.sources)
        note = f"Channel {models}, seed {plan.sources[0].spec.seed}"
        rate, start = plan.receiver.sample_rate, next(iter(readers[0].captures), None)
        writer = Writer(destination, output_format, rate, plan.frequency_hz, note, start)
        stack.enter_context(committing(stack.enter_context(closing(writer))))
        _note_gaps(writer, plan)
        chain = [mixer.output]
        if writer.format.is_integer:
            chain.append(blocks.multiply_const_cc(_INTEGER_RMS / math.sqrt(plan.output_power)))
            chain[-1].set_min_output_buffer(0, BUFFER_ITEMS)
        top.connect(*chain, sink := stream_sink(writer, np.complex64))
        top.finish()
        faults = mixer.faults()
    return Result(
        complete=not faults,
        report=(*cut_sample_notes(readers), *_summary(plan, sink.items), *faults),
        stats={
            "samples": sink.items,
            "signal_power": plan.receiver.signal_power,
            "sources": list(_source_stats(plan)),
        },
        interrupted=top.interrupted,
    )
