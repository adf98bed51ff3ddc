# SPDX-License-Identifier: GPL-3.0-or-later
import math
from typing import Any

import click
import numpy as np
from gnuradio import blocks

from .. import aerocpm_python as native
from .._text import format_rate
from ..interferers import interferer
from ..io.blocks import BUFFER_ITEMS, stream_sink, stream_source
from ..io.formats import RAW_FORMATS
from ..io.recordings import Reader, Writer
from ..io.streams import PIPE, committing
from . import common, flowgraph

_INTEGER_RMS = 0.25
"""Of full scale: clear of the quantisation noise, with room for the noise's peaks."""


@click.command("channel")
@click.argument("source")
@click.option("-o", "--output", required=True, metavar="DEST", help="A recording, or - for a pipe.")
@click.option("--model", required=True, type=common.CHANNEL_MODEL)
@click.option(
    "--snr",
    "snr_db",
    type=common.DECIBELS,
    help="Signal power over the noise in the whole sample rate.  [default: no noise]",
)
@click.option("--cfo", "cfo_hz", type=common.RATE, metavar="HZ", help="Carrier offset.")
@click.option(
    "--ppm", "clock_ppm", type=common.PPM, metavar="N", help="How fast the sender's clock runs."
)
@click.option("--seed", type=common.SEED, metavar="N", help="Of the paths and noise.  [default: 0]")
@click.option(
    "--carrier",
    "carrier_hz",
    type=common.FREQUENCY,
    metavar="HZ",
    help="Sets the Doppler; 0 holds the paths still.  [default: the recording's, or 2.25G]",
)
@click.option(
    "--bounce", "bounce_gain", type=float, help="Of three-ray: its amplitude.  [default: drawn]"
)
@click.option("--bounce-delay", "bounce_s", type=common.SECONDS, help="[default: drawn]")
@click.option(
    "--notch",
    "notch_hz",
    type=common.RATE,
    metavar="HZ",
    help="From the signal's centre.  [default: drawn]",
)
@click.option(
    "--notch-speed",
    "notch_speed_hz",
    type=common.RATE,
    metavar="HZ",
    help="Between the rays.  [default: 0]",
)
@click.option("--backoff", "backoff_db", type=common.DECIBELS, help="Add a Rapp amplifier.")
@click.option("--smoothness", "rapp_smoothness", type=float, help="Of the amplifier.  [default: 3]")
@click.option("--linewidth", "linewidth_hz", type=common.RATE, metavar="HZ", help="Phase noise.")
@click.option("--iq-gain", "iq_gain_db", type=common.DECIBELS, help="Q over I.")
@click.option("--iq-phase", "iq_phase_deg", type=float, metavar="DEG", help="Quadrature error.")
@click.option("--dc", "dc_db", type=common.DECIBELS, help="DC power over signal power.")
@click.option("--adc-bits", type=int, metavar="N", help="Quantise to this many bits.")
@common.interference_options
@common.sample_rate_option
@common.format_option
@click.option(
    "--output-format",
    type=click.Choice(RAW_FORMATS, case_sensitive=False),
    help="[default: by the file's extension; --format in a pipe]",
)
def command(
    source: str,
    output: str,
    sample_rate: float | None,
    sample_format: str | None,
    output_format: str | None,
    **faults: Any,
) -> int:
    """Pass SOURCE, a recording or - for a pipe, through an emulated radio channel."""
    common.check_places([source], [output])
    reader = Reader(source, sample_format)
    faults["sample_rate"] = common.source_rate([reader], sample_rate)
    common.check_dips(faults)
    rate = faults["sample_rate"] = faults["sample_rate"] or native.link_spec().sample_rate
    faults["interferers"] = [interferer(text, rate) for text in faults["interferers"]]
    if faults["carrier_hz"] is None:
        faults["carrier_hz"] = reader.frequency_hz or None
    spec = native.channel_spec(**{key: value for key, value in faults.items() if value is not None})
    native.haas_channel(spec)  # refuses bad values before the source is measured
    spec.signal_power = reader.signal_power()
    if spec.signal_power < 1e-20:
        raise ValueError(f"{reader.input.name} holds no signal; make one with aerocpm tx")

    chain = [native.haas_channel(spec)]
    output_format = output_format or (sample_format if output == PIPE else None)
    note = f"Channel {spec.model}, seed {spec.seed}"
    start = next(iter(reader.captures), None)
    writer = Writer(output, output_format, spec.sample_rate, reader.frequency_hz, note, start)
    with committing(writer):
        for each in reader.captures[1:]:  # The sender's clock moves the samples of a gap.
            writer.note(each._replace(sample=round(each.sample / (1 + 1e-6 * spec.clock_ppm))))
        if writer.format.is_integer:
            levels_db = [0, -spec.snr_db, spec.dc_db, *(each.level_db for each in spec.interferers)]
            power = spec.signal_power * sum(10 ** (level / 10) for level in levels_db)
            chain.append(blocks.multiply_const_cc(_INTEGER_RMS / math.sqrt(power)))
        for block in chain:
            block.set_min_output_buffer(0, BUFFER_ITEMS)
        sink = stream_sink(writer, np.complex64)
        samples = stream_source(reader, np.complex64)
        flowgraph.run(samples, *chain, sink)
    common.note_cut_samples([reader])
    pace = format_rate(spec.sample_rate, "sample/s")
    common.say(f"wrote {sink.items:,} samples at {pace} through {spec.model}")
    return common.FRAMES_LOST if common.was_cut_short(samples, reader.input) else 0
