# SPDX-License-Identifier: GPL-3.0-or-later
from collections import Counter
from contextlib import ExitStack
from dataclasses import dataclass
from typing import Any

import click
import numpy as np

from .. import aerocpm_python as native
from .. import profiles
from ..analysis.workers import usable_cores
from ..hier import receiver, retune
from ..io import datagrams, radios
from ..io.blocks import stream_sink, stream_source
from ..io.recordings import Reader, Writer
from ..io.streams import PIPE, committing
from . import common, radio_options
from .flowgraph import Flowgraph
from .monitor import Monitor
from .rx_outputs import Outputs, PcmFormat
from .rx_report import other_profile, report


@dataclass
class _Antennas:
    """Where the samples come from. `link` is at their rate."""

    ports: list[Any]
    link: profiles.Profile
    frequency_hz: float | None
    offset_hz: float = 0
    decimation: int = 1


def _recordings(
    readers: list[Reader], link: profiles.Profile, duration_s: float | None
) -> _Antennas:
    ports = []
    for reader in readers:
        if duration_s:
            reader.stop_after(round(duration_s * link.sample_rate))
        ports.append(stream_source(reader, np.complex64))
    return _Antennas(ports, link, readers[0].frequency_hz)


def _radio(
    top: Flowgraph,
    name: str,
    tuning: radios.RadioSettings,
    link: profiles.Profile,
    duration_s: float | None,
) -> _Antennas:
    radio = radios.open_radio(name, tuning, link.sample_rate, transmit=False)
    link = common.at_radio_rate(link, radio.sample_rate / radio.decimation)
    ports = []
    for channel in range(tuning.channels):
        ports.append(top.valve(round(duration_s * radio.sample_rate) if duration_s else None))
        top.chain((radio.block, channel), ports[-1])
    centre_hz = (tuning.frequency_hz or 0) - radio.offset_hz
    return _Antennas(ports, link, centre_hz, radio.offset_hz, radio.decimation)


@click.command("rx")
@click.argument("sources", metavar="SOURCE...", nargs=-1, required=True)
@click.option("-o", "--output", metavar="PAYLOAD", help="A file, - for a pipe, or udp://HOST:PORT.")
@common.profile_options
@common.format_option
@click.option(
    "--offset", "offset_hz", type=common.RATE, default=0, help="Of the signal from the centre."
)
@click.option("--tx-rate", type=common.RATE, help="The sender's sample rate, if it is another.")
@click.option("--test-pattern", is_flag=True, help="Count bit errors in the link test's pattern.")
@click.option(
    "--sync-word", metavar="HEX", help="Of an unframed waveform, give only its PCM frames."
)
@click.option("--frame-bits", type=common.COUNT, help="Of such a frame, with its sync word.")
@click.option("--sync-errors", type=click.IntRange(0, 32), help="To tolerate in it.  [default: 0]")
@click.option("--duration", "duration_s", type=common.SECONDS, help="Stop after this much signal.")
@click.option("--stats", "stats_file", metavar="FILE", help="Write the counters as JSON.")
@click.option("--log", "log_file", metavar="FILE", help="Write them each second, as JSON lines.")
@click.option(
    "--record", metavar="FILE", help="Keep the first antenna's samples; SigMF marks the bursts."
)
@click.option(
    "--threads", type=click.IntRange(1, 64), help="That decode.  [default: one a core, up to 4]"
)
@click.option(
    "--live", is_flag=True, help="Give frames up rather than hold back a pipe, as for a radio."
)
@click.option("--channels", type=click.IntRange(1, 2), help="Of the radio, as antennas.")
@radio_options.options
@click.pass_context
def command(context: click.Context, **options: Any) -> int:
    """Demodulate SOURCE: a recording, - for a pipe, or a radio (uhd:ARGS, soapy:ARGS, hackrf:).

    Two recordings are two antennas. In a file it finds the built-in profile itself. From a pipe or
    a radio it finds those that share their pilots with -p. An unframed waveform needs -p and
    --bit-rate.
    """
    try:
        return _receive(not common.was_given(context, "profile"), **options)
    except _OtherProfileError as other:
        options["profile"] = str(other)
        return _receive(False, **options)


