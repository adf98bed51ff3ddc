# SPDX-License-Identifier: GPL-3.0-or-later
"""`transmit`: from a payload, through the transmitter, to a recording or a radio."""

import os
import threading
import warnings
from collections.abc import Iterable, Mapping
from contextlib import ExitStack, closing
from dataclasses import asdict
from io import BytesIO
from typing import Any

import numpy as np

from .. import formats, profiles
from .._text import format_rate
from ..errors import warn_of_fault
from ..formats.base import Settings, payload_reader
from ..formats.frame_format import pcm_frames
from ..hier.radios import radio_sink
from ..hier.transmitter import transmitter
from ..io import chapter10
from ..io.blocks import Writable, stream_sink
from ..io.datagrams import DatagramInput, is_udp
from ..io.packets import PacketInput, PacketList
from ..io.recordings import Writer
from ..io.streams import Input, committing
from ..profiles.ladder import checked
from ..radio import RadioSettings, is_radio
from . import driver_log
from . import feedback as feedback_loop
from .flowgraph import Flowgraph
from .link_test import pattern_source
from .places import Place, check_duration, check_places, name_of, run_scope, unless_udp
from .results import Result

Payload = bytes | bytearray | memoryview | np.ndarray | Iterable[bytes]
"""A stream of bytes in memory, or packets."""
_PIPE_IDLE_S = 0.01


