# SPDX-License-Identifier: GPL-3.0-or-later
"""The readers and writers as GNU Radio blocks.

They are Python because a call moves hundreds of thousands of samples, and because an error must
reach the program: a stock file block that fails only logs, and can leave the flowgraph hanging.
"""

import os
from collections.abc import Callable
from typing import Any, Protocol

import numpy as np
import pmt
from gnuradio import gr

from .recordings import Reader, Writer

_DONE = -1
BUFFER_ITEMS = 1 << 19
"""For the buffers next to these blocks: the scheduler spends 0.1 ms on each call into Python."""


class Readable(Protocol):
    def read_into(self, out: np.ndarray, patience_s: float | None, /) -> int | None: ...


class Writable(Protocol):
    def write(self, items: np.ndarray, /) -> None: ...


class stream_source(gr.sync_block):
    """Gives what a reader reads. After a failure it ends, and `error` holds the cause."""

    def __init__(self, reader: Readable, item: type) -> None:
        super().__init__(type(self).__name__, None, [item])
        self.error: OSError | None = None
        self.items = 0
        self._reader = reader
        self._ending = False
        self._wake = pmt.intern("wake")
        self.message_port_register_in(self._wake)
        self.set_msg_handler(self._wake, self._woken)
        self.set_min_output_buffer(0, BUFFER_ITEMS)

    def end(self) -> None:
        """Ends the stream here, so that the blocks after it finish what they hold."""
        self._ending = True

    def _woken(self, _: Any) -> None:
        """The message itself has done the work."""

    def work(self, _: list[np.ndarray], outputs: list[np.ndarray]) -> int:
        try:
            count = 0 if self._ending else self._reader.read_into(outputs[0], 0.1)
        except OSError as error:
            self.error, count = error, 0
        if count is None:
            # The scheduler rests a source that gives nothing, until it has a message.
            self._post(self._wake, pmt.PMT_T)
            return 0
        self.items += count
        return count or _DONE


class stream_sink(gr.sync_block):
    """Gives its input to a writer. After a failure it ends, and `error` holds the cause."""

    def __init__(self, writer: Writable, item: type) -> None:
        super().__init__(type(self).__name__, [item], None)
        self.error: OSError | None = None
        self.items = 0
        self._writer = writer

    def work(self, inputs: list[np.ndarray], _: list[np.ndarray]) -> int:
        try:
            self._writer.write(inputs[0])
        except OSError as error:
            self.error = error
            return _DONE
        self.items += len(inputs[0])
        return len(inputs[0])


class recording_source(stream_source):
    """The samples of a recording, or of standard input for "-".

    `sample_rate` and `frequency_hz` are the recording's own, or None.
    """

    def __init__(self, path: str | os.PathLike[str], sample_format: str | None = None) -> None:
        reader = Reader(path, sample_format)
        super().__init__(reader, np.complex64)
        self.sample_rate = reader.sample_rate
        self.frequency_hz = reader.frequency_hz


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
        self._recording = Writer(path, sample_format, sample_rate, frequency_hz)
        super().__init__(self._recording, np.complex64)

    def stop(self) -> bool:
        if self.error:
            self._recording.discard()
        else:
            self._recording.commit()
        return True


class packet_sink(gr.basic_block):
    """Gives `take` the bytes of each PDU on its `pdus` port. After a failure, `error` holds it."""

    def __init__(self, take: Callable[[bytes], None]) -> None:
        super().__init__("packet_sink", None, None)
        self._take = take
        self.error: OSError | None = None
        self.message_port_register_in(pmt.intern("pdus"))
        self.set_msg_handler(pmt.intern("pdus"), self._handle)

    def _handle(self, pdu: Any) -> None:
        try:
            self._take(bytes(pmt.u8vector_elements(pmt.cdr(pdu))))
        except OSError as error:
            self.error = self.error or error
