# SPDX-License-Identifier: GPL-3.0-or-later
"""The feedback loop of an adaptive link, over UDP."""

from collections.abc import Iterable, Iterator
from contextlib import contextmanager

from ..hier.radios import radio_sink
from ..hier.transmitter import transmitter
from ..io import datagrams
from ..io.feedback import ReportFollower
from ..profiles import Profile
from ..profiles.ladder import checked


def check(url: str, link: Profile) -> None:
    if not datagrams.is_udp(url):
        raise ValueError(f"--feedback is {url!r}; it must be like udp://HOST:PORT or udp://:PORT")
    if not link.adapts:
        raise ValueError(
            f"--feedback chooses among the cpm-ofdm profiles, or from sc-cpm-0.6 to sc-cpm-1.5, "
            f"and {link.name} has other pilots or blocks; choose one of those"
        )


@contextmanager
def following(
    sender: transmitter | radio_sink,
    url: str,
    ladder: Iterable[str] | str | None,
    first: Profile | None,
) -> Iterator[ReportFollower]:
    """Until the first report or silence it sends `first`, or without one the safest rung."""
    follower = ReportFollower(sender.set_profile, checked(ladder, sender.profile.ladder))
    for name in follower.rungs:  # Refuses at once a rung that the link cannot carry.
        sender.set_profile(name)
    if first:
        sender.set_profile(first)
    follower.start(on_safest=first is None)
    try:
        with datagrams.listening(url, follower.take):
            yield follower
    finally:
        follower.stop()


def summary(follower: ReportFollower) -> str:
    counts = follower.stats()
    last = f", the last to {counts['profile']}" if counts["changes"] else ""
    return (
        f"feedback: {counts['reports']:,} reports, {counts['malformed_reports']:,} malformed, "
        f"{counts['silences']:,} silences, {counts['changes']:,} changes of profile{last}"
    )
