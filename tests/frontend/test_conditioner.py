# SPDX-License-Identifier: GPL-3.0-or-later
"""The conditioner by itself: what it removes, what it leaves, and what it reports."""

import numpy as np
import pmt
import pytest
from gnuradio import aerocpm, blocks
from gnuradio.aerocpm.aerocpm_python import core
from hypothesis import given
from hypothesis import strategies as st

from helpers import PROFILES, bits, channel, flow, noise, payload, transmit
from reference import irig106
from reference.interferers import keying, noise_band, radar, tone

N = 100_000
WANTED = transmit(payload(6000))[:N] + noise(N, 0.5)


def condition(samples, name="cpm-ofdm-r23", **settings):
    return core.condition(aerocpm.profile(name, **settings).spec, samples)


def error_db(got, wanted):
    """The mean squared error in dB, without the stream's ends, where an interferer switches."""
    return 10 * np.log10(np.mean(np.abs(got - wanted)[8000:-8000] ** 2))


@pytest.mark.parametrize("name", PROFILES)
@pytest.mark.parametrize("snr_db", [3, 20, np.inf])
def test_clean_bursts_pass_unchanged_at_any_level(name, snr_db):
    burst = transmit(payload(1500), name)
    both = np.concatenate([np.pad(burst, 5003), np.pad(30 * burst, 3001)])
    heard = channel(both, snr_db=snr_db, cfo_hz=31e3, dc_db=-5 if snr_db < 9 else -np.inf)
    got, stats = condition(heard, name)
    np.testing.assert_allclose(got, heard, atol=1e-9)
    assert (stats.interferers, stats.blanked_share, stats.excised_share) == ([], 0, 0)


@pytest.mark.parametrize(
    "data",
    [
        np.concatenate([bits(3000), np.zeros(9000, np.uint8), bits(3000)]),
        np.concatenate([np.ones(7000, np.uint8), bits(8000)]),
        np.resize([0, 1], 15_000),
        np.resize(bits(24), 15_000),
        bits(15_000) & bits(15_000, 1) & bits(15_000, 2),
    ],
    ids=["long run", "run first", "alternating", "repeated word", "unbalanced"],
)
@pytest.mark.parametrize("name", ["pcm-fm", "soqpsk-tg", "artm-cpm"])
@pytest.mark.parametrize("snr_db", [6, 30])
def test_a_signal_s_own_lines_are_not_notched(name, data, snr_db):
    heard = channel(np.pad(irig106.TRANSMITTERS[name](data), 9000), snr_db=snr_db, cfo_hz=1e5)
    for search in ("band", "centre"):
        got, stats = condition(heard, name, search=search)
        assert np.mean(np.abs(got - heard) ** 2) < 1e-4
        assert stats.interferers == []


def test_nor_are_the_lines_of_an_integer_index():
    heard = channel(irig106.gfsk(bits(15_000), 8, 1, 0.5), snr_db=12)
    got, _ = condition(heard, "gmsk", h=1, sample_rate=8e6, bit_rate=1e6)
    np.testing.assert_allclose(got, heard, atol=1e-9)


@given(
    frequency=st.integers(200, 99_800).map(lambda k: k / 1e5),
    level_db=st.integers(0, 45),
    scale=st.sampled_from([1e-4, 1, 3e4]),
)
def test_a_tone_anywhere_is_removed_and_reported(frequency, level_db, scale):
    got, stats = condition(scale * (WANTED + tone(N, frequency, level_db)))
    assert error_db(got / scale, WANTED) < -14
    (found,) = stats.interferers
    assert (found.kind, found.width_hz, found.active) == ("tone", 0, True)
    assert (found.frequency_hz / 12.5e6 - frequency + 0.5) % 1 == pytest.approx(0.5, abs=1e-3)
    assert found.level_db == pytest.approx(level_db - 10 * np.log10(1.5), abs=1.2)


@pytest.mark.parametrize("samples_per_bit", [4, 8, 40])
def test_a_tone_under_an_unframed_signal_takes_little_with_it(samples_per_bit):
    """These sample rates make the exciser use its longest transforms."""
    wanted = irig106.TRANSMITTERS["soqpsk-tg"](bits(20_000), samples_per_bit)
    heard = wanted + tone(len(wanted), 0.1 / samples_per_bit, 20)
    got, _ = condition(heard, "soqpsk-tg", sample_rate=samples_per_bit * 1e6, bit_rate=1e6)
    assert error_db(got, wanted) < -18


LONG = 1_000_000


def error_db_after(got, wanted, start):
    return error_db(got[start - 8000 :], wanted[start - 8000 :])


