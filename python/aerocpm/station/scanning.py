# SPDX-License-Identifier: GPL-3.0-or-later
"""`scan`: lists the signals in a recording or a radio's band, and writes a station file."""

import shlex
from collections.abc import Iterator, Mapping
from contextlib import ExitStack
from dataclasses import dataclass, replace
from typing import TYPE_CHECKING

import numpy as np
import yaml

from .. import profiles
from .._text import format_rate
from ..io.blocks import sample_sink
from ..io.recordings import Reader
from ..io.streams import PIPE
from ..radio import RadioSettings, is_radio
from ..survey.excerpt import ArrayExcerpt, Excerpt, FileExcerpt
from ..survey.signals import Signal
from .flowgraph import Flowgraph
from .places import Place, check_duration, check_places, name_of, open_output, run_scope
from .results import Result, json_bytes
from .sources import RadioAntennas, stated_rate

if TYPE_CHECKING:
    from ..survey.search import Survey

_MOST_HELD_SAMPLES = 20_000_000
"""Of a radio or a pipe, whose samples stay in memory. They take 160 MB."""
_RADIO_S = 2
_LEAST_SAMPLES = 2048


@dataclass(frozen=True, kw_only=True)
class Scan(Result):
    """`complete` is true if any signal was named."""

    signals: list[Signal]
    """From the lowest frequency up."""
    table: tuple[str, ...]
    """The first lines of `report`: a heading, and a line for each signal."""


@dataclass(frozen=True)
class _Source:
    name: str
    excerpt: Excerpt
    centre_hz: float | None
    notes: list[str]
    interrupted: bool = False


class _Store:
    """Keeps a stream's first samples. Pages that are never written take no memory."""

    def __init__(self, most: int) -> None:
        self.samples, self.count = np.empty(most, np.complex64), 0

    def write(self, items: np.ndarray) -> None:
        items = items[: len(self.samples) - self.count]
        self.samples[self.count : self.count + len(items)] = items
        self.count += len(items)


def _listen(
    name: str,
    tuning: RadioSettings,
    sample_rate: float | None,
    duration_s: float | None,
    verbose: bool,
) -> _Source:
    link = profiles.profile(profiles.DEFAULT, **profiles.with_rates(sample_rate=sample_rate))
    duration_s = min(duration_s or _RADIO_S, _MOST_HELD_SAMPLES / (sample_rate or 1))
    with ExitStack() as stack:
        top = Flowgraph(stack)
        radio = RadioAntennas(stack, top, name, tuning, link, duration_s, verbose)
        store = _Store(min(round(duration_s * radio.sample_rate) + 1, _MOST_HELD_SAMPLES))
        top.connect(radio.ports[0], sample_sink(store, radio.format))
        top.finish(radio.watch, radio.driver)
    excerpt = ArrayExcerpt(store.samples[: store.count], radio.sample_rate)
    return _Source(name, excerpt, radio.centre_hz, radio.faults(), top.interrupted)


def _open(
    stack: ExitStack,
    source: Place | np.ndarray,
    sample_format: str | None,
    sample_rate: float | None,
    frequency_hz: float | None,
    duration_s: float | None,
) -> _Source:
    # An array is read where it lies, so its reader only checks its shape and its type.
    reader = Reader(source[:1] if isinstance(source, np.ndarray) else source, sample_format)
    stack.callback(reader.input.close)
    name, rate, notes = reader.input.name, stated_rate([reader], sample_rate), []
    if rate is None:
        rate = profiles.profile().sample_rate
        notes.append(
            f"note: {name} does not state its sample rate; all rates and frequencies here assume "
            f"{format_rate(rate, 'sample/s')}, unless you give --sample-rate"
        )
    most = round(duration_s * rate) if duration_s else 1 << 62
    centre_hz = reader.frequency_hz or frequency_hz
    for capture in reader.captures[1:]:
        if (capture.frequency_hz or centre_hz) != centre_hz and capture.sample < most:
            most = capture.sample
            notes.append(f"note: {name} is retuned after {most / rate:.3g} s, where the scan ends")
    excerpt: Excerpt
    if isinstance(source, np.ndarray):
        excerpt = ArrayExcerpt(source[:most], rate)
    elif (length := reader.seekable_samples) is not None:
        excerpt = FileExcerpt(reader, min(length, most), rate)
    else:
        store = _Store(min(most, _MOST_HELD_SAMPLES))
        reader.stop_after(len(store.samples))
        for chunk in reader.chunks():
            store.write(chunk)
        excerpt = ArrayExcerpt(store.samples[: store.count], rate)
    return _Source(name, excerpt, centre_hz, notes)


def _rate_of(signal: Signal, digits: int) -> str:
    if signal.bit_rate:
        return format_rate(signal.bit_rate, "bit/s", digits)
    return format_rate(signal.sample_rate, "sample/s", digits) if signal.sample_rate else ""


def _place_of(signal: Signal) -> str:
    if signal.frequency_hz is None:
        return "+" * (signal.offset_hz > 0) + format_rate(signal.offset_hz, "Hz", 5)
    return f"{signal.frequency_hz / 1e6:.4f} MHz"


