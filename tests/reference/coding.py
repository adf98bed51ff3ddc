# SPDX-License-Identifier: GPL-3.0-or-later
"""CPM, the convolutional code and their iterative decoder, in floating point."""

import numpy as np


def cpm(symbols, order, indices, frequency_pulse, samples_per_symbol):
    """Integrates the frequency pulses. All symbols before the first were 0."""
    length = len(frequency_pulse) // samples_per_symbol
    past = length - 1
    amplitudes = 2 * np.concatenate([np.zeros(past), symbols]) - (order - 1)
    impulses = np.zeros(len(amplitudes) * samples_per_symbol)
    h = np.array(indices, float)[(np.arange(len(amplitudes)) - past) % len(indices)]
    impulses[::samples_per_symbol] = amplitudes * h
    phase = np.pi * np.cumsum(np.convolve(impulses, frequency_pulse / np.sum(frequency_pulse)))
    return np.exp(1j * phase[past * samples_per_symbol : len(impulses)])


def pcm_fm(bits):
    """Equation (4) of the paper, without its one symbol of delay. Frames are rows."""
    amplitudes = 2.0 * np.asarray(bits) - 1
    return np.exp(0.7j * np.pi * (np.cumsum(amplitudes, axis=-1) - amplitudes / 2))


def convolve(bits, generators):
    """The tail-biting convolutional code's bits, ordered by time and then by generator."""
    memory = max(generators).bit_length() - 1
    outputs = [
        sum(np.roll(bits, age, axis=-1) for age in range(memory + 1) if g >> (memory - age) & 1) % 2
        for g in generators
    ]
    return np.stack(outputs, axis=-1).reshape(*np.shape(bits)[:-1], -1)


def kept(info_bits, generators, puncturing):
    rows = puncturing or ["1"] * len(generators)
    return np.array([row[t % len(row)] == "1" for t in range(info_bits) for row in rows])


def edge_posteriors(branches, source, target, first_state=None, combine=np.logaddexp):
    """BCJR on branch metrics [step, edge, frame]. Without a first state the path is circular."""
    steps, states = len(branches), source.max() + 1
    into, out_of = (np.argsort(end, kind="stable").reshape(states, -1) for end in (target, source))
    alpha, beta = np.zeros((2, steps + 1, states, branches.shape[2]))
    if first_state is not None:
        alpha[0, np.arange(states) != first_state] = -1e9
    for _ in range(2 if first_state is None else 1):
        if first_state is None:
            alpha[0], beta[-1] = alpha[-1], beta[0]
        for t, back in zip(range(steps), reversed(range(steps)), strict=True):
            alpha[t + 1] = combine.reduce((alpha[t, source] + branches[t])[into], axis=1)
            beta[back] = combine.reduce((beta[back + 1, target] + branches[back])[out_of], axis=1)
    return alpha[:-1, source] + branches + beta[1:, target]


def llr(posteriors, is_one, combine=np.logaddexp):
    ones, zeros = posteriors[:, is_one == 1], posteriors[:, is_one == 0]
    return combine.reduce(ones, axis=1) - combine.reduce(zeros, axis=1)


def pcm_fm_extrinsics(received, noise_variance, priors, combine=np.logaddexp):
    """The extrinsic LLRs of the PCM/FM trellis. Arrays are indexed [step, frame]."""
    state, bit = np.divmod(np.arange(20), 2)
    points = np.exp(2j * np.pi * (2 * state + 7 * bit) / 20)
    untilted = received * pcm_fm(np.zeros(len(received))).conj()[:, None]
    branches = -(np.abs(untilted[:, None] - points[:, None]) ** 2) / noise_variance
    branches += bit[:, None] * priors[:, None]
    return (
        llr(edge_posteriors(branches, state, (state + 7 * bit) % 10, 0, combine), bit, combine)
        - priors
    )


def code_extrinsics(priors, generators):
    """Takes LLRs as [coded bit, frame]; returns their extrinsics and the input bits' LLRs."""
    memory = max(generators).bit_length() - 1
    register = np.arange(2 << memory)
    outputs = np.array([[(r & g).bit_count() % 2 for g in generators] for r in register.tolist()])
    by_step = priors.reshape(-1, len(generators), priors.shape[1])
    posteriors = edge_posteriors(outputs @ by_step, register % (1 << memory), register >> 1)
    coded = np.stack([llr(posteriors, column) for column in outputs.T], axis=1)
    return coded.reshape(priors.shape) - priors, llr(posteriors, register >> memory)


def decode(received, noise_variance, code, permutation, iterations):
    """Decodes samples as [frame, sample] to bits as [frame, bit]."""
    places = np.flatnonzero(kept(code.info_bits, code.generators, code.puncturing))[permutation]
    outer = np.zeros((code.info_bits * len(code.generators), len(received)))
    priors = np.zeros(received.T.shape)
    for _ in range(iterations):
        outer[places] = pcm_fm_extrinsics(received.T, noise_variance, priors)
        extrinsics, info = code_extrinsics(outer, code.generators)
        priors = extrinsics[places]
    return (info > 0).T


def recursive(bits, forward=5, feedback=7):
    """The systematic and parity bits, with the tail that empties the register."""
    memory, state, outputs = feedback.bit_length() - 1, 0, []
    for bit in [*map(int, bits), *[None] * memory]:
        fed_back = (state & feedback).bit_count() % 2
        systematic = fed_back if bit is None else bit
        register = (systematic ^ fed_back) << memory | state
        outputs.append((systematic, (register & forward).bit_count() % 2))
        state = register >> 1
    return np.array(outputs).T


def spread(kept, count, period=3):
    places = []
    for i in range(kept):
        place = (2 * i + 1) * count // (2 * kept)
        places.append(place - bool(places and period > 1 and (place - places[-1]) % period == 0))
    return np.isin(np.arange(count), places)


def by_step(systematic, parity, sent_systematic, sent_parity):
    return np.stack([systematic, parity], 1)[np.stack([sent_systematic, sent_parity], 1)]


def punctured_recursive(bits, generators, total):
    systematic, parity = recursive(bits, *generators)
    steps = len(systematic)
    chosen = spread(total - steps, steps, 2 ** (steps - len(bits)) - 1)
    return by_step(systematic, parity, np.ones(steps, bool), chosen)


def frequency_pulse(kind, length, samples):
    t = np.arange(length * samples + 1) / (length * samples)
    return np.diff(t if kind == "rec" else t - np.sin(2 * np.pi * t) / (2 * np.pi))


def mapped(labels, order, mapping):
    """A CPM's symbols for these labels."""
    if mapping == "natural":
        return np.asarray(labels)
    ranks = np.argsort([k ^ k >> 1 for k in range(order)])[labels]
    return ranks if mapping == "gray" else np.diff(ranks, prepend=0) % order
