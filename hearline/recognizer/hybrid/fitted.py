"""A language's `fitted.json`: how the English network hears it. `hearline.training.languages` writes it."""

import json
from dataclasses import asdict, dataclass, field
from functools import cache
from pathlib import Path

from pydantic import TypeAdapter

from hearline.languages.language import Language
from hearline.recognizer.bundle import Calibration

FITTED_FILE = "fitted.json"
FORMAT_VERSION = 1
Mixture = dict[str, float]
"""Weights, by the name of one of the network's states or phones."""


@dataclass(frozen=True)
class Fitted:
    """The defaults serve a language that has no such file."""

    calibration: Calibration = field(default_factory=Calibration)
    temperature: float = 1.0
    """Divides the states' scores before they are mixed."""
    context_temperature: float = 0.3
    bonus: float = 0.0
    """For each frame. It makes up for the share that a mixture gives to states that were not heard."""
    phones: dict[str, list[Mixture]] = field(default_factory=dict)
    """For each of a phone's three states, and for it as the phone before and the phone after."""

    def save(self, path: Path) -> None:
        """With a line for each phone."""

        def lines(members: dict[str, object], indent: str) -> str:
            return ",\n".join(
                indent + json.dumps({k: v}, ensure_ascii=False)[1:-1] for k, v in members.items()
            )

        rest = {"format_version": FORMAT_VERSION, **asdict(self)}
        phones = lines(rest.pop("phones"), "    ")
        path.write_text(f'{{\n{lines(rest, "  ")},\n  "phones": {{\n{phones}\n  }}\n}}\n', encoding="utf-8")


@cache
def fitted_for(language: Language) -> Fitted:
    path = language.folder / FITTED_FILE
    return TypeAdapter(Fitted).validate_json(path.read_bytes()) if path.exists() else Fitted()
