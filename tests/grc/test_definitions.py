# SPDX-License-Identifier: GPL-3.0-or-later
"""Each definition goes through GRC's own checks and code generator, and the result runs."""

import inspect
import re
import runpy
import subprocess
import sys
from functools import cache
from pathlib import Path

import numpy as np
import pytest
import yaml
from gnuradio import aerocpm, blocks, gr
from gnuradio.aerocpm.aerocpm_python import core
from gnuradio.aerocpm.formats import FORMATS

from helpers import flow, isolated, noise, payload
from reference import chapter10

pytestmark = [pytest.mark.slow, pytest.mark.usefixtures("grc_home")]

FOLDER = Path(__file__).parents[2] / "grc"
DEFINITIONS = {
    path.name.split(".")[0]: yaml.safe_load(path.read_text())
    for path in sorted(FOLDER.glob("*.yml"))
}
FILES = {
    "aerocpm_recording_source": {"path": "in.cf32"},
    "aerocpm_recording_sink": {"path": "out.cs16"},
    "aerocpm_chapter10_sink": {"destination": "out.ch10"},
    "aerocpm_chapter10_source": {"path": "in.ch10"},
    "aerocpm_payload_sink": {"destination": "out.bin"},
    "aerocpm_payload_source": {"source": "in.cf32"},
    "aerocpm_best_source_selector": {"sources": "1"},
    "aerocpm_station_sink": {"given_as": "list"},
    "aerocpm_radio_source": {"frequency_hz": "2.25e9"},
    "aerocpm_radio_sink": {"frequency_hz": "2.25e9"},
}


def class_of(name):
    templates = DEFINITIONS[name]["templates"]
    return re.search(r"aerocpm\.(\w+)", templates.get("make") or templates["var_make"])[1]


def flowgraph(name, parameters):
    """The block between a finite source and a sink."""
    definition = DEFINITIONS[name]
    blocks = [{"name": "tested", "id": name, "parameters": parameters, "states": {}}]
    rate = {"value": "10e6"}
    blocks.append({"name": "samp_rate", "id": "variable", "parameters": rate, "states": {}})
    connections = []

    def add(kind, port, **more):
        named = port["dtype"].replace("${sample_format.type}", "complex")
        port_type = "byte" if named.startswith("$") else named
        defaults = {f"${{{each['id']}}}": each["default"] for each in definition["parameters"]}
        values = {"type": port_type, "vlen": defaults.get(port.get("vlen"), "1"), **more}
        blocks.append({"name": kind, "id": f"blocks_{kind}", "parameters": values, "states": {}})

    has_streams = name != "aerocpm_rate_control"
    if "inputs" in definition and has_streams:
        add("null_source", definition["inputs"][0])
        add("head", definition["inputs"][0], num_items="3000")
        connections += [["null_source", "0", "head", "0"], ["head", "0", "tested", "0"]]
    if streams := [port for port in definition.get("outputs", []) if "dtype" in port]:
        add("null_sink", streams[0])
        connections.append(["tested", "0", "null_sink", "0"])
    if name == "aerocpm_radio_source":
        add("head", streams[0], num_items="3000")
        connections = [["tested", "0", "head", "0"], ["head", "0", "null_sink", "0"]]
    if name.startswith("variable") or not has_streams:
        for kind in ("null_source", "head", "null_sink"):
            add(kind, {"dtype": "byte"}, **({"num_items": "9"} if kind == "head" else {}))
        connections += [["null_source", "0", "head", "0"], ["head", "0", "null_sink", "0"]]
    options = {"id": "trial", "generate_options": "no_gui", "run_options": "run"}
    return {
        "options": {"parameters": options, "states": {}},
        "blocks": blocks,
        "connections": connections,
        "metadata": {"file_format": 1},
    }


@cache
def grc_platform():
    """The compiler behind grcc, which takes a second to load. Its import reads HOME."""
    from gnuradio.grc.core.platform import Platform

    parts = gr.major_version(), gr.api_version(), gr.minor_version()
    on_conda = "install_prefix" in inspect.signature(Platform.Config).parameters
    prefix = {"install_prefix": gr.prefix()} if on_conda else {}
    platform = Platform(version=gr.version(), version_parts=parts, prefs=gr.prefs(), **prefix)
    platform.build_library()
    return platform


