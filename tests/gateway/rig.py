"""A real Gateway on loopback with a stand-in for the recognizer, and a client made of plain sockets."""

import asyncio
import contextlib
import re
import secrets
import socket
import threading
import time
from collections import deque
from itertools import groupby

import numpy as np

from hearline.gateway.config.settings import Settings
from hearline.gateway.net.sockets import authority
from hearline.gateway.rtp.dtmf import tones
from hearline.gateway.sdp.description import parse_sdp
from hearline.gateway.server.single_process import Gateway
from hearline.gateway.server.warm_up.serving import Loaded
from hearline.gateway.server.worker import warm_models
from hearline.mrcp.wire.framer import Framer
from hearline.mrcp.wire.messages import Headers, Request
from hearline.recognizer.models import Models
from hearline.recognizer.results import Candidate, Hypothesis, Match, Progress, Result, Word
from tests.gateway.rtp.streams import Sender, quiet

PATIENCE = 30  # seconds; only a failing test waits this long
VOICE = "builtin:speech/boolean"
DIGITS = "builtin:dtmf/digits"
SOON = {"Speech-Complete-Timeout": "200"}


def word(milliseconds=400, seed=1):
    """Noise, which the stand-in takes for speech."""
    return np.random.default_rng(seed).integers(-4000, 4000, milliseconds * 8).astype(np.int16)


def utterance(**start):
    return Sender(**start).pcm(quiet(100)).pcm(word())


def eventually(condition, patience=PATIENCE):
    deadline = time.monotonic() + patience
    while not (value := condition()):
        assert time.monotonic() < deadline, "the condition never came true"
        time.sleep(0.01)
    return value


