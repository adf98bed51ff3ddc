# SPDX-License-Identifier: GPL-3.0-or-later
"""The examples of README.md and docs/*.md, which are the documented interface.

A page's examples run in their order, in an empty folder with a private loopback network. Each must
end with status 0 and write its outputs, and `rx` must deliver what was sent. A Python example
checks its own results with `assert`. The blocks of one page share their variables.

An input that no earlier example wrote stands for a file of the reader's own, and `supply` makes it.

An example is only checked, and not run, if it matches NOT_RUN. Then the shell, click or Python must
still parse it, and its profiles, interferers, names and keyword arguments must be valid. A `ber`
example also simulates one frame at each point.
"""

import ast
import inspect
import re
import shlex
import shutil
import subprocess
import sys
from functools import reduce
from pathlib import Path

import click
import numpy as np
import pytest
from gnuradio import aerocpm
from gnuradio.aerocpm import cli

from helpers import command, isolated, payload, transmit, write_recording

pytestmark = pytest.mark.usefixtures("here")

ROOT = Path(__file__).parents[2]
PAGES = [ROOT / "README.md", *sorted(ROOT.glob("docs/*.md"))]
every_page = pytest.mark.parametrize("page", PAGES, ids=lambda page: page.name)

NOT_RUN = {
    "needs a radio": r"\b(uhd|hackrf|soapy):",
    "listens until it is stopped": r"""(tx |select |transmit\(["'])udp:""",
    "needs a cluster": r"--scheduler|scheduler=",
    "computes for minutes": r"\./run (ber|paper|compare|capacity --target|bench|soak)\b",
    "measures an error rate": r"--test-pattern --duration",
    "needs the profile that capacity designs": r"-p own\.yaml",
    "builds, installs or runs another program": r"\./run (test|lint|sanitize|check-|exec)",
}
IS_AEROCPM = r"(\./run|aerocpm) (?!test\b|lint|sanitize|check-|exec)"
OFFLINE = [*isolated("-n"), "sh", "-c", 'ip link set lo up && exec "$@"', "sh"]


def examples(page):
    """Pairs of a language and a text. A shell example is one pipeline, on one line."""
    blocks = r"^```(\w*)\n(.*?)^```|^\n((?: {4}\./run [^\n]*\n)(?: {4}[^\n]*\n)*)"
    for language, fenced, indented in re.findall(blocks, page.read_text(), re.S | re.M):
        if language == "sh" or indented:
            text = (fenced or indented).replace("\\\n", " ").replace("|\n", "| ")
            yield from (("sh", " ".join(line.split())) for line in text.splitlines() if line)
        else:
            yield language, fenced


def is_run(language, text):
    is_ours = language == "python" or (language == "sh" and re.match(IS_AEROCPM, text))
    return is_ours and not any(re.search(rule, text) for rule in NOT_RUN.values())


def parsed(pipeline):
    """The name and the option values of each aerocpm command in a pipeline."""
    for part in pipeline.split(" | "):
        words = shlex.split(part, comments=True)
        if re.match(IS_AEROCPM, part) and not words[1].startswith("-"):
            subcommand = cli._aerocpm.get_command(None, words[1])
            assert subcommand, f"no such command: {part}"
            yield words[1], subcommand.make_context(words[1], words[2:]).params


def profile_of(values):
    changes = dict(change.split("=", 1) for change in values.get("changes", ()))
    rate = {"sample_rate": values["sample_rate"]} if values.get("sample_rate") else {}
    return aerocpm.profile(values["profile"], **changes, **rate)


def exported(dotted_name):
    return reduce(getattr, dotted_name.split(".")[1:], aerocpm)


def check_shell(pipeline):
    subprocess.run(["bash", "-n", "-c", pipeline], check=True)
    for path in re.findall(r"(?<![\w/])(?:apps|conda|docs|tests|tools)/[\w./-]+", pipeline):
        assert (ROOT / path).exists(), pipeline
    for name, values in parsed(pipeline):
        if name == "ber":
            brief = {"max_frames": 1, "scheduler": None, "json_file": "ber.json", "plot_file": None}
            assert cli._aerocpm.get_command(None, name).callback(**values | brief) == 0
        if values.get("profile") and not values["profile"].endswith(".yaml"):
            profile_of(values)
        for text in values.get("interferers", ()):
            aerocpm.interferer(text)


def check_python(source):
    calls = (node for node in ast.walk(ast.parse(source)) if isinstance(node, ast.Call))
    for call in calls:
        if re.fullmatch(r"aerocpm\.\w+", name := ast.unparse(call.func)):
            try:
                signature = inspect.signature(exported(name))
            except ValueError:  # pybind11 gives no signatures.
                continue
            signature.bind_partial(*call.args, **{k.arg: k for k in call.keywords if k.arg})


def check_profile_file(text):
    if re.search("^base:", text, re.M):
        Path("example.yaml").write_text(text)
        aerocpm.profile("example.yaml")


CHECKS = {"sh": check_shell, "python": check_python, "yaml": check_profile_file}


