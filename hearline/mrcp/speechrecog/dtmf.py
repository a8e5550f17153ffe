"""DTMF input: the type-ahead buffer, and when a run of keys is over (sections 9.4.17 to 9.4.19, 9.4.31)."""

from collections import deque
from collections.abc import Callable, Sequence

from hearline.grammar import ActiveGrammar
from hearline.mrcp.speechrecog.parameters import Parameters
from hearline.recognizer.results import Match

MAX_KEYS = 256
# The timers wait for a key's release, but not for ever: its end packets may be lost.
MAX_HOLD = 5.0
# How long after a complete entry a terminator still belongs to that entry.
LATE_TERMINATOR = 2.0


class TypeAhead:
    """Keys that no recognition has taken yet."""

    def __init__(self) -> None:
        self._keys: deque[tuple[str, float]] = deque(maxlen=MAX_KEYS)
        self._terminator = ("", 0.0)
        self._may_get_pound = False

    def expect_terminator(self, key: str | None, now: float) -> None:
        """After each recognition. If an entry ended by its length, a # may follow and fail the next question.

        `key` is None if it did not end so, and empty if no terminator was asked for: callers press # anyway.
        """
        self._may_get_pound = key == ""
        if key and not self._keys:
            self._terminator = key, now + LATE_TERMINATOR
        elif key and self._keys[0][0] == key:
            self._keys.popleft()

    def add(self, key: str, now: float) -> None:
        (terminator, until), self._terminator = self._terminator, ("", 0.0)
        if key != terminator or now > until:
            self._keys.append((key, now))

    def take(self, can_begin_with: Callable[[str], bool]) -> str | None:
        while self._keys:
            key = self._keys.popleft()[0]
            is_stray, self._may_get_pound = self._may_get_pound and key == "#", False
            if not is_stray or can_begin_with(key):
                return key
        return None

    def drop_before(self, time: float) -> None:
        while self._keys and self._keys[0][1] < time:
            self._keys.popleft()


class KeyEntry:
    """One run of keys against the DTMF grammars. It is over once `deadline` has come."""

    def __init__(self, grammars: Sequence[ActiveGrammar], parameters: Parameters) -> None:
        self._grammars = grammars
        self._parameters = parameters
        self.keys: list[str] = []
        self.match = Match.NONE
        self.terminated = False
        self.deadline: float | None = None
        self._wait = 0.0
        self._held = ""

    def press(self, key: str, now: float, held: bool) -> None:
        if key == self._parameters.dtmf_term_char:
            self._terminate(key)
        else:
            self.keys.append(key)
            self.match = self._match(self.keys)
            while self._parameters.hotword and self.keys and self.match is Match.NONE:
                del self.keys[0]
                self.match = self._match(self.keys)
        self._wait = self._timeout()
        self._held = key if held and self._wait else ""
        self.deadline = now + self._wait + (MAX_HOLD if self._held else 0.0)

    def release(self, key: str, now: float) -> None:
        if key == self._held:
            self._held = ""
            self.deadline = now + self._wait

    def _terminate(self, key: str) -> None:
        self.terminated = True
        # Some grammars spell the terminator out, and some clients always send one.
        whole = (Match.FINAL, Match.EXTENSIBLE)
        if self.match not in whole and (match := self._match([*self.keys, key])) in whole:
            self.keys.append(key)
            self.match = match

    def _timeout(self) -> float:
        parameters = self._parameters
        if self.terminated or len(self.keys) >= MAX_KEYS:
            return 0.0
        if self.match is Match.FINAL:
            # With no terminator to wait for, the default would only be dead air.
            waits = parameters.dtmf_term_char or "dtmf_term_timeout" in parameters.chosen
            return parameters.dtmf_term_timeout if waits and not parameters.hotword else 0.0
        if self.match is Match.NONE and (parameters.early_no_match or parameters.hotword):
            return 0.0
        # Wrong keys are collected to the end too (VoiceXML 2.0 appendix D), or they would answer the retry.
        return parameters.dtmf_interdigit_timeout

    def _match(self, keys: list[str]) -> Match:
        if not keys:
            return Match.NONE
        answers = [active.grammar.match(keys) for active in self._grammars]
        goes_on = any(can_continue for _, _, can_continue in answers)
        if any(is_sentence for _, is_sentence, _ in answers):
            return Match.EXTENSIBLE if goes_on else Match.FINAL
        return Match.PARTIAL if goes_on else Match.NONE
