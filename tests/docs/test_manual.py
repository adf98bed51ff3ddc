# SPDX-License-Identifier: GPL-3.0-or-later
"""The examples of the manual and its notebook, which are the documented interface.

A page's examples run in their order, in an empty folder with a private loopback network. Each must
end with status 0 and write its outputs, and `rx` must deliver what was sent. A Python example
checks its own results with `assert`. The blocks of one page share their variables.

A `text` block after an example is the output of its last command, as `check_output` compares it.
A command that should lose data says so, with the comment "ends with status 3".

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
from functools import cache, reduce
from pathlib import Path
from tempfile import TemporaryDirectory

import click
import nbformat
import numpy as np
import pytest
import yaml
from gnuradio import aerocpm
from gnuradio.aerocpm import cli

from helpers import command, isolated, payload, transmit, write_recording

pytestmark = pytest.mark.usefixtures("here")

ROOT = Path(__file__).parents[2]
NOTEBOOK = ROOT / "docs/notebook.ipynb"
PAGES = [ROOT / "README.md", ROOT / "CONTRIBUTING.md", NOTEBOOK, *sorted(ROOT.glob("docs/*.md"))]
every_page = pytest.mark.parametrize("page", PAGES, ids=lambda page: page.name)

NOT_RUN = {
    "needs a radio": r"\b(uhd|hackrf|soapy):",
    "listens until it is stopped": r"""(tx |select |transmit\(["'])udp:""",
    "needs a cluster": r"--scheduler|scheduler=",
    "computes for minutes": r"\./run (ber|paper|compare|capacity --target|bench|soak)\b",
    "measures an error rate": r"--test-pattern --duration",
    "needs the profile that capacity designs": r"-p own\.yaml",
    "builds, installs or runs another program": r"\./run (test|lint|docs|sanitize|check-|exec)",
}
IS_AEROCPM = r"(\./run|aerocpm) (?!test\b|lint|docs|sanitize|check-|exec)"
IS_TEXT_TOOL = r"(sed|od) "
# CPUs round floats differently, which moves the estimates and a burst's edges a little.
TOLERANCES = {"dB": 0.5, "Hz": 50, "kHz": 0.2, "MHz": 0.05, "ppm": 1, "s": 0.002}
TOLERANCES |= {"iterations": 0.5, "bits": 64, "h": 0.005}
OFFLINE = [*isolated("-n"), "sh", "-c", 'ip link set lo up && exec "$@"', "sh"]


def markdown(page):
    """A notebook's cells become blocks, and what they print becomes one block at its end."""
    if page.suffix != ".ipynb":
        return page.read_text()
    cells = nbformat.read(page, as_version=4).cells
    parts = [f"```python\n{c.source}\n```" if c.cell_type == "code" else c.source for c in cells]
    printed = "".join(each.get("text", "") for cell in cells for each in cell.get("outputs", ()))
    return "\n\n".join([*parts, f"```text\n{printed}```"])


def examples(page):
    """Pairs of a language and a text. A shell example is one pipeline, on one line."""
    blocks = r"^```(\w*)\n(.*?)^```|^\n((?: {4}\./run [^\n]*\n)(?: {4}[^\n]*\n)*)"
    for language, fenced, indented in re.findall(blocks, markdown(page), re.S | re.M):
        if language == "sh" or indented:
            text = (fenced or indented).replace("\\\n", " ").replace("|\n", "| ")
            yield from (("sh", " ".join(line.split())) for line in text.splitlines() if line)
        else:
            yield language, fenced


def is_run(language, text):
    is_known = re.match(f"{IS_AEROCPM}|{IS_TEXT_TOOL}", text)
    is_ours = language == "python" or (language == "sh" and is_known)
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
    inline = re.findall(r"`((?:\./run|aerocpm) [a-z][^`]*)`", markdown(page))
    for language, text in [*examples(page), *(("sh", " ".join(each.split())) for each in inline)]:
        if language in CHECKS:
            CHECKS[language](text)


@every_page
def test_every_name_exists(page):
    for name in re.findall(r"(?<![\w/-])aerocpm(?:\.\w+)+", markdown(page)):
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


def same_line(shown, printed):
    """Words and counts must be equal, and a measured figure within its unit's tolerance."""
    shown, printed = (re.sub(r"\bh ([\d.]+)", r"\1 h", line) for line in (shown, printed))
    figure = rf"([-+]?\d[\d,]*(?:\.\d+)?) ({'|'.join(TOLERANCES)})\b"
    if re.sub(figure, r"# \2", shown).split() != re.sub(figure, r"# \2", printed).split():
        return False
    pairs = zip(re.findall(figure, shown), re.findall(figure, printed), strict=True)
    return all(
        abs(float(ours.replace(",", "")) - float(theirs.replace(",", ""))) <= TOLERANCES[unit]
        for (ours, unit), (theirs, _) in pairs
    )


def check_output(shown, printed):
    """A line of three dots stands for any number of lines, or none."""

    def fits(wanted, lines):
        if not wanted:
            return not lines
        if wanted[0] == "...":
            return any(fits(wanted[1:], lines[skip:]) for skip in range(len(lines) + 1))
        return bool(lines) and same_line(wanted[0], lines[0]) and fits(wanted[1:], lines[1:])

    assert fits(shown.splitlines(), printed.splitlines()), f"shown:\n{shown}\nprinted:\n{printed}"


def run_offline(*line, status=0):
    streams = {"stdin": subprocess.DEVNULL, "stdout": subprocess.PIPE, "stderr": subprocess.STDOUT}
    done = subprocess.run([*OFFLINE, "env", "MPLBACKEND=agg", *line], **streams, check=False)
    printed = done.stdout.decode(errors="replace")
    assert done.returncode == status, f"{line[-1]}\n{printed}"
    return printed


@cache
def demo_station():
    """Several pages begin with this demo, so it runs once. Returns its folder and its output."""
    folder = TemporaryDirectory()
    return folder, run_offline("env", "-C", folder.name, "aerocpm", "demo", "station")


def run_shell(pipeline, sent):
    """`sent` is the payload of the latest transmission.

    Returns the one after this pipeline, and all that the pipeline printed.
    """
    if shlex.split(pipeline, comments=True) == ["./run", "demo", "station"]:
        folder, printed = demo_station()
        shutil.copytree(folder.name, ".", dirs_exist_ok=True)
        return b"", printed
    steps = list(parsed(pipeline))
    for name, values in steps:
        inputs = [values.get("payload"), values.get("source"), *values.get("sources", ())]
        for missing in (each for each in inputs if each not in (None, "-")):
            sent = sent if Path(missing).exists() else supply(missing, values)
        if name == "tx" and values["payload"]:
            sent = Path(values["payload"]).read_bytes()
    status = 3 if pipeline.endswith("# ends with status 3") else 0
    script = pipeline.replace("./run ", "aerocpm ")
    printed = run_offline("bash", "-o", "pipefail", "-c", script, status=status)
    for name, values in steps:
        keys = ("output", "json_file", "stats_file", "plot", "plot_file", "report_file")
        for output in (Path(each) for each in map(values.get, keys) if each):
            if not re.match("-|udp:", str(output)):
                assert output.stat().st_size > 0, pipeline
                if name == "rx" and str(output) == values["output"] and status == 0:
                    check_delivery(output, values, sent)
    return sent, printed


def check_delivery(output, values, sent):
    """A demo's band has no payload that is known here, and a station's status covers its links."""
    if sent and output.is_file() and output.suffix != ".ch10":
        received = output.read_bytes()
        assert received == sent if profile_of(values).offers.packets else holds(received, sent)


def run_python(source):
    for name in re.findall(r"""["'](flight\.(?:bin|sigmf-meta))["']""", source):
        if not Path(name).exists():
            supply(name, {})
    Path("example.py").write_text(source)
    return run_offline(sys.executable, "-W", "ignore:Matplotlib is currently", "example.py")


def run_page(page):
    shutil.copy(ROOT / "README.md", ".")
    sent, source, printed = b"", "", None
    for language, text in examples(page):
        if language == "text" and source:
            printed, source = run_python(source), ""
        if language == "text" and printed is not None:
            check_output(text, printed)
        printed = None
        if language == "sh" and is_run(language, text):
            sent, printed = run_shell(text, sent)
        elif is_run(language, text):
            source += text
    if source:
        run_python(source)


def test_the_notebook_is_valid_and_small():
    nbformat.validate(nbformat.read(NOTEBOOK, as_version=nbformat.NO_CONVERT))
    assert NOTEBOOK.stat().st_size < 50_000


def test_every_option_has_a_help_text():
    for name in cli._aerocpm.list_commands(None):
        for each in cli._aerocpm.get_command(None, name).params:
            assert not isinstance(each, click.Option) or each.help, (name, each.opts)


def test_the_manifest_has_this_version():
    assert yaml.safe_load((ROOT / "MANIFEST.yml").read_text())["version"] == aerocpm.__version__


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
        (run_page, "```sh\n./run profiles\n```\n```text\nno profiles\n```", AssertionError),
        (run_page, "```python\nprint('1 lost')\n```\n```text\n0 lost\n```", AssertionError),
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


def test_output_may_differ_only_within_the_tolerances():
    shown = "0 lost at 10.5 dB\n...\ndone"
    check_output(shown, "0 lost at 10.2 dB\nspeed\ndone")
    for printed in ("1 lost at 10.5 dB\ndone", "0 lost at 9 dB\ndone", "0 lost at 10.5 dB", ""):
        with pytest.raises(AssertionError):
            check_output(shown, printed)
