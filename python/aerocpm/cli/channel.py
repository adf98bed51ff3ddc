# SPDX-License-Identifier: GPL-3.0-or-later
from typing import Any

import click

from ..io.sample_formats import RAW_FORMATS
from ..station import emulate
from ..station.channel_plan import RECEIVER_KEYS
from . import common

_OUTPUT_KEYS = ("output", "output_rate", "output_format", "frequency_hz")


class _CommaList(click.ParamType):
    """Values of one type, with None for the word "default"."""

    def __init__(self, each: click.ParamType) -> None:
        self.name, self._each = each.name, each

    def convert(self, value: Any, param: click.Parameter | None, ctx: click.Context | None) -> Any:
        words = (word.strip() for word in value.split(","))
        return [None if word == "default" else self._each(word, param, ctx) for word in words]


def _with_a_value_for_each_source(command: click.Command) -> click.Command:
    """Lets the options of a transmitter and its path be comma lists, and be repeated."""
    for option in command.params:
        if isinstance(option, click.Option) and option.name not in RECEIVER_KEYS + _OUTPUT_KEYS:
            choices = getattr(option.type, "choices", None)
            name = f"[{'|'.join(choices)}]" if choices else option.type.name.upper()
            option.metavar = f"{option.metavar or name},..."
            option.type, option.multiple = _CommaList(option.type), True
            option.callback = lambda _, __, lists: [v for each in lists for v in each] or None
    return command


@_with_a_value_for_each_source
@click.command("channel")
@click.argument("sources", nargs=-1, required=True, metavar="SOURCE...")
@click.option("-o", "--output", required=True, metavar="DEST", help="A recording, or - for a pipe.")
@click.option("--model", type=common.CHANNEL_MODEL, help="[default: awgn]")
@click.option(
    "--snr",
    "snr_db",
    type=common.DECIBELS,
    help="A source at level 0 over the noise in the output's whole sample rate."
    "  [default: no noise]",
)
@click.option(
    "--level",
    "level_db",
    type=common.DECIBELS,
    help="After all sources are brought to the same power.  [default: 0]",
)
@click.option(
    "--cfo",
    "--offset",
    "cfo_hz",
    type=common.RATE,
    metavar="HZ",
    help="Carrier offset from the output's centre.  [default: by the recording's frequency, or 0]",
)
@click.option("--delay", "delay_s", type=common.DELAY, help="Until it starts.")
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
@click.option("--output-rate", type=common.RATE, help="[default: the sources' highest]")
@click.option(
    "--freq",
    "frequency_hz",
    type=common.FREQUENCY,
    help="The output's centre.  [default: midway between the recordings']",
)
@click.option(
    "--output-format",
    type=click.Choice(RAW_FORMATS, case_sensitive=False),
    help="[default: by the file's extension; --format in a pipe]",
)
def command(sources: tuple[str, ...], output: str, **options: Any) -> int:
    """Pass each SOURCE, a recording or - for a pipe, through an emulated radio channel.

    Up to 64 sources are mixed into one band. A value shown with ",..." is one for all of them, or
    one for each in their order, where the word "default" skips a source.
    """
    given = {key: value for key, value in options.items() if value is not None}
    return common.reported(emulate(sources, output, **given))