class _OtherProfileError(Exception):
    """The recording is of this profile, so the outputs are given up and it is read again."""


def _receive(
    may_switch: bool,
    sources: tuple[str, ...],
    output: str | None,
    profile: str,
    changes: tuple[str, ...],
    sample_rate: float | None,
    sample_format: str | None,
    offset_hz: float,
    tx_rate: float | None,
    test_pattern: bool,
    sync_word: str | None,
    frame_bits: int | None,
    sync_errors: int | None,
    duration_s: float | None,
    stats_file: str | None,
    log_file: str | None,
    record: str | None,
    threads: int | None,
    live: bool,
    verbose: bool,
    **radio_values: Any,
) -> int:
    if output is None and not test_pattern:
        raise click.UsageError("Missing option '-o' / '--output'")
    on_air = len(sources) == 1 and radios.is_radio(sources[0])
    to_network = output is not None and datagrams.is_udp(output)
    file = None if to_network else output
    common.check_places([] if on_air else sources, [file, stats_file, log_file, record])
    tuning = radio_options.settings(radio_values, on_air)
    readers = [] if on_air else [Reader(source, sample_format) for source in sources]
    link = common.chosen_profile(profile, changes, common.source_rate(readers, sample_rate))
    synchronizer = PcmFormat(sync_word, frame_bits, sync_errors).synchronizer(link)
    if synchronizer and test_pattern:
        raise click.UsageError("The test pattern has no --sync-word")
    top, marks = Flowgraph(), Counter[str]()

    with ExitStack() as stack:
        if on_air:
            marks = stack.enter_context(radio_options.driver_chatter(verbose))
            antennas = _radio(top, sources[0], tuning, link, duration_s)
        else:
            antennas = _recordings(readers, link, duration_s)
        rate = antennas.link.sample_rate * antennas.decimation
        sent = profiles.profile(antennas.link, **({"sample_rate": tx_rate} if tx_rate else {}))
        listener = receiver(
            sent,
            antennas=len(antennas.ports),
            threads=threads or min(usable_cores(), 4),
            live=live or on_air,
            output="bits" if synchronizer else "bytes",
        )
        for index, port in enumerate(antennas.ports):
            centred = retune.shifter(-offset_hz - antennas.offset_hz, rate)
            top.chain(port, *centred, *retune.resampler(rate, sent.sample_rate), (listener, index))
        network = datagrams.DatagramOutput(output) if output and to_network else None
        document, log = (common.optional_output(stack, name) for name in (stats_file, log_file))
        if record:
            frequency_hz = antennas.frequency_hz or tuning.frequency_hz
            recording = stack.enter_context(committing(Writer(record, None, rate, frequency_hz)))
            top.chain(antennas.ports[0], stream_sink(recording, np.complex64))
        written = common.optional_output(stack, file)
        outputs = Outputs(top, listener, synchronizer, network or written, test_pattern)

        def counters() -> dict[str, Any]:
            stats = listener.stats() | outputs.counters()
            if record:
                scale = rate / sent.sample_rate
                recording.bursts += [
                    (round(b.start * scale), round(b.samples * scale))
                    for b in native.take_bursts(listener._block)
                ]
            return stats | {"overflows": max(stats["overflows"], marks["sO"])}

        monitor = Monitor(counters, sent.sample_rate, log)
        top.finish(monitor.update)
        monitor.close()
        stats = counters()
        if readers and readers[0].input.is_file and not readers[0].samples_read:
            raise ValueError(f"{readers[0].input.name} holds no samples; record it again")
        other = other_profile(stats, antennas.link, next(iter(readers), None))
        if other and may_switch and PIPE not in sources and all(r.input.is_file for r in readers):
            raise _OtherProfileError(other)
        if document:
            document.write(common.json_bytes(stats))

    common.note_cut_samples(readers)
    report(stats, antennas.link, next(iter(readers), None), other)
    if network and network.unsent:
        common.say(f"{network.unsent:,} packets could not be sent to {output}: {network.cause}")
    faults = "frames_lost", "unknown_version", "pattern_bit_errors"
    found = stats["frames_ok" if link.framed or synchronizer else "bits"]
    complete = found and not any(stats[key] for key in faults)
    return 0 if complete and not (network and network.unsent) else common.FRAMES_LOST
