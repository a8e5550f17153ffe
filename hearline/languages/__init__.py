"""One folder a language. Each has a `LANGUAGE`, and is imported when it is first asked for."""

from importlib import import_module

from hearline.languages import en_us
from hearline.languages.language import Language

_FOLDERS = {"en": "en_us"}
"""By primary language subtag."""

DEFAULT_LANGUAGE = en_us.LANGUAGE
"""For what names no language. The shipped network has its phones."""


def primary_subtag(tag: str | None) -> str:
    """`en_GB` -> `en`."""
    return (tag or "").strip().lower().replace("_", "-").partition("-")[0]


def find_language(tag: str | None) -> Language | None:
    folder = _FOLDERS.get(primary_subtag(tag))
    return import_module(f"{__name__}.{folder}").LANGUAGE if folder else None
