# SPDX-License-Identifier: GPL-3.0-or-later
import math
from collections import Counter
from contextlib import ExitStack
from dataclasses import asdict
from typing import Any

import click
import numpy as np

from .. import profiles
from .._text import format_rate
from ..hier import radio_sink, transmitter
from ..io import chapter10, datagrams
from ..io.blocks import stream_sink, stream_source
from ..io.pattern import PERIOD, PatternInput, frame_pattern
from ..io.pcm_channel import PcmChannelReader
from ..io.recordings import Writer
from ..io.streams import Input, committing
from ..radio import is_radio
from . import common, driver_log, feedback, radio_options
from .flowgraph import Flowgraph

_PIPE_IDLE_S = 0.01


class _Payload:
    """A file, a pipe, a PCM channel of either, a socket or, with no name, the test pattern."""

    def __init__(self, name: str | None, duration_s: float | None, pcm_channel: int | None) -> None:
        self._duration_s = duration_s
        self._socket = datagrams.datagram_source(name) if name and datagrams.is_udp(name) else None
        self._data = Input(name) if name and not self._socket else None
        if self._data and self._data.bytes_left() == 0:
            raise ValueError(f"{self._data.name} is empty; a payload needs at least one byte")
        self._channel = (
            PcmChannelReader(self._data, pcm_channel)
            if self._data and pcm_channel is not None
            else None
        )
        if (
            self._data
            and not self._channel
            and chapter10.Header.parse(self._data.preview(chapter10.HEADER_BYTES, 0))
        ):
            common.say(
                f"note: {self._data.name} is a Chapter 10 file, and the whole container is sent; "
                "for the bits of one channel, give --pcm-channel"
            )
        self.length_tag = datagrams.LENGTH_TAG if self._socket else ""
        self.is_pipe = bool(self._data and not self._data.is_file)

    @property
    def recorded_bit_rate(self) -> float:
        """0 if there is none."""
        return self._channel.channel.bit_rate if self._channel else 0

    def source(self, link: profiles.Profile) -> stream_source:
        if self._socket:
            return self._socket
        if self._data:
            return stream_source(self._channel or self._data, np.uint8)
        each, seconds = link.frame_bytes, self._duration_s
        size = each * math.ceil(seconds * link.bit_rate / 8 / each) if seconds else None
        return stream_source(PatternInput(each if link.offers.packets else PERIOD, size), np.uint8)

    @property
    def dropped(self) -> int:
        return self._socket.dropped if self._socket else 0

    def was_all_read(self, source: stream_source) -> bool:
        """It says what was not."""
        if self._channel and self._data:
            channel = self._channel
            faults = {
                "damaged packets were skipped": channel.damaged,
                "packets are missing, by their sequence numbers": max(
                    channel.missing - channel.damaged, 0
                ),
                "repeated packets were left out": channel.repeated,
                "packets are flagged as overflowed, so the recorder lost data": channel.overflowed,
            }
            for text in filter(faults.get, faults):
                common.say(f"{faults[text]:,} {text}")
            if not source.exhausted:
                common.say("stopped before the end of the channel")
            is_whole = source.exhausted and not common.was_cut_short(source, self._data)
            return is_whole and not any(faults.values())
        if self._data:
            return not common.was_cut_short(source, self._data)
        if self._socket and self._socket.empty:
            common.say(f"note: {self._socket.empty:,} empty datagrams were left out")
        if self._duration_s and not self._socket and not source.exhausted:
            common.say("stopped before the end of the test pattern")
            return False
        return True


class _Losses:
    """What did not reach the air whole. It tells of each kind when that first happens."""

    def __init__(
        self, payload: _Payload, sender: transmitter | radio_sink, marks: Counter[str]
    ) -> None:
        self._payload, self._sender, self._marks = payload, sender, marks
        self._told: set[str] = set()

    def counts(self) -> dict[str, int]:
        counts = {}
        if isinstance(self._sender, radio_sink):
            counts["underruns"] = max(self._sender.underruns(), self._marks["sU"])
        if dropped := self._payload.dropped + self._sender.packets_refused():
            counts["datagrams dropped"] = dropped
        return counts

    def tell(self) -> None:
        self._sender.frames_sent()  # raises if the transmitter has failed
        causes = {
            "underruns": "the radio ran out of samples within a burst; lower the sample rate",
            "datagrams dropped": "datagrams are being dropped: they come too fast for the link",
        }
        for kind in {kind for kind, count in self.counts().items() if count} - self._told:
            common.say(causes[kind])
            self._told.add(kind)


def _at_recorded_rate(link: profiles.Profile, bit_rate: float) -> profiles.Profile:
    """Unless the user has given a rate."""
    if not bit_rate or not link.offers.bit_stream or bit_rate == link.bit_rate:
        return link
    if not link.settings.keys() & {"bit_rate", "sample_rate"}:
        return profiles.profile(link, bit_rate=bit_rate)
    if "bit_rate" not in link.settings:
        common.say(f"note: the channel has {format_rate(bit_rate, 'bit/s')}; --bit-rate keeps that")
    return link


