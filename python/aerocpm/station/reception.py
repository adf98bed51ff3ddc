# SPDX-License-Identifier: GPL-3.0-or-later
"""`receive`: from recordings or a radio, through the receiver, to a payload."""

import os
import threading
from collections.abc import Callable, Mapping, Sequence
from contextlib import ExitStack
from dataclasses import replace
from typing import Any

import numpy as np

from .. import profiles
from ..errors import InputError
from ..formats import user_tmats
from ..formats.base import Destination, Format
from ..formats.frame_format import pcm_frames
from ..hier.receiver import receiver
from ..io.streams import PIPE
from ..links import station_file
from ..links.link import Link, frames_of, with_tmats
from ..radio import RadioSettings, is_radio
from .outputs import OutputChoice
from .places import Place, check_duration, check_places, name_of, run_scope, unless_udp
from .reception_run import OneProfile, Reception, Request, Samples
from .results import Result
from .scanning import scan
from .side_files import antenna_names
from .sources import Antennas


class _OtherLinkError(Exception):
    """The recording holds another link than the default. Raising it discards the outputs."""

    def __init__(self, request: Request, notes: Sequence[str] = ()) -> None:
        self.request, self.notes = request, notes


def receive(
    source: Samples | Sequence[Samples],
    output: Place | Destination | None,
    *,
    station: station_file.Station | None = None,
    profile: profiles.Profile | Place | None = None,
    settings: Mapping[str, object] | None = None,
    bit_rate: float | None = None,
    sample_rate: float | None = None,
    sample_format: str | None = None,
    frequency_hz: float | None = None,
    offset_hz: float | None = None,
    tx_rate: float | None = None,
    duration_s: float | None = None,
    threads: int | None = None,
    live: bool = False,
    output_format: str | Format | None = None,
    sync_word: str | None = None,
    frame_bits: int | None = None,
    sync_errors: int | None = None,
    word_bits: int | None = None,
    tmats: Place | None = None,
    tmats_link: str | None = None,
    test_pattern: bool = False,
    stats_file: Place | None = None,
    log_file: Place | None = None,
    web: int | str | None = None,
    report_file: Place | None = None,
    record: Place | None = None,
    feedback: str | None = None,
    gain_db: float | None = None,
    antenna: str | None = None,
    clock_source: str | None = None,
    lo_offset_hz: float | None = None,
    channels: int | None = None,
    verbose: bool = False,
    progress: Callable[[dict[str, Any]], None] | None = None,
    stop: threading.Event | None = None,
) -> Result:
    """Does what `aerocpm rx` does. docs/python.md describes the arguments.

    `source` is a recording, "-", a radio or an array; several recordings or arrays are antennas.
    `output` is a file, "-" or "udp://HOST:PORT", or None for the statistics alone. Without a
    `profile`, it finds a recording's one signal itself.

    A `station` is a station file, or a list with a dict of its keys for each link. `output` is
    then a folder or a Chapter 10 file, as it is for all the `users` of a shared band.

    It runs until the source ends, `duration_s` has passed, `stop` is set or Ctrl-C is pressed.
    `progress` gets the statistics twice a second.
    """
    with run_scope():
        sources = _antennas_of(source)
        name = name_of(sources[0]) if len(sources) == 1 else None
        radio = name if name and is_radio(name) else None
        check_duration(duration_s)
        if test_pattern and (sync_word or tmats or output_format not in (None, "bytes")):
            raise ValueError("the test pattern has no --sync-word or --output-format")
        tuning = RadioSettings.given(
            bool(radio), frequency_hz, gain_db, antenna, clock_source, channels, lo_offset_hz
        )
        wanted: OneProfile | list[Link]
        if station is not None:
            own = {
                "-p": profile,
                "--set": settings or None,
                "--bit-rate": bit_rate,
                "--offset": offset_hz,
                "--tx-rate": tx_rate,
                "--sync-word": sync_word,
                "--frame-bits": frame_bits,
                "--sync-errors": sync_errors,
                "--word-bits": word_bits,
                "--tmats": tmats or tmats_link,
            }
            for option in (option for option, value in own.items() if value is not None):
                raise ValueError(f"{option} describes one link; put it in the station file")
            wanted = station_file.load(station)
        else:
            if tmats_link is not None and tmats is None:
                raise ValueError("--tmats-link chooses a format in a TMATS file; give --tmats too")
            stated = None if tmats is None else user_tmats.read(tmats, tmats_link)
            chosen = profiles.DEFAULT if profile is None else profile
            changes = with_tmats(stated, chosen, profiles.with_rates(settings, bit_rate=bit_rate))
            frames = frames_of(pcm_frames(sync_word, frame_bits, sync_errors, word_bits), stated)
            wanted = OneProfile(chosen, changes, offset_hz, tx_rate, frames, stated)
        request = Request(
            sources=() if radio else sources,
            radio=radio,
            tuning=tuning,
            verbose=verbose,
            sample_format=sample_format,
            sample_rate=sample_rate,
            duration_s=duration_s,
            live=live or bool(radio),
            wanted=wanted,
            threads=threads,
            output=OutputChoice(output, output_format, test_pattern),
            stats_file=stats_file,
            log_file=log_file,
            web=web,
            report_file=report_file,
            record_files=antenna_names(record, tuning.channels if radio else len(sources)),
            feedback=feedback,
            progress=progress,
            stop=stop,
        )
        outputs = [unless_udp(output), stats_file, log_file, report_file, *request.record_files]
        check_places(request.sources, outputs)
        can_read_again = not radio and PIPE not in map(name_of, sources)
        try:
            return _run(request, may_look=can_read_again and profile is None and station is None)
        except _OtherLinkError as other:
            result = _run(other.request, may_look=False)
            return replace(result, report=(*other.notes, *result.report))


