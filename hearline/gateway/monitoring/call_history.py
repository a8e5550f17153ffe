"""The live and recent calls, for the console. It is bounded, in memory, and used from the event loop only.

What a caller said or keyed is dropped on the way in, unless it may be shown.
"""

import json
import time
from collections import deque
from collections.abc import Callable, Sequence
from dataclasses import dataclass, replace
from itertools import count, islice
from typing import Literal

from hearline.codecs import CODECS
from hearline.gateway.rtp.receiver import Statistics
from hearline.mrcp.wire.messages import one_line
from hearline.recognizer.results import Mode, Result
from hearline.redaction import redact_text, redact_uri
from hearline.transcode.methods import FeaturePath, path_for

Kind = Literal["mrcp", "dial-in"]

MAX_TURNS = 20
MAX_NOTES = 5
MAX_CHANNELS = 8
MAX_GRAMMAR_WARNINGS = 5
_NAME_BYTES = 100
_TEXT_BYTES = 500


@dataclass(frozen=True, slots=True)
class Reception:
    """The RTP that a call has received. `recovered` counts those of the lost that redundancy made good."""

    codec: str | None
    features: Literal["decode", "transcode"] | None
    packets: int
    lost: int
    recovered: int
    jitter_ms: float


@dataclass(frozen=True, slots=True)
class Turn:
    """One recognition. `text` and `meaning` are null unless the call shows its words."""

    seconds: float
    name: str
    cause: str
    reason: str
    grammars: str
    mode: Mode | None
    confidence: float | None
    text: str | None
    meaning: str | None


@dataclass(frozen=True, slots=True)
class CallView:
    """One call. `started` is in seconds since 1970; `ended` is null while it is live, and then says why."""

    number: int
    call_id: str
    channels: list[str]
    kind: Kind
    peer: str
    dialled: str
    started: float
    seconds: float
    ended: str | None
    shows_words: bool
    audio: Reception
    turn_count: int
    turns: list[Turn]
    notes: list[str]


class Entry:
    """What is kept of one call."""

    def __init__(
        self, history: "CallHistory", number: int, call_id: str, kind: Kind, peer: str, dialled: str
    ):
        self.number = number
        self._history = history
        self._kind = kind
        self._call_id, self._peer, self._dialled = (
            one_line(name, _NAME_BYTES) for name in (call_id, peer, dialled)
        )
        self._shows_words = history.shows_words
        self._started, self._opened = time.time(), time.monotonic()
        self._end: tuple[str, float] | None = None
        self._streams: Callable[[], Sequence[Statistics]] = tuple
        self._turns: deque[Turn] = deque(maxlen=MAX_TURNS)
        self._turn_count = 0
        self._channels: deque[str] = deque(maxlen=MAX_CHANNELS)
        self._notes: deque[str] = deque(maxlen=MAX_NOTES)
        self._grammar_warnings: deque[str] = deque(maxlen=MAX_GRAMMAR_WARNINGS)

    def mark_as_demo(self) -> None:
        """The built-in demo shows what it understood, whatever the operator allows for other calls."""
        self._shows_words = True

    def add_channel(self, identifier: str) -> None:
        """An MRCP Channel-Identifier, which the client's log shows too."""
        _add_once(self._channels, identifier)

    def watch(self, streams: Callable[[], Sequence[Statistics]]) -> None:
        """`streams` gives the counts of the call's audio lines. It is asked only when someone looks."""
        self._streams = streams

    def add_turn(
        self,
        name: str,
        cause: str,
        result: Result | None = None,
        *,
        reason: str = "",
        grammars: Sequence[str] = (),
        confidential: bool = False,
    ) -> None:
        """Only `result` may hold what the caller said or keyed."""
        best = result.candidates[0] if result and result.candidates else None
        shown = best if self._shows_words and not confidential else None
        self._turn_count += 1
        self._turns.append(
            Turn(
                self._age(),
                one_line(name, _NAME_BYTES),
                one_line(cause, _NAME_BYTES),
                one_line(redact_text(reason), _TEXT_BYTES),
                one_line(", ".join(map(redact_uri, grammars)), _TEXT_BYTES),
                result.mode if result and best else None,
                round(best.confidence, 3) if best else None,
                one_line(shown.text, _TEXT_BYTES) if shown else None,
                one_line(json.dumps(shown.meaning, ensure_ascii=False), _TEXT_BYTES) if shown else None,
            )
        )

    def note(self, problem: str) -> None:
        """Something that the operator should know, such as why the call heard nothing."""
        _add_once(self._notes, problem)

    def note_grammar_warnings(self, warnings: Sequence[str]) -> None:
        """They are kept apart, so that they push out no note on the call itself."""
        for warning in warnings[:MAX_GRAMMAR_WARNINGS]:
            _add_once(self._grammar_warnings, f"grammar {warning}")

    def close(self, reason: str) -> None:
        """Call it while the watched streams are still there. A second call does nothing."""
        if self._end is None:
            last = [replace(stream) for stream in self._streams()]
            self._streams = lambda: last
            self._end = one_line(redact_text(reason), _TEXT_BYTES), self._age()
            self._history.retire(self)

    def view(self) -> CallView:
        ended, seconds = self._end or (None, self._age())
        return CallView(
            self.number,
            self._call_id,
            list(self._channels),
            self._kind,
            self._peer,
            self._dialled,
            round(self._started, 3),
            seconds,
            ended,
            self._shows_words,
            _reception(self._streams(), self._history.features),
            self._turn_count,
            list(self._turns),
            [*self._notes, *self._grammar_warnings],
        )

    def _age(self) -> float:
        return round(time.monotonic() - self._opened, 1)


class CallHistory:
    """Holds every live call, which the server's limit on calls bounds, and the last `keep` that ended."""

    def __init__(self, keep: int = 100, *, shows_words: bool = False, features: FeaturePath = "auto") -> None:
        self.shows_words = shows_words
        self.features = features
        self._numbers = count(1)
        self._live: dict[int, Entry] = {}
        self._recent: deque[Entry] = deque(maxlen=keep)

    @property
    def live_count(self) -> int:
        return len(self._live)

    def open(self, call_id: str, kind: Kind, peer: str, dialled: str = "") -> Entry:
        entry = Entry(self, next(self._numbers), call_id, kind, peer, dialled)
        self._live[entry.number] = entry
        return entry

    def retire(self, entry: Entry) -> None:
        self._recent.append(self._live.pop(entry.number))

    def live(self, most: int) -> list[CallView]:
        """The newest first."""
        return [entry.view() for entry in islice(reversed(self._live.values()), most)]

    def recent(self, most: int) -> list[CallView]:
        """The last to end first."""
        return [entry.view() for entry in islice(reversed(self._recent), most)]


def _add_once(notes: deque[str], text: str) -> None:
    if (line := one_line(redact_text(text), _TEXT_BYTES)) not in notes:
        notes.append(line)


def _reception(streams: Sequence[Statistics], asked: FeaturePath) -> Reception:
    name = next((stream.codec for stream in streams if stream.codec), None)
    return Reception(
        name,
        None if name is None else path_for(CODECS[name], asked) if name in CODECS else "decode",
        sum(stream.packets for stream in streams),
        sum(stream.lost for stream in streams),
        sum(stream.recovered for stream in streams),
        round(1000 * max((stream.jitter for stream in streams), default=0.0), 1),
    )
