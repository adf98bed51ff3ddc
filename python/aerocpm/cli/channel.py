# SPDX-License-Identifier: GPL-3.0-or-later
from typing import Any

import click

from ..io.sample_formats import RAW_FORMATS
from ..station import emulate
from . import common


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
def command(source: str, output: str, **options: Any) -> int:
    """Pass SOURCE, a recording or - for a pipe, through an emulated radio channel."""
    return common.reported(emulate(source, output, **options))
