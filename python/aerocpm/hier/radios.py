# SPDX-License-Identifier: GPL-3.0-or-later
"""A radio as a hier-block, set up for a profile."""

import math
from typing import Any

import pmt
from gnuradio import blocks, gr

from .. import aerocpm_python as native
from .. import profiles
from ..io.blocks import lasting_block
from ..io.sample_formats import SampleFormat
from ..links.band import subband_of
from ..radio import Radio, RadioSettings, open_radio
from . import retune
from .base import releasing_hier_block
from .transmitter import transmitter

_HACKRF_TRANSFER = 131_072
"""Samples in one USB transfer. Every radio but a USRP is treated as a HackRF needs."""
_HACKRF_LEAD_IN = 3 * _HACKRF_TRANSFER
_HACKRF_TAIL = (15 + 4 + 2) * _HACKRF_TRANSFER
"""Closing the stream drops what SoapyHackRF and libhackrf have queued, and a partial transfer."""
_HACKRF_WRITE = _HACKRF_TRANSFER // 8
"""A write that spans two transfers is partly repeated if it times out, so none may span two."""
_USRP_LEAD_IN_S = 5e-3
"""A USRP's amplifier settles within 100 us. The rest lets the computer get ahead of the air."""
_USRP_TAIL = 256
"""Zeros that push a burst's last samples through a USRP's filters."""
_RECEIVE_BUFFER = 1 << 21


class _underflow_counter(lasting_block, gr.basic_block):
    """Counts the underflows and lost packets among a USRP sink's `async_msgs`."""

    def __init__(self) -> None:
        super().__init__("underflow_counter", None, None)
        self.count = 0
        self.message_port_register_in(pmt.intern("events"))
        self.set_msg_handler(pmt.intern("events"), self._note)

    def _note(self, event: Any) -> None:
        text = pmt.write_string(event)
        self.count += "underflow" in text or "seq_error" in text


class _radio_block(releasing_hier_block):
    _radio: Radio

    @property
    def profile(self) -> profiles.Profile:
        """The given profile, at the sample rate that the radio runs it at."""
        return self._radio.link

    def set_frequency(self, frequency_hz: float) -> None:
        self._radio.set_frequency(frequency_hz)

    def set_gain(self, gain_db: float) -> None:
        self._radio.set_gain(gain_db)


class radio_source(_radio_block):
    """A radio's samples, with an output for each channel, for a `receiver` of its `profile`.

    `radio` is uhd:ARGS, soapy:ARGS or hackrf:ARGS. A value that its driver does not offer raises
    ValueError, with the range. Where the profile sets no sample rate, it chooses one. With a
    `sample_format` of "cs16", for a receiver of the same, the radio's integers stay unconverted.
    """

    def __init__(
        self,
        radio: str,
        frequency_hz: float,
        profile: profiles.Profile | str = profiles.DEFAULT,
        *,
        gain_db: float | None = None,
        antenna: str | None = None,
        clock_source: str | None = None,
        lo_offset_hz: float = 0,
        channels: int = 1,
        sample_format: str = "cf32",
    ) -> None:
        wanted = SampleFormat.of_port(sample_format, ("cf32", "cs16"))
        settings = RadioSettings(
            frequency_hz, gain_db, antenna, clock_source, channels, lo_offset_hz
        )
        opened = open_radio(radio, settings, profiles.profile(profile), False, wanted.is_integer)
        given = opened.driver.format
        outputs = gr.io_signature(channels, channels, wanted.size)
        super().__init__("aerocpm_radio_source", gr.io_signature(0, 0, 0), outputs)
        self._radio = opened
        subband = subband_of(opened.offset_hz, opened.link.sample_rate, opened.sample_rate)
        cut = (
            [native.channelizer(opened.sample_rate, [subband], channels, format=given.for_receiver)]
            if opened.offset_hz
            else []
        )
        converts = wanted.is_integer and (cut or not given.is_integer)
        for channel in range(channels):
            self.connect(
                (opened.driver.block, channel),
                elastic_buffer(blocks.copy(given.size)),
                *((block, channel) for block in cut),
                *([blocks.complex_to_interleaved_short(True, 32767)] if converts else []),
                (self, channel),
            )


def elastic_buffer(block: Any) -> Any:
    """Gives the block after a radio room for the moments when the receiver is late."""
    block.set_min_output_buffer(0, _RECEIVE_BUFFER)
    return block


class radio_sink(_radio_block):
    """Bytes, or PDUs on the `pdus` port, to the air: a `transmitter` and a radio, made to fit.

    It pads the bursts as the driver needs, and ends a burst before a slow input can starve it. The
    arguments are those of `radio_source` and of `transmitter`. Without `real_time`, a late input
    makes an underrun instead.
    """

    def __init__(
        self,
        radio: str,
        frequency_hz: float,
        profile: profiles.Profile | str = profiles.DEFAULT,
        *,
        gain_db: float | None = None,
        antenna: str | None = None,
        clock_source: str | None = None,
        lo_offset_hz: float = 0,
        amplitude: float = 0.4,
        length_tag: str = "",
        pack: bool = False,
        continuous: bool = False,
        real_time: bool = True,
    ) -> None:
        settings = RadioSettings(frequency_hz, gain_db, antenna, clock_source, 1, lo_offset_hz)
        opened = open_radio(radio, settings, profiles.profile(profile), transmit=True)
        link, usrp = opened.link, opened.driver.is_usrp
        sender = transmitter(
            link,
            amplitude=amplitude,
            length_tag=length_tag,
            idle_s=link.family.radio_idle_s,
            lead_in=math.ceil(_USRP_LEAD_IN_S * link.sample_rate) if usrp else _HACKRF_LEAD_IN,
            tail=_USRP_TAIL if usrp else _HACKRF_TAIL,
            real_time=real_time,
            pack=pack,
            continuous=continuous,
        )
        super().__init__("aerocpm_radio_sink", gr.io_signature(1, 1, 1), gr.io_signature(0, 0, 0))
        self._radio, self._sender = opened, sender
        self._guard = native.radio_guard(opened.sample_rate, 0 if usrp else _HACKRF_TRANSFER)
        self._reported = _underflow_counter()
        if not usrp:
            # The sink writes all that waits, and a buffer of twice this size holds only one write.
            self._guard.set_output_multiple(_HACKRF_WRITE)
            self._guard.set_min_output_buffer(0, 2 * _HACKRF_WRITE)
        self.connect(
            self,
            sender,
            *retune.resampler(link.sample_rate, opened.sample_rate),
            *retune.shifter(opened.offset_hz, opened.sample_rate),
            self._guard,
            opened.driver.block,
        )
        for port in ("pdus", "profile"):
            self.message_port_register_hier_in(port)
            self.msg_connect(self, port, sender, port)
        if usrp:  # Other drivers would also report the silence between bursts.
            self.msg_connect(opened.driver.block, "async_msgs", self._reported, "events")

    def set_profile(self, profile: profiles.Profile | str) -> None:
        self._sender.set_profile(profile)

    def send_test_pattern(self) -> None:
        self._sender.send_test_pattern()

    def frames_sent(self) -> int:
        return self._sender.frames_sent()

    def packets_refused(self) -> int:
        return self._sender.packets_refused()

    def underruns(self) -> int:
        """Times that the radio ran out of samples within a burst, or lost some on their way."""
        return max(int(self._guard.underruns()), self._reported.count)
