# SPDX-License-Identifier: GPL-3.0-or-later
"""A reception in words: what came, what was lost, or why nothing decoded."""

from collections.abc import Iterator
from dataclasses import dataclass
from typing import Any

from .._text import counted, format_rate
from ..formats.base import PayloadWriter
from ..interferers import describe_all
from ..io.recordings import Reader
from ..profiles import Profile

_NOTED_SILENCE_S = 1


@dataclass(frozen=True)
class Attempt:
    """What the receiver was told."""

    link: Profile
    """The profile at the source's sample rate."""
    sent: Profile
    """The profile at the sender's sample rate."""
    reader: Reader | None
    writer: PayloadWriter
    offset_hz: float
    tuned_hz: float | None
    """The frequency that `--offset` counts from, if it is known."""
    has_changes: bool
    is_live: bool
    was_interrupted: bool
    has_neighbours: bool = False
    """True for one of several links, whose failure the whole band's samples do not explain."""
    unheard_s: float = 0
    """The length of the samples after the last burst."""
    frameless_bits: tuple[int, int] = 0, 0
    """Those before the first PCM frame and after the last, if they are many."""


def _is_mostly_unfit(stats: dict[str, Any], link: Profile) -> bool:
    """Whether a strong signal did not fit the waveform for four times as long as it did."""
    return bool(stats.get("unfit_s", 0) > 4 * stats.get("bits", 0) / link.bit_rate)


def is_silent(stats: dict[str, Any]) -> bool:
    """Whether a framed receiver has met no transmitter, or one that sent only fill."""
    losses = "frames_lost", "unknown_coding", "unknown_version", "samples_shed"
    return not stats["frames_ok"] and not any(map(stats.get, losses))


def shows_loss(stats: dict[str, Any], attempt: Attempt) -> bool:
    keys = (*attempt.sent.family.loss_keys, "pattern_bit_errors")
    return (
        any(map(stats.get, keys))
        or bool(attempt.writer.faults(stats))
        or _is_mostly_unfit(stats, attempt.sent)
        or (stats["inverted"] and attempt.sent.users > 1)
    )


def _unfit_signal(stats: dict[str, Any], link: Profile) -> str:
    return (
        f"for {stats['unfit_s']:.3g} s there was a strong signal that does not fit {link.name} at "
        f"{format_rate(link.bit_rate, 'bit/s')}; check --bit-rate, --sample-rate, -p and --set h="
    )


def _other_signals(stats: dict[str, Any], attempt: Attempt) -> str:
    offsets = sorted(stats["other_signals_hz"])
    if attempt.tuned_hz:
        places = [format_rate(round(attempt.tuned_hz + each, -3), "Hz", 7) for each in offsets]
    else:
        places = ["offset " + format_rate(round(each), "Hz") for each in offsets]
    return (
        f"note: there {'is another signal' if len(places) == 1 else 'are other signals'} at "
        f"{', '.join(places)}; choose one with {'--freq' if attempt.tuned_hz else '--offset'}"
    )


def _gaps(stats: dict[str, Any]) -> str:
    longest = max(stats["gaps"], key=lambda gap: gap["duration_s"])
    total = f"{stats['gap_count']:,} gaps of {stats['gap_s']:.4g} s in all; the longest is"
    return (
        f"{'1 gap:' if stats['gap_count'] == 1 else total} {longest['duration_s']:.4g} s from "
        f"{longest['start_s']:.3f} s ({longest['cause']})"
    )


def _why_nothing(stats: dict[str, Any], attempt: Attempt) -> Iterator[str]:
    link, reader = attempt.link, attempt.reader
    samples = reader.samples_read if reader else stats["samples"]
    where = f"{samples:,} samples at {format_rate(link.sample_rate, 'sample/s')}"
    if link.offers.bit_stream:
        where += " and " + format_rate(link.bit_rate, "bit/s")

    is_signal = False
    cause = "check --freq, --gain and --sample-rate, or --record it and run rx on the recording"
    if stats.get("unfit_s", 0) > samples / link.sample_rate / 10:
        is_signal, cause = True, _unfit_signal(stats, link)
        if attempt.sent.spec.search == "centre":
            reach = format_rate(attempt.sent.bandwidth_hz / 2, "Hz", 2)
            cause += f", and that its frequency is right within {reach}"
    elif attempt.has_neighbours:
        keys = (
            "frequency, profile and rate" if link.users == 1 else "users, profile and sample rate"
        )
        cause = f"check its {keys}; aerocpm scan lists the signals"
    elif reader and attempt.was_interrupted:
        cause = "run it to the end to be told why"
    elif reader:
        from ..analysis.diagnosis import diagnose

        excerpt = bytes(reader.excerpt)
        is_signal, cause = diagnose(excerpt, reader.format, link, attempt.sent, attempt.offset_hz)

    yield f"{'nothing decoded' if is_signal else 'no signal found'} in {where}: {cause}"
    if stats["interferers"] and not cause.startswith("apart from"):
        named = describe_all(stats["interferers"])
        yield f"taken for interference, with levels over the rest: {named}"


def other_profile(stats: dict[str, Any], attempt: Attempt) -> str | None:
    """If the receiver could read nothing, the built-in profile that the samples hold."""
    reader = attempt.reader
    if not reader or stats["profile"] or stats["frames_ok"] or stats["unknown_version"]:
        return None
    if attempt.was_interrupted:
        return None
    from ..analysis.diagnosis import identify

    return identify(bytes(reader.excerpt), reader.format, attempt.link.sample_rate)


