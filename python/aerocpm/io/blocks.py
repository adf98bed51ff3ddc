# SPDX-License-Identifier: GPL-3.0-or-later
"""The readers and writers as GNU Radio blocks.

They are Python because a call moves hundreds of thousands of samples, and because an error must
reach the program: a stock file block that fails only logs, and can leave the flowgraph hanging.
"""

import os
from collections import deque
from collections.abc import Callable, Iterable, Iterator, Sequence
from typing import Any, ClassVar, Protocol

import numpy as np
import pmt
from gnuradio import gr

from .. import aerocpm_python as native
from ..errors import PartlyWrittenError
from .captures import Capture, captures_in, tags_of
from .packets import PacketInput
from .recordings import Reader, Writer
from .sample_formats import SampleFormat
from .streams import Committable, Input

LENGTH_TAG = "packet_len"
_DONE = -1
PATIENCE_S = 0.1
"""How long a source waits for input before it looks whether it has been ended."""
BUFFER_ITEMS = 1 << 19
"""The size of the buffers beside these blocks. Each call into Python costs the scheduler 0.1 ms."""


class lasting_block:
    """GNU Radio holds no reference to a Python block, and crashes once its caller drops the last.

    So a block is kept from when it is connected. Making another one lets go of those that no
    flowgraph has any more.
    """

    _connected: ClassVar[set["lasting_block"]] = set()
    gateway: Any

    def __init__(self, name: str, inputs: list[type] | None, outputs: list[type] | None) -> None:
        kept = list(self._connected)
        # A block's Python object holds one reference to it.
        self._connected.difference_update(b for b in kept if native.references(b.gateway) <= 1)
        super().__init__(name, inputs, outputs)  # type: ignore[call-arg]

    def to_basic_block(self) -> Any:
        """Every way of connecting a block calls this."""
        self._connected.add(self)
        return self.gateway.to_basic_block()


class Readable(Protocol):
    def read_into(self, out: np.ndarray, patience_s: float | None, /) -> int | None: ...


class Writable(Protocol):
    def write(self, items: np.ndarray, /) -> None: ...


class ChunkReader:
    """A Readable over a generator, which yields arrays, or None while it waits."""

    def __init__(self, chunks: Iterator[np.ndarray | None]) -> None:
        self._chunks, self._rest = chunks, np.empty(0, np.uint8)

    def read_into(self, out: np.ndarray, _: float | None = None) -> int | None:
        while not len(self._rest):
            self._rest = self._rest.copy()  # An empty view would keep its whole chunk in memory.
            try:
                chunk = next(self._chunks)
            except StopIteration:
                return 0
            if chunk is None:
                return None
            self._rest = chunk
        count = min(len(out), len(self._rest))
        out[:count], self._rest = self._rest[:count], self._rest[count:]
        return count