@pytest.mark.parametrize("level_db", [5, 15, 40])
@pytest.mark.parametrize("frequency", [0.16, -0.2503])
def test_a_steady_tone_is_cancelled_with_less_harm_than_its_notch(frequency, level_db):
    wanted = noise(LONG)
    got, stats = condition(wanted + tone(LONG, frequency, level_db))
    assert error_db_after(got, wanted, LONG // 2) < error_db(got[:N], wanted[:N]) - 4
    (found,) = stats.interferers
    assert found.active


@pytest.mark.parametrize("change", ["stops", "steps", "hops", "sweeps", "jitters", "is joined"])
def test_a_cancelled_tone_may_change_at_any_moment(change):
    wanted, later = noise(LONG), np.arange(LONG) >= 700_123
    steady = tone(LONG, 0.16, 20)
    changed = {
        "stops": 0,
        "steps": 0.8j * steady,
        "hops": tone(LONG, -0.3, 20),
        "sweeps": steady * np.exp(1e-8j * (np.arange(LONG) - 700_123) ** 2),
        "jitters": steady * np.exp(0.003j * np.cumsum(later * noise(LONG, 2, 1).real)),
        "is joined": steady + noise_band(LONG, -0.1, 0.01, 10),
    }[change]
    got, _ = condition(wanted + np.where(later, changed, steady))
    # Leaving a hundredth of this tone, or adding as much, would be 0 dB.
    assert error_db(got[680_000:800_000], wanted[680_000:800_000]) < -12


@pytest.mark.slow
def test_a_cancelled_tone_leaves_no_ghost_wherever_in_a_hop_it_stops():
    wanted, steady = noise(400_000), tone(400_000, 0.16, 14)
    for stop in range(350_000, 356_200, 300):
        got, _ = condition(wanted + steady * (np.arange(400_000) < stop))
        after = slice(stop + 100, stop + 3100)
        assert np.mean(np.abs(got - wanted)[after] ** 2) < 0.05, stop


def test_a_keyed_tone_needs_no_wider_notch_than_a_steady_one():
    got, stats = condition(WANTED + tone(N, 0.2, 25) * keying(N, 7000, 15_000))
    assert error_db(got, WANTED) < -17
    assert stats.interferers[0].level_db == pytest.approx(25 - 1.8, abs=1.5)


def test_a_band_of_noise_is_reported_with_its_width():
    (found,) = condition(WANTED + noise_band(N, -0.2, 0.08, 20))[1].interferers
    assert found.kind == "band"
    assert found.frequency_hz == pytest.approx(-2.5e6, abs=60e3)
    assert found.width_hz == pytest.approx(1e6, rel=0.05)


def test_pulses_are_blanked_and_tagged_and_nothing_else_is_touched():
    pulses, sink, block = radar(N, 0.1, 0.3, 30), blocks.vector_sink_c(), aerocpm.conditioner()
    heard = (WANTED + pulses).astype(np.complex64)
    got = flow(heard, block, sink=sink)
    tagged = np.zeros(N, bool)
    for each in sink.tags():
        tagged[each.offset :][: pmt.to_long(each.value)] = True
    assert tagged[pulses != 0].all()
    assert tagged.sum() < 1.3 * np.count_nonzero(pulses)
    np.testing.assert_array_equal(got, np.where(tagged, 0, heard))
    stats = block.stats()
    assert stats["blanked_share"] == pytest.approx(tagged.mean())
    (found,) = stats["interferers"]
    assert (found["kind"], found["frequency_hz"]) == ("pulses", pytest.approx(1.25e6, rel=0.05))
    assert found["width_hz"] == pytest.approx(0.3 * 12.5e6, rel=0.2)


def test_an_interferer_that_has_stopped_is_no_longer_active():
    count = 60_000
    heard = noise(count) + tone(count, 0.1, 20) * (np.arange(count) < 20_000)
    (found,) = condition(heard, sample_rate=1e5)[1].interferers
    assert (found.active, found.time_share) == (False, pytest.approx(1 / 3, abs=0.05))


@pytest.mark.parametrize("junk", [0, np.nan, np.inf, 1e30, 1e8, 1e-11])
@pytest.mark.parametrize("name", ["cpm-ofdm-r23", "pcm-fm"])
def test_junk_leaves_no_state_behind(name, junk):
    wanted = transmit(payload(6000), name)[:N] + noise(N, 0.1)
    got, _ = condition(np.concatenate([np.full(20_000, junk), wanted + tone(N, 0.05, 20)]), name)
    assert np.isfinite(got).all()
    assert error_db(got[-N:][30_000:], wanted[30_000:]) < -14


def test_it_leaves_the_caller_s_floating_point_mode_alone():
    condition(WANTED + tone(N, 0.2, 25) * keying(N, 7000, 15_000))
    assert np.float32(1e-30) * np.float32(1e-10) > 0
