# SPDX-License-Identifier: GPL-3.0-or-later
"""`demo station`: makes a band with several aircraft, scans it and decodes it."""

from dataclasses import dataclass, field
from pathlib import Path

import click
import numpy as np

from .. import profiles
from ..io.recordings import Writer
from ..station import impair, modulate, receive, scan
from ..survey.signals import Signal
from . import common

FOLDER = Path("aerocpm-demo")
_CENTRE_HZ, _SAMPLE_RATE, _FLIGHT_S = 2250e6, 20e6, 0.2
_SYNC_WORDS, _FRAME_WORDS = (0xFE6B, 0x2840), 64
_EBN0_DB = 18
"""The first aircraft's."""


@dataclass(frozen=True)
class _Aircraft:
    profile: str
    offset_hz: float
    level_db: float
    settings: dict[str, object] = field(default_factory=dict)

    @property
    def link(self) -> profiles.Profile:
        return profiles.profile(self.profile, **self.settings)


_FLEET = (
    _Aircraft("pcm-fm", -6.5e6, 0, {"bit_rate": 1.2e6, "randomiser": "rnrz-l"}),
    _Aircraft("soqpsk-tg", -2.5e6, 6, {"bit_rate": 2.56e6, "randomiser": "rnrz-l"}),
    _Aircraft("sc-cpm-1.1", 2.5e6, -6, {"sample_rate": 6e6}),
    _Aircraft("soqpsk-ldpc-4096-r23", 6.5e6, -9, {"bit_rate": 1.024e6}),
)


def _pcm_frames(bit_rate: float, seed: int) -> list[bytes]:
    """Each has a sync word, a counter, eight slow and noisy sensors, and constant words."""
    count, random = int(_FLIGHT_S * bit_rate / 16 / _FRAME_WORDS), np.random.default_rng(seed)
    words = np.tile(random.integers(1 << 16, size=_FRAME_WORDS), (count, 1))
    words[:, :2], words[:, 2] = _SYNC_WORDS, np.arange(count)
    phases = np.outer(np.arange(count), random.uniform(0, 0.1, 8))
    words[:, 3:11] = 32768 + 20000 * np.sin(phases) + random.normal(0, 50, phases.shape)
    return [frame.astype(">u2").tobytes() for frame in words]


def _record(band: Path, sent: list[list[bytes]]) -> None:
    links = [each.link for each in _FLEET]
    samples = impair(
        [modulate(b"".join(frames), link) for frames, link in zip(sent, links, strict=True)],
        links,
        cfo_hz=[each.offset_hz for each in _FLEET],
        level_db=[each.level_db for each in _FLEET],
        delay_s=[1e-3 * (1 + index) for index in range(len(_FLEET))],
        ebn0_db=_EBN0_DB,
        output_rate=_SAMPLE_RATE,
        seed=1,
    )
    writer = Writer(band, "cs16", _SAMPLE_RATE, _CENTRE_HZ, "Four simulated aircraft")
    writer.write(samples * np.float32(0.2 / np.std(samples)))
    writer.commit()


def _frames_back(aircraft: _Aircraft, frames: list[bytes], signals: list[Signal]) -> int:
    nearest = min(signals, key=lambda each: abs(each.offset_hz - aircraft.offset_hz))
    path = FOLDER / "links" / f"{nearest.name}.bin"
    received = path.read_bytes() if nearest.profile else b""
    return sum(frame in received for frame in frames)


def run(plot: str) -> int:
    band, station, links = (FOLDER / name for name in ("band.sigmf-meta", "station.yaml", "links"))
    sent = [_pcm_frames(each.link.bit_rate, seed) for seed, each in enumerate(_FLEET)]
    FOLDER.mkdir(exist_ok=True)
    _record(band, sent)
    click.echo(f"Four aircraft share one band in {band}. The scan is told nothing of them.\n")

    click.echo(f"$ aerocpm scan {band} -o {station} --plot {plot}")
    found = scan(band, station, plot_file=plot)
    click.echo("\n".join(found.table))
    if not found.complete:
        return common.reported(found)

    click.echo(f"\n$ aerocpm rx {band} --station {station} -o {links}")
    click.echo("\n".join(receive(band, links, station=station).report))
    pairs = zip(_FLEET, sent, strict=True)
    back = sum(_frames_back(aircraft, frames, found.signals) for aircraft, frames in pairs)
    total = sum(map(len, sent))
    click.echo(f"\n{back:,} of the {total:,} PCM frames came back, bit for bit")
    return 0 if back == total else common.FRAMES_LOST
