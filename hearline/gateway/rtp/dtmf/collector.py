"""Counts each digit once, whether it comes as RFC 4733 events, as SIP INFO, as a tone or as all three."""

import re
from collections import deque
from dataclasses import dataclass, field
from typing import Literal

from hearline.errors import HearlineError
from hearline.gateway.rtp.dtmf.telephone_event import DIGITS, TelephoneEvent, parse_events
from hearline.gateway.rtp.items import DtmfEvent
from hearline.gateway.rtp.packet import TIMESTAMP_RANGE, RtpPacket, sequence_distance, timestamp_distance

Route = Literal["event", "info", "tone"]
INFO_TYPES = ("application/dtmf-relay", "application/dtmf")

_REMEMBERED = 64
_SAME_PRESS_SECONDS = 0.5  # how long after a digit comes up another route may still report it
_STUCK_SECONDS = 0.5  # a digit with no update for this long has lost its end packets
_REPEAT_SECONDS = 2.0  # how long the packets of a finished event may still be on their way
_STAMP_SLACK = 160
_SEGMENT = 0xFFFF
_NEAR_WRAP = 0xE000  # from here a duration may fall because its 16 bits have run out
_BETWEEN_PRESSES = 4  # packets: the three that end a press, and the marked one that starts the next
_MAX_LATE = 100  # packets; a number further behind is of a new numbering
_SIGNAL = re.compile(r"^\s*signal\s*=[ \t]*(\S+)", re.IGNORECASE | re.MULTILINE)


class InfoError(HearlineError):
    """A SIP INFO body that does not name a digit."""


def parse_info(media_type: str, body: bytes) -> str | None:
    """The digit of an INFO body, or None for a hook flash."""
    text = body.decode("latin-1")
    if media_type == "application/dtmf-relay":
        match = _SIGNAL.search(text)
        if match is None:
            raise InfoError("the application/dtmf-relay body has no Signal line")
        text = match[1]
    signal = text.strip().upper()
    # Some phones send the event code: 10 for *, 11 for #.
    names = {digit: digit for digit in DIGITS} | {str(code): digit for code, digit in enumerate(DIGITS)}
    if signal not in names and signal not in ("16", "!"):
        raise InfoError("the signal is not one of 0-9, *, # and A-D")
    return names.get(signal)


@dataclass(slots=True)
class _Press:
    digit: str
    routes: list[Route]
    released: float | None = None


class DtmfCollector:
    """Joins the reports of all routes. `changes` is for the reader to empty."""

    def __init__(self) -> None:
        self.changes: list[DtmfEvent] = []
        self._presses: deque[_Press] = deque(maxlen=_REMEMBERED)

    def press(self, digit: str, route: Route, now: float) -> None:
        for press in self._presses:
            recent = press.released is None or now - press.released < _SAME_PRESS_SECONDS
            if recent and press.digit == digit and route not in press.routes:
                press.routes.append(route)
                return
        if self._presses:
            self.release(self._presses[-1].routes[0], now)
        self._presses.append(_Press(digit, [route]))
        self.changes.append(DtmfEvent(digit, True))

    def release(self, route: Route, now: float) -> None:
        """The route that first reported a press also says when it ends."""
        if self._presses and (press := self._presses[-1]).released is None and press.routes[0] == route:
            press.released = now
            self.changes.append(DtmfEvent(press.digit, False))


@dataclass(slots=True)
class _Event:
    ssrc: int
    code: int
    timestamps: deque[int] = field(default_factory=lambda: deque(maxlen=4))
    duration: int = 0
    ended: bool = False
    updated: float = 0.0
    sequence: int = 0
    marked: bool = False
    """The last two are of its latest packet."""

    def note(self, packet: RtpPacket, timestamp: int, report: TelephoneEvent, now: float) -> None:
        if timestamp not in self.timestamps:
            self.timestamps.append(timestamp)
        self.duration, self.updated = report.duration, now
        self.sequence, self.marked = packet.sequence, packet.marker
        self.ended |= report.end

    def is_ahead_of(self, packet: RtpPacket) -> bool:
        return packet.redundant or -_MAX_LATE < sequence_distance(packet.sequence, self.sequence) < 0

    def is_pressed_again(self, packet: RtpPacket, timestamp: int, report: TelephoneEvent) -> bool:
        """Some senders' timestamps stand still. The marker alone cannot tell: some mark every packet."""
        ahead = sequence_distance(packet.sequence, self.sequence)
        if ahead == 0 or self.is_ahead_of(packet):
            return False
        fell = not report.end and report.duration < self.duration
        if self.ended:
            return fell or (packet.marker and not (self.marked and report.end))
        starts = packet.marker or ahead > _BETWEEN_PRESSES
        return starts and fell and timestamp == self.timestamps[-1] and self.duration < _NEAR_WRAP


class EventTracker:
    """Finds the presses in RFC 4733 packets, by what they say and not by when they come."""

    def __init__(self, collector: DtmfCollector) -> None:
        self._collector = collector
        self._events: deque[_Event] = deque(maxlen=_REMEMBERED)
        self.digit_down = False

    def receive(self, packet: RtpPacket, now: float) -> None:
        timestamp = packet.timestamp
        for report in parse_events(packet.payload):
            if report.digit is not None:
                event = self._find(packet, timestamp, report, now)
                if event is None or event.is_pressed_again(packet, timestamp, report):
                    event = _Event(packet.ssrc, report.code)
                    event.note(packet, timestamp, report, now)
                    self._events.append(event)
                    self._collector.press(report.digit, "event", now)
                    self.digit_down = True
                elif not event.is_ahead_of(packet):
                    event.note(packet, timestamp, report, now)
                if report.end and event is self._events[-1]:
                    self._release(now)
            timestamp = (timestamp + report.duration) % TIMESTAMP_RANGE

    def expire(self, now: float) -> None:
        if self.digit_down and now - self._events[-1].updated > _STUCK_SECONDS:
            self._release(now)

    def _release(self, now: float) -> None:
        self.digit_down = False
        self._collector.release("event", now)

    def _find(self, packet: RtpPacket, timestamp: int, report: TelephoneEvent, now: float) -> _Event | None:
        for event in reversed(self._events):
            if event.ssrc != packet.ssrc or event.code != report.code:
                continue
            if event.ended and now - event.updated > _REPEAT_SECONDS:
                continue
            if timestamp in event.timestamps:
                return event
            if event is self._events[-1] and not packet.marker:
                # The next segment of a long event (section 2.5.2.3), or a sender that restamps each update.
                step = timestamp_distance(timestamp, event.timestamps[-1])
                if 0 < step <= event.duration + (0 if event.ended else _STAMP_SLACK):
                    return event
                if step == _SEGMENT and not event.ended:
                    return event
        return None
