"""jambonz's API for custom speech-to-text: start, audio and stop, with transcriptions as they come."""

from dataclasses import dataclass
from typing import Literal

from pydantic import BaseModel, Field, Json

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
from hearline.gateway.http.sockets import Client
from hearline.gateway.http.streamed_utterance import Event
from hearline.grammar import GrammarError
from hearline.grammar.transcription import TRANSCRIBE


class _Hint(BaseModel):
    phrase: Phrase


class _Options(Options):
    call_sid: str | None = Field(default=None, alias="callSid")
    # Hints that have boosts come as JSON within the JSON.
    hints: list[Phrase | _Hint] | Json[list[_Hint]] = Field(default_factory=list, max_length=MAX_PHRASES)


class _Start(BaseModel):
    type: Literal["start"]
    language: str = ""
    encoding: Literal["LINEAR16"] = "LINEAR16"
    rate: Rate = Field(alias="sampleRateHz")
    interim: bool = Field(False, alias="interimResults")
    options: _Options = _Options()


class _Stop(BaseModel):
    type: Literal["stop"]


@dataclass
class Jambonz:
    _operations: Operations
    _jobs: Jobs
    subprotocol: str | None = None

    async def converse(self, client: Client) -> None:
        start = checked(_Start, await client.receive_start(), "the start message")
        stream, shown = await self._open(start, Options.of_query(client.query)), ""
        while isinstance(message := await client.receive(), bytes):
            for heard in await stream.hear(message):
                await client.send(_final(heard, start))
                shown = ""
            if start.interim and stream.partial not in (shown, ""):
                shown = stream.partial
                await client.send(_transcription([{"transcript": shown, "confidence": 0.0}], False, start))
        if heard := await stream.end_utterance():
            await client.send(_final(heard, start))
        if message is not None:
            checked(_Stop, message, "a message after the start")

    def failure(self, status: int, cause: str) -> Event:
        return {"type": "error", "error": cause}

    async def _open(self, start: _Start, of_query: Options) -> ContinuousStream:
        options = start.options.over(
            Options(language=start.language or None, tag=start.options.call_sid).over(of_query)
        )

        async def open_with(*grammars: str) -> ContinuousStream:
            message = options.start_message(start.rate, grammars)
            return await ContinuousStream.open(message, self._operations, self._jobs)

        hints = (each if isinstance(each, str) else each.phrase for each in start.options.hints)
        # Such as $OOV_CLASS_DIGIT_SEQUENCE, which only Google's recognizer knows.
        phrases = [hint for hint in hints if hint.strip() and not hint.startswith("$")]
        if options.grammar:
            return await open_with()
        if not phrases:
            return await open_with(TRANSCRIBE)
        listed = phrase_grammar("hints", phrases, any_order=False)
        try:
            return await open_with(listed, TRANSCRIBE)
        except GrammarError:  # No model that transcribes has been pulled. A bad hint fails again.
            return await open_with(listed)


def _final(heard: Heard, start: _Start) -> Event:
    """jambonz passes over an empty transcript, and goes on listening."""
    alternatives = [
        {"transcript": each.text, "confidence": round(each.confidence, 3), "meaning": each.meaning}
        for each in heard
    ]
    return _transcription(alternatives or [{"transcript": "", "confidence": 0.0}], True, start)


def _transcription(alternatives: list[Event], is_final: bool, start: _Start) -> Event:
    how = {"is_final": is_final, "language": start.language, "channel": 1}
    return {"type": "transcription", "alternatives": alternatives, **how}
