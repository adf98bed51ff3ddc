# SPDX-License-Identifier: GPL-3.0-or-later
"""The base of the hier-blocks that have message ports."""

import sys
from contextlib import suppress
from typing import Any, ClassVar

from gnuradio import gr

from .. import aerocpm_python as native


class releasing_hier_block(gr.hier_block2):
    """A hier-block that frees its threads, memory and radio once nothing uses it.

    In GNU Radio, a message wire to a hier-block's own port holds a reference to the block, so it is
    never destroyed. This one removes those wires when no flowgraph and no Python object has it.
    """

    _orphans: ClassVar[list[tuple[Any, int, tuple[Any, ...]]]] = []
    """C++ blocks whose Python objects are gone, each with its idle references and its wires."""
    _idle_references = 0
    _own_wires: tuple[Any, ...] = ()

    def msg_connect(self, source: Any, source_port: str, sink: Any, sink_port: str) -> None:
        super().msg_connect(source, source_port, sink, sink_port)
        if source is self or sink is self:
            wire = source.to_basic_block(), source_port, sink.to_basic_block(), sink_port
            self._own_wires += (wire,)
            self._idle_references = native.references(self.to_basic_block())

    def __del__(self) -> None:
        if sys.is_finalizing():
            return
        if self._own_wires:
            self._orphans.append((self.to_basic_block(), self._idle_references, self._own_wires))
        with suppress(IndexError):  # Another thread, or the garbage collector, may be sweeping too.
            for _ in range(len(self._orphans)):
                block, idle_references, wires = self._orphans.pop(0)
                if native.references(block) > idle_references:  # A flowgraph still has it.
                    self._orphans.append((block, idle_references, wires))
                    continue
                for wire in wires:
                    # For an input port, GNU Radio removes the wire and then fails to unsubscribe.
                    with suppress(RuntimeError):
                        block.primitive_msg_disconnect(*wire)
                block.disconnect_all()
