# SPDX-License-Identifier: GPL-3.0-or-later
"""Checks and opens the files, pipes and sockets of a run."""

import os
from collections.abc import Iterable, Iterator
from contextlib import ExitStack, closing, contextmanager
from pathlib import Path

from ..errors import typed_errors
from ..io.datagrams import DatagramOutput, is_udp, looks_like_an_address
from ..io.recordings import files_of
from ..io.streams import PIPE, Output, committing, protecting_inputs
from ..radio import is_radio

Place = str | os.PathLike[str]
"""A file, "-" for a pipe, or where the function says so an address or a radio."""


@contextmanager
def run_scope() -> Iterator[ExitStack]:
    """Surrounds a public function: its errors are typed, and no output can replace an input."""
    with typed_errors(), protecting_inputs(), ExitStack() as stack:
        yield stack


def name_of(place: object) -> str | None:
    """None for what is in memory."""
    return os.fspath(place) if isinstance(place, str | os.PathLike) else None


def unless_udp(place: object) -> str | None:
    name = name_of(place)
    return None if name and is_udp(name) else name


def check_duration(duration_s: float | None) -> None:
    if duration_s is not None and not 0 < duration_s < 1e9:
        raise ValueError(f"duration_s is {duration_s}; it must be above 0 and below 1e9")


def check_places(inputs: Iterable[object], outputs: Iterable[object]) -> None:
    """Refuses names that are not files or pipes, and outputs that would replace other files."""
    read, written = ([n for n in map(name_of, each) if n is not None] for each in (inputs, outputs))
    for name in read + written:
        if not name or is_radio(name) or is_udp(name):
            raise ValueError(f"{name!r} is not a file; give a file there, or - for a pipe")
        if looks_like_an_address(name) and not Path(name).exists():
            place = name.rpartition("/")[2]
            raise ValueError(
                f"{name} looks like an address; write udp://{place}, or ./{place} for a file"
            )
    if read.count(PIPE) > 1 or written.count(PIPE) > 1:
        raise ValueError("only one input and one output can be -; use a named pipe for another")
    taken = [file for name in read if name != PIPE for file in files_of(name)]
    for file in (file for name in written if name != PIPE for file in files_of(name)):
        if any(_same_file(file, other) for other in taken):
            raise ValueError(
                f"{file} is named twice, and would be overwritten; choose another name"
            )
        taken.append(file)


def _same_file(a: Path, b: Path) -> bool:
    if a.exists() and b.exists():
        return a.is_file() and a.samefile(b)
    return os.path.realpath(a) == os.path.realpath(b)


def open_output(stack: ExitStack, place: Place) -> Output:
    """Opens it now, so that a bad name fails before the work and not after."""
    return stack.enter_context(committing(stack.enter_context(closing(Output(place)))))


def open_destination(stack: ExitStack, place: Place) -> Output | DatagramOutput:
    """Where a payload goes: a file, a pipe or udp://HOST:PORT."""
    if is_udp(name := os.fspath(place)):
        return stack.enter_context(closing(DatagramOutput(name)))
    return open_output(stack, name)
