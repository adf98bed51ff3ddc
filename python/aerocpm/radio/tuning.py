# SPDX-License-Identifier: GPL-3.0-or-later
"""Opens a radio, and sets it to what its driver says that it can do."""

import math
import re
import time
import warnings
from dataclasses import dataclass, fields
from typing import Any

from .. import profiles
from .._text import format_rate
from .drivers import Driver, SoapyDriver, UhdDriver

_SIGNAL_SHARE = 0.9
"""The share of the sample rate that the widest signal (0.8) can take, with its carrier offset."""
_SUSTAINED_RATES = {"rtlsdr": 2.4e6, "plutosdr": 4e6}
"""These drivers offer more than their USB link carries without dropping samples."""
_REFERENCE_LOCK_S = 5
_TUNING_ERROR_HZ = 10e3
_READ_S = 0.002
"""A driver fills half its block's buffer in one call, and every block after it wakes for each."""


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

    @staticmethod
    def given(has_radio: bool, *values: Any) -> "RadioSettings":
        """From the fields in order, with None for a default. Only the frequency needs no radio."""
        names = (field.name for field in fields(RadioSettings))
        given = {
            name: value for name, value in zip(names, values, strict=True) if value is not None
        }
        for name in () if has_radio else given.keys() - {"frequency_hz"}:
            option = "--" + name.removesuffix("_db").removesuffix("_hz").replace("_", "-")
            raise ValueError(f"{option} is for a radio; name one, such as uhd: or hackrf:")
        if given.get("channels", 1) not in (1, 2):
            raise ValueError(f"channels is {given['channels']}; it must be 1 or 2")
        return RadioSettings(**given)


@dataclass(frozen=True)
class Band:
    """What a radio must sample for several links, in the place of one link's profile."""

    least_rate: float
    sample_rate: float | None = None
    """The user's choice."""


def _listed(kind: str, name: str, choices: list[str]) -> str:
    for choice in choices:
        if choice.lower() == name.strip().lower():
            return choice
    raise ValueError(
        f"the {kind} is {name!r}; it has {', '.join(choices) or 'none to choose from'}"
    )


