"""Text with {placeholders}. Values are put in once, so braces in a value mean nothing."""

import json
import re
from collections.abc import Callable, Mapping
from dataclasses import dataclass
from typing import Any

from hearline.errors import HearlineError

Values = Mapping[str, Any]

_BRACES = re.compile(r"\{\{|\}\}|\{([^{}]+)\}|[{}]")


class TemplateError(HearlineError):
    """A brace is unpaired, or a placeholder has no value. The message holds no value."""


def as_text(value: Any) -> str:
    return value if isinstance(value, str) else json.dumps(value, ensure_ascii=False)


@dataclass(frozen=True, slots=True)
class Template:
    source: str

    def __post_init__(self) -> None:
        if any(len(found[0]) == 1 for found in _BRACES.finditer(self.source)):
            raise TemplateError("a brace is not part of a {placeholder}; double it to keep it")

    @property
    def names(self) -> list[str]:
        """The first name in each placeholder."""
        return [path.strip().partition(".")[0] for path in _BRACES.findall(self.source) if path]

    def fill(self, values: Values, escape: Callable[[str], str] = str) -> str:
        def replacement(found: re.Match[str]) -> str:
            return escape(as_text(_look_up(values, found[1].strip()))) if found[1] else found[0][0]

        return _BRACES.sub(replacement, self.source)


def _look_up(values: Values, path: str) -> Any:
    value: Any = values
    for name in path.split("."):
        value = value.get(name) if isinstance(value, Mapping) else None
    if value in (None, [], {}) or (isinstance(value, str) and not value.strip()):
        raise TemplateError(f"{{{path}}} has no value in this call")
    return value
