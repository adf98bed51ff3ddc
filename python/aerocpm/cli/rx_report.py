# SPDX-License-Identifier: GPL-3.0-or-later
"""What `rx` says when it ends."""

from typing import Any

from .._text import format_rate
from ..io.recordings import Reader
from ..profiles import Profile
from .common import say


def _why_nothing(stats: dict[str, Any], link: Profile, reader: Reader | None) -> None:
    rate = format_rate(link.sample_rate, "sample/s")
    cause = "check --freq, --gain and --sample-rate, or --record it and run rx on the recording"
    if reader:
        from ..analysis.diagnosis import diagnose

        cause = diagnose(bytes(reader.excerpt), reader.format, link)
    if not link.framed:
        rate += " and " + format_rate(link.bit_rate, "bit/s")
    say(f"no signal found in {stats['samples']:,} samples at {rate}: {cause}")


def other_profile(stats: dict[str, Any], link: Profile, reader: Reader | None) -> str | None:
    """If the receiver could read nothing, the built-in profile that would."""
    if not reader or stats["profile"] or stats["frames_ok"] or stats["unknown_version"]:
        return None
    from ..analysis.diagnosis import identify

    return identify(bytes(reader.excerpt), reader.format, link.sample_rate)


def report(stats: dict[str, Any], link: Profile, reader: Reader | None, other: str | None) -> None:
    """`link` is at the rate of the reader's samples."""
    if other:
        say(f"the signal is not {link.name} but {other}; give -p {other}")
        return
    if stats["unknown_version"]:
        say("some of the signal is in a later air format; it needs a newer gr-aerocpm")
    if stats["unknown_coding"]:
        say("some of the signal is not in a built-in coding; give the sender's -p and --set")
    if not stats["acquisitions"]:
        _why_nothing(stats, link, reader)
    elif not link.framed:
        frames = f" and {stats['frames_ok']:,} frames" if stats["frames_ok"] else ""
        bursts = "1 burst" if stats["acquisitions"] == 1 else f"{stats['acquisitions']:,} bursts"
        say(
            f"received {stats['bits']:,} bits{frames} in {bursts} of "
            f"{link.name}: SNR {stats['snr_db']:.1f} dB, "
            f"offset {format_rate(round(stats['cfo_hz']), 'Hz')}, "
            f"clock {stats['clock_ppm']:+.0f} ppm, h {stats['h']:.3f}"
        )
    elif stats["profile"]:
        say(
            f"received {stats['bytes']:,} bytes in {stats['frames_ok']:,} frames of "
            f"{stats['profile']}, {stats['frames_lost']:,} lost: SNR {stats['snr_db']:.1f} dB, "
            f"offset {format_rate(round(stats['cfo_hz']), 'Hz')}, "
            f"clock {stats['clock_ppm']:+.1f} ppm, {stats['iterations']:.1f} iterations"
        )
        if not stats["frames_ok"]:
            say("the signal is too weak or distorted; check the gain, or send cpm-ofdm-deep")
    for key, text in {
        "frames_before_lock": "of the lost frames were sent before the lock",
        "frames_shed": "of the lost frames were given up to keep pace",
        "overflows": "overflows",
    }.items():
        if stats[key]:
            say(f"{stats[key]:,} {text}")
    if stats["inverted"]:
        say("note: the spectrum is inverted (I and Q swapped), and was decoded so")
    if stats["pattern_bits"]:
        errors, bits = stats["pattern_bit_errors"], stats["pattern_bits"]
        say(f"test pattern: {errors:,} bit errors in {bits:,} bits heard, BER {errors / bits:.2e}")
