"""When the second pass is asked, what audio it gets, and what becomes of its answer. No model runs."""

import io
import pickle

import numpy as np
import pytest
import soundfile

from hearline.codecs import CODECS
from hearline.codecs.files import Audio, AudioError, read_audio
from hearline.grammar import ActiveGrammar, GrammarError, load_uri
from hearline.recognizer.hybrid.engine import HybridRecognizer
from hearline.recognizer.interface import ListenOptions
from hearline.recognizer.interpretation import interpret
from hearline.recognizer.interpretation_text import interpret_text
from hearline.recognizer.models import Models
from hearline.recognizer.recording import Recording
from hearline.recognizer.results import Hypothesis, Progress, Word
from hearline.recognizer.second_pass.caller_audio import CallerAudio
from hearline.recognizer.second_pass.interface import SecondPass, Speech
from hearline.recognizer.task import Task
from tests.samples import abnf, sentence

TRANSCRIBE = ActiveGrammar("free", load_uri("builtin:speech/transcribe"))
RULES = abnf("yes | yes please | no thanks")
SPOKEN = Progress(heard=2.0, speech_start=0.5, silence=0.5, level=-10.0)


def heard(text, confidence, index=0, revised=False):
    words = tuple(Word(word, 0.6, 1.2, confidence) for word in text.split())
    return Hypothesis(index, words, confidence, is_revised=revised)


def tone(hertz, seconds, rate=8000, amplitude=10000):
    return (amplitude * np.sin(2 * np.pi * hertz / rate * np.arange(int(seconds * rate)))).astype(np.int16)


def strongest_hertz(pcm, rate):
    return np.abs(np.fft.rfft(pcm)).argmax() * rate / len(pcm)


@pytest.mark.parametrize(
    ("text", "confidence", "options", "wanted"),
    [
        ("yes please", 0.99, {}, False),
        ("yes please", 0.9, {}, True),
        ("yes please", 0.01, {}, True),
        ("yes", 0.7, {}, False),
        ("yes", 0.4, {}, False),
        ("yes", 0.99, {"second_pass": "always"}, True),
        ("yes please", 0.6, {"second_pass": "off"}, False),
        ("yes please", 0.6, {"speed_vs_accuracy": 0.1}, False),
        ("yes please", 0.99, {"speed_vs_accuracy": 0.9}, True),
        ("yes please", 0.6, {"speed_vs_accuracy": 0.9, "second_pass": "off"}, False),
        ("yes please", 0.6, {"hotword": 0.5}, False),
    ],
)
def test_when_it_runs(text, confidence, options, wanted):
    assert ListenOptions(**options).wants_second_pass(Task((RULES,)), [heard(text, confidence)]) == wanted


def test_a_transcript_is_asked_for_unless_a_grammar_surely_fits():
    task, fastest = Task((RULES, TRANSCRIBE)), ListenOptions(speed_vs_accuracy=0)
    assert fastest.wants_second_pass(task, [heard("yes", 0.1)])
    assert not fastest.wants_second_pass(task, [heard("yes", 0.99)])


@pytest.mark.parametrize(
    ("fit", "threshold", "text"),
    [
        (0.6, 0.5, "yes"),
        (0.3, 0.5, "it is late"),
        (0.3, 0, "it is late"),
        (0.6, 0.7, "it is late"),
        (0.6, 0.9, ""),
    ],
)
def test_grammars_win_where_they_fit(fit, threshold, text):
    hypotheses = [heard("yes", fit, 0, True), heard("it is late", 0.8, 1, True)]
    result = interpret(Task((RULES, TRANSCRIBE)), hypotheses, threshold, 1).to_json()
    assert (result["text"], result["pass"]) == (text, "second")


def test_typed_text_is_transcribed_only_where_no_grammar_takes_it():
    grammars = [TRANSCRIBE, abnf("$GARBAGE sales $GARBAGE")]
    assert interpret_text(grammars, "get me sales now").candidates[0].grammar == "g"
    assert interpret_text(grammars, "it is late").candidates[0].meaning == "it is late"


def test_transcribe_names_the_command_that_it_needs_and_is_no_rule():
    with pytest.raises(GrammarError, match="hearline models pull english"):
        Models.load().for_language().prepare([TRANSCRIBE])
    with pytest.raises(GrammarError, match="activate it beside"):
        abnf("call $<builtin:speech/transcribe>")


class Recorder(SecondPass):
    def __init__(self, answer):
        self.answer, self.speech = answer, None

    def decode(self, speech, task, first, n_best):
        self.speech = speech
        return self.answer


@pytest.mark.parametrize(("answer", "given_by"), [(None, "first"), ([heard("yes", 0.9, 0, True)], "second")])
def test_a_result_says_which_pass_gave_it(answer, given_by):
    recognizer = HybridRecognizer()
    recognizer.second_pass = Recorder(answer)
    audio = Audio(np.pad(sentence().pcm, 16000))
    result = recognizer.recognize(audio, recognizer.prepare([RULES]), ListenOptions(second_pass="always"))
    assert result.given_by == given_by
    speech = recognizer.second_pass.speech
    assert 1.6 < speech.start < 2.3 and 1.6 < audio.seconds - speech.end < 2.6


def test_a_recording_too_long_to_transcribe_is_refused_and_not_cut():
    recognizer = HybridRecognizer()
    recognizer.second_pass = Recorder(None)
    with pytest.raises(AudioError, match="hearline transcribe"):
        recognizer.recognize(
            Audio(np.tile(sentence().pcm, 20)), recognizer.prepare([TRANSCRIBE]), ListenOptions()
        )


@pytest.mark.parametrize(("rate", "expected"), [(8000, 8000), (16000, 16000), (44100, 16000)])
def test_a_file_keeps_its_wide_band(rate, expected):
    hertz, file = 6000 if rate > 8000 else 3000, io.BytesIO()
    soundfile.write(file, tone(hertz, 2, rate), rate, format="WAV")
    pcm, found = Speech.of_recording(read_audio(file.getvalue()), (), SPOKEN, []).decoded()
    assert (found, len(pcm)) == (expected, pytest.approx(1.4 * expected, abs=2))
    assert strongest_hertz(pcm, found) == pytest.approx(hertz, abs=5)


@pytest.mark.parametrize(
    ("name", "rate"), [("pcmu", 8000), ("l16-16k", 16000), ("g722", 16000), ("opus", 16000)]
)
def test_payloads_are_decoded_at_their_own_rate_in_the_other_process(name, rate):
    codec, recording = CODECS[name], Recording()
    for at, payload in enumerate(codec.packets(tone(1000, 2))):
        recording.feed_loss(160) if at == 50 else recording.feed_payload(codec, payload)
    pcm, found = pickle.loads(pickle.dumps(Speech.of(recording, SPOKEN, []))).decoded()
    assert (found, len(pcm)) == (rate, pytest.approx(1.4 * rate, abs=2))
    assert strongest_hertz(pcm, found) == pytest.approx(1000, abs=5)


def test_a_fainter_voice_in_a_pause_is_cut_out_and_times_are_put_back():
    pcm = np.concatenate([tone(500, 0.5), tone(2000, 3, amplitude=300), tone(500, 0.5)])
    audio = CallerAudio.of_speech(Speech(Recording.of_audio(Audio(np.pad(pcm, (8000, 0)))), 1.0, 5.0, -13.0))
    assert 1.3 < audio.seconds < 1.5
    assert audio.span_in_input(0, 0.5) == pytest.approx((1.0, 1.5))
    assert audio.span_in_input(audio.seconds - 0.5, audio.seconds) == pytest.approx((4.5, 5.0), abs=0.02)
