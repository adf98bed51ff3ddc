# SPDX-License-Identifier: GPL-3.0-or-later
"""gr-soapy's and gr-uhd's blocks behind one interface. Neither refuses every bad value itself."""

import ctypes
import re
import time
from abc import ABC, abstractmethod
from collections.abc import Iterator
from contextlib import contextmanager
from typing import Any

from ..io.sample_formats import SampleFormat
from . import usrp_time
from .ranges import Ranges

_USB_FRAMES = 256
"""A B200's USB frames of 8176 bytes: 42 ms at 12.5 Msample/s. UHD's default 16 hold 2.6 ms."""
_FLUSH_S = 0.05
_SOAPY_RX = 1


def _argument(arguments: str, key: str) -> str:
    found = re.search(rf"\b{key}\s*=\s*([\w.]+)", arguments)
    return found[1].lower() if found else ""


class Driver(ABC):
    """An open radio. Its settings apply to all its channels, and are read from the first."""

    block: Any
    is_usrp = False
    """True under UHD itself, which obeys burst tags, reports underruns and has a digital mixer."""

    def __init__(self, name: str, channels: int) -> None:
        self.name = name
        """The name of SoapySDR's driver, in lower case."""
        self.channels = range(channels)

    @property
    def format(self) -> SampleFormat:
        """Of a receiving radio's samples."""
        is_short = self.block.output_signature().sizeof_stream_item(0) == 4
        return SampleFormat.named("cs16" if is_short else "cf32")

    @abstractmethod
    def prepare(self, clock_source: str) -> str | None:
        """The last step, after all settings. Returns a note, if any."""

    @abstractmethod
    def sample_rates(self) -> Ranges: ...
    @abstractmethod
    def set_sample_rate(self, rate: float) -> float:
        """Returns the rate that the radio has set."""

    @abstractmethod
    def frequencies(self) -> Ranges: ...
    @abstractmethod
    def tune(self, frequency_hz: float, lo_offset_hz: float) -> float:
        """Returns the frequency at the centre of its samples."""

    @abstractmethod
    def bandwidths(self) -> Ranges: ...
    @abstractmethod
    def set_bandwidth(self, bandwidth_hz: float) -> None: ...
    @abstractmethod
    def gains(self) -> Ranges: ...
    @abstractmethod
    def set_gain(self, gain_db: float) -> None: ...
    @abstractmethod
    def stage_gains(self) -> dict[str, float]: ...
    @abstractmethod
    def antennas(self) -> list[str]: ...
    @abstractmethod
    def set_antenna(self, name: str) -> None: ...
    @abstractmethod
    def clock_sources(self) -> list[str]: ...
    @abstractmethod
    def clock_source(self) -> str: ...
    @abstractmethod
    def set_clock_source(self, name: str) -> None: ...
    @abstractmethod
    def sensor(self, name: str) -> bool | None:
        """None if it has no such sensor."""


def _soapy_ranges(*ranges: Any) -> Ranges:
    return Ranges(tuple((each.minimum(), each.maximum()) for each in ranges))


class _SoapyDevice:
    """SoapySDR's C interface, for what gr-soapy does not offer. Both share one open device."""

    def __init__(self, library: ctypes.CDLL, device: ctypes.c_void_p) -> None:
        self._library, self._device = library, device

    def _call(self, function: str, *arguments: Any) -> ctypes.c_void_p:
        ask = self._library["SoapySDRDevice_" + function]
        ask.restype = ctypes.c_void_p
        return ctypes.c_void_p(ask(self._device, *arguments) if self._device else None)

    def text(self, function: str, *arguments: Any) -> str:
        text = self._call(function, *arguments)
        value = ctypes.string_at(text).decode(errors="replace") if text else ""
        self._library.SoapySDR_free(text)
        return value

    def gives_cs16(self) -> bool:
        """False also for 12 bits in the low end of 16, whose levels would read 24 dB low."""
        way, scale, count = (_SOAPY_RX, ctypes.c_size_t(0)), ctypes.c_double(), ctypes.c_size_t()
        own = self.text("getNativeStreamFormat", *way, ctypes.byref(scale))
        names = self._call("getStreamFormats", *way, ctypes.byref(count))
        offered = ctypes.cast(names, ctypes.POINTER(ctypes.c_char_p))[: count.value]
        self._library.SoapySDRStrings_clear(ctypes.byref(names), count)
        return b"CS16" in offered and (own == "CS8" or (own == "CS16" and scale.value >= 32767))


