# SPDX-License-Identifier: GPL-3.0-or-later
"""The frames, the randomiser and the line code, from bits alone."""

import numpy as np
from gnuradio.aerocpm.survey import pcm_structure
from gnuradio.aerocpm.survey.pcm_structure import Structure, find_structure, is_biphase, repeats
from hypothesis import given
from hypothesis import strategies as st

from helpers import bits
from reference import irig106


def frames(word, frame_bits, count, live=1.0, seed=0):
    """Each has the sync word, a counter of 16 bits, and live or constant bytes."""
    draw, sync = np.random.default_rng(seed), np.array(list(word), np.uint8)
    body = draw.integers(256, size=(count, frame_bits // 8), dtype=np.uint8)
    body = np.where(draw.random(frame_bits // 8) < live, body, body[0])
    body[:, 0], body[:, 1] = 0, np.arange(count)
    rows = np.hstack([np.tile(sync, (count, 1)), np.unpackbits(body, axis=1)])
    return rows[:, :frame_bits].ravel()[draw.integers(frame_bits) :]


def binary(text):
    return text[2:] if text.startswith("0b") else f"{int(text, 16):0{4 * len(text)}b}"


@given(
    word=st.sampled_from(["EB90", "EDE20", "FAF320", "FE6B2840", "0b1111100101101110001000000"]),
    frame_bits=st.integers(96, 2000),
    live=st.sampled_from([0.1, 0.5, 1]),
    is_randomised=st.booleans(),
    is_inverted=st.booleans(),
    seed=st.integers(0, 999),
)
def test_a_usual_sync_word_in_spite_of_errors(
    word, frame_bits, live, is_randomised, is_inverted, seed
):
    sent = frames(binary(word), frame_bits, 20, live, seed)
    sent = irig106.rnrz_l(sent) if is_randomised else sent
    heard = sent ^ is_inverted ^ (np.random.default_rng(seed).random(len(sent)) < 2e-4)
    assert find_structure(heard) == Structure(word, frame_bits, is_inverted, is_randomised)


@given(frame_bits=st.integers(96, 2000), live=st.sampled_from([0.3, 1]), seed=st.integers(0, 999))
def test_a_word_of_the_users_own_before_a_counter(frame_bits, live, seed):
    found = find_structure(frames(binary("B5D3C94E"), frame_bits, 24, live, seed))
    assert (found.sync_word, found.frame_bits) == ("B5D3C94E", frame_bits)


def test_a_short_sync_word_after_fill_also_survives_the_derandomiser():
    rows = frames(binary("EB90"), 256, 201)[-200 * 256 :].reshape(200, 256)
    rows[:, 128:] = 1
    assert find_structure(rows.ravel()) == Structure("EB90", 256)


def test_the_longest_frames_in_100_000_bits():
    found = find_structure(frames(binary("EB90"), 16384, 7)[:100_000])
    assert (found.sync_word, found.frame_bits) == ("EB90", 16384)


def test_random_bits_and_test_patterns_have_no_frames():
    pn15 = irig106.rnrz_l(np.arange(140_000) == 0)
    for data in (bits(130_000), pn15, np.tile(bits(511), 100), np.zeros(5000, np.uint8)):
        assert find_structure(data) == Structure()


def test_the_randomiser_shows_on_text_without_frames():
    text = np.unpackbits(np.random.default_rng(0).integers(97, 123, 3000, np.uint8))
    assert find_structure(text) == Structure()
    assert find_structure(irig106.rnrz_l(text)) == Structure(is_randomised=True)


def test_line_codes_and_repeated_bits():
    data = frames(binary("FE6B2840"), 512, 20)
    assert find_structure(irig106.line_coded(data, "nrz-m")).line_code == "m"
    assert is_biphase(irig106.line_coded(data, "biphase-l")[1:])
    assert not is_biphase(np.where(bits(9000) & bits(9000, 1), bits(9000, 2), np.arange(9000) % 2))
    assert [repeats(np.repeat(data, times)) for times in (1, 2, 9)] == [
        (1, True),
        (2, True),
        (9, True),
    ]


def test_frames_that_do_not_fill_the_signals_period_are_no_evidence():
    data = np.unpackbits(np.frombuffer(bytes.fromhex("EB90123400FF5555") * 100, np.uint8))
    scores = [pcm_structure.evidence(data, period_bits) for period_bits in (None, 128, 1000, 16)]
    assert scores == [pcm_structure.USUAL_FRAMES] * 2 + [0, 0]
