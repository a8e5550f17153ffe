"""Enrolling and recognising with the shipped model, and after that model is replaced."""

import copy
import shutil
from dataclasses import replace
from pathlib import Path

import numpy as np
import pytest

from hearline.codecs import CODECS
from hearline.codecs.files import Audio
from hearline.recognizer.enrollment.frames import Analyser
from hearline.recognizer.enrollment.library import UnusableTake
from hearline.recognizer.enrollment.phrases import MAX_TAKES, Phrase
from hearline.recognizer.enrollment.recognition import ActivePhrases, EnrolledCandidate, PersonalReference
from hearline.recognizer.enrollment.takes import AudioTake, CepstralTake
from hearline.recognizer.recording import Recording
from hearline.recognizer.results import Candidate, Result
from hearline.transcode.mel import FeatureSettings, MelAnalysis
from tests.recognizer.enrollment.voice import begun, captured, enroll, heard, library_at, said
from tests.samples import abnf, sentence, shipped_recognizer


@pytest.fixture
def library(tmp_path):
    return library_at(tmp_path / "voices.db")


def through(name, pcm, lost=()):
    return Recording.of_audio(Audio(pcm, CODECS[name], CODECS[name].packets(pcm)), lost)


def test_enrolled_phrases_are_heard_through_a_codec_and_others_are_not(library):
    for words in ("checking", "savings"):
        enroll(library, words)
    assert heard(library, through("gsm", said("savings", 2), lost={30})) == ["savings"]
    assert heard(library, captured(said("checking", 3))) == ["checking"]
    for other in (said("five hundred"), sentence().pcm, np.zeros(8000, np.int16), np.zeros(0, np.int16)):
        assert heard(library, captured(other)) == []


def test_a_client_that_sends_only_features_can_enroll(library):
    enrollment = begun("savings")
    for take in range(2):
        enrollment = library.judge(enrollment, through("dsr", said("savings", take))).enrollment
    library.commit(enrollment, replace=False)
    (takes,) = library.store.read("ann", "another model").takes.values()
    assert [type(each) for each in takes.values()] == [CepstralTake] * 2
    assert (
        heard(library, through("dsr", said("savings", 2)))
        == heard(library, captured(said("savings", 2)))
        == ["savings"]
    )


def test_one_bad_first_take_does_not_doom_the_rest(library):
    enrollment, seen = begun("savings"), []
    for words, take in (("five hundred", 0), ("savings", 0), ("savings", 1), ("checking", 0)):
        verdict = library.judge(enrollment, captured(said(words, take)))
        enrollment = verdict.enrollment
        seen.append((verdict.consistency, enrollment.still_needed))
    assert seen == [("undecided", 1), ("inconsistent", 1), ("consistent", 0), ("inconsistent", 0)]
    library.commit(enrollment, replace=False)
    assert heard(library, captured(said("five hundred"))) == []


@pytest.mark.parametrize(("threshold", "most"), [(0, MAX_TAKES), (1, 4)])
def test_endless_takes_are_not_all_kept(library, threshold, most):
    enrollment = replace(begun("a"), consistency_threshold=threshold)
    repetition = library.judge(enrollment, captured(said("savings"))).repetition
    for _ in range(30):
        enrollment = enrollment.adding(replace(repetition), library.scorer)[0]
    assert sum(map(len, enrollment.groups)) == most


def test_silence_and_a_speech_are_no_phrases(library):
    for pcm, cause in ((np.zeros(8000, np.int16), "no speech"), (np.tile(sentence().pcm, 3), "10 s")):
        with pytest.raises(UnusableTake, match=cause):
            library.judge(begun("a"), captured(pcm))


def test_another_workers_changes_are_seen_at_once(library):
    other = library_at(library.store.path)
    assert heard(other, captured(said("savings", 2))) == []
    enroll(library, "savings")
    assert heard(other, captured(said("savings", 2))) == ["savings"]
    assert other.grammar("ann") is other.grammar("ann")
    library.store.delete_grammar("ann")
    assert heard(other, captured(said("savings", 2))) == []


