# SPDX-License-Identifier: GPL-3.0-or-later
import gzip
import json
import tarfile
import wave
import zipfile

import numpy as np
import pytest
import sigmf
from gnuradio import blocks, gr
from gnuradio.aerocpm.io import wav
from gnuradio.aerocpm.io.captures import Capture
from gnuradio.aerocpm.io.recordings import Reader
from gnuradio.aerocpm.io.sample_formats import SampleFormat
from scipy.io import wavfile

from helpers import command, noise, read_recording, source, write_recording

pytestmark = pytest.mark.usefixtures("here")

SAMPLES = noise(3000, 0.03)


@pytest.mark.parametrize(
    "name",
    [
        "sigmfpy_archive.sigmf",
        "sigmfpy_gz.sigmf.gz",
        "sigmfpy_zip.sigmf.zip",
        "gr3105_float.wav",
        "gr3105_pcm16.wav",
        "gr3105_rf64.wav",
    ],
)
def test_what_other_tools_write(shared, name, recwarn):
    expected = np.fromfile(shared / "formats/sigmfpy_cf32.sigmf-data", np.complex64)
    got = read_recording(shared / "formats" / name)
    np.testing.assert_allclose(got / np.std(got), expected / np.std(expected), atol=0.01)
    assert Reader(shared / "formats" / name).sample_rate == 48e3
    assert not [w for w in recwarn if w.category is UserWarning]


def test_compressed_archives(here):
    write_recording("a.sigmf", SAMPLES)
    (here / "a.sigmf.gz").write_bytes(gzip.compress((here / "a.sigmf").read_bytes()))
    with tarfile.open("a.sigmf") as archive, zipfile.ZipFile("a.sigmf.zip", "w") as zipped:
        for member in archive:
            zipped.writestr(member.name, archive.extractfile(member).read())
    for name in ("a.sigmf.gz", "a.sigmf.zip"):
        np.testing.assert_array_equal(read_recording(name), SAMPLES)


@pytest.mark.parametrize("container", [blocks.FORMAT_WAV, blocks.FORMAT_RF64])
@pytest.mark.parametrize("kind", [blocks.FORMAT_FLOAT, blocks.FORMAT_PCM_16])
def test_what_gnu_radio_s_wav_sink_writes(container, kind):
    top, split = gr.top_block(), blocks.complex_to_float()
    sink = blocks.wavfile_sink("a.wav", 2, 48_000, container, kind)
    top.connect(source(SAMPLES), split, sink)
    top.connect((split, 1), (sink, 1))
    top.run()
    sink.close()
    np.testing.assert_allclose(read_recording("a.wav"), SAMPLES, atol=1e-4)


@pytest.mark.slow
def test_a_header_alone_holds_no_samples():
    with wave.open("a.wav", "wb") as file:
        file.setparams((2, 2, 48_000, 0, "NONE", ""))
    done = command("rx", "a.wav", "-o", "got", status=2)
    assert "holds no samples" in done.stderr


def test_two_real_channels_are_i_and_q(here):
    SAMPLES.tofile("a.sigmf-data")
    document = {"global": {"core:datatype": "rf32_le", "core:num_channels": 2}}
    (here / "a.sigmf-meta").write_text(json.dumps(document))
    with pytest.warns(UserWarning, match="I and Q"):
        np.testing.assert_array_equal(read_recording("a.sigmf-meta"), SAMPLES)


def test_the_sigmf_logo(shared):
    with pytest.warns(UserWarning, match="I and Q"):
        assert len(read_recording(shared / "formats/sigmf_logo.sigmf-meta")) == 288_000


@pytest.mark.parametrize("kind", ["f32", "f64", "i32", "i16", "u32", "u16"])
@pytest.mark.parametrize("order", ["le", "be"])
def test_every_sigmf_datatype(here, kind, order):
    bits = int(kind[1:])
    scale = 1 if kind[0] == "f" else 2 ** (bits - 1)
    values = SAMPLES.view(np.float32).astype(float) * scale + (scale if kind[0] == "u" else 0)
    values.astype(f"{'<' if order == 'le' else '>'}{kind[0]}{bits // 8}").tofile("a.sigmf-data")
    (here / "a.sigmf-meta").write_text(f'{{"global": {{"core:datatype": "c{kind}_{order}"}}}}')
    np.testing.assert_allclose(read_recording("a.sigmf-data"), SAMPLES, atol=1e-4)


