# SPDX-License-Identifier: GPL-3.0-or-later
"""Where links' payloads go: one place, a file for each in a folder, or one Chapter 10 recording."""

import os
from collections.abc import Sequence
from contextlib import ExitStack, closing, suppress
from dataclasses import dataclass, replace
from pathlib import Path

from .. import formats
from ..errors import cause_of
from ..formats.base import Destination, Format, PayloadWriter, Settings
from ..formats.chapter10_recorder import Recorder
from ..io.datagrams import DatagramOutput, is_udp, looks_like_an_address
from ..io.spool import Spool, is_pipe
from ..io.streams import PIPE, Output, committing
from ..links.link import Link, naming
from ..radio import is_radio
from .link_test import PatternWriter
from .places import Place, name_of, open_destination
from .side_files import SideFile


@dataclass(frozen=True)
class Delivery:
    """One way of a link's payload out of the program."""

    writer: PayloadWriter
    destination: Destination
    channel_id: int | None = None
    """Its channel in a recording that it shares, whose faults are not this link's."""

    def keep_existing(self) -> None:
        """The link gave nothing, so a file that existed stays."""
        file = (
            self.destination.output if isinstance(self.destination, SideFile) else self.destination
        )
        if isinstance(file, Output) and not self.channel_id:
            file.keep_existing()

    @property
    def error(self) -> str | None:
        """Why the payload has not all been written so far."""
        if isinstance(self.destination, SideFile | Spool) and self.destination.error:
            return self.destination.error
        error = self.writer.sink.error
        return cause_of(error) if error else None

    def faults(self) -> list[str]:
        return [] if self.channel_id else _faults_of(self.destination)


def _faults_of(destination: Destination) -> list[str]:
    if isinstance(destination, DatagramOutput):
        return destination.faults("packets")
    if isinstance(destination, Spool):
        destination.flush()
        return destination.faults()
    if isinstance(destination, SideFile) and destination.failed:
        return [f"{destination.output.name} could not be written to its end"]
    return []


@dataclass(frozen=True)
class OutputChoice:
    """What the user asked for."""

    place: Place | Destination | None
    payload_format: str | Format | None = None
    test_pattern: bool = False

    @property
    def is_one_recording(self) -> bool:
        """True if several links go into one Chapter 10 recording."""
        chosen = self.payload_format or formats.named_by(name_of(self.place))
        return str(chosen).strip().lower() == "ch10"

    @property
    def takes_frames(self) -> bool:
        """False if its format, as given or by the name, keeps all bits."""
        chosen = self.payload_format or formats.named_by(name_of(self.place)) or "frames"
        found = formats.FORMATS.get(chosen.strip().lower()) if isinstance(chosen, str) else chosen
        return bool(found and found.takes_frames)

    def places_of(self, links: Sequence[Link]) -> list[str | None]:
        """The place of each of several links, apart from a shared recording."""
        folder = None if self.is_one_recording else name_of(self.place)
        if self.place is not None and not self.is_one_recording:
            is_folder = folder and folder != PIPE and not (is_udp(folder) or is_radio(folder))
            if not is_folder or (Path(str(folder)).exists() and not Path(str(folder)).is_dir()):
                raise ValueError(
                    f"the links cannot share {folder or 'one destination'}; name a folder, or a "
                    "Chapter 10 file such as flight.ch10"
                )
        places: list[str | None] = []
        for link in links:
            if link.output and (
                link.output == PIPE or looks_like_an_address(link.output) or is_udp(link.output)
            ):
                places.append(link.output)
            elif link.output or folder:
                places.append(str(Path(folder or "", link.output or link.name + ".bin")))
            else:
                places.append(None)
        return places


