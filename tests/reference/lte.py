# SPDX-License-Identifier: GPL-3.0-or-later
"""Turbo coding and rate matching, step by step as 3GPP TS 36.212 words them."""

import numpy as np

COLUMNS = [0, 16, 8, 24, 4, 20, 12, 28, 2, 18, 10, 26, 6, 22, 14, 30]
COLUMNS += [column + 1 for column in COLUMNS]
NULL = -1


def constituent(bits):
    """x and z, with the three tail steps. Feedback is 1 + D^2 + D^3, and forward 1 + D + D^3."""
    d1 = d2 = d3 = 0
    x, z = [], []
    for bit in [*bits, None, None, None]:
        x.append(d2 ^ d3 if bit is None else int(bit))
        entering = x[-1] ^ d2 ^ d3
        z.append(entering ^ d1 ^ d3)
        d1, d2, d3 = entering, d1, d2
    return x, z


def streams(bits, f1, f2):
    k = len(bits)
    x, z = constituent(bits)
    x2, z2 = constituent([bits[(f1 * i + f2 * i * i) % k] for i in range(k)])
    return np.array(
        [
            [*x[:k], x[k], z[k + 1], x2[k], z2[k + 1]],
            [*z[:k], z[k], x[k + 2], z2[k], x2[k + 2]],
            [*z2[:k], x[k + 1], z[k + 2], x2[k + 1], z2[k + 2]],
        ]
    )


def rate_matched(d, count):
    rows = -(-d.shape[1] // 32)
    y = np.hstack([np.full((3, 32 * rows - d.shape[1]), NULL), d])
    v0, v1 = (stream.reshape(rows, 32)[:, COLUMNS].T.ravel() for stream in y[:2])
    v2 = [y[2][(COLUMNS[k // rows] + 32 * (k % rows) + 1) % (32 * rows)] for k in range(32 * rows)]
    buffer = np.roll(np.concatenate([v0, np.column_stack([v1, v2]).ravel()]), -2 * rows)
    return buffer[buffer != NULL][:count]
