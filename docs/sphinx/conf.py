# SPDX-License-Identifier: GPL-3.0-or-later
"""Sphinx's settings for `./run docs`.

The source folder is the checkout, so the pages' links are the same as on GitHub.
"""

import inspect
import json
import re
import shutil
from pathlib import Path

from gnuradio import aerocpm

project = "gr-aerocpm"
release = aerocpm.__version__
extensions = ["myst_parser", "sphinx.ext.autodoc", "sphinx_click"]

root_doc = "README"
source_suffix = {".md": "markdown", ".ipynb": "markdown", ".rst": "restructuredtext"}
include_patterns = ["README.md", "CONTRIBUTING.md", "CHANGELOG.md", "docs/**"]
exclude_patterns = ["build*", ".*", "**/.*"]
myst_heading_anchors = 3
myst_enable_extensions = ["html_image"]
highlight_language = "none"
smartquotes = False  # They would turn an option's two hyphens into a dash.

default_role = "literal"
add_module_names = False
autodoc_member_order = "bysource"
autodoc_default_options = {"members": True, "undoc-members": True}
autodoc_typehints = "none"  # The unions of paths, arrays and lists would bury the names.

html_theme = "sphinx_rtd_theme"
html_theme_options = {"navigation_depth": 2}
html_static_path = ["wide.css"]
html_css_files = ["wide.css"]
html_title = f"{project} {release}"
html_show_copyright = False
html_copy_source = False
html_show_search_summary = False  # A page that is opened as a file may not fetch the others.

_MANUAL = "".join(page.read_text() for page in Path(__file__).parents[1].glob("*.md"))
_REFERENCE = {"reference": ["docs/sphinx/options", "docs/sphinx/interface"]}
_OPTIONS = {"Errors": ["   :show-inheritance:"], "Records": ["   :no-undoc-members:"]}
_HEADER = """\
The C++ headers give each field's meaning and range.

.. literalinclude:: /include/gnuradio/aerocpm/specs.h
   :language: c++
   :start-at: namespace

.. literalinclude:: /include/gnuradio/aerocpm/subband.h
   :language: c++
   :start-at: namespace
"""


def _contents(readme: str) -> str:
    """A table of contents for each of the README's tables of pages."""
    tables = re.findall(r"^\| (.+) \| topic \|\n((?:\|.*\n)+)", readme, re.M)
    groups = {
        caption: [f"{title} <{page}>" for title, page in re.findall(r"\[(.+)\]\((.+)\.\w+\)", rows)]
        for caption, rows in tables
    }
    return "".join(
        "\n".join(["\n```{toctree}", ":hidden:", f":caption: {caption}", *pages, "```\n"])
        for caption, pages in (groups | _REFERENCE).items()
    )


def _notebook_as_markdown(text: str) -> str:
    parts = []
    for cell in json.loads(text)["cells"]:
        source = "".join(cell["source"])
        parts.append(f"```python\n{source}\n```" if cell["cell_type"] == "code" else source)
        for output in cell.get("outputs", ()):
            if "text" in output:
                parts.append(f"```text\n{''.join(output['text'])}```")
            else:
                parts.append(f"![The plot](data:image/png;base64,{output['data']['image/png']})")
    return "\n\n".join([*parts, "{download}`Download this notebook <notebook.ipynb>`."])


def _section(name: str) -> str:
    member = getattr(aerocpm, name)
    if not inspect.isclass(member):
        return "Functions"
    if issubclass(member, Exception):
        return "Errors"
    if name[0].isupper():
        return "Profiles and results"
    return "Records" if hasattr(member, "_fields") else "Blocks"


def _interface() -> str:
    """An entry for each exported name, so that none can be forgotten."""
    directives = {
        "Functions": "autofunction",
        "Profiles and results": "autoclass",
        "Errors": "autoexception",
        "Blocks": "autoclass",
        "Records": "autoclass",
    }
    names = [name for name in aerocpm.__all__ if not name.startswith("_")]
    lines = []
    for title, directive in directives.items():
        lines += ["", title, "-" * len(title), ""]
        for name in (name for name in names if _section(name) == title):
            lines.append(f".. {directive}:: {name}")
            lines += _OPTIONS.get(title, [])
    return "\n".join([*lines, "", _HEADER])


def _compiled_signature(app, kind, name, member, options, signature, returned):
    """pybind11 gives signatures only as text, with `self` and with the types' private paths."""
    if kind == "class" and hasattr(member, "_fields"):
        fields = (f"{key}={getattr(member(), key)!r}" for key in member._fields)
        signature = f"(*, {', '.join(fields)})"
    elif kind == "class" and (text := re.match(r"__init__(.*) -> ", member.__init__.__doc__ or "")):
        signature = text[1]
    # A record as a default value is shortened, from the innermost one outward.
    while signature and (record := re.search(r"\(\*\*\{[^{}]*\}\)", signature)):
        signature = signature.replace(record[0], "()")
    private = r"self: [\w.]+(, )?|gnuradio\.aerocpm\.aerocpm_python\."
    return tuple(each and re.sub(private, "", each) for each in (signature, returned))


def _skip_member(app, kind, name, member, skip, options):
    """What the reference shows must keep working, so it leaves out the package's own plumbing."""
    is_python = inspect.isfunction(getattr(member, "fget", getattr(member, "__func__", member)))
    if is_python or name in ("spec", "input_rate", "epoch_s", "MOST_ANTENNAS"):
        return name in ("start", "stop") or not re.search(rf"[`.]{name}\b", _MANUAL) or skip
    return None


def _complete_page(app, name, source):
    if name == root_doc:
        source[0] += _contents(source[0])
    elif name == "docs/notebook":
        source[0] = _notebook_as_markdown(source[0])
    elif name == "docs/sphinx/interface":
        source[0] += _interface()


def _write_index(app, error):
    if error is None:
        shutil.copy(Path(app.outdir, f"{root_doc}.html"), Path(app.outdir, "index.html"))


def setup(app):
    app.connect("source-read", _complete_page)
    app.connect("autodoc-process-signature", _compiled_signature)
    app.connect("autodoc-skip-member", _skip_member)
    app.connect("build-finished", _write_index)