def generate(description):
    """Writes trial.py and returns its text. GRC's objections become a ValueError."""
    graph = grc_platform().make_flow_graph()
    graph.import_data(description)
    graph.rewrite()
    graph.validate()
    if not graph.is_valid():
        raise ValueError("\n".join(graph.get_error_messages()))
    grc_platform().Generator(graph, str(Path.cwd())).write()
    return Path("trial.py").read_text()


def compile_flowgraph(name, **parameters):
    return generate(flowgraph(name, parameters))


# The examples run the displays, which need a window.
@pytest.mark.parametrize("name", [name for name in DEFINITIONS if not name.endswith("_display")])
def test_the_defaults_compile_and_run(name, request):
    if "radio" in name:
        request.getfixturevalue("hackrf")
    noise(100).tofile("in.cf32")
    Path("in.ch10").write_bytes(chapter10.throughput(2, bytes(8)))
    compiled = compile_flowgraph(name, **FILES.get(name, {}))
    assert f"aerocpm.{class_of(name)}(" in compiled
    line = [*isolated("-n"), sys.executable, "trial.py"]
    ran = subprocess.run(line, capture_output=True, text=True, check=False)
    assert ran.returncode == 0, ran.stderr
    assert ran.stderr == "" or "radio" in name  # Radio drivers print notes.


def test_the_coded_cpm_decoder_takes_each_kind_of_code():
    compiled = compile_flowgraph("aerocpm_cpm_decoder", kind="'sccc'")
    assert "rate=0.75" in compiled
    subprocess.run([sys.executable, "trial.py"], check=True)


@pytest.mark.parametrize("name", ["aerocpm_transmitter", "aerocpm_receiver"])
def test_an_unframed_profile_takes_its_bit_rate_and_settings(name):
    compiled = compile_flowgraph(name, profile="'gmsk'", bit_rate="96e3", settings='{"h": 1}')
    assert 'bit_rate=96e3, **{"h": 1}' in " ".join(compiled.split())
    subprocess.run([sys.executable, "trial.py"], check=True)


def made(name, **parameters):
    """The block that the dialog's values give."""
    compile_flowgraph(name, **parameters)
    return runpy.run_path("trial.py")["trial"]().tested


def test_the_format_s_fields_reach_both_ends():
    frames = b"".join(b"\xeb\x90" + payload(30, n) for n in range(40))
    keys = {"randomiser": "rnrz-l", "line_code": "biphase-l", "polarity": "inverted"}
    samples = flow(frames, made("aerocpm_transmitter", profile="'pcm-fm'", **keys))
    link = aerocpm.profile("pcm-fm", sample_rate=10e6, bit_rate=1e6, **keys)
    assert samples.tobytes() == aerocpm.modulate(frames, link).tobytes()
    keys |= {"offset_hz": "-samp_rate / 5", "sync_word": "EB90", "frame_bits": "256"}
    receiver = made("aerocpm_receiver", profile="'pcm-fm'", **keys)
    assert frames in bytes(flow(aerocpm.impair(samples, link, cfo_hz=-2e6), receiver, out="b"))
    assert receiver.stats()["frames_ok"] == 40
    assert abs(receiver.stats()["cfo_hz"]) < 1e3


@pytest.mark.parametrize("name", ["aerocpm_transmitter", "aerocpm_receiver"])
@pytest.mark.parametrize("profile", ["cpm-ofdm-r12", "sc-cpm-1.1", "gmsk"])
def test_a_field_counts_only_while_it_is_shown(name, profile):
    fields = {"users": "4", "user": "2", "randomiser": "rnrz-l", "sync_word": "EB90"}
    settings = made(name, profile=repr(profile), output="'bits'", **fields).profile.settings
    shown = {"cpm-ofdm-r12": {"users", "user"}, "sc-cpm-1.1": set(), "gmsk": {"randomiser"}}
    assert {key for key in fields if settings.get(key) == fields[key]} == shown[profile]


def test_a_key_in_its_field_and_in_the_other_settings_is_an_error():
    twice = {"randomiser": "none", "settings": '{"randomiser": "rnrz-l"}'}
    with pytest.raises(ValueError, match="'randomiser' not in settings"):
        compile_flowgraph("aerocpm_receiver", profile="'pcm-fm'", **twice)