def _antennas_of(source: Samples | Sequence[Samples]) -> list[Samples]:
    """A two-dimensional array has a row for each antenna."""
    if isinstance(source, str | os.PathLike):
        return [source]
    if not len(source):
        raise ValueError("there are no samples to receive")
    rows = [source] if isinstance(source[0], int | float | complex | np.number) else list(source)
    if len(rows) > receiver.MOST_ANTENNAS:
        raise ValueError(
            f"there are {len(rows):,} antennas; it must be from 1 to {receiver.MOST_ANTENNAS}"
        )
    return [row if isinstance(row, str | os.PathLike) else np.asarray(row) for row in rows]


def _run(request: Request, may_look: bool) -> Result:
    """With `may_look`, it raises _OtherLinkError if the default profile is not the recording's."""
    with ExitStack() as stack:
        reception = Reception(request, stack)
        reception.run()
        wanted, findings = request.wanted, []
        if may_look and isinstance(wanted, OneProfile) and not reception.antennas.is_live:
            other, stats = reception.other_profile, reception.stats
            if other and other != profiles.DEFAULT:
                raise _OtherLinkError(replace(request, wanted=replace(wanted, profile=other)))
            is_told = wanted.settings or wanted.tx_rate or request.feedback
            if not (other or is_told or stats[0]["acquisitions"] or reception.top.interrupted):
                findings = _look_round(request, wanted.offset_hz, reception.antennas)
        result = reception.finish(findings)
    return replace(result, complete=False) if reception.has_failed_to_write else result


def _look_round(request: Request, offset_hz: float | None, antennas: Antennas) -> list[str]:
    """Scans the recording. Raises _OtherLinkError for one link, and returns a list of several."""
    try:
        found = scan(
            request.sources[0],
            sample_rate=request.sample_rate,
            sample_format=request.sample_format,
            frequency_hz=request.tuning.frequency_hz,
            duration_s=request.duration_s,
        )
    except InputError:  # The recording is too short, which the receiver's own report says.
        return []
    named = links = [each for each in found.signals if each.profile]
    if offset_hz is not None or antennas.offset_hz is not None:
        tuned_hz = (offset_hz or 0) + (antennas.offset_hz or 0)
        links = [each for each in named if abs(each.offset_hz - tuned_hz) < each.width_hz / 2]
    if len(links) != 1:
        what = (
            "there is no link at that frequency" if not links else f"there are {len(links)} links"
        )
        return [f"nothing decoded, because {what}:", *found.report] if named else []
    (link,) = station_file.load([links[0].as_link()])
    keys = {key: value for key, value in links[0].as_link().items() if key != "name"}
    note = "found " + ", ".join(f"{key} {_plain(value)}" for key, value in keys.items())
    link = link if request.output.takes_frames else replace(link, frames=None)
    again = replace(request, wanted=link, sample_rate=antennas.sample_rate)
    raise _OtherLinkError(again, [note])


def _plain(value: object) -> str:
    return f"{value:.12g}" if isinstance(value, float) else str(value)
