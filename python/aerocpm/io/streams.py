# SPDX-License-Identifier: GPL-3.0-or-later
"""Bytes from and to files and pipes, with errors that name the file."""

import errno
import fcntl
import os
import select
import stat
import sys
import tempfile
import time
from collections.abc import Iterator
from contextlib import contextmanager, suppress
from contextvars import ContextVar
from io import FileIO
from pathlib import Path
from typing import IO, Any, Protocol, TypeVar

import numpy as np

from ..errors import PartlyWrittenError, cause_of

PIPE = "-"
_DEEP_PIPE_BYTES = 1 << 20
"""The most that Linux gives any user by default. A pipe starts with a sixteenth of that."""
_GATHERING_S = 0.002


def _named(error: OSError, name: str, verb: str) -> OSError:
    return OSError(error.errno, f"cannot {verb} {name}: {error.strerror or error}")


_inputs: ContextVar[dict[tuple[int, int], str]] = ContextVar("inputs")
"""The names of the files that the current run reads, by device and inode."""


@contextmanager
def protecting_inputs() -> Iterator[None]:
    """Within it, no Output may replace a file that was opened for reading, under any name."""
    token = _inputs.set(dict(_inputs.get({})))
    try:
        yield
    finally:
        _inputs.reset(token)


def _protect(descriptor: int, name: str) -> None:
    status = os.fstat(descriptor)
    if stat.S_ISREG(status.st_mode):
        _inputs.get({})[status.st_dev, status.st_ino] = name


def _refuse_if_protected(status: os.stat_result, output: str) -> None:
    if name := _inputs.get({}).get((status.st_dev, status.st_ino)):
        which = "an input" if name == output else f"the input {name}"
        raise ValueError(f"{output} is also {which}, which would be overwritten; name another")


def open_input(path: Path) -> IO[bytes]:
    """Opens a file that will be read whole, and protects it from this run's outputs."""
    file = path.open("rb")
    _protect(file.fileno(), str(path))
    return file


class _Stream:
    _file: FileIO

    def close(self) -> None:
        if hasattr(self, "_file"):
            self._file.close()

    __del__ = close