def test_the_channeliser_gives_each_offset_its_rate_and_passband():
    fields = {"offsets_hz": "[-3e6, 2e6]", "output_rates": "[2.5e6, 1e6]", "widths_hz": "400e3"}
    graph = flowgraph("aerocpm_channelizer", fields)
    more = {"name": "second", "id": "blocks_null_sink", "parameters": {}, "states": {}}
    graph["blocks"].append(more)
    graph["connections"].append(["tested", "1", "second", "0"])
    generate(graph)
    channelizer, top = runpy.run_path("trial.py")["trial"]().tested, gr.top_block()
    tones = sum(
        np.exp(2j * np.pi * hz / 10e6 * np.arange(50_000)) for hz in (-2.9e6, -2.4e6, 1.95e6)
    )
    sinks = [blocks.vector_sink_c(), blocks.vector_sink_c()]
    top.connect(blocks.vector_source_c(tones), channelizer, sinks[0])
    top.connect((channelizer, 1), sinks[1])
    top.run()
    for sink, turns in zip(sinks, (100e3 / 2.5e6, -50e3 / 1e6), strict=True):
        tone = np.exp(2j * np.pi * turns * np.arange(4000))
        np.testing.assert_allclose(sink.data()[1000:4000], tone[1000:], atol=0.01)


def test_a_station_file_can_be_chosen():
    Path("range.yaml").write_text(
        "links: [{name: a, frequency: 2251M, profile: msk, bit_rate: 1M}]"
    )
    station = made("aerocpm_station_sink", station_file="range.yaml", frequency_hz="2.25e9")
    assert station.stats()["links"]["a"]["offset_hz"] == 1e6


@pytest.mark.parametrize("name", DEFINITIONS)
def test_the_documentation_has_a_paragraph_for_each_field(name):
    definition = DEFINITIONS[name]
    subjects = [f", {text}," for text in re.findall(r"^(.*?): ", definition["documentation"], re.M)]
    for parameter in definition["parameters"]:
        label = re.sub(r" \(.*\)", "", parameter["label"])
        assert any(f", {label}," in subject for subject in subjects), label


def test_a_wire_from_a_port_that_the_profile_lacks_is_an_error():
    graph = flowgraph("aerocpm_receiver", {"profile": "'soqpsk-tg'"})
    graph["blocks"].append(
        {"name": "log", "id": "blocks_message_debug", "parameters": {}, "states": {}}
    )
    graph["connections"].append(["tested", "pdus", "log", "store"])
    generate(graph)
    ran = subprocess.run([sys.executable, "trial.py"], capture_output=True, text=True, check=False)
    assert ran.returncode != 0
    assert "port" in ran.stderr


def test_a_profile_file_can_be_chosen():
    Path("own.yaml").write_text("info_bits: 512")
    compiled = compile_flowgraph("aerocpm_transmitter", profile="file", profile_file="own.yaml")
    assert "aerocpm.profile('own.yaml'" in "".join(compiled.split())


def test_a_bad_value_is_an_error_in_grc():
    with pytest.raises(ValueError, match="ramp <= prefix"):
        compile_flowgraph("aerocpm_cyclic_prefix_inserter", ramp="97")


def test_every_block_profile_and_model_is_offered():
    public = {
        name
        for name in aerocpm.__all__
        if (isinstance(getattr(aerocpm, name), type) and name.islower())
        or name.endswith("_definition")
    }
    records = {name for name in public if hasattr(getattr(aerocpm, name), "as_dict")}
    assert public - records == set(map(class_of, DEFINITIONS))
    for name in ("aerocpm_payload_sink", "aerocpm_payload_source"):
        assert DEFINITIONS[name]["parameters"][1]["options"] == list(FORMATS)

    def options(name):
        return {option.strip("'") for option in DEFINITIONS[name]["parameters"][0]["options"]}

    assert options("aerocpm_haas_channel") == set(core.channel_models())
    for name in ("transmitter", "receiver", "radio_source", "radio_sink", "conditioner"):
        assert options(f"aerocpm_{name}") == {*aerocpm.profile_names(), "file"}


def test_the_lists_of_profiles_are_the_generated_ones():
    updated = runpy.run_path(FOLDER.parent / "tools" / "update_grc_profiles.py")["updated"]
    for name in ("transmitter", "receiver", "radio_source", "radio_sink", "conditioner"):
        text = (FOLDER / f"aerocpm_{name}.block.yml").read_text()
        stale = text.replace("gmsk", "old")
        assert updated(text) == text, "run tools/update_grc_profiles.py"
        assert updated(stale) == text != stale


def test_the_channel_takes_interferers():
    compiled = compile_flowgraph(
        "aerocpm_haas_channel", interferers='["tone:level=9"]', dip_db="20"
    )
    assert '["tone:level=9"]' in compiled
    subprocess.run([sys.executable, "trial.py"], check=True)
