# SPDX-License-Identifier: GPL-3.0-or-later
"""What the library's functions raise, and how they report a fault while they run."""

import warnings
from collections.abc import Iterator
from contextlib import contextmanager


class AerocpmError(Exception):
    """The base of all errors. The message names the cause, and the remedy if there is one."""


class InputError(AerocpmError, ValueError):
    """An argument, a profile or an input's content is wrong. No existing file has changed."""


class FileError(AerocpmError, OSError):
    """A file, pipe or socket could not be opened, read or written."""


class MissingFileError(FileError, FileNotFoundError):
    """An input, or an output's folder, does not exist."""


class PartlyWrittenError(FileError):
    """A run failed after it had written some output. The message says where that is kept."""


class LinkWarning(UserWarning):
    """A fault that does not end the run, such as a silent radio or an underrun."""


def cause_of(error: BaseException) -> str:
    """Its text, without a system error's number."""
    return getattr(error, "strerror", None) or str(error)


def warn_of_fault(message: str) -> None:
    warnings.warn(message, LinkWarning, stacklevel=2)


@contextmanager
def typed_errors() -> Iterator[None]:
    """Raises the built-in errors of the C++ code and of the system as the types above."""
    try:
        yield
    except AerocpmError:
        raise
    except OSError as error:
        kind = MissingFileError if isinstance(error, FileNotFoundError) else FileError
        raise kind(*error.args, *filter(None, [error.filename])) from error
    except ValueError as error:
        raise InputError(str(error)) from error
    except RuntimeError as error:
        raise AerocpmError(str(error)) from error
