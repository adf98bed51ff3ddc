# SPDX-License-Identifier: GPL-3.0-or-later
import click
import numpy as np

from .._text import format_rate
from ..hier import transmitter
from ..io.blocks import stream_sink, stream_source
from ..io.recordings import Writer
from ..io.streams import Input, committing
from . import common, flowgraph

_PIPE_IDLE_S = 0.01


@click.command("tx")
@click.argument("payload")
@click.option("-o", "--output", required=True, metavar="DEST", help="A recording, or - for a pipe.")
@common.profile_options
@common.format_option
def command(
    payload: str,
    output: str,
    profile: str,
    changes: tuple[str, ...],
    sample_rate: float | None,
    sample_format: str | None,
) -> None:
    """Modulate PAYLOAD, a file or - for a pipe, into IQ samples."""
    common.check_places([payload], [output])
    link = common.chosen_profile(profile, changes, sample_rate)
    data = Input(payload)
    sender = transmitter(link, idle_s=0 if data.is_file else _PIPE_IDLE_S)
    source = stream_source(data, np.uint8)
    writer = Writer(output, sample_format, link.sample_rate, description=f"Profile {link.name}")
    with committing(writer):
        sink = stream_sink(writer, np.complex64)
        flowgraph.run([source], [sender], sink)
        if sender.frames_sent() == 0:
            raise ValueError(f"{data.name} is empty; a payload needs at least one byte")
    common.say(
        f"sent {source.items:,} bytes in {sender.frames_sent():,} frames of {link.name}: "
        f"{sink.items:,} samples at {format_rate(link.sample_rate, 'sample/s')}"
    )
