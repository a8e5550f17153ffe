"""One RECOGNIZE, from its first audio to its outcome (section 9.9).

Theory of operation. A recognition is in one State, which only `_fire` changes, and only as TRANSITIONS
allows. Progress in the audio, DTMF digits, timers and finished jobs are what fire triggers. While it takes
input, a recognition stream follows the speech and an entry collects the digits. The first of them to end is
judged in a job, whose outcome ends the recognition. In hotword mode the end of an input fires nothing: it is
judged while the next is taken, and a no-match is ignored.
"""

import math
from collections import deque
from dataclasses import replace
from enum import Enum, auto
from functools import partial

from hearline.codecs.files import Audio
from hearline.mrcp.actions import SaveRecording, StartRecording, StopRecording, Waveform
from hearline.mrcp.channel import start_of_input
from hearline.mrcp.headers import MAX_TIMEOUT
from hearline.mrcp.outbox import Outbox
from hearline.mrcp.speechrecog.actions import (
    Circumstances,
    FinishListening,
    PassOver,
    StartListening,
    StopListening,
)
from hearline.mrcp.speechrecog.bodies import Inline
from hearline.mrcp.speechrecog.causes import Cause
from hearline.mrcp.speechrecog.dtmf import DigitEntry
from hearline.mrcp.speechrecog.loading import Loaded
from hearline.mrcp.speechrecog.outcomes import (
    TOO_FEW_DIGITS,
    Ending,
    Input,
    Outcome,
    failed,
    judge,
    waveform_header,
    with_result,
)
from hearline.mrcp.speechrecog.parameters import Parameters
from hearline.mrcp.speechrecog.personal_grammars import Enrolling, with_phrases
from hearline.mrcp.speechrecog.services import Services
from hearline.mrcp.speechrecog.settings import ChannelSettings
from hearline.mrcp.wire.messages import Request
from hearline.recognizer.recording import Recording
from hearline.recognizer.results import Hypothesis, Match, Progress, Result
from hearline.recognizer.utterance import Rules, Utterance

# Silence is measured in the audio. If the audio stops coming, the clock takes over this much later.
AUDIO_GRACE = 0.5
# Speech that starts this soon was already going on when the request came.
ALREADY_SPEAKING = 0.03
# In dB, for each turn with no input: the caller may have put the phone on the table.
_LEVEL_FORGOTTEN = 6.0
_NO_MATCH = Ending("the speech matched no active grammar with a confidence above the threshold")


class State(Enum):
    QUEUED = auto()
    WAITING = auto()
    """Takes input, and no speech that counts as input is going on."""
    IN_SPEECH = auto()
    JUDGING = auto()
    SAVING = auto()
    OVER = auto()


class Trigger(Enum):
    START = auto()
    SPEECH_BEGAN = auto()
    SPEECH_GONE = auto()
    """It was not the caller's, or DTMF has cut it off, or it is a hotword that is being judged."""
    INPUT_ENDED = auto()
    SAVE = auto()
    """The outcome is known, and waits for its waveform."""
    END = auto()


_ENDINGS = {Trigger.SAVE: State.SAVING, Trigger.END: State.OVER}
TRANSITIONS = {
    State.QUEUED: {Trigger.START: State.WAITING, Trigger.END: State.OVER},
    State.WAITING: {Trigger.SPEECH_BEGAN: State.IN_SPEECH, Trigger.INPUT_ENDED: State.JUDGING, **_ENDINGS},
    State.IN_SPEECH: {Trigger.SPEECH_GONE: State.WAITING, Trigger.INPUT_ENDED: State.JUDGING, **_ENDINGS},
    State.JUDGING: _ENDINGS,
    State.SAVING: {Trigger.END: State.OVER},
    State.OVER: {Trigger.END: State.OVER},
}
_TAKING_INPUT = (State.WAITING, State.IN_SPEECH)


