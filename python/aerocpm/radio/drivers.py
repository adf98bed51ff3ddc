# SPDX-License-Identifier: GPL-3.0-or-later
"""gr-soapy's and gr-uhd's blocks behind one interface. Neither refuses every bad value itself."""

import ctypes
import re
import time
from abc import ABC, abstractmethod
from typing import Any

from .ranges import Ranges


class Driver(ABC):
    """An open radio. Its settings apply to all its channels, and are read from the first."""

    block: Any
    is_usrp = False
    """Driven by UHD itself: it obeys burst tags, reports underruns and mixes after its LO."""

    def __init__(self, arguments: str, channels: int) -> None:
        found = re.search(r"\bdriver\s*=\s*(\w+)", arguments)
        self.name = found[1].lower() if found else ""
        self.channels = range(channels)

    @abstractmethod
    def sample_rates(self) -> Ranges: ...
    @abstractmethod
    def set_sample_rate(self, rate: float) -> float:
        """Returns the rate that it got."""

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


def _read_soapy_sensor(arguments: str, name: str) -> str:
    """Through SoapySDR's C interface, which hands out a device again if it is open."""
    from gnuradio.soapy import soapy_python

    library, pointer = ctypes.CDLL(soapy_python.__file__), ctypes.c_void_p
    library.SoapySDRDevice_makeStrArgs.restype = library.SoapySDRDevice_readSensor.restype = pointer
    device = pointer(library.SoapySDRDevice_makeStrArgs(arguments.encode()))
    if not device:
        return ""
    text = pointer(library.SoapySDRDevice_readSensor(device, name.encode()))
    value = ctypes.string_at(text).decode(errors="replace") if text else ""
    library.SoapySDR_free(text)
    library.SoapySDRDevice_unmake(device)
    return value


class SoapyDriver(Driver):
    def __init__(self, arguments: str, channels: int, transmit: bool) -> None:
        from gnuradio import soapy

        super().__init__(arguments, channels)
        self._arguments = arguments
        make = soapy.sink if transmit else soapy.source
        self.block = make(arguments, "fc32", channels, "", "", [""], [""])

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
        value = _read_soapy_sensor(self._arguments, name) or str(self.block.read_sensor(name))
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
    def __init__(self, arguments: str, channels: int, transmit: bool) -> None:
        from gnuradio import uhd

        super().__init__(arguments, channels)
        self.is_usrp = not self.name and "type=soapy" not in arguments
        stream = uhd.stream_args(cpu_format="fc32", channels=list(self.channels))
        self.block = (
            uhd.usrp_sink(arguments, stream, "") if transmit else uhd.usrp_source(arguments, stream)
        )
        self._tune_request = uhd.tune_request
        # A USRP counts from its power-up, unless a GPSDO or its user has given it the date.
        if self.is_usrp and not transmit and self.block.get_time_now().get_real_secs() < 1e8:
            self.block.set_time_now(uhd.time_spec(time.time()))

    def sample_rates(self) -> Ranges:
        """A B200 changes its master clock to suit the rate, so a USRP's are known only after."""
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
