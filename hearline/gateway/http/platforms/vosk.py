"""The protocol of Vosk's server: an optional config, and then one answer to each message of audio."""

from collections.abc import Sequence
from dataclasses import dataclass, replace
from typing import Any

from pydantic import BaseModel, Field

from hearline.codecs import SAMPLE_RATE
from hearline.gateway.http.jobs import Jobs
from hearline.gateway.http.operations import Operations
from hearline.gateway.http.platforms.continuous import ContinuousStream, Heard
from hearline.gateway.http.platforms.options import (
    MAX_PHRASES,
    Options,
    Phrase,
    Rate,
    checked,
    phrase_grammar,
)
from hearline.gateway.http.responses import Refusal
from hearline.gateway.http.sockets import Client
from hearline.gateway.http.streamed_utterance import Event
from hearline.grammar.transcription import TRANSCRIBE
from hearline.recognizer.interface import MAX_N_BEST
from hearline.recognizer.results import Candidate

_UNKNOWN_WORD = "[unk]"


class _Config(Options):
    sample_rate: Rate = SAMPLE_RATE
    phrase_list: list[Phrase] | None = Field(None, max_length=MAX_PHRASES)
    words: bool = True
    max_alternatives: int = Field(0, ge=0)


class _Command(BaseModel):
    config: _Config | None = None
    eof: bool = False
    reset: bool = False


@dataclass
class Vosk:
    _operations: Operations
    _jobs: Jobs
    subprotocol: str | None = "ws"  # Asterisk's module offers this.

    async def converse(self, client: Client) -> None:
        config = checked(_Config, Options.of_query(client.query).model_dump(), "the URL's query")
        stream: ContinuousStream | None = None
        ended: list[Heard] = []
        while True:
            message = await client.receive()
            if isinstance(message, bytes):
                stream = stream or await ContinuousStream.open(
                    _start_message(config), self._operations, self._jobs
                )
                ended += await stream.hear(message)
                await client.send(_result(ended, config) if ended else {"partial": stream.partial})
                ended = []
                continue
            command = _Command(eof=True) if message is None else checked(_Command, message, "the message")
            if command.eof or command.reset:
                await client.send(_result([*ended, await stream.end_utterance()] if stream else [], config))
                ended = []
                if command.eof:
                    return
            elif command.config:
                # A config gets no answer, so what was said under the last one goes out with the next.
                ended += filter(None, [await stream.end_utterance()] if stream else [])
                config, stream = config.model_copy(update=command.config.model_dump(exclude_unset=True)), None
            else:
                raise Refusal(400, 'a text message must be {"config": {...}}, {"reset": 1} or {"eof": 1}')

    def failure(self, status: int, cause: str) -> Event:
        return {"error": cause, "code": status}


def _start_message(config: _Config) -> str:
    # What is not in the list is always rejected, so it needs no word of its own.
    phrases = [
        rest for each in config.phrase_list or () if (rest := each.replace(_UNKNOWN_WORD, " ").strip())
    ]
    if phrases:
        grammars = [phrase_grammar("phrase_list", phrases, any_order=True)]
    else:
        grammars = [] if config.grammar else [TRANSCRIBE]
    n_best = min(max(config.max_alternatives, 1), MAX_N_BEST)
    return config.start_message(config.sample_rate, grammars, n_best)


def _result(ended: Sequence[Heard], config: _Config) -> Event:
    """One message of audio may hold several utterances, and has only one answer."""
    matched = [heard for heard in ended if heard]
    candidates = [_joined([heard[0] for heard in matched])] if len(matched) > 1 else next(iter(matched), ())
    described = [_described(candidate, config.words) for candidate in candidates]
    if config.max_alternatives:
        return {"alternatives": described or [{"confidence": 0.0, "text": ""}]}
    return described[0] if described else {"text": ""}


def _joined(parts: Sequence[Candidate]) -> Candidate:
    text, words = " ".join(part.text for part in parts), sum((part.words for part in parts), ())
    meaning = text if all(part.meaning == part.text for part in parts) else [part.meaning for part in parts]
    return replace(
        parts[0], text=text, meaning=meaning, words=words, confidence=min(part.confidence for part in parts)
    )


def _described(candidate: Candidate, with_words: bool) -> Event:
    event: Event = {"text": candidate.text, "confidence": round(candidate.confidence, 3)}
    if candidate.meaning != candidate.text:
        event["meaning"] = _without_empty_strings(candidate.meaning)
    if with_words:
        event["result"] = [{"conf": word.pop("confidence"), **word} for word in candidate.to_json()["words"]]
    return event


def _without_empty_strings(value: Any) -> Any:
    """FreeSWITCH's module drops a message that has "" anywhere in it."""
    if isinstance(value, dict):
        return {key: _without_empty_strings(each) for key, each in value.items()}
    if isinstance(value, list):
        return [_without_empty_strings(each) for each in value]
    return None if value == "" else value
