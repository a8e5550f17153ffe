"""Takes typed values out of a table of a flow's file, with errors that say where they are."""

import difflib
from collections.abc import Collection, Iterator
from contextlib import contextmanager
from typing import Any

from hearline.errors import HearlineError
from hearline.gateway.dialin.flow import FlowError


def did_you_mean(name: str, names: Collection[str]) -> str:
    close = difflib.get_close_matches(name.lower(), names, n=1)
    return f"; did you mean {close[0]!r}?" if close else ""


class Fields:
    def __init__(self, where: str, table: Any, known: Collection[str] | None = None) -> None:
        self.where = where
        if not isinstance(table, dict):
            raise self.error("must be a table")
        self.values: dict[str, Any] = table
        for name in table:
            if known is not None and name not in known:
                raise self.error(f"there is no key {name!r}{did_you_mean(name, known)}")

    def __contains__(self, name: str) -> bool:
        return name in self.values

    def error(self, cause: str) -> FlowError:
        return FlowError(f"{self.where}: {cause}")

    @contextmanager
    def blame(self, name: str) -> Iterator[None]:
        """For the errors of what a value refers to."""
        try:
            yield
        except FlowError:
            raise
        except HearlineError as error:
            raise self.error(f"{name}: {error}") from None

    def table(self, name: str, known: Collection[str] | None = None) -> "Fields":
        return Fields(f"{self.where}: {name}", self.values.get(name, {}), known)

    def text(self, name: str) -> str:
        return self.as_text(name, self.values[name]) if name in self else ""

    def as_text(self, name: str, value: Any) -> str:
        if not (isinstance(value, str) and value.strip()):
            raise self.error(f"{name} must be text in quotes, and not empty")
        return value.strip()

    def listed(self, name: str) -> list[Any]:
        """One value stands for a list of one."""
        value = self.values.get(name, [])
        return value if isinstance(value, list) else [value]

    def number(self, name: str, default: float, least: float, most: float) -> float:
        value = self.values.get(name, default)
        if type(value) not in (int, float) or not least <= value <= most:
            raise self.error(f"{name} must be a number from {least:g} to {most:g}")
        return float(value)

    def count(self, name: str, default: int, most: int) -> int:
        value = self.values.get(name, default)
        if type(value) is not int or not 0 <= value <= most:
            raise self.error(f"{name} must be a whole number from 0 to {most}")
        return value