class FakeStream:
    def __init__(self, task, options):
        self.task, self.options = task, options
        self.progress = Progress()
        self.fed = []
        self.is_narrow = False
        self._stepped = self._samples = self._speech_end = 0
        self._start = None

    def feed_payload(self, codec, payload):
        pcm = codec.decoder().decode(payload)
        self.fed.append(("speech" if np.abs(pcm).max() > 1000 else "quiet", len(pcm), codec.name, payload))

    def feed_loss(self, samples):
        self.fed.append(("loss", samples))

    def feed_silence(self, samples):
        self.fed.append(("silence", samples))

    def narrow(self):
        self.is_narrow = True

    def step(self):
        for kind, samples, *_ in self.fed[self._stepped :]:
            self._samples += samples
            if kind == "speech":
                self._start = (self._samples - samples) / 8000 if self._start is None else self._start
                self._speech_end = self._samples
        self._stepped = len(self.fed)
        silence = 0.0 if self._start is None else (self._samples - self._speech_end) / 8000
        self.progress = Progress(self._samples / 8000, self._start, silence, Match.FINAL)

    @property
    def shape(self):
        """Runs of one kind up to the end of the speech, as (kind, milliseconds)."""
        runs = groupby(self.fed, lambda item: item[0])
        shape = [(kind, sum(item[1] for item in run) // 8) for kind, run in runs]
        while shape and shape[-1][0] != "speech":
            shape.pop()
        return shape


class FakeRecognizer:
    """Hears "yes" in any loud audio."""

    def __init__(self):
        self.listeners = deque(maxlen=100)
        self.batches = deque(maxlen=1000)

    def warm_up(self):
        pass

    def time_network(self):
        return 0.0

    def prepare(self, grammars, language=None):
        return grammars[0].name

    def open(self, task, options):
        self.listeners.append(FakeStream(task, options))
        return self.listeners[-1]

    def step(self, listeners):
        self.batches.append(len(listeners))
        for listener in listeners:
            listener.step()

    def finish(self, listener):
        return [Hypothesis(0, (Word("yes", 0.0, 0.1, 0.9),), 0.9)]

    def recognize(self, audio, task, options, threshold=0.5):
        return Result("match", (Candidate(f"{len(audio.pcm)} samples", True, 0.9, task),))


def fake_interpret(task, hypotheses, threshold, n_best):
    return Result("match", (Candidate(hypotheses[0].words[0].word, True, 0.9, task),))


def gateway_with(settings, recognizer=None):
    """It never forks, as a first start may: the tests have threads."""

    def load(_):
        if recognizer is None:
            return Loaded(warm_models(settings))
        models = Models(recognizer)
        models.warm_up()
        tones.warm_up()
        return Loaded(models)

    return Gateway(settings, load)


class Rig:
    def __init__(self, loop, recognizer, **settings):
        self.recognizer = recognizer
        self.closing = contextlib.ExitStack()
        self.answered = set()
        self._loop = loop
        self._thread = threading.Thread(target=loop.run_forever, daemon=True)
        free = {"sip_port": 0, "mrcp_port": 0, "http_port": 0, "dial_in": {"demo": False}}
        self.gateway = gateway_with(Settings(**free | settings), recognizer)
        self.host = "::1" if self.gateway.settings.host == "::1" else "127.0.0.1"

    def __enter__(self):
        self._thread.start()
        try:
            self.run(self.gateway.start())
        except Exception:
            self.__exit__()
            raise
        return self

    def __exit__(self, *_):
        # Otherwise the server would wait for the answers to its own BYEs.
        for call in self.answered:
            call.leave()
        time.sleep(0.02)
        self.run(self.gateway.stop())
        self.closing.close()
        self.run(self._loop.shutdown_default_executor())
        self._loop.call_soon_threadsafe(self._loop.stop)
        self._thread.join()
        self._loop.close()

    def start(self, work):
        return asyncio.run_coroutine_threadsafe(work, self._loop)

    def run(self, work):
        return self.start(work).result(4 * PATIENCE)

    def freeze(self, seconds, then, rest=0):
        """Hold up the server's loop, as an overloaded machine does, and do something meanwhile."""

        async def frozen():
            time.sleep(seconds)
            then()
            time.sleep(rest)

        self.run(frozen())

    def udp(self, host=None):
        family = socket.AF_INET6 if ":" in self.host else socket.AF_INET
        opened = self.closing.enter_context(socket.socket(family, socket.SOCK_DGRAM))
        opened.bind((host or self.host, 0))
        opened.settimeout(PATIENCE)
        return opened

    def connect(self, tls=None, source=None):
        port = self.gateway.mrcp_tls_port if tls else self.gateway.mrcp_port
        opened = socket.create_connection((self.host, port), PATIENCE, source and (source, 0))
        opened.setsockopt(socket.IPPROTO_TCP, socket.TCP_NODELAY, 1)
        return Control(self.closing.enter_context(tls.wrap_socket(opened) if tls else opened))

    def dial(self):
        return Call(self)

    def call(self, *lines, control=None):
        """A call that is answered and connected."""
        call = Call(self)
        assert call.offer(*(lines or (control_line(), call.audio_line()))).status == 200
        call.control = control or self.connect()
        return call

    def is_empty(self):
        object_counts = self.gateway.object_counts()
        return not (object_counts["calls"] or object_counts["channels"] or object_counts["rtp_streams"])


def control_line(resource="speechrecog", connection="new", protocol="TCP/MRCPv2", port=9, cmid=1):
    return (
        f"m=application {port} {protocol} 1\na=setup:active\na=connection:{connection}\n"
        f"a=resource:{resource}\na=cmid:{cmid}\n"
    )


class Control:
    def __init__(self, opened):
        self.socket = opened
        self._framer = Framer()
        self._messages = []

    def next(self, channel=None):
        while True:
            for message in self._messages:
                if channel in (None, message.channel):
                    self._messages.remove(message)
                    return message
            data = self.socket.recv(65536)
            assert data, "the server closed the connection"
            self._messages += self._framer.feed(data)

    def is_closed(self):
        """Waits for the server to close the connection."""
        with contextlib.suppress(ConnectionError):
            while self.socket.recv(1 << 20):
                pass
        return True


class SipMessage:
    def __init__(self, data):
        head, _, self.body = data.partition(b"\r\n\r\n")
        self.start, *lines = head.decode().split("\r\n")
        self.headers = Headers(line.split(": ", 1) for line in lines)
        self.status = int(self.start.split()[1]) if self.start.startswith("SIP/") else None

    @property
    def sdp(self):
        return parse_sdp(self.body)


class Call:
    def __init__(self, rig):
        self.rig = rig
        self.sip, self.rtp = rig.udp(), rig.udp()
        self.call_id = secrets.token_hex(8)
        self.user, self.sdp_host = "asr", rig.host
        self.answer = self.control = self.channel = self.rtp_port = None
        self._to = "<sip:hearline>"
        self._cseq = self._request_id = 0
        self._requests = []

    def audio_line(self, types="0 8 9 96 101", direction="sendonly", protocol="RTP/AVP", extra="", mid=1):
        return (
            f"m=audio {self.rtp.getsockname()[1]} {protocol} {types}\na=rtpmap:96 L16/8000\n"
            f"a=rtpmap:101 telephone-event/8000\na=fmtp:101 0-15\n"
            f"a={direction}\na=ptime:20\na=mid:{mid}\n{extra}"
        )

    def describe(self, *lines):
        address = f"IN {'IP6' if ':' in self.sdp_host else 'IP4'} {self.sdp_host}"
        text = f"v=0\no=test 1 {self._cseq} {address}\ns=-\nc={address}\nt=0 0\n" + "".join(lines)
        return text.replace("\n", "\r\n").encode()

    def offer(self, *lines):
        return self.invite(self.describe(*lines))

    def invite(self, body, answer=b"", content_type="application/sdp"):
        response = self.request("INVITE", body, content_type)
        if response.status == 200:
            self._to, self.answer = response.headers.get("To"), response.sdp
            self.rig.answered.add(self)
            accepted = [media for media in self.answer.media if media.port]
            self.channel = next(filter(None, (media.get("channel") for media in accepted)), self.channel)
            self.rtp_port = next((media.port for media in accepted if media.kind == "audio"), None)
        self._send("ACK", answer, "application/sdp", self._cseq if response.status != 200 else "ack")
        return response

    def request(self, method, body=b"", content_type="application/sdp"):
        self._cseq += 1
        self._send(method, body, content_type, self._cseq)
        while True:
            message = SipMessage(self.sip.recv(65536))
            if message.status is None:
                self._requests.append(message)
            elif message.status >= 200 and message.headers.get("CSeq") == f"{self._cseq} {method}":
                return message

    def leave(self):
        self._cseq += 1
        self._send("BYE", b"", "", self._cseq)

    def await_bye(self):
        """Answers the server's BYE, and returns its reason."""
        while not self._requests:
            if (message := SipMessage(self.sip.recv(65536))).status is None:
                self._requests.append(message)
        bye = self._requests.pop()
        assert bye.start.startswith("BYE ")
        copied = "".join(
            f"{name}: {bye.headers.get(name)}\r\n" for name in ("Via", "From", "To", "Call-ID", "CSeq")
        )
        self.sip.sendto(
            f"SIP/2.0 200 OK\r\n{copied}\r\n".encode(), (self.rig.host, self.rig.gateway.sip_port)
        )
        return bye.headers.get("Reason")

    def _send(self, method, body, content_type, branch):
        own = authority(*self.sip.getsockname()[:2])
        head = (
            f"{method} sip:{self.user}@hearline SIP/2.0\r\n"
            f"Via: SIP/2.0/UDP {own};rport;branch=z9hG4bK{self.call_id}.{self._cseq}.{branch}\r\n"
            f"Max-Forwards: 70\r\nFrom: <sip:{own}>;tag=1\r\nTo: {self._to}\r\nCall-ID: {self.call_id}\r\n"
            f"CSeq: {self._cseq} {method}\r\nContact: <sip:{own}>\r\n"
            + (f"Content-Type: {content_type}\r\n" if body else "")
            + f"Content-Length: {len(body)}\r\n\r\n"
        )
        self.sip.sendto(head.encode() + body, (self.rig.host, self.rig.gateway.sip_port))

    def encode(self, method, headers=(), body=b"", channel=None):
        self._request_id += 1
        return Request(method, self._request_id, channel or self.channel, Headers(headers), body).to_bytes()

    def send(self, method, headers=(), body=b"", channel=None):
        self.control.socket.sendall(self.encode(method, headers, body, channel))

    def ask(self, method, headers=(), body=b"", channel=None):
        self.send(method, headers, body, channel)
        return self.next(channel)

    def next(self, channel=None):
        return self.control.next(channel or self.channel)

    def send_recognize(self, grammars=VOICE, headers=SOON, channel=None):
        fields = {"Content-Type": "text/uri-list", "Cancel-If-Queue": "false", "No-Input-Timeout": "60000"}
        self.send("RECOGNIZE", fields | headers, grammars.encode(), channel)

    def recognize(self, grammars=VOICE, headers=SOON, channel=None):
        self.send_recognize(grammars, headers, channel)
        response = self.next(channel)
        assert (response.status, response.state) == (200, "IN-PROGRESS"), response

    def play(self, sent, through=None, protect=bytes):
        """All at once."""
        for _, packet in getattr(sent, "sent", sent):
            (through or self.rtp).sendto(protect(packet.to_bytes()), (self.rig.host, self.rtp_port))

    def completion(self, channel=None):
        while (message := self.next(channel)).state != "COMPLETE":
            pass
        assert message.name == "RECOGNITION-COMPLETE"
        return message

    def heard(self, channel=None):
        """The text of the result, or else its cause."""
        completion = self.completion(channel)
        found = re.search(rb"<input[^>]*>([^<]+)<", completion.body)
        return found[1].decode() if found else completion.headers.get("Completion-Cause")

    def hears_speech(self, **start):
        self.recognize()
        self.play(utterance(**start))
        return self.heard() == "yes"
