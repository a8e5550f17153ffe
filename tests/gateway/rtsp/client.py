"""An MRCPv1 client made of plain sockets."""

import re
import socket
from types import SimpleNamespace

from hearline.gateway.sdp.description import parse_sdp
from hearline.mrcp.wire.framer import parse_fields
from tests.gateway.rig import PATIENCE, VOICE

RECOGNIZER, SYNTHESIZER = "media/speechrecognizer", "media/speechsynthesizer"


def _read(stream):
    lines = []
    while line := stream.readline().decode().strip():
        lines.append(line)
    assert lines, "the server closed the connection"
    headers = parse_fields(lines[1:])
    body = stream.read(int(headers.get("Content-Length", "0")))
    return SimpleNamespace(start=lines[0], headers=headers, body=body)


def _inner(message):
    assert message.headers.get("Content-Type") == "application/mrcp", message
    head, _, body = message.body.partition(b"\r\n\r\n")
    start, *lines = head.decode().split("\r\n")
    return SimpleNamespace(start=start, headers=parse_fields(lines), body=body, carrier=message)


class Connection:
    def __init__(self, rig, source=None):
        self.rig = rig
        address = rig.host, rig.gateway.rtsp_port
        self.socket = rig.closing.enter_context(
            socket.create_connection(address, PATIENCE, source and (source, 0))
        )
        self._stream = rig.closing.enter_context(self.socket.makefile("rb"))
        self._cseq = 0
        self.events = []

    def send(self, method, path=RECOGNIZER, headers=(), body=b""):
        self._cseq += 1
        fields = {"CSeq": self._cseq, **dict(headers)} | ({"Content-Length": len(body)} if body else {})
        head = "".join(f"{name}:{value}\r\n" for name, value in fields.items())
        self.socket.sendall(f"{method} rtsp://hearline/{path} RTSP/1.0\r\n{head}\r\n".encode() + body)

    def read(self):
        """A response, or None after an event."""
        message = _read(self._stream)
        if message.start.startswith("RTSP/"):
            message.status = int(message.start.split()[1])
            return message
        self.socket.sendall(f"RTSP/1.0 200 OK\r\nCSeq:{message.headers.get('CSeq')}\r\n\r\n".encode())
        self.events.append(_inner(message))
        return None

    def request(self, *how, **more):
        self.send(*how, **more)
        while (response := self.read()) is None:
            pass
        assert response.headers.get("CSeq") == str(self._cseq)
        return response

    def close(self):
        self._stream.close()
        self.socket.close()

    def is_closed(self):
        try:
            return self._stream.read() == b""
        except ConnectionError:
            return True


class Session:
    def __init__(self, connection):
        self.connection, self.rtp = connection, connection.rig.udp()
        self.port = self.rtp.getsockname()[1]
        self.id = self.rtp_port = None

    def sdp(self, direction="sendonly", types="0 101", address="127.0.0.1"):
        return (
            f"v=0\r\no=- 1 1 IN IP4 {address}\r\ns=-\r\nc=IN IP4 {address}\r\nt=0 0\r\n"
            f"m=audio {self.port} RTP/AVP {types}\r\na=rtpmap:101 telephone-event/8000\r\na={direction}\r\n"
        ).encode()

    def request(self, method, path=RECOGNIZER, headers=(), body=b""):
        return self.connection.request(
            method, path, ({"Session": self.id} if self.id else {}) | dict(headers), body
        )

    def set_up(self, path=RECOGNIZER, sdp=None, **headers):
        sdp = self.sdp() if sdp is None else sdp
        fields = {"Transport": f"RTP/AVP;unicast;client_port={self.port}-{self.port + 1}"} | headers
        response = self.request(
            "SETUP", path, fields | ({"Content-Type": "application/sdp"} if sdp else {}), sdp
        )
        if response.status == 200:
            self.id, response.sdp = response.headers.get("Session"), parse_sdp(response.body)
            self.rtp_port = int(re.search(r"server_port=(\d+)", response.headers.get("Transport"))[1])
        return response

    def announce(self, body, path=RECOGNIZER):
        return self.request("ANNOUNCE", path, {"Content-Type": "application/mrcp"}, body)

    def ask(self, start, headers=(), body=b"", path=RECOGNIZER):
        fields = dict(headers) | ({"Content-Length": len(body)} if body else {})
        head = "".join(f"{name}:{value}\r\n" for name, value in fields.items())
        return _inner(self.announce(f"{start} MRCP/1.0\r\n{head}\r\n".encode() + body, path))

    def recognize(self, number=1, grammar=VOICE, **headers):
        usual = {"Content-Type": "text/uri-list", "Speech-Complete-Timeout": 200, "No-Input-Timeout": 60000}
        return self.ask(f"RECOGNIZE {number}", usual | headers, grammar.encode())

    def event(self):
        events = self.connection.events
        while not (own := [each for each in events if each.carrier.headers.get("Session") == self.id]):
            assert self.connection.read() is None
        events.remove(own[0])
        return own[0]

    def play(self, sender):
        for _, packet in sender.sent:
            self.rtp.sendto(packet.to_bytes(), (self.connection.rig.host, self.rtp_port))


def open_session(rig, connection=None):
    session = Session(connection or Connection(rig))
    assert session.set_up().status == 200
    return session
