# SPDX-License-Identifier: GPL-3.0-or-later
from typing import Any

import numpy as np
from gnuradio import blocks, gr

from .. import aerocpm_python as native
from .. import profiles


class receiver(gr.hier_block2):
    """IQ samples to bytes, and to PDUs on the `pdus` port. Either may stay unconnected.

    It decodes the given profile and the built-in ones that share its pilots, and has an input for
    each of its `antennas`. A `live` receiver gives frames up rather than hold back its source. With
    a `length_tag`, the bytes are a tagged stream.

    An unframed waveform has one antenna and no PDUs. Its `output` may also be "bits", one to a
    byte, or "soft": floats that are positive for 1.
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
        known = [own, *own._relatives()] if own.framed else []
        if own.framed and output != "bytes":
            raise ValueError(
                f"output is {output!r}; for {own.name}, which is framed, it must be bytes"
            )
        if not own.framed and (antennas != 1 or length_tag):
            raise ValueError(f"{own.name} is unframed, so it takes 1 antenna and no length_tag")
        others = [each.coding for each in known[1:]]
        block = (
            native.link_receiver(own._link, others, antennas, threads, live, length_tag)
            if own.framed
            else native.unframed_receiver(own._link, output)
        )
        size = gr.sizeof_float if output == "soft" else gr.sizeof_char
        super().__init__(
            "aerocpm_receiver",
            gr.io_signature(antennas, antennas, gr.sizeof_gr_complex),
            gr.io_signature(1, 1, size),
        )
        self._block, self._profile = block, own
        self._names = {each._sizes["coding_id"]: each.name for each in reversed(known)}
        for antenna in range(antennas):
            self.connect((self, antenna), (block, antenna))
        self.connect(block, self)
        # The scheduler lets a block finish its work only if its output is connected.
        self.connect(block, blocks.null_sink(size))
        for port in ("pdus", "symbols", "channel") if own.framed else ():
            self.message_port_register_hier_out(port)
            self.msg_connect(block, port, self, port)

    def stats(self) -> dict[str, Any]:
        """The counters since it was made. docs/commands.md describes the keys."""
        stats: dict[str, Any] = self._block.stats().as_dict()
        stats["profile"] = self._names.get(stats.pop("coding_id"))
        if self._profile.framed:
            return {key: value for key, value in stats.items() if key not in ("bits", "h")}
        return stats | {"profile": self._profile.name if stats["bits"] else None}

    def equalized_symbols(self) -> np.ndarray:
        """The latest equalised symbols."""
        return np.array(
            self._block.equalized_symbols() if self._profile.framed else [], np.complex64
        )

    def channel_response(self) -> np.ndarray:
        """The first antenna's latest response across the occupied band, lowest frequency first."""
        return np.array(
            self._block.channel_response() if self._profile.framed else [], np.complex64
        )
