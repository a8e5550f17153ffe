"""MRCPv1 (RFC 4463), to and from version 2's messages, so that resources know only one version."""

import re

from hearline.errors import HearlineError
from hearline.mrcp.wire.framer import MAX_HEAD_BYTES, parse_fields
from hearline.mrcp.wire.messages import (
    COMPLETE,
    Event,
    Headers,
    Request,
    Response,
    Status,
    head_and_body,
    reason_header,
)

VERSION = "MRCP/1.0"

_START = re.compile(r"([A-Za-z-]{1,64})[ \t]+([0-9]{1,19})[ \t]+MRCP/1\.[0-9]{1,2}")
_END_OF_HEAD = re.compile(rb"\n\r?\n")
_NUMBER = re.compile(r"[0-9]{1,19}")
_REQUEST_LIST = "Active-Request-Id-List"

_METHODS = {"RECOGNITION-START-TIMERS": "START-INPUT-TIMERS"}
_EVENTS = {"START-OF-INPUT": "START-OF-SPEECH"}
_PERCENTAGES = ("confidence-threshold", "sensitivity-level", "speed-vs-accuracy")
# By version 2's code, where the code or the name differs.
_CAUSES = {
    "speechrecog": {
        3: "003 recognition-timeout",
        4: "004 gram-load-failure",
        5: "005 gram-comp-failure",
        6: "006 error",
        8: "000 success",  # Version 1's 008 is a failure, and its clients would drop the result.
        11: "006 error",
        12: "006 error",
        13: "001 no-match",
        14: "003 recognition-timeout",
        15: "003 recognition-timeout",
        16: "005 gram-comp-failure",
    },
    "speechsynth": {6: "004 error", 7: "004 error"},
}
_COMPLETIONS = {
    "RECOGNIZE": ("RECOGNITION-COMPLETE", "006 error"),
    "SPEAK": ("SPEAK-COMPLETE", "004 error"),
}


class NotVersion1(HearlineError):
    """Bytes with no request-id to answer."""


class Version1Wire:
    """The messages of one channel.

    Version 1's request-ids need not rise, as version 2's must. One that does not is given a higher one.
    """

    def __init__(self, channel: str) -> None:
        self.channel = channel
        self._last_id = 0
        self._open: dict[int, tuple[int, str]] = {}
        """The client's id and the method of each request that is not complete, by our id."""

    def parse(self, data: bytes) -> Request | Response:
        """A Response is a refusal, for `serialize`, of a request that must not reach the resource."""
        data = data.lstrip(b"\r\n")
        end = _END_OF_HEAD.search(data, 0, MAX_HEAD_BYTES)
        head, body = (data[: end.start()], data[end.end() :]) if end else (data, b"")
        if len(head) > MAX_HEAD_BYTES:
            raise NotVersion1(f"the MRCP header section is over {MAX_HEAD_BYTES} bytes")
        first, *lines = head.decode(errors="replace").split("\n")
        if not (start := _START.fullmatch(first.strip())):
            raise NotVersion1(f"the body does not begin as a request such as RECOGNIZE 1 {VERSION}")
        method, fields = _METHODS.get(start[1].upper(), start[1].upper()), parse_fields(lines)
        methods_open = {method for _, method in self._open.values()}
        headers = Headers(self._inward(*each) for each in fields if each[0].lower() != "content-length")
        self._last_id = max(int(start[2]), self._last_id + 1)
        self._open[self._last_id] = int(start[2]), method
        # RTSP has framed the body. The inner length is often miscounted, as in the RFC's own examples.
        request = Request(method, self._last_id, self.channel, headers, body)
        if method == "RECOGNIZE" and method in methods_open and "STOP" not in methods_open:
            return request.refuse(Status.NOT_VALID_IN_THIS_STATE, "a recognition is running")  # section 8.9
        return request

    def serialize(self, message: Response | Event) -> bytes | None:
        """None for an event that version 1 does not have."""
        client_id, method = self._open.get(message.request_id, (message.request_id, ""))
        fields = [field for each in message.headers if (field := self._outward(*each, message))]
        if message.state == COMPLETE:
            self._open.pop(message.request_id, None)
        if isinstance(message, Response):
            if method in ("STOP", "BARGE-IN-OCCURRED"):  # What these end gets no event.
                for ended in _NUMBER.findall(message.headers.get(_REQUEST_LIST)):
                    self._open.pop(int(ended), None)
            start = f"{VERSION} {client_id} {message.status:d} {message.state}"
        elif message.name == "SPEECH-MARKER" and "Speech-Marker" not in Headers(fields):
            return None
        else:
            start = f"{_EVENTS.get(message.name, message.name)} {client_id} {message.state} {VERSION}"
        return head_and_body(start, fields, message.body)

    def failures(self, reason: str) -> list[Event]:
        """The events that end what is still open, for a channel that is gone."""
        events = []
        for request_id, (_, method) in self._open.items():
            if method in _COMPLETIONS:
                name, cause = _COMPLETIONS[method]
                headers = Headers([("Completion-Cause", cause), reason_header(reason)])
                events.append(Event(name, request_id, COMPLETE, self.channel, headers))
        return events

    def _inward(self, name: str, value: str) -> tuple[str, str]:
        key = name.lower()
        if key == "recognizer-start-timers":
            return "Start-Input-Timers", value
        if key in _PERCENTAGES and _NUMBER.fullmatch(value):
            return name, f"{int(value) / 100:.2f}"
        if key == _REQUEST_LIST.lower():
            ours = {client_id: own for own, (client_id, _) in self._open.items()}
            # 0 is no request's. An empty list would mean all of them.
            return name, _NUMBER.sub(lambda number: str(ours.get(int(number[0]), 0)), value)
        return name, value

    def _outward(self, name: str, value: str, message: Response | Event) -> tuple[str, str] | None:
        match name.lower():
            case "start-input-timers":
                return "Recognizer-Start-Timers", value
            case key if key in _PERCENTAGES and re.fullmatch(r"[0-9]{1,19}\.[0-9]+", value):
                return name, f"{100 * float(value):.0f}"
            case "active-request-id-list":
                theirs = {str(own): str(client_id) for own, (client_id, _) in self._open.items()}
                return name, _NUMBER.sub(lambda own: theirs.get(own[0], own[0]), value)
            case "completion-cause" if code := _NUMBER.match(value):
                return name, _CAUSES[self.channel.partition("@")[2]].get(int(code[0]), value)
            case "completion-reason":
                return name, value.replace("from 0.0 to 1.0", "from 0 to 100")
            case "waveform-uri":
                return "Waveform-URL", value.removeprefix("<").partition(">")[0]
            case "speech-marker":  # timestamp=857206027059;name
                is_mark = isinstance(message, Event) and message.name == "SPEECH-MARKER" and ";" in value
                return (name, value.partition(";")[2]) if is_mark else None
        return name, value
