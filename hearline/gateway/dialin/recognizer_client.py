"""Asks the caller a question through a recognizer channel, as an MRCP client would."""

import asyncio
from collections.abc import Callable, Coroutine, Mapping, Sequence
from itertools import count
from typing import Any

from hearline.gateway.calls.channel import Channel
from hearline.gateway.dialin.flow import Question
from hearline.mrcp.actions import Action, Send
from hearline.mrcp.speechrecog.actions import Report
from hearline.mrcp.speechrecog.causes import Cause
from hearline.mrcp.wire.messages import Event, Headers, Request
from hearline.recognizer.results import Result

Speak = Callable[[], Coroutine[Any, Any, None]]


class RecognizerClient:
    def __init__(self, channel: Channel[Any]) -> None:
        self.channel, channel.observe = channel, self._observe
        self._ids = count(1)
        self._running = 0
        self._began = asyncio.Event()
        self._report: asyncio.Future[Report]

    async def ask(self, question: Question, speak: Speak) -> Result:
        everything = question.voice_grammars + question.dtmf_grammars
        early = {True: everything, False: (), "keys": question.dtmf_grammars}[question.barge_in]
        if early:
            self._recognize(question, early, timers=False)
            await self._until_input(speak)
            if early == everything:
                self._send("START-INPUT-TIMERS")
            elif not self._began.is_set():
                self._send("STOP")
                self._recognize(question, everything, timers=True)
        else:
            await speak()
            self._recognize(question, everything, timers=True)
        return _result(await self._report)

    async def _until_input(self, speak: Speak) -> None:
        speaking, began = asyncio.create_task(speak()), asyncio.create_task(self._began.wait())
        try:
            await asyncio.wait([speaking, began], return_when=asyncio.FIRST_COMPLETED)
            if speaking.done() and (error := speaking.exception()):
                self._send("STOP")
                raise error
        finally:
            speaking.cancel()
            began.cancel()

    def _recognize(self, question: Question, grammars: Sequence[str], timers: bool) -> None:
        headers = {
            "Content-Type": "text/uri-list",
            "Start-Input-Timers": str(timers).lower(),
            "Clear-DTMF-Buffer": str(not question.barge_in).lower(),
            "No-Input-Timeout": f"{question.timeout * 1000:.0f}",
            "Speech-Incomplete-Timeout": f"{question.pause * 1000:.0f}",
            "DTMF-Interdigit-Timeout": f"{question.key_pause * 1000:.0f}",
            "DTMF-Term-Char": "#",
            "DTMF-Term-Timeout": "0",
        }
        if question.threshold is not None:
            headers["Confidence-Threshold"] = f"{question.threshold:f}"
        if question.language:
            headers["Speech-Language"] = question.language
        self._began.clear()
        self._report = asyncio.get_running_loop().create_future()
        self._send("RECOGNIZE", headers, "\r\n".join(grammars).encode())

    def _send(self, method: str, headers: Mapping[str, str] = {}, body: bytes = b"") -> None:
        request = Request(method, next(self._ids), self.channel.identifier, Headers(headers), body)
        if method == "RECOGNIZE":
            self._running = request.request_id
        self.channel.submit(request)

    def _observe(self, action: Action) -> None:
        match action:
            case Send(Event("START-OF-INPUT", self._running)):
                self._began.set()
            case Report("RECOGNIZE", self._running, cause) if cause is not None and not self._report.done():
                self._began.set()
                self._report.set_result(action)


def _result(report: Report) -> Result:
    if report.result:
        return report.result
    if report.cause is Cause.SEMANTICS_FAILURE:
        return Result("no-match")
    return Result("error", error=report.reason)
