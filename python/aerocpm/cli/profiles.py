# SPDX-License-Identifier: GPL-3.0-or-later
import click

from .. import profiles
from .._text import format_rate
from . import common


@click.command("profiles")
@click.argument("name", required=False)
@click.option("--sample-rate", type=common.RATE, help="For the bit rates.  [default: 12.5M]")
def command(name: str | None, sample_rate: float | None) -> None:
    """List the built-in profiles, or print NAME as YAML to start your own from."""
    if name:
        click.echo(
            common.chosen_profile(name, (), sample_rate, profiles.untried).as_yaml(), nl=False
        )
        return
    listed = [common.chosen_profile(each, (), sample_rate) for each in profiles.profile_names()]
    click.echo(f"{'profile':20}{'payload':>14}{'overhead':>10}{'SNR-Eb/N0':>11}")
    for each in listed:
        click.echo(
            f"{each.name:20}{format_rate(each.bit_rate, 'bit/s'):>14}{each.overhead_db:7.2f} dB"
            f"{each.snr_db(0):8.2f} dB  {each.description}"
            + (" (default)" if each.name == profiles.DEFAULT else "")
        )
    click.echo(f"At {format_rate(listed[0].sample_rate, 'sample/s')}, on a long stream.")
