# SPDX-License-Identifier: GPL-3.0-or-later
"""The options and checks that the subcommands share."""

import math
from collections.abc import Callable, Iterable, Sequence
from contextlib import ExitStack, suppress
from functools import reduce
from typing import Any, TypeVar

import click

from .. import aerocpm_python as native
from .. import profiles
from .._text import (
    normal_name,
    parse_duration,
    parse_frequency,
    parse_rate,
    parse_with_unit,
)
from ..formats import FORMATS
from ..io.sample_formats import RAW_FORMATS
from ..io.streams import Output
from ..profiles.settings import build_link
from ..station import Result
from ..station.places import open_output

BAD_INPUT = 2
FRAMES_LOST = 3

_Function = TypeVar("_Function", bound=Callable[..., Any])


def say(message: str) -> None:
    """Status goes to standard error, so that standard output can carry the payload."""
    with suppress(OSError):  # The terminal has hung up.
        click.echo(message, err=True)


class _Parsed(click.ParamType):
    """An option that a function parses. The function's ValueError names the fault."""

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
    """A range of floats that refuses nan, which click's own accepts."""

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
DELAY = _Parsed("seconds", parse_duration)
COUNT = _Parsed("count", _count)
RATE = _Parsed("rate", parse_rate)
FREQUENCY = _Parsed("hz", parse_frequency)
DECIBELS = _Parsed("db", lambda text: parse_with_unit(text, "dB"))
PPM = _Parsed("ppm", lambda text: parse_with_unit(text, "ppm"))
CHANNEL_MODEL = _Names(native.core.channel_models())
SEED = click.IntRange(0, 2**63 - 1)


def together(*options: Callable[[Any], Any]) -> Callable[[_Function], _Function]:
    """One decorator for several options, which --help lists in this order."""
    return lambda function: reduce(lambda inner, option: option(inner), options[::-1], function)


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


def payload_format_option(flag: str, default: str) -> Callable[[_Function], _Function]:
    listed = "; ".join(f"{name}, {each.summary}" for name, each in FORMATS.items())
    choices = click.Choice(tuple(FORMATS), case_sensitive=False)
    return click.option(flag, type=choices, help=f"The payload: {listed}.  [default: {default}]")


frame_options = together(
    click.option("--sync-word", metavar="HEX", help="Of an unframed waveform's PCM frames."),
    click.option("--frame-bits", type=COUNT, help="Of a PCM frame, with its sync word."),
)


frame_search_options = together(
    frame_options,
    click.option(
        "--sync-errors",
        type=click.IntRange(0, 32),
        help="To tolerate in the sync word.  [default: 0]",
    ),
    click.option(
        "--word-bits", type=click.IntRange(4, 64), help="Of a word, for TMATS.  [default: 16]"
    ),
)


interference_options = together(
    click.option(
        "--interferer",
        "interferers",
        multiple=True,
        metavar="KIND:KEY=VALUE,...",
        help="Add a tone, noise, neighbour or pulses, such as tone:level=20,freq=1.5M."
        " Other keys: width, sweep, on, period, start, stop; a neighbour's profile, bit_rate.",
    ),
    click.option("--dip", "dip_db", type=DECIBELS, help="Add periodic dips of this depth."),
    click.option("--dip-rate", "dip_hz", type=RATE, metavar="HZ", help="[default: 25]"),
    click.option("--dip-share", type=SHARE, help="Of the time.  [default: 15%]"),
)
"""--interferer, and the options for dips. Their names are those of channel_spec."""


profile_options = together(
    click.option(
        "-p",
        "--profile",
        default=profiles.DEFAULT,
        show_default=True,
        metavar="NAME|FILE",
        help="A built-in profile or a YAML file.",
    ),
    changes_option,
    sample_rate_option,
    bit_rate_option,
)
"""-p, --set, --sample-rate and --bit-rate. `chosen_profile` takes their values."""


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
    return make(name, **profiles.with_rates(parse_changes(changes), sample_rate=sample_rate))


def chosen_cpm(name: str, changes: Iterable[str]) -> native.cpm_spec:
    """The CPM alone, so that a change need not suit the profile's mapping and code."""
    link = build_link(profiles.untried(name).settings | parse_changes(changes))
    is_framed = isinstance(link, native.link_spec)
    coding: native.coding_spec = link.coding if is_framed else native.coding_spec(cpm=link.cpm)
    if coding.modulation != "cpm":
        raise ValueError(f"{name} sends {coding.modulation}, which is no CPM; choose another -p")
    return coding.cpm


def was_given(context: click.Context, parameter: str) -> bool:
    return context.get_parameter_source(parameter) != click.core.ParameterSource.DEFAULT


def reported(result: Result) -> int:
    """Prints a run's report, and returns its exit status."""
    for line in result.report:
        say(line)
    return 0 if result.complete else FRAMES_LOST


def optional_output(stack: ExitStack, name: str | None) -> Output | None:
    return None if name is None else open_output(stack, name)


def optional_plot(stack: ExitStack, name: str | None) -> Output | None:
    if name is not None:
        from ..analysis import plots

        plots.format_of(name)
    return optional_output(stack, name)


def markdown_table(rows: Sequence[Sequence[str]]) -> str:
    """The first row is the heading. The columns line up, so it reads on a terminal too."""
    widths = [max(map(len, column)) for column in zip(*rows, strict=True)]
    lines = [[cell.ljust(width) for cell, width in zip(row, widths, strict=True)] for row in rows]
    lines.insert(1, ["-" * width for width in widths])
    return "\n".join(f"| {' | '.join(line)} |" for line in lines)
