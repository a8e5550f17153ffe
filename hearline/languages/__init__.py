"""One folder a language, named by its tag. Each has a `LANGUAGE`, imported when it is first asked for."""

import pkgutil
import re
from functools import cache
from importlib import import_module

from hearline.languages import en_us
from hearline.languages.language import Language

DEFAULT_LANGUAGE = en_us.LANGUAGE
"""For what names no language. The shipped network has its phones."""
_ANY_LANGUAGE = {"", "und", "mul", "zxx"}


@cache
def _folders() -> dict[str, str]:
    """By primary language subtag."""
    names = sorted(each.name for each in pkgutil.iter_modules(__path__) if each.ispkg)
    return {primary_subtag(name): name for name in names if re.fullmatch("[a-z]{2,3}(_[a-z]{2})?", name)}


def installed() -> tuple[str, ...]:
    """The primary subtags of the languages that have a folder."""
    return tuple(_folders())


def primary_subtag(tag: str | None) -> str:
    """`en_GB` -> `en`."""
    return (tag or "").strip().lower().replace("_", "-").partition("-")[0]


def names_language(tag: str | None) -> bool:
    """False for none, and for BCP 47's `und`, `mul` and `zxx`."""
    return primary_subtag(tag) not in _ANY_LANGUAGE


def find_language(tag: str | None) -> Language | None:
    folder = _folders().get(primary_subtag(tag))
    return import_module(f"{__name__}.{folder}").LANGUAGE if folder else None