def write_wav(width, channels=2):
    values = np.round(SAMPLES.view(np.float32) * 2.0 ** (8 * width - 1)).astype("<i4") + 128 * (
        width == 1
    )
    with wave.open("a.WAV", "wb") as file:
        file.setparams((channels, width, 48_000, 0, "NONE", ""))
        file.writeframes(values.view(np.uint8).reshape(-1, 4)[:, :width].tobytes())


@pytest.mark.parametrize("width", [1, 2, 3, 4])
def test_wav_of_any_width_with_a_chunk_after_the_samples(here, width):
    write_wav(width)
    with (here / "a.WAV").open("ab") as file:
        file.write(b"LIST\4\0\0\0INFO")
    np.testing.assert_allclose(
        read_recording("a.WAV"), SAMPLES, atol=max(4 * 2.0 ** (-8 * width), 1e-7)
    )


@pytest.mark.parametrize("stated", [0, 4000, 0x7FFFFFFF, 0xFFFFFFFF])
def test_a_wav_header_that_was_never_finalised(here, stated):
    write_wav(2)
    data = (here / "a.WAV").read_bytes()
    (here / "a.WAV").write_bytes(data[:40] + stated.to_bytes(4, "little") + data[44:])
    with pytest.warns(UserWarning, match="not finalised"):
        assert len(read_recording("a.WAV")) == len(SAMPLES)


def test_what_is_no_iq_is_refused(here):
    write_wav(2, channels=1)
    (here / "b.wav").write_bytes(b"text" * 9)
    (here / "c.sigmf").write_bytes(b"text" * 999)
    for name, cause in {"a.WAV": "stereo", "b.wav": "not a WAV", "c.sigmf": "not a whole"}.items():
        with pytest.raises(ValueError, match=cause):
            Reader(name)


@pytest.mark.parametrize(("sample_format", "scale"), [(None, 32768), ("cf32", 1)])
def test_scipy_reads_our_wav(sample_format, scale):
    write_recording("a.wav", SAMPLES, sample_format)
    rate, data = wavfile.read("a.wav")
    assert rate == 2e6
    np.testing.assert_allclose(data @ [1, 1j] / scale, SAMPLES, atol=1e-4)


def test_a_wav_of_over_4_gib_is_rf64(here):
    header = wav.header(SampleFormat.named("cs16"), 2e6, 5 << 30, Capture(0))
    with (here / "a.wav").open("wb") as file:
        file.write(header)
        file.truncate(len(header) + (5 << 30))  # sparse
    assert header.startswith(b"RF64")
    assert Reader("a.wav")._size == 5 << 30


def test_the_sigmf_package_reads_our_archive():
    write_recording("a.sigmf", SAMPLES[:-1])
    with tarfile.open("a.sigmf") as archive:
        assert archive.getnames() == ["a/a.sigmf-data", "a/a.sigmf-meta"]
    theirs = sigmf.fromfile("a.sigmf")
    theirs.validate()
    np.testing.assert_array_equal(theirs.read_samples(), SAMPLES[:-1])


def test_names_that_carry_the_rate_or_frequency():
    SAMPLES.tofile(gqrx := "gqrx_20240131_120000_2250000000_2000000_fc.raw")
    write_recording(sharp := "SDRSharp_20150303_122423Z_403000kHz_IQ.wav", SAMPLES)
    assert [(r.sample_rate, r.frequency_hz) for r in map(Reader, (gqrx, sharp))] == [
        (2e6, 2.25e9),
        (2e6, 403e6),
    ]


def test_header_bytes_on_any_capture_and_trailing_bytes_are_skipped(here):
    parts = [b"h" * 5, SAMPLES[:1000].tobytes(), b"h" * 13, SAMPLES[1000:].tobytes(), b"t" * 24]
    (here / "a.sigmf-data").write_bytes(b"".join(parts))
    document = {
        "global": {"core:datatype": "cf32_le", "core:trailing_bytes": 24},
        "captures": [
            {"core:sample_start": 0, "core:header_bytes": 5},
            {"core:sample_start": 1000, "core:header_bytes": 13},
        ],
    }
    (here / "a.sigmf-meta").write_text(json.dumps(document))
    np.testing.assert_array_equal(read_recording("a.sigmf-meta"), SAMPLES)
