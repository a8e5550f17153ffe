"""How the English network hears a language: the files that `hearline.training.languages` writes."""

import json
from dataclasses import asdict, dataclass, field
from pathlib import Path

import numpy as np
from pydantic import TypeAdapter

from hearline.compiled import Floats
from hearline.languages.language import Language
from hearline.recognizer.bundle import Calibration
from hearline.recognizer.pronunciation.storage import read_arrays, write_arrays

FITTED_FILE, CORRECTION_FILE = "fitted.json", "correction.npz"
FORMAT_VERSION = 1
Mixture = dict[str, float]
"""Weights, by the name of one of the network's states or phones."""

_UNFITTED = Calibration()
_in_use: dict[Language, "Fitted"] = {}


@dataclass(frozen=True, eq=False)
class Fitted:
    """The defaults serve a language that has not been fitted. See mixtures.py."""

    calibration: Calibration = _UNFITTED
    mixtures: dict[str, list[Mixture]] = field(default_factory=dict)
    """For each of a phone's three states, and for it as the phone before and the phone after."""
    corrections: dict[str, Floats] = field(default_factory=dict)
    """For each phone: [the network's columns, the same five]."""

    def save(self, folder: Path) -> None:
        lines = (json.dumps({phone: each}, ensure_ascii=False)[1:-1] for phone, each in self.mixtures.items())
        calibration, mixtures = json.dumps(asdict(self.calibration)), ",\n    ".join(lines)
        text = (
            f'{{\n  "format_version": {FORMAT_VERSION},\n  "calibration": {calibration},\n'
            f'  "mixtures": {{\n    {mixtures}\n  }}\n}}\n'
        )
        (folder / FITTED_FILE).write_text(text, encoding="utf-8")
        weights = np.array([self.corrections[phone] for phone in self.mixtures], np.float16)
        write_arrays(folder / CORRECTION_FILE, FORMAT_VERSION, {"weights": weights})

    @classmethod
    def load(cls, folder: Path) -> "Fitted":
        weights = read_arrays(folder / CORRECTION_FILE, FORMAT_VERSION, ["weights"])["weights"]
        document = json.loads((folder / FITTED_FILE).read_bytes())
        return cls(
            TypeAdapter(Calibration).validate_python(document["calibration"]),
            document["mixtures"],
            dict(zip(document["mixtures"], weights.astype(np.float32), strict=True)),
        )


def fitted_for(language: Language) -> Fitted:
    if language not in _in_use:
        has_files = (language.folder / FITTED_FILE).exists()
        use_fitted(language, Fitted.load(language.folder) if has_files else Fitted())
    return _in_use[language]


def use_fitted(language: Language, fitted: Fitted) -> None:
    """For fitting, which recognises with each estimate in turn."""
    _in_use[language] = fitted
