# SPDX-License-Identifier: GPL-3.0-or-later
"""The options and checks that the subcommands share."""

import json
import math
import os
from collections.abc import Callable, Iterable, Sequence
from contextlib import ExitStack, suppress
from pathlib import Path
from typing import Any, TypeVar

import click
import numpy as np

from .. import aerocpm_python as native
from .. import profiles
from .._text import (
    format_rate,
    normal_name,
    parse_duration,
    parse_frequency,
    parse_rate,
    parse_with_unit,
)
from ..io.blocks import stream_source
from ..io.datagrams import is_udp, looks_like_an_address
from ..io.formats import RAW_FORMATS
from ..io.recordings import Reader, files_of
from ..io.streams import PIPE, Input, Output, committing
from ..profiles.settings import build_link
from ..radio import is_radio

BAD_INPUT = 2
FRAMES_LOST = 3
RESULT_FORMAT = {"format": 1}
"""Of result files and log lines. It changes only if a key's meaning does."""

_Function = TypeVar("_Function", bound=Callable[..., Any])


def say(message: str) -> None:
    """Status goes to standard error, so that standard output can carry the payload."""
    with suppress(OSError):  # a terminal that has hung up
        click.echo(message, err=True)


class _Parsed(click.ParamType):
    """What a function reads from the text. Its ValueError names the fault."""

    def __init__(self, name: str, parse: Callable[[str], Any]) -> None:
        self.name, self._parse = name, parse

    def convert(self, value: Any, param: click.Parameter | None, ctx: click.Context | None) -> Any:
        try:
            return self._parse(str(value))
        except ValueError as error:
            self.fail(str(error), param, ctx)


class _Names(click.Choice):
    def convert(self, value: Any, param: click.Parameter | None, ctx: click.Context | None) -> Any:
        return super().convert(normal_name(value), param, ctx)


class Between(click.FloatRange):
    """click's own lets nan through."""

    def convert(self, value: Any, param: click.Parameter | None, ctx: click.Context | None) -> Any:
        if math.isnan(number := super().convert(value, param, ctx)):
            self.fail(f"{value!r} is not a number from {self.min:g} to {self.max:g}", param, ctx)
        return number


def _count(text: str) -> int:
    number = 0.0
    with suppress(ValueError):
        number = parse_rate(text.removesuffix("B"))
    if not 1 <= number <= 1e15 or number != int(number):
        raise ValueError(f"{text!r} is not a count from 1 to 1e15, like 20000, 20k or 2e4")
    return int(number)


def _seconds(text: str) -> float:
    if not 0 < (seconds := parse_duration(text)) < 1e9:
        raise ValueError(f"{text!r} must be above 0 and below 1e9 s")
    return seconds


def _share(text: str) -> float:
    with suppress(ValueError):
        if 0 <= (share := float(text.removesuffix("%")) / (100 if "%" in text else 1)) <= 1:
            return share
    raise ValueError(f"{text!r} is not a share from 0 to 1, like 0.15 or 15%")


SHARE = _Parsed("share", _share)
SECONDS = _Parsed("seconds", _seconds)
COUNT = _Parsed("count", _count)
RATE = _Parsed("rate", parse_rate)
FREQUENCY = _Parsed("hz", parse_frequency)
DECIBELS = _Parsed("db", lambda text: parse_with_unit(text, "dB"))
PPM = _Parsed("ppm", lambda text: parse_with_unit(text, "ppm"))
CHANNEL_MODEL = _Names(native.core.channel_models())
SEED = click.IntRange(0, 2**63 - 1)

sample_rate_option = click.option(
    "--sample-rate", type=RATE, help="Of the IQ samples.  [default: the recording's, or 12.5M]"
)


def _with_bit_rate(context: click.Context, _: click.Parameter, changes: tuple[str, ...]) -> Any:
    rate = context.meta.get("bit_rate")
    return changes if rate is None else (*changes, f"bit_rate={rate!r}")


bit_rate_option = click.option(
    "--bit-rate",
    type=RATE,
    is_eager=True,
    expose_value=False,
    callback=lambda context, _, rate: context.meta.update(bit_rate=rate),
    help="Of an unframed waveform.  [default: a quarter of the sample rate]",
)
"""Short for --set bit_rate=, so a command finds it among the changes."""
changes_option = click.option(
    "--set",
    "changes",
    multiple=True,
    callback=_with_bit_rate,
    metavar="KEY=VALUE",
    help="Change a profile's key.",
)
format_option = click.option(
    "--format",
    "sample_format",
    type=click.Choice(RAW_FORMATS, case_sensitive=False),
    help="Of raw samples.  [default: by the file's extension; cf32 in a pipe]",
)


def interference_options(function: _Function) -> _Function:
    """--interferer, and the options for dips. Their names are those of channel_spec."""
    for option in (
        click.option("--dip-share", type=SHARE, help="Of the time.  [default: 15%]"),
        click.option("--dip-rate", "dip_hz", type=RATE, metavar="HZ", help="[default: 25]"),
        click.option("--dip", "dip_db", type=DECIBELS, help="Add periodic dips of this depth."),
        click.option(
            "--interferer",
            "interferers",
            multiple=True,
            metavar="KIND:KEY=VALUE,...",
            help="Add a tone, noise, neighbour or pulses, such as tone:level=20,freq=1.5M."
            " Other keys: width, sweep, on, period, start, stop; a neighbour's profile, bit_rate.",
        ),
    ):
        function = option(function)
    return function


