# SPDX-License-Identifier: GPL-3.0-or-later
"""The page as one HTML document, which holds its styles, its scripts and Plotly."""

import base64
import gzip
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
def _packed_plotly() -> str:
    """Debian's Plotly has 8.7 MB, and this has 2.9 MB. The browser unpacks it."""
    from plotly.offline import get_plotlyjs

    return base64.b64encode(gzip.compress(get_plotlyjs().encode(), 3, mtime=0)).decode()


def render(state: dict[str, Any] | None) -> bytes:
    """A report of that `state`. Without one, the page asks its server for the state."""
    import jinja2

    templates = jinja2.Environment(
        loader=jinja2.FileSystemLoader(Path(__file__).with_name("assets")), autoescape=True
    )
    templates.policies["json.dumps_kwargs"] = {"separators": JSON_SEPARATORS}
    return templates.get_template("page.html").render(state=state, plotly=_packed_plotly()).encode()