class Outputs:
    """Opens them all at once, so that a bad name fails before the work."""

    def __init__(self, stack: ExitStack, choice: OutputChoice, live: bool, epoch_s: float) -> None:
        self._stack, self._choice, self._live, self._epoch_s = stack, choice, live, epoch_s
        self._recorder: Recorder | None = None
        self._recording: Destination | None = None
        self._files: list[SideFile] = []

    def _settings(self, link: Link) -> Settings:
        settings = Settings.of_link(link.profile, link.frames, self._live, self._epoch_s)
        return replace(settings, name=link.name, tmats=link.tmats)

    def _writer(self, link: Link, chosen: str | Format | None, place: object) -> PayloadWriter:
        settings = self._settings(link)
        if self._choice.test_pattern and not settings.has_packets:
            return PatternWriter(settings)
        # A framed link's payload is whatever was sent, such as a Chapter 10 file.
        by_name = None if settings.has_packets else formats.named_by(name_of(place))
        writer = formats.choose(chosen or by_name, settings).writer(settings)
        if writer.takes not in link.profile.offers.outputs:
            raise ValueError(f"--output-format {chosen} needs an unframed -p, such as soqpsk-tg")
        return writer

    def _open(self, place: Place | Destination | None) -> Destination:
        if place is None or isinstance(place, str | os.PathLike):
            return open_destination(self._stack, os.devnull if place is None else place)
        return place

    def _open_isolated(self, place: str | None) -> Destination:
        """Neither its failure nor its reader's stall reaches the flowgraph."""
        if place is None or is_udp(place):
            return self._open(place)
        if is_pipe(place):
            return self._stack.enter_context(closing(Spool(place, self._live)))
        output = self._stack.enter_context(closing(Output(place)))
        self._files.append(
            self._stack.enter_context(committing(SideFile(output, "the other links are")))
        )
        return self._files[-1]

    def _make_folder(self, folder: Path) -> None:
        def remove_if_empty() -> None:
            with suppress(OSError):
                folder.rmdir()

        if not folder.exists():
            try:
                folder.mkdir()
            except OSError as error:
                raise OSError(error.errno, f"cannot make {folder}: {error.strerror}") from None
            self._stack.callback(remove_if_empty)

    def open_one(self, link: Link) -> list[Delivery]:
        place = self._choice.place
        return [Delivery(self._writer(link, self._choice.payload_format, place), self._open(place))]

    def open_several(self, links: Sequence[Link]) -> list[list[Delivery]]:
        """A link's own output replaces its file in a folder, and comes on top of a recording."""
        choice, places = self._choice, self._choice.places_of(links)
        deliveries: list[list[Delivery]] = [[] for _ in links]
        if choice.is_one_recording:
            for link in links:
                with naming(f"link {link.name!r}"):
                    formats.choose("ch10", self._settings(link))
            self._recording = self._open(choice.place)
            self._recorder = Recorder(self._recording, list(map(self._settings, links)))
            channels = self._recorder.writers, self._recorder.channel_ids
            for own, channel, number in zip(deliveries, *channels, strict=True):
                own.append(Delivery(channel, self._recording, number))
        elif folder := name_of(choice.place):
            self._make_folder(Path(folder))
        usual = None if choice.is_one_recording else choice.payload_format
        for own, link, place in zip(deliveries, links, places, strict=True):
            with naming(f"link {link.name!r}"):
                if place or not own:
                    writer = self._writer(link, link.output_format or usual, place)
                    own.append(Delivery(writer, self._open_isolated(place)))
        return deliveries

    @property
    def failed(self) -> bool:
        return any(file.failed for file in self._files)

    def finish(self, has_data: bool) -> list[str]:
        """Completes the shared recording, if there is one, and returns its faults."""
        if not (self._recorder and self._recording):
            return []
        self._recorder.finish()
        if isinstance(self._recording, Output) and not has_data:
            self._recording.keep_existing()
        return _faults_of(self._recording)

    def commit(self) -> None:
        """Puts several links' files in their places now, and not only when the stack closes."""
        for file in (*self._files, self._recording):
            if isinstance(file, SideFile | Output):
                file.commit()
