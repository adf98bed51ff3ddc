# SPDX-License-Identifier: GPL-3.0-or-later
"""The page as one HTML document, with its styles and its scripts."""

import base64
import gzip
import warnings
from functools import cache
from importlib.util import find_spec
from pathlib import Path
from typing import Any

JSON_SEPARATORS = ",", ":"


def check_libraries() -> None:
    """Refuses before the run what would otherwise fail after it."""
    for name in ("jinja2", "plotly"):
        if not find_spec(name):
            raise ValueError(
                f"--web and --report need {name}; apt install python3-{name}, or get it from "
                "conda or pip"
            )


@cache
def plotly_script() -> bytes:
    """From the installed package."""
    callers_format = warnings.formatwarning
    from plotly.offline import get_plotlyjs

    warnings.formatwarning = callers_format  # Importing Plotly replaces it.
    return str(get_plotlyjs()).encode()


def render(state: dict[str, Any] | None) -> bytes:
    """A report of that `state`. Without one, the page asks its server for that and for Plotly."""
    import jinja2

    templates = jinja2.Environment(
        loader=jinja2.FileSystemLoader(Path(__file__).with_name("assets")), autoescape=True
    )
    templates.policies["json.dumps_kwargs"] = {"separators": JSON_SEPARATORS}
    # Debian's Plotly has 8.7 MB, and 2.9 MB when it is packed like this.
    packed = base64.b64encode(gzip.compress(plotly_script(), 3, mtime=0)).decode() if state else ""
    return templates.get_template("page.html").render(state=state, plotly=packed).encode()
