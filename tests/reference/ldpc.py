# SPDX-License-Identifier: GPL-3.0-or-later
"""IRIG 106's LDPC code and frames, from whole permutation matrices, and a plain decoder."""

from functools import cache

import numpy as np
from scipy import sparse

MARKER = np.unpackbits(np.frombuffer(bytes.fromhex("FCB88938D8D76A4F"), np.uint8))
_THETA = "30122301012023012012012123"
_PHI = {
    128: """
        1 0 0 0, 22 27 12 13, 0 30 30 19, 26 28 18 14, 0 7 10 15, 10 1 16 20, 5 8 13 17,
        18 20 9 4, 3 26 7 4, 22 24 15 11, 3 4 16 17, 8 12 18 20, 25 23 4 8, 25 15 23 22,
        2 15 5 19, 27 22 3 15, 7 31 29 5, 7 3 11 21, 15 29 4 17, 10 21 8 9, 4 2 2 20,
        19 5 11 18, 7 11 11 31, 9 26 3 13, 26 9 15 2, 17 17 13 18""",
    256: """
        59 0 0 0, 18 32 46 44, 52 21 45 51, 23 36 27 12, 11 30 48 15, 7 29 37 12, 22 44 41 4,
        25 29 13 7, 27 39 9 2, 30 14 49 30, 43 22 36 53, 14 15 10 23, 46 48 11 29, 62 55 18 37""",
    512: """
        16 0 0 0, 103 53 8 35, 105 74 119 97, 0 45 89 112, 50 47 31 64, 29 0 122 93,
        115 59 1 99, 30 102 69 94, 92 25 92 103, 78 3 47 91, 70 88 11 3, 66 65 31 6,
        39 62 19 39, 84 68 66 113, 79 91 49 92, 70 70 81 119, 29 115 96 74, 32 31 38 73,
        45 121 83 116, 113 45 42 31, 86 56 58 127, 1 54 24 98, 42 108 25 23, 118 14 92 38,
        33 30 38 18, 126 116 120 62""",
    1024: """
        160 0 0 0, 241 182 35 162, 185 249 167 7, 251 65 214 31, 209 70 84 164, 103 141 206 11,
        90 237 122 237, 184 77 67 125, 248 55 147 133, 12 12 54 99, 111 227 23 105, 66 42 93 17,
        173 52 20 97, 42 243 197 91""",
    2048: """
        108 0 0 0, 126 375 219 312, 238 436 16 503, 481 350 263 388, 96 260 415 48, 28 84 403 7,
        59 318 184 185, 225 382 279 328""",
}
_BLOCKS = (
    "- - - - - - - - 0 - 0+1",
    "21+22+23 0 15+16+17 0 9+10+11 0 0 0 - 0 2+3+4",
    "0 24+25+26 0 18+19+20 0 12+13+14 0 5+6 - 7+8 0",
)


def _permutation(k, m):
    i = np.arange(m)
    if k == 0:
        return sparse.identity(m, int, "csr")
    phi, j = np.array(_PHI[m].split(",")[k - 1].split(), int), 4 * i // m
    columns = m // 4 * ((int(_THETA[k - 1]) + j) % 4) + (phi[j] + i) % (m // 4)
    return sparse.csr_matrix((np.ones(m, int), (i, columns)), (m, m))


@cache
def parity_checks(k, rate):
    used = round(2 * rate / (1 - rate))
    m = k // used

    def block(text):
        return None if text == "-" else sum(_permutation(int(n), m) for n in text.split("+"))

    return sparse.bmat([list(map(block, row.split()[-used - 3 :])) for row in _BLOCKS]).tocsr()


@cache
def _parity_solver(k, rate):
    """The inverse of the checks' last three blocks of columns, by Gauss-Jordan elimination."""
    square = parity_checks(k, rate)[:, k:]
    size = square.shape[0]
    rows = np.packbits(
        np.hstack([square.astype(np.uint8).toarray(), np.eye(size, dtype=np.uint8)]), 1
    )
    for column in range(size):
        having = np.flatnonzero(rows[:, column // 8] & 128 >> column % 8)
        pivot = having[having >= column][0]
        rows[having[having != pivot]] ^= rows[pivot]
        rows[[column, pivot]] = rows[[pivot, column]]
    return rows[: 2 * size // 3, size // 8 :].copy().view(np.uint64)


def encode(message, rate):
    k = len(message)
    syndrome = np.packbits(parity_checks(k, rate)[:, :k] @ message % 2).view(np.uint64)
    sums = np.bitwise_xor.reduce(_parity_solver(k, rate) & syndrome, axis=1)
    parity = np.unpackbits(sums.view(np.uint8)).reshape(-1, 64).sum(1) % 2
    return np.append(message, parity).astype(np.uint8)


def frames(data, k, rate, randomise=True):
    sequence = [1] * 8
    while len(sequence) < 255:
        sequence.append(sequence[-1] ^ sequence[-3] ^ sequence[-5] ^ sequence[-8])
    marker = MARKER if k == 1024 else np.concatenate([MARKER, MARKER, 1 - MARKER, MARKER])
    cover = np.resize(sequence, round(k / rate)) * randomise
    return np.concatenate(
        [np.append(marker, encode(message, rate) ^ cover) for message in data.reshape(-1, k)]
    ).astype(np.uint8)


def sum_product(llrs, k, rate, iterations=50):
    """Layered sum-product decoding in floating point, from rows of LLRs to rows of message bits."""
    checks = parity_checks(k, rate)
    size = checks.shape[0] // 12
    layers = [checks[size * i : size * (i + 1)].indices.reshape(size, -1) for i in range(12)]
    beliefs = np.pad(-llrs.astype(np.float32), ((0, 0), (0, 4 * size))).T.copy()
    messages = [np.zeros((*layer.shape, len(llrs)), np.float32) for layer in layers]
    decided, open_words = np.zeros((len(llrs), k), np.uint8), np.arange(len(llrs))
    for _ in range(iterations):
        for layer, old in zip(layers, messages, strict=True):
            priors = beliefs[layer] - old
            halves = np.tanh(priors / 2)
            halves[np.abs(halves) < 1e-6] = 1e-6
            old[:] = 2 * np.arctanh(
                (halves.prod(1, keepdims=True) / halves).clip(-0.999999, 0.999999)
            )
            beliefs[layer] = priors + old
        decided[open_words] = (beliefs[:k] < 0).T
        unsolved = (checks @ (beliefs < 0).astype(np.uint8) % 2).any(0)
        beliefs, open_words = beliefs[:, unsolved], open_words[unsolved]
        messages = [each[..., unsolved] for each in messages]
    return decided