def end_to_end(chunks: Iterable[np.ndarray | None]) -> Iterator[np.ndarray | None]:
    """Packs arrays of bits, one to a byte, into a stream of bytes. None passes as it is."""
    spare = np.empty(0, np.uint8)
    for bits in chunks:
        if bits is None:
            yield None
            continue
        bits = np.concatenate([spare, bits.ravel()])
        whole, spare = np.split(bits, [len(bits) // 8 * 8])
        yield np.packbits(whole)
    yield np.packbits(spare)


class stream_source(lasting_block, gr.sync_block):
    """Gives what a reader reads. After a failure it ends, and `error` holds the cause.

    `captures` become `rx_time` tags and, if there are several, `rx_freq` tags.
    """

    def __init__(self, reader: Readable, item: Any, captures: Sequence[Capture] = ()) -> None:
        super().__init__(type(self).__name__, None, [item])
        self.error: Exception | None = None
        self.items = 0
        self.exhausted = False
        """True once the reader has come to its own end."""
        self._reader = reader
        self._captures, self._given = deque(captures), 0
        self._tags_frequency = len(captures) > 1
        self._ending = False
        self._wake = pmt.intern("wake")
        self.message_port_register_in(self._wake)
        self.set_msg_handler(self._wake, self._woken)
        self.set_min_output_buffer(0, BUFFER_ITEMS)

    def start(self) -> bool:
        # GNU Radio makes a buffer's size its maximum, and the next run then ignores the minimum.
        self.set_max_output_buffer(0, -1)
        return True

    def end(self) -> None:
        """Ends the stream here, so that the blocks after it finish what they hold."""
        self._ending = True

    def shortfall(self, file: Input) -> list[str]:
        """A sentence if the file shrank, or if the stream was ended with some of it unread."""
        if file.has_shrunk:
            return [f"{file.name} shrank while it was being read, so its end is missing"]
        is_unread = not self.exhausted and file.has_more()
        return [f"stopped before the end of {file.name}"] if is_unread else []

    def _read(self, out: np.ndarray) -> int | None:
        return self._reader.read_into(out, PATIENCE_S)

    def _woken(self, _: Any) -> None:
        """The message only wakes the scheduler's thread."""

    def work(self, _: list[np.ndarray], outputs: list[np.ndarray]) -> int:
        try:
            count = 0 if self._ending else self._read(outputs[0])
            self.exhausted = count == 0 and not self._ending
        except Exception as error:  # the scheduler would only log it, and then hang
            self.error, count = error, 0
        if count is None:
            # The scheduler rests a source that gives nothing, until it has a message.
            self._post(self._wake, pmt.PMT_T)
            return 0
        while self._captures and self._captures[0].sample < self._given + count:
            capture = self._captures.popleft()
            offset = self.nitems_written(0) + capture.sample - self._given
            for key, value in tags_of(capture, self._tags_frequency):
                self.add_item_tag(0, offset, key, value)
        self._given += count
        self.items += count
        return count or _DONE


def packet_chunks(
    packets: PacketInput, tagger: stream_source | None = None
) -> Iterator[np.ndarray | None]:
    """The packets end to end, for a ChunkReader. The `tagger` gets a LENGTH_TAG for each."""
    while (batch := packets.read_packets(BUFFER_ITEMS // 2, PATIENCE_S)) != []:
        if batch and tagger:
            lengths = [len(packet) for packet in batch]
            native.tag_packets(tagger.gateway, LENGTH_TAG, tagger.nitems_written(0), lengths)
        yield np.frombuffer(b"".join(batch), np.uint8) if batch else None


class file_finisher(lasting_block):
    """The base of the sinks. After a failure, `error` holds the cause."""

    error: Exception | None = None
    file: Committable | None = None
    """If set, this file is completed whenever the flowgraph stops."""

    def stop(self) -> bool:
        try:
            if self.file and not self.error:
                self.file.commit()
        except OSError as error:
            self.error = error
        if self.file and self.error and (kept := self.file.salvage()):
            self.error = PartlyWrittenError(f"{self.error}; what came before that is in {kept}")
        return True


class stream_sink(file_finisher, gr.sync_block):
    """Gives its input to a writer, and ends after a failure.

    `note` gets the captures that the tags show.
    """

    def __init__(
        self, writer: Writable, item: Any, note: Callable[[Capture], None] | None = None
    ) -> None:
        super().__init__(type(self).__name__, [item], None)
        self.items = 0
        self._writer, self._note = writer, note

    def work(self, inputs: list[np.ndarray], _: list[np.ndarray]) -> int:
        try:
            self._writer.write(inputs[0])
            if self._note and (tags := self.get_tags_in_window(0, 0, len(inputs[0]))):
                for capture in captures_in(tags, self.items - self.nitems_read(0)):
                    self._note(capture)
        except Exception as error:
            self.error = error
            return _DONE
        self.items += len(inputs[0])
        return len(inputs[0])


class sample_sink(stream_sink):
    """Gives a writer complex64, whatever the format of its input."""

    def __init__(
        self, writer: Writable, given: SampleFormat, note: Callable[[Capture], None] | None = None
    ) -> None:
        super().__init__(writer, given.item, note)
        self._given = given

    def work(self, inputs: list[np.ndarray], outputs: list[np.ndarray]) -> int:
        return super().work([self._given.samples_of(inputs[0])], outputs)


class recording_source(stream_source):
    """The samples of a recording, or of standard input for "-".

    `sample_rate` and `frequency_hz` are the recording's own, or None. Its times, if it has any,
    become `rx_time` tags. Once a file has been read to its end, the next run reads it again.
    """

    def __init__(self, path: str | os.PathLike[str], sample_format: str | None = None) -> None:
        self._recording = Reader(path, sample_format)
        super().__init__(self._recording, np.complex64, self._recording.captures)
        self.sample_rate = self._recording.sample_rate
        self.frequency_hz = self._recording.frequency_hz

    def start(self) -> bool:
        if self.exhausted and self._recording.input.is_file:
            self._recording.rewind()
            self._captures, self._given = deque(self._recording.captures), 0
            self.exhausted = False
        return super().start()

    def work(self, inputs: list[np.ndarray], outputs: list[np.ndarray]) -> int:
        is_first = self._given == 0
        count = super().work(inputs, outputs)
        if is_first and count > 0 and self.sample_rate:
            rate = pmt.from_double(self.sample_rate)
            self.add_item_tag(0, self.nitems_written(0), pmt.intern("rx_rate"), rate)
        return count


class recording_sink(stream_sink):
    """Writes a recording, or standard output for "-". It is complete when the flowgraph stops."""

    def __init__(
        self,
        path: str | os.PathLike[str],
        sample_format: str | None = None,
        *,
        sample_rate: float | None = None,
        frequency_hz: float | None = None,
    ) -> None:
        writer = Writer(path, sample_format, sample_rate, frequency_hz)
        super().__init__(writer, np.complex64, writer.note)
        self.file = writer


class packet_sink(file_finisher, gr.basic_block):
    """Calls `take` for each PDU on its `pdus` port: with its bytes, then its metadata's `flags`.

    If it `joins`, the PDUs that are waiting go in one call, end to end.
    """

    def __init__(
        self, take: Callable[..., None], flags: Sequence[str] = (), joins: bool = False
    ) -> None:
        super().__init__("packet_sink", None, None)
        self._take, self._flags, self._joins = take, flags, joins
        self.message_port_register_in(pmt.intern("pdus"))
        self.set_msg_handler(pmt.intern("pdus"), self._handle)

    def stop(self) -> bool:
        self._handle(pmt.PMT_NIL)  # The scheduler can stop this block before it has the last PDUs.
        return super().stop()

    def _handle(self, pdu: Any) -> None:
        calls = native.take_pdus(self.gateway, "pdus", pdu, self._flags)
        if self._joins and calls:
            calls = [[b"".join(packet for (packet,) in calls)]]
        for arguments in calls:
            try:
                self._take(*arguments)
            except Exception as error:
                self.error = self.error or error
