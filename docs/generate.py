"""Rewrites the tables of docs/settings.md and docs/commands.md from the code: python -m docs.generate

A setting is described by the first paragraph of the docstring under its field. Fields that have none are
listed together after their class's docstring. An option is described by its help.
"""

import ast
import inspect
import itertools
import re
from collections import Counter
from collections.abc import Iterable, Iterator, Sequence
from dataclasses import is_dataclass
from functools import cache
from pathlib import Path
from typing import Any, NamedTuple, get_type_hints

import typer.main
from pydantic import BaseModel

from hearline.cli.main import build_app
from hearline.gateway.config.settings import PortRange, Settings

FOLDER = Path(__file__).parent
# The first depends on what is installed, and the second is long.
_DEFAULTS_IN_WORDS = {"rtp.codecs": "all installed", "allow": "loopback and private networks"}


class Setting(NamedTuple):
    name: str
    default: str
    meaning: str
    group: str
    """The docstring of the class that declares it."""


def _paragraph(text: str | None) -> str:
    return " ".join((text or "").split("\n\n")[0].split())


def _cell(text: str) -> str:
    return re.sub(r"(`[^`]*`)|[<*]", lambda match: match[1] or "\\" + match[0], text).replace("|", "\\|")


def _table(headings: Sequence[str], rows: Iterable[Sequence[str]]) -> str:
    lines = [f"| {' | '.join(map(_cell, cells))} |" for cells in (headings, *rows)]
    return "\n".join([lines[0], "|---" * len(headings) + "|", *lines[1:]])


@cache
def _docstrings(section: type) -> dict[str | None, str]:
    """By the name of the field, and under None the class's own."""
    (definition,) = ast.parse(inspect.getsource(section)).body
    found: dict[str | None, str] = {None: _paragraph(ast.get_docstring(definition))}
    for field, after in itertools.pairwise(definition.body):
        if isinstance(field, ast.AnnAssign) and isinstance(after, ast.Expr):
            found[field.target.id] = _paragraph(inspect.cleandoc(after.value.value))
    return found


def _shown(name: str, value: Any) -> str:
    if isinstance(value, bool):
        return str(value).lower()
    if isinstance(value, PortRange):
        return f"{value.first}-{value.last}"
    if isinstance(value, tuple | dict):
        return ", ".join(map(str, value))
    if name.endswith("bytes"):
        for shift, unit in ((30, "GiB"), (20, "MiB"), (10, "KiB")):
            if value % (1 << shift) == 0:
                return f"{value >> shift} {unit}"
    return "" if value is None else f"{value:g}" if isinstance(value, float) else str(value)


def settings(section: Any = None, prefix: str = "") -> Iterator[Setting]:
    section = section or Settings.model_construct()  # Settings() would read the environment.
    kind = type(section)
    for field in getattr(kind, "model_fields", None) or kind.__dataclass_fields__:
        name, value = prefix + field, getattr(section, field)
        if isinstance(value, BaseModel) or is_dataclass(value):
            yield from settings(value, name + ".")
        else:
            texts = _docstrings(next(each for each in kind.__mro__ if field in inspect.get_annotations(each)))
            default = _DEFAULTS_IN_WORDS.get(name) or _shown(name, value)
            yield Setting(name, default, texts.get(field, ""), texts[None])


def _settings_text() -> str:
    parts = []
    for section, members in itertools.groupby(settings(), lambda each: re.match(r"\w+(?=\.)|", each.name)[0]):
        parts.append(f"## {section or 'General'}")
        rows = list(members)
        plain = (each for each in rows if not each.meaning)
        for group, listed in itertools.groupby(plain, lambda each: each.group):
            names = (f"`{each.name}`" + f" ({each.default})" * bool(each.default) for each in listed)
            parts.append(f"{group}\n{', '.join(names)}.".lstrip())
        if described := [(f"`{each.name}`", each.default, each.meaning) for each in rows if each.meaning]:
            parts.append(_table(("Setting", "Default", "Meaning"), described))
    return "\n\n".join(parts)


def _commands(command: Any, path: str = "") -> Iterator[tuple[str, Any]]:
    if not hasattr(command, "commands"):
        yield path.strip(), command
    for name, each in getattr(command, "commands", {}).items():
        yield from _commands(each, f"{path} {name}")


def _row(command: Any, parameter: Any) -> tuple[str, str]:
    if parameter.param_type_name == "argument":
        return f"`{parameter.metavar}`", parameter.help or ""
    names = ", ".join(f"`{name}`" for name in (*parameter.opts, *parameter.secondary_opts))
    if parameter.metavar:
        names = f"{names[:-1]} {parameter.metavar}`"
    if not parameter.is_flag and (default := _shown("", parameter.default)):
        names += f" ({default})"
    sentences = [parameter.help or ""]
    declared = get_type_hints(command.callback, include_extras=True)[parameter.name].__metadata__[0]
    if declared.max not in (None, 1):
        sentences.append(f"From {declared.min:,} to {declared.max:,}.")
    if parameter.envvar:
        sentences.append(f"Or set `{parameter.envvar}`.")
    return names, " ".join(sentences)


def _commands_text() -> str:
    commands = dict(_commands(typer.main.get_command(build_app())))
    flags = {"--" + re.sub("[_.]", "-", each.name) for each in settings()} | {"--flow"}
    options = {
        name: [each for each in command.params if each.param_type_name == "option"]
        for name, command in commands.items()
    }
    uses = Counter(
        _row(commands[name], each) for name in options if name != "serve" for each in options[name]
    )
    # Where commands describe one flag differently, only the commonest description is shared.
    commonest = {re.match(r"`[\w-]+", row[0])[0]: row for row, _ in reversed(uses.most_common())}
    shared = sorted(row for row in commonest.values() if uses[row] > 1)
    lead = "Defaults are in brackets. [Tuning](tuning.md#codecs-noise-and-loss) explains the methods."
    parts = ["## Shared options", lead, _table(("Option", "Meaning"), shared)]
    for name, command in commands.items():
        arguments = [each for each in command.params if each not in options[name]]
        words = [
            each.metavar if each.required or "[" in each.metavar else f"[{each.metavar}]"
            for each in arguments
        ]
        words += [f"{each.opts[0]} {each.metavar or '...'}" for each in options[name] if each.required]
        if name == "serve":
            lead = "Flags for [settings](settings.md)"
            elsewhere = [each for each in options[name] if each.opts[0] in flags]
        else:
            lead = "[Shared options](#shared-options)"
            elsewhere = [each for each in options[name] if _row(command, each) in shared]
        text = _paragraph(command.help)
        if elsewhere:
            text += f"\n{lead}: {', '.join(f'`{each.opts[0]}`' for each in elsewhere)}."
        parts += [f"## {name}", "    " + " ".join(["hearline", name, *words]), text]
        if rows := [_row(command, each) for each in (*arguments, *options[name]) if each not in elsewhere]:
            parts.append(_table(("Option", "Meaning"), rows))
    return "\n\n".join(parts)


def pages() -> dict[Path, str]:
    """Each page as it should be."""
    current = {}
    for name, text in (("settings.md", _settings_text()), ("commands.md", _commands_text())):
        head, mark, _ = (FOLDER / name).read_text(encoding="utf-8").partition("<!-- python -m docs.generate")
        assert mark, f"{name} has lost the comment that marks its generated part"
        current[FOLDER / name] = f"{head}{mark} writes the rest. -->\n\n{text}\n"
    return current


if __name__ == "__main__":
    for path, page in pages().items():
        path.write_text(page, encoding="utf-8")
