"""The soak's calls: a short one of each kind, sent as fast as the server takes it."""

import asyncio
import contextlib
import json
import random
import re
import secrets
import socket
from collections.abc import AsyncIterator, Awaitable, Callable, Mapping
from typing import NamedTuple

import numpy as np
from websockets.asyncio.client import connect

from benchmarks.served import MENU, WORD, Server, spoken_word
from hearline.codecs import CODECS, SAMPLE_RATE, Codec
from hearline.errors import HearlineError
from hearline.gateway.client import Client
from hearline.gateway.client.control import Control
from hearline.gateway.client.media import RtpSender
from hearline.gateway.sdp import payload_formats
from hearline.gateway.sdp.description import Media, SessionDescription, parse_sdp
from hearline.gateway.sip.client import ClientCall
from hearline.mrcp.wire.messages import COMPLETE

HOST = "127.0.0.1"
PATIENCE = 30
GRAMMARS = 100  # the server's cache of them is bounded, but must be full before memory can be flat
FLOW = """version = 1
dial.soak = "ask"
states.ask = { prompt = "Yes?", keywords.one = ["checking"], keys = { 1 = "one" }, on_failure = "ask" }
"""
_PCMU = CODECS["pcmu"]
_URIS = {"Content-Type": "text/uri-list", "Cancel-If-Queue": "false"}
_FAST = 1000.0  # times real time


class Wrong(HearlineError):
    """The server's answer is not the right one."""


def expect(wanted: str, answer: bytes | str) -> None:
    if wanted not in (text := answer if isinstance(answer, str) else answer.decode(errors="replace")):
        raise Wrong("503" if "RTSP/1.0 503" in text else f"no {wanted!r} in the answer")


class Phone(RtpSender):
    """It also receives."""

    def offer(self, *resources: str) -> SessionDescription:
        speech = payload_formats.of_codec(self.codec, 96)
        formats = [speech, payload_formats.of_events(speech.clock_rate)]
        audio = Media.audio(self.port, formats, [("sendrecv", ""), ("mid", "1")])
        controls = (
            Media("application", 9, "TCP/MRCPv2", ["1"], [("resource", each), ("cmid", "1")])
            for each in resources
        )
        return SessionDescription(HOST, [*controls, audio])

    def take_answer(self, answer: SessionDescription) -> None:
        audio = answer.media[-1]
        speech, self.codec = payload_formats.sendable(audio.rtp_formats(), [self.codec])[0]
        events = next(each for each in audio.rtp_formats() if each.name == payload_formats.EVENTS)
        self.connect((HOST, audio.port), speech.payload_type, events.payload_type)
        self.resume(_FAST)

    async def hear(self) -> None:
        await self._loop.sock_recv(self._socket, 2048)


class Line(NamedTuple):
    phone: Phone
    sip: ClientCall
    control: Control

    async def start(self, method: str, headers: Mapping[str, str], body: bytes = b"") -> int:
        response = await self.control.request(method, headers, body)
        expect("200", str(response.status))
        return response.request_id

    async def result(self, request: int) -> bytes:
        while (event := await self.control.next_event(request)).state != COMPLETE:
            pass
        expect("000", event.headers.get("Completion-Cause"))
        return event.body


