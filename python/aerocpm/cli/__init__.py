# SPDX-License-Identifier: GPL-3.0-or-later
"""The `aerocpm` command."""

import importlib
import signal
import sys
import warnings
from types import FrameType

import click

from .. import __version__
from ..errors import AerocpmError, LinkWarning, PartlyWrittenError
from ..io.streams import protecting_inputs
from ..station.flowgraph import ENDING_SIGNALS
from .common import BAD_INPUT, FRAMES_LOST, say

_COMMANDS = (
    "demo",
    "tx",
    "rx",
    "scan",
    "select",
    "channel",
    "ber",
    "paper",
    "compare",
    "spectrum",
    "capacity",
    "bench",
    "soak",
    "profiles",
    "doctor",
)


class _Commands(click.Group):
    """Imports only the subcommand that runs, which keeps start-up short."""

    def list_commands(self, ctx: click.Context) -> list[str]:
        return list(_COMMANDS)

    def get_command(self, ctx: click.Context, cmd_name: str) -> click.Command | None:
        if cmd_name not in _COMMANDS:
            return None
        command: click.Command = importlib.import_module(f"{__name__}.{cmd_name}").command
        return command


@click.group(
    cls=_Commands,
    invoke_without_command=True,
    context_settings={"help_option_names": ["-h", "--help"], "max_content_width": 100},
)
@click.version_option(__version__, prog_name="aerocpm")
@click.pass_context
def _aerocpm(context: click.Context) -> None:
    """Modems for power-efficient aeronautical telemetry.

    Exit status: 0 all delivered, 2 bad arguments or input, 3 frames lost or nothing found.
    """
    if context.invoked_subcommand is None:
        click.echo(context.get_help())


def _cause(error: Exception) -> str:
    if isinstance(error, click.UsageError):
        command = error.ctx.command_path if error.ctx else "aerocpm"
        return f"{error.format_message().rstrip('.')}; see {command} --help"
    if isinstance(error, OSError) and error.strerror:
        return f"{error.filename}: {error.strerror}" if error.filename else error.strerror
    return "there is not enough memory" if isinstance(error, MemoryError) else str(error)


def _interrupt_once(number: int, _: FrameType | None) -> None:
    """A second signal kills, except a hang-up: the shell and the terminal may each send one."""
    signal.signal(number, signal.SIG_IGN if number == signal.SIGHUP else signal.SIG_DFL)
    raise KeyboardInterrupt


def _show_warning(
    message: Warning | str, category: type[Warning], *_: object, **__: object
) -> None:
    say(str(message) if category is LinkWarning else f"note: {message}")


def main() -> None:
    # A signal saves the work also in the background, where the shell ignores SIGINT. Only a
    # hang-up stays ignored, for nohup.
    for number in ENDING_SIGNALS:
        if number != signal.SIGHUP or signal.getsignal(number) != signal.SIG_IGN:
            signal.signal(number, _interrupt_once)
    warnings.showwarning = _show_warning
    warnings.simplefilter("always", LinkWarning)
    try:
        with protecting_inputs():
            status = _aerocpm.main(prog_name="aerocpm", standalone_mode=False)
    except click.Abort:
        status = 130
    except (
        click.UsageError,
        ValueError,
        OSError,
        MemoryError,
        RuntimeError,
        AerocpmError,
    ) as error:
        say("aerocpm: " + " ".join(_cause(error).splitlines()))
        status = FRAMES_LOST if isinstance(error, PartlyWrittenError) else BAD_INPUT
    sys.exit(status)
