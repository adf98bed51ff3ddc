# SPDX-License-Identifier: GPL-3.0-or-later
from gnuradio import gr

from .. import aerocpm_python as native
from .. import profiles
from ..io.blocks import BUFFER_ITEMS


class transmitter(gr.hier_block2):
    """Bytes, or PDUs on the `pdus` port, to IQ samples. Either input may stay unconnected.

    A byte stream is one burst, which ends with the stream or after `idle_s` without input
    (0: never). With a `length_tag`, each packet of the stream is a burst, as each PDU is.
    `amplitude` is the rms of the output; the default keeps the peaks below one. `lead_in` and
    `tail` are zeros round the bursts, for radios that lose or hold back samples.

    `real_time` says that a radio takes the samples. A stream's burst then also ends when its input
    is too slow, before the samples run out. It is assumed with padding or an `idle_s`.

    With `pack`, packets that are waiting share frames and bursts. With `continuous`, fill keeps
    the carrier on from the start until the input ends. Time interleaving is the profile's
    `interleave_s`. Each of the three needs a framed profile, and sends air format 2.
    """

    def __init__(
        self,
        profile: profiles.Profile | str = profiles.DEFAULT,
        *,
        amplitude: float = 0.4,
        length_tag: str = "",
        idle_s: float = 0,
        lead_in: int = 0,
        tail: int = 0,
        real_time: bool | None = None,
        pack: bool = False,
        continuous: bool = False,
    ) -> None:
        block = native.link_transmitter(
            profiles.profile(profile)._link, amplitude, length_tag, idle_s
        )
        block.set_padding(lead_in, tail)
        if real_time is not None:
            block.set_real_time(real_time)
        if pack:
            block.enable_packing()
        if continuous:
            block.enable_continuous_carrier()
        super().__init__(
            "aerocpm_transmitter",
            gr.io_signature(1, 1, gr.sizeof_char),
            gr.io_signature(1, 1, gr.sizeof_gr_complex),
        )
        self._block = block
        block.set_min_output_buffer(0, BUFFER_ITEMS)
        self.connect(self, block, self)
        self.message_port_register_hier_in("pdus")
        self.msg_connect(self, "pdus", block, "pdus")

    def frames_sent(self) -> int:
        return int(self._block.frames_sent())

    def packets_refused(self) -> int:
        """Packets that were empty, over 1 MiB or not bytes, or that found 64 MiB waiting."""
        return int(self._block.packets_refused())
