"""SIP requests and responses, to and from bytes (RFC 3261 section 7)."""

import re
from collections.abc import Iterable
from functools import cached_property

from hearline.gateway.sip.fields import TOKEN, Address, SipSyntaxError, Uri, Via, parse_number, split_list

Headers = Iterable[tuple[str, str]]

MAX_HEADERS = 256
HEAD_END = re.compile(rb"\n\r?\n")

REASONS = {
    100: "Trying",
    180: "Ringing",
    200: "OK",
    400: "Bad Request",
    401: "Unauthorized",
    403: "Forbidden",
    404: "Not Found",
    405: "Method Not Allowed",
    406: "Not Acceptable",
    408: "Request Timeout",
    413: "Request Entity Too Large",
    415: "Unsupported Media Type",
    416: "Unsupported URI Scheme",
    420: "Bad Extension",
    422: "Session Interval Too Small",
    480: "Temporarily Unavailable",
    481: "Call/Transaction Does Not Exist",
    482: "Loop Detected",
    486: "Busy Here",
    487: "Request Terminated",
    488: "Not Acceptable Here",
    489: "Bad Event",
    491: "Request Pending",
    500: "Server Internal Error",
    501: "Not Implemented",
    503: "Service Unavailable",
    505: "Version Not Supported",
    513: "Message Too Large",
    603: "Decline",
}

_COMPACT = {
    "c": "content-type",
    "e": "content-encoding",
    "f": "from",
    "i": "call-id",
    "k": "supported",
    "l": "content-length",
    "m": "contact",
    "s": "subject",
    "t": "to",
    "v": "via",
    "x": "session-expires",
}
_SPELLING = {"call-id": "Call-ID", "cseq": "CSeq", "min-se": "Min-SE", "www-authenticate": "WWW-Authenticate"}
_FOLD = re.compile(r"\n[ \t]+")
_REQUEST_LINE = re.compile(rf"({TOKEN})[ \t]+(\S.*)[ \t]SIP/([0-9]+\.[0-9]+)", re.IGNORECASE)
_STATUS_LINE = re.compile(r"SIP/2\.0[ \t]+([1-6][0-9][0-9])(?:[ \t](.*))?", re.IGNORECASE)
_CALL_ID = re.compile(r"[!-~]+")


class Message:
    """Headers are parsed when first asked for, so that a request with a bad one can still be answered."""

    def __init__(self, headers: Headers = (), body: bytes = b"") -> None:
        self.headers: dict[str, list[str]] = {}
        self.body = body
        for name, value in headers:
            self.add(name, value)

    def add(self, name: str, value: str) -> None:
        name = name.lower()
        self.headers.setdefault(_COMPACT.get(name, name), []).append(value)

    def get(self, name: str) -> str | None:
        """The first line of a header, named in lower case."""
        return self.headers[name][0] if name in self.headers else None

    def get_list(self, name: str) -> list[str]:
        return [item for line in self.headers.get(name, ()) for item in split_list(line)]

    def tokens(self, name: str) -> list[str]:
        return [item.lower() for item in self.get_list(name)]

    def single(self, name: str) -> str:
        values = set(self.headers.get(name, ()))
        if len(values) != 1:
            raise SipSyntaxError(f"{'more than one' if values else 'no'} {_spell(name)} header")
        return values.pop()

    @cached_property
    def via(self) -> Via:
        """The top one."""
        values = split_list(self.get("via") or "")
        if not values:
            raise SipSyntaxError("no Via header")
        return Via.parse(values[0])

    @cached_property
    def sender(self) -> Address:
        return Address.parse(self.single("from"))

    @cached_property
    def recipient(self) -> Address:
        return Address.parse(self.single("to"))

    @cached_property
    def call_id(self) -> str:
        value = self.single("call-id")
        if not _CALL_ID.fullmatch(value):
            raise SipSyntaxError("Call-ID must be one word of printable ASCII")
        return value

    @cached_property
    def cseq(self) -> tuple[int, str]:
        parts = self.single("cseq").split()
        if len(parts) != 2:
            raise SipSyntaxError("CSeq must be a number and a method")
        return parse_number(parts[0], "CSeq"), parts[1]

    @property
    def contact(self) -> Uri | None:
        values = self.get_list("contact")
        return Address.parse(values[0]).uri if values else None

    @property
    def content_length(self) -> int | None:
        if "content-length" not in self.headers:
            return None
        return parse_number(self.single("content-length"), "Content-Length")

    def check(self) -> None:
        """Raises SipSyntaxError unless the headers that every message needs are sound (section 8.1.1)."""
        _ = self.via, self.sender, self.recipient, self.call_id, self.cseq

    def start_line(self) -> str:
        """Empty for a part of a multipart body, which has only headers."""
        return ""

    def to_bytes(self) -> bytes:
        lines = [self.start_line()]
        for name, values in self.headers.items():
            if name != "content-length":
                lines += [f"{_spell(name)}: {value}" for value in values]
        lines.append(f"Content-Length: {len(self.body)}")
        head = "".join(line.replace("\r", " ").replace("\n", " ") + "\r\n" for line in lines)
        return head.encode("utf-8", "surrogateescape") + b"\r\n" + self.body


