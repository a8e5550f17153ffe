"""What is kept of each recognition."""

from fnmatch import fnmatchcase
from pathlib import Path
from typing import Annotated

from pydantic import BeforeValidator, Field

from hearline.data_folder import data_folder
from hearline.gateway.config.values import Section, listed


class Records(Section):
    enabled: bool = True
    """Keep a record of each recognition."""
    directory: Path | None = None
    """Where they are kept. The default is `hearline/records` in the user's data folder."""
    keep_days: Annotated[float, Field(gt=0, le=36500)] = 30.0
    """Older records are erased."""
    max_bytes: Annotated[int, Field(ge=1 << 20)] = 2 << 30
    """Of all records, with their audio, which may take half. The oldest are erased first."""
    words: bool = False
    """Keep the words or DTMF digits of a match, and their meaning."""
    guesses: bool = False
    """Keep the best guess at input that was rejected."""
    audio: bool = False
    """Keep the caller's audio, with the words and the best guess, which it would reveal anyway."""
    grammars: Annotated[tuple[str, ...], BeforeValidator(listed)] = ()
    """Keep words, guesses and audio only where one of these grammars is active. `*` stands for any text."""
    sample: Annotated[float, Field(ge=0, le=1)] = 1.0
    """The share of calls for which words, guesses and audio are kept."""

    @property
    def path(self) -> Path:
        return (self.directory or data_folder() / "records").expanduser().absolute() / "records.sqlite"

    def chooses(self, grammar: str) -> bool:
        return not self.grammars or any(fnmatchcase(grammar, pattern) for pattern in self.grammars)
