# SPDX-License-Identifier: GPL-3.0-or-later
import numpy as np
import pytest
from gnuradio import aerocpm
from hypothesis import given
from hypothesis import strategies as st
from scipy import signal

from helpers import CPM_OFDM, channel, noise, only_sent_frames, payload, receive, transmit

DATA = payload(40_000)
BURST = transmit(DATA)
SNR_AT = aerocpm.profile().snr_db


def independent_channel(samples, snr_db, cfo, ppm, echoes=((0, 1),)):
    """A channel that shares no code with the emulator."""
    padded = np.concatenate([np.zeros(777), samples, np.zeros(1500)])
    frequency = np.fft.fftfreq(len(padded))
    response = sum(gain * np.exp(-2j * np.pi * frequency * delay) for delay, gain in echoes)
    echoed = np.fft.ifft(np.fft.fft(padded) * response)
    resampled = signal.resample(echoed, round(len(echoed) / (1 + 1e-6 * ppm)))
    turned = resampled * np.exp(2j * np.pi * cfo * np.arange(len(resampled)))
    return turned + noise(len(turned), 10 ** (-snr_db / 10))


@pytest.mark.parametrize("name", CPM_OFDM)
@pytest.mark.parametrize("sign", [1, -1])
def test_offsets_dc_and_eight_bits(name, sign):
    snr_db = aerocpm.profile(name).snr_db(10)
    heard = independent_channel(transmit(DATA, name), snr_db, sign * 0.004, -sign * 40) + 0.5 - 0.3j
    data, stats = receive(np.round(25 * heard), profile=name)
    assert data == DATA
    assert stats.frames_lost == 0
    assert stats.snr_db == pytest.approx(snr_db, abs=0.4)
    assert stats.cfo_hz == pytest.approx(sign * 50e3, abs=30)
    assert stats.clock_ppm == pytest.approx(-sign * 40, abs=3)


@given(
    size=st.integers(1, 700),
    name=st.sampled_from(CPM_OFDM),
    rate=st.sampled_from([2e5, 4e6, 12.5e6, 61.44e6]),
)
def test_any_length_from_the_first_sample_to_the_last(size, name, rate):
    data = payload(size - 1, size) + b"\x80\x00"[size % 2 :][:1]  # ends like the padding
    got, stats = receive(transmit(data, name, sample_rate=rate), profile=name, sample_rate=rate)
    assert (got, stats.frames_lost) == (data, 0)


@pytest.mark.parametrize(
    "settings",
    [
        {"samples_per_symbol": 2},
        {"order": 4, "h": "4/16, 5/16", "samples_per_symbol": 2},
        {"info_bits": 20_000},
        {"info_bits": 67, "generators": "13, 15, 17", "puncturing": "none"},
        {"oversampling": 2.5},
        {"prefix_s": "40 us"},
        {"prefix_s": 0},
    ],
    ids=str,
)
def test_a_user_s_own_profile(settings):
    heard = channel(transmit(DATA[:9000], **settings), snr_db=10, cfo_hz=20e3, clock_ppm=10)
    assert receive(heard, **settings)[0] == DATA[:9000]


@pytest.mark.parametrize(
    "echoes", [((0, 0.7), (87.3, 0.7j)), ((0, 0.4), (86.5, -0.9)), ((0, 0.9), (80, 0.4))]
)
def test_echoes_across_the_whole_prefix(echoes):
    heard = independent_channel(transmit(DATA, "cpm-ofdm-r89"), 9, 0.001, 30, echoes)
    assert receive(heard, profile="cpm-ofdm-r89")[0] == DATA


def test_through_a_hard_limiter():
    dense = signal.resample(BURST, 4 * len(BURST))
    limited = signal.resample(np.exp(1j * np.angle(dense)), len(BURST))
    assert receive(independent_channel(limited, SNR_AT(3.5), 0.002, 10))[0] == DATA


@pytest.mark.parametrize("level", [1e-4, 3e4])
def test_level_does_not_matter(level):
    heard = channel(BURST, snr_db=SNR_AT(2.0), model="arrival")
    (data, stats), (scaled_data, scaled) = receive(heard), receive(heard * level)
    assert only_sent_frames(scaled_data, DATA)
    assert len(data) > len(DATA) / 4
    assert scaled.snr_db == pytest.approx(stats.snr_db, abs=0.01)
    assert len(scaled_data) == pytest.approx(len(data), abs=3 * 123)


