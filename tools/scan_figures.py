# SPDX-License-Identifier: GPL-3.0-or-later
"""Prints the confusion table of docs/scan.md, from seeded bands of five signals each.

It takes about five seconds for a band.

./run exec python3 tools/scan_figures.py --seed 2000 --bands 50
"""

import argparse
import time
from collections import Counter, defaultdict
from dataclasses import dataclass, field

import numpy as np
from gnuradio import aerocpm
from gnuradio.aerocpm.aerocpm_python import core
from gnuradio.aerocpm.analysis import spectrum
from gnuradio.aerocpm.cli.common import markdown_table
from gnuradio.aerocpm.profiles import profile_names, untried
from gnuradio.aerocpm.profiles.thresholds import needed_ebn0_db
from scipy import signal

BITS = 100_000
MARGIN_DB, NEIGHBOUR_DB = 3, 20
OTHER_THRESHOLDS_DB = {
    "gmsk": 9.6, "msk": 9.6, "cpm-ofdm-r12": 2.2, "cpm-ofdm-uncoded": 7.8, "sc-cpm-rc-2.0": 9.9,
    "sc-cpm-rec-1.0": 3.9, "sc-cpm-rec-1.0-deep": 2.9, "sc-cpm-rec-1.5": 5.6,
    "p-cpm-rc-1.0": 2.7, "p-cpm-rc-2.0": 10.3, "p-cpm-rec-1.5": 6.8, "p-cpm-rec-2.0": 9.5,
    "ofdm-cpm-multih": 11.7,
}  # fmt: skip
"""The Eb/N0 for 1% of frames lost, for the profiles that profiles/thresholds.py does not have."""
BARE = ["pcm-fm", "soqpsk-tg", "artm-cpm", "gmsk", "msk"]
CODED = [name for name in profile_names() if "-ldpc-" in name]
FRAMED = [name for name in profile_names() if name not in BARE + CODED]
LINKS = BARE + CODED + FRAMED
FOREIGN = ("tone", "noise", "bpsk", "qpsk", "oqpsk", "4-fsk", "analogue fm", "foreign ofdm")
SYNC_WORDS = ("FE6B2840", "FE6B2840", "EB90", "FAF320", "EDE20", "B5D3C94E")
FSK_INDICES = (0.5, 0.5, 0.35, 0.9, 1.0, 1.5)


@dataclass
class Sender:
    kind: str
    samples: np.ndarray
    sample_rate: float
    width_hz: float
    cn0_hz: float
    """At its weakest."""
    truth: dict = field(default_factory=dict)
    """The fields that the scan must get right. A foreign signal has none."""
    note: str = ""
    offset_hz: float = 0


def pcm_words(draw, count, words):
    """Constant words, live words among fill, or slowly varying sensors; and a note of which."""
    fills = [0x0000, 0xFFFF, 0xAAAA, 0x5555, draw.integers(1 << 16)]
    kind = draw.choice(["constant", "fill", "sensors"], p=[0.3, 0.5, 0.2])
    if kind == "constant":
        period = draw.choice([2, 3, 4, words])
        plain, others = draw.choice(fills, period), draw.integers(1 << 16, size=period)
        pattern = np.where(draw.random(period) < 0.6, plain, others)
        note = f"{period} constants {pattern[:4].astype('>u2').tobytes().hex(' ', 2)}"
        return np.tile(np.resize(pattern, words), (count, 1)), note
    if kind == "sensors":
        swing, scale = draw.choice([3, 30, 300]), draw.choice([1 << 12, 1 << 16])
        phases = np.outer(np.arange(count), draw.uniform(0, 0.05, words)) + draw.uniform(
            0, 7, words
        )
        values = draw.integers(400, scale - 400, words) + swing * np.sin(phases)
        return draw.normal(values, 0.5).astype(int), f"sensors {swing} of {scale}"
    fill, share = draw.choice(fills), draw.choice([0, 0.5, 0.8, 0.9, 0.95])
    is_fill = np.arange(words) >= (1 - share) * words
    is_fill = draw.permutation(is_fill) if draw.random() < 0.5 else is_fill
    live = draw.integers(1 << 16, size=(count, words))
    return np.where(is_fill, fill, live), f"{share:.0%} fill {fill:04X}"


