"""The tables of a flow's file as pydantic models: every check that needs only the table itself."""

import difflib
import re
from collections.abc import Collection, Iterator
from contextlib import contextmanager
from typing import Annotated, Any, Self

from pydantic import BaseModel, BeforeValidator, Field, ValidationError, WrapValidator, model_validator

from hearline.errors import HearlineError
from hearline.gateway.dialin.flow import BargeIn, FlowError

_GRAMMAR_KEYS = ("grammar", "keywords", "keys", "directory")
_ANY_STATE_KEYS = ("prompt", "language", "webhook", "transfer", "next", "on_failure")
_AUDIO_FILE = re.compile(
    r".*\.(?:wav|wav49|gsm|ulaw|alaw|ul|al|au|sln\d*|g729|flac|mp3|ogg|opus|m4a|aiff?|sph|webm)", re.I
)


def did_you_mean(name: str, names: Collection[str]) -> str:
    close = difflib.get_close_matches(name.lower(), names, n=1)
    return f"; did you mean {close[0]!r}?" if close else ""


@contextmanager
def errors_at(where: str) -> Iterator[None]:
    """Makes a FlowError of a table's first fault, or of a fault in what a value refers to."""
    try:
        yield
    except ValidationError as error:
        fault = error.errors()[0]
        place = ": ".join([where, *(key for key in fault["loc"] if isinstance(key, str))])
        if fault["type"] != "value_error":  # Every other type has a message of ours.
            raise FlowError(f"{place}: must be a table") from None
        cause = str(fault["ctx"]["error"])
        raise FlowError(f"{place}{' ' if cause.startswith('must') else ': '}{cause}") from None
    except HearlineError as error:
        raise FlowError(f"{where}: {error}") from None


def _must_be(description: str) -> WrapValidator:
    def check(value: Any, validate: Any) -> Any:
        try:
            return validate(value)
        except ValidationError:
            raise ValueError(f"must be {description}") from None

    return WrapValidator(check)


def _between(least: float, most: float, kind: str = "number") -> Any:
    return Field(ge=least, le=most), _must_be(f"a {kind} from {least} to {most}")


def _text(value: Any) -> str:
    if not (isinstance(value, str) and value.strip()):
        raise ValueError("must be text in quotes, and not empty")
    return value.strip()


def _part(value: Any) -> Any:
    if isinstance(value, dict):
        return value
    return {"play" if _AUDIO_FILE.fullmatch(_text(value)) else "say": value}


_ONE_OR_MORE = BeforeValidator(lambda value: value if isinstance(value, list) else [value])
_URL_ALONE = BeforeValidator(lambda value: {"url": ""} | value if isinstance(value, dict) else {"url": value})
Text = Annotated[str, BeforeValidator(_text)]
Texts = Annotated[list[Text], _ONE_OR_MORE]
Target = Annotated[
    str | dict[str, Any], BeforeValidator(lambda to: to if isinstance(to, dict) else _text(to))
]
"""A state's name, or a state of its own, which is checked when the reader has named it."""


class _Table(BaseModel, strict=True, defer_build=True):
    @model_validator(mode="before")
    @classmethod
    def _known_keys(cls, table: Any) -> Any:
        for key in table if isinstance(table, dict) else ():
            if key not in cls.model_fields:
                raise ValueError(f"there is no key {key!r}{did_you_mean(key, cls.model_fields)}")
        return table


class PartTable(_Table):
    play: Text = ""
    say: Text = ""
    digits: Text = ""
    optional: Annotated[bool, _must_be("true or false")] = False

    @model_validator(mode="after")
    def _one_source(self) -> Self:
        if len(self.model_fields_set - {"optional"}) != 1:
            raise ValueError("a part has one of play, say and digits, and perhaps optional = true")
        return self


Parts = Annotated[list[Annotated[PartTable, BeforeValidator(_part)]], _ONE_OR_MORE]


class WebhookTable(_Table):
    url: Text
    timeout: Annotated[float | None, *_between(0.1, 60)] = None
    retries: Annotated[int | None, *_between(0, 5, "whole number")] = None
    headers: dict[str, Text] = {}


class InputOptions(_Table):
    """`Question` has the defaults."""

    barge_in: Annotated[BargeIn | None, _must_be('true, false or "keys"')] = None
    retries: Annotated[int | None, *_between(0, 10, "whole number")] = None
    timeout: Annotated[float | None, *_between(0.1, 300)] = None
    pause: Annotated[float | None, *_between(0.2, 30)] = None
    key_pause: Annotated[float | None, *_between(0.2, 60)] = None
    threshold: Annotated[float | None, *_between(0, 1)] = None
    language: Annotated[
        str | None,
        Field(pattern=r"^[A-Za-z]{2,3}(-[A-Za-z0-9]{1,8}){0,4}$"),
        _must_be('a tag such as "es-MX"'),
    ] = None

    def given_options(self) -> dict[str, Any]:
        return self.model_dump(include=set(InputOptions.model_fields), exclude_none=True)


class StateTable(InputOptions):
    prompt: Parts = []
    grammar: Texts | None = None
    keywords: dict[str, Texts] = {}
    keys: dict[str, Text] = {}
    directory: Text = ""
    no_input: Parts | None = None
    no_match: Parts | None = None
    on_no_input: Target | None = None
    on_no_match: Target | None = None
    on: dict[str, Target] | None = None
    save: Text = ""
    webhook: Annotated[WebhookTable | None, _URL_ALONE] = None
    transfer: Text = ""
    next: Target | None = None
    on_failure: Target | None = None

    @property
    def listens(self) -> bool:
        return not self.model_fields_set.isdisjoint(_GRAMMAR_KEYS)

    @model_validator(mode="after")
    def _one_action(self) -> Self:
        if self.listens + bool(self.webhook) + bool(self.transfer) > 1:
            raise ValueError("a state can listen, call a webhook or transfer, but only one of them")
        if not self.listens and (stray := self.model_fields_set.difference(_ANY_STATE_KEYS)):
            raise ValueError(f"{min(stray)} needs something to listen for: {', '.join(_GRAMMAR_KEYS)}")
        if self.transfer and self.next is not None:
            raise ValueError("a transfer ends the call, so it has no next; on_failure is for a failed one")
        return self


class FlowTable(_Table):
    version: int
    defaults: InputOptions = Field(default_factory=InputOptions)
    dial: dict[str, Target] = {}
    states: dict[str, Any] = {}
