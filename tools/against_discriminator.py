# SPDX-License-Identifier: GPL-3.0-or-later
"""Our GMSK receiver beside GNU Radio's discriminator chain, on the same samples.

    ./run exec python3 tools/against_discriminator.py [OPSSAT.cu8]

The stock chain is given the carrier's offset, and the best of several channel filters counts.
"""

import binascii
import sys
from collections.abc import Callable, Iterator

import numpy as np
from gnuradio import aerocpm, blocks, digital, gr
from gnuradio import filter as filters
from gnuradio.aerocpm.io.recordings import Reader

BIT_RATE = 9600
CUTOFFS = (0.45, 0.55, 0.65)
"""The channel filter's cut-off frequencies, in units of the bit rate."""


def run(samples: np.ndarray, *chain: gr.basic_block) -> np.ndarray:
    top, sink = gr.top_block(), blocks.vector_sink_b()
    top.connect(blocks.vector_source_c(samples.tolist()), *chain, sink)
    top.run()
    return np.array(sink.data(), np.uint8) & 1


def ours(samples: np.ndarray, rate: float) -> np.ndarray:
    profile = aerocpm.profile("gmsk", sample_rate=rate, bit_rate=BIT_RATE)
    return run(samples, aerocpm.receiver(profile, output="bits"))


def stock(samples: np.ndarray, rate: float, offset_hz: float) -> Iterator[np.ndarray]:
    decimation = round(rate / BIT_RATE / 5)
    for cutoff in CUTOFFS:
        taps = filters.firdes.low_pass(1, rate, cutoff * BIT_RATE, 0.3 * BIT_RATE)
        channel = filters.freq_xlating_fir_filter_ccf(decimation, taps, offset_hz, rate)
        yield run(samples, channel, digital.gmsk_demod(5))


def noisy(samples: np.ndarray, power: float, seed: int) -> np.ndarray:
    noise = np.random.default_rng(seed).normal(0, np.sqrt(power / 2), 2 * len(samples))
    return samples + noise.view(complex)


def bit_error_rate(got: np.ndarray, sent: np.ndarray) -> float:
    """The bit error rate. Each window is aligned afresh, to forgive the stock chain's slips."""
    errors, count, shift = 0, 0, 0
    for start in range(1000, len(sent) - 3000, 2000):
        expected = sent[start : start + 2000]
        wrong, shift = min(
            (int(np.sum(got[start + s : start + s + 2000] != expected)), s)
            for s in range(shift - 60, shift + 60)
        )
        errors, count = errors + wrong, count + 2000
    return errors / count


def has_frame(bits: np.ndarray) -> bool:
    """True if the bits hold a valid 112-byte HDLC frame, after NRZI and G3RUH decoding."""
    data = 1 - (bits[1:] ^ bits[:-1])
    text = "".join(map(str, data[17:] ^ data[5:-12] ^ data[:-17]))
    frames = (part.replace("111110", "11111") for part in text.split("01111110"))
    return any(
        binascii.crc_hqx(int(frame, 2).to_bytes(len(frame) // 8, "big"), 0xFFFF) == 0x1D0F
        for frame in frames
        if len(frame) == 8 * 112
    )


def error_rates() -> None:
    data = np.random.default_rng(0).integers(256, size=250_000, dtype=np.uint8)
    top, sink = gr.top_block(), blocks.vector_sink_c()
    top.connect(blocks.vector_source_b(data.tolist()), digital.gmsk_mod(5, 0.5), sink)
    top.run()
    clean, sent = np.array(sink.data()), np.unpackbits(data)
    print("Eb/N0 in dB, and the BER of ours and of gmsk_demod, on gmsk_mod's BT 0.5")
    for ebn0_db in (8, 9, 10.6, 12, 13, 14, 15):
        samples = noisy(clean, 5 / 10 ** (ebn0_db / 10), 1)
        theirs = min(bit_error_rate(bits, sent) for bits in stock(samples, 5 * BIT_RATE, 0))
        print(f"{ebn0_db:5}  {bit_error_rate(ours(samples, 5 * BIT_RATE), sent):.1e}  {theirs:.1e}")


def opssat(path: str) -> None:
    rate, trials = 240e3, 20
    samples = np.concatenate(list(Reader(path).chunks()))
    floor = float(np.var(samples[:30_000]))
    receivers: list[Callable[[np.ndarray], bool]] = [
        lambda x: has_frame(ours(x, rate)),
        lambda x: any(map(has_frame, stock(x, rate, -12_670))),
    ]
    print(
        f"The rise of the noise in dB, and the frames of ours and of gmsk_demod in {trials} tries"
    )
    for rise_db in np.arange(0, 7.5, 0.5):
        tries = [noisy(samples, floor * (10 ** (rise_db / 10) - 1), n) for n in range(trials)]
        print(f"{rise_db:5}", *(f"{sum(map(finds, tries)):3}" for finds in receivers))


if __name__ == "__main__":
    opssat(sys.argv[1]) if len(sys.argv) > 1 else error_rates()
