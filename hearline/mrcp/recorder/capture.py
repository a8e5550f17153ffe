"""One RECORD: when its speech begins, when it is over, and which span of the audio is kept.

Times are seconds of audio since RECORD, but for `now` and deadlines, which are the clock's.
"""

import math

from hearline.mrcp.causes import CompletionCause
from hearline.mrcp.recorder.parameters import Parameters
from hearline.mrcp.wire.messages import Request
from hearline.recognizer.recording import Recording
from hearline.recognizer.results import Match, Progress
from hearline.recognizer.utterance import Rules, Utterance

# Kept before and after the speech, whose weak first and last sounds are easily missed.
_LEAD, _TAIL = 0.5, 0.3
# Audio comes in slices, so some is heard beyond the limit. It must not push out the start.
_SPARE_SECONDS = 10
# Silence and length are measured in the audio. If that stops coming, the clock takes over this much later.
_AUDIO_GRACE = 1.0
# A recognizer takes a voice that has dropped for someone else's. In a message that would lose the rest, so
# each phrase is judged afresh after this pause, and counts unless it is so many dB below the last.
_PHRASE_PAUSE, _BACKGROUND_DB = 0.5, 26.0
# Only for telling a caller from the echo of a prompt.
_RULES = Rules(complete_timeout=1.0, incomplete_timeout=1.0, threshold=1.0)


class Cause(CompletionCause):
    SUCCESS_SILENCE = 0
    SUCCESS_MAXTIME = 1
    NO_INPUT_TIMEOUT = 2
    URI_FAILURE = 3
    ERROR = 4


class Capture:
    def __init__(self, request: Request, parameters: Parameters, max_seconds: float, now: float) -> None:
        self.request, self.parameters = request, parameters
        self.max_time = min(parameters.max_time or max_seconds, max_seconds)
        self.recording = Recording(self.max_time + _SPARE_SECONDS)
        self.has_speech = False
        self.start = None if parameters.capture_on_speech else 0.0
        """It never moves, though a louder voice later moves the recognizer's start of speech."""
        self._utterance = Utterance(_RULES, prompt_playing=not parameters.start_input_timers)
        self._final_silence = parameters.final_silence or math.inf
        self._no_input_at = now + parameters.no_input_timeout if parameters.start_input_timers else math.inf
        self._heard = self._speech_end = 0.0
        self._heard_at = now
        self._level = -math.inf
        """Of the last phrase that counted."""
        self._phrase_pause = min(_PHRASE_PAUSE, self._final_silence / 2)
        self._pause_to_go = math.inf

    def start_timers(self, now: float) -> None:
        self._utterance.end_prompt()
        self._no_input_at = min(self._no_input_at, now + self.parameters.no_input_timeout)

    def hear(self, progress: Progress, now: float) -> bool:
        """True if the stream must pass over the speech so far: a phrase has ended, or it was an echo."""
        if progress.heard > self._heard:
            self._heard, self._heard_at = progress.heard, now
        if not self.has_speech:
            # With no grammar to fit, faint speech is the caller's unless it may be the prompt.
            utterance = self._utterance
            utterance.follow(progress._replace(match=Match.FINAL, promising=True, confidence=0.0))
            if not utterance.has_begun:
                if is_echo := utterance.is_over:
                    utterance.pass_over()
                return is_echo
            self.has_speech = True
            if self.start is None:
                self.start = max((progress.speech_start or 0.0) - _LEAD, self.recording.start)
        if progress.speech_start is None:
            self._pause_to_go = math.inf
            return False
        level, self._pause_to_go = progress.level or 0.0, self._phrase_pause - progress.silence
        if level >= self._level - _BACKGROUND_DB:
            self._speech_end = progress.heard - progress.silence
            if self._pause_to_go <= 0:
                self._level = level
        return self._pause_to_go <= 0

    @property
    def silence_left(self) -> float:
        """The least further audio that could end it, or end a phrase."""
        return min(self._audio_left, self._pause_to_go if self._pause_to_go > 0 else self._phrase_pause)

    @property
    def _audio_left(self) -> float:
        return max(min(self._silence_end, self._limit) - self._heard, 0.0)

    @property
    def deadline(self) -> float:
        left = self._audio_left
        by_audio = self._heard_at + (left + _AUDIO_GRACE if left else 0.0)
        return by_audio if self.has_speech else min(by_audio, self._no_input_at)

    def ending(self, now: float) -> tuple[Cause, float]:
        """Once the deadline has come: the cause, and where the audio that is kept ends."""
        if not self.has_speech and now >= self._no_input_at:
            return Cause.NO_INPUT_TIMEOUT, 0.0
        if self._silence_end <= self._limit:
            return Cause.SUCCESS_SILENCE, min(self._speech_end + _TAIL, self._limit)
        return Cause.SUCCESS_MAXTIME, self._limit

    @property
    def _silence_end(self) -> float:
        return self._speech_end + self._final_silence if self.has_speech else math.inf

    @property
    def _limit(self) -> float:
        return math.inf if self.start is None else self.start + self.max_time
