# SPDX-License-Identifier: GPL-3.0-or-later
"""What a sweep simulates, cut into batches that give the same counts wherever they run."""

import hashlib
import math
import random
from collections.abc import Callable, Sequence
from dataclasses import dataclass, fields
from functools import lru_cache
from typing import Any, cast

from .. import aerocpm_python as native
from ..interferers import interferer
from ..profiles import Profile
from .error_rates import Point

_FIRST_BATCH_BITS = 1 << 16
_LARGEST_BATCH_BITS = 1 << 22
_BURST_BYTES, _BURST_SPANS = 20_000, 50
_MOST_BURST_BYTES, _MOST_BURST_FRAMES = 1 << 24, 10**6
_parsed = lru_cache(maxsize=64)(interferer)


@dataclass(frozen=True)
class Experiment:
    """The settings of a simulation. The fields after `antennas` apply only with real sync."""

    profile: Profile
    channel: str = "awgn"
    sync: str = "ideal"
    seed: int = 0
    max_frames: int = 200_000
    frame_errors: int = 100
    antennas: int = 1
    burst_bytes: int | None = None
    """None for 20,000, or for 50 spans of time interleaving if more: the flush adds to Eb."""
    carrier_hz: float = 2.25e9
    cfo_hz: float | None = None
    """Each burst's carrier offset is drawn within plus or minus this value.

    None gives 0.4% of the sample rate, or 10% of an unframed waveform's bit rate.
    """
    clock_ppm: float | None = None
    """The same bound for the clock offset. None gives 40, or 100 for an unframed waveform."""
    backoff_db: float | None = None
    """The back-off of an amplifier before the channel, as in channel_spec."""
    interferers: Sequence[str] = ()
    """Texts for `interferer`. Their times count from the start of each burst's recording."""
    dip_db: float = 0
    dip_hz: float = 25
    dip_share: float = 0.15
    near_far_db: float = 0
    """In a shared band, how much stronger than the counted user its two neighbours are."""

    def __post_init__(self) -> None:
        if self.sync not in ("ideal", "real"):
            raise ValueError(f"sync is {self.sync!r}; it must be ideal or real")
        if isinstance(self.interferers, str):
            object.__setattr__(self, "interferers", [self.interferers])
        if self.sync == "ideal" and (self.interferers or self.dip_db):
            raise ValueError("interferers and dips need real sync")
        if self.near_far_db and (self.sync == "ideal" or self.profile.users == 1):
            raise ValueError("--near-far needs real sync, and a shared band such as --set users=4")
        if self.burst_bytes is None:
            spans = round(_BURST_SPANS * self.profile.interleave_s * self.profile.bit_rate / 8)
            most = min(_MOST_BURST_BYTES, _MOST_BURST_FRAMES * self.profile.frame_bytes)
            object.__setattr__(self, "burst_bytes", max(_BURST_BYTES, min(spans, most)))
        limits = {
            "max_frames": 10**15,
            "frame_errors": 10**15,
            "antennas": 8,
            "burst_bytes": _MOST_BURST_BYTES,
        }
        for name, most in limits.items():
            if not 1 <= getattr(self, name) <= most:
                raise ValueError(f"{name} is {getattr(self, name)}; it must be from 1 to {most}")
        others = self._other_users(0, random.Random(0).random)
        native.haas_channel(self._channel(self._largest_cfo_hz, self._largest_ppm, 0, others))

    def as_dict(self) -> dict[str, Any]:
        """The settings that are needed to repeat the experiment."""
        names = {"profile": self.profile.name, "settings": self.profile.settings}
        rest = {field.name: getattr(self, field.name) for field in fields(self)[1:]}
        rest["interferers"] = list(self.interferers)
        # Unused keys are left out, so that result files which lack them can still be resumed.
        unused = [] if self.interferers else ["interferers"]
        unused += [] if self.dip_db else ["dip_db", "dip_hz", "dip_share"]
        unused += [] if self.near_far_db else ["near_far_db"]
        rest = {key: value for key, value in rest.items() if key not in unused}
        return names | {"sample_rate": self.profile.sample_rate} | rest

    def is_done(self, point: Point) -> bool:
        return point.frames >= self.max_frames or point.frame_errors >= self.frame_errors

    @property
    def _largest_cfo_hz(self) -> float:
        return self.profile.family.usual_cfo_hz if self.cfo_hz is None else self.cfo_hz

    @property
    def _largest_ppm(self) -> float:
        return self.profile.family.usual_clock_ppm if self.clock_ppm is None else self.clock_ppm

    @property
    def burst_frames(self) -> int:
        return -(-cast(int, self.burst_bytes) // max(self.profile.frame_bytes, 1))

    def batch_frames(self, index: int, frames_before: int) -> int:
        """The frames in a batch, or 0 past the last. Batches grow, so a bad point ends early."""
        bits = min(_FIRST_BATCH_BITS << min(index, 16), _LARGEST_BATCH_BITS)
        unit = self.burst_frames if self.sync == "real" else 1
        frames = unit * max(bits // self.profile.coding.code.info_bits // unit, 1)
        return int(min(frames, self.max_frames - frames_before))

    def _other_users(self, user: int, draw: Callable[[], float]) -> list[native.interferer_spec]:
        """Each has its own offset, timing, amplifier and paths. Every second one is stronger."""
        return [
            native.interferer_spec(
                kind="neighbour",
                level_db=self.near_far_db * ((other - user) % 2),
                frequency_hz=(2 * draw() - 1) * self._largest_cfo_hz,
                sender=_as_user(self.profile.spec, other),
                has_own_paths=True,
            )
            for other in range(self.profile.users)
            if other != user
        ]

    def _channel(
        self, cfo_hz: float, clock_ppm: float, seed: int, others: list[native.interferer_spec]
    ) -> native.channel_spec:
        interferers = [_parsed(text, self.profile.sample_rate) for text in self.interferers]
        return native.channel_spec(
            model=self.channel,
            sample_rate=self.profile.sample_rate,
            carrier_hz=self.carrier_hz,
            cfo_hz=cfo_hz,
            clock_ppm=clock_ppm,
            seed=seed,
            backoff_db=math.inf if self.backoff_db is None else self.backoff_db,
            interferers=interferers + others,
            dip_db=self.dip_db,
            dip_hz=self.dip_hz,
            dip_share=self.dip_share,
        )

    def run_batch(self, ebn0_db: float, index: int, frames: int) -> Point:
        name = f"{self.seed} {ebn0_db!r} {index}".encode()
        seed = int.from_bytes(hashlib.blake2b(name, digest_size=8).digest(), "little")
        # Among other transmitters, the receiver is told which one is wanted, as by --offset.
        profile = self.profile.centred() if self.interferers else self.profile
        link, total = profile.spec, Point(ebn0_db, batches=1)
        if self.sync == "ideal":
            n = native.core.simulate_ideal(link, self.channel, ebn0_db, seed, frames, self.antennas)
            total.add(_point(n, n.squared_errors, n.frame_errors))
            return total
        # Python keeps only this method's sequence across versions.
        draw = random.Random(seed).random
        for start in range(0, frames, self.burst_frames):
            offsets = (2 * draw() - 1) * self._largest_cfo_hz, (2 * draw() - 1) * self._largest_ppm
            if profile.is_whole_band:  # Each burst counts one of the users.
                link = _as_user(link, int(draw() * profile.users))
            others = self._other_users(link.user, draw) if profile.users > 1 else []
            seeds = [int(draw() * 2**53) for _ in range(self.antennas)]
            channels = [self._channel(*offsets, each, others) for each in seeds]
            count = min(self.burst_frames, frames - start)
            n = native.core.simulate_real(link, channels, ebn0_db, count)
            total.add(_point(n, n.bit_errors**2, n.frame_errors**2))
        return total


def _as_user(link: native.link_spec, user: int) -> native.link_spec:
    return native.link_spec(**link.as_dict() | {"user": user})


def _point(n: native.core.error_count, bit_squares: int, frame_squares: int) -> Point:
    counts = n.bits, n.bit_errors, n.frames, n.frame_errors, n.iterations
    return Point(0, *counts, bit_squares, frame_squares)
