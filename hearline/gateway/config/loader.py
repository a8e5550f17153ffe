"""Reads the settings from flags, the environment and a TOML file. The earlier of these wins."""

import difflib
import json
import os
import tomllib
from collections.abc import Mapping, Sequence
from pathlib import Path
from typing import Any

from pydantic import SecretStr, ValidationError
from pydantic_core import ErrorDetails
from pydantic_settings import EnvSettingsSource

from hearline.errors import HearlineError
from hearline.gateway.config.environment import unknown_variables
from hearline.gateway.config.settings import Settings
from hearline.text import decode_text, line_not_utf8

Values = dict[str, Any]

_MAX_FILE_BYTES = 1 << 20
_PATHS = {
    "ca_file", "certificate", "client_ca", "directory", "dsr_codebooks", "file_roots", "flows", "key",
    "language_models", "model", "store",
}  # fmt: skip
_PATH_LISTS = {"file_roots", "flows", "language_models"}
# pydantic's own words for these name Python's types.
_CAUSES = {
    "tuple_type": 'should be a list, as in ["one", "another"]',
    **dict.fromkeys(
        ("dict_type", "model_type", "dataclass_type"), "is a section, and has no value of its own"
    ),
}


class SettingsError(HearlineError):
    """A setting that cannot be used. The message says where it came from."""


def load_settings(path: Path | None = None, flags: Mapping[str, Any] | None = None) -> Settings:
    """`flags` has the names of settings, with None for a flag that was not given."""
    given = {name: value for name, value in (flags or {}).items() if value is not None}
    _refuse_misspelt_variables()
    environment = EnvSettingsSource(Settings)()
    written = _read_file(path) if path else {}

    def origin(location: Sequence[str]) -> str:
        if _holds(given, location):
            return "--" + "-".join(location).replace("_", "-")
        if _holds(environment, location):
            return "HEARLINE_" + "__".join(location).upper()
        return f"{path}: {'.'.join(location)}" if path else ".".join(location)

    try:
        return Settings(**_merged(_merged(written, environment), given))
    except ValidationError as error:
        # A file of a later version is full of names that mean nothing here.
        faults = [fault for fault in error.errors() if fault["loc"] == ("version",)] or error.errors()
        lines: dict[str, str] = {}
        for fault in faults:
            location = [part for part in fault["loc"] if isinstance(part, str)]
            lines.setdefault(origin(location), _explain(fault, location))
        raise SettingsError("\n".join(f"{where}: {cause}" for where, cause in lines.items())) from None


def read_toml(path: Path, failure: type[HearlineError]) -> Values:
    """A TOML file as editors save it."""
    try:
        with path.open("rb") as file:
            data = file.read(_MAX_FILE_BYTES + 1)
    except OSError as error:
        raise failure(f"cannot read {path}: {error.strerror}") from None
    if len(data) > _MAX_FILE_BYTES:
        raise failure(f"{path} is larger than the limit of {_MAX_FILE_BYTES:,} bytes")
    text, encoding = decode_text(data)
    if not encoding.startswith("utf"):  # TOML's rule. A password or a path must not be guessed.
        raise failure(f"{path}: line {line_not_utf8(data)} is not UTF-8; save the file as UTF-8")
    try:
        return tomllib.loads(text.replace("\r\n", "\n").replace("\r", "\n"))
    except (tomllib.TOMLDecodeError, RecursionError) as error:
        advice = "; save the file as UTF-8" if "\0" in text else ""
        if "\u00a0".encode() in data:
            advice = "; it has a no-break space, perhaps from a web page"
        raise failure(f"{path} is not valid TOML: {error}{advice}") from None


def ignored_variables() -> list[str]:
    """Those that have our prefix and resemble no setting. An operator's own scripts may have such."""
    return sorted(unknown_variables(_leaves(Settings.model_construct())))


def _refuse_misspelt_variables() -> None:
    unknown = unknown_variables(_leaves(Settings.model_construct()))
    lines = [
        f"{name}: there is no such setting; did you mean {meant}?" for name, meant in unknown.items() if meant
    ]
    if lines:
        raise SettingsError("\n".join(lines))


def _read_file(path: Path) -> Values:
    values: Values = {}
    # BaseSettings takes these names in any case, and would let the file's `Host` override `--host`.
    for name, value in read_toml(path, SettingsError).items():
        values = _merged(values, {name.lower(): value})
    # BaseSettings would take such a name as an option of its own.
    if private := [name for name in values if name.startswith("_")]:
        raise SettingsError(f"{path}: {private[0]}: there is no such setting")
    sections = {f"{name}.": value for name, value in values.items() if isinstance(value, dict)}
    for prefix, section in {"": values, **sections}.items():
        for name in _PATHS & section.keys():
            if not _is_blank(value := section.pop(name)):
                listed = [value] if name in _PATH_LISTS and isinstance(value, str) else value
                section[name] = _beside(path, prefix + name, listed)
    return values


def _is_blank(value: Any) -> bool:
    """Such a path counts as unset. It would be the folder of the file, which may hold secrets."""
    return isinstance(value, str) and not value.strip()


def _beside(file: Path, name: str, value: Any) -> Any:
    """A path in the file is relative to the file, wherever the server is started."""
    if isinstance(value, list):
        return [_beside(file, name, item) for item in value if not _is_blank(item)]
    if not isinstance(value, str):
        return value
    if "\0" in value:
        raise SettingsError(f"{file}: {name}: {value!r} is not a path")
    return file.absolute().parent / os.path.expanduser(value)


def _merged(under: Values, over: Values) -> Values:
    both = [name for name in over if isinstance(over[name], dict) and isinstance(under.get(name), dict)]
    return under | over | {name: _merged(under[name], over[name]) for name in both}


def _holds(values: Any, location: Sequence[str]) -> bool:
    if not location:
        return True
    return isinstance(values, dict) and location[0] in values and _holds(values[location[0]], location[1:])


def _explain(fault: ErrorDetails, location: Sequence[str]) -> str:
    if fault["type"] not in ("extra_forbidden", "unexpected_keyword_argument"):
        return _CAUSES.get(fault["type"]) or fault["msg"].removeprefix("Value error, ").removeprefix("Input ")
    names = _leaves(Settings.model_construct())
    # A top-level setting that is written below a [section] line belongs to that section.
    if location[-1] in names:
        return f"there is no such setting; move {location[-1]} above the first [section]"
    close = difflib.get_close_matches(".".join(location).lower(), names, n=1)
    return "there is no such setting" + (f"; did you mean {close[0]}?" if close else "")


def _leaves(section: Any, prefix: str = "") -> Values:
    """Every setting by its dotted name."""
    leaves: Values = {}
    for name in getattr(type(section), "model_fields", None) or getattr(section, "__dataclass_fields__", ()):
        value = getattr(section, name)
        leaves |= _leaves(value, f"{prefix}{name}.") or {prefix + name: value}
    return leaves


def describe(settings: Settings) -> str:
    """One line for each setting, without secrets."""
    values = _leaves(settings)
    values["rtp_ports"] = "{}-{}".format(*settings.rtp_ports)
    values["http.host"] = settings.http_options().host
    values["http.token"] = settings.http.token and SecretStr(settings.http.token)
    return "\n".join(f"{name} = {json.dumps(value, default=str)}" for name, value in values.items())
