# SPDX-License-Identifier: GPL-3.0-or-later
"""`rx` scans whatever it cannot decode, so a scan must end cleanly on any samples."""

import numpy as np
import pytest
from gnuradio import aerocpm

from helpers import bits, noise
from reference import irig106

RATE = 4e6

# The garbage collector may warn here of a file that an earlier test left open.
pytestmark = pytest.mark.filterwarnings("error", "ignore::ResourceWarning")


def tone(count, draw):
    return np.exp(
        2j * np.pi * draw.choice([0.25, -0.5, draw.uniform(-0.5, 0.5)]) * np.arange(count)
    )


def spoilt(count, draw):
    samples = noise(count)
    samples[draw.integers(count, size=20)] = draw.choice([np.nan, np.inf, -np.inf, 3e38], 20)
    return samples


def link(count, draw):
    name = draw.choice(["pcm-fm", "soqpsk-tg", "artm-cpm", "gmsk"])
    return np.resize(irig106.TRANSMITTERS[name](bits(count // 8 * 2), 4), count)


NO_LINK = {
    "zeros": lambda count, _: np.zeros(count),
    "constant": lambda count, draw: np.full(count, draw.choice([1, -1j, 0.3 + 0.7j])),
    "nan": lambda count, _: np.full(count, np.nan),
    "infinite": lambda count, _: np.full(count, np.inf),
    "spoilt noise": spoilt,
    "tone": tone,
    "two tones": lambda count, draw: tone(count, draw) + tone(count, draw),
    "keyed tone": lambda count, draw: tone(count, draw) * (np.arange(count) % 700 < 300),
    "impulse": lambda count, draw: np.arange(count) == draw.integers(count),
    "step": lambda count, draw: np.arange(count) > draw.integers(count),
}


def scanned(make, seed, levels=(1e-30, 1e-4, 1, 1, 3e4, 5e8)):
    draw = np.random.default_rng(seed)
    count = 2048 if seed == 0 else int(draw.integers(2049, 20_001))
    samples = make(count, draw).astype(np.complex64)
    with np.errstate(all="ignore"):
        samples *= np.float32(draw.choice(levels))
    result = aerocpm.scan(samples, sample_rate=RATE)
    for each in result.signals:
        assert np.isfinite([each.offset_hz, each.width_hz, each.level_db]).all()
    return result


@pytest.mark.parametrize("kind", NO_LINK)
def test_what_is_no_link_is_not_named(kind):
    for seed in range(2):
        assert not scanned(NO_LINK[kind], seed).complete


@pytest.mark.parametrize("seed", range(4))
def test_a_short_link_without_noise_is_named(seed):
    (found,) = scanned(link, seed, levels=(1e-4, 1, 3e4)).signals
    assert found.bit_rate == pytest.approx(RATE / 4, rel=1e-3)
