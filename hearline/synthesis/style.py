"""The voice and prosody of a sentence, and the values that SSML and MRCP's headers give for them."""

import re
from dataclasses import dataclass, replace

from hearline.synthesis.errors import MarkupError

PROSODY_ATTRIBUTES = ("rate", "volume", "pitch")
"""The others (range, contour and duration) have no effect."""

_RANGES = {"rate": (0.5, 2.0), "volume": (0.0, 2.0), "pitch": (0.7, 1.4)}
_LABELS = {
    "rate": {"x-slow": 0.6, "slow": 0.8, "fast": 1.25, "x-fast": 1.6},
    "volume": {"silent": 0.0, "x-soft": 0.25, "soft": 0.5, "loud": 1.4, "x-loud": 2.0},
    "pitch": {"x-low": 0.8, "low": 0.9, "high": 1.1, "x-high": 1.2},
}
_VALUE = re.compile(r"([+-]?) ?([0-9]{1,9}(?:\.[0-9]{0,20})?|\.[0-9]{1,20}) ?(%|db|st|hz|)")
_USUAL_HERTZ = 180
_USUAL_WORDS_A_MINUTE = 170


@dataclass(frozen=True, slots=True)
class Style:
    language: str = "en-US"
    gender: str = ""
    """`male` or `female` chooses among the voices of flite and espeak-ng. The pulled voice is only one."""
    rate: float = 1.0
    volume: float = 1.0
    pitch: float = 1.0
    """These three are multiples of the voice's own."""

    def with_prosody(self, attribute: str, value: str) -> "Style":
        """Takes a value of SSML 1.0 or 1.1, such as `slow`, `-20%` or `+6dB`. One out of range is clamped."""
        if attribute not in _RANGES:
            return self
        least, most = _RANGES[attribute]
        factor = _factor(attribute, value.strip().lower(), getattr(self, attribute))
        return replace(self, **{attribute: round(min(max(factor, least), most), 3)})  # type: ignore[arg-type]


def _factor(attribute: str, value: str, current: float) -> float:
    if (label := (_LABELS[attribute] | {"medium": 1.0, "default": 1.0}).get(value)) is not None:
        return label
    if found := _VALUE.fullmatch(value):
        is_change, number = bool(found[1]), float(found[1] + found[2])
        match attribute, found[3]:
            case _, "%":
                return current * (1 + number / 100) if is_change else number / 100
            case "rate", "":  # The SSML drafts count words a minute.
                multiple = number / _USUAL_WORDS_A_MINUTE if abs(number) > 10 else number
                return current * is_change + multiple
            case "volume", "":
                return current * is_change + number / 100
            case "volume", "db":
                return float(current * 10 ** (min(number, 100) / 20))
            case "pitch", "st":
                return float(current * 2 ** (min(number, 100) / 12))
            case "pitch", "hz" | "":
                return current * is_change + number / _USUAL_HERTZ
    labels = ", ".join(_LABELS[attribute])
    raise MarkupError(f"a prosody {attribute} must be medium, {labels}, or a change such as -20%")