class Request(Message):
    def __init__(self, method: str, target: str, headers: Headers = (), body: bytes = b"") -> None:
        super().__init__(headers, body)
        self.method = method
        self.target = target

    @cached_property
    def uri(self) -> Uri:
        return Uri.parse(self.target)

    def check(self) -> None:
        super().check()
        _ = self.uri
        if self.cseq[1] != self.method:
            raise SipSyntaxError("CSeq names another method than the request line")

    def start_line(self) -> str:
        return f"{self.method} {self.target} SIP/2.0"

    def same_branch(self, method: str, to: str) -> "Request":
        """The CANCEL of this INVITE, or the ACK of its refusal (sections 9.1 and 17.1.1.3)."""
        headers = [("Via", self.via.text), ("Max-Forwards", "70")]
        headers += [("Route", route) for route in self.headers.get("route", ())]
        headers += [("From", self.single("from")), ("To", to), ("Call-ID", self.call_id)]
        return Request(method, self.target, [*headers, ("CSeq", f"{self.cseq[0]} {method}")])


class Response(Message):
    def __init__(self, status: int, headers: Headers = (), body: bytes = b"", reason: str = "") -> None:
        super().__init__(headers, body)
        self.status = status
        self.reason = reason or REASONS.get(status, "Unknown")

    def start_line(self) -> str:
        return f"SIP/2.0 {self.status} {self.reason}"


class BadMessage(SipSyntaxError):
    """A broken message, with as much of it as could be read, so that a request can be answered."""

    def __init__(self, cause: str, status: int = 400, message: Message | None = None) -> None:
        super().__init__(cause, status)
        self.message = message


def parse_head(data: bytes) -> Request | Response:
    """Reads a start line and headers. Bytes that are not UTF-8 survive, to be echoed as they came."""
    text = data.decode("utf-8", "surrogateescape").replace("\r\n", "\n").strip("\r\n")
    first, *lines = _FOLD.sub(" ", text).split("\n")
    message: Request | Response
    fault: tuple[str, int] | None = None
    if match := _STATUS_LINE.fullmatch(first):
        message = Response(int(match[1]), reason=(match[2] or "").strip())
    elif match := _REQUEST_LINE.fullmatch(first.rstrip()):
        message = Request(match[1], match[2].strip())
        if match[3] != "2.0":
            fault = "only SIP/2.0 is spoken here", 505
    else:
        raise BadMessage("the first line is not a SIP request or status line")
    if len(lines) > MAX_HEADERS:
        fault = f"more than {MAX_HEADERS} header lines", 513
    for line in lines[:MAX_HEADERS]:
        name, colon, value = line.partition(":")
        # A stray line harms nothing, and real clients send odd ones.
        if colon:
            message.add(name.strip(), value.strip(" \t\r"))
    if fault:
        raise BadMessage(*fault, message)
    return message


def body_length(message: Message) -> int | None:
    try:
        return message.content_length
    except SipSyntaxError as error:
        raise BadMessage(str(error), error.status, message) from None


def parse_datagram(data: bytes) -> Request | Response:
    """One whole message. Bytes past its Content-Length are dropped (section 18.3)."""
    data = data.lstrip(b"\r\n")
    end = HEAD_END.search(data)
    head, body = (data[: end.start()], data[end.end() :]) if end else (data, b"")
    message = parse_head(head)
    length = body_length(message)
    if length is not None and length > len(body):
        raise BadMessage(f"Content-Length is {length}, but the body has {len(body)} bytes", 400, message)
    message.body = body[:length]
    return message


def _spell(name: str) -> str:
    return _SPELLING.get(name) or name.title()
