# SPDX-License-Identifier: GPL-3.0-or-later
"""Each definition goes through GRC's own checks and code generator, and the result runs."""

import re
import runpy
import subprocess
import sys
from functools import cache
from pathlib import Path

import pytest
import yaml
from gnuradio import aerocpm, gr
from gnuradio.aerocpm.aerocpm_python import core
from gnuradio.aerocpm.formats import FORMATS

from helpers import isolated, noise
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
        port_type = "byte" if port["dtype"].startswith("$") else port["dtype"]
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
    platform = Platform(version=gr.version(), version_parts=parts, prefs=gr.prefs())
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
