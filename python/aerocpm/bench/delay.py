# SPDX-License-Identifier: GPL-3.0-or-later
"""How long a frame takes to leave a flowgraph that gets its samples at their true pace."""

import time
from bisect import bisect_left

import numpy as np
from gnuradio import gr

from .. import aerocpm_python as native
from .. import profiles
from ..hier import receiver
from ..io.blocks import stream_sink, stream_source

_DELIVERY_S = 0.002
_QUIET_S = 0.2


class _Radio:
    """Delivers samples in real time, and pauses before it ends the stream."""

    def __init__(self, samples: np.ndarray, sample_rate: float) -> None:
        self._samples, self._sample_rate = samples, sample_rate
        self._given = 0
        self.started: float | None = None

    def read_into(self, out: np.ndarray, _: float | None) -> int | None:
        self.started = self.started or time.perf_counter()
        if self._given == len(self._samples):
            time.sleep(_QUIET_S)
            return 0
        ready = self.started + self._given / self._sample_rate + _DELIVERY_S
        time.sleep(max(ready - time.perf_counter(), 0))
        due = min(int((time.perf_counter() - self.started) * self._sample_rate), len(self._samples))
        count = min(due - self._given, len(out))
        out[:count] = self._samples[self._given : self._given + count]
        self._given += count
        return count


class _Log:
    def __init__(self) -> None:
        self.totals, self.times = [0], [0.0]

    def write(self, items: np.ndarray) -> None:
        self.totals.append(self.totals[-1] + len(items))
        self.times.append(time.perf_counter())


def frame_delays_s(bit_rate: float, seconds: float, threads: int) -> np.ndarray:
    """Each frame's delay, from the last sample of the pilot after the frame to its bytes."""
    link = profiles.profile()
    for _ in range(3):  # The overhead depends on the rate, so iterate.
        link = profiles.profile(sample_rate=link.sample_rate * bit_rate / link.bit_rate)
    frames = int(bit_rate * seconds / 8 / link.frame_bytes)
    sent = native.core.transmit(link.spec, bytes(frames * link.frame_bytes))
    lead_in = round(_QUIET_S * link.sample_rate)  # Noise comes first, as on a real link.
    sent = np.pad(sent, (lead_in, 0))
    air = native.channel_spec(sample_rate=link.sample_rate, snr_db=link.snr_db(5))
    radio, log = _Radio(native.core.through_channel(air, sent), link.sample_rate), _Log()

    top = gr.top_block()
    chain = (
        stream_source(radio, np.complex64),
        receiver(link, threads=threads),
        stream_sink(log, np.uint8),
    )
    top.connect(*chain)
    top.run()
    if log.totals[-1] != frames * link.frame_bytes or radio.started is None:
        raise RuntimeError("the receiver lost frames in the delay benchmark")
    needed = np.add(native.core.frame_ends(link.spec, frames), lead_in) / link.sample_rate
    left = [log.times[bisect_left(log.totals, (n + 1) * link.frame_bytes)] for n in range(frames)]
    return np.subtract(left, radio.started + needed)
