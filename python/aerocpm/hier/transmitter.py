# SPDX-License-Identifier: GPL-3.0-or-later
import warnings

from gnuradio import gr

from .. import aerocpm_python as native
from .. import profiles
from ..io.blocks import BUFFER_ITEMS
from ..io.pattern import frame_pattern
from .base import releasing_hier_block

_QUEUE_S, _LEAST_BUFFER_ITEMS = 0.06, 1 << 16
"""The output buffer is short, because the samples in it delay a change of profile."""


class transmitter(releasing_hier_block):
    """Bytes, or PDUs on the `pdus` port, to IQ samples. Either input may stay unconnected.

    A byte stream is one burst, which ends with the stream or after `idle_s` without input
    (0: never). With a `length_tag`, each packet of the stream is a burst, as each PDU is.
    `amplitude` is the rms of the output; the default keeps the peaks below one. `lead_in` and
    `tail` are zeros round the bursts, for radios that lose or hold back samples.

    `real_time` says that a radio takes the samples. A stream's burst then also ends when its input
    is too slow, before the samples run out. It is assumed with padding or an `idle_s`.

    With `pack`, packets that are waiting share frames and bursts. With `continuous`, fill keeps
    the carrier on from the start until the input ends. Time interleaving is the profile's
    `interleave_s`. Each of the three needs a framed profile.

    `set_profile`, or a built-in profile's name on the `profile` port, changes the coding.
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
        own = profiles.profile(profile)
        if own.settings.get("air_format", "").strip() == "1":
            warnings.warn("air_format=1 is ignored: format 2 is sent", stacklevel=2)
        block = native.link_transmitter(own.spec, amplitude, length_tag, idle_s)
        for name, link in own.related_links().items():
            block.add_coding(name, link.coding)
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
        self._block, self.profile = block, own
        self._codings: set[str] = set()
        # A lead-in must fit in the buffer.
        room = max(round(_QUEUE_S * own.sample_rate), _LEAST_BUFFER_ITEMS) + 2 * lead_in
        block.set_min_output_buffer(0, min(room, BUFFER_ITEMS))
        self.connect(self, block, self)
        for port in ("pdus", "profile"):
            self.message_port_register_hier_in(port)
            self.msg_connect(self, port, block, port)

    def set_profile(self, profile: profiles.Profile | str) -> None:
        """Takes that profile's modulation and code from the next segment on, and loses no data.

        It must share its pilots with the first. The sample rate, prefix and interleaving stay.
        """
        name = repr(profile)
        if name not in self._codings:
            other = profiles.profile(profile)
            if not self.profile.shares_pilots(other.spec):
                raise ValueError(
                    f"a transmitter of {self.profile.name} cannot change to {other.name}; both "
                    "must have frames, and share their pilots"
                )
            self._block.add_coding(name, other.coding)
            self._codings.add(name)
        self._block.set_coding(name)

    def send_test_pattern(self) -> None:
        """Starts every frame with the link test's pattern, whatever the frames' size becomes."""
        self._block.set_test_pattern(list(frame_pattern()))

    def frames_sent(self) -> int:
        return int(self._block.frames_sent())

    def packets_refused(self) -> int:
        """Packets that were empty, over 1 MiB or not bytes, or that found 64 MiB waiting."""
        return int(self._block.packets_refused())