def check_dips(values: dict[str, Any]) -> None:
    if values.get("dip_db") is None and any(
        values.get(k) is not None for k in ("dip_hz", "dip_share")
    ):
        raise ValueError("--dip-rate and --dip-share need a depth; add --dip, such as --dip 20")


def profile_options(function: _Function) -> _Function:
    """-p, --set, --sample-rate and --bit-rate. `chosen_profile` takes their values."""
    for option in (
        bit_rate_option,
        sample_rate_option,
        changes_option,
        click.option(
            "-p",
            "--profile",
            default=profiles.DEFAULT,
            show_default=True,
            metavar="NAME|FILE",
            help="A built-in profile or a YAML file.",
        ),
    ):
        function = option(function)
    return function


def parse_changes(changes: Iterable[str]) -> dict[str, str]:
    settings = {}
    for change in changes:
        key, equals, value = change.partition("=")
        if not equals:
            raise ValueError(f"--set {change} has no value; write --set KEY=VALUE")
        settings[key.strip().replace("-", "_")] = value
    return settings


def chosen_profile(
    name: str | profiles.Profile,
    changes: Iterable[str],
    sample_rate: float | None,
    make: Callable[..., profiles.Profile] = profiles.profile,
) -> profiles.Profile:
    rate = {} if sample_rate is None else {"sample_rate": repr(sample_rate)}
    return make(name, **(parse_changes(changes) | rate))


def chosen_cpm(name: str, changes: Iterable[str]) -> native.cpm_spec:
    """The CPM alone, so that a change need not suit the profile's mapping and code."""
    link = build_link(profiles.untried(name).settings | parse_changes(changes))
    if isinstance(link, native.unframed_spec):
        return link.cpm
    coding = link.coding
    if coding.modulation != "cpm":
        raise ValueError(f"{name} sends {coding.modulation}, which is no CPM; choose another -p")
    return coding.cpm


def was_given(context: click.Context, parameter: str) -> bool:
    return context.get_parameter_source(parameter) != click.core.ParameterSource.DEFAULT


def source_rate(readers: Iterable[Reader], given: float | None) -> float | None:
    """The sample rate that the user gave, or else the one that the recordings state."""
    stated = sorted({reader.sample_rate for reader in readers if reader.sample_rate})
    rates = " and ".join(format_rate(rate, "sample/s") for rate in stated)
    if given is None and len(stated) > 1:
        raise ValueError(f"the recordings are at {rates}; antennas must share one sample rate")
    if given is not None and any(rate != given for rate in stated):
        say(f"note: --sample-rate overrides the recorded {rates}; to resample, give rx --tx-rate")
    return given if given is not None else next(iter(stated), None)


def note_cut_samples(readers: Iterable[Reader]) -> None:
    for reader in readers:
        if reader.bytes_left_over:
            say(f"note: {reader.input.name} ends in the middle of a sample, which was left out")


def was_cut_short(source: stream_source, data: Input) -> bool:
    """Whether the file shrank, or a signal ended the run with some of it unread. It says so."""
    if data.has_shrunk:
        say(f"{data.name} shrank while it was being read, so its end is missing")
        return True
    unread = not source.exhausted and bool(data.read_into(np.empty(1, np.uint8), 0))
    if unread:
        say(f"stopped before the end of {data.name}")
    return unread


def check_places(inputs: Iterable[str], outputs: Iterable[str | None]) -> None:
    """Refuses names that are not files or pipes, and outputs that would replace other files."""
    inputs, named = list(inputs), [name for name in outputs if name is not None]
    for name in inputs + named:
        if not name or is_radio(name) or is_udp(name):
            raise ValueError(f"{name!r} is not a file; give a file there, or - for a pipe")
        if looks_like_an_address(name) and not Path(name).exists():
            place = name.rpartition("/")[2]
            raise ValueError(
                f"{name} looks like an address; write udp://{place}, or ./{place} for a file"
            )
    if inputs.count(PIPE) > 1 or named.count(PIPE) > 1:
        raise ValueError("only one input and one output can be -; use a named pipe for another")
    taken = [file for name in inputs if name != PIPE for file in files_of(name)]
    for file in (file for name in named if name != PIPE for file in files_of(name)):
        if any(_same_file(file, other) for other in taken):
            raise ValueError(
                f"{file} is named twice, and would be overwritten; choose another name"
            )
        taken.append(file)


def _same_file(a: Path, b: Path) -> bool:
    if a.exists() and b.exists():
        return a.is_file() and a.samefile(b)
    return os.path.realpath(a) == os.path.realpath(b)


def optional_output(stack: ExitStack, name: str | None) -> Output | None:
    """Opens it now, so that a bad name fails before the work and not after."""
    return None if name is None else stack.enter_context(committing(Output(name)))


def optional_plot(stack: ExitStack, name: str | None) -> Output | None:
    if name is not None:
        from ..analysis import plots

        plots.format_of(name)
    return optional_output(stack, name)


def json_bytes(document: dict[str, Any]) -> bytes:
    return (json.dumps(RESULT_FORMAT | document, indent=2) + "\n").encode()


def markdown_table(rows: Sequence[Sequence[str]]) -> str:
    """The first row is the heading. The columns line up, so it reads on a terminal too."""
    widths = [max(map(len, column)) for column in zip(*rows, strict=True)]
    lines = [[cell.ljust(width) for cell, width in zip(row, widths, strict=True)] for row in rows]
    lines.insert(1, ["-" * width for width in widths])
    return "\n".join(f"| {' | '.join(line)} |" for line in lines)
