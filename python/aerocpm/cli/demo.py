# SPDX-License-Identifier: GPL-3.0-or-later
import time
from pathlib import Path

import click
import numpy as np
from gnuradio import blocks, gr

from .. import aerocpm_python as native
from .._text import format_rate
from ..analysis import plots
from ..hier import receiver, transmitter
from ..io.blocks import BUFFER_ITEMS, stream_sink
from ..io.streams import Output, committing, open_input
from ..station.places import check_places
from . import common, demo_station

_CFO_HZ = 31e3
_CLOCK_PPM = 25
_LARGEST_FILE = 64 << 20
_PLOTTED_SAMPLES = 1 << 18


class _Excerpt:
    """Keeps a stream's start. A head block would end the whole flowgraph there."""

    def __init__(self) -> None:
        self.samples = np.empty(0, np.complex64)

    def write(self, items: np.ndarray) -> None:
        if len(self.samples) < _PLOTTED_SAMPLES:
            self.samples = np.concatenate([self.samples, items])


def _payload(file: Path | None) -> bytes:
    if file is None:
        rows = (f"{t / 100:8.2f},{3000 + 40 * np.sin(t / 900):9.3f}\n" for t in range(52_000))
        return ("time_s,altitude_m\n" + "".join(rows)).encode()
    with open_input(file) as stream:
        data = stream.read(_LARGEST_FILE + 1)
    if not 0 < len(data) <= _LARGEST_FILE:
        raise ValueError(f"the demo takes 1 byte to 64 MiB, and {file} does not; use tx and rx")
    return data


@click.command("demo")
@click.argument("name", metavar="[FILE|station]", required=False)
@common.profile_options
@click.option(
    "--model",
    default="arrival",
    show_default=True,
    type=common.CHANNEL_MODEL,
    help="The channel's model.",
)
@click.option(
    "--ebn0",
    "ebn0_db",
    type=common.DECIBELS,
    default=14.0,
    show_default=True,
    help="All-in, in dB.",
)
@click.option(
    "--plot", default="aerocpm-demo.png", show_default=True, metavar="FILE", help="PNG, SVG or PDF."
)
@click.pass_context
def command(
    context: click.Context,
    name: str | None,
    profile: str,
    changes: tuple[str, ...],
    sample_rate: float | None,
    model: str,
    ebn0_db: float,
    plot: str,
) -> int:
    """Send FILE, or a made-up flight log, across an aeronautical channel and back.

    With "station", make a band with four aircraft, scan it and decode it, in ./aerocpm-demo.
    """
    if name == "station":
        for key in ("profile", "changes", "sample_rate", "model", "ebn0_db"):
            if common.was_given(context, key):
                raise ValueError("demo station takes only --plot; for a file, write ./station")
        plots.format_of(plot)
        return demo_station.run(plot)
    file = Path(name) if name else None
    check_places([str(file)] if file else [], [plot])
    link = common.chosen_profile(profile, changes, sample_rate)
    if not link.offers.packets:
        raise ValueError(f"the demo shows a framed link, which {link.name} is not; use tx and rx")
    plots.format_of(plot)
    sent = _payload(file)
    channel = native.channel_spec(
        model=model,
        sample_rate=link.sample_rate,
        snr_db=link.snr_db(ebn0_db),
        cfo_hz=_CFO_HZ * link.sample_rate / 12.5e6,
        clock_ppm=_CLOCK_PPM,
        seed=1,
    )

    top = gr.top_block()
    sender, air, listener = (
        transmitter(link, amplitude=1),
        native.haas_channel(channel),
        receiver(link),
    )
    air.set_min_output_buffer(0, BUFFER_ITEMS)
    delivered = blocks.vector_sink_b()
    top.connect(blocks.vector_source_b(list(sent)), sender, air, listener, delivered)
    taps = {"sent": _Excerpt(), "received": _Excerpt()}
    sinks = [stream_sink(tap, np.complex64) for tap in taps.values()]
    top.connect(sender, sinks[0])
    top.connect(air, sinks[1])

    with committing(Output(plot)) as picture:
        started = time.perf_counter()
        top.run()
        elapsed = time.perf_counter() - started
        figure = plots.link_overview(
            link,
            {name: tap.samples for name, tap in taps.items()},
            listener.channel_response(),
            listener.equalized_symbols(),
        )
        picture.write(plots.render(figure, plot))

    stats = listener.stats()
    intact = bytes(delivered.data()) == sent
    for label, text in {
        "link": f"{link.name} at {format_rate(link.sample_rate, 'sample/s')}, "
        f"{format_rate(link.bit_rate, 'bit/s')} of payload",
        "channel": f"{model}, SNR {channel.snr_db:.1f} dB (Eb/N0 {ebn0_db:g} dB all-in), "
        f"offset {format_rate(channel.cfo_hz, 'Hz')} plus Doppler, clock {_CLOCK_PPM:+} ppm",
        "frames": f"{stats['frames_ok']:,} good, {stats['frames_lost']:,} lost",
        "measured": f"SNR {stats['snr_db']:.1f} dB, offset {format_rate(stats['cfo_hz'], 'Hz')}, "
        f"clock {stats['clock_ppm']:+.1f} ppm",
        "iterations": f"{stats['iterations']:.2f} a frame",
        "speed": f"{8e-6 * len(sent) / elapsed:.1f} Mbit/s through the whole flowgraph",
        "plot": plot,
        "result": f"all {len(sent):,} bytes came back, byte for byte"
        if intact
        else f"only {stats['bytes']:,} of {len(sent):,} bytes came back",
    }.items():
        click.echo(f"{label:12}{text}")
    return 0 if intact else common.FRAMES_LOST
