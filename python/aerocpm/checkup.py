# SPDX-License-Identifier: GPL-3.0-or-later
"""`aerocpm doctor`: the usual breakages of a GNU Radio module, and their remedies.

It runs as a plain script too, so it imports nothing from its own package.
"""

import os
import re
import shutil
import subprocess
import sys
from collections.abc import Iterator
from pathlib import Path

_PACKAGE = Path(__file__).absolute().parent
_PREFIX = Path(sys.base_prefix)
_IS_CONDA = (_PREFIX / "conda-meta").is_dir()
Finding = tuple[str, str]
"""A verdict (ok, note or BROKEN) and its text."""
_GRC_BLOCK_PATHS = """
import inspect
from gnuradio import gr
from gnuradio.grc.core.Config import Config

# Only conda-forge's Companion takes the prefix.
takes_prefix = "install_prefix" in inspect.signature(Config).parameters
prefix = {"install_prefix": gr.prefix()} if takes_prefix else {}
print(*Config("", prefs=gr.prefs(), **prefix).block_paths, sep="\\n")
"""


def _ask(code: str, python: str = sys.executable) -> tuple[bool, str]:
    """Runs code in another process, since a broken import can crash. Returns success and output."""
    done = subprocess.run([python, "-c", code], capture_output=True, text=True, check=False)
    return done.returncode == 0, (done.stdout if done.returncode == 0 else done.stderr).strip()


def _install(debian: str, conda: str) -> str:
    return f"conda install -c conda-forge {conda}" if _IS_CONDA else f"apt install {debian}"


def _last_line(text: str) -> str:
    return (text.splitlines() or ["it crashed"])[-1]


def _numpy() -> Finding:
    works, version = _ask("import numpy; print(numpy.__version__)")
    if not works:
        return "BROKEN", "NumPy does not import; " + _install("python3-numpy", "numpy")
    imports, error = (True, "") if version.startswith("1.") else _ask("from gnuradio import gr")
    if not imports and (not error or "numpy" in error.lower()):
        return "BROKEN", f"NumPy {version} breaks this GNU Radio; pip install 'numpy<2'"
    return "ok", f"NumPy {version}"


def _gnu_radio() -> Finding:
    works, text = _ask("from gnuradio import gr; print(gr.version())")
    if works:
        return "ok", f"GNU Radio {text} in {sys.executable}"
    for folder in ("/usr/bin", *os.get_exec_path()):
        python = shutil.which("python3", path=folder)
        if python and _ask("from gnuradio import gr", python)[0]:
            return "BROKEN", (
                f"wrong Python: {sys.executable} cannot import GNU Radio; use {python}, "
                f"or a venv from {python} -m venv --system-site-packages"
            )
    remedy = _install("gnuradio", "gnuradio")
    return "BROKEN", f"GNU Radio does not import ({_last_line(text)}); {remedy}"


def _module() -> Finding:
    works, text = _ask(
        "from gnuradio import aerocpm as a; print(a.__version__, 'in', a.__path__[0])"
    )
    if works:
        return "ok", f"gr-aerocpm {text}"
    if "unknown base type" in text:
        package = "pybind11-abi" if _IS_CONDA else "pybind11-dev"
        remedy = f"it was built with another pybind11 than GNU Radio; rebuild it with {package}"
    elif "shared object" in text:
        remedy = (
            "the loader path lacks a library; run ldconfig, or add its folder to LD_LIBRARY_PATH"
        )
    elif "cannot import name 'aerocpm'" in text:
        remedy = f"export PYTHONPATH={_PACKAGE.parents[1]}"
    else:
        remedy = "install what it names, or build it again"
    return "BROKEN", f"gr-aerocpm does not import ({_last_line(text)}): {remedy}"


def _companion() -> Finding:
    works, text = _ask(_GRC_BLOCK_PATHS)
    if not works and "No module named 'gnuradio.grc" in text:
        return "note", "GNU Radio Companion is not installed"
    if not works:
        return "note", f"GNU Radio Companion did not say where it looks ({_last_line(text)})"
    block = "aerocpm_receiver.block.yml"
    for folder in text.splitlines():
        if Path(folder, block).exists():
            return "ok", f"GRC finds the blocks in {folder}"
    for prefix in _PACKAGE.parents:
        if (folder := str(prefix / "share/gnuradio/grc/blocks")) and Path(folder, block).exists():
            return "BROKEN", f"GRC does not see the blocks; export GRC_BLOCKS_PATH={folder}"
    return "BROKEN", "the GRC definitions are missing; install the module again"


def _page() -> Finding:
    if _ask("import jinja2, plotly.offline as p; assert p.get_plotlyjs()")[0]:
        return "ok", "Jinja2 and Plotly, for rx --web and --report"
    remedy = _install("python3-jinja2 python3-plotly", "jinja2 plotly")
    return "note", f"no Jinja2 or no Plotly, so no rx --web and no --report; {remedy}"


def _drivers() -> Iterator[Finding]:
    """Looks for drivers only, because looking for radios would probe the network."""
    if _ask("from gnuradio import uhd")[0]:
        yield "ok", "gr-uhd, for uhd: (a USRP also needs its images, from uhd_images_downloader)"
    else:
        yield "note", "no gr-uhd, so no uhd:; " + _install("gnuradio uhd-host", "gnuradio-uhd")
    folders = [Path(f) for f in os.environ.get("SOAPY_SDR_PLUGIN_PATH", "").split(os.pathsep) if f]
    for pattern in ("lib*/SoapySDR/modules*", "lib/*/SoapySDR/modules*"):
        for prefix in [_PREFIX] if _IS_CONDA else [Path("/usr"), Path("/usr/local")]:
            folders += prefix.glob(pattern)
    names = sorted({re.sub("^lib|Support$", "", m.stem) for f in folders for m in f.glob("*.so")})
    if any("hackrf" in name.lower() for name in names):
        yield "ok", f"SoapySDR drivers: {', '.join(names)}"
    else:
        others = f" (only {', '.join(names)})" if names else ""
        remedy = _install("soapysdr-module-hackrf", "gnuradio-soapy soapysdr-module-hackrf")
        yield "note", f"no SoapySDR driver for hackrf:{others}; {remedy}"


def _findings() -> Iterator[Finding]:
    """Runs the checks in order, and stops if NumPy or GNU Radio is too broken for the rest."""
    for check in (_numpy, _gnu_radio):
        yield (finding := check())
        if finding[0] != "ok" and (check is _gnu_radio or "breaks" in finding[1]):
            return
    yield _module()
    yield _companion()
    yield _page()
    yield from _drivers()


def main() -> int:
    status = 0
    for verdict, text in _findings():
        print(f"{verdict:8}{text}")
        status |= verdict == "BROKEN"
    return status


if __name__ == "__main__":
    sys.exit(main())
