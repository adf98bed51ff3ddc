# SPDX-License-Identifier: GPL-3.0-or-later
"""`emulate`: a recording through the channel emulator."""

import math
import threading
from collections.abc import Iterable, Mapping
from contextlib import closing
from typing import Any

import numpy as np
from gnuradio import blocks

from .. import aerocpm_python as native
from .._text import format_rate, normal_name
from ..interferers import interferer
from ..io.blocks import BUFFER_ITEMS, stream_sink, stream_source
from ..io.recordings import Reader, Writer
from ..io.streams import PIPE, committing
from .flowgraph import Flowgraph
from .places import Place, check_places, name_of, run_scope
from .results import Result
from .sources import cut_sample_notes, stated_rate

_INTEGER_RMS = 0.25
"""As a share of full scale: clear of the quantisation noise, with room for the noise's peaks."""


def check_dips(impairments: Mapping[str, Any]) -> None:
    given = {key for key, value in impairments.items() if value is not None}
    if "dip_db" not in given and given & {"dip_hz", "dip_share"}:
        raise ValueError("--dip-rate and --dip-share need a depth; add --dip, such as --dip 20")


def channel_for(
    reader: Reader, sample_rate: float, model: str, impairments: Mapping[str, Any]
) -> native.channel_spec:
    """The channel for these samples. Unless it is given, their power is measured."""
    check_dips(impairments)
    given = {key: value for key, value in impairments.items() if value is not None}
    texts: Iterable[Any] = given.get("interferers", ())
    given["interferers"] = [
        interferer(each, sample_rate) if isinstance(each, str) else each
        for each in ([texts] if isinstance(texts, str) else texts)
    ]
    if reader.frequency_hz:
        given.setdefault("carrier_hz", reader.frequency_hz)
    spec = native.channel_spec(model=normal_name(model), sample_rate=sample_rate, **given)
    native.haas_channel(spec)  # Refuses bad values before the samples are measured.
    spec.signal_power = spec.signal_power or reader.signal_power()
    if spec.signal_power < 1e-20:
        raise ValueError(f"{reader.input.name} holds no signal; make one with aerocpm tx")
    return spec


def emulate(
    source: Place,
    destination: Place,
    *,
    model: str = "awgn",
    sample_rate: float | None = None,
    sample_format: str | None = None,
    output_format: str | None = None,
    stop: threading.Event | None = None,
    **impairments: Any,
) -> Result:
    """Does what `aerocpm channel` does, between two recordings or pipes.

    The `impairments` are those of `impair`.
    """
    with run_scope() as stack:
        check_places([source], [destination])
        top, reader = Flowgraph(stack, stop), Reader(source, sample_format)
        stack.callback(reader.input.close)
        rate = stated_rate([reader], sample_rate) or native.link_spec().sample_rate
        spec = channel_for(reader, rate, model, impairments)
        output_format = output_format or (sample_format if name_of(destination) == PIPE else None)
        note, start = f"Channel {spec.model}, seed {spec.seed}", next(iter(reader.captures), None)
        writer = Writer(destination, output_format, rate, reader.frequency_hz, note, start)
        stack.enter_context(committing(stack.enter_context(closing(writer))))
        for each in reader.captures[1:]:  # The sender's clock moves the samples of a gap.
            writer.note(each._replace(sample=round(each.sample / (1 + 1e-6 * spec.clock_ppm))))
        chain: list[Any] = [native.haas_channel(spec)]
        if writer.format.is_integer:
            levels_db = [0, -spec.snr_db, spec.dc_db, *(each.level_db for each in spec.interferers)]
            power = spec.signal_power * sum(10 ** (level / 10) for level in levels_db)
            chain.append(blocks.multiply_const_cc(_INTEGER_RMS / math.sqrt(power)))
        for block in chain:
            block.set_min_output_buffer(0, BUFFER_ITEMS)
        samples, sink = stream_source(reader, np.complex64), stream_sink(writer, np.complex64)
        top.connect(samples, *chain, sink)
        top.finish()
        faults = samples.shortfall(reader.input)
    summary = (
        f"wrote {sink.items:,} samples at {format_rate(rate, 'sample/s')} through {spec.model}"
    )
    return Result(
        complete=not faults,
        report=(*cut_sample_notes([reader]), summary, *faults),
        stats={"samples": sink.items, "signal_power": spec.signal_power},
        interrupted=top.interrupted,
    )