class Callers:
    def __init__(self, server: Server, rtsp_port: int, clients: list[Client], deaf: socket.socket) -> None:
        """The last of the clients dials the flow."""
        self._server, self._rtsp_port, self._deaf = server, rtsp_port, deaf
        *self._clients, self._dialler = clients
        self._sockets = server.metrics_url.replace("http", "ws").replace("metrics", "v1")
        pcm = np.pad(spoken_word(), (0, SAMPLE_RATE * 7 // 10))
        self._pcm = pcm.tobytes()
        self._speech = {codec: codec.packets(pcm) for codec in CODECS.values() if codec.can_encode()}
        self.kinds: dict[Callable[[random.Random], Awaitable[None]], int] = {
            self.speech: 12,
            self.dtmf: 22,
            self.dtmfrecog: 32,
            self.speechsynth: 8,
            self.recorder: 5,
            self.rtsp: 12,
            self.dial_in: 3,
            self.stream: 1,
            self.jambonz: 1,
            self.vosk: 1,
            self.unacknowledged: 2,
            self.unconnected: 1,
        }
        """With their shares, in percent. The dear ones are fewer, so that a run is short."""

    async def speech(self, chance: random.Random) -> None:
        async with self._line(chance, "speechrecog", chance.choice(list(self._speech))) as line:
            fields = {"Content-Type": "application/srgs", "Content-Id": "menu"}
            await line.start("DEFINE-GRAMMAR", fields, MENU + b"// %d" % chance.randrange(GRAMMARS))
            fields = {"Speech-Complete-Timeout": "300", "Save-Waveform": "true", "Confidence-Threshold": "0"}
            request = await line.start("RECOGNIZE", _URIS | fields, b"session:menu")
            self._say(line.phone)
            expect(WORD, await line.result(request))

    async def dtmf(self, chance: random.Random, resource: str = "speechrecog") -> None:
        async with self._line(chance, resource) as line:
            digit, fields = str(chance.randrange(10)), _URIS | {"DTMF-Term-Timeout": "0"}
            request = await line.start("RECOGNIZE", fields, b"builtin:dtmf/digits?length=1")
            await line.phone.send_dtmf(digit)
            expect(f">{digit}<", await line.result(request))

    async def dtmfrecog(self, chance: random.Random) -> None:
        await self.dtmf(chance, "dtmfrecog")

    async def speechsynth(self, chance: random.Random) -> None:
        async with self._line(chance, "speechsynth") as line:
            request = await line.start("SPEAK", {"Content-Type": "text/plain"}, b"%d" % chance.randrange(10))
            await line.phone.hear()
            await (line.result(request) if chance.random() < 0.3 else line.start("STOP", {}))

    async def recorder(self, chance: random.Random) -> None:
        async with self._line(chance, "recorder") as line:
            request = await line.start("RECORD", {"Media-Type": "audio/wav", "Final-Silence": "300"})
            self._say(line.phone)
            expect("RIFF", await line.result(request))

    async def dial_in(self, chance: random.Random) -> None:
        with contextlib.closing(Phone(HOST, _PCMU)) as phone:
            async with self._call(chance, self._dialler, phone) as sip:
                await phone.hear()
                await phone.send_dtmf("1")
                expect("the flow has ended", await asyncio.shield(sip.ended))

    async def rtsp(self, chance: random.Random) -> None:
        reader, writer = await asyncio.open_connection(HOST, self._rtsp_port)

        async def read() -> bytes:
            head = await reader.readuntil(b"\r\n\r\n")
            length = re.search(rb"Content-Length: ?(\d+)", head)
            return head + await reader.readexactly(int(length[1]) if length else 0)

        async def ask(method: str, headers: str, body: bytes = b"") -> bytes:
            head = f"{method} rtsp://{HOST}/media/speechrecognizer RTSP/1.0\r\nCSeq: 1\r\n{headers}"
            writer.write(f"{head}Content-Length: {len(body)}\r\n\r\n".encode() + body)
            expect("RTSP/1.0 200", answer := await read())
            return answer

        with contextlib.closing(writer), contextlib.closing(Phone(HOST, _PCMU)) as phone:
            answer = await ask("SETUP", "Content-Type: application/sdp\r\n", phone.offer().to_bytes())
            session = re.findall(rb"Session:.*\n", answer)[0].decode()
            phone.take_answer(parse_sdp(answer.partition(b"\r\n\r\n")[2]))
            speaks = chance.random() < 0.2
            grammar = "builtin:dtmf/digits?length=1"
            kind, body = ("application/srgs", MENU) if speaks else ("text/uri-list", grammar.encode())
            request = (
                f"RECOGNIZE 1 MRCP/1.0\r\nContent-Type: {kind}\r\nContent-Id: menu\r\n"
                f"DTMF-Term-Timeout: 0\r\nSpeech-Complete-Timeout: 300\r\nContent-Length: {len(body)}\r\n\r\n"
            )
            await ask("ANNOUNCE", f"{session}Content-Type: application/mrcp\r\n", request.encode() + body)
            self._say(phone) if speaks else await phone.send_dtmf("7")
            while b"RECOGNITION-COMPLETE" not in (event := await read()):
                pass
            expect(WORD if speaks else ">7<", event)
            await ask("TEARDOWN", session)

    async def stream(self, _: random.Random) -> None:
        start = {"type": "start", "grammar": MENU.decode(), "rate": SAMPLE_RATE, "endpointing": False}
        await self._converse("stream", start, {"type": "end"})

    async def jambonz(self, _: random.Random) -> None:
        start = {"type": "start", "sampleRateHz": SAMPLE_RATE, "options": {"grammar": MENU.decode()}}
        await self._converse("jambonz", start, {"type": "stop"})

    async def vosk(self, _: random.Random) -> None:
        await self._converse("vosk", {"config": {"phrase_list": [WORD, "savings"]}}, {"eof": 1})

    async def unacknowledged(self, _: random.Random) -> None:
        own, name, uri = "{}:{}".format(*self._deaf.getsockname()), secrets.token_hex(8), self._server.uri
        with contextlib.closing(Phone(HOST, _PCMU)) as phone:
            offer = phone.offer("speechrecog").to_bytes()
        head = (
            f"INVITE {uri} SIP/2.0\r\nVia: SIP/2.0/UDP {own};branch=z9hG4bK{name}\r\n"
            f"From: <sip:{own}>;tag=1\r\nTo: <{uri}>\r\nCall-ID: {name}\r\nCSeq: 1 INVITE\r\n"
            f"Contact: <sip:{own}>\r\nContent-Type: application/sdp\r\nContent-Length: {len(offer)}\r\n\r\n"
        )
        self._deaf.sendto(head.encode() + offer, (HOST, int(uri.rpartition(":")[2])))

    async def unconnected(self, chance: random.Random) -> None:
        with contextlib.closing(Phone(HOST, _PCMU)) as phone:
            offer = phone.offer("speechrecog")
        (await chance.choice(self._clients).sip.invite(offer, PATIENCE)).end("abandoned")

    def _say(self, phone: Phone) -> None:
        for payload in self._speech[CODECS[phone.codec.name]]:
            phone.send_now(payload)

    async def _converse(self, path: str, start: Mapping[str, object], end: Mapping[str, object]) -> None:
        async with connect(f"{self._sockets}/{path}", proxy=None, compression=None, open_timeout=None) as ws:
            for message in (json.dumps(start), self._pcm, json.dumps(end)):
                await ws.send(message)
            expect(WORD, str([answer async for answer in ws]))

    @contextlib.asynccontextmanager
    async def _call(
        self, chance: random.Random, client: Client, phone: Phone, *resources: str
    ) -> AsyncIterator[ClientCall]:
        """A call that is cancelled says BYE half of the time, and otherwise vanishes."""
        sip = await client.sip.invite(phone.offer(*resources), PATIENCE)
        try:
            phone.take_answer(parse_sdp(sip.response.body))
            yield sip
        except asyncio.CancelledError:
            if chance.random() < 0.5:
                sip.end("abandoned")
            raise
        finally:
            await sip.hang_up()

    @contextlib.asynccontextmanager
    async def _line(self, chance: random.Random, resource: str, codec: Codec = _PCMU) -> AsyncIterator[Line]:
        async with contextlib.AsyncExitStack() as opened:
            phone = opened.enter_context(contextlib.closing(Phone(HOST, codec)))
            sip = await opened.enter_async_context(
                self._call(chance, chance.choice(self._clients), phone, resource)
            )
            control = Control(parse_sdp(sip.response.body).media[0].get("channel") or "", PATIENCE, None)
            opened.callback(control.close, "the call has ended")
            await asyncio.get_running_loop().create_connection(lambda: control, HOST, self._server.mrcp_port)
            yield Line(phone, sip, control)
