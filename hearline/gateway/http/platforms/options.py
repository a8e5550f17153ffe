"""What a platform's client may ask for, as the start message of our own stream."""

import json
from collections.abc import Iterable, Sequence
from html import escape
from typing import Annotated, Any, TypeVar

from pydantic import BaseModel, Field, StringConstraints, ValidationError
from starlette.datastructures import QueryParams

from hearline.codecs.files.resampling import HIGHEST_RATE, LOWEST_RATE
from hearline.gateway.http.responses import Refusal
from hearline.mrcp.headers import MAX_TIMEOUT

MAX_PHRASES = 20_000
Phrase = Annotated[str, StringConstraints(max_length=1000)]
Rate = Annotated[int, Field(ge=LOWEST_RATE, le=HIGHEST_RATE)]

# With no grammar to say that a sentence is whole, our usual wait for more would follow every one.
_PAUSE_WITHOUT_GRAMMAR = 1.0
_LISTED_ODDS = 20
"""Of the phrases as they are listed, against their words in another order."""

_Model = TypeVar("_Model", bound=BaseModel)


class Options(BaseModel):
    """Ours, which a URL's query or the platform's own message may carry. Other members are ignored."""

    grammar: str | list[str] = Field(default_factory=list)
    language: str | None = None
    threshold: float | None = None
    second_pass: str | None = None
    tag: str | None = None
    confidential: bool | None = None
    speech_complete_timeout: float | None = None
    speech_incomplete_timeout: float | None = None

    @classmethod
    def of_query(cls, query: QueryParams) -> "Options":
        return checked(cls, {**query, "grammar": query.getlist("grammar")}, "the URL's query")

    def over(self, earlier: "Options") -> "Options":
        stated = {
            name: value for name in Options.model_fields if (value := getattr(self, name)) not in (None, [])
        }
        return earlier.model_copy(update=stated)

    def start_message(self, rate: int, more_grammars: Iterable[str], n_best: int = 1) -> str:
        own = [self.grammar] if isinstance(self.grammar, str) else self.grammar
        usual: dict[str, Any] = {
            "type": "start",
            "rate": rate,
            "n_best": n_best,
            "no_input_timeout": MAX_TIMEOUT,
        }
        if not own:
            usual["speech_incomplete_timeout"] = _PAUSE_WITHOUT_GRAMMAR
        stated = self.model_dump(include=set(Options.model_fields), exclude_none=True)
        return json.dumps(usual | stated | {"grammar": [*own, *more_grammars]})


def checked(model: type[_Model], given: str | dict[str, Any], what: str) -> _Model:
    try:
        return model.model_validate_json(given) if isinstance(given, str) else model.model_validate(given)
    except ValidationError as error:
        fault = error.errors()[0]
        member = "".join(f" {part}:" for part in fault["loc"] if str(part).isidentifier())
        raise Refusal(400, f"{what} is wrong:{member} {fault['msg']}") from None


def phrase_grammar(name: str, phrases: Sequence[str], *, any_order: bool) -> str:
    """With `any_order`, any run of the phrases' words is a sentence too."""
    listed = list(dict.fromkeys(tuple(phrase.split()) for phrase in phrases))
    body = _one_of(listed)
    if any_order:
        words = _one_of((word,) for word in dict.fromkeys(word for phrase in listed for word in phrase))
        body = (
            f'<one-of><item weight="{_LISTED_ODDS}">{body}</item>'
            f'<item><item repeat="1-">{words}</item></item></one-of>'
        )
    return (
        f'<grammar xmlns="http://www.w3.org/2001/06/grammar" version="1.0" xml:lang="und" root="{name}">'
        f'<rule id="{name}">{body}</rule></grammar>'
    )


def _one_of(phrases: Iterable[Sequence[str]]) -> str:
    items = ("".join(f"<token>{escape(word)}</token>" for word in phrase) for phrase in phrases)
    return f"<one-of><item>{'</item><item>'.join(items)}</item></one-of>"
