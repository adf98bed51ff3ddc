# SPDX-License-Identifier: GPL-3.0-or-later
"""A pipe whose reader may stall without holding back the writer."""

import errno
import os
import stat
import threading
import time
from collections import deque
from contextlib import closing, suppress
from select import PIPE_BUF
from typing import Any

from .streams import PIPE, Output

MOST_WAITING_BYTES = 8 << 20
PATIENCE_S = 10.0
"""A reader that takes nothing for this long has stalled."""


def is_pipe(place: str) -> bool:
    with suppress(OSError):
        return stat.S_ISFIFO(os.stat(1 if place == PIPE else place).st_mode)
    return False


class Spool:
    """A thread opens the pipe and writes to it. What cannot wait in memory is dropped, and counted.

    Unless it is `live`, a full spool holds back its writer for as long as the reader goes on.
    """

    def __init__(self, place: str, live: bool) -> None:
        self._place, self._live = place, live
        self._waiting: deque[bytes] = deque()
        self._waiting_bytes = self._dropped = 0
        self._cause = "no reader took them"
        self._is_open = True
        self._progress_at = time.monotonic()
        self._change = threading.Condition()
        threading.Thread(target=self._serve, daemon=True).start()

    def _serve(self) -> None:
        try:
            with closing(Output(self._place)) as pipe:
                while part := self._next():
                    pipe.write(part)
                    with self._change:
                        self._waiting_bytes -= len(part)
                        self._progress_at = time.monotonic()
                        self._change.notify_all()
        except OSError as error:
            self._cause = os.strerror(error.errno or errno.EIO).lower()
            self.close()

    def _next(self) -> bytes | None:
        with self._change:
            self._change.wait_for(lambda: self._waiting or not self._is_open)
            return self._waiting.popleft() if self._is_open else None

    def _wait_until(self, most_bytes: int) -> None:
        while self._is_open and self._waiting_bytes > most_bytes:
            if (left_s := self._progress_at + PATIENCE_S - time.monotonic()) <= 0:
                return
            self._change.wait(left_s)

    def write(self, items: Any) -> None:
        data = bytes(items)
        with self._change:
            if not self._live:
                self._wait_until(MOST_WAITING_BYTES)
            if not self._is_open or self._waiting_bytes > MOST_WAITING_BYTES:
                self._dropped += len(data)
                return
            if not self._waiting_bytes:
                self._progress_at = time.monotonic()
            # Small parts show that a slow reader is still reading.
            self._waiting += (data[at : at + PIPE_BUF] for at in range(0, len(data), PIPE_BUF))
            self._waiting_bytes += len(data)
            self._change.notify_all()

    send = write
    keeps_boundaries = False

    def flush(self) -> None:
        """Waits until the reader has taken all, or has stalled."""
        with self._change:
            self._wait_until(0)

    def close(self) -> None:
        with self._change:
            self._is_open = False
            self._change.notify_all()

    @property
    def error(self) -> str | None:
        """Why data has been dropped, if any has."""
        return f"cannot write {self._place}: {self._cause}" if self._dropped else None

    def faults(self) -> list[str]:
        """Call it after `flush`."""
        lost = self._dropped + self._waiting_bytes
        return [f"{lost:,} bytes could not be written to {self._place}: {self._cause}"] * bool(lost)
