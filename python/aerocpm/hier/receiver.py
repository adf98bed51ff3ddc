# SPDX-License-Identifier: GPL-3.0-or-later
from typing import Any

import numpy as np
from gnuradio import blocks, gr

from .. import aerocpm_python as native
from .. import profiles
from ..profiles.families import ReceiverOptions
from ..profiles.ladder import THRESHOLDS_DB
from .conditioner import plain_counters

_MOST_ANTENNAS = 8


def _check(link: profiles.Profile, options: ReceiverOptions) -> None:
    offers = link._offers
    if options.output not in offers.outputs:
        choices = " or ".join(offers.outputs)
        raise ValueError(f"output is {options.output!r}; for {link.name} it must be {choices}")
    if not 1 <= options.antennas <= _MOST_ANTENNAS:
        raise ValueError(f"antennas is {options.antennas}; it must be from 1 to {_MOST_ANTENNAS}")
    if options.length_tag and not offers.packets:
        raise ValueError(f"{link.name} is unframed, so it takes no length_tag")


class receiver(gr.hier_block2):
    """IQ samples to bytes, and to PDUs on the `pdus` port. Either may stay unconnected.

    It decodes the given profile and the built-in ones that share its pilots, and has an input for
    each of its `antennas`. A `live` receiver drops data rather than hold back its source. With a
    `length_tag`, the bytes are a tagged stream. For the CPM-OFDM profiles, the `reports` port
    recommends one to a `rate_control`.

    An unframed waveform has no PDUs. Its `output` may also be "bits", one to a byte; "soft":
    floats that are positive for 1; or "dqe": bytes in IRIG 106's data quality encapsulation.
    """

    def __init__(
        self,
        profile: profiles.Profile | str = profiles.DEFAULT,
        *,
        antennas: int = 1,
        threads: int = 1,
        live: bool = False,
        length_tag: str = "",
        output: str = "bytes",
    ) -> None:
        own = profiles.profile(profile)
        options = ReceiverOptions(antennas, threads, live, length_tag, output)
        _check(own, options)
        known = [own, *own._relatives()] if own._offers.headers else []
        block = own._family.receiver_block(options, [each.coding for each in known[1:]])
        size = gr.sizeof_float if output == "soft" else gr.sizeof_char
        super().__init__(
            "aerocpm_receiver",
            gr.io_signature(antennas, antennas, gr.sizeof_gr_complex),
            gr.io_signature(1, 1, size),
        )
        self._block, self._profile = block, own
        self._names = {each._sizes["coding_id"]: each.name for each in reversed(known)}
        if own._adapts:
            ids = {each.name: each._sizes["coding_id"] for each in known}
            rungs = [native.core.rung(name, ids[name], snr) for name, snr in THRESHOLDS_DB.items()]
            native.set_ladder(block, rungs)
        for antenna in range(antennas):
            self.connect((self, antenna), (block, antenna))
        self.connect(block, self)
        # The scheduler lets a block finish its work only if its output is connected.
        self.connect(block, blocks.null_sink(size))
        for port in (*(["pdus", "reports"] if own._offers.packets else []), *own._offers.displays):
            self.message_port_register_hier_out(port)
            self.msg_connect(block, port, self, port)

    def stats(self) -> dict[str, Any]:
        """The counters since it was made. docs/commands.md describes the keys."""
        stats = plain_counters(self._block.stats())
        stats["profile"] = self._names.get(stats.pop("coding_id"))
        stats["recommended_profile"] = stats["recommended_profile"] or None
        if not self._profile._offers.headers and stats["bits"]:
            stats["profile"] = self._profile.name
        if self._profile._family.counts_blocks:  # a frame synchroniser may count frames of its own
            stats |= {"blocks_ok": stats["frames_ok"], "blocks_lost": stats["frames_lost"]}
        unused = self._profile._family.unused_keys
        return {key: value for key, value in stats.items() if key not in unused}

    def equalized_symbols(self) -> np.ndarray:
        """The latest equalised symbols."""
        offered = "symbols" in self._profile._offers.displays
        return np.array(self._block.equalized_symbols() if offered else [], np.complex64)

    def channel_response(self) -> np.ndarray:
        """The first antenna's latest response across the band, lowest frequency first."""
        offered = "channel" in self._profile._offers.displays
        return np.array(self._block.channel_response() if offered else [], np.complex64)
