# SPDX-License-Identifier: GPL-3.0-or-later
from collections.abc import Iterable
from typing import Any

import pmt
from gnuradio import gr

from ..io.blocks import lasting_block
from ..io.feedback import ReportFollower


class rate_control(lasting_block, gr.basic_block):
    """A receiver's `reports`, as PDUs, to names for a transmitter's `profile` port.

    It follows the reports along the `ladder`, which by default has the CPM-OFDM rungs. It starts on
    the safest, and steps down to that after `silence_s` without a valid report.
    """

    def __init__(self, ladder: Iterable[str] | str | None = None, *, silence_s: float = 1) -> None:
        self._follower = ReportFollower(self._publish, ladder, silence_s)
        super().__init__("aerocpm_rate_control", None, None)
        self.message_port_register_in(pmt.intern("reports"))
        self.message_port_register_out(pmt.intern("profile"))
        self.set_msg_handler(pmt.intern("reports"), self._take)

    def stats(self) -> dict[str, Any]:
        """The chosen profile, and counts of reports, malformed_reports, changes and silences."""
        return self._follower.stats()

    def start(self) -> bool:
        self._follower.start()
        return True

    def stop(self) -> bool:
        self._follower.stop()
        return True

    def _take(self, pdu: Any) -> None:
        has_bytes = pmt.is_pair(pdu) and pmt.is_u8vector(pmt.cdr(pdu))
        self._follower.take(bytes(pmt.u8vector_elements(pmt.cdr(pdu))) if has_bytes else b"")

    def _publish(self, name: str) -> None:
        self.message_port_pub(pmt.intern("profile"), pmt.intern(name))