@contextmanager
def _soapy_device(arguments: str) -> Iterator[_SoapyDevice]:
    """A device that cannot be opened gives empty answers."""
    from gnuradio.soapy import soapy_python

    library = ctypes.CDLL(soapy_python.__file__)
    library.SoapySDRDevice_makeStrArgs.restype = ctypes.c_void_p
    device = ctypes.c_void_p(library.SoapySDRDevice_makeStrArgs(arguments.encode()))
    try:
        yield _SoapyDevice(library, device)
    finally:
        if device:
            library.SoapySDRDevice_unmake(device)


class SoapyDriver(Driver):
    def __init__(self, arguments: str, channels: int, transmit: bool, integers: bool) -> None:
        from gnuradio import soapy

        self._arguments = arguments
        make = soapy.sink if transmit else soapy.source
        with _soapy_device(arguments) as device:
            kind = "sc16" if integers and device.gives_cs16() else "fc32"
            self.block = make(arguments, kind, channels, "", "", [""], [""])
            name = device.text("getDriverKey").lower()
        super().__init__(name or _argument(arguments, "driver"), channels)

    def prepare(self, clock_source: str) -> str | None:
        return None

    def sample_rates(self) -> Ranges:
        return _soapy_ranges(*self.block.get_sample_rate_range(0))

    def set_sample_rate(self, rate: float) -> float:
        for channel in self.channels:
            self.block.set_sample_rate(channel, rate)
        return float(self.block.get_sample_rate(0))

    def frequencies(self) -> Ranges:
        return _soapy_ranges(*self.block.get_frequency_range(0))

    def tune(self, frequency_hz: float, lo_offset_hz: float) -> float:
        for channel in self.channels:
            self.block.set_frequency(channel, frequency_hz + lo_offset_hz)
        return float(self.block.get_frequency(0))

    def bandwidths(self) -> Ranges:
        return _soapy_ranges(*self.block.get_bandwidth_range(0))

    def set_bandwidth(self, bandwidth_hz: float) -> None:
        for channel in self.channels:
            self.block.set_bandwidth(channel, bandwidth_hz)

    def gains(self) -> Ranges:
        return _soapy_ranges(self.block.get_gain_range(0))

    def set_gain(self, gain_db: float) -> None:
        for channel in self.channels:
            if self.block.has_gain_mode(channel):  # A bladeRF 2.0 and an SDRplay start with AGC on.
                self.block.set_gain_mode(channel, False)
            self.block.set_gain(channel, gain_db)
            self._keep_stages_in_range(channel)

    def _keep_stages_in_range(self, channel: int) -> None:
        """From 112 dB on, SoapyHackRF gives its VGA more than libhackrf accepts."""
        gains = self.stage_gains()
        tops = {stage: self.block.get_gain_range(channel, stage).maximum() for stage in gains}
        excess = sum(max(gains[stage] - tops[stage], 0) for stage in gains)
        for stage in gains if excess else ():
            gain = min(gains[stage] + excess, tops[stage])
            excess -= max(gain - gains[stage], 0)
            self.block.set_gain(channel, stage, gain)

    def stage_gains(self) -> dict[str, float]:
        return {stage: self.block.get_gain(0, stage) for stage in self.block.list_gains(0)}

    def antennas(self) -> list[str]:
        return list(self.block.list_antennas(0))

    def set_antenna(self, name: str) -> None:
        for channel in self.channels:
            self.block.set_antenna(channel, name)

    def clock_sources(self) -> list[str]:
        return list(self.block.list_clock_sources())

    def clock_source(self) -> str:
        return str(self.block.get_clock_source())

    def set_clock_source(self, name: str) -> None:
        self.block.set_clock_source(name)

    def sensor(self, name: str) -> bool | None:
        if name not in self.block.list_sensors():
            return None
        # gr-soapy's binding gives the value in the sensor's description, which need not be current.
        with _soapy_device(self._arguments) as device:
            value = device.text("readSensor", name.encode()) or str(self.block.read_sensor(name))
        return value.lower() in ("true", "1")


def _uhd_range(values: Any) -> Ranges:
    return Ranges(((values.start(), values.stop()),))


