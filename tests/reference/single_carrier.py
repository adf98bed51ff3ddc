# SPDX-License-Identifier: GPL-3.0-or-later
"""A single-carrier transmitter written from docs/air-format.md alone, at 12.5 Msample/s."""

import itertools
import math

import numpy as np

from . import air_format, coding
from .air_format import RAMP, permutation, sealed
from .coding import by_step, spread

PREFIX, PILOT = 96, 128
LIMITS_DB = {
    "sc-cpm-rec": (1.3, 3.7, 6.7),
    "sc-cpm-rc": (1.2, 4.4, 8.7),
    "p-cpm-rec": (2.3, 5.4, 8.0),
    "p-cpm-rc": (1.7, 5.2, 9.0),
}
"""The Eb/N0 limits of the paper's designs, at 1, 1.5 and 2 bit/s/Hz."""


def efficiency(name):
    return float(name.removesuffix("-deep")[-3:])


def limit_db(name):
    return LIMITS_DB[name.removesuffix("-deep")[:-4]][round(2 * efficiency(name)) - 2]


def encode(bits, code):
    systematic, parity = coding.recursive(bits, *code.generators)
    steps, total = len(systematic), round(len(bits) / code.rate)
    period, every = 2 ** (steps - len(bits)) - 1, np.ones(steps, bool)
    if code.kind == "recursive":
        return coding.punctured_recursive(bits, code.generators, total)
    odd = np.arange(steps) % 2 == 1
    order = permutation(steps + odd.sum())
    inner = coding.recursive(by_step(systematic, parity, every, odd)[order], *code.generators)
    tail = len(inner[0]) - len(order)
    spare = total - steps - tail
    inner_count = max(math.floor(code.inner_share * spare + 0.5), spare - odd.sum())
    outer_sent = odd.copy()
    outer_sent[odd] = spread(spare - inner_count, odd.sum(), period)
    sent = np.append(by_step(every, outer_sent, every, odd)[order], [True] * tail)
    return by_step(*inner, sent, spread(inner_count, len(sent), period))


def modulate(symbols, order, states, pulse, length, samples, numerator=1):
    taps = coding.frequency_pulse(pulse, length, samples)
    return coding.cpm(symbols, order, [numerator / states], taps, samples)


def closed(bits, cpm):
    width, states = cpm.order.bit_length() - 1, cpm.h_denominator
    labels = np.append(bits, [0] * (-len(bits) % width)).reshape(-1, width).astype(int)
    labels = list(labels @ 2 ** np.arange(width)[::-1])
    least = math.ceil((states - 1) / (cpm.order - 1)) + cpm.pulse_length - 1
    labels += [0] * (-(len(labels) + least) % (2 * states))
    for ending in itertools.product(range(cpm.order), repeat=least):
        symbols = coding.mapped([*labels, *ending], cpm.order, cpm.mapping)
        if symbols.sum() % states == 0 and not symbols[1 - cpm.pulse_length :].any():
            shape = cpm.pulse, cpm.pulse_length, cpm.samples_per_symbol
            return modulate(symbols, cpm.order, states, *shape, cpm.h_numerators[0])
    raise AssertionError("no ending closes the path")


def glide(before, after):
    def turn(a, b):
        return np.angle(b * np.conj(a))

    steps = RAMP + 1
    leaving, arriving = steps * turn(*before[-2:]), steps * turn(*after[:2])
    missing = math.remainder(turn(before[-1], after[0]) - (leaving + arriving) / 2, 2 * np.pi)
    t = np.arange(1, steps) / steps
    phase = leaving * t + (arriving - leaving) * t**2 / 2 + missing * t**2 * (3 - 2 * t)
    return before[-1] * np.exp(1j * phase)


def known_blocks(oversampling, size=PILOT):
    """The pilot and the mark, with their prefixes."""
    length = size * oversampling
    pilot = np.exp(1j * np.pi * size * (np.arange(-PREFIX, length) % length / length - 0.5) ** 2)
    return pilot, pilot.conj()


def header(message, oversampling, generators=(3, 3, 2, 2)):
    coded = coding.convolve(sealed(message, 0, 128), generators)
    return modulate(coded[permutation(len(coded))], 2, 2, "rc", 3, oversampling)


def joined(pieces):
    signal = np.full(2, pieces[0][0])
    for piece in pieces:
        signal = np.concatenate([signal, glide(signal, piece), piece])
    return np.append(signal[2:], [signal[-1]] * RAMP).astype(np.complex64)


def codeword(message, sequence, spec):
    coded = encode(sealed(message, sequence, spec.code.info_bits), spec.code)
    return closed(coded[permutation(len(coded))], spec.cpm)


def slot_samples(oversampling):
    return 4 * (8 * PILOT * oversampling - 2 * (RAMP + PREFIX))


def on_air(segments, oversampling):
    """A burst's samples. Each segment is a pair of its header's message and its samples."""
    (pilot, mark), slot = known_blocks(oversampling), slot_samples(oversampling)
    pieces = [pilot]
    for message, data in segments:
        pieces += [mark, header(message, oversampling), pilot]
        for start in range(0, len(data), slot):
            pieces += [data[start : start + slot], pilot]
    return joined(pieces)


def burst(payloads, spec, coding_id, oversampling):
    """A burst of one segment of full frames."""
    data = [codeword(b"\xc0" + payload, q, spec) for q, payload in enumerate(payloads)]
    message = air_format.header(
        2, air_format.ENDS_BURST | air_format.MAY_IDLE, len(payloads), coding_id, 0
    )
    return on_air([(message, np.concatenate(data))], oversampling)
