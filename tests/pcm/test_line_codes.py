# SPDX-License-Identifier: GPL-3.0-or-later
import numpy as np
import pmt
import pytest
from gnuradio import aerocpm

from helpers import bits, command, errors_in, flow, listen, noise, tag, transmit, write_recording
from reference import irig106

CODES = [f"{kind}-{letter}" for kind in ("nrz", "biphase") for letter in "lms"]
every_code = pytest.mark.parametrize("code", CODES)


def test_the_reference_follows_the_standard_s_figure():
    def chips(code):
        return "".join(map(str, irig106.line_coded(np.array([1, 1, 0, 0, 1]), code)))

    assert [chips(code) for code in CODES[:4]] == ["11001", "10001", "00100", "1010010110"]
    # Bi-phase-M changes at the start of a zero, and -S at the start of a one.
    assert (chips("biphase-m"), chips("biphase-s")) == ("1001010110", "0101100101")


@every_code
@pytest.mark.parametrize("randomise", [False, True])
def test_the_blocks(code, randomise):
    sent = bits(3000)
    chips = irig106.line_coded(irig106.rnrz_l(sent) if randomise else sent, code)
    np.testing.assert_array_equal(flow(sent, aerocpm.line_encoder(code, randomise), out="b"), chips)
    llrs = flow(4.0 * chips - 2, aerocpm.line_decoder(code, randomise), out="f", most=7)
    np.testing.assert_array_equal(llrs, 4.0 * sent - 2)


@every_code
@pytest.mark.parametrize("name", ["pcm-fm", "soqpsk-tg", "artm-cpm"])
def test_the_profile_key(name, code):
    sent, rates = bits(4000), {"sample_rate": 8e6, "bit_rate": 1e6}
    theirs = irig106.TRANSMITTERS[name](irig106.line_coded(sent, code), 4 if "bi" in code else 8)
    ours = transmit(np.packbits(sent).tobytes(), name, line_code=code.upper(), **rates)
    product = (ours * theirs.conj())[60:-60]
    assert np.abs(np.angle(product / product.mean())).max() < 0.03
    padded = np.pad(theirs, 999)
    got, _ = listen(padded + noise(len(padded), 0.05), name, line_code=code, **rates)
    assert len(errors_in(got, sent[3:-3])) == 0


def test_biphase_chips_are_paired_again_after_a_slip_and_in_each_burst():
    sent = bits(3000)
    chips = 2.0 * irig106.line_coded(sent, "biphase-l") - 1
    stream = np.concatenate([[1], np.delete(chips[:4000], 2001), chips[4000:]])
    starts = [tag(4000, "burst_start", pmt.PMT_T)]
    got = flow(stream, aerocpm.line_decoder("biphase-l"), out="f", tags=starts) > 0
    for part in (sent[:1000], sent[1100:2000], sent[2000:]):
        assert len(errors_in(got, part)) == 0


def test_another_name_is_refused():
    with pytest.raises(ValueError, match="biphase-s"):
        aerocpm.profile("pcm-fm", line_code="rz")


@pytest.mark.slow
@pytest.mark.usefixtures("here")
@pytest.mark.parametrize(
    "settings", ["line_code=nrz-l", "line_code=Bi-phase-L", "randomiser=rnrz-l"]
)
def test_a_sync_word_settles_the_polarity(settings):
    frames = b"".join(b"\xfe\x6b\x28\x40" + np.packbits(bits(480, n)).tobytes() for n in range(9))
    key, value = settings.split("=")
    write_recording(
        "a.cf32", transmit(bytes(4) + frames + bytes(2), "pcm-fm", **{key: value}).conj()
    )
    options = ["-p", "pcm-fm", "--set", settings, "--sync-word", "FE6B2840", "--frame-bits", 512]
    done = command("rx", "a.cf32", "-o", "-", *options)
    assert done.stdout == frames
    assert "inverted" in done.stderr
