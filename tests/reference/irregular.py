# SPDX-License-Identifier: GPL-3.0-or-later
"""The irregular code and its interleaver, written from docs/air-format.md alone."""

import heapq
import itertools
import math

import numpy as np

from . import coding
from .air_format import permutation, splitmix64

SLICES, LONG_ENOUGH = 32, 20


def nearest(x):
    return math.floor(x + 0.5)


def sent_mask(code):
    """Which outputs of one slice are sent, as [step, generator]."""
    steps, outputs = code.info_bits // SLICES, len(code.generators)
    shares = np.cumsum(code.subcode_shares)
    lengths = np.diff([0] + [nearest(steps * share / shares[-1]) for share in shares])
    wanted = np.cumsum(lengths * (1 / np.array(code.subcode_rates) - 1))
    optional, given, rows = 2 * nearest(steps / code.rate / 2) - steps, 0, []
    period = 2 ** (max(code.generators).bit_length() - 1) - 1
    for length, so_far in zip(lengths, wanted, strict=True):
        count = min(nearest(optional * so_far / wanted[-1]) - given, (outputs - 1) * length)
        given += count
        columns = [np.ones(length, bool)]
        for k in range(outputs - 1):
            kept = np.clip(count - k * length, 0, length)
            columns.append(coding.spread(kept, length, period if k == 0 else 10**9))
        rows.append(np.stack(columns[::-1], 1))
    return np.concatenate(rows)


def partners(code):
    """For each bit of slice 0, the (bit, slice) that makes a codeword of weight two with it.

    The last generator is always sent, so such a word's input is a run of that generator's
    zero-output sequence. Encoding every such run finds them all.
    """
    mask = sent_mask(code)
    bits, last = mask.sum(), code.generators[-1]
    cycle = {7: [1, 1, 0], 3: [1]}[last]
    found = [[] for _ in range(bits)]
    for start, length in itertools.product(range(len(mask)), range(1, 31)):
        info = np.zeros(3 * len(mask), np.uint8)
        info[start : start + length] = np.resize(cycle, length)
        ones = np.flatnonzero(coding.convolve(info, code.generators)[np.tile(mask.ravel(), 3)])
        if len(ones) == 2:
            (first_slice, first), (second_slice, second) = (divmod(one, bits) for one in ones)
            found[first].append((second, second_slice - first_slice))
            found[second].append((first, first_slice - second_slice))
    return found


def walks(bit, order, shifts, pairs, symbol_bits):
    """The least length of a walk from `bit` of slice 0 to its own output, in each slice."""
    bits, lengths, seen = len(order), [LONG_ENOUGH] * SLICES, set()
    queue = [(0, bit, 0)]
    while queue:
        length, here, its_slice = heapq.heappop(queue)
        if (here, its_slice) in seen:
            continue
        seen.add((here, its_slice))
        for other, apart in (pair for pair in pairs[here] if pair[0] < bit):
            place, output_slice = order.index(other), its_slice + apart - shifts[other]
            for near in range(place - 20 * symbol_bits, place + 20 * symbol_bits + 1):
                total = length + 1 + abs(near // symbol_bits - place // symbol_bits)
                there, near_slice = order[near % bits], output_slice + near // bits
                if near == place or total >= LONG_ENOUGH or there > bit:
                    continue
                if there == bit:
                    lengths[near_slice % SLICES] = min(lengths[near_slice % SLICES], total)
                elif pairs[there]:
                    heapq.heappush(queue, (total, there, (near_slice + shifts[there]) % SLICES))
    return lengths


def interleaver(code, symbol_bits):
    pairs = partners(code)
    order, random, shifts = permutation(len(pairs)), splitmix64(1), []
    for bit in range(len(order)):
        lengths = walks(bit, order, shifts, pairs, symbol_bits)
        choices = (next(random) % SLICES + np.arange(SLICES)) % SLICES
        cycles = [min(lengths[-s % SLICES], 2 * lengths[(16 - s) % SLICES]) for s in choices]
        shifts.append(choices[np.argmax(cycles)])
    return [(s + shifts[bit]) % SLICES * len(order) + bit for s in range(SLICES) for bit in order]


def encode(bits, code, order):
    return coding.convolve(bits, code.generators)[np.tile(sent_mask(code).ravel(), SLICES)][order]