def _table(signals: list[Signal]) -> tuple[str, ...]:
    if not signals:
        return ()
    place = "offset" if signals[0].frequency_hz is None else "frequency"
    rows: list[tuple[str, ...]] = [
        ("name", place, "width", "level", "Eb/N0", "profile", "rate", "randomiser")
    ]
    rows[0] += ("sync word", "frame bits", "settings")
    rows += [
        (
            each.name,
            _place_of(each),
            format_rate(each.width_hz, "Hz", 3) if each.width_hz else "",
            f"{each.level_db:.1f} dB",
            "" if each.ebn0_db is None else f"{each.ebn0_db:.1f} dB",
            each.profile or f"unknown: {each.kind}",
            _rate_of(each, 6),
            each.randomiser or "",
            each.sync_word or "",
            str(each.frame_bits or ""),
            " ".join(f"{key}={value}" for key, value in each.settings.items()),
        )
        for each in signals
    ]
    columns = [column for column in zip(*rows, strict=True) if any(column[1:])]
    padded = [[cell.ljust(max(map(len, column))) for cell in column] for column in columns]
    return tuple("  ".join(row).rstrip() for row in zip(*padded, strict=True))


def _station_text(signals: list[Signal]) -> bytes:
    links = [
        {key: int(v) if isinstance(v, float) and v.is_integer() else v for key, v in link.items()}
        for link in (each.as_link() for each in signals if each.profile)
    ]
    text: str = yaml.safe_dump({"format": 1, "links": links}, sort_keys=False)
    for each in (each for each in signals if not each.profile):
        width = f", {format_rate(each.width_hz, 'Hz', 3)} wide" if each.width_hz else ""
        text += f"# {each.name}: {each.kind} at {_place_of(each)}{width}, {each.level_db} dB\n"
    return text.encode()


def _remarks(found: "Survey") -> Iterator[str]:
    if found.dc_db is not None:
        yield f"note: the spike at the centre, of {found.dc_db:.1f} dB, is the radio's own"
    if found.bands_left:
        yield f"note: the search is at its limit; {found.bands_left} weaker bands were left out"
    if not found.signals:
        yield "there is only noise; check the frequency, the gain and the antenna"
    elif not any(each.profile for each in found.signals):
        yield "no signal fits a built-in profile; if you know one's waveform, give it to rx with -p"


def _next_command(source: str | None, station: str | None, options: Mapping[str, object]) -> str:
    given = [
        word
        for option, value in options.items()
        if value is not None
        for word in (option, f"{value:.12g}" if isinstance(value, float | int) else str(value))
    ]
    words = shlex.join([source or "SOURCE", *given])
    if station in (None, PIPE):
        return f"to write a station file for them: aerocpm scan {words} -o station.yaml"
    return f"to decode them: aerocpm rx {words} --station {shlex.quote(str(station))} -o links"


def scan(
    source: Place | np.ndarray,
    station_file: Place | None = None,
    *,
    sample_rate: float | None = None,
    sample_format: str | None = None,
    frequency_hz: float | None = None,
    duration_s: float | None = None,
    plot_file: Place | None = None,
    stats_file: Place | None = None,
    gain_db: float | None = None,
    antenna: str | None = None,
    clock_source: str | None = None,
    verbose: bool = False,
) -> Scan:
    """Does what `aerocpm scan` does. docs/scan.md describes the arguments.

    `source` is a recording, "-", a radio or an array. `frequency_hz` is the centre of a radio, or
    of a recording that does not state one. `station_file` is written only if a signal is named.
    """
    from ..survey.search import survey  # SciPy is slow to load.

    with run_scope() as stack:
        name = name_of(source)
        radio = name if name and is_radio(name) else None
        check_duration(duration_s)
        if sample_rate is not None and not 1e3 <= sample_rate <= 1e10:
            raise ValueError(f"sample_rate is {sample_rate}; it must be from 1e3 to 1e10")
        tuning = RadioSettings.given(
            bool(radio), frequency_hz, gain_db, antenna, clock_source, None, None
        )
        check_places([] if radio else [source], [station_file, plot_file, stats_file])
        if plot_file is not None:
            from ..analysis import plots
            from ..survey.plot import draw

            plots.format_of(str(plot_file))
        if not radio:
            samples = source if name is not None else np.asarray(source)
            heard = _open(stack, samples, sample_format, sample_rate, frequency_hz, duration_s)
        station, plot, document = (
            None if place is None else open_output(stack, place)
            for place in (station_file, plot_file, stats_file)
        )
        if radio:
            heard = _listen(radio, tuning, sample_rate, duration_s, verbose)
        excerpt, centre_hz = heard.excerpt, heard.centre_hz
        if excerpt.length < _LEAST_SAMPLES:
            raise ValueError(
                f"{heard.name} gave {excerpt.length:,} samples; a scan needs {_LEAST_SAMPLES:,}"
            )
        found = survey(excerpt)
        signals = [
            replace(each, frequency_hz=centre_hz + each.offset_hz) if centre_hz else each
            for each in found.signals
        ]
        has_links = any(each.profile for each in signals)
        stats = {
            "sample_rate": float(excerpt.sample_rate),
            "frequency_hz": float(centre_hz) if centre_hz else None,
            "signal_s": excerpt.length / float(excerpt.sample_rate),
            "signals": [each.as_dict() for each in signals],
        }
        if station and has_links:
            station.write(_station_text(signals))
        elif station:
            station.discard()
        if plot:
            labels = [
                (each, f"{each.profile or each.kind}\n{_rate_of(each, 4)}".strip())
                for each in signals
            ]
            figure = draw(found.spectrum, labels, centre_hz, name or heard.name)
            plot.write(plots.render(figure, str(plot_file)))
        if document:
            document.write(json_bytes(stats))
    options = {
        "--sample-rate": sample_rate,
        "--format": sample_format,
        "--freq": frequency_hz,
        "--gain": gain_db,
        "--antenna": antenna,
        "--clock-source": clock_source,
    }
    table = _table(signals)
    advice = [_next_command(name, name_of(station_file), options)] if has_links else []
    return Scan(
        complete=has_links,
        report=(*table, *heard.notes, *_remarks(found), *advice),
        stats=stats,
        interrupted=heard.interrupted,
        signals=signals,
        table=table,
    )