def _uhd_set(values: Any) -> Ranges:
    """Python cannot list a meta-range's parts, so this finds the values that it clips to."""
    probes = 256
    step = (values.stop() - values.start()) / probes
    intervals: list[tuple[float, float]] = []
    previous = None
    for probe in (values.start() + index * step for index in range(probes + 1)):
        value = values.clip(probe, False)
        if value == probe and previous is not None:
            intervals[-1] = intervals[-1][0], value
        elif not intervals or value > intervals[-1][1]:
            intervals.append((value, value))
        previous = value if value == probe else None
    return Ranges(tuple(intervals) if values.stop() else ())


class UhdDriver(Driver):
    def __init__(self, arguments: str, channels: int, transmit: bool, integers: bool) -> None:
        from gnuradio import uhd

        super().__init__(_argument(arguments, "driver"), channels)
        self.is_usrp = not self.name and "type=soapy" not in arguments
        self._time_source, self._transmits = _argument(arguments, "time_source"), transmit
        frames = "num_send_frames" if transmit else "num_recv_frames"
        is_other_kind = _argument(arguments, "type") not in ("", "b200") or any(
            _argument(arguments, key) for key in ("addr", "addr0", "resource")
        )
        if self.is_usrp and not is_other_kind and frames not in arguments:
            arguments = ",".join(filter(None, [arguments, f"{frames}={_USB_FRAMES}"]))
        kind = "sc16" if integers and self.is_usrp else "fc32"
        stream = uhd.stream_args(cpu_format=kind, channels=list(self.channels))
        self.block = (
            uhd.usrp_sink(arguments, stream, "") if transmit else uhd.usrp_source(arguments, stream)
        )
        self._tune_request = uhd.tune_request

    def prepare(self, clock_source: str) -> str | None:
        """A B200 may refuse a stream, or change its master clock, only when that first starts.

        Its ticks are not rescaled then, so the time is set after a trial start.
        """
        if not self.is_usrp or self._transmits:
            return None
        self.block.start()
        self.block.stop()
        time.sleep(_FLUSH_S)
        self.block.stop()  # This drops the samples that were still on their way.
        return usrp_time.set_time(self.block, self._time_source or clock_source)

    def sample_rates(self) -> Ranges:
        """Any rate may be tried, because a B200 changes its master clock to suit it."""
        return Ranges(()) if self.is_usrp else _uhd_set(self.block.get_samp_rates())

    def set_sample_rate(self, rate: float) -> float:
        self.block.set_samp_rate(rate)
        actual = float(self.block.get_samp_rate())
        if abs(actual / rate - 1) > 1e-6:
            _uhd_range(self.block.get_samp_rates()).check("sample rate", rate, "sample/s")
        return actual

    def frequencies(self) -> Ranges:
        return _uhd_range(self.block.get_freq_range(0))

    def tune(self, frequency_hz: float, lo_offset_hz: float) -> float:
        request = (frequency_hz, lo_offset_hz) if self.is_usrp else (frequency_hz + lo_offset_hz,)
        for channel in self.channels:
            self.block.set_center_freq(self._tune_request(*request), channel)
        return float(self.block.get_center_freq(0))

    def bandwidths(self) -> Ranges:
        return _uhd_set(self.block.get_bandwidth_range(0))

    def set_bandwidth(self, bandwidth_hz: float) -> None:
        for channel in self.channels:
            self.block.set_bandwidth(bandwidth_hz, channel)

    def gains(self) -> Ranges:
        return _uhd_range(self.block.get_gain_range(0))

    def set_gain(self, gain_db: float) -> None:
        for channel in self.channels:
            self.block.set_gain(gain_db, channel)

    def stage_gains(self) -> dict[str, float]:
        return {stage: self.block.get_gain(stage, 0) for stage in self.block.get_gain_names(0)}

    def antennas(self) -> list[str]:
        return list(self.block.get_antennas(0))

    def set_antenna(self, name: str) -> None:
        for channel in self.channels:
            self.block.set_antenna(name, channel)

    def clock_sources(self) -> list[str]:
        return list(self.block.get_clock_sources(0))

    def clock_source(self) -> str:
        return str(self.block.get_clock_source(0))

    def set_clock_source(self, name: str) -> None:
        self.block.set_clock_source(name, 0)

    def sensor(self, name: str) -> bool | None:
        if name not in self.block.get_mboard_sensor_names(0):
            return None
        return bool(self.block.get_mboard_sensor(name, 0).to_bool())
