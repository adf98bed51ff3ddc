# SPDX-License-Identifier: GPL-3.0-or-later
import hashlib
import json
import math
import os
import time
from contextlib import ExitStack, suppress
from pathlib import Path
from typing import Any

import click

from ..analysis.experiment import Experiment
from ..analysis.sweep import Sweep
from ..analysis.workers import ClusterError, start_workers
from ..io.streams import PIPE, Output
from ..station.channel_plan import check_dips
from ..station.places import check_places
from . import common, sweeps

_MOST_POINTS = 1000
_REAL_ONLY = {
    "burst_bytes": "--burst-bytes",
    "carrier_hz": "--carrier",
    "cfo_hz": "--cfo",
    "clock_ppm": "--ppm",
    "backoff_db": "--backoff",
    "interferers": "--interferer",
    "dip_db": "--dip",
    "near_far_db": "--near-far",
}


def _parse_ebn0(text: str) -> list[float]:
    try:
        numbers = [float(part) for part in text.lower().replace("db", "").split(":")]
        if len(numbers) == 1:
            return numbers
        start, stop, step = numbers
        count = math.floor((stop - start) / step + 1e-9) + 1
    except (ValueError, ArithmeticError):
        count = 0
    if not 1 <= count <= _MOST_POINTS:
        raise ValueError(
            f"--ebn0 is {text!r}; it must be a value, or START:STOP:STEP like 0:3:0.5 with 1 to "
            f"{_MOST_POINTS} points"
        )
    return [start + index * step for index in range(count)]


def _spare_checkpoint(sweep: Sweep) -> Path | None:
    """For a sweep that has no JSON file to keep its state in."""
    folder = Path(os.environ.get("XDG_CACHE_HOME") or Path.home() / ".cache", "aerocpm")
    with suppress(OSError):
        folder.mkdir(parents=True, exist_ok=True)
    name = hashlib.sha256(json.dumps(sweep.identity()).encode()).hexdigest()[:16]
    return folder / f"ber-{name}.json" if os.access(folder, os.W_OK) else None


@click.command("ber")
@common.profile_options
@click.option(
    "--channel",
    default="awgn",
    show_default=True,
    type=common.CHANNEL_MODEL,
    help="The channel's model.",
)
@click.option("--ebn0", required=True, metavar="START:STOP:STEP|VALUE", help="In dB, with STOP.")
@click.option(
    "--sync",
    type=click.Choice(["ideal", "real"]),
    default="ideal",
    show_default=True,
    help="real: the whole receiver, told nothing, and all-in Eb/N0.",
)
@sweeps.sweep_options
@click.option("--antennas", type=int, help="Each with a channel and noise of its own.")
@click.option(
    "--burst-bytes", type=common.COUNT, help="With real sync.  [default: 20k, or 50 spans]"
)
@click.option(
    "--carrier", "carrier_hz", type=common.FREQUENCY, help="With real sync.  [default: 2.25G]"
)
@click.option(
    "--cfo",
    "cfo_hz",
    type=common.RATE,
    help="With real sync, the largest offset.  [default: 0.4% of the sample rate, or 10% of an"
    " unframed bit rate]",
)
@click.option(
    "--ppm",
    "clock_ppm",
    type=common.PPM,
    help="With real sync, the largest.  [default: 40, or 100 unframed]",
)
@click.option(
    "--backoff", "backoff_db", type=common.DECIBELS, help="With real sync, of an amplifier, in dB."
)
@click.option(
    "--near-far",
    "near_far_db",
    type=common.DECIBELS,
    help="With real sync and --set users=, how much stronger a user's neighbours are, in dB.",
)
@common.interference_options
@click.option(
    "--json",
    "json_file",
    metavar="FILE",
    help="Write the results as JSON. A stopped sweep goes on from it.",
)
@click.option("--csv", "csv_file", metavar="FILE", help="Write them as CSV.")
@click.option("--plot", "plot_file", metavar="FILE", help="PNG, SVG or PDF.")
def command(
    profile: str,
    changes: tuple[str, ...],
    sample_rate: float | None,
    ebn0: str,
    workers: int | None,
    scheduler: str | None,
    json_file: str | None,
    csv_file: str | None,
    plot_file: str | None,
    **options: Any,
) -> int:
    """Simulate error rates. After Ctrl-C, the same command goes on where it stopped."""
    check_places([], [json_file, csv_file, plot_file])
    options = {name: value for name, value in options.items() if value not in (None, ())}
    check_dips(options)
    for name in options.keys() & _REAL_ONLY if options["sync"] == "ideal" else ():
        raise ValueError(f"{_REAL_ONLY[name]} does nothing with ideal sync; add --sync real")
    link = common.chosen_profile(profile, changes, sample_rate)
    sweep = Sweep.over(Experiment(link, **options), _parse_ebn0(ebn0))

    kept = Path(json_file) if json_file and json_file != PIPE else None
    if kept and kept.exists() and not kept.is_file():
        kept = None
    checkpoint = kept or _spare_checkpoint(sweep)
    if checkpoint and sweep.resume(checkpoint):
        common.say(f"resuming after {sum(point.frames for point in sweep.points):,} frames")
    bits_before = sum(point.bits for point in sweep.points)

    with ExitStack() as outputs:
        if kept:
            Output(kept).discard()  # An unwritable file fails now, before the sweep.
        document = common.optional_output(outputs, None if kept else json_file)
        table = common.optional_output(outputs, csv_file)
        picture = common.optional_plot(outputs, plot_file)
        started = time.perf_counter()
        cause, status = "stopped", sweeps.INTERRUPTED
        try:
            with start_workers(workers, scheduler) as pool:
                sweeps.run(sweep, pool, checkpoint)
        except (KeyboardInterrupt, ClusterError) as error:
            if not sweep.measured:
                raise
            if isinstance(error, ClusterError):
                cause, status = f"aerocpm: {error}; the counts so far are kept", common.FRAMES_LOST
        elapsed = time.perf_counter() - started
        if document:
            document.write(sweep.as_json())
        if table:
            table.write(sweep.as_csv())
        if picture:
            from ..analysis import plots

            picture.write(plots.render(plots.error_rates(sweep), picture.name))

    if not sweep.complete:
        common.say(f"{cause}; the same command goes on from here")
        return status
    if checkpoint and not kept:
        checkpoint.unlink(missing_ok=True)
    if not (json_file or csv_file):
        click.echo(sweep.as_csv(), nl=False)
    bits = sum(point.bits for point in sweep.points) - bits_before
    common.say(f"simulated {bits:,} bits in {elapsed:.1f} s: {bits / elapsed / 1e6:.1f} Mbit/s")
    return 0