@every_page
def test_every_example_is_well_formed(page):
    inline = re.findall(r"`((?:\./run|aerocpm) [a-z][^`]*)`", page.read_text())
    for language, text in [*examples(page), *(("sh", " ".join(each.split())) for each in inline)]:
        if language in CHECKS:
            CHECKS[language](text)


@every_page
def test_every_name_exists(page):
    for name in re.findall(r"(?<![\w/-])aerocpm(?:\.\w+)+", page.read_text()):
        assert name.split(".")[1] in [*aerocpm.__all__, "__version__"], name
        exported(name)


def own_data(values):
    """PCM frames, with the sync word and the frame length that a command's options give."""
    sync = bytes.fromhex(values.get("sync_word") or "FE6B2840")
    size = (values.get("frame_bits") or 512) // 8
    return b"".join(sync + payload(size - len(sync), n) for n in range(8192 // size))


def supply(name, values):
    """Makes a payload, a DQE file or a recording that suits the options, and returns its data."""
    data, suffix = own_data(values), Path(name).suffix
    if suffix == ".bin":
        Path(name).write_bytes(data)
    elif suffix == ".dqe":
        transmit(data, "soqpsk-tg").tofile("station.cf32")
        command("rx", "station.cf32", "-p", "soqpsk-tg", "-o", name)
    else:
        link = profile_of({"profile": "cpm-ofdm-r23"} | values)
        write_recording(name, 0.4 * transmit(data, link), sample_rate=link.sample_rate)
    return data


def holds(received, sent):
    """Whether the middle of `sent` is there. An unframed waveform has no byte boundaries."""
    bits, middle = np.unpackbits(np.frombuffer(received, np.uint8)), sent[len(sent) // 2 :][:32]
    return any(middle in np.packbits(bits[shift:]).tobytes() for shift in range(8))


def run_shell(pipeline, sent):
    """`sent` is the payload of the latest transmission. Returns the one after this pipeline."""
    steps = list(parsed(pipeline))
    for name, values in steps:
        inputs = [values.get("payload"), values.get("source"), *values.get("sources", ())]
        for missing in (each for each in inputs if each not in (None, "-")):
            sent = sent if Path(missing).exists() else supply(missing, values)
        if name == "tx" and values["payload"]:
            sent = Path(values["payload"]).read_bytes()
    line = [*OFFLINE, "bash", "-o", "pipefail", "-c", pipeline.replace("./run ", "aerocpm ")]
    done = subprocess.run(line, stdin=subprocess.DEVNULL, capture_output=True, check=False)
    assert done.returncode == 0, f"{pipeline}\n{done.stderr.decode()}"
    for name, values in steps:
        outputs = [values.get(key) for key in ("output", "json_file", "stats_file", "plot")]
        for output in (Path(each) for each in outputs if each and not re.match("-|udp:", each)):
            assert output.stat().st_size > 0, pipeline
            if name == "rx" and str(output) == values["output"] and output.suffix != ".ch10":
                is_framed = profile_of(values).offers.packets
                received = output.read_bytes()
                assert received == sent if is_framed else holds(received, sent), pipeline
    return sent


def run_python(source):
    for name in re.findall(r"""["'](flight\.(?:bin|sigmf-meta))["']""", source):
        if not Path(name).exists():
            supply(name, {})
    Path("example.py").write_text(source)
    done = subprocess.run(
        [*OFFLINE, sys.executable, "example.py"], capture_output=True, check=False
    )
    assert done.returncode == 0, done.stderr.decode()


def run_page(page):
    shutil.copy(ROOT / "README.md", ".")
    runnable, sent = [each for each in examples(page) if is_run(*each)], b""
    for language, text in runnable:
        if language == "sh":
            sent = run_shell(text, sent)
    if source := "\n".join(text for language, text in runnable if language == "python"):
        run_python(source)


@pytest.mark.slow
@pytest.mark.parametrize(
    "page",
    [page for page in PAGES if any(is_run(*each) for each in examples(page))],
    ids=lambda page: page.name,
)
def test_the_examples_run(page):
    run_page(page)


@pytest.mark.slow
@pytest.mark.parametrize(
    ("test", "text", "error"),
    [
        (run_page, "```sh\n./run tx README.md -o nowhere/a.cf32\n```", AssertionError),
        (run_page, "```python\nassert 0\n```", AssertionError),
        (test_every_example_is_well_formed, "\n    ./run ber --ebn0 1 --fast\n", click.UsageError),
        (test_every_example_is_well_formed, "`./run ber --ebn0 1 -p cpm`", ValueError),
        (test_every_example_is_well_formed, "```python\naerocpm.receiver(fast=1)\n```", TypeError),
        (test_every_name_exists, "`aerocpm.reciever`", AssertionError),
    ],
)
def test_a_wrong_example_would_be_found(here, test, text, error):
    (here / "page.md").write_text(f"Text\n{text}\n")
    with pytest.raises(error):
        test(here / "page.md")
