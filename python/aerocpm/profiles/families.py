# SPDX-License-Identifier: GPL-3.0-or-later
"""The two families of waveform, framed and unframed: what each offers, and how it is measured."""

import math
from dataclasses import dataclass
from typing import Any

from .. import aerocpm_python as native


@dataclass(frozen=True)
class Offers:
    """What a profile's waveform and receiver can do. Other code asks this, not for its family."""

    packets: bool
    """The link sends frames with a CRC, so it has PDUs and length tags, and counts its losses."""
    headers: bool
    """A receiver recognises the profile from the air."""
    bit_stream: bool
    """It carries bare bits at a rate of the user's choice, in which PCM frames may be found."""
    outputs: tuple[str, ...]
    displays: tuple[str, ...]
    """The message ports for plots."""


class Family:
    """All of a profile that depends on whether it is framed."""

    offers: Offers
    sizes: dict[str, Any]
    """What the C++ code works out from the spec, such as `frame_bytes`."""
    coding: native.coding_spec
    bit_rate: float
    air_bit_rate: float
    """Bits a second on the air, to which a spectral mask is scaled."""
    code_rate: float
    overhead_db: float
    found_key: str
    """The counter that shows that a receiver has delivered something."""
    loss_keys: tuple[str, ...]
    """The counters that show that a receiver has lost something."""
    radio_idle_s: float
    """How long a radio's transmitter waits for input before it ends a burst; 0 for ever."""
    usual_cfo_hz: float
    """The largest carrier offset that simulations draw, unless they are told one."""
    usual_clock_ppm: float


class Framed(Family):
    offers = Offers(
        packets=True,
        headers=True,
        bit_stream=False,
        outputs=("bytes",),
        displays=("symbols", "channel"),
    )
    found_key = "frames_ok"
    loss_keys = ("frames_lost", "unknown_version", "samples_shed")
    radio_idle_s = 0.01
    usual_clock_ppm = 40

    def __init__(self, link: Any) -> None:
        sizes = self.sizes = native.core.describe(link)
        self.coding, info_bits = link.coding, link.coding.code.info_bits
        segment_bits = 8 * sizes["frame_bytes"] * sizes["segment_frames"]
        self.bit_rate = link.sample_rate * segment_bits / sizes["segment_samples"]
        self.air_bit_rate = self.bit_rate
        self.code_rate = info_bits / sizes["coded_bits"]
        symbol_rate = link.sample_rate * sizes["symbols_per_sample"]
        coded_rate = symbol_rate * (info_bits / sizes["codeword_symbols"])
        self.overhead_db = (
            10 * math.log10(coded_rate / self.bit_rate) if self.bit_rate else math.inf
        )
        self.usual_cfo_hz = 0.004 * link.sample_rate


class Unframed(Family):
    offers = Offers(
        packets=False,
        headers=False,
        bit_stream=True,
        outputs=("bytes", "bits", "soft", "dqe"),
        displays=("symbols", "channel"),
    )
    found_key = "bits"
    # No part-filled frame waits to be sent, and ending a burst would cost the receiver its lock.
    radio_idle_s = 0
    usual_clock_ppm = 100

    def __init__(self, link: Any) -> None:
        sizes = self.sizes = native.core.describe(link)
        code = native.code_spec(**link.code.as_dict() | {"info_bits": 8 * sizes["frame_bytes"]})
        self.coding = native.coding_spec(cpm=link.cpm, code=code, decoder=link.decoder)
        self.bit_rate, self.air_bit_rate = link.bit_rate, link.bit_rate * sizes["expansion"]
        self.code_rate = sizes["code_rate"]
        # The chips of a bare stream's line code all carry the data, so they are no overhead.
        is_coded = self.code_rate < 1
        self.overhead_db = 10 * math.log10(sizes["expansion"] * self.code_rate) if is_coded else 0.0
        self.usual_cfo_hz = 0.1 * link.bit_rate
        # Bare bits do not show whether a gap in the samples has cost any, so every such gap counts.
        self.loss_keys = ("frames_lost", "blocks_lost", "overflows", "retunes", "samples_shed")
        self.loss_keys += ("gap_count",) if link.continuous else ()


def family_of(link: native.link_spec | native.unframed_spec) -> Family:
    return Framed(link) if isinstance(link, native.link_spec) else Unframed(link)
