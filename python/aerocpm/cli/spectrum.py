# SPDX-License-Identifier: GPL-3.0-or-later
from contextlib import ExitStack

import click

from .._text import format_rate
from ..analysis import mask, plots, spectrum
from ..io.recordings import Reader
from ..profiles import Profile, untried
from ..station.places import check_places
from ..station.results import json_bytes
from ..station.sources import cut_sample_notes, stated_rate
from . import common


def _verdict(checked: mask.MaskCheck | None) -> str:
    if not checked:
        return f"the IRIG 106 mask is checked from {format_rate(mask.LEAST_BIT_RATE, 'bit/s')} up"
    verb = "meets" if checked.margin_db >= 0 else "fails"
    return (
        f"it {verb} the IRIG 106 {checked.name} mask within the measured band, by "
        f"{abs(checked.margin_db):.1f} dB at {format_rate(checked.worst_hz, 'Hz')}"
    )


def _measure(reader: Reader | None, link: Profile, backoff_db: float | None) -> spectrum.Spectrum:
    if reader is None:
        return spectrum.of_profile(link, backoff_db)
    if backoff_db is None:
        return spectrum.measure(reader.chunks(), link.sample_rate)
    power = max(reader.signal_power(), 1e-20)
    return spectrum.measure_amplified(reader.chunks(), link.sample_rate, power, backoff_db)


@click.command("spectrum")
@click.argument("source", required=False)
@common.profile_options
@common.format_option
@click.option(
    "--plot",
    "plot_file",
    default="aerocpm-spectrum.png",
    show_default=True,
    metavar="FILE",
    help="PNG, SVG or PDF.",
)
@click.option(
    "--watts",
    type=common.Between(1e-3, 1e3),
    default=10,
    show_default=True,
    metavar="W",
    help="Sets the floor of the IRIG 106 mask.",
)
@click.option(
    "--backoff",
    "backoff_db",
    type=common.DECIBELS,
    help="Measure after a Rapp amplifier, at 4 times the rate; -20 is a hard limiter.",
)
@click.option("--json", "json_file", metavar="FILE", help="Write the results as JSON.")
def command(
    source: str | None,
    profile: str,
    changes: tuple[str, ...],
    sample_rate: float | None,
    sample_format: str | None,
    plot_file: str,
    watts: float,
    backoff_db: float | None,
    json_file: str | None,
) -> None:
    """Measure the spectrum and envelope of SOURCE, a recording, or else of the profile.

    It also checks the IRIG 106 mask at the bit rate of -p: SOQPSK-TG's for a framed profile. For a
    recording that takes -p, and with an unframed one --bit-rate.
    """
    check_places([] if source is None else [source], [plot_file, json_file])
    readers = [] if source is None else [Reader(source, sample_format)]
    rate = stated_rate(readers, sample_rate)
    link = common.chosen_profile(profile, changes, rate, untried)
    named = common.was_given(click.get_current_context(), "profile")
    knows_rate = not readers or (named if link.framed else "bit_rate" in link.settings)
    with ExitStack() as outputs:
        picture = common.optional_plot(outputs, plot_file)
        document = common.optional_output(outputs, json_file)
        name = readers[0].input.name if readers else link.name
        measured = _measure(readers[0] if readers else None, link, backoff_db)
        masked = knows_rate and link.bit_rate >= mask.LEAST_BIT_RATE
        checked = mask.check(measured, link, watts) if masked else None
        if picture:
            picture.write(
                plots.render(
                    plots.spectra_and_envelopes({name: measured}, name, checked), plot_file
                )
            )
        if document:
            figures = {
                "source": name,
                "sample_rate": link.sample_rate,
                "bandwidth_99_hz": measured.bandwidth_hz(),
                "bandwidth_99_9_hz": measured.bandwidth_hz(0.999),
                "bit_s_hz": link.bit_rate / measured.bandwidth_hz() if knows_rate else None,
                "backoff_db": backoff_db,
                "papr_db": {
                    share: measured.papr_db(float(share)) for share in ("0.01", "0.001", "0.0001")
                },
                "frequency_hz": measured.frequency_hz.tolist(),
                "density_db": measured.density_db.round(2).tolist(),
            }
            if checked:
                figures["mask"] = {
                    "name": checked.name,
                    "met": checked.margin_db >= 0,
                    "margin_db": checked.margin_db,
                }
            document.write(json_bytes(figures))
    for note in cut_sample_notes(readers):
        common.say(note)
    click.echo(
        f"{name} at {format_rate(link.sample_rate, 'sample/s')}: 99% of the power in "
        f"{format_rate(measured.bandwidth_hz(), 'Hz')} and 99.9% in "
        f"{format_rate(measured.bandwidth_hz(0.999), 'Hz')}, 99.9% of the samples within "
        f"{measured.papr_db():.2f} dB of the mean; plot in {plot_file}",
        err="-" in (plot_file, json_file),
    )
    share = measured.bandwidth_hz() / link.bit_rate
    click.echo(
        f"that is {share:.2f} of {format_rate(link.bit_rate, 'bit/s')}, or {1 / share:.2f} "
        f"bit/s/Hz; {_verdict(checked)}"
        if knows_rate
        else "for the IRIG 106 mask, give its -p, and with an unframed one its --bit-rate",
        err="-" in (plot_file, json_file),
    )
