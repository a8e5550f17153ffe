"""When an utterance is over (sections 9.4.15, 9.4.16 and 9.4.33)."""

from hearline.mrcp.parameters import Parameters
from hearline.recognizer.results import Match, Progress

# Silence is measured in the audio. If the audio stops coming, the clock takes over this much later.
AUDIO_GRACE = 0.5
# Early-No-Match gives up after this much speech in a row that fits no grammar.
HOPELESS_SPEECH = 0.8


class Utterance:
    """Follows one listener from the start of speech. It is over once `deadline` has come."""

    def __init__(self, parameters: Parameters, progress: Progress, now: float) -> None:
        self._parameters = parameters
        self._start = self._last_fit = progress.speech_start or 0.0
        self.progress = Progress(heard=-1.0)
        self.deadline = now
        self.paused_when_whole = False
        """A whole sentence stood before some pause, so what came after it may be someone else, or noise."""
        self.follow(progress, now)

    @property
    def duration(self) -> float:
        return self.progress.heard - self.progress.silence - self._start

    def follow(self, progress: Progress, now: float) -> None:
        if progress == self.progress:
            return
        self.progress = progress
        parameters = self._parameters
        if progress.match is not Match.NONE:
            self._last_fit = progress.heard
        is_whole = progress.match in (Match.EXTENSIBLE, Match.FINAL)
        if progress.paused_when_whole or (progress.silence > 0 and is_whole):
            self.paused_when_whole = True
        unfit = progress.heard - progress.silence - self._last_fit
        hopeless = parameters.early_no_match and not parameters.hotword and unfit >= HOPELESS_SPEECH
        left = _silence_needed(parameters, progress.match) - progress.silence
        # Even a timeout of 0 waits for the speech to stop.
        is_over = hopeless or (left <= 1e-6 and progress.silence > 0)
        self.deadline = now if is_over else now + left + AUDIO_GRACE


def silence_left(parameters: Parameters, progress: Progress) -> float:
    """The least further silence that could end the utterance. Early in a pause the match may still change."""
    shortest = min(_silence_needed(parameters, match) for match in (Match.FINAL, Match.PARTIAL))
    needed = shortest if progress.silence < shortest else _silence_needed(parameters, progress.match)
    return max(0.0, needed - progress.silence)


def _silence_needed(parameters: Parameters, match: Match) -> float:
    complete, incomplete = parameters.speech_complete_timeout, parameters.speech_incomplete_timeout
    if match is Match.FINAL or (parameters.hotword and match is Match.NONE):
        return complete
    if "speech_incomplete_timeout" in parameters.chosen:
        return incomplete
    # Chatter often looks like the start of a hotword, and must be over before the real one is said.
    return complete if parameters.hotword else max(complete, incomplete)
