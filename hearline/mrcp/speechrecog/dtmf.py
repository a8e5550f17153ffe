"""DTMF input: the type-ahead buffer, and when a run of digits is over (sections 9.4.17 to 9.4.19, 9.4.31)."""

from collections import deque
from collections.abc import Callable, Sequence

from hearline.grammar import ActiveGrammar
from hearline.mrcp.speechrecog.parameters import Parameters
from hearline.recognizer.results import Match

MAX_DIGITS = 256
# The timers wait for a digit's release, but not for ever: its end packets may be lost.
MAX_HOLD = 5.0
# How long after a complete entry a terminator still belongs to that entry.
LATE_TERMINATOR = 2.0


class TypeAhead:
    """Digits that no recognition has taken yet."""

    def __init__(self) -> None:
        self._digits: deque[tuple[str, float]] = deque(maxlen=MAX_DIGITS)
        self._terminator = ("", 0.0)
        self._may_get_pound = False

    def expect_terminator(self, digit: str | None, now: float) -> None:
        """After each recognition. If an entry ended by its length, a # may follow and fail the next question.

        `digit` is None if it did not end so, and empty if none was asked for: callers press # anyway.
        """
        self._may_get_pound = digit == ""
        if digit and not self._digits:
            self._terminator = digit, now + LATE_TERMINATOR
        elif digit and self._digits[0][0] == digit:
            self._digits.popleft()

    def add(self, digit: str, now: float) -> None:
        (terminator, until), self._terminator = self._terminator, ("", 0.0)
        if digit != terminator or now > until:
            self._digits.append((digit, now))

    def take(self, can_begin_with: Callable[[str], bool]) -> str | None:
        while self._digits:
            digit = self._digits.popleft()[0]
            is_stray, self._may_get_pound = self._may_get_pound and digit == "#", False
            if not is_stray or can_begin_with(digit):
                return digit
        return None

    def drop_before(self, time: float) -> None:
        while self._digits and self._digits[0][1] < time:
            self._digits.popleft()


class DigitEntry:
    """One run of digits against the DTMF grammars. It is over once `deadline` has come."""

    def __init__(self, grammars: Sequence[ActiveGrammar], parameters: Parameters) -> None:
        self._grammars = grammars
        self._parameters = parameters
        self.digits: list[str] = []
        self.match = Match.NONE
        self.terminated = False
        self.deadline: float | None = None
        self._wait = 0.0
        self._held = ""

    def press(self, digit: str, now: float, held: bool) -> None:
        if digit == self._parameters.dtmf_term_char:
            self._terminate(digit)
        else:
            self.digits.append(digit)
            self.match = self._match(self.digits)
            while self._parameters.hotword and self.digits and self.match is Match.NONE:
                del self.digits[0]
                self.match = self._match(self.digits)
        self._wait = self._timeout()
        self._held = digit if held and self._wait else ""
        self.deadline = now + self._wait + (MAX_HOLD if self._held else 0.0)

    def release(self, digit: str, now: float) -> None:
        if digit == self._held:
            self._held = ""
            self.deadline = now + self._wait

    def _terminate(self, digit: str) -> None:
        self.terminated = True
        # Some grammars spell the terminator out, and some clients always send one.
        whole = (Match.FINAL, Match.EXTENSIBLE)
        if self.match not in whole and (match := self._match([*self.digits, digit])) in whole:
            self.digits.append(digit)
            self.match = match

    def _timeout(self) -> float:
        parameters = self._parameters
        if self.terminated or len(self.digits) >= MAX_DIGITS:
            return 0.0
        if self.match is Match.FINAL:
            # With no terminator to wait for, the default would only be dead air.
            waits = parameters.dtmf_term_char or "dtmf_term_timeout" in parameters.chosen
            return parameters.dtmf_term_timeout if waits and not parameters.hotword else 0.0
        if self.match is Match.NONE and (parameters.early_no_match or parameters.hotword):
            return 0.0
        # Wrong digits are collected to the end too (VoiceXML 2.0 appendix D), or they would answer the retry.
        return parameters.dtmf_interdigit_timeout

    def _match(self, digits: list[str]) -> Match:
        if not digits:
            return Match.NONE
        answers = [active.grammar.match(digits) for active in self._grammars]
        goes_on = any(each.can_continue for each in answers)
        if any(each.is_sentence for each in answers):
            return Match.EXTENSIBLE if goes_on else Match.FINAL
        return Match.PARTIAL if goes_on else Match.NONE