def pcm_data(draw, bits):
    """Frames of a sync word, a counter and words."""
    word, size = draw.choice(SYNC_WORDS), int(draw.choice([256, 512, 1000, 1024, 2048, 4096, 8192]))
    frames, note = pcm_words(draw, bits // size + 1, size // 16 + 1)
    frames[:, 0] = np.arange(len(frames))
    sync = [int(bit) for bit in f"{int(word, 16):0{4 * len(word)}b}"]
    body = np.unpackbits(frames.astype(">u2").view(np.uint8), axis=1)
    stream = np.hstack([np.tile(sync, (len(frames), 1)), body])[:, :size].ravel()[:bits]
    truth = {"sync_word": str(word), "frame_bits": size}
    return np.packbits(stream).tobytes(), truth, note


def link_sender(draw, name, width_hz, least_s):
    settings = {"h": draw.choice(FSK_INDICES)} if name in ("gmsk", "msk") else {}
    if name in FRAMED:
        link = untried(name)
        rate = link.sample_rate * width_hz / spectrum.of_profile(link).bandwidth_hz()
        link, truth = untried(name, sample_rate=rate), {"sample_rate": rate}
    else:
        link = untried(name, bit_rate=1e6, sample_rate=8e6, **settings)
        rate = (
            1e6
            * width_hz
            / spectrum.measure([spectrum.sample_of(link, 1 << 17)], 8e6).bandwidth_hz()
        )
        link, truth = untried(link, bit_rate=rate, sample_rate=8 * rate), {"bit_rate": rate}
    bits = max(BITS, int(least_s * link.bit_rate))
    data, note = draw.bytes(bits // 8), "random"
    if name not in FRAMED and draw.random() < 0.85:
        data, frames, note = pcm_data(draw, bits)
        truth |= frames | {"randomiser": "rnrz-l" if draw.random() < 0.3 else None}
        link = untried(link, **({"randomiser": "rnrz-l"} if truth["randomiser"] else {}))
    threshold_db = needed_ebn0_db(untried(name)) or OTHER_THRESHOLDS_DB[name]
    cn0_hz = link.bit_rate * 10 ** ((threshold_db + MARGIN_DB) / 10)
    samples = core.transmit(link.spec, data)
    return Sender(name, samples, link.sample_rate, width_hz, cn0_hz, truth, f"{note} {settings}")


def foreign_sender(draw, kind, width_hz):
    count = BITS // 2
    levels = draw.choice([-1.0, 1.0], (2, count))
    pulse = signal.firwin(65, 1 / 4, window=("kaiser", 6))
    i, q = (signal.upfirdn(pulse, each, 4) for each in levels)
    if kind == "tone":
        samples = np.ones(4 * count)
    elif kind == "noise":
        samples = signal.fftconvolve(draw.normal(size=(4 * count, 2)) @ [1, 1j], pulse)
    elif kind in ("bpsk", "qpsk", "oqpsk"):
        samples = i + 1j * {"bpsk": 0, "qpsk": q, "oqpsk": np.roll(q, 2)}[kind]
    elif kind == "4-fsk":
        samples = np.exp(1j * np.cumsum(np.repeat(2 * levels[0] + levels[1], 16)) * np.pi / 18)
    elif kind == "analogue fm":
        audio = signal.fftconvolve(draw.normal(size=4 * count), signal.firwin(129, 1 / 16))
        samples = np.exp(0.3j * np.cumsum(audio / audio.std()))
    else:
        cells = (levels[0] + 1j * levels[1])[: count // 64 * 64].reshape(-1, 64)
        blocks = np.fft.ifft(np.roll(np.pad(cells, ((0, 0), (0, 192))), -32, axis=1))
        samples = np.hstack([blocks[:, -32:], blocks]).ravel()
    cn0_hz = width_hz * 10 ** draw.uniform(0.8, 1.6)
    return Sender(kind, samples.astype(np.complex64), 3.5 * width_hz, width_hz, cn0_hz)


def make_band(seed):
    """Five senders from the lowest frequency up, of which every second one is 20 dB stronger."""
    draw = np.random.default_rng(seed)
    sample_rate = float(draw.choice([2.4e6, 10e6, 20e6, 40e6, 100e6]))
    widths = draw.uniform(1, 3, 5)
    rooms = widths * draw.uniform(1.5, 2, 5)
    widths, rooms = (each * 0.8 * sample_rate / rooms.sum() for each in (widths, rooms))
    offsets = np.cumsum(rooms) - rooms / 2 - 0.4 * sample_rate
    first_strong, senders = draw.integers(2), []
    for number, (width_hz, offset_hz) in enumerate(zip(widths, offsets, strict=True)):
        group = (BARE, CODED, FRAMED, FOREIGN)[draw.choice(4, p=[0.42, 0.16, 0.27, 0.15])]
        kind = str(draw.choice(group))
        # A strong link lasts longer than 100,000 bits, so that its neighbours have it beside them.
        least_s = BITS / widths.min() * (number % 2 == first_strong)
        if kind in FOREIGN:
            senders.append(foreign_sender(draw, kind, width_hz))
        else:
            senders.append(link_sender(draw, kind, width_hz, least_s))
        senders[-1].offset_hz = offset_hz
    levels = [each.cn0_hz for each in senders]
    for number in range(first_strong, 5, 2):
        weakest = min(levels[n] for n in (number - 1, number + 1) if 0 <= n < 5)
        senders[number].cn0_hz = max(levels[number], weakest * 10 ** (NEIGHBOUR_DB / 10))
    return mix(draw, senders, sample_rate), sample_rate, senders


def mix(draw, senders, sample_rate):
    """Adds a radio's noise, DC spike and filter."""
    length = int(max(len(each.samples) / each.sample_rate for each in senders) * sample_rate) + 64
    band = draw.standard_normal(2 * length, np.float32).view(np.complex64) * np.float32(0.5**0.5)
    for each in senders:
        gain = np.sqrt(each.cn0_hz / sample_rate / np.mean(np.abs(each.samples) ** 2))
        channel = aerocpm.subband(sample_rate=sample_rate)
        wide = core.channelize(each.samples, each.sample_rate, [channel])[0]
        turns = (np.arange(len(wide)) * (each.offset_hz / sample_rate) % 1).astype(np.float32)
        start = draw.integers(length - len(wide))
        band[start : start + len(wide)] += gain * wide * np.exp(np.complex64(2j * np.pi) * turns)
    taps = signal.firwin(31, 0.9).astype(np.float32)
    return signal.oaconvolve(band, taps, "same") + np.complex64(0.3)


def verdict(sender, found):
    """What the scan made of one sender, from the signals that it lists there."""
    named = [each for each in found if each.profile]
    if not named:
        return "unknown" if found else "missed"
    if len(named) > 1 or named[0].profile != sender.kind:
        return "as " + " and ".join(each.profile for each in named)
    for key, sent in sender.truth.items():
        got = getattr(named[0], key)
        if key.endswith("rate") and abs(got / sent - 1) > 2e-4:
            return "wrong rate"
        if not key.endswith("rate") and got != sent:
            return "no frames" if named[0].sync_word is None else "other frames"
    return "right"


def row_of(kind):
    if kind not in FRAMED:
        return kind
    return next(
        (f"{x}-*" for x in ("cpm-ofdm", "sc-cpm", "p-cpm") if kind.startswith(x)), "other framed"
    )


def main():
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--seed", type=int, default=0, help="of the first band")
    parser.add_argument("--bands", type=int, default=50)
    options = parser.parse_args()
    table, cpu_s = defaultdict(Counter), 0.0
    for seed in range(options.seed, options.seed + options.bands):
        samples, sample_rate, senders = make_band(seed)
        cpu_s -= time.process_time()
        signals = aerocpm.scan(samples, sample_rate=sample_rate).signals
        cpu_s += time.process_time()
        for sender in senders:
            near = [x for x in signals if abs(x.offset_hz - sender.offset_hz) < sender.width_hz / 2]
            signals = [each for each in signals if each not in near]
            result = verdict(sender, near)
            table[row_of(sender.kind)][result] += 1
            if result != ("right" if sender.truth else "unknown"):
                got = [(x.kind, x.bit_rate, x.sync_word, x.frame_bits, x.settings) for x in near]
                print(f"band {seed}: {sender.kind} {sender.note} {sender.truth}: {result} {got}")
        for each in signals:
            table["nothing"][f"as {each.profile}" if each.profile else "unknown"] += 1
            print(f"band {seed}: nothing was sent at {each.offset_hz}: {each.profile or each.kind}")
    usual = ["right", "unknown", "missed"]
    columns = usual + sorted({key for row in table.values() for key in row} - set(usual))
    order = dict.fromkeys([*map(row_of, LINKS), *FOREIGN, "nothing"])
    rows = [[name, *(str(table[name][key] or "") for key in columns)] for name in order]
    print(markdown_table([["sent", *columns], *rows]))
    links = sum((table[name] for name in set(map(row_of, LINKS))), Counter())
    print(
        f"{links['right']} of {links.total()} links right; {cpu_s / options.bands:.2f} CPU s a band"
    )


if __name__ == "__main__":
    main()