def _remedy(attempt: Attempt, profile: str) -> str | None:
    """What to change, if the samples hold this built-in profile, centred and at their own rate."""
    given = {
        "--offset": attempt.offset_hz != 0,
        "--tx-rate": attempt.sent.sample_rate != attempt.link.sample_rate,
        "--set": attempt.has_changes,
    }
    steps = [] if profile == attempt.link.name else [f"give -p {profile}"]
    if surplus := [flag for flag, is_given in given.items() if is_given]:
        steps.append("leave out " + " and ".join(surplus))
    rate = format_rate(attempt.link.sample_rate, "sample/s")
    return (
        f"the signal is {profile}, centred and at {rate}; {', and '.join(steps)}" if steps else None
    )


def lines(stats: dict[str, Any], attempt: Attempt, other: str | None) -> Iterator[str]:
    """`other` is what `other_profile` has found."""
    link = attempt.link
    if other and (remedy := _remedy(attempt, other)):
        yield remedy
        return
    if stats["unknown_version"]:
        yield "some of the signal is in a later air format; it needs a newer gr-aerocpm"
    if stats["unknown_coding"]:
        yield "some of the signal is not in a built-in coding; give the sender's -p and --set"
    if not stats["acquisitions"]:
        yield from _why_nothing(stats, attempt)
    elif link.offers.bit_stream:
        frames = (
            f" and {stats['frames_ok']:,} frames"
            if attempt.writer.frame_finder and stats["frames_ok"]
            else ""
        )
        bursts = counted(stats["acquisitions"], "burst")
        yield (
            f"received {stats['bits']:,} bits{frames} in {bursts} of "
            f"{link.name}: SNR {stats['snr_db']:.1f} dB, "
            f"offset {format_rate(round(stats['cfo_hz']), 'Hz')}, "
            f"clock {round(stats['clock_ppm']):+} ppm "
            f"({format_rate(stats['measured_bit_rate'], 'bit/s', 6)}), h {stats['h']:.3f}"
            + (", echoes equalised" if stats["equalizing"] else "")
        )
        if "blocks_ok" in stats:
            yield (
                f"{stats['blocks_ok']:,} {link.coding.code.kind.upper()} blocks decoded in "
                f"{stats['iterations']:.1f} iterations, {stats['blocks_lost']:,} lost and written "
                "as the best guess"
            )
        yield from attempt.writer.faults(stats)
        for which, bits in zip(
            ("note: the first", "the last"), attempt.frameless_bits, strict=True
        ):
            if bits:
                yield f"{which} {bits:,} bits ({bits / link.bit_rate:.3g} s) hold no frames"
        yield from attempt.writer.notes(stats)
    elif stats["idle_segments"] and not stats["frames_ok"] and not stats["frames_lost"]:
        yield f"the carrier held only fill, and no data: SNR {stats['latest_snr_db']:.1f} dB"
    elif stats["profile"]:
        yield (
            f"received {stats['bytes']:,} bytes in {stats['frames_ok']:,} frames of "
            f"{stats['profile']}, {stats['frames_lost']:,} lost: SNR {stats['snr_db']:.1f} dB, "
            f"offset {format_rate(round(stats['cfo_hz']), 'Hz')}, "
            f"clock {round(10 * stats['clock_ppm']) / 10:+.1f} ppm, "
            f"{stats['iterations']:.1f} iterations"
        )
        if not stats["frames_ok"] and stats["frames_shed"] < stats["frames_lost"]:
            stronger = "" if stats["profile"] == "cpm-ofdm-deep" else ", or send cpm-ofdm-deep"
            cause = " among the interferers" if stats["interferers"] else ", distorted or cut short"
            yield f"the signal is too weak{cause}; check the gain{stronger}"
    if stats["gaps"]:
        yield _gaps(stats)
    if attempt.unheard_s >= _NOTED_SILENCE_S:
        yield f"note: it was not heard in the last {attempt.unheard_s:.1f} s"
    if stats["acquisitions"] and _is_mostly_unfit(stats, link):
        yield _unfit_signal(stats, link)
    if stats.get("other_signals_hz"):
        yield _other_signals(stats, attempt)
    if stats["interferers"] and stats["acquisitions"]:
        shares = f"{stats['blanked_share']:.1%} of the samples and {stats['excised_share']:.1%}"
        yield f"interference: {describe_all(stats['interferers'])}; removed {shares} of the band"
    for key, text in {
        "frames_before_lock": "frames were sent before it joined the stream"
        if attempt.is_live
        else "of the lost frames were sent before the lock",
        "frames_shed": "of the lost frames were given up to keep pace",
        "samples_shed": "samples were dropped to keep pace; lower the rate, or give more --threads",
    }.items():
        if stats.get(key):
            yield f"{stats[key]:,} {text}"
    for noun in "overflow", "retune":
        if count := stats[noun + "s"]:
            yield counted(count, noun)
    if stats["inverted"] and attempt.sent.users > 1:
        yield "the spectrum is inverted, so this is the opposite user's data; swap I and Q"
    elif stats["inverted"]:
        yield "note: the spectrum is inverted (I and Q swapped), and was decoded so"
    if stats["pattern_bits"]:
        errors, bits = stats["pattern_bit_errors"], stats["pattern_bits"]
        yield f"test pattern: {errors:,} bit errors in {bits:,} bits heard, BER {errors / bits:.2e}"
