# SPDX-License-Identifier: GPL-3.0-or-later
"""The waveforms of IRIG 106, each as the standard builds it, at 64 samples a bit."""

import numpy as np
from scipy import signal

FINE = 64


def _modulate(frequency, ratio):
    """Integrates the fine samples' phase steps, and resamples to `ratio` samples a bit."""
    times = (np.arange(int(len(frequency) / FINE * ratio)) + 0.5) / ratio * FINE
    phase = np.concatenate([[0], np.cumsum(frequency)])
    return np.exp(1j * np.interp(times, np.arange(len(phase)), phase)).astype(np.complex64)


def _shaped(symbols, pulse, each=FINE):
    impulses = np.zeros(len(symbols) * each)
    impulses[each // 2 :: each] = symbols
    return signal.fftconvolve(impulses, pulse / pulse.sum(), "same")


def pcm_fm(bits, ratio=4, h=0.7, poles=4, corner=0.7, design=signal.bessel):
    """PCM/FM with a premodulation filter, or without one if `poles` is 0."""
    levels = np.repeat(2.0 * bits - 1, FINE)
    if poles:
        norm = {"norm": "mag"} if design is signal.bessel else {}
        sections = design(poles, corner, fs=FINE, output="sos", **norm)
        response = signal.sosfilt(sections, signal.unit_impulse(8 * FINE))
        delay = round(np.arange(8 * FINE) @ response)
        levels = signal.sosfilt(sections, np.append(levels, np.zeros(delay)))[delay:]
    return _modulate(np.pi * h * levels / FINE, ratio)


def soqpsk_tg(bits, ratio=4):
    """Each turn of the phase lies between the two bits that decide it."""
    d = [0, 0]
    for i, bit in enumerate(bits):
        d.append(int(bit) ^ d[-1] ^ (i % 2 == 0))
    return precoded_soqpsk_tg(d[2:], ratio)


def precoded_soqpsk_tg(bits, ratio=4):
    """SOQPSK-TG without the differential encoder, as the LDPC code uses it."""
    d = np.concatenate([[0, 0], bits]).astype(int)
    alpha = (-1) ** (np.arange(len(bits)) + 1) * (2 * d[1:-1] - 1) * (d[2:] - d[:-2])
    tau = (np.arange(-4 * FINE, 4 * FINE) + 0.5) / FINE / 2
    window = np.where(np.abs(tau) < 1.5, 1, 0.5 + 0.5 * np.cos(2 * np.pi * (np.abs(tau) - 1.5)))
    x = 1.25 * tau
    pulse = np.cos(np.pi * 0.7 * x) / (1 - 4 * (0.7 * x) ** 2) * np.sinc(x) * window
    return _modulate(np.roll(_shaped(np.pi / 2 * alpha, pulse), -FINE // 2), ratio)


def artm_cpm(bits, ratio=4):
    levels = 2 * (bits.reshape(-1, 2) @ [2, 1]) - 3
    pulse = 1 - np.cos(2 * np.pi * (np.arange(6 * FINE) + 0.5) / (6 * FINE))
    turns = np.pi * levels * np.resize([4 / 16, 5 / 16], len(levels))
    return _modulate(_shaped(turns, pulse, 2 * FINE), ratio)


def gfsk(bits, ratio=4, h=0.5, bt=0.5):
    t = np.arange(-3 * FINE, 3 * FINE + 1) / FINE
    pulse = np.convolve(np.exp(-2 * (np.pi * bt * t) ** 2 / np.log(2)), np.ones(FINE))
    return _modulate(_shaped(np.pi * h * (2.0 * bits - 1), pulse), ratio)


TRANSMITTERS = {
    "pcm-fm": pcm_fm,
    "soqpsk-tg": soqpsk_tg,
    "artm-cpm": artm_cpm,
    "gmsk": gfsk,
    "msk": lambda bits, ratio=4: pcm_fm(bits, ratio, 0.5, 0),
}


def rnrz_l(bits):
    out = [0] * 15
    for bit in bits:
        out.append(int(bit) ^ out[-14] ^ out[-15])
    return np.array(out[15:], np.uint8)


def line_coded(bits, code):
    """The levels of a line code, on a line that starts low."""
    levels = {"l": bits, "m": np.cumsum(bits) % 2, "s": np.cumsum(1 - bits) % 2}[code[-1]]
    halves = np.stack([levels, 1 - levels], 1).ravel() if "biphase" in code else levels
    return halves.astype(np.uint8)


def dqe_blocks(stream, payload_bits=4096):
    """The bits of a DQE stream's blocks, and each block's bit error probability."""
    rows = np.frombuffer(stream, np.uint8).reshape(-1, 6 + payload_bits // 8)
    assert (rows[:, :4] == [0xFA, 0xC4, 0, 0]).all()
    metrics = 256.0 * rows[:, 4] + rows[:, 5]
    return np.unpackbits(rows[:, 6:], axis=1), 1 / (1 + 10 ** (12 * metrics / 65536))


def dqe_stream(bits, probabilities, payload_bits=4096):
    """A DQE stream from bits and their error probabilities. Zeros fill the last block."""
    stream = b""
    for start in range(0, len(bits), payload_bits):
        p = max(np.mean(probabilities[start : start + payload_bits]), 1e-12)
        metric = min(round(-65536 / 12 * np.log10(p / (1 - p))), 65535)
        stream += b"\xfa\xc4\0\0" + metric.to_bytes(2, "big")
        stream += (
            np.packbits(bits[start : start + payload_bits])
            .tobytes()
            .ljust(payload_bits // 8, b"\0")
        )
    return stream
