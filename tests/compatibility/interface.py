"""Lists the public interface: Python, the C++ headers, the GRC blocks and the command's flags.

Each entry maps a name to its items: arguments, fields or choices, in their order.
"""

import inspect
import re
from pathlib import Path

import yaml
from gnuradio import aerocpm, gr
from gnuradio.aerocpm import cli


def _split(arguments):
    """At the commas that lie outside all brackets."""
    parts, depth = [""], 0
    for character in arguments:
        depth += (character in "([{<") - (character in ")]}>")
        if character == "," and depth == 0:
            parts.append("")
        else:
            parts[-1] += character
    return [part.strip() for part in parts if part.strip()]


def _python_arguments(function):
    if inspect.isfunction(function):
        return [
            ("*" if each.kind == each.KEYWORD_ONLY else "")
            + ("**" if each.kind == each.VAR_KEYWORD else "")
            + each.name
            + ("" if each.default is each.empty else f"={each.default!r}")
            for each in inspect.signature(function).parameters.values()
        ]
    # pybind11 gives a signature only as text, whose types are spelt differently by each version.
    line = function.__doc__.splitlines()[0]
    arguments = _split(line[line.index("(") + 1 : line.rindex(") ->")])
    found = (re.fullmatch(r"(\**\w+)(?:: .*?)?(?: = ([^(]*).*)?", each) for each in arguments)
    return [each[1] + (f"={each[2]}" if each[2] else "") for each in found]


def python():
    entries = {}
    inherited = {*dir(gr.block), *dir(gr.sync_block), *dir(gr.hier_block2), "work", "stop"}
    for name in aerocpm.__all__:
        item = getattr(aerocpm, name)
        if not isinstance(item, type):
            entries[name] = _python_arguments(item) if callable(item) else []
        elif name.endswith("_spec"):
            entries[name] = []
            for field, value in item().as_dict().items():
                plain = not hasattr(value, "as_dict")
                entries[f"{name}.{field}"] = [f"default={value!r}"] if plain else []
        else:
            entries[name] = _python_arguments(item.__init__)
            for member in sorted(set(dir(item)) - inherited):
                if not member.startswith("_"):
                    method = getattr(item, member)
                    entries[f"{name}.{member}"] = (
                        _python_arguments(method) if callable(method) else []
                    )
    for name in ("cpm-ofdm-r23", "soqpsk-tg"):
        entries |= {f"stats of {name}: {key}": [] for key in aerocpm.receiver(name).stats()}
    return entries | {f"profile {name}": [] for name in aerocpm.profile_names()}


def headers(root):
    entries = {}
    for path in sorted(Path(root, "include/gnuradio/aerocpm").glob("*.h")):
        text = re.sub(r"/\*.*?\*/|//[^\n]*|^#[^\n]*", "", path.read_text(), flags=re.S | re.M)
        text = " ".join(text.split())
        entries[path.name] = []
        for name, body in re.findall(r"struct (\w+) \{(.*?;) \};", text):
            entries[f"{path.name}: struct {name}"] = [field.strip() for field in body.split(";")][
                :-1
            ]
        functions = r"(?:static|virtual|AEROCPM_API) ([\w:<> ]+? \w+)\(([^;]*)\)( const)?[^;]*;"
        for declaration, arguments, constant in re.findall(functions, text):
            first = "".join(arguments.split()[1:2]) if "link" in arguments else ""
            entries[f"{path.name}: {declaration}({first}){constant}"] = _split(arguments)
    return entries


def companion(root):
    entries = {}
    for path in sorted(Path(root, "grc").glob("*.block.yml")):
        block = yaml.safe_load(path.read_text())
        for side in ("inputs", "outputs"):
            ports = block.get(side, [])
            entries[f"{block['id']} {side}"] = [str(port.get("id", "stream")) for port in ports]
        for each in block["parameters"]:
            name = f"{block['id']}.{each['id']}"
            entries[name] = [f"default={each.get('default')}"]
            entries |= {f"{name} {option}": [] for option in each.get("options", [])}
    return entries


def commands():
    entries = {}
    for name in cli._aerocpm.list_commands(None):
        entries[name] = []
        for each in cli._aerocpm.get_command(None, name).params:
            for flag in each.opts if each.param_type_name == "option" else ["ARGUMENT"]:
                entries[f"{name} {flag}"] = []
                choices = getattr(each.type, "choices", ())
                entries |= {f"{name} {flag} {choice}": [] for choice in choices}
    return entries


def listing(root):
    parts = {
        "python": python(),
        "c++": headers(root),
        "grc": companion(root),
        "aerocpm": commands(),
    }
    return {f"{part} {name}": items for part in parts for name, items in parts[part].items()}
