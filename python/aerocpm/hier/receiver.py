# SPDX-License-Identifier: GPL-3.0-or-later
import math
from collections.abc import Callable, Sequence
from functools import lru_cache, partial
from typing import Any

import numpy as np
from gnuradio import blocks, gr

from .. import aerocpm_python as native
from .. import profiles
from ..formats import dqe
from ..formats.base import Settings
from ..formats.frame_format import PcmFrames
from ..formats.pcm_frames import FrameWriter
from ..io.captures import date_of
from ..io.direct import DirectReading
from ..io.pattern import frame_pattern
from ..io.recordings import Reader
from ..io.sample_formats import FLOATS, SampleFormat
from ..links.band import place_alone
from ..links.link import Link
from .base import releasing_hier_block
from .conditioner import plain_counters

MOST_GAPS = 10_000
"""The length at which a list of gaps drops its oldest."""


def _plain_gap(gap: native.signal_gap, epoch_s: float) -> dict[str, Any]:
    lengths = {"start_s": round(gap.start_s, 7), "duration_s": round(gap.duration_s, 7)}
    return lengths | {"cause": gap.cause, "time": date_of(gap.time_s, epoch_s)}


@lru_cache(maxsize=64)
def _bit_rate_of(name: str, sample_rate: float) -> float:
    return profiles.untried(name, sample_rate=sample_rate).bit_rate


def _check(link: profiles.Profile, antennas: int, length_tag: str, output: str) -> None:
    if output not in link.offers.outputs:
        choices = " or ".join(link.offers.outputs)
        raise ValueError(f"output is {output!r}; for {link.name} it must be {choices}")
    receiver.check_antennas(antennas)
    if length_tag and not link.offers.packets:
        raise ValueError(f"{link.name} is unframed, so it takes no length_tag")


def _subband_at(link: profiles.Profile, offset_hz: float) -> native.subband:
    if not abs(offset_hz) <= (half := link.sample_rate / 2):
        raise ValueError(f"offset_hz is {offset_hz:g}; it must be from {-half:g} to {half:g}")
    return place_alone(Link(link.name, link, offset_hz), link.sample_rate, 0, True).subband


def _frames(
    link: profiles.Profile, sync_word: str, frame_bits: int, errors: int
) -> PcmFrames | None:
    if not (sync_word or frame_bits or errors):
        return None
    if not link.offers.bit_stream:
        raise ValueError(f"{link.name} has frames of its own, so it takes no sync_word")
    if not (isinstance(sync_word, str) and sync_word and frame_bits):
        raise ValueError("give sync_word as text, such as 'FE6B2840', and frame_bits with it")
    return PcmFrames(sync_word, frame_bits, errors)


def _to_bits(output: str) -> list[Any]:
    """The blocks that turn an unframed receiver's output into bits, one to a byte."""
    if output == "bits":
        return []
    if output == "bytes":
        return [blocks.unpack_k_bits_bb(8)]
    # An erased bit, whose LLR is zero, is a zero in the other outputs too.
    return [blocks.threshold_ff(1e-30, 1e-30), blocks.float_to_char()]


