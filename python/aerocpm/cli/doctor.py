# SPDX-License-Identifier: GPL-3.0-or-later
import click

from .. import checkup


@click.command("doctor")
def command() -> int:
    """Check the installation, and print a remedy for each fault. Exit status 1 if there is one."""
    return checkup.main()