class Radio:
    """An open radio. The signal lies `offset_hz` from the centre of its samples."""

    def __init__(
        self, driver: Driver, settings: RadioSettings, wanted: profiles.Profile | Band
    ) -> None:
        self.driver, self._settings = driver, settings
        self.offset_hz = 0.0 if driver.is_usrp else -settings.lo_offset_hz
        self._notes: list[str] = []
        clock_source = self._lock_to_reference()
        self._signal_rate, self.sample_rate = self._set_rates(wanted)
        """The rate that the radio allows the signal, and the rate of the radio's samples."""
        if isinstance(wanted, profiles.Profile):
            self.link = profiles.profile(wanted, sample_rate=self._signal_rate)
            """The profile at that rate. A radio for a band has none."""
        self.set_frequency(settings.frequency_hz or 0)
        self._set_filter()
        if settings.antenna:
            driver.set_antenna(_listed("antenna", settings.antenna, driver.antennas()))
        if settings.gain_db is not None:
            self._set_gain(settings.gain_db)
        if note := driver.prepare(clock_source):
            self._note(note)
        self._tell()

    def _tell(self) -> None:
        """Notes wait until all has worked, so that a refusal is one line."""
        while self._notes:
            warnings.warn(self._notes.pop(0), stacklevel=3)

    def set_frequency(self, frequency_hz: float) -> None:
        self.driver.frequencies().check("frequency", frequency_hz - self.offset_hz, "Hz")
        actual = self.driver.tune(frequency_hz, self._settings.lo_offset_hz) + self.offset_hz
        if not abs(actual - frequency_hz) <= _TUNING_ERROR_HZ:
            got, asked = (format_rate(hz, "Hz", 7) for hz in (actual, frequency_hz))
            raise ValueError(f"it tuned to {got}, not {asked}")

    def set_gain(self, gain_db: float) -> None:
        self._set_gain(gain_db)
        self._tell()

    def _note(self, text: str) -> None:
        self._notes.append(text)

    def _set_gain(self, gain_db: float) -> None:
        self.driver.gains().check("gain", gain_db, "dB")
        self.driver.set_gain(gain_db)
        if amplifier_db := self.driver.stage_gains().get("AMP"):
            self._note(
                f"a gain of {gain_db:g} dB turns on the radio's {amplifier_db:g} dB RF amplifier"
            )

    def _lock_to_reference(self) -> str:
        """Returns the clock source."""
        driver, wanted = self.driver, self._settings.clock_source
        choices = driver.clock_sources()
        if wanted and (choices or wanted.lower() != "internal"):
            driver.set_clock_source(_listed("clock source", wanted, choices))
        source = (wanted or driver.clock_source()).lower() if choices else "internal"
        if source in ("internal", ""):
            return source
        sensor = "mimo_locked" if source == "mimo" else "ref_locked"
        deadline = time.monotonic() + _REFERENCE_LOCK_S
        while (locked := driver.sensor(sensor)) is False:
            if time.monotonic() > deadline:
                raise ValueError(
                    f"it did not lock to the {source} clock within {_REFERENCE_LOCK_S} s "
                    f"({sensor} is false); check the reference and its cable"
                )
            time.sleep(0.05)
        if locked is None:
            self._note(
                f"the radio has no {sensor} sensor, so its lock to the {source} clock is unchecked"
            )
        return source

    def _covering_rate(self, band: Band) -> float:
        rates = self.driver.sample_rates()
        if rates.intervals and not rates.at_least(band.least_rate):
            raise ValueError(
                f"the links need {format_rate(band.least_rate, 'sample/s')}; it takes "
                f"{rates.describe('sample/s')}, so split the station, or give --freq"
            )
        return rates.at_least(band.least_rate) or band.least_rate

    def _usual_rate(self, link: profiles.Profile) -> float:
        """The default rate depends only on the kind of radio, so both ends choose the same."""
        rates, wanted = self.driver.sample_rates(), link.sample_rate
        if "bit_rate" in link.settings:
            return rates.at_least(wanted) or rates.at_most(wanted) or wanted
        wanted = min(wanted, _SUSTAINED_RATES.get(self.driver.name, wanted))
        return rates.at_most(wanted) or rates.at_least(wanted) or wanted

    def _set_rates(self, link: profiles.Profile | Band) -> tuple[float, float]:
        rates = self.driver.sample_rates()
        if isinstance(link, Band):
            wanted = sampled = link.sample_rate or self._covering_rate(link)
        else:
            given = "sample_rate" in link.settings
            wanted = sampled = link.sample_rate if given else self._usual_rate(link)
        if self.offset_hz:  # The radio has no digital mixer, so the samples must span the offset.
            least = 2 * abs(self.offset_hz) + _SIGNAL_SHARE * wanted
            sampled = wanted * math.ceil(least / wanted)
            if sampled not in rates and not (sampled := rates.at_least(max(least, wanted)) or 0):
                raise ValueError(
                    f"that LO offset needs {format_rate(least, 'sample/s')}; it takes "
                    f"{rates.describe('sample/s')}, so lower the offset or the sample rate"
                )
        rates.check("sample rate", sampled, "sample/s")
        actual = self.driver.set_sample_rate(sampled)
        rate = wanted * actual / sampled
        if isinstance(link, Band):
            return rate, actual
        if not given:
            chosen = format_rate(rate, "sample/s", 9)
            self._note(f"chose {chosen} for this radio; the other end needs that rate")
        elif abs(rate / wanted - 1) > 1e-6:
            self._note(
                f"the radio set {rate:.9g} samples a second; give the other end that rate too"
            )
        return rate, actual

    def _set_filter(self) -> None:
        """The analogue filter is centred on the LO."""
        signal_hz = _SIGNAL_SHARE * self._signal_rate + 2 * abs(self._settings.lo_offset_hz)
        widths = self.driver.bandwidths()
        if width := widths.at_least(max(signal_hz, _SIGNAL_SHARE * self.sample_rate)):
            self.driver.set_bandwidth(width)
        elif width := widths.at_most(math.inf):
            self.driver.set_bandwidth(width)
            if width < signal_hz:
                self._note(
                    f"the radio's widest filter, {format_rate(width, 'Hz')}, may cut the signal"
                )


def open_radio(
    name: str,
    settings: RadioSettings,
    link: profiles.Profile | Band,
    transmit: bool,
    integers: bool = False,
) -> Radio:
    """Where the profile sets no sample rate, it chooses one.

    With `integers`, a receiving radio gives cs16 if that is its nature. See its driver's `format`.
    """
    if not is_radio(name):
        raise ValueError(f"the radio is {name!r}; it must be uhd:ARGS, soapy:ARGS or hackrf:ARGS")
    if not settings.frequency_hz:
        raise ValueError(f"{name} needs a frequency, and there is no default; give --freq")
    kind, _, arguments = name.partition(":")
    if kind.lower() == "hackrf":
        arguments = f"driver=hackrf,{arguments}"
    try:
        make = UhdDriver if kind.lower() == "uhd" else SoapyDriver
        driver = make(arguments, settings.channels, transmit, integers)
    except (RuntimeError, ValueError, LookupError, ImportError) as error:
        cause = " ".join(str(error).split()).rstrip(".")
        raise ValueError(
            f"cannot open {name} ({cause}); check its cable, and its driver with aerocpm doctor"
        ) from None
    try:
        radio = Radio(driver, settings, link)
    except (RuntimeError, ValueError, LookupError) as error:
        raise ValueError(f"cannot use {name} ({' '.join(str(error).split())})") from None
    if not transmit:
        driver.block.set_min_output_buffer(round(2 * _READ_S * radio.sample_rate))
    return radio
