# SPDX-License-Identifier: GPL-3.0-or-later
"""Where a receiver's samples come from: recordings, or a radio."""

import time
import warnings
from collections.abc import Sequence
from contextlib import ExitStack
from typing import Any

from .. import profiles
from .._text import format_rate
from ..hier.receiver import receiver
from ..io.audio import AudioChannel
from ..io.blocks import Readable, stream_source
from ..io.captures import Capture
from ..io.direct import DirectReading
from ..io.recordings import Reader
from ..io.sample_formats import FLOATS, SampleFormat
from ..radio import Band, RadioSettings, open_radio
from . import driver_log
from .flowgraph import Flowgraph
from .radio_watch import RadioWatch


def stated_rate(readers: Sequence[Reader], given: float | None) -> float | None:
    """The sample rate that the user gave, or else the one that the recordings state."""
    stated = sorted({reader.sample_rate for reader in readers if reader.sample_rate})
    rates = " and ".join(format_rate(rate, "sample/s") for rate in stated)
    if given is None and len(stated) > 1:
        raise ValueError(f"the recordings are at {rates}; antennas must share one sample rate")
    if given is not None and any(rate != given for rate in stated):
        warnings.warn(
            f"--sample-rate overrides the recorded {rates}; to resample, give rx --tx-rate",
            stacklevel=2,
        )
    return given if given is not None else next(iter(stated), None)


def cut_sample_notes(readers: Sequence[Reader]) -> list[str]:
    return [
        f"note: {reader.input.name} ends in the middle of a sample, which was left out"
        for reader in readers
        if reader.bytes_left_over
    ]


class Antennas:
    """Streams of samples that share one clock and one centre frequency."""

    ports: list[Any]
    """The block that gives each antenna's samples."""
    format: SampleFormat
    """Of those blocks' items. Integers stay so until a receiver or the channeliser takes them."""
    sample_rate: float
    centre_hz: float | None
    offset_hz: float | None = None
    """How far the frequency that the user tuned to lies from the centre, if there is one."""
    readers: Sequence[Reader] = ()
    captures: Sequence[Capture] = ()
    is_live = True
    epoch_s = 0.0
    """The date at which a live source began, from which its undated times count; else 0."""
    driver: driver_log.DriverLog | None = None

    @property
    def retunes_hz(self) -> list[float]:
        """Each centre that the band has in the course of a recording, from its first."""
        centres = {each.frequency_hz for each in self.captures if each.frequency_hz}
        return [each - (self.centre_hz or each) for each in sorted(centres)] or [0]

    def hand_files_to(self, listener: receiver) -> None:
        """Lets the receiver read the source itself, if it can. That replaces `ports`."""

    def watch(self) -> None:
        """Call it now and then during the run."""

    def faults(self) -> list[str]:
        """After the run, a sentence for each way in which samples were lost."""
        return []


class Recordings(Antennas):
    """A file, a pipe or an array for each antenna."""

    def __init__(
        self,
        readers: Sequence[Reader],
        sample_rate: float,
        tuned_hz: float | None,
        duration_s: float | None,
        live: bool,
        is_audio: bool = False,
    ) -> None:
        first = readers[0]
        self.readers, self.captures, self.sample_rate = readers, first.captures, sample_rate
        self.is_live = not all(reader.input.is_file for reader in readers)
        self.epoch_s = time.time() if live and not first.input.is_file else 0.0
        for reader in readers:
            if duration_s:
                reader.stop_after(round(duration_s * self.sample_rate))
            self._check_gaps(reader)
        self._is_audio = is_audio
        sources: Sequence[Readable] = (
            list(map(AudioChannel, readers)) if self._is_audio else readers
        )
        names = {reader.format.port_name for reader in readers}
        self.format = FLOATS if is_audio or len(names) > 1 else SampleFormat.named(names.pop())
        self.ports = [
            stream_source(source, self.format.item, reader.captures)
            for source, reader in zip(sources, readers, strict=True)
        ]
        self.centre_hz = first.frequency_hz or tuned_hz
        if first.frequency_hz and tuned_hz:
            self._tune(first.frequency_hz, tuned_hz)

    def _check_gaps(self, reader: Reader) -> None:
        starts = [[each.sample for each in them] for them in (reader.captures, self.captures)]
        if reader.captures[1:] and starts[0] != starts[1]:
            raise ValueError(
                f"{reader.input.name} has other gaps than {self.readers[0].input.name}, so they "
                "are not antennas of one radio; decode them apart, and join the results with select"
            )

    def _tune(self, centre_hz: float, tuned_hz: float) -> None:
        self.offset_hz, half = tuned_hz - centre_hz, self.sample_rate / 2
        if all(abs(self.offset_hz - each) > half for each in self.retunes_hz):
            low, high = (format_rate(centre_hz + side * half, "Hz", 7) for side in (-1, 1))
            raise ValueError(
                f"--freq is {format_rate(tuned_hz, 'Hz', 7)}, and "
                f"{self.readers[0].input.name} covers {low} to {high}; "
                "give a frequency in that range, or leave --freq out"
            )

    def hand_files_to(self, listener: receiver) -> None:
        if DirectReading.can_take(self.readers) and not self._is_audio:
            direct = listener.direct_reading(self.readers)
            self.ports = list(direct.sources)
            direct.begin()

    def faults(self) -> list[str]:
        files = zip(self.ports, (reader.input for reader in self.readers), strict=True)
        return [fault for port, file in files if file.is_file for fault in port.shortfall(file)]


class RadioAntennas(Antennas):
    """The channels of one radio."""

    def __init__(
        self,
        stack: ExitStack,
        top: Flowgraph,
        name: str,
        settings: RadioSettings,
        wanted: profiles.Profile | Band,
        duration_s: float | None,
        verbose: bool,
    ) -> None:
        self.driver = stack.enter_context(driver_log.diverted(verbose))
        radio = self.radio = open_radio(name, settings, wanted, transmit=False, integers=True)
        self.format = radio.driver.format
        self.sample_rate, self.offset_hz = radio.sample_rate, radio.offset_hz
        self.centre_hz = (settings.frequency_hz or 0) - radio.offset_hz
        samples = max(round(duration_s * radio.sample_rate), 1) if duration_s else None
        self.ports = [top.valve(self.format.size, samples) for _ in range(settings.channels)]
        for channel, port in enumerate(self.ports):
            top.connect((radio.driver.block, channel), port)
        self._watch = RadioWatch(radio.driver.block, self.ports[0], duration_s, top.end)
        self.epoch_s = time.time()

    def watch(self) -> None:
        self._watch.check()

    def faults(self) -> list[str]:
        return ["the radio fell silent during the run"] if self._watch.fell_silent else []
