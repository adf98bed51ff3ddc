# SPDX-License-Identifier: GPL-3.0-or-later
import json

import numpy as np
import pytest
import sigmf
from gnuradio import aerocpm, blocks, gr
from gnuradio.aerocpm.io.recordings import Reader

from helpers import noise, read_recording, source, write_recording

SAMPLES = noise(3000, 0.03)


@pytest.mark.parametrize(
    ("name", "stored"),
    [
        ("a.cf32", np.array([0.5, -0.25, 2, -2], "<f4")),
        ("a.CS16", np.array([16384, -8192, 32767, -32768], "<i2")),
        ("a.cs8", np.array([64, -32, 127, -128], "i1")),
        ("a.cu8", np.array([192, 96, 255, 0], "u1")),
    ],
)
def test_raw_formats_scale_and_clip(here, name, stored):
    write_recording(name, np.array([0.5 - 0.25j, 2 - 2j], np.complex64))
    assert (here / name).read_bytes() == stored.tobytes()
    assert read_recording(name)[0] == pytest.approx(0.5 - 0.25j, abs=0.006)


@pytest.mark.parametrize("sample_format", ["cf32", "cs16", "cs8", "cu8"])
def test_the_sigmf_package_reads_what_we_write(here, sample_format):
    write_recording("a.sigmf-meta", SAMPLES, sample_format)
    theirs = sigmf.fromfile("a.sigmf-meta")
    theirs.validate()
    assert theirs.get_global_field("core:sample_rate") == 2e6
    np.testing.assert_allclose(theirs.read_samples(), SAMPLES, atol=0.012)


@pytest.mark.parametrize("name", ["gr3105_cf32.sigmf-meta", "gr3105_ci16.sigmf-data"])
def test_we_read_what_others_write(shared, name):
    expected = sigmf.fromfile(str(shared / "formats/sigmfpy_cf32.sigmf-meta")).read_samples()
    assert Reader(shared / "formats" / name).sample_rate == 48e3
    got = read_recording(shared / "formats" / name)
    np.testing.assert_allclose(got / np.std(got), expected / np.std(expected), atol=0.01)


def save_again(meta_file, encoding):
    meta = json.loads(meta_file.read_text())
    meta["global"]["core:author"] = "Zoë"
    text = json.dumps(meta, indent=1, ensure_ascii=False).replace("\n", "\r\n")
    meta_file.write_bytes(text.encode(encoding))


@pytest.mark.parametrize("encoding", ["utf-8-sig", "utf-16"])
def test_metadata_in_unicode_however_it_is_saved(here, encoding):
    write_recording("a.sigmf-meta", SAMPLES)
    save_again(here / "a.sigmf-meta", encoding)
    np.testing.assert_array_equal(read_recording("a.sigmf-meta"), SAMPLES)


def test_metadata_in_another_encoding_is_refused_and_not_guessed_at(here):
    write_recording("a.sigmf-meta", SAMPLES)
    save_again(here / "a.sigmf-meta", "cp1252")
    with pytest.raises(ValueError, match=r"^a.sigmf-meta is not UTF-8 text at byte \d+ .*UTF-8$"):
        Reader("a.sigmf-meta")


def test_a_cut_last_sample_is_left_out(here):
    (here / "a.cf32").write_bytes(SAMPLES.tobytes()[:-3])
    np.testing.assert_array_equal(read_recording("a.cf32"), SAMPLES[:-1])


def test_the_blocks_carry_samples_and_metadata(here):
    top, sink = gr.top_block(), aerocpm.recording_sink("a.sigmf-meta", sample_rate=2e6)
    top.connect(source(SAMPLES), sink)
    top.run()
    top, recording, sink = (
        gr.top_block(),
        aerocpm.recording_source("a.sigmf-meta"),
        blocks.vector_sink_c(),
    )
    top.connect(recording, sink)
    top.run()
    assert recording.sample_rate == 2e6
    np.testing.assert_array_equal(sink.data(), SAMPLES)
