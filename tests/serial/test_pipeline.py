# SPDX-License-Identifier: GPL-3.0-or-later
"""The unframed receiver's threads. tests/threads checks its load shedding."""

import numpy as np
import pytest
from gnuradio import aerocpm
from gnuradio.aerocpm.aerocpm_python import core

from helpers import UNFRAMED, bits, channel, errors_in, noise, payload, transmit


def demodulate(chunks, name, **options):
    receiver = core.bit_receiver(aerocpm.profile(name).spec, **options)
    for chunk in chunks:
        receiver.push(chunk)
    receiver.finish()
    return receiver.collect(), receiver.stats()


@pytest.mark.parametrize("name", ["pcm-fm", "soqpsk-tg", "artm-cpm"])
def test_steady_batches_side_by_side_miss_no_change_and_ignore_the_threads(name):
    sent = bits(400_000)
    clean = transmit(np.packbits(sent).tobytes(), name)
    clean[800_000:] *= np.exp(0.02j * np.arange(len(clean) - 800_000))
    clean[1_200_000:1_200_800] = 0
    samples = np.pad(clean, 50_000) + noise(len(clean) + 100_000, 0.1)
    outputs = []
    for threads in (0, 3):
        receiver = core.bit_receiver(aerocpm.profile(name).spec, threads)
        receiver.push(samples)
        receiver.finish()
        outputs.append(receiver.collect())
    np.testing.assert_array_equal(*outputs)
    assert len(outputs[0]) <= len(sent) + 32
    wrong = errors_in(outputs[0] > 0, sent)
    assert len(wrong[(wrong < 299_990) | (wrong > 300_210)]) <= 4


@pytest.mark.parametrize("name", ["pcm-fm", "soqpsk-tg"])
@pytest.mark.parametrize(("tone_hz", "level_db"), [(100, 15), (300, 15), (100, 25)])
def test_a_slow_tone_that_first_passes_for_dc_leaves_no_ghost(name, tone_hz, level_db):
    """The receiver subtracts it as DC, until the exciser takes it away."""
    sent = bits(60_000)
    clean = transmit(np.packbits(sent).tobytes(), name)
    tone = 10 ** (level_db / 20) * np.exp(2j * np.pi * tone_hz / 12.5e6 * np.arange(len(clean)))
    llrs, _ = demodulate([(clean + tone + noise(len(clean), 0.1)).astype(np.complex64)], name)
    assert len(errors_in(llrs > 0, sent[15_000:45_000])) == 0


@pytest.mark.parametrize("name", UNFRAMED)
def test_threads_do_not_change_the_result(name):
    burst = np.pad(transmit(payload(4000), name), 5000)
    heard = channel(np.tile(burst, 2), snr_db=4, cfo_hz=1e5, clock_ppm=50, dc_db=-15)
    llrs, stats = demodulate([heard], name)
    assert len(llrs) >= 2 * 32_000 - 8
    for threads in (1, 3):
        again, counted = demodulate(np.array_split(heard, 23), name, threads=threads)
        np.testing.assert_array_equal(again, llrs)
        assert counted == stats


@pytest.mark.slow
@pytest.mark.parametrize("dc", [0, 0.3])
def test_the_dc_loop_stays_stable_while_eight_batches_are_detected_at_once(dc):
    """Each batch measures the same DC error, which must not be corrected eight times over."""
    link, sent = aerocpm.profile("soqpsk-tg", sample_rate=50e6).spec, bits(1_000_000)
    clean = core.transmit(link, np.packbits(sent).tobytes())
    receiver = core.bit_receiver(link, 2)
    receiver.push(clean * np.exp(0.015j * np.arange(len(clean))) + noise(len(clean), 0.1) + dc)
    receiver.finish()
    llrs = receiver.collect()
    assert len(errors_in(llrs > 0, sent)) == 0
    # A DC error counts as noise, and so lowers the LLRs.
    sizes = np.abs(llrs[200_000:968_000]).reshape(-1, 4000).mean(axis=1)
    assert sizes.min() > 0.8 * sizes.max()
