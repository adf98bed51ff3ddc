# SPDX-License-Identifier: GPL-3.0-or-later
"""Radios, through the stock gr-uhd and gr-soapy blocks. docs/radios.md gives the reasons."""

import math
import re
from dataclasses import dataclass
from typing import Any

import pmt
from gnuradio import gr

from .._text import format_rate

_TRANSFER = 131_072
"""Samples in one of a HackRF's USB transfers."""
_SOAPY_LEAD_IN = 3 * _TRANSFER
_SOAPY_TAIL = (15 + 4 + 2) * _TRANSFER
"""Closing the stream drops what SoapyHackRF and libhackrf have queued, and a partial transfer."""


def is_radio(name: str) -> bool:
    return re.match("(uhd|soapy|hackrf):", name, re.IGNORECASE) is not None


@dataclass(frozen=True)
class RadioSettings:
    frequency_hz: float | None = None
    gain_db: float | None = None
    antenna: str | None = None
    clock_source: str | None = None
    channels: int = 1
    lo_offset_hz: float = 0


@dataclass
class Radio:
    """An open radio. The signal lies `offset_hz` from the centre of its samples."""

    block: Any
    sample_rate: float
    offset_hz: float = 0
    decimation: int = 1
    """How many times the link's rate the radio was asked for."""
    is_uhd: bool = False
    soapy_driver: bool = True
    """Also behind UHD's bridge. Such a radio is treated as a HackRF would need."""

    @property
    def lead_in(self) -> int:
        """Zeros before a burst; a USRP's amplifier settles in them."""
        return _SOAPY_LEAD_IN if self.soapy_driver else math.ceil(100e-6 * self.sample_rate)

    @property
    def tail(self) -> int:
        """Zeros that push the last samples through the filters and queues."""
        return _SOAPY_TAIL if self.soapy_driver else 256


class underrun_counter(gr.basic_block):
    """Counts the underruns among a USRP sink's `async_msgs`."""

    def __init__(self) -> None:
        super().__init__("underrun_counter", None, None)
        self.count = 0
        self.message_port_register_in(pmt.intern("events"))
        self.set_msg_handler(pmt.intern("events"), self._note)

    def _note(self, event: Any) -> None:
        self.count += "underflow" in pmt.write_string(event)


def _open_uhd(arguments: str, settings: RadioSettings, rate: float, transmit: bool) -> Radio:
    from gnuradio import uhd

    channels = list(range(settings.channels))
    stream = uhd.stream_args(cpu_format="fc32", channels=channels)
    block = uhd.usrp_sink(arguments, stream, "") if transmit else uhd.usrp_source(arguments, stream)
    if settings.clock_source:
        block.set_clock_source(settings.clock_source, 0)
    block.set_samp_rate(rate)
    for channel in channels:
        block.set_center_freq(
            uhd.tune_request(settings.frequency_hz, settings.lo_offset_hz), channel
        )
        _check_tuning(block.get_center_freq(channel), settings.frequency_hz)
        if settings.gain_db is not None:
            block.set_gain(settings.gain_db, channel)
        if settings.antenna:
            block.set_antenna(settings.antenna, channel)
    bridged = re.search("type=soapy|driver=", arguments) is not None
    return Radio(block, block.get_samp_rate(), is_uhd=True, soapy_driver=bridged)


def _open_soapy(arguments: str, settings: RadioSettings, rate: float, transmit: bool) -> Radio:
    from gnuradio import soapy

    # These radios may have no mixer after the LO, so the offset is sampled and removed here.
    offset = settings.lo_offset_hz
    decimation = math.ceil(2 * abs(offset) / rate + 0.9) if offset else 1
    block = (soapy.sink if transmit else soapy.source)(
        arguments, "fc32", settings.channels, "", "", [""], [""]
    )
    if settings.clock_source:
        block.set_clock_source(settings.clock_source)
    for channel in range(settings.channels):
        block.set_sample_rate(channel, rate * decimation)
        block.set_frequency(channel, (settings.frequency_hz or 0) + offset)
        _check_tuning(block.get_frequency(channel) - offset, settings.frequency_hz)
        if settings.gain_db is not None:
            block.set_gain(channel, settings.gain_db)
        if settings.antenna:
            block.set_antenna(channel, settings.antenna)
    return Radio(block, block.get_sample_rate(0), -offset, decimation)


def _check_tuning(actual: float, wanted: float | None) -> None:
    """Drivers go to the nearest frequency that they can, which may be in another band."""
    if wanted and abs(actual - wanted) > 10e3:
        raise ValueError(
            f"it tuned to {format_rate(actual, 'Hz')}, not {format_rate(wanted, 'Hz')}"
        )


def open_radio(name: str, settings: RadioSettings, sample_rate: float, transmit: bool) -> Radio:
    kind, _, arguments = name.partition(":")
    if not settings.frequency_hz or settings.frequency_hz < 0:
        raise ValueError(f"{name} needs a frequency, and there is no default; give --freq")
    if kind.lower() == "hackrf":
        arguments = f"driver=hackrf,{arguments}"
    try:
        opener = _open_uhd if kind.lower() == "uhd" else _open_soapy
        return opener(arguments, settings, sample_rate, transmit)
    except (RuntimeError, ValueError, LookupError, ImportError) as error:
        cause = " ".join(str(error).split()).rstrip(".")
        raise ValueError(
            f"cannot use {name} ({cause}); check its cable and settings, and its driver with "
            "aerocpm doctor"
        ) from None
