# SPDX-License-Identifier: GPL-3.0-or-later
from contextlib import ExitStack

import click

from .._text import format_rate
from ..analysis import mask, plots, spectrum
from ..io.recordings import Reader
from ..profiles import untried
from . import common


def _verdict(checked: mask.MaskCheck | None) -> str:
    if not checked:
        return f"the IRIG 106 mask is checked from {format_rate(mask.LEAST_BIT_RATE, 'bit/s')} up"
    verb = "meets" if checked.margin_db >= 0 else "fails"
    return (
        f"it {verb} the IRIG 106 {checked.name} mask within the sample rate, by "
        f"{abs(checked.margin_db):.1f} dB at {format_rate(checked.worst_hz, 'Hz')}"
    )


@click.command("spectrum")
@click.argument("source", required=False)
@common.profile_options
@common.format_option
@click.option(
    "--plot", "plot_file", default="aerocpm-spectrum.png", show_default=True, metavar="FILE"
)
@click.option(
    "--watts",
    type=common.Between(1e-3, 1e3),
    default=10,
    show_default=True,
    metavar="W",
    help="Sets the floor of the IRIG 106 mask.",
)
@click.option("--json", "json_file", metavar="FILE")
def command(
    source: str | None,
    profile: str,
    changes: tuple[str, ...],
    sample_rate: float | None,
    sample_format: str | None,
    plot_file: str,
    watts: float,
    json_file: str | None,
) -> None:
    """Measure the spectrum and envelope of SOURCE, a recording, or else of the profile.

    With an unframed -p it also checks the IRIG 106 mask, at --bit-rate.
    """
    common.check_places([] if source is None else [source], [plot_file, json_file])
    readers = [] if source is None else [Reader(source, sample_format)]
    rate = common.source_rate(readers, sample_rate)
    link = common.chosen_profile(profile, changes, rate, untried)
    with ExitStack() as outputs:
        picture = common.optional_plot(outputs, plot_file)
        document = common.optional_output(outputs, json_file)
        name = readers[0].input.name if readers else link.name
        measured = (
            spectrum.measure(readers[0].chunks(), link.sample_rate)
            if readers
            else spectrum.of_profile(link)
        )
        masked = link._offers.bit_stream and link.bit_rate >= mask.LEAST_BIT_RATE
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
            document.write(common.json_bytes(figures))
    common.note_cut_samples(readers)
    click.echo(
        f"{name} at {format_rate(link.sample_rate, 'sample/s')}: 99% of the power in "
        f"{format_rate(measured.bandwidth_hz(), 'Hz')}, 99.9% of the samples within "
        f"{measured.papr_db():.2f} dB of the mean; plot in {plot_file}",
        err="-" in (plot_file, json_file),
    )
    if link._offers.bit_stream:
        click.echo(
            f"that is {measured.bandwidth_hz() / link.bit_rate:.2f} of "
            f"{format_rate(link.bit_rate, 'bit/s')}; {_verdict(checked)}",
            err="-" in (plot_file, json_file),
        )