@click.command("tx")
@click.argument("payload", required=False)
@click.option(
    "-o", "--output", required=True, metavar="DEST", help="A recording, - for a pipe, or a radio."
)
@common.profile_options
@common.format_option
@click.option(
    "--pcm-channel",
    type=click.IntRange(0, 65535),
    metavar="N",
    help="PAYLOAD is a Chapter 10 file; send this channel's bits.",
)
@click.option("--test-pattern", is_flag=True, help="Send the link test's pattern as the payload.")
@click.option(
    "--duration",
    "duration_s",
    type=common.SECONDS,
    help="Of the test pattern.  [default: 1 s, or no end on a radio]",
)
@click.option(
    "--pack/--no-pack",
    default=None,
    help="Datagrams share frames and bursts.  [default: if the profile allows it]",
)
@click.option("--continuous", is_flag=True, help="Keep the carrier on with fill while idle.")
@click.option(
    "--feedback",
    "feedback_url",
    metavar="udp://:PORT",
    help="Listen for the reports of rx --feedback, and change the profile to suit.",
)
@click.option(
    "--ladder", metavar="NAME,...", help="The profiles that reports may choose.  [default: all six]"
)
@radio_options.options
def command(
    payload: str | None,
    output: str,
    profile: str,
    changes: tuple[str, ...],
    sample_rate: float | None,
    sample_format: str | None,
    pcm_channel: int | None,
    test_pattern: bool,
    duration_s: float | None,
    pack: bool | None,
    continuous: bool,
    feedback_url: str | None,
    ladder: str | None,
    verbose: bool,
    **radio_values: Any,
) -> int:
    """Modulate PAYLOAD: a file, - for a pipe, or udp://HOST:PORT to listen on.

    A radio is uhd:ARGS, soapy:ARGS or hackrf:.
    """
    if test_pattern == (payload is not None) or (duration_s and not test_pattern):
        raise click.UsageError(
            "Give either PAYLOAD or --test-pattern; --duration is for the pattern"
        )
    if ladder is not None and feedback_url is None:
        raise click.UsageError("--ladder needs --feedback")
    on_air = is_radio(output)
    files_in = [] if payload is None or datagrams.is_udp(payload) else [payload]
    common.check_places(files_in, [None if on_air else output])
    if pcm_channel is not None and not files_in:
        raise click.UsageError("--pcm-channel needs a Chapter 10 file as PAYLOAD")
    link = common.chosen_profile(profile, changes, sample_rate)
    if feedback_url is not None:
        feedback.check(feedback_url, link)
    tuning = radio_options.settings(radio_values, on_air)
    data = _Payload(payload, duration_s or (None if on_air else 1), pcm_channel)
    link = _at_recorded_rate(link, data.recorded_bit_rate)
    top, driver = Flowgraph(), driver_log.DriverLog()
    sending: dict[str, Any] = {
        "length_tag": data.length_tag,
        "pack": bool(data.length_tag) and (link.offers.packets if pack is None else pack),
        "continuous": continuous,
    }

    with ExitStack() as stack:
        sender: transmitter | radio_sink
        if on_air:
            driver = stack.enter_context(driver_log.diverted(verbose))
            options = {key: value for key, value in asdict(tuning).items() if key != "channels"}
            sender = radio_sink(output, profile=link, **sending, **options)
            link, sinks = sender.profile, []
        else:
            # Ending a burst fills its last LDPC block, which would put zeros into the stream.
            idle_s = _PIPE_IDLE_S if data.is_pipe and not link.family.counts_blocks else 0
            sender = transmitter(link, idle_s=idle_s, real_time=False, **sending)
            note = f"Profile {link.name}"
            writer = Writer(output, sample_format, link.sample_rate, tuning.frequency_hz, note)
            sinks = [stream_sink(stack.enter_context(committing(writer)), np.complex64)]
        if feedback_url is not None:
            first = link if common.was_given(click.get_current_context(), "profile") else None
            follower = stack.enter_context(feedback.following(sender, feedback_url, ladder, first))
        source, losses = data.source(link), _Losses(data, sender, driver.marks)
        if test_pattern:  # the frames may change their size
            block = (sender._sender if isinstance(sender, radio_sink) else sender)._block
            block.set_test_pattern(list(frame_pattern()))
        top.chain(source, sender, *sinks)
        top.finish(losses.tell, driver if on_air else None)
        if not on_air and source.items == 0 and not continuous:
            raise ValueError(f"{payload} is empty; a payload needs at least one byte")
    form = (
        f"in {sender.frames_sent():,} frames"
        if link.offers.packets
        else f"as {format_rate(link.bit_rate, 'bit/s')}"
    )
    if feedback_url is not None:
        common.say(feedback.summary(follower))
    name = link.name if feedback_url is None else "adaptive CPM-OFDM"
    common.say(
        f"sent {source.items:,} bytes {form} of {name} at "
        + format_rate(link.sample_rate, "sample/s")
        + "".join(f", {count:,} {kind}" for kind, count in losses.counts().items())
    )
    return (
        0 if data.was_all_read(source) and not any(losses.counts().values()) else common.FRAMES_LOST
    )