class receiver(releasing_hier_block):
    """IQ samples to bytes, and to PDUs on the `pdus` port. Either may stay unconnected.

    It decodes the given profile and the built-in ones that share its pilots, and has an input for
    each of its `antennas`. A `live` receiver drops data rather than hold back its source. With a
    `length_tag`, the bytes are a tagged stream. For the CPM-OFDM profiles, the `reports` port
    recommends one to a `rate_control`.

    An unframed waveform's `output` may also be "bits", one to a byte; "soft": floats that are
    positive for 1; or "dqe": bytes in IRIG 106's data quality encapsulation. Its `time` port gives
    the source's time each second, for a `payload_sink`. It has PDUs only with a `sync_word` and
    `frame_bits`: the PCM frames, whose sync word may have `max_errors` wrong bits.

    With `offset_hz`, it takes the signal that far from the centre, and rejects its neighbours.
    One of several `users` cuts its own subcarriers out of the band. Give `subband_rate` if a
    `channelizer` has already cut out the link's subband, at that sample rate.

    Its inputs take floats, or with a `sample_format` of "cs16", "cs8" or "cu8" a pair of integers
    in each item, which spares a radio's samples a conversion.
    """

    MOST_ANTENNAS = 8

    @classmethod
    def check_antennas(cls, antennas: int) -> None:
        if not 1 <= antennas <= cls.MOST_ANTENNAS:
            raise ValueError(f"antennas is {antennas}; it must be from 1 to {cls.MOST_ANTENNAS}")

    def __init__(
        self,
        profile: profiles.Profile | str = profiles.DEFAULT,
        *,
        antennas: int = 1,
        threads: int = 1,
        live: bool = False,
        length_tag: str = "",
        output: str = "bytes",
        subband_rate: float | None = None,
        offset_hz: float | None = None,
        sync_word: str = "",
        frame_bits: int = 0,
        max_errors: int = 0,
        sample_format: str = "cf32",
    ) -> None:
        given = self._format = SampleFormat.of_port(sample_format)
        stated = profiles.profile(profile)
        subband, frames = stated.subband, _frames(stated, sync_word, frame_bits, max_errors)
        if offset_hz is not None:
            if subband_rate:
                raise ValueError("with subband_rate, give the offset to the channelizer instead")
            stated = stated.centred()
            subband = _subband_at(stated, offset_hz)
        own = stated.in_subband(subband_rate or subband.sample_rate)
        if subband_rate and not math.isclose(subband_rate, own.sample_rate, rel_tol=1e-4):
            raise ValueError(f"subband_rate is {subband_rate:g}; it must be {own.sample_rate:g}")
        _check(own, antennas, length_tag, output)
        known = [own, *own.relatives()] if own.offers.headers else []
        encoders = [dqe.encoder(own.block_bits, own.bit_rate)] if output == "dqe" else []
        cuts = not subband_rate and subband != native.subband(sample_rate=stated.sample_rate)
        taken = (FLOATS if cuts else given).for_receiver
        if own.framed:
            others = [each.coding for each in known[1:]]
            block = native.link_receiver(
                own.spec, others, antennas, threads, live, length_tag, taken
            )
        else:
            gives = "soft" if encoders else output
            block = native.unframed_receiver(own.spec, gives, threads, live, antennas, taken)
        size = gr.sizeof_float if output == "soft" else gr.sizeof_char
        super().__init__(
            "aerocpm_receiver",
            gr.io_signature(antennas, antennas, given.size),
            gr.io_signature(1, 1, size),
        )
        self._block, self.profile, self._heard = block, stated, own
        self.input_rate = own.sample_rate
        """The rate at which it counts the positions of PDUs and bursts."""
        self._shed: Callable[[], int] | None = None
        self.epoch_s = 0.0
        """Unless 0, the date from which the statistics count times that have none."""
        self._names = {each.sizes["coding_id"]: each.name for each in reversed(known)}
        if ladder := own.ladder:
            ids = {each.name: each.sizes["coding_id"] for each in known}
            rungs = [native.core.rung(name, ids[name], snr) for name, snr in ladder.items()]
            block.set_ladder(rungs)
        chain = [self, block]
        if cuts:
            band = stated.sample_rate, [subband], antennas, live
            chain.insert(1, native.channelizer(*band, format=given.for_receiver))
            self.counts_shed_by(chain[1], 0)
        for antenna in range(antennas):
            self.connect(*((each, antenna) for each in chain))
        self.connect(block, *encoders, self)
        # The scheduler lets a block finish its work only if its output is connected.
        self.connect(encoders[0] if encoders else block, blocks.null_sink(size))
        for port in (
            *(["pdus", "reports"] if own.offers.packets else ["time"]),
            *own.offers.displays,
        ):
            self.message_port_register_hier_out(port)
            self.msg_connect(block, port, self, port)
        self._frame_counters: Callable[[], dict[str, Any]] = dict
        if frames:
            self._publish_frames(frames, [block, *_to_bits(output)])

    def _publish_frames(self, frames: PcmFrames, chain: list[Any]) -> None:
        """Finds the frames as `receive` does, with the `pdus` port in the place of a file."""
        self.message_port_register_hier_out("pdus")
        if len(chain) > 1:
            self.connect(*chain)
        writer = FrameWriter(Settings(bit_rate=self.profile.bit_rate, frames=frames))
        writer.find_frames(self, chain[-1], self)
        del writer.sink  # A cycle of references would keep this block's threads alive.
        self._frame_counters = writer.counters

    def stats(self) -> dict[str, Any]:
        """The counters since it was made. docs/commands.md describes the keys."""
        return self._plain(self._block.stats()) | self._frame_counters()

    def totals(self) -> dict[str, Any]:
        """The counters without the list of gaps, which can be long."""
        counters = self._plain(self._block.totals()) | self._frame_counters()
        return {key: value for key, value in counters.items() if key != "gaps"}

    def take_seconds(self, with_rest: bool = False) -> list[dict[str, Any]]:
        """The counters at each second of signal since the last call, with the gaps that ended.

        The first call starts this log, so make it before the start. `with_rest` appends the
        counters as they are now.
        """
        return [self._plain(each) for each in self._block.take_seconds(with_rest)]

    def take_bursts(self) -> list[native.burst_extent]:
        """The `start` and `samples` of each burst that has ended since the last call."""
        return list(self._block.take_bursts())

    def placed_gap(self, gap: native.signal_gap) -> dict[str, Any]:
        """A frame synchroniser's gap, which has only an rx_time, as an item of `gaps`."""
        now = self._block.totals()
        gap.start_s = gap.time_s - (now.time_s - now.signal_s)
        return _plain_gap(gap, self.epoch_s)

    def gap_at(self, start_s: float, duration_s: float, cause: str) -> dict[str, Any]:
        """An item of `gaps`, with its date."""
        now = self._block.totals()
        time_s = start_s + now.time_s - now.signal_s
        gap = native.signal_gap(start_s=start_s, duration_s=duration_s, cause=cause, time_s=time_s)
        return _plain_gap(gap, self.epoch_s)

    def count_test_pattern(self) -> None:
        """Makes a framed receiver count bit errors against the link test's pattern."""
        if self.profile.framed:
            self._block.set_test_pattern(list(frame_pattern()))

    def expect_no_pauses(self) -> None:
        """For a source such as a file, so that a busy computer cannot change the output."""
        if not self.profile.framed:
            self._block.expect_no_pauses()

    def counts_shed_by(self, channelizer: native.channelizer, subband: int) -> None:
        """Adds what a live channeliser drops from its subband to `samples_shed`."""
        self._shed = partial(channelizer.samples_shed, subband)

    def direct_reading(self, readers: Sequence[Reader]) -> DirectReading:
        """Lets it read plain files on its own threads, as `receive` does."""
        return DirectReading(readers, self._block, self._format.item)

    def _plain(self, counters: native.link_stats) -> dict[str, Any]:
        stats = plain_counters(counters)
        stats["gaps"] = [_plain_gap(gap, self.epoch_s) for gap in stats["gaps"]]
        stats["time"] = date_of(stats.pop("time_s"), self.epoch_s)
        stats["profile"] = self._names.get(stats.pop("coding_id", None))
        if stats.get("recommended_profile") == "":
            stats["recommended_profile"] = None
        if not self.profile.offers.headers and stats["bits"]:
            stats["profile"] = self.profile.name
        if self._shed:
            stats["samples_shed"] = stats.get("samples_shed", 0) + self._shed()
        own, heard = self._heard, stats["profile"]
        bit_rate = (
            own.bit_rate if heard in (None, own.name) else _bit_rate_of(heard, own.sample_rate)
        )
        gain_db = 10 * math.log10(own.sample_rate / bit_rate)
        # The samples and the SNR are those of the profile's sample rate, not of a subband's.
        widening = self.profile.sample_rate / own.sample_rate
        for key in stats.keys() & {"samples", "samples_shed"}:
            stats[key] = round(stats[key] * widening)
        for key in ("", "latest_"):
            snr_db = stats[key + "snr_db"]
            stats[key + "ebn0_db"] = snr_db and snr_db + gain_db
            stats[key + "snr_db"] = snr_db and snr_db - 10 * math.log10(widening)
        if self.profile.block_bits:  # A frame synchroniser may later replace the frame counts.
            stats |= {"blocks_ok": stats["frames_ok"], "blocks_lost": stats["frames_lost"]}
        return stats

    def equalized_symbols(self) -> np.ndarray:
        """The latest points of a constellation.

        A framed receiver's are its equalised symbols. An unframed receiver's are pairs of its
        detector's soft decisions, so each quadrant stands for two bits.
        """
        return np.array(self._block.equalized_symbols(), np.complex64)

    def channel_response(self) -> np.ndarray:
        """The first antenna's latest response across the band, lowest frequency first."""
        return np.array(self._block.channel_response(), np.complex64)

    def channel_span_hz(self) -> float:
        """The width that the response covers, with the carrier in its middle."""
        return float(self._block.channel_span_hz())