def transmit(
    source: Place | Payload | None,
    destination: Place | Writable,
    *,
    profile: profiles.Profile | Place = profiles.DEFAULT,
    settings: Mapping[str, object] | None = None,
    bit_rate: float | None = None,
    sample_rate: float | None = None,
    sample_format: str | None = None,
    amplitude: float = 0.4,
    input_format: str | None = None,
    sync_word: str | None = None,
    frame_bits: int | None = None,
    pcm_channel: int | None = None,
    test_pattern: bool = False,
    duration_s: float | None = None,
    pack: bool = True,
    continuous: bool = False,
    feedback: str | None = None,
    ladder: Iterable[str] | str | None = None,
    start_on_profile: bool = False,
    frequency_hz: float | None = None,
    gain_db: float | None = None,
    antenna: str | None = None,
    clock_source: str | None = None,
    lo_offset_hz: float | None = None,
    verbose: bool = False,
    stop: threading.Event | None = None,
) -> Result:
    """Does what `aerocpm tx` does. docs/python.md describes the arguments.

    `source` is a file, "-", "udp://:PORT" to listen on, bytes, a list of packets, or None for the
    `test_pattern`. `destination` is a recording, "-" or a radio.

    It runs until the source ends, `stop` is set or Ctrl-C is pressed.
    """
    with run_scope() as stack:
        if test_pattern == (source is not None) or (duration_s is not None and not test_pattern):
            raise ValueError("give either PAYLOAD or --test-pattern; --duration is for the pattern")
        if test_pattern and (input_format or sync_word or pcm_channel is not None):
            raise ValueError("the test pattern has no --input-format, --sync-word or --pcm-channel")
        check_duration(duration_s)
        if ladder is not None and feedback is None:
            raise ValueError("--ladder needs --feedback")
        place = name_of(destination)
        radio = place if place and is_radio(place) else None
        check_places([unless_udp(source)], [None if radio else place])
        changes = profiles.with_rates(settings, bit_rate=bit_rate, sample_rate=sample_rate)
        if ladder is not None:
            ladder = checked(ladder)
            profile = ladder[0] if profile == profiles.DEFAULT and not start_on_profile else profile
        link = profiles.profile(profile, **changes)
        if feedback is not None:
            feedback_loop.check(feedback, link)
        tuning = RadioSettings.given(
            bool(radio), frequency_hz, gain_db, antenna, clock_source, None, lo_offset_hz
        )

        top, reader = Flowgraph(stack, stop), None
        sending: dict[str, Any] = {"amplitude": amplitude, "continuous": continuous}
        if source is not None:
            frames = pcm_frames(sync_word, frame_bits)
            stated = Settings(frames=frames, has_packets=link.framed, pcm_channel=pcm_channel)
            reader = _open_reader(_open_origin(stack, source), input_format, stated)
            link = _at_recorded_rate(link, reader.bit_rate)
            sending["length_tag"] = reader.length_tag
            sending["pack"] = pack and link.framed and bool(reader.length_tag)
            sending["continuous"] = continuous and not reader.fills

        sender: transmitter | radio_sink
        driver, sinks = None, []
        if radio:
            driver = stack.enter_context(driver_log.diverted(verbose))
            options = {key: value for key, value in asdict(tuning).items() if key != "channels"}
            # Ending a burst could cut a format's packet unnoticed, whereas an underrun is counted.
            may_end_bursts = not (reader and reader.fills)
            sender = radio_sink(radio, profile=link, real_time=may_end_bursts, **sending, **options)
            link = sender.profile
        else:
            sender = transmitter(link, idle_s=_idle_s(reader, link), real_time=False, **sending)
            if isinstance(destination, str | os.PathLike):
                note = f"Profile {link.name}"
                file = Writer(destination, sample_format, link.sample_rate, frequency_hz, note)
                destination = stack.enter_context(committing(stack.enter_context(closing(file))))
            sinks = [stream_sink(destination, np.complex64)]
        follower = None
        if feedback is not None:
            first = link if start_on_profile else None
            follower = stack.enter_context(feedback_loop.following(sender, feedback, ladder, first))

        if reader:
            reader.bit_rate = link.bit_rate
            top.connect(reader, *reader.followers, sender, *sinks)
        else:
            sender.send_test_pattern()
            pattern = pattern_source(link, duration_s or (None if radio else 1))
            top.connect(pattern, sender, *sinks)
        losses = _Losses(reader, sender, driver)
        top.finish(losses.tell, driver)
        losses.tell()

        stats: dict[str, Any] = reader.counters() if reader else {"bytes": pattern.items}
        if reader and not stats["bytes"] and not (radio or continuous or _keeps_carrier(reader)):
            cause = "; ".join(reader.faults()) or "it is empty"
            raise ValueError(f"{reader.origin.name} gave no payload: {cause}")
        stats |= {"frames": sender.frames_sent()} | losses.counts()
        faults = reader.faults() if reader else []
        if not reader and (duration_s or not radio) and not pattern.exhausted:
            faults = ["stopped before the end of the test pattern"]
        lines = [_summary(stats, link, adapts=bool(follower)), *faults]
        if follower:
            stats["feedback"] = follower.stats()
            lines.insert(0, feedback_loop.summary(follower))
        if reader and isinstance(reader.origin, PacketInput) and reader.origin.empty:
            lines.append(f"note: {reader.origin.empty:,} empty datagrams were left out")
        return Result(
            complete=not faults and not any(losses.counts().values()),
            report=tuple(lines),
            stats=stats,
            interrupted=top.interrupted,
            profile=link,
        )


def _open_origin(stack: ExitStack, source: Place | Payload) -> Input | PacketInput:
    if isinstance(source, str | os.PathLike):
        name = os.fspath(source)
        origin: Input | DatagramInput = DatagramInput(name) if is_udp(name) else Input(name)
        stack.callback(origin.close)
    elif isinstance(source, bytes | bytearray | memoryview | np.ndarray):
        if isinstance(source, np.ndarray) and source.dtype != np.uint8:
            raise ValueError(
                f"the payload is an array of {source.dtype}; give bytes, as from its tobytes(), "
                "or from numpy.packbits for bits"
            )
        origin = Input("the payload", BytesIO(bytes(source)))
    else:
        return PacketList(source)
    if isinstance(origin, Input) and origin.is_file and not origin.peek(0, 1):
        raise ValueError(f"{origin.name} is empty; a payload needs at least one byte")
    return origin