def test_neither_cuts_nor_threads_change_the_result():
    heard = channel(BURST, snr_db=SNR_AT(4.2), model="parking", cfo_hz=9e3)
    heard = np.delete(heard, slice(300_000, 300_321))
    data, stats = receive(heard)
    assert 0 < len(data) < len(DATA)
    for options in ({"cut": 37}, {"cut": 5000, "threads": 3}):
        assert receive(heard, **options) == (data, stats)


N = 60_000
JUNK = {
    "zeros": np.zeros(N),
    "nan": np.full(N, np.nan),
    "infinities": np.resize([np.inf, -np.inf], N),
    "huge": noise(N, 1e60),
    "denormal": np.full(N, 1e-42),
    "dc": np.full(N, 300 + 200j),
    "tone": 50 * np.exp(0.7j * np.arange(N)),
    "noise": noise(N, 100),
    "clicks": np.resize(np.eye(1, 999)[0], N) * 3e4,
    "preambles": np.resize(BURST[:1700], N),
}


@pytest.mark.parametrize("kind", JUNK)
def test_junk_gives_nothing_and_the_next_frame_decodes(kind):
    data, stats = receive(JUNK[kind])
    assert (data, stats.frames_ok, stats.acquisitions) == (b"", 0, 0)
    burst = transmit(b"after")
    data, stats = receive(np.concatenate([JUNK[kind], burst, JUNK[kind], burst]))
    assert data == b"afterafter"


@pytest.mark.parametrize("kind", JUNK)
def test_junk_within_a_burst_costs_only_the_frames_near_it(kind):
    heard = BURST.copy()
    heard[250_000:280_000] = JUNK[kind][:30_000]
    data, stats = receive(heard)
    assert only_sent_frames(data, DATA)
    assert 10 <= stats.frames_lost <= 28
    assert stats.frames_ok + stats.frames_lost == 326


@pytest.mark.parametrize("step_hz", [-20e3, -11e3, -5e3, 3e3, 9e3, 17e3, 60e3])
def test_a_jump_in_frequency_costs_a_segment_at_most(step_hz):
    """After a radio is retuned, the tracker must not settle on an alias of the new offset."""
    since = np.maximum(np.arange(len(BURST)) - 20_000, 0)
    heard = BURST * np.exp(2j * np.pi * step_hz / 12.5e6 * since)
    data, stats = receive(heard + noise(len(heard), 0.3))
    assert only_sent_frames(data, DATA)
    assert stats.frames_ok >= 326 - 85
    assert stats.frames_ok + stats.frames_lost == 326


@given(start=st.integers(0, len(BURST) - 1), length=st.integers(1, 100_000), repeat=st.booleans())
def test_after_a_gap_it_locks_again_and_counts_the_loss(start, length, repeat):
    heard = np.concatenate(
        [
            BURST[:start],
            np.zeros(length if repeat else 0),
            BURST[start + (0 if repeat else length) :],
        ]
    )
    data, stats = receive(heard + noise(len(heard), 0.3))
    assert only_sent_frames(data, DATA)
    assert stats.frames_ok >= 326 - 2 * 85 - 6
    assert (stats.frames_lost == 0) == (data == DATA)
    assert stats.frames_ok + stats.frames_lost <= 326


@pytest.mark.parametrize("rate", [2e5, 1e6, 12.5e6])
def test_joining_mid_stream_locks_within_100_ms(rate):
    profile = aerocpm.profile(sample_rate=rate)
    heard = channel(
        transmit(DATA, profile), sample_rate=rate, snr_db=profile.snr_db(4), cfo_hz=rate / 250
    )
    for start in np.linspace(900, 200_000, 12, dtype=int):
        _, stats = receive(heard[start : start + int(0.1 * rate)], profile=profile)
        assert stats.acquisitions == 1
        assert stats.frames_before_lock > 0


@pytest.mark.parametrize(
    "keep", [5000, 100_000, aerocpm.profile().sizes["segment_samples"] + 752, -3000]
)
def test_a_burst_that_is_cut_short_counts_as_a_loss(keep):
    data, stats = receive(BURST[:keep])
    assert DATA.startswith(data)
    assert stats.frames_lost > 0


def test_a_transmitter_that_starts_again_is_no_loss():
    data, stats = receive(np.concatenate([BURST, np.zeros(123), 0.01 * BURST, BURST]))
    assert (data, stats.frames_lost) == (3 * DATA, 0)


@pytest.mark.parametrize("ebn0_db", [-2, 0.5, 1.5])
def test_no_wrong_byte_where_most_frames_fail(ebn0_db):
    data, stats = receive(channel(BURST, snr_db=SNR_AT(ebn0_db)))
    assert only_sent_frames(data, DATA)
    assert stats.frames_lost > 100
