# SPDX-License-Identifier: GPL-3.0-or-later
"""Profiles as YAML files: the built-in ones beside this module, and users' own."""

import os
from functools import cache
from pathlib import Path

import yaml

from .._text import normal_name, not_text, read_whole
from ..io.streams import open_input

FORMAT_VERSION = 1
_LARGEST_FILE = 1 << 20
_DEEPEST_NESTING = 64
_FOLDER = Path(__file__).parent
# This loader keeps every value as text, so a puncturing row such as 010 does not become 8.
_Loader = getattr(yaml, "CBaseLoader", yaml.BaseLoader)


@cache
def built_in() -> dict[str, Path]:
    return {path.stem: path for path in sorted(_FOLDER.glob("*.yaml"))}


def built_in_name(name: str, folder: Path = Path()) -> str | None:
    """The built-in profile that `name` spells in any case, or None.

    Underscores stand for hyphens, unless a file has that name.
    """
    spelt = normal_name(name)
    is_file = "_" in name and (folder / name).exists()
    return spelt if spelt in built_in() and not is_file else None


def locate(name: str, folder: Path) -> Path:
    own = built_in_name(name, folder)
    path = built_in()[own] if own else folder / os.path.expanduser(name)
    if not path.exists():
        raise ValueError(
            f"there is no profile or file {name!r}; use a YAML file or one of "
            + ", ".join(built_in())
        )
    return path


def _check_nesting(data: bytes, path: Path) -> None:
    """PyYAML's composer recurses in C, so a file of brackets would overflow the stack."""
    depth = 0
    for event in yaml.parse(data, _Loader):
        depth += isinstance(event, yaml.CollectionStartEvent)
        depth -= isinstance(event, yaml.CollectionEndEvent)
        if depth > _DEEPEST_NESTING:
            raise ValueError(f"{path} is nested deeper than the limit of {_DEEPEST_NESTING} levels")


def compose(path: Path) -> yaml.Node | None:
    """A YAML file's nodes, with every value as text."""
    with open_input(path) as file:
        data = read_whole(file, str(path), _LARGEST_FILE)
    try:
        _check_nesting(data, path)
        root: yaml.Node | None = yaml.compose(data, _Loader)
    except yaml.reader.ReaderError as error:
        raise not_text(str(path), error.position, error.reason) from None
    except yaml.MarkedYAMLError as error:
        mark = error.problem_mark
        place = f" at line {mark.line + 1}, column {mark.column + 1}" if mark else ""
        # Text that was pasted from a web page looks right in an editor, so the user needs a hint.
        hint = "; replace its no-break spaces" if "\N{NO-BREAK SPACE}".encode() in data else ""
        cause = ", ".join(filter(None, [error.context, error.problem]))
        raise ValueError(f"{path} is not valid YAML{place}: {cause}{hint}") from None
    return root


def flat_mapping(root: yaml.MappingNode, path: Path) -> dict[str, str]:
    """The keys and their values. A list's items get commas between them."""
    settings: dict[str, str] = {}
    room = _LARGEST_FILE
    for key, value in root.value:
        place = f"{path}, line {key.start_mark.line + 1}"
        items = value.value if isinstance(value, yaml.SequenceNode) else [value]
        if key.value == "<<":
            raise ValueError(f"{place}: merge keys are not read; write the keys out")
        if not all(isinstance(node, yaml.ScalarNode) for node in (key, *items)):
            raise ValueError(f"{place}: a value must be one item or a plain list")
        if key.value in settings:
            raise ValueError(f"{place}: {key.value} is set twice; keep one")
        room -= sum(len(node.value) + 1 for node in items)
        if room < 0:
            raise ValueError(f"{place}: its aliases make it larger than the limit of 1 MiB")
        settings[key.value] = ", ".join(node.value for node in items)
    return settings


def load(name: str, folder: Path = Path(), depth: int = 0) -> dict[str, str]:
    """The keys of a profile, on top of those of its base."""
    path = locate(name, folder)
    if not isinstance(root := compose(path), yaml.MappingNode):
        raise ValueError(f"{path} is not a profile: it must hold lines of 'key: value'")
    settings = flat_mapping(root, path)
    version = settings.pop("format", "1")
    if version != str(FORMAT_VERSION):
        raise ValueError(
            f"{path} has format {version!r}; this version reads format {FORMAT_VERSION}"
        )
    if "base" not in settings:
        return settings
    if depth > 16:
        raise ValueError(f"{path} is its own base; give it a built-in profile as base")
    return load(settings.pop("base"), path.parent, depth + 1) | {"description": ""} | settings


def dump(settings: dict[str, str]) -> str:
    document = {"format": FORMAT_VERSION, **settings}
    return str(yaml.safe_dump(document, sort_keys=False, allow_unicode=True, width=999))