def _open_reader(origin: Input | PacketInput, name: str | None, stated: Settings) -> payload_reader:
    """Only --pcm-channel or --input-format opens a container. Otherwise a file is sent whole."""
    has_channel = stated.pcm_channel is not None
    chosen = formats.choose(name or ("ch10" if has_channel else None), stated)
    if has_channel and chosen.name != "ch10":
        raise ValueError(f"--pcm-channel is for Chapter 10, and the format is {chosen.name}")
    is_plain = chosen.name == "bytes"
    if isinstance(origin, PacketInput):
        if is_plain and not stated.has_packets:
            warnings.warn(
                "an unframed waveform does not keep the boundaries of datagrams; "
                "for that, give --input-format ch7",
                stacklevel=2,
            )
    elif (
        is_plain and not name and chapter10.Header.parse(origin.preview(chapter10.HEADER_BYTES, 0))
    ):
        warnings.warn(
            f"{origin.name} is a Chapter 10 file, and the whole container is sent; "
            "for the bits of one channel, give --pcm-channel",
            stacklevel=2,
        )
    return chosen.reader(origin, stated)


def _at_recorded_rate(link: profiles.Profile, bit_rate: float | None) -> profiles.Profile:
    """An unframed profile takes the input's bit rate, unless the user has given a rate."""
    if not bit_rate or not link.offers.bit_stream or bit_rate == link.bit_rate:
        return link
    if not link.settings.keys() & {"bit_rate", "sample_rate"}:
        return profiles.profile(link, bit_rate=bit_rate)
    if "bit_rate" not in link.settings:
        rate = format_rate(bit_rate, "bit/s")
        warnings.warn(f"the channel has {rate}; --bit-rate keeps that", stacklevel=2)
    return link


def _keeps_carrier(reader: payload_reader) -> bool:
    return reader.fills and reader.origin.is_live


def _idle_s(reader: payload_reader | None, link: profiles.Profile) -> float:
    """A pipe's burst ends when the pipe falls quiet, so that nothing waits for later bytes."""
    is_pipe = reader and isinstance(reader.origin, Input) and reader.origin.is_live
    # Ending a burst would fill a code block with zeros, or cut into a format's own fill.
    return _PIPE_IDLE_S if reader and is_pipe and not (link.block_bits or reader.fills) else 0


def _summary(stats: Mapping[str, Any], link: profiles.Profile, adapts: bool) -> str:
    packets = f" in {stats['packets']:,} packets" if "packets" in stats else ""
    form = (
        f"in {stats['frames']:,} frames"
        if link.framed
        else f"as {format_rate(link.bit_rate, 'bit/s')}"
    )
    return (
        f"sent {stats['bytes']:,} bytes{packets} {form} of "
        f"{_adaptive(link) if adapts else link.name} at "
        + format_rate(link.sample_rate, "sample/s")
        + (f", {stats['underruns']:,} underruns" if "underruns" in stats else "")
        + (f", {count:,} datagrams dropped" if (count := stats["datagrams_dropped"]) else "")
    )


class _Losses:
    """Counts what did not reach the air whole, and warns when each kind first happens."""

    def __init__(
        self,
        reader: payload_reader | None,
        sender: transmitter | radio_sink,
        driver: driver_log.DriverLog | None,
    ) -> None:
        self._origin, self._sender, self._driver = reader and reader.origin, sender, driver
        self._untold = {
            "underruns": "the radio ran out of samples within a burst; lower the sample rate",
            "datagrams_dropped": "datagrams are being dropped: they come too fast for the link",
        }

    def counts(self) -> dict[str, int]:
        unread = self._origin.dropped if isinstance(self._origin, PacketInput) else 0
        counts = {"datagrams_dropped": unread + self._sender.packets_refused()}
        if isinstance(self._sender, radio_sink) and self._driver:
            counts["underruns"] = max(self._sender.underruns(), self._driver.marks["sU"])
        return counts

    def tell(self) -> None:
        self._sender.frames_sent()  # Raises if the transmitter has failed.
        for kind, count in self.counts().items():
            if count and kind in self._untold:
                warn_of_fault(self._untold.pop(kind))


def _adaptive(link: profiles.Profile) -> str:
    return "adaptive SC-CPM" if link.spec.carrier == "single" else "adaptive CPM-OFDM"
