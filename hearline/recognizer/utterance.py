"""The rules of an utterance, for calls, streams and files: when input has begun, when it is over, and what it
takes to be a match (RFC 6787 sections 9.4.15, 9.4.16 and 9.4.33).

Speech at a caller's level is input at once. Faint speech may be a quiet caller, a television or the prompt's
echo, so it is provisional: it is input once it sounds like an answer, and is passed over if it ends without.
All times are seconds of audio.
"""

import math
from dataclasses import dataclass

from hearline.recognizer.results import Match, Progress

_SURE_DESPITE_PARTIAL = 0.5
"""A sentence that looked unfinished counts only if the search, once flushed, is this sure of a whole one."""
_HOPELESS_SPEECH = 0.8
"""Early-No-Match gives up after this much speech in a row that fits no grammar."""
_PAUSE_ALLOWANCE = 1.3
"""Times the caller's longest pause so far. Whoever reads slowly may have one more digit."""
_FAINT_ANSWER, _FAINT_ANSWER_IN_A_PROMPT = 0.3, 0.5
_PAUSE_IN_A_PROMPT = 1.0
"""The least silence that ends faint speech during a prompt. The prompt's own pauses are shorter."""
_TOO_SHORT_TO_TELL = 2.0
_ECHO_DELAY = 0.4
_ECHO_ENDS = (-1.0, 0.7)
"""From when the client says that the prompt has ended. Its file may end in silence."""
_ECHO_START = _ECHO_LENGTH = 1.0
"""Faint speech that starts so early, lasts so long and ends with the prompt, is the prompt."""


@dataclass(frozen=True)
class Rules:
    complete_timeout: float
    incomplete_timeout: float
    threshold: float
    chosen: frozenset[str] = frozenset()
    """The names of the parameters that the client has set. Its own timeouts are kept to exactly."""
    early_no_match: bool = False
    hotword: bool = False


def least_confidence(progress: Progress) -> float:
    """For an utterance that has ended so. It holds even where the client's threshold is lower."""
    # What came after a whole sentence and a pause may be someone else, or noise.
    is_unfinished = progress.match is Match.PARTIAL and not progress.paused_when_whole
    return _SURE_DESPITE_PARTIAL if is_unfinished else 0.0