class Recognition:
    def __init__(
        self,
        request: Request,
        parameters: Parameters,
        loaded: Loaded,
        outbox: Outbox,
        services: Services,
        settings: ChannelSettings,
        enrolling: Enrolling | None = None,
    ) -> None:
        self.request = replace(request, body=b"")
        self.parameters = loaded.with_timeouts(parameters)
        self.grammars = loaded.summary(parameters)
        self.circumstances = Circumstances(
            self.parameters, loaded.grammars, _inline_uris(loaded), audio=loaded.audio
        )
        self.enrolling = enrolling
        self.state = State.QUEUED
        self.outcome: Outcome | None = None
        self.input: Input | None = None
        self.awaited_terminator: str | None = None
        """Set if an entry ended by its length."""
        self._task, self._audio = loaded.task, loaded.audio
        self._dtmf_grammars = [active for active in loaded.grammars if active.grammar.mode == "dtmf"]
        self._outbox, self._services, self._settings = outbox, services, settings
        self._timers_started = parameters.start_input_timers
        self._announced = False
        self._no_input_at: float | None = None
        self._too_long_at: float | None = None
        self._utterance: Utterance | None = None
        """While listening."""
        self._speech_ends_at: float | None = None
        self._caller_level: float | None = None
        self._judged_level: float | None = None
        self._entry: DigitEntry | None = None
        self._phrases, self._recording = loaded.phrases, loaded.recording
        self._finishing: deque[tuple[Ending, Recording | None]] = deque()
        self._being_judged = 0

    def _fire(self, trigger: Trigger) -> None:
        self.state = TRANSITIONS[self.state][trigger]

    @property
    def takes_input(self) -> bool:
        return self.state in _TAKING_INPUT

    @property
    def is_running(self) -> bool:
        """It has started, and has no outcome yet."""
        return self.takes_input or self.state is State.JUDGING

    @property
    def deadline(self) -> float | None:
        if self.state not in _TAKING_INPUT:
            return None
        entry_ends_at = self._entry.deadline if self._entry else None
        times = self._no_input_deadline, self._too_long_at, self._speech_ends_at, entry_ends_at
        return min((time for time in times if time is not None), default=None)

    @property
    def _no_input_deadline(self) -> float | None:
        is_held = self._being_judged or (self._utterance and self._utterance.holds_no_input_timer)
        return None if is_held else self._no_input_at

    @property
    def silence_left(self) -> float:
        return self._utterance.silence_left if self._utterance else MAX_TIMEOUT

    def caller_level(self, outcome: Outcome) -> float | None:
        """For the next turn. Only an answer shows who the caller is."""
        is_spoken = self.input and not self.input.is_dtmf
        if outcome.cause.is_success and is_spoken and self._judged_level is not None:
            return self._judged_level
        if outcome.cause is Cause.NO_INPUT_TIMEOUT and self._caller_level is not None:
            return self._caller_level - _LEVEL_FORGOTTEN
        return self._caller_level

    def start(self, now: float, caller_level: float | None) -> None:
        self._caller_level = None if self.parameters.new_audio_channel else caller_level
        self.circumstances = replace(self.circumstances, started=now)
        self._fire(Trigger.START)
        if self._audio is not None:
            self._recognize_file(self._audio)
            return
        if self.parameters.save_waveform:
            self._outbox.add(StartRecording())
        if self._task is not None:
            self._listen()
        self._await_input(now)

    def start_timers(self, now: float) -> None:
        if not self._timers_started:
            self._timers_started = True
            if self._utterance:
                self._utterance.end_prompt()
            self._await_input(now)

    def hear(self, progress: Progress, now: float) -> None:
        if (utterance := self._utterance) is None:
            return
        if self._recording and progress.speech_start is not None:
            self._recording.drop_before(progress.speech_start)
            # Speech that fits no ordinary grammar may be a whole enrolled phrase.
            match = Match.FINAL if progress.match is Match.NONE else progress.match
            progress = progress._replace(match=match, promising=True)
        if progress == utterance.progress:
            return
        utterance.follow(progress)
        self._speech_ends_at = None
        if utterance.has_speech:
            self._speech_ends_at = now if utterance.is_over else now + utterance.silence_to_go + AUDIO_GRACE
        if utterance.has_begun and self.state is State.WAITING:
            self._speech_began(progress, now)
        elif self.state is State.IN_SPEECH and not utterance.has_speech:
            self._listen_on(now)  # A loud noise has made background of it.

    def _speech_began(self, progress: Progress, now: float) -> None:
        too_early = self._settings.reject_early_speech and (progress.speech_start or 0.0) <= ALREADY_SPEAKING
        if too_early and not self.parameters.hotword:
            self.end(Outcome(Cause.SPEECH_TOO_EARLY, "the caller was already speaking when RECOGNIZE came"))
            return
        self._fire(Trigger.SPEECH_BEGAN)
        no_input_at = self._no_input_at
        self._input_began("speech", now)
        if progress.faint:  # It may yet be passed over.
            self._no_input_at = no_input_at

    def can_begin_with(self, digit: str) -> bool:
        return any(any(active.grammar.match([digit])) for active in self._dtmf_grammars)

    def press(self, digit: str, now: float, held: bool) -> None:
        """Without a DTMF grammar a digit is no input (section 9), and must not cut the prompt."""
        if not self._dtmf_grammars:
            self.circumstances = replace(self.circumstances, unheeded_dtmf=True)
            return
        if self._entry is None:
            self._entry = DigitEntry(self._dtmf_grammars, self.parameters)
            if not self.parameters.hotword:
                # Digits win: what was heard before them may be their own tones.
                self._stop_listening()
                self._too_long_at = None
            self._input_began("dtmf", now)
        self._entry.press(digit, now, held)
        self._end_entry_if_due(now)

    def release(self, digit: str, now: float) -> None:
        if self._entry:
            self._entry.release(digit, now)

    def expire(self, now: float) -> None:
        """Act on the timers that have run out."""
        self._end_entry_if_due(now)
        if self._utterance and self._speech_ends_at is not None and now >= self._speech_ends_at:
            self._end_utterance(self._utterance, now)
        if self.state not in _TAKING_INPUT:
            return
        if self._too_long_at is not None and now >= self._too_long_at:
            self._cut_off()
        elif (deadline := self._no_input_deadline) is not None and now >= deadline:
            self._give_up()

    def _give_up(self) -> None:
        if self._utterance and self._utterance.is_unanswered:
            self._announce("speech")
            cause, result = Cause.NO_MATCH, Result("no-match")
            reason = "only faint speech came, and it was no answer"
        else:
            cause, result = Cause.NO_INPUT_TIMEOUT, Result("no-input")
            reason = (
                f"no input within the No-Input-Timeout of {self.parameters.no_input_timeout * 1e3:.0f} ms"
            )
        self.end(with_result(cause, reason, result, self.parameters, self._settings.nlsml))

    def heard(self, hypotheses: list[Hypothesis]) -> None:
        if self._task is None or not self._finishing or not self.is_running:
            return
        ending, recording = self._finishing.popleft()
        interpret, task, least = self._services.interpret, self._task, ending.least_confidence
        text = " ".join(word.word for word in hypotheses[0].words) if hypotheses else ""
        heard = Input(lambda t, n_best: interpret(task, hypotheses, max(t, least), n_best), ending, text)
        self._judge(heard, recording)

    def _recorded(self, waveform: Waveform | None) -> None:
        if self.state is State.SAVING and self.outcome:
            self.outcome = replace(self.outcome, headers=(waveform_header(waveform), *self.outcome.headers))
            self.circumstances = replace(self.circumstances, waveform=waveform.uri if waveform else None)
            self._fire(Trigger.END)

    def end(self, outcome: Outcome) -> None:
        self._stop_listening()
        self.outcome = outcome
        self._fire(Trigger.SAVE if self.parameters.save_waveform else Trigger.END)
        if self.state is State.SAVING:
            pcm = self._audio.pcm if self._audio else None
            self._outbox.save(SaveRecording(self.parameters.media_type, pcm), self._recorded)

    def abandon(self) -> None:
        self._stop_listening()
        if self.is_running and self.parameters.save_waveform and self._audio is None:
            self._outbox.add(StopRecording())
        self._fire(Trigger.END)

    def _how_to_listen(self) -> StartListening:
        assert self._task is not None
        p = self.parameters
        tuning = p.n_best_list_length, p.sensitivity_level, p.speed_vs_accuracy
        how = StartListening(self._task, *tuning, caller_level=self._caller_level)
        if not p.hotword:
            return how
        measured_whole = p.hotword_min_duration or p.hotword_max_duration or self._phrases
        return replace(how, hotword=math.inf if measured_whole else p.confidence_threshold)

    def _listen(self) -> None:
        p = self.parameters
        timeouts = p.speech_complete_timeout, p.speech_incomplete_timeout
        rules = Rules(*timeouts, p.confidence_threshold, p.chosen, p.early_no_match, p.hotword)
        self._utterance = Utterance(rules, prompt_playing=not self._timers_started)
        self._recording = Recording() if self._phrases or self.enrolling else None
        self._outbox.add(replace(self._how_to_listen(), recording=self._recording))

    def _stop_listening(self, action: type[StopListening | FinishListening] = StopListening) -> None:
        if self._utterance:
            self._outbox.add(action())
        self._utterance = None
        self._forget_speech()

    def _forget_speech(self) -> None:
        self._speech_ends_at = None
        if self.state is State.IN_SPEECH:
            self._fire(Trigger.SPEECH_GONE)

    def _await_input(self, now: float) -> None:
        if self.state is State.WAITING and not self._entry:
            self._too_long_at = None
            self._no_input_at = now + self.parameters.no_input_timeout if self._timers_started else None

    def _input_began(self, input_type: str, now: float) -> None:
        self._no_input_at = None
        if self._too_long_at is None:
            self._too_long_at = now + (self.parameters.recognition_timeout or MAX_TIMEOUT)
        self._announce(input_type)

    def _announce(self, input_type: str) -> None:
        if not (self._announced or self.parameters.hotword):
            self._announced = True
            self._outbox.send(start_of_input(self.request, ("Input-Type", input_type)))

    def _end_utterance(self, utterance: Utterance, now: float) -> None:
        p = self.parameters
        if not utterance.is_input:
            utterance.pass_over()
            self._outbox.add(PassOver())
            self._listen_on(now)
            return
        if not p.hotword:
            self._announce("speech")
            self._fire(Trigger.INPUT_ENDED)
            if utterance.progress.match is Match.PARTIAL:
                self._finish(Ending("the caller stopped before the end of a sentence", Cause.PARTIAL_MATCH))
            else:
                self._finish(_NO_MATCH)
            return
        if p.hotword_min_duration <= utterance.duration <= (p.hotword_max_duration or MAX_TIMEOUT):
            self._finish(_NO_MATCH)
        else:
            self._stop_listening()
        self._listen()
        self._await_input(now)

    def _listen_on(self, now: float) -> None:
        self._forget_speech()
        self._too_long_at = None
        # A client that has been told of input never starts the timers.
        self._timers_started |= self._announced
        if self._no_input_at is None or self.parameters.hotword:
            self._await_input(now)

    def _finish(self, ending: Ending) -> None:
        if utterance := self._utterance:
            ending = replace(ending, least_confidence=utterance.least_confidence)
            self._judged_level = utterance.progress.level
        self._finishing.append((ending, self._recording))
        self._being_judged += 1
        self._stop_listening(FinishListening)

    def _end_entry_if_due(self, now: float) -> None:
        entry = self._entry
        if entry is None or entry.deadline is None or now < entry.deadline:
            return
        self._entry = None
        if not self.parameters.hotword:
            self._fire(Trigger.INPUT_ENDED)
        if entry.match is Match.FINAL and not entry.terminated:
            self.awaited_terminator = self.parameters.dtmf_term_char
        if entry.digits or not self.parameters.hotword:
            short = entry.match is Match.PARTIAL
            self._judge_digits(entry, Ending(TOO_FEW_DIGITS if short else "the keys match no grammar"))
        self._await_input(now)

    def _cut_off(self) -> None:
        entry, utterance = self._entry, self._utterance
        match = entry.match if entry else utterance.progress.match if utterance else Match.NONE
        if self.parameters.hotword:
            cause = Cause.HOTWORD_MAXTIME
        else:
            cause = Cause.PARTIAL_MATCH_MAXTIME if match is Match.PARTIAL else Cause.NO_MATCH_MAXTIME
        milliseconds = self.parameters.recognition_timeout * 1000
        reason = f"the input outlasted the Recognition-Timeout of {milliseconds:.0f} ms"
        ending = Ending(reason, cause, Cause.SUCCESS_MAXTIME)
        self._entry = None
        self._fire(Trigger.INPUT_ENDED)
        if entry:
            self._stop_listening()
            self._judge_digits(entry, ending)
        else:
            self._finish(ending)

    def _judge_digits(self, entry: DigitEntry, ending: Ending) -> None:
        interpret, grammars, text = self._services.interpret_text, self._dtmf_grammars, " ".join(entry.digits)
        self._being_judged += 1
        self._judge(Input(lambda *_: interpret(grammars, text, "dtmf"), ending, text, is_dtmf=True))

    def _recognize_file(self, audio: Audio) -> None:
        recognize, how = self._services.recognize, replace(self._how_to_listen(), caller_level=None)
        self._fire(Trigger.INPUT_ENDED)
        self._being_judged += 1
        heard = Input(lambda t, n_best: recognize(audio, replace(how, n_best=n_best), t), _NO_MATCH)
        self._judge(heard, self._recording)

    def _judge(self, heard: Input, recording: Recording | None = None) -> None:
        def judged(value: Outcome | Exception, _now: float) -> None:
            self._being_judged -= 1
            outcome = failed(value) if isinstance(value, Exception) else value
            ignored = outcome.cause is Cause.NO_MATCH and self.parameters.hotword and self._audio is None
            if ignored or not self.is_running:
                return
            if self._audio is not None and outcome.cause is not Cause.NO_INPUT_TIMEOUT:
                self._announce("speech")
            self.input = None if outcome.enrollment else heard
            self.end(outcome)

        parameters, dialect = self.parameters, self._settings.nlsml
        if recording and self._phrases:
            heard = with_phrases(heard, self._phrases, partial(self._phrases.hear, recording))
        work = partial(judge, heard, parameters, dialect)
        if recording and self.enrolling:
            work = partial(self.enrolling.judge, heard, recording, parameters, dialect)
        self._outbox.run("load" if self._audio else "interpret", work, judged)


def _inline_uris(loaded: Loaded) -> frozenset[str]:
    origins = (each.origin for each in loaded.defined.values())
    unnamed = (each.grammar.uri for each in loaded.grammars if each.name == "session:inline")
    return frozenset([*unnamed, *(each.document.uri for each in origins if isinstance(each, Inline))])