class Input(_Stream):
    """A file or, for "-", standard input.

    Or a `member`: an open, seekable file of an archive or in memory, which may raise `damage`.
    """

    def __init__(
        self,
        path: str | os.PathLike[str],
        member: Any = None,
        damage: tuple[type[Exception], ...] = (),
    ) -> None:
        piped = os.fspath(path) == PIPE
        self.name = "standard input" if piped else os.fspath(path)
        self._damage = damage
        try:
            self._file = member or FileIO(0 if piped else path, "rb", closefd=not piped)
        except OSError as error:
            raise _named(error, self.name, "read") from None
        self.is_file = bool(member) or stat.S_ISREG(os.fstat(self._file.fileno()).st_mode)
        self.is_live = not self.is_file
        self.descriptor = self._file.fileno() if self.is_file and not member else None
        """The descriptor of a regular file, and None for a pipe or a member."""
        self.has_shrunk = False
        """The file ended before the size that it had when it was opened."""
        self._size = 0 if self.descriptor is None else os.fstat(self.descriptor).st_size
        self._previewed, self._is_abandoned = b"", False
        self._is_deep, self._next_read_at = False, 0.0
        if not member:
            _protect(self._file.fileno(), self.name)

    def expect_samples(self) -> None:
        """Deepens a pipe, and lets it fill between reads, as each read costs 0.1 ms of Python."""
        with suppress(OSError, AttributeError):  # Only Linux can, and only to a pipe.
            descriptor = self._file.fileno()
            if fcntl.fcntl(descriptor, fcntl.F_GETPIPE_SZ) < _DEEP_PIPE_BYTES:
                fcntl.fcntl(descriptor, fcntl.F_SETPIPE_SZ, _DEEP_PIPE_BYTES)
            self._is_deep = True

    def read_into(self, buffer: np.ndarray, patience_s: float | None = None) -> int | None:
        """The number of bytes read: 0 at the end, and None if none came in time."""
        if self._previewed or self._is_abandoned:
            part, self._previewed = self._previewed[: len(buffer)], self._previewed[len(buffer) :]
            buffer[: len(part)] = np.frombuffer(part, np.uint8)
            return len(part)
        if (early_s := self._next_read_at - time.monotonic()) > 0:
            time.sleep(early_s)
        try:
            if not self.is_file and not select.select([self._file], [], [], patience_s)[0]:
                return None
            count = self._file.readinto(buffer.data)
            if self._is_deep and (count or 0) < min(len(buffer), _DEEP_PIPE_BYTES // 2):
                self._next_read_at = time.monotonic() + _GATHERING_S
            if count == 0 and len(buffer) and self.descriptor is not None:
                self.has_shrunk |= (
                    max(self._file.tell(), os.fstat(self.descriptor).st_size) < self._size
                )
            return count
        except OSError as error:
            raise _named(error, self.name, "read") from None
        except self._damage as error:
            raise OSError(errno.EIO, f"cannot read {self.name}: it is damaged ({error})") from None

    def has_more(self) -> bool:
        """Whether a byte can be read at once. It takes that byte."""
        return bool(self.read_into(np.empty(1, np.uint8), 0))

    def read(self, count: int) -> bytes:
        """Waits for `count` bytes, and returns fewer only at the input's end."""
        buffer, filled = np.empty(count, np.uint8), 0
        while filled < count and (got := self.read_into(buffer[filled:])) != 0:
            filled += got or 0
        return buffer[:filled].tobytes()

    def preview(self, count: int, patience_s: float | None) -> bytes:
        """The next bytes, which stay to be read. Fewer if a pipe does not bring them in time."""
        if self.is_file:
            return self.peek(0, count)
        try:
            while (
                len(self._previewed) < count and select.select([self._file], [], [], patience_s)[0]
            ):
                if not (part := self._file.read(count - len(self._previewed))):
                    break
                self._previewed += part
        except KeyboardInterrupt:  # A signal ends the input, as it does later.
            self._is_abandoned = True
        return self._previewed

    def seek(self, offset: int, whence: int = os.SEEK_SET) -> int:
        try:
            return self._file.seek(offset, whence)
        except self._damage as error:
            raise OSError(errno.EIO, f"cannot read {self.name}: it is damaged ({error})") from None

    def peek(self, ahead: int, count: int) -> bytes:
        """Up to `count` bytes of a file, from `ahead` bytes past its position, which stays."""
        position = self._file.tell()
        self.seek(position + ahead)
        data = self._file.read(count)
        self.seek(position)
        return data

    def bytes_left(self) -> int | None:
        """The unread bytes of a regular file, or None for a pipe."""
        return os.fstat(self._file.fileno()).st_size - self._file.tell() if self.is_file else None


class Output(_Stream):
    """A file or, for "-", standard output.

    A file that exists stays as it was until `commit`, and `discard` leaves it so. A new file
    is written in place, so that it can be read as it grows.
    """

    def __init__(self, path: str | os.PathLike[str]) -> None:
        piped = os.fspath(path) == PIPE
        self.name = "standard output" if piped else os.fspath(path)
        self._target = Path(os.path.realpath(path))
        self._own: Path | None = None
        """The new or temporary file that is being written, which `discard` may remove."""
        try:
            if piped or Path(path).exists():
                _refuse_if_protected(os.stat(sys.stdout.fileno() if piped else path), self.name)
            self._file = FileIO(
                sys.stdout.fileno() if piped else self._open(Path(path)), "wb", closefd=not piped
            )
        except OSError as error:
            raise _named(error, self.name, "write") from None

    def _open(self, path: Path) -> int:
        if not path.exists():
            self._own = self._target
            return os.open(path, os.O_WRONLY | os.O_CREAT, 0o666)
        existing = os.open(path, os.O_WRONLY)
        status = os.fstat(existing)
        if not stat.S_ISREG(status.st_mode):
            return existing
        os.close(existing)
        descriptor, name = tempfile.mkstemp(".part", ".aerocpm-", self._target.parent)
        os.fchmod(descriptor, stat.S_IMODE(status.st_mode))
        self._own = Path(name)
        return descriptor

    def write(self, data: Any) -> None:
        rest = memoryview(data).cast("B")
        while rest:
            try:
                written = self._file.write(rest)
            except OSError as error:
                raise _named(error, self.name, "write") from None
            if written is None:  # a pipe that its other user made non-blocking
                select.select([], [self._file], [])
            rest = rest[written:]

    send = write
    keeps_boundaries = False

    def truncate(self, size: int) -> bool:
        """Cuts the file to `size` bytes, and writes on from there. False for a pipe or device."""
        if not stat.S_ISREG(os.fstat(self._file.fileno()).st_mode):
            return False
        self._file.seek(self._file.truncate(size))
        return True

    def replace_content(self, data: bytes) -> None:
        """Rewrites a file whole. On a full disk its old content stays. A pipe is left alone."""
        descriptor = self._file.fileno()
        if not stat.S_ISREG((status := os.fstat(descriptor)).st_mode):
            return
        try:
            self.write(b" " * (len(data) - status.st_size))
        except OSError:
            self.truncate(status.st_size)
            raise
        self.rewrite_start(data)
        self.truncate(len(data))

    def free_bytes(self) -> int | None:
        """The free space on the file's disk, or None for a pipe or a device."""
        if not stat.S_ISREG(os.fstat(self._file.fileno()).st_mode):
            return None
        disk = os.fstatvfs(self._file.fileno())
        return disk.f_bavail * disk.f_frsize if disk.f_blocks else None

    def rewrite_start(self, data: bytes) -> None:
        """Overwrites the file's header, which holds a size. A pipe is left alone."""
        if self._file.seekable():
            os.pwrite(self._file.fileno(), data, 0)

    def commit(self) -> None:
        """Puts the file in its place. Writing may go on."""
        if self._own:
            self._own.replace(self._target)
            self._own = None

    def keep_existing(self) -> None:
        """Nothing worth keeping was written, so a file that existed stays even after `commit`."""
        if self._own != self._target:
            self.discard()

    def discard(self) -> None:
        """Gives up. What was written to a new file is kept."""
        if self._own and (self._own != self._target or self._own.stat().st_size == 0):
            self._own.unlink()
        self._own = None

    def salvage(self) -> str | None:
        """Gives up, but keeps what was written, beside a file that existed. Returns where."""
        kept = self._own
        if not kept or kept.stat().st_size == 0:
            self.discard()
            return None
        self._own = None
        if kept == self._target:
            return self.name
        visible = self._target.with_stem(self._target.stem + "-partial")
        with suppress(OSError):
            kept = kept if visible.exists() else kept.rename(visible)
        return str(kept)


_Product = TypeVar("_Product", bound="Committable")


class Committable(Protocol):
    def commit(self) -> None: ...
    def discard(self) -> None: ...
    def salvage(self) -> str | None: ...


@contextmanager
def committing(output: _Product) -> Iterator[_Product]:
    """Commits the output if the block succeeds. After a system error, what came is kept."""
    try:
        yield output
    except (OSError, RuntimeError, MemoryError) as error:
        if kept := output.salvage():
            cause = cause_of(error) or "there is not enough memory"
            raise PartlyWrittenError(f"{cause}; what came before that is in {kept}") from None
        raise
    except BaseException:
        output.discard()
        raise
    output.commit()
