"""A record of what a client and a server said to each other."""

import re
import time
from collections.abc import Callable
from dataclasses import dataclass

# A server's text is shown on a terminal, which would obey its control characters.
_CONTROLS = re.compile(r"[\x00-\x08\x0b-\x1f\x7f-\x9f]")
_MRCP_PREFIX = re.compile(r"^MRCP/\S+ +\d+ +")


def printable(text: str) -> str:
    return _CONTROLS.sub("", text)


@dataclass(frozen=True, slots=True)
class Entry:
    seconds: float
    sent: bool
    protocol: str
    text: str

    def summary(self) -> str:
        first = self.text.partition("\n")[0]
        gist = _MRCP_PREFIX.sub("", first).removeprefix("SIP/2.0 ").removesuffix(" SIP/2.0")
        return f"{self.seconds:7.3f}  {'-->' if self.sent else '<--'} {self.protocol:4}  {gist}"

    def in_full(self) -> str:
        lines = self.text.rstrip().split("\n") if self.protocol != "RTP" else []
        return "\n".join([self.summary(), *(f"{'':13}{line}".rstrip() for line in lines)])


class Transcript:
    """`show` is called with each entry as it is made."""

    def __init__(self, show: Callable[[Entry], None] | None = None) -> None:
        self.entries: list[Entry] = []
        self._show = show
        self._began: float | None = None

    def add(self, protocol: str, sent: bool, data: bytes) -> None:
        now = time.monotonic()
        self._began = self._began or now
        entry = Entry(now - self._began, sent, protocol, printable(data.decode(errors="replace")))
        self.entries.append(entry)
        if self._show:
            self._show(entry)
