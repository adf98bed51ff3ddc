# SPDX-License-Identifier: GPL-3.0-or-later
"""Runs the aerocpm command with a stand-in for gr-uhd's source: a B210, as UHD 4.3 drives it.

Its tick counter keeps its count when the master clock changes, which follows the sample rate and,
once a stream starts, the number of channels. It has only the calls that are written out here.
The device arguments choose its faults:

    gps=N       it has a GPSDO, whose time is N seconds ahead of the host's
    pps=1       a PPS is connected to it
    overflow=N  it loses 100,000 samples, starting at sample N
    silent=1    it gives nothing after air.cf32, where it would otherwise end
    warns=1     it prints UHD's warning of a small socket buffer
"""

import math
import os
import time
from pathlib import Path
from types import SimpleNamespace

import numpy as np
import pmt
from gnuradio import gr, uhd
from gnuradio.aerocpm import cli
from gnuradio.aerocpm.radio import usrp_time

_HIGHEST_CLOCK = 61.44e6
_WARNING = b"""\x1b[1;33m[WARNING] [UDP] \x1b[0;39mThe receive buffer is too small.
Please run: sudo sysctl -w net.core.rmem_max=2453333
\x1b[0;32m[INFO] [B200] \x1b[0;39mRegister loopback test passed
"""


class HostClock:
    """Stands for the `time` module while the USRP's clock is set. Only `sleep` moves it on."""

    def __init__(self):
        self._now_s = time.time()

    def sleep(self, seconds):
        self._now_s += seconds

    def time(self):
        return self._now_s

    monotonic = time


host = HostClock()


class Source(gr.sync_block):
    def __init__(self, arguments, stream):
        self._channels = len(stream.channels)
        item = {"fc32": np.complex64, "sc16": (np.int16, 2)}[stream.cpu_format]
        super().__init__("stand_in_usrp", None, [item] * self._channels)
        self._faults = dict(item.split("=") for item in arguments.split(",") if item)
        Path("arguments").write_text(arguments)
        self._clock, self._rate, self._frequency = 16e6, 1e6, 1e9
        self._ticks, self._counted_at = 0.0, host.time()
        self._time_source, self._due = "none", None
        self._air, self._place, self._start_s = np.fromfile("air.cf32", np.complex64), 0, None
        if stream.cpu_format == "sc16":
            levels = np.rint(32767 * self._air.view(np.float32)).clip(-32768, 32767)
            self._air = levels.astype(np.int16).reshape(-1, 2)
        os.write(2, _WARNING * ("warns" in self._faults))

    def _seconds_at(self, moment):
        if self._due and moment >= self._due[0]:
            self._counted_at, self._ticks, self._due = (
                self._due[0],
                self._due[1] * self._clock,
                None,
            )
        return self._ticks / self._clock + moment - self._counted_at

    def _choose_clock(self, channels):
        if self._rate > _HIGHEST_CLOCK / channels:
            raise RuntimeError("ValueError: Requested sampling rate exceeds maximum tick rate.")
        now = host.time()
        self._ticks, self._counted_at = self._seconds_at(now) * self._clock, now
        self._clock = self._rate * 2 ** math.floor(
            math.log2(_HIGHEST_CLOCK / channels / self._rate)
        )

    def _has_pps(self):
        return {"gpsdo": "gps", "external": "pps"}.get(self._time_source) in self._faults

    def get_time_now(self):
        return uhd.time_spec(self._seconds_at(host.time()))

    def set_time_now(self, moment):
        self._ticks, self._counted_at = moment.get_real_secs() * self._clock, host.time()

    def get_time_last_pps(self, _):
        return uhd.time_spec(self._seconds_at(math.floor(host.time())) if self._has_pps() else 0.0)

    def set_time_next_pps(self, moment):
        if self._has_pps():
            self._due = math.ceil(host.time()), moment.get_real_secs()

    def get_time_sources(self, _):
        return ["none", "internal", "external", *["gpsdo"] * ("gps" in self._faults)]

    def set_time_source(self, name, board):
        assert name in self.get_time_sources(board)
        self._time_source = name

    def get_clock_sources(self, board):
        return self.get_time_sources(board)[1:]

    def get_clock_source(self, _):
        return "internal"

    def set_clock_source(self, name, board):
        assert name in self.get_clock_sources(board)

    def get_mboard_sensor_names(self, _):
        return ["ref_locked", *["gps_locked", "gps_time"] * ("gps" in self._faults)]

    def get_mboard_sensor(self, name, board):
        assert name in self.get_mboard_sensor_names(board)
        seconds = math.floor(host.time()) + int(self._faults.get("gps", 0))
        return SimpleNamespace(to_bool=lambda: True, to_int=lambda: seconds)

    def set_samp_rate(self, rate):
        self._rate = rate
        self._choose_clock(1)

    def get_samp_rate(self):
        return self._rate

    def get_freq_range(self, _):
        return uhd.meta_range_t(42e6, 6008e6, 0)

    def set_center_freq(self, request, _):
        self._frequency = request.target_freq

    def get_center_freq(self, _):
        return self._frequency

    def get_bandwidth_range(self, _):
        return uhd.meta_range_t(200e3, 56e6, 0)

    def set_bandwidth(self, width, _):
        assert 200e3 <= width <= 56e6

    def start(self):
        self._choose_clock(self._channels)
        return True

    def _tag_time(self):
        whole, fraction = divmod(self._start_s % 1 + self._place / self._rate, 1)
        value = pmt.make_tuple(
            pmt.from_uint64(int(self._start_s) + int(whole)), pmt.from_double(fraction)
        )
        for channel in range(self._channels):
            self.add_item_tag(channel, self.nitems_written(0), pmt.intern("rx_time"), value)

    def work(self, _, outputs):
        overflow = int(self._faults.get("overflow", -1))
        if self._start_s is None:
            self._start_s = self._seconds_at(host.time())
            Path("clock_error").write_text(str(self._start_s - host.time()))
            self._tag_time()
        elif self._place == overflow:
            self._place += 100_000
            self._tag_time()
        part = self._air[self._place : overflow if self._place < overflow else None][
            : len(outputs[0])
        ]
        if not len(part):
            return 0 if "silent" in self._faults else -1
        for output in outputs:
            output[: len(part)] = part
        self._place += len(part)
        return len(part)


if __name__ == "__main__":
    uhd.usrp_source, usrp_time.time = Source, host
    cli.main()
