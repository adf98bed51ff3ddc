# SPDX-License-Identifier: GPL-3.0-or-later
from typing import Any

from gnuradio import gr

from .. import aerocpm_python as native
from .. import profiles


def plain_counters(stats: native.link_stats) -> dict[str, Any]:
    """As values that JSON can hold."""
    counters: dict[str, Any] = stats.as_dict()
    return counters | {"interferers": [each.as_dict() for each in stats.interferers]}


class conditioner(gr.hier_block2):
    """Removes interference from the IQ samples of a profile's waveform.

    `receiver` has one inside, so this is for other demodulators, displays and recordings. A clean
    signal passes unchanged. Blanked spans get the tag `blanked`, with their length.
    """

    def __init__(self, profile: profiles.Profile | str = profiles.DEFAULT) -> None:
        block = native.conditioner(profiles.profile(profile).spec)
        samples = gr.io_signature(1, 1, gr.sizeof_gr_complex)
        super().__init__("aerocpm_conditioner", samples, samples)
        self._block = block
        self.connect(self, block, self)

    def stats(self) -> dict[str, Any]:
        """The keys that a receiver's stats() has for it. Levels are over all that passes."""
        counters = plain_counters(self._block.stats())
        keys = "samples", "interferers", "blanked_share", "excised_share"
        return {key: counters[key] for key in keys}
