"""The plain reason why a recognition gave no match, with the measurement that shows it."""

from typing import NamedTuple

from hearline.gateway.records.levels import SILENCE, Levels
from hearline.gateway.records.observation import Observation
from hearline.mrcp.speechrecog.causes import Cause
from hearline.mrcp.speechrecog.outcomes import TOO_FEW_DIGITS

_LOSS = 0.05
_QUIET, _LOUD = -35.0, -4.0
"""dBFS. Nineteen callers in twenty are above the first. Speech at the second has clipped."""
_CLEAR_OF_NOISE = 18.0
"""dB from the loudest syllable, which is about 6 dB above the level of the speech."""
_NOISY_LINE = -45.0
_UNLIKE_CALLER = 12.0
_OTHER_VOICE_SECONDS = 0.8
_LONGER_THAN_AN_ANSWER = 3.0
_A_WORD_SECONDS = 0.15
_RTP_DUE_SECONDS = 2.0
_NEAR_MISS = 0.25

_BY_CAUSE = {
    Cause.GRAMMAR_LOAD_FAILURE: "grammar not loaded",
    Cause.GRAMMAR_COMPILATION_FAILURE: "fault in the grammar",
    Cause.GRAMMAR_DEFINITION_FAILURE: "grammar not loaded",
    Cause.SEMANTICS_FAILURE: "fault in the grammar",
    Cause.URI_FAILURE: "audio not loaded",
    Cause.LANGUAGE_UNSUPPORTED: "unsupported language",
    Cause.RECOGNIZER_ERROR: "recognizer error",
    Cause.SPEECH_TOO_EARLY: "cut off",
}
_MAXTIME = (Cause.HOTWORD_MAXTIME, Cause.PARTIAL_MATCH_MAXTIME, Cause.NO_MATCH_MAXTIME)
_BY_SIP_STATUS = {403: "not allowed", 404: "unknown number", 488: "unusable offer", 503: "server unavailable"}


class Reason(NamedTuple):
    name: str
    evidence: str = ""


def refusal_reason(status: int) -> str:
    return _BY_SIP_STATUS.get(status, "server error" if status == 500 else "bad request")


def reason_for(seen: Observation, levels: Levels | None) -> Reason:
    cause, result = seen.completion_cause, seen.result
    if seen.status == "match":
        return Reason("")
    if seen.status == "stopped":
        # Asterisk stops a recognition at its own timeout, which may come before ours.
        if seen.no_rtp and (seen.seconds or 0) > _RTP_DUE_SECONDS:
            return Reason("no RTP", seen.no_rtp)
        return Reason("hung up" if seen.hung_up else "stopped")
    if cause in _BY_CAUSE:
        return Reason(_BY_CAUSE[cause])
    if result and result.mode == "dtmf":
        is_short = seen.detail == TOO_FEW_DIGITS
        return Reason("cut off" if cause in _MAXTIME else "unfinished" if is_short else "outside the grammar")
    if seen.status == "no-input":
        return _no_input(seen, levels)
    return (levels and _bad_audio(seen, levels)) or _loss(seen) or _bad_fit(seen)


def _no_input(seen: Observation, levels: Levels | None) -> Reason:
    if seen.unheeded_dtmf:
        return Reason("no DTMF grammar", "DTMF digits came, and no grammar takes any")
    if seen.grammars and all(each.grammar.mode == "dtmf" for each in seen.grammars):
        return Reason("no DTMF", seen.no_rtp)  # Some clients send no RTP between digits.
    if seen.no_rtp:
        return Reason("no RTP", seen.no_rtp)
    if levels is None:
        return Reason("no speech")
    if levels.loudest <= SILENCE:
        return Reason("silent line", "the audio is digital silence, as when it is muted or goes one way")
    if levels.speech_seconds >= _A_WORD_SECONDS and (faint := _faint_speech(seen, levels)):
        return faint
    if levels.noise > _NOISY_LINE:
        return Reason("noise", f"no speech was found in noise at {levels.noise:.0f} dBFS")
    loudest = f"the loudest sound was at {levels.loudest:.0f} dBFS"
    if levels.loudest > _LOUD:
        return Reason("too loud", loudest)
    return _loss(seen) or Reason("unclear sound" if levels.loudest > _QUIET else "no speech", loudest)


def _faint_speech(seen: Observation, levels: Levels) -> Reason | None:
    if (level := levels.speech) is None:
        return None
    caller, found = seen.heard.caller_level, f"speech at {level:.0f} dBFS"
    if caller is not None and level < caller - _UNLIKE_CALLER:
        return Reason("another voice", f"{found}, where the caller had been at {caller:.0f}")
    if level >= _QUIET and (seen.status == "no-match" and not seen.heard.progress.faint):
        return None
    if levels.speech_seconds >= _LONGER_THAN_AN_ANSWER and levels.closes_in_speech and not seen.heard.is_file:
        return Reason(
            "another voice", f"{levels.speech_seconds:.1f} s of faint {found}, and no louder answer"
        )
    return Reason("too quiet", found) if level < _QUIET else None


def _bad_audio(seen: Observation, levels: Levels) -> Reason | None:
    if levels.speech is None:
        return None
    margin = levels.speech - levels.noise
    if margin < _CLEAR_OF_NOISE and levels.noise > _NOISY_LINE:
        return Reason("noise", f"the speech peaks only {margin:.0f} dB above the noise")
    if faint := _faint_speech(seen, levels):
        return faint
    if levels.other_seconds >= _OTHER_VOICE_SECONDS:
        return Reason("another voice", f"{levels.other_seconds:.1f} s of fainter speech beside the caller's")
    if levels.speech > _LOUD:
        return Reason("too loud", f"speech at {levels.speech:.0f} dBFS is clipped")
    if levels.opens_in_speech and not seen.heard.is_file:
        return Reason("cut off", "the caller was already speaking when the audio began")
    return None


def _loss(seen: Observation) -> Reason | None:
    rtp = seen.rtp
    if rtp and rtp.lost > 0 and (share := (rtp.lost - rtp.recovered) / (rtp.lost + rtp.packets)) >= _LOSS:
        return Reason("lost packets", f"{share:.0%} of the packets were lost")
    return None


def _bad_fit(seen: Observation) -> Reason:
    guess, cause = seen.result.rejected if seen.result else None, seen.completion_cause
    if cause in _MAXTIME:
        return Reason("cut off")
    if guess and guess.confidence >= _NEAR_MISS and guess.confidence < (seen.threshold or 0):
        return Reason(
            "low confidence", f"{guess.confidence:.2f} is under the threshold of {seen.threshold:g}"
        )
    return Reason("unfinished" if cause is Cause.PARTIAL_MATCH else "outside the grammar")
