# SPDX-License-Identifier: GPL-3.0-or-later
import pytest
from gnuradio import aerocpm
from gnuradio.aerocpm._text import parse_rate

OWN = """\
# Équipe d'essais
format: 1
base: cpm-ofdm-r12
description: très robuste
generators: [13, 15, 17]
puncturing: [110, 011, 010]
h: 0.75
prefix_s: 10 µs
"""


@pytest.mark.parametrize("encoding", ["utf-8", "utf-8-sig", "utf-16"])
@pytest.mark.parametrize("newline", ["\n", "\r\n", "\r"])
def test_a_user_s_file_however_it_is_saved(here, encoding, newline):
    (here / "own.yaml").write_bytes(OWN.replace("\n", newline).encode(encoding))
    own = aerocpm.profile("own.yaml")
    assert own.description == "très robuste"
    assert own.coding.code.generators == [0o13, 0o15, 0o17]
    assert own.coding.code.puncturing == ["110", "011", "010"]
    assert (own.coding.cpm.h_numerators, own.coding.cpm.h_denominator) == ([3], 4)
    assert own.spec.prefix_s == 1e-5


@pytest.mark.parametrize("encoding", ["cp1252", "utf-16-le", "utf-32"])
def test_a_file_in_another_encoding_is_refused_and_not_guessed_at(here, encoding):
    (here / "own.yaml").write_bytes(OWN.encode(encoding))
    with pytest.raises(ValueError, match=r"^own.yaml is not UTF-8 text at byte \d+ .*as UTF-8$"):
        aerocpm.profile("own.yaml")


@pytest.mark.parametrize(
    ("text", "message"),
    [
        ("format: 2", "format '2'.*reads format 1"),
        ("iteration: 3", "did you mean iterations"),
        ("iterations: 0", "iterations is 0.*1 to 1000"),
        ("iterations: 99999999999", "iterations is 99999999999"),
        ("iterations: many", "iterations: 'many' is not a whole"),
        ("generators: [5, 8]", "'8' is not an octal"),
        ("h: 1/0", "h: '1/0'"),
        ("h: 1e999", "h: '1e999'"),
        ("h: []", "indices is 0"),
        ("h: 1\nh: 2", "line 2: h is set twice"),
        ("h: {a: 1}", "line 1: a value must be"),
        ("h: [1", "not valid YAML at line"),
        ("h:\xa01\niterations: 3", "line 2.*replace its no-break spaces"),
        ("", "not a profile"),
        ("base: own.yaml", "its own base"),
        ("base: other", "no profile or file 'other'"),
        ("prefix_s: 1 ms", "prefix_s is 0.001.*0 to 8e-05"),
    ],
)
def test_a_bad_file_is_refused_with_its_cause(here, text, message):
    (here / "own.yaml").write_text(text)
    with pytest.raises(ValueError, match=message):
        aerocpm.profile("own.yaml")


@pytest.mark.parametrize("text", ["12.5M", "12.5e6", "12500000", "12.5 MHz", "12500k", "12.5 Msps"])
def test_rates_read_alike(text):
    assert parse_rate(text) == 12.5e6


@pytest.mark.parametrize("text", ["", "nan", "inf", "1e999", "12,5M", "fast", "12.5 ms"])
def test_what_is_no_rate_is_refused(text):
    with pytest.raises(ValueError, match="like 12"):
        parse_rate(text)


def test_changing_a_profile_leaves_the_original():
    first = aerocpm.profile()
    first.coding.code.info_bits = 64
    second = aerocpm.profile(first, sample_rate=2e6)
    assert (first.sample_rate, second.sample_rate) == (12.5e6, 2e6)
    assert first.coding == second.coding
    assert first.coding.code.info_bits == 1024


def test_generators_as_numbers_are_refused_where_octal_would_differ():
    with pytest.raises(ValueError, match="'13, 15'"):
        aerocpm.profile("cpm-ofdm-r12", generators=[0o13, 0o15])
    assert aerocpm.profile("cpm-ofdm-r12", generators=[5, 7]).coding.code.generators == [5, 7]
