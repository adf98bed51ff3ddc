# SPDX-License-Identifier: GPL-3.0-or-later
import itertools

import numpy as np
import pytest
from gnuradio import aerocpm
from gnuradio.aerocpm.aerocpm_python import core

from helpers import bits, flow, noise
from reference import coding

every_instruction_set = pytest.mark.parametrize("isa", core.instruction_sets())


def assert_close_llrs(ours, exact, rms):
    """Compares LLRs clipped to 10, because larger ones are certain anyway and ours saturate."""
    error = np.clip(ours, -10, 10) - np.clip(exact, -10, 10)
    assert np.sqrt(np.mean(error**2)) < rms
    assert np.std(np.clip(exact, -10, 10)) > 5 * rms


@every_instruction_set
@pytest.mark.parametrize(("max_log", "combine"), [(False, np.logaddexp), (True, np.maximum)])
def test_pcm_fm_matches_floating_point(isa, max_log, combine):
    sent = bits(1001)
    received = coding.pcm_fm(sent) + noise(len(sent), 0.8)
    priors = (2.0 * sent - 1) + np.random.default_rng(1).normal(0, 1.4, len(sent))
    ours = core.demodulate(aerocpm.cpm_spec(), received, 0.8, priors, max_log, isa)
    exact = coding.pcm_fm_extrinsics(received[:, None], 0.8, priors[:, None], combine)[:, 0]
    assert_close_llrs(ours, exact, 0.22)


@every_instruction_set
@pytest.mark.parametrize("generators", [[5, 7], [2, 2, 3], [7, 5], [0o133, 0o171], [3, 3, 2]])
def test_codes_match_floating_point(isa, generators):
    sent = coding.convolve(bits(300), generators)
    priors = 1.6 * (2.0 * sent - 1) + np.random.default_rng(1).normal(0, 1.8, len(sent))
    ours = core.code_extrinsics(
        aerocpm.code_spec(info_bits=300, generators=generators), priors, isa
    )
    assert_close_llrs(ours, coding.code_extrinsics(priors[:, None], generators)[0][:, 0], 0.25)


@every_instruction_set
@pytest.mark.parametrize(
    "spec",
    [
        {
            "order": 4,
            "h_numerators": [4, 5],
            "h_denominator": 16,
            "pulse_length": 3,
            "samples_per_symbol": 2,
        },
        {
            "order": 8,
            "h_numerators": [1],
            "h_denominator": 4,
            "pulse": "rec",
            "samples_per_symbol": 3,
        },
        {"h_numerators": [1], "h_denominator": 2, "pulse": "gaussian", "pulse_length": 3},
    ],
)
def test_any_cpm_matches_a_sum_over_all_messages(isa, spec):
    cpm, length, variance = aerocpm.cpm_spec(**spec), 12, 0.6
    messages = np.array(list(itertools.product([0, 1], repeat=length)), np.uint8)
    signals = flow(messages.ravel(), aerocpm.cpm_phase_encoder(cpm, length)).reshape(
        len(messages), -1
    )
    ours, exact = [], []
    for seed in range(20):
        received = signals[200 * seed + 7] + noise(signals.shape[1], variance, seed)
        priors = np.random.default_rng(seed).normal(size=length)
        metrics = messages @ priors - np.sum(np.abs(signals - received) ** 2, axis=1) / variance
        exact.append([coding.llr(metrics[None], column)[0] for column in messages.T] - priors)
        ours.append(core.demodulate(cpm, received, variance, priors, False, isa))
    assert_close_llrs(np.array(ours), np.array(exact), 0.25)


@every_instruction_set
@pytest.mark.parametrize("prior", [1e9, -1e9])
def test_extreme_inputs_do_not_wrap_round(isa, prior):
    """Certain priors of one sign agree with an all-ones or all-zeros message, however strong."""
    sent = np.full(500, prior > 0, np.uint8)
    ours = core.demodulate(
        aerocpm.cpm_spec(), coding.pcm_fm(sent), 1e-9, np.full(500, prior), False, isa
    )
    assert np.all(np.sign(ours) == np.sign(prior))


def test_an_unknown_instruction_set_is_refused():
    with pytest.raises(ValueError, match=r"'mmx'.*portable"):
        core.demodulate(aerocpm.cpm_spec(), noise(8), 1, np.zeros(8), False, "mmx")


@every_instruction_set
@pytest.mark.parametrize(("max_log", "combine"), [(False, np.logaddexp), (True, np.maximum)])
def test_windows_of_a_long_codeword_match_the_whole_in_floating_point(isa, max_log, combine):
    sent = bits(3400)
    received = coding.pcm_fm(sent) + noise(len(sent), 1.2)
    priors = np.random.default_rng(1).normal(0, 1, len(sent))
    ours = core.demodulate(aerocpm.cpm_spec(), received, 1.2, priors, max_log, isa)
    exact = coding.pcm_fm_extrinsics(received[:, None], 1.2, priors[:, None], combine)[:, 0]
    for end in (1638, 3276, 3400):
        assert_close_llrs(ours[end - 100 : end + 20], exact[end - 100 : end + 20], 0.3)
