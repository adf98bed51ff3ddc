# SPDX-License-Identifier: GPL-3.0-or-later
import click

from .. import checkup


@click.command("doctor")
def command() -> int:
    """Check the installation, and print how to mend it. Exit status 1 if something is broken."""
    return checkup.main()