class Utterance:
    """Follows one stream. Once `is_over`, finish the stream if it `is_input`, and else pass over."""

    def __init__(self, rules: Rules, prompt_playing: bool = False) -> None:
        self._rules = rules
        self.progress = Progress()
        self._prompt_end = math.inf if prompt_playing else -math.inf
        self._last_fit = self._last_promise = 0.0
        self._paused_when_whole = False
        self._passed_over = False

    def follow(self, progress: Progress) -> None:
        if progress.speech_start != self.progress.speech_start:
            self._last_fit = self._last_promise = progress.speech_start or 0.0
            self._paused_when_whole = False
        self.progress = progress
        if progress.match is not Match.NONE:
            self._last_fit = progress.heard
        if progress.promising or self._is_answer:
            self._last_promise = progress.heard
        self._paused_when_whole |= progress.silence > 0 and progress.match.is_whole

    def end_prompt(self) -> None:
        self._prompt_end = min(self._prompt_end, self.progress.heard)

    def pass_over(self) -> None:
        """The stream must pass over too."""
        self._passed_over |= not self._began_in_prompt
        self.follow(Progress(self.progress.heard))

    @property
    def has_speech(self) -> bool:
        return self.progress.speech_start is not None

    @property
    def duration(self) -> float:
        return self._speech_end - (self.progress.speech_start or 0.0)

    @property
    def least_confidence(self) -> float:
        return 0.0 if self._paused_when_whole else least_confidence(self.progress)

    @property
    def has_begun(self) -> bool:
        """Whether to tell the client, which then cuts its prompt."""
        if not (self.has_speech and self.progress.faint):
            return self.has_speech
        return not self._may_be_prompt and (self.progress.promising or self._is_answer)

    @property
    def holds_no_input_timer(self) -> bool:
        """Whether the speech that is going on could still be an answer."""
        is_recent = self._speech_end - self._last_promise < _TOO_SHORT_TO_TELL
        return self.has_speech and (not self.progress.faint or is_recent)

    @property
    def is_unanswered(self) -> bool:
        """Faint speech that was no echo came and went. If the time runs out now, that is a no-match."""
        return self._passed_over and not (self.has_speech or self._rules.hotword)

    @property
    def is_input(self) -> bool:
        return self.has_begun or (self._is_answer and not self._is_echo)

    @property
    def is_over(self) -> bool:
        progress, rules = self.progress, self._rules
        gives_up = rules.early_no_match and self.has_speech and not (rules.hotword or progress.faint)
        if gives_up and self._speech_end - self._last_fit >= _HOPELESS_SPEECH:
            return True
        # Even a timeout of 0 waits for the speech to stop.
        return progress.silence > 0 and (self.silence_to_go <= 1e-6 or self._is_echo)

    @property
    def silence_to_go(self) -> float:
        return self._silence_needed(self.progress.match) - self.progress.silence

    @property
    def silence_left(self) -> float:
        """The least further silence that could end it. Early in a pause the match may still change."""
        progress, rules = self.progress, self._rules
        shortest = min(rules.complete_timeout, self._silence_needed(Match.PARTIAL))
        return max(shortest - progress.silence if progress.silence < shortest else self.silence_to_go, 0.0)

    def _silence_needed(self, match: Match) -> float:
        rules, progress = self._rules, self.progress
        complete, incomplete = rules.complete_timeout, rules.incomplete_timeout
        if "speech_incomplete_timeout" not in rules.chosen:
            incomplete = max(complete, incomplete)
        if progress.faint and self._may_be_prompt:
            return max(incomplete, _PAUSE_IN_A_PROMPT)
        if rules.hotword:
            # Chatter often looks like the start of a hotword, and must be over before the real one is said.
            waits = "speech_incomplete_timeout" in rules.chosen and match in (Match.PARTIAL, Match.EXTENSIBLE)
            return incomplete if waits else complete
        if match is not Match.FINAL or not self.has_begun:
            return incomplete
        if "speech_complete_timeout" in rules.chosen:
            return complete
        return max(complete, min(_PAUSE_ALLOWANCE * progress.longest_pause, incomplete))

    @property
    def _speech_end(self) -> float:
        return self.progress.heard - self.progress.silence

    @property
    def _began_in_prompt(self) -> bool:
        return (self.progress.speech_start or 0.0) < self._prompt_end + _ECHO_DELAY / 2

    @property
    def _may_be_prompt(self) -> bool:
        """Hotword mode is for listening through prompts, whatever the timers say."""
        in_prompt = self._began_in_prompt and self._speech_end <= self._prompt_end + _ECHO_ENDS[1]
        return in_prompt or self._rules.hotword

    @property
    def _is_answer(self) -> bool:
        threshold = self._rules.threshold
        if self._may_be_prompt:
            return self.progress.confidence >= max(threshold, _FAINT_ANSWER_IN_A_PROMPT)
        return self.has_speech and self.progress.confidence >= min(threshold, _FAINT_ANSWER)

    @property
    def _is_echo(self) -> bool:
        progress = self.progress
        if not (
            progress.faint and self._began_in_prompt and progress.heard >= self._prompt_end + _ECHO_DELAY
        ):
            return False
        ends_with_prompt = _ECHO_ENDS[0] <= self._speech_end - self._prompt_end <= _ECHO_ENDS[1]
        fills_prompt = (progress.speech_start or 0.0) < _ECHO_START and self.duration > _ECHO_LENGTH
        return ends_with_prompt and (fills_prompt or not self._is_answer)
