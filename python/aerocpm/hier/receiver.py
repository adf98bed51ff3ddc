# SPDX-License-Identifier: GPL-3.0-or-later
from typing import Any

import numpy as np
from gnuradio import blocks, gr

from .. import aerocpm_python as native
from .. import profiles


class receiver(gr.hier_block2):
    """IQ samples to bytes, and to PDUs on the `pdus` port. Either may stay unconnected.

    It decodes the given profile and every built-in one at the profile's sample rate, and has
    an input for each of its `antennas`. A `live` receiver gives frames up rather than hold
    back its source. With a `length_tag`, the bytes are a tagged stream.
    """

    def __init__(
        self,
        profile: profiles.Profile | str = profiles.DEFAULT,
        *,
        antennas: int = 1,
        threads: int = 1,
        live: bool = False,
        length_tag: str = "",
    ) -> None:
        own = profiles.profile(profile)
        known = [own, *own._relatives()]
        block = native.link_receiver(
            own._link, [each.coding for each in known[1:]], antennas, threads, live, length_tag
        )
        super().__init__(
            "aerocpm_receiver",
            gr.io_signature(antennas, antennas, gr.sizeof_gr_complex),
            gr.io_signature(1, 1, gr.sizeof_char),
        )
        self._block = block
        self._names = {each._sizes["coding_id"]: each.name for each in reversed(known)}
        for antenna in range(antennas):
            self.connect((self, antenna), (block, antenna))
        self.connect(block, self)
        # The scheduler lets a block finish its work only if its output is connected.
        self.connect(block, blocks.null_sink(gr.sizeof_char))
        for port in ("pdus", "symbols", "channel"):
            self.message_port_register_hier_out(port)
            self.msg_connect(block, port, self, port)

    def stats(self) -> dict[str, Any]:
        """The counters since it was made. docs/commands.md describes the keys."""
        stats: dict[str, Any] = self._block.stats().as_dict()
        stats["profile"] = self._names.get(stats.pop("coding_id"))
        return stats

    def equalized_symbols(self) -> np.ndarray:
        """The latest equalised symbols."""
        return np.array(self._block.equalized_symbols(), np.complex64)

    def channel_response(self) -> np.ndarray:
        """The first antenna's latest response across the occupied band, lowest frequency first."""
        return np.array(self._block.channel_response(), np.complex64)
