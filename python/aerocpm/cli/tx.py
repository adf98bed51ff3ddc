# SPDX-License-Identifier: GPL-3.0-or-later
import math
from contextlib import ExitStack
from typing import Any

import click
import numpy as np
from gnuradio import analog, blocks

from .. import profiles
from .._text import format_rate
from ..hier import retune, transmitter
from ..io import datagrams, radios
from ..io.blocks import stream_sink, stream_source
from ..io.pattern import PERIOD, PatternInput
from ..io.recordings import Writer
from ..io.streams import Input, committing
from . import common, radio_options
from .flowgraph import Flowgraph

_PIPE_IDLE_S = 0.01


def _payload(
    name: str | None, link: profiles.Profile, duration_s: float | None
) -> tuple[stream_source, dict[str, Any]]:
    """The source, and what the transmitter must know about it."""
    if name is None:
        each = link.frame_bytes
        size = each * math.ceil(duration_s * link.bit_rate / 8 / each) if duration_s else None
        return stream_source(PatternInput(each if link.framed else PERIOD, size), np.uint8), {}
    if datagrams.is_udp(name):
        return datagrams.datagram_source(name), {"length_tag": datagrams.LENGTH_TAG}
    data = Input(name)
    if data.bytes_left() == 0:
        raise ValueError(f"{data.name} is empty; a payload needs at least one byte")
    return stream_source(data, np.uint8), {"idle_s": 0 if data.is_file else _PIPE_IDLE_S}


def _to_radio(radio: radios.Radio, link: profiles.Profile) -> list[Any]:
    """A HackRF's driver wraps round what exceeds full scale, so the rare peak is limited here."""
    tuning = retune.resampler(link.sample_rate, radio.sample_rate)
    tuning += retune.shifter(radio.offset_hz, radio.sample_rate)
    if not radio.soapy_driver:
        return [*tuning, radio.block]
    floats = blocks.vector_to_stream(4, 2), analog.rail_ff(-1, 1), blocks.stream_to_vector(4, 2)
    return [*tuning, *floats, radio.block]


@click.command("tx")
@click.argument("payload", required=False)
@click.option(
    "-o", "--output", required=True, metavar="DEST", help="A recording, - for a pipe, or a radio."
)
@common.profile_options
@common.format_option
@click.option("--test-pattern", is_flag=True, help="Send the link test's pattern as the payload.")
@click.option(
    "--duration",
    "duration_s",
    type=common.SECONDS,
    help="Of the test pattern.  [default: 1 s, or no end on a radio]",
)
@radio_options.options
def command(
    payload: str | None,
    output: str,
    profile: str,
    changes: tuple[str, ...],
    sample_rate: float | None,
    sample_format: str | None,
    test_pattern: bool,
    duration_s: float | None,
    verbose: bool,
    **radio_values: Any,
) -> None:
    """Modulate PAYLOAD: a file, - for a pipe, or udp://HOST:PORT to listen on.

    A radio is uhd:ARGS, soapy:ARGS or hackrf:.
    """
    if test_pattern == (payload is not None) or (duration_s and not test_pattern):
        raise click.UsageError(
            "Give either PAYLOAD or --test-pattern; --duration is for the pattern"
        )
    on_air = radios.is_radio(output)
    files_in = [] if payload is None or datagrams.is_udp(payload) else [payload]
    common.check_places(files_in, [None if on_air else output])
    link = common.chosen_profile(profile, changes, sample_rate)
    tuning = radio_options.settings(radio_values, on_air)
    top, underruns = Flowgraph(), radios.underrun_counter()

    with ExitStack() as stack:
        if on_air:
            marks = stack.enter_context(radio_options.driver_chatter(verbose))
            radio = radios.open_radio(output, tuning, link.sample_rate, transmit=True)
            link = common.at_radio_rate(link, radio.sample_rate / radio.decimation)
            source, framing = _payload(payload, link, duration_s)
            sender = transmitter(link, lead_in=radio.lead_in, tail=radio.tail, **framing)
            top.chain(source, sender, *_to_radio(radio, link))
            if radio.is_uhd:
                top.msg_connect(radio.block, "async_msgs", underruns, "events")
        else:
            source, framing = _payload(payload, link, duration_s or 1)
            sender = transmitter(link, **framing)
            note = f"Profile {link.name}"
            writer = Writer(output, sample_format, link.sample_rate, tuning.frequency_hz, note)
            top.chain(
                source, sender, stream_sink(stack.enter_context(committing(writer)), np.complex64)
            )
        top.finish()
        if not on_air and source.items == 0:
            raise ValueError(f"{payload} is empty; a payload needs at least one byte")
    form = (
        f"in {sender.frames_sent():,} frames"
        if link.framed
        else f"as {format_rate(link.bit_rate, 'bit/s')}"
    )
    common.say(
        f"sent {source.items:,} bytes {form} of {link.name} at "
        + format_rate(link.sample_rate, "sample/s")
        + (f", {underruns.count + marks['sU']:,} underruns" if on_air else "")
    )