def test_phrases_of_one_meaning_are_no_competitors(library):
    enroll(library, "savings", "a", meaning="S")
    enroll(library, "savings", "b", meaning="S")
    assert heard(library, captured(said("savings", 2))) == ["a"]


def test_a_new_model_derives_its_own_frames_once(library, monkeypatch):
    enroll(library, "savings")
    recognizer = copy.copy(shipped_recognizer())
    order = np.r_[np.arange(117)[::-1], 117:199]
    recognizer.settings = replace(
        recognizer.settings, log_priors=tuple(np.take(recognizer.settings.log_priors, order[:-1]))
    )
    recognizer.network_outputs = lambda cepstra: shipped_recognizer().network_outputs(cepstra)[:, order]
    assert heard(library_at(library.store.path, recognizer), captured(said("savings", 2))) == ["savings"]
    monkeypatch.delattr(Analyser, "template")
    assert heard(library_at(library.store.path, recognizer), captured(said("savings", 2))) == ["savings"]


def test_a_take_stays_enrolled_though_a_model_hears_no_words_in_it():
    assert len(Analyser(shipped_recognizer()).template(AudioTake(np.zeros(4000, np.int16)))) == 16


def test_stored_cepstra_serve_a_model_with_other_bands():
    old, new = MelAnalysis(FeatureSettings(bands=40, pre_emphasis=0.9)), shipped_recognizer().analysis
    take = AudioTake(said("savings"))
    moved = CepstralTake(take.cepstra(old), old.settings).cepstra(new)
    assert np.abs((moved - take.cepstra(new)) @ new.basis.T).mean() < 0.35


def test_a_version_1_store_opens_whole(tmp_path):
    """Never write this file again. It has two words of the synthetic sample, as audio and as cepstra."""
    library = library_at(Path(shutil.copy(Path(__file__).with_name("version-1.db"), tmp_path)))
    name = "http://example.com/lists/ann"
    assert library.store.grammars() == {(None, "empty"): 0, (None, name): 2}
    assert library.store.phrases(name) == {Phrase("checking", "", 1.0): 2, Phrase("épargne", "储蓄", 2.5): 2}
    assert heard(library, captured(said("checking", 2)), name) == ["checking"]
    assert heard(library, captured(said("savings", 2)), name) == ["épargne"]
    enroll(library, "five hundred", grammar=name)
    assert len(library.grammar(name).phrases) == 3


def test_a_version_1_store_is_heard_by_every_user_until_it_is_given_to_one(tmp_path):
    library = library_at(Path(shutil.copy(Path(__file__).with_name("version-1.db"), tmp_path)))
    name, recording = "http://example.com/lists/ann", captured(said("savings", 2))
    views = [library.for_call(library.log, user) for user in ("east", "west")]
    assert [heard(view, recording, name) for view in views] == [["épargne"], ["épargne"]]
    library.store.assign([name], "east")
    assert [heard(view, recording, name) for view in (*views, library)] == [["épargne"], [], []]


@pytest.mark.parametrize(
    ("order", "ordinary", "personal", "weight", "winner"),
    [
        (1, 0.6, 0.9, 1, "phrase"),
        (-1, 0.9, 0.6, 1, "word"),
        (1, 0.98, 0.999, 1, "word"),
        (-1, 0.999, 0.98, 1, "phrase"),
        (1, 0.8, 0.7, 5, "phrase"),
    ],
)
def test_the_surer_kind_wins_and_precedence_decides_if_both_are_sure(
    library, order, ordinary, personal, weight, winner
):
    phrases = ActivePhrases(library, [abnf("word"), PersonalReference("p", "ann", weight)][::order])
    alone = Result("match", (Candidate("word", 1, ordinary, "g"),))
    best, second = phrases.beside(alone, [EnrolledCandidate("phrase", 2, personal, "p")], 0.5, 3).candidates
    assert (best.text, best.confidence + second.confidence) == (winner, pytest.approx(1))
