"""A phone made of plain sockets, and flows whose prompts are tones that can be told apart."""

import json
import threading
from http.server import BaseHTTPRequestHandler, ThreadingHTTPServer

import numpy as np

from hearline.codecs import CODECS
from hearline.codecs.files import wav_bytes
from hearline.gateway.rtp.packet import RtpPacket
from hearline.gateway.sdp import payload_formats
from tests.gateway.rig import Call, SipMessage
from tests.gateway.rtp.streams import Sender, quiet

TONES = {"ask": 300, "again": 500, "sales": 700, "bye": 900, "long": 1100}
_STATIC = [CODECS[name] for name in ("pcmu", "pcma", "gsm", "g729")]


def write_flow(folder, text, name="flow.toml"):
    """`text` has the states, of which the user desk reaches the one named start."""
    for prompt, hertz in TONES.items():
        if f"{prompt}.wav" in text:
            tone = (8000 * np.sin(2 * np.pi * hertz * np.arange(1600) / 8000)).astype(np.int16)
            (folder / f"{prompt}.wav").write_bytes(wav_bytes(np.tile(tone, 600 if prompt == "long" else 1)))
    path = folder / name
    path.write_text(f'version = 1\n[dial]\ndesk = "start"\n[states.start]\n{text}', encoding="utf-8")
    return path


def tone_in(pcm):
    if np.abs(pcm).mean() < 2500:
        return None
    hertz = np.abs(np.fft.rfft(pcm)).argmax() * 8000 / len(pcm)
    return min(TONES, key=lambda name: abs(TONES[name] - hertz))


class Phone(Call):
    def __init__(self, rig, user="desk"):
        super().__init__(rig)
        self.user = user
        self.sender = Sender()
        self.received = []
        self.pcm = []
        self.unprotect = bytes
        self._decoders = {codec.payload_type: codec.decoder() for codec in _STATIC}
        self.types = {codec.name: codec.payload_type for codec in _STATIC}

    def line(self, types="0 101", direction="sendrecv", **others):
        return self.audio_line(types, direction, **others)

    def dial(self, types="0 101"):
        assert self.offer(self.line(types)).status == 200
        return self

    def dial_in_codec(self, codec):
        offered = payload_formats.of_codec(codec, 110)
        number = self.types[codec.name] = offered.payload_type
        self._decoders[number] = codec.decoder()
        extra = "".join(f"a={name}:{value}\n" for name, value in offered.attributes())
        assert self.offer(self.line(f"{number} 101", extra=extra)).status == 200
        return self

    def say(self, pcm, codec="pcmu", **how):
        number, codec = self.types[codec], CODECS[codec]
        for payload in codec.packets(pcm):
            self.sender.packet(number, payload)
            self.sender.skip(codec.samples(payload) * codec.clock_rate // 8000)
        self._flush(**how)

    def press(self, keys):
        for key in keys:
            self.sender.key(key)
        self._flush()

    def show_address(self, **how):
        self.say(quiet(20), **how)

    def _flush(self, **how):
        self.play(self.sender, **how)
        self.sender.sent.clear()

    def next_packet(self, on=None):
        packet = RtpPacket.parse(self.unprotect((on or self.rtp).recv(2000)))
        self.received.append(packet)
        self.pcm.append(self._decoders[packet.payload_type].decode(packet.payload))
        return tone_in(self.pcm[-1])

    def hears(self, on=None):
        """The next short prompt, once it is over; None after a minute, which the long one outlasts."""
        run = []
        for _ in range(3000):
            if (tone := self.next_packet(on)) not in (None, "long"):
                run.append(tone)
            elif run:
                return max(run, key=run.count)
        return None

    def await_request(self, method, status="200 OK"):
        while not (found := [each for each in self._requests if each.start.startswith(method)]):
            if (message := SipMessage(self.sip.recv(65536))).status is None:
                self._requests.append(message)
        self._requests = [each for each in self._requests if each not in found]
        names = ("Via", "From", "To", "Call-ID", "CSeq")
        copied = "".join(f"{name}: {found[0].headers.get(name)}\r\n" for name in names)
        self.sip.sendto(f"SIP/2.0 {status}\r\n{copied}\r\n".encode(), self._server)
        return found[0]

    def hung_up(self):
        return self.await_request("BYE").headers.get("Reason")

    def report(self, status):
        fragment = f"SIP/2.0 {status}\r\n".encode()
        assert self.request("NOTIFY", fragment, "message/sipfrag\r\nEvent: refer").status == 200

    @property
    def _server(self):
        return self.rig.host, self.rig.gateway.sip_port


class Hook(ThreadingHTTPServer):
    """Answers each POST with the next of `replies`: a status and a body, or an event to wait for first."""

    daemon_threads = True

    def __init__(self, *replies):
        super().__init__(("127.0.0.1", 0), _Handler)
        self.replies, self.posts, self.headers = list(replies), [], []
        self.url = f"http://127.0.0.1:{self.server_port}/secret-path"

    def __enter__(self):
        threading.Thread(target=self.serve_forever, args=(0.02,), daemon=True).start()
        return self

    def __exit__(self, *_):
        self.shutdown()
        self.server_close()

    def handle_error(self, *_):
        """A client that gave up has closed its connection."""


class _Handler(BaseHTTPRequestHandler):
    def do_POST(self):
        message = json.loads(self.rfile.read(int(self.headers["Content-Length"])))
        status, body, *gates = self.server.replies.pop(0) if self.server.replies else (204, b"")
        self.server.headers.append(self.headers)
        self.server.posts.append(message)
        for gate in gates:
            gate.wait(60)
        data = body if isinstance(body, bytes) else json.dumps(body).encode()
        self.send_response(status)
        self.send_header("Content-Length", str(len(data)))
        self.send_header("Location", self.server.url)
        self.end_headers()
        self.wfile.write(data)

    def log_message(self, *_):
        pass
