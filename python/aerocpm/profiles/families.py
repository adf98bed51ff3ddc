# SPDX-License-Identifier: GPL-3.0-or-later
"""The two families of waveform, framed and unframed: what each offers, and how it is measured."""

import math
from abc import ABC, abstractmethod
from collections.abc import Sequence
from dataclasses import dataclass
from typing import Any

from .. import aerocpm_python as native


@dataclass(frozen=True)
class Offers:
    """What a profile's waveform and receiver can do. Other code asks this, not for its family."""

    packets: bool
    """It sends frames with a CRC, so it has PDUs and length tags, and counts its losses."""
    headers: bool
    """A receiver recognises the profile from the air."""
    bit_stream: bool
    """It carries bare bits at a rate of the user's choice, in which PCM frames may be found."""
    outputs: tuple[str, ...]
    displays: tuple[str, ...]
    """The message ports for plots."""


@dataclass(frozen=True)
class ReceiverOptions:
    antennas: int
    threads: int
    live: bool
    length_tag: str
    output: str


class Family(ABC):
    """A profile's spec, with all that depends on whether it is framed."""

    offers: Offers
    found_key: str
    """The counter that shows that a receiver has delivered something."""
    loss_keys: tuple[str, ...]
    """The counters that show that a receiver has lost something."""
    radio_idle_s: float
    """How long a radio's transmitter waits for input before it ends a burst; 0 for ever."""
    usual_clock_ppm: float
    counts_blocks = False
    """Its stream travels in the blocks of a code, which the receiver counts as frames."""

    def __init__(self, link: Any) -> None:
        self.link = link
        self.sizes: dict[str, Any] = native.core.describe(link)

    @property
    @abstractmethod
    def coding(self) -> native.coding_spec: ...

    @property
    @abstractmethod
    def bit_rate(self) -> float: ...

    @property
    @abstractmethod
    def code_rate(self) -> float: ...

    @property
    @abstractmethod
    def overhead_db(self) -> float: ...

    @property
    def air_bit_rate(self) -> float:
        """Bits a second on the air, to which a spectral mask is scaled."""
        return float(self.bit_rate * self.sizes.get("expansion", 1))

    @property
    @abstractmethod
    def usual_cfo_hz(self) -> float:
        """The largest carrier offset that simulations draw, unless they are told one."""

    @abstractmethod
    def receiver_block(self, options: ReceiverOptions, others: Sequence[native.coding_spec]) -> Any:
        """`others` are the codings to recognise beside its own."""


class Framed(Family):
    offers = Offers(
        packets=True,
        headers=True,
        bit_stream=False,
        outputs=("bytes",),
        displays=("symbols", "channel"),
    )
    found_key = "frames_ok"
    loss_keys = ("frames_lost", "unknown_version")
    radio_idle_s = 0.01
    usual_clock_ppm = 40

    @property
    def coding(self) -> native.coding_spec:
        return native.coding_spec(**self.link.coding.as_dict())

    @property
    def bit_rate(self) -> float:
        bits = 8 * self.sizes["frame_bytes"] * self.sizes["segment_frames"]
        return float(self.link.sample_rate * bits / self.sizes["segment_samples"])

    @property
    def code_rate(self) -> float:
        return float(self.link.coding.code.info_bits / self.sizes["coded_bits"])

    @property
    def overhead_db(self) -> float:
        symbol_rate = self.link.sample_rate * self.sizes["symbols_per_sample"]
        bits_per_symbol = self.link.coding.code.info_bits / self.sizes["codeword_symbols"]
        return 10 * math.log10(symbol_rate * bits_per_symbol / self.bit_rate)

    @property
    def usual_cfo_hz(self) -> float:
        return float(0.004 * self.link.sample_rate)

    def receiver_block(self, options: ReceiverOptions, others: Sequence[native.coding_spec]) -> Any:
        return native.link_receiver(
            self.link, others, options.antennas, options.threads, options.live, options.length_tag
        )


class Unframed(Family):
    offers = Offers(
        packets=False,
        headers=False,
        bit_stream=True,
        outputs=("bytes", "bits", "soft", "dqe"),
        displays=("channel",),
    )
    found_key = "bits"
    # No part-filled frame waits to be sent, and ending a burst would cost the receiver its lock.
    radio_idle_s = 0
    usual_clock_ppm = 100

    def __init__(self, link: Any) -> None:
        super().__init__(link)
        self.counts_blocks = self.sizes["block_bits"] > 0
        # Bare bits do not show whether a gap in the samples has cost any, so every such gap counts.
        self.loss_keys = ("frames_lost", "blocks_lost", "overflows", "retunes", "samples_shed")
        self.loss_keys += ("gap_count",) if link.continuous else ()

    @property
    def coding(self) -> native.coding_spec:
        code = native.code_spec(**self.link.code.as_dict())
        code.info_bits = 8 * self.sizes["frame_bytes"]
        return native.coding_spec(cpm=self.link.cpm, code=code, decoder=self.link.decoder)

    @property
    def bit_rate(self) -> float:
        return float(self.link.bit_rate)

    @property
    def code_rate(self) -> float:
        return float(self.sizes["code_rate"])

    @property
    def overhead_db(self) -> float:
        # The chips of a bare stream's line code all carry the data, so they are no overhead.
        is_coded = self.code_rate < 1
        return 10 * math.log10(self.sizes["expansion"] * self.code_rate) if is_coded else 0.0

    @property
    def usual_cfo_hz(self) -> float:
        return 0.1 * self.bit_rate

    def receiver_block(self, options: ReceiverOptions, others: Sequence[native.coding_spec]) -> Any:
        return native.unframed_receiver(
            self.link, options.output, options.threads, options.live, options.antennas
        )


def family_of(link: native.link_spec | native.unframed_spec) -> Family:
    return Framed(link) if isinstance(link, native.link_spec) else Unframed(link)
