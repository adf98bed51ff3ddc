# SPDX-License-Identifier: GPL-3.0-or-later
"""What is accepted works, and what is typed is read as it was meant."""

import pytest
from gnuradio import aerocpm
from gnuradio.aerocpm._text import parse_duration
from gnuradio.aerocpm.aerocpm_python import core
from hypothesis import assume, given, settings
from hypothesis import strategies as st

from helpers import channel, command, payload, receive, transmit

DATA = payload(1500)
CHOICES = {
    "h": ["0.667", "0.715", "1/2", "1", "2", "1/16", "0.01", "3/4", "1/3, 1/2", "1.2"],
    "order": [2, 4, 8],
    "pulse": ["rec", "rc", "gaussian"],
    "pulse_length": [1, 2, 3],
    "generators": ["5, 7", "3, 3", "7, 7", "13, 15", "1"],
    "puncturing": ["none", "1/0", "10/01", "110/101"],
    "info_bits": [64, 200, 1024],
    "iterations": [1, 5],
    "carrier": ["dft-spread", "ofdm", "single"],
    "samples_per_symbol": [1, 2, 4],
}
changes = st.lists(st.sampled_from(list(CHOICES)), min_size=1, max_size=3).flatmap(
    lambda keys: st.fixed_dictionaries({key: st.sampled_from(CHOICES[key]) for key in keys})
)


@pytest.mark.slow
@settings(max_examples=60)
@given(st.sampled_from(["cpm-ofdm-r12", "cpm-ofdm-uncoded", "sc-cpm-rc-1.0", "ofdm-cpm"]), changes)
def test_a_profile_that_validates_makes_the_round_trip(name, changed):
    try:
        link = aerocpm.profile(name, **changed)
    except ValueError:
        assume(False)
    assert receive(transmit(DATA, link), profile=link)[0] == DATA


@pytest.mark.slow
@pytest.mark.parametrize("h", ["0.667", "0.715"])
def test_an_index_with_a_large_denominator_decodes_in_noise(h):
    link = aerocpm.profile(h=h, pulse_length=1)
    assert receive(channel(transmit(DATA, link), snr_db=4), profile=link)[0] == DATA


def test_a_link_that_fails_without_noise_is_refused_with_its_cause():
    with pytest.raises(ValueError, match=r"with h=2, .* nearest h that works is \d+/\d+ or"):
        aerocpm.profile(h=2, info_bits=512)
    with pytest.raises(ValueError, match="with generators=3, 3, the link makes errors"):
        aerocpm.profile("cpm-ofdm-r12", generators="3, 3", iterations=9)


def test_codings_that_differ_in_their_taps_alone_are_told_apart():
    ours, theirs = (aerocpm.profile(pulse="given", pulse_taps=t) for t in ([1, 1], [3, 1]))
    assert receive(transmit(DATA, ours), profile=ours)[0] == DATA
    got, stats = receive(transmit(DATA, theirs), profile=ours)
    assert (got, stats.unknown_coding) == (b"", 1)


@pytest.mark.parametrize(
    "text", ["FE6B2840", "0xfe6b2840", "FE 6B 28 40", "0b11111110011010110010100001000000"]
)
def test_every_spelling_of_a_sync_word_gives_the_same_bits(text):
    assert core.parse_sync_word(text) == [int(bit) for bit in f"{0xFE6B2840:b}"]


@pytest.mark.parametrize(("text", "seconds"), [("2min", 120), ("1h", 3600), ("2ms", 0.002)])
def test_durations(text, seconds):
    assert parse_duration(text) == seconds


@pytest.mark.slow
@pytest.mark.parametrize(
    ("line", "cause"),
    [
        ("tx --test-pattern -o a.cf32 --duration 2m", "2min or 2ms"),
        ("tx --test-pattern -o a.cf32 --set h=1,2", "write 1.2, or [1, 2]"),
        ("rx - -o 127.0.0.1:5000", "udp://127.0.0.1:5000"),
        ("tx --test-pattern -o a.cf32 -p deep.yaml", "limit of 64 levels"),
        ("rx deep.sigmf-meta -o got", "nested too deeply"),
        ("rx - -o got -p gmsk --sync-word FE6B --frame-bits 1e12", "limit"),
        ("ber --ebn0 1 --max-frames 1e99", "1 to 1e15"),
    ],
)
def test_what_cannot_be_read_gets_one_line(here, line, cause):
    for name in ("deep.yaml", "deep.sigmf-meta"):
        (here / name).write_text("[" * 200_000)
    report = command(*line.split(), status=2).stderr
    assert (cause in report, report.count("\n")) == (True, 1)


@pytest.mark.slow
@pytest.mark.usefixtures("here")
def test_loose_spellings_are_accepted():
    command("tx", "-", "-o", "a.cf32", "-p", "CPM_OFDM_r12", stdin=DATA)
    command("channel", "a.cf32", "-o", "b.cf32", "--model", "Arrival", "--snr", "9dB")
    assert command("rx", "b.cf32", "-o", "-").stdout == DATA
