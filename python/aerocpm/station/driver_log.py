# SPDX-License-Identifier: GPL-3.0-or-later
"""What a radio's driver prints: its warnings are shown, its marks counted and the rest dropped."""

import os
import re
import sys
import threading
from collections import Counter
from collections.abc import Iterator
from contextlib import contextmanager, suppress

from ..errors import warn_of_fault

_COLOUR = re.compile(r"\x1b\[[\d;]*m")
# UHD and SoapySDR write [WARNING], and GNU Radio writes :warning:.
_LEVEL = re.compile(r"\[(TRACE|DEBUG|INFO|NOTICE|WARNING|ERROR|CRITICAL|FATAL)\]|:([a-z]+): ")
_SERIOUS = {"warning", "error", "critical", "fatal"}
_TOLD_OTHERWISE = re.compile(r"discovery|(over|under)flows occurred|avahi", re.IGNORECASE)
_THREAD_FAILURE = re.compile(r"thread\[thread-per-block\[\d+\]: <[^>]*>\]: (.*)")
_MOST_WARNINGS = 40


class DriverLog:
    """Warnings wait for `tell`, so that a refusal stays one line."""

    def __init__(self) -> None:
        self.marks: Counter[str] = Counter()
        """gr-soapy reports overflows and underruns only by printing sO and sU."""
        self.failure: str | None = None
        """The message of an exception in a block's thread, which GNU Radio only logs."""
        self._rest, self._continues = "", False
        self._seen: set[str] = set()
        self._waiting: list[str] = []

    def take(self, text: str) -> None:
        self.marks.update(re.findall("s[OU](?![a-rt-z])", text))
        *lines, rest = (self._rest + text).split("\n")
        self._rest = rest[-1000:]
        for line in lines:
            self._take_line(_COLOUR.sub("", line).strip())

    def _take_line(self, line: str) -> None:
        """A UHD warning continues on the lines after it, which hold the remedy."""
        if failure := _THREAD_FAILURE.search(line):
            self.failure, self._continues = failure[1], False
            return
        if level := _LEVEL.search(line):
            is_serious = (level[1] or level[2]).lower() in _SERIOUS
            self._continues = is_serious and not _TOLD_OTHERWISE.search(line)
            line = line[level.end() :].strip()
        kind = re.sub(r"\d+", "", line)
        is_text = bool(re.search(r"[a-z]{3}", line))
        if (
            self._continues
            and is_text
            and kind not in self._seen
            and len(self._seen) < _MOST_WARNINGS
        ):
            self._seen.add(kind)
            self._waiting.append(line)

    def tell(self) -> None:
        while self._waiting:
            warn_of_fault("driver: " + self._waiting.pop(0))


@contextmanager
def diverted(verbose: bool) -> Iterator[DriverLog]:
    """Diverts what C++ prints, on either stream. Python's own streams reach the user as before."""
    log, streams = DriverLog(), (sys.stdout, sys.stderr)
    out, err = (os.fdopen(os.dup(number), "w", buffering=1, errors="replace") for number in (1, 2))
    reading, writing = os.pipe()

    def listen() -> None:
        with open(reading, "rb", buffering=0) as pipe:
            while text := pipe.read(1 << 16).decode(errors="replace"):
                log.take(text)
                if verbose:
                    with suppress(OSError, ValueError):
                        print(text, end="", file=err, flush=True)

    listener = threading.Thread(target=listen, daemon=True)
    listener.start()
    sys.stdout = out if sys.stdout is sys.__stdout__ else sys.stdout
    sys.stderr = err if sys.stderr is sys.__stderr__ else sys.stderr
    for number in (1, 2):
        os.dup2(writing, number)
    os.close(writing)
    try:
        yield log
    finally:
        os.dup2(out.fileno(), 1)
        os.dup2(err.fileno(), 2)
        sys.stdout, sys.stderr = streams
        listener.join(1)
        for stream in (out, err):
            with suppress(OSError):
                stream.close()
    log.tell()
