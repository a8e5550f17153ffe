import json
import shutil
from concurrent.futures import ThreadPoolExecutor

import numpy as np
import pytest

from hearline.codecs.files import Audio, read_audio
from hearline.grammar import ActiveGrammar, GrammarError, load_uri
from hearline.recognizer.bundle import SHIPPED_MODEL, ModelError
from hearline.recognizer.hybrid import decoder, tasks
from hearline.recognizer.hybrid.engine import HybridRecognizer
from hearline.recognizer.hybrid.stream import HybridStream
from hearline.recognizer.interface import ListenOptions, UnsupportedLanguage
from hearline.recognizer.results import Match
from tests.samples import BITSTREAM, MEANING, TEXT, abnf, sentence, shipped_recognizer, transfer_task

TIME = np.arange(24_000) / 8000
NOISES = {
    "digital silence": np.zeros(len(TIME)),
    "hiss": np.random.default_rng(0).normal(0, 800, len(TIME)),
    "hum": 3000 * np.sin(2 * np.pi * 60 * TIME) + 1000 * np.sign(np.sin(2 * np.pi * 120 * TIME)),
    "clicks": 20_000.0 * (np.arange(len(TIME)) % 2900 < 3),
    "dial tone": 4000 * (np.sin(2 * np.pi * 350 * TIME) + np.sin(2 * np.pi * 440 * TIME)),
}


def recognize(*grammars, audio=None, threshold=0.5, **options):
    task = shipped_recognizer().prepare(grammars) if grammars else transfer_task()
    return shipped_recognizer().recognize(audio or sentence(), task, ListenOptions(**options), threshold)


def progress_of(pcm, task, **options):
    stream = shipped_recognizer().open(task, ListenOptions(**options))
    for start in range(0, len(pcm), 160):
        stream.feed_pcm(pcm[start : start + 160])
        shipped_recognizer().step([stream])
        yield stream.progress


def loud_span(pcm):
    loud = np.flatnonzero(np.abs(pcm) > 300) / 8000
    return loud[0], loud[-1]


def test_a_sentence_gives_its_meaning_words_and_times():
    best = recognize().candidates[0]
    assert (best.text, best.meaning, best.grammar) == (TEXT, MEANING, "transfer")
    assert [word.word for word in best.words] == TEXT.split()
    times = [time for word in best.words for time in (word.start, word.end)]
    assert times == sorted(times)
    assert (times[0], times[-1]) == pytest.approx(loud_span(sentence().pcm), abs=0.15)
    assert all(0.3 < word.confidence <= 1 for word in best.words)


def test_a_sentence_that_a_long_pause_has_ended_needs_no_more_frames_and_is_the_same():
    recognizer, pcm = shipped_recognizer(), np.pad(sentence().pcm, (0, 8000))
    stepped, whole = (recognizer.open(transfer_task(), ListenOptions()) for _ in range(2))
    for stream in (stepped, whole):
        stream.feed_pcm(pcm)
    recognizer.step([stepped])
    heard = stepped.progress.heard
    early, flushed = recognizer.finish(stepped)[0], recognizer.finish(whole)[0]
    assert stepped.progress.heard == heard < whole.progress.heard
    assert early.words == flushed.words
    assert early.confidence == pytest.approx(flushed.confidence, abs=1e-4)


def test_a_search_that_is_narrowed_midway_keeps_fewer_paths_and_finds_the_sentence():
    recognizer, pcm, paths = shipped_recognizer(), sentence().pcm, []
    for narrows in (False, True):
        stream, count = recognizer.open(transfer_task(), ListenOptions()), 0
        for part in np.array_split(pcm, 20):
            stream.feed_pcm(part)
            recognizer.step([stream])
            if stream.heard_speech:
                count += len(stream._search._decoder._tokens)
                if narrows:
                    stream.narrow()
        assert [word.word for word in recognizer.finish(stream)[0].words] == TEXT.split()
        paths.append(count)
    assert paths[1] < 0.8 * paths[0]


def test_n_best_gives_other_meanings_in_order():
    candidates = recognize(
        abnf("$GARBAGE from (checking | chucking | choking | charging) $GARBAGE"), n_best=3
    ).candidates
    assert candidates[0].text == "from checking"
    assert len({each.text for each in candidates}) == 3
    confidences = [each.confidence for each in candidates]
    assert confidences == sorted(confidences, reverse=True)
    assert sum(confidences) <= 1


def test_speech_outside_the_grammar_is_no_match_unless_rejection_is_off():
    weather = abnf("what is the weather in (boston | denver)")
    assert recognize(weather).status == "no-match"
    assert recognize(weather, threshold=0).status == "match"
    assert recognize(weather, audio=Audio(np.zeros(8000, np.int16)), threshold=0).status == "match"


def test_garbage_takes_the_words_around_a_key_word():
    best = recognize(abnf("$GARBAGE (balance | savings | mortgage | operator) $GARBAGE")).candidates[0]
    assert (best.text, [word.word for word in best.words]) == ("savings", ["savings"])


def test_a_key_word_that_was_not_said_is_not_found_among_other_words():
    assert recognize(abnf("$GARBAGE (bill | plan | dog | check out | agent) $GARBAGE")).status == "no-match"


def test_words_outside_the_dictionary_and_written_numbers_are_heard():
    grammar = abnf('pleez moov ("$500" | "$900" | "$20") , from (chekking | brokerij) to sayvings')
    assert recognize(grammar, threshold=0).candidates[0].text == "pleez moov $500 , from chekking to sayvings"


def test_the_result_names_the_grammar_that_matched():
    keys = ActiveGrammar("keys", load_uri("builtin:dtmf/digits"))
    assert recognize(keys, abnf("yes | no", "a"), abnf(TEXT, "b")).candidates[0].grammar == "b"
    assert recognize(abnf(TEXT, "a"), abnf(f"({TEXT})", "b", weight=3)).candidates[0].grammar == "b"


@pytest.mark.parametrize("noise", NOISES)
def test_noise_is_no_input(noise):
    assert recognize(audio=Audio(NOISES[noise].astype(np.int16))).status == "no-input"


def test_the_start_of_speech_is_told_within_400_ms_and_its_end_is_measured():
    pcm = np.pad(sentence().pcm, 8000)
    onset, end = loud_span(pcm)
    history = list(progress_of(pcm, transfer_task()))
    first = next(index for index, each in enumerate(history) if each.speech_start is not None)
    assert onset < (first + 1) * 0.02 < onset + 0.35
    assert history[first].speech_start == pytest.approx(onset, abs=0.12)
    assert history[-1].silence == pytest.approx(len(pcm) / 8000 - end, abs=0.15)
    assert history[-1].match is Match.FINAL
    assert Match.PARTIAL in {each.match for each in history}


def test_a_low_sensitivity_ignores_a_faint_voice():
    faint = sentence().pcm // 40
    starts = [
        list(progress_of(faint, transfer_task(), sensitivity=each))[-1].speech_start for each in (0, 0.5)
    ]
    assert starts[0] is None
    assert starts[1] is not None


def test_a_result_depends_neither_on_the_batch_nor_on_the_chunks():
    recognizer, random = shipped_recognizer(), np.random.default_rng(0)
    inputs = [
        sentence().pcm,
        sentence().pcm[4000:] // 9,
        NOISES["hiss"].astype(np.int16),
        sentence().pcm[::-1],
    ]
    task = recognizer.prepare([abnf(f"({' | '.join(TEXT.split())}) <0->")])
    alone = [recognizer.finish(recognizer.hear(Audio(pcm), task, ListenOptions())) for pcm in inputs]
    streams = [recognizer.open(task, ListenOptions()) for _ in inputs]
    while any(map(len, inputs)):
        for index, size in enumerate(random.choice([0, 240, 240, 777], len(inputs))):
            streams[index].feed_pcm(inputs[index][:size])
            inputs[index] = inputs[index][size:]
        recognizer.step(streams)
    assert [recognizer.finish(stream) for stream in streams] == alone


@pytest.mark.parametrize("features", ["decode", "transcode"])
def test_a_files_payloads_are_heard_as_if_they_came_one_by_one(features):
    recognizer, audio, lost = shipped_recognizer(), read_audio(BITSTREAM), {30, 31, 77}
    stream = recognizer.open(transfer_task(), ListenOptions(features))
    for index, payload in enumerate(audio.payloads):
        if index in lost:
            stream.feed_loss(audio.codec.samples(payload))
        else:
            stream.feed_payload(audio.codec, payload)
    joined = recognizer.hear(audio, transfer_task(), ListenOptions(features), lost)
    assert recognizer.finish(joined) == recognizer.finish(stream) != []


def test_a_pause_after_a_whole_sentence_is_noted_though_one_step_passes_over_it():
    pcm = sentence().pcm
    for parts, noted in (([pcm, np.zeros(6000, np.int16), pcm[:9000]], True), ([pcm[:9000]], False)):
        stream = shipped_recognizer().hear(Audio(np.concatenate(parts)), transfer_task(), ListenOptions())
        shipped_recognizer().step([stream])
        assert (stream.progress.silence, stream.progress.paused_when_whole) == (0, noted)


@pytest.mark.parametrize("work", ["_keep_up", "_analyse"])
def test_a_call_that_breaks_a_batch_costs_the_others_nothing(monkeypatch, work):
    recognizer, audio = shipped_recognizer(), Audio(sentence().pcm[:24_000])
    task = recognizer.prepare([abnf(f"({' | '.join(TEXT.split())}) <1->")])
    broken, spared, alone = (recognizer.hear(audio, task, ListenOptions()) for _ in range(3))
    broken.feed_loss(160)
    monkeypatch.setattr(broken, work, None)
    with pytest.raises(TypeError):
        recognizer.step([broken, spared])
    assert recognizer.finish(spared) == recognizer.finish(alone) != []


def test_python_sees_a_speaking_call_only_at_its_few_events(monkeypatch):
    recognizer, events, attend = shipped_recognizer(), [], HybridStream.attend
    monkeypatch.setattr(HybridStream, "attend", lambda self: events.append(self.fields.event) or attend(self))
    steps = len(list(progress_of(sentence().pcm, transfer_task())))
    assert 0 < len(events) < steps / 10
    streams = [recognizer.hear(sentence(), transfer_task(), ListenOptions()) for _ in range(150)]
    recognizer.step(streams)
    assert len({each.progress for each in streams}) == 1
    assert streams[-1].progress.speech_start is not None


def test_a_search_that_outgrows_its_room_in_the_kernel_finds_the_same(monkeypatch):
    expected = recognize(n_best=3)
    monkeypatch.setattr(decoder, "_FIRST_ROOM", 1)
    monkeypatch.setattr(decoder.scratch, "fresh", decoder.scratch.fresh[:2].copy())
    monkeypatch.setattr(decoder.scratch, "heads", decoder.scratch.heads[:0])
    assert recognize(n_best=3) == expected


def test_threads_share_one_recognizer():
    with ThreadPoolExecutor(4) as pool:
        assert list(pool.map(lambda _: recognize(), range(8))) == [recognize()] * 8


def test_another_language_is_refused_by_name():
    with pytest.raises(UnsupportedLanguage, match=r"menu: .*'de-DE'.* en, es, fr, it, ru"):
        shipped_recognizer().prepare([abnf("ja | nein", "menu", language="de-DE")])
    assert shipped_recognizer().prepare([abnf("yes", language="en-GB")], "de-DE").grammars


def test_a_recording_needs_a_voice_grammar():
    with pytest.raises(GrammarError, match="voice grammar"):
        shipped_recognizer().prepare_for_recordings([ActiveGrammar("keys", load_uri("builtin:dtmf/digits"))])


def test_search_graphs_are_shared_within_a_bound(monkeypatch):
    recognizer = shipped_recognizer()
    first = recognizer.prepare([abnf("red | green", "a")]).graph
    assert recognizer.prepare([abnf("red | green", "b")]).graph is first
    monkeypatch.setattr(tasks, "CACHE_BYTES", 1)
    builder = tasks.TaskBuilder(recognizer.settings, recognizer.pronouncer)
    first = builder.prepare([abnf("red | green")]).graph
    assert builder.prepare([abnf("red | green")]).graph is first
    builder.prepare([abnf("amber | violet")])
    assert builder.prepare([abnf("red | green")]).graph is not first


@pytest.mark.parametrize(
    ("name", "content", "cause"),
    [
        ("model.json", None, "not a model bundle"),
        ("model.json", "{", "not valid JSON"),
        ("model.json", {"format_version": 99}, "format version 99"),
        ("model.json", {"timing": {"stack": "five"}}, "timing.stack"),
        (
            "model.json",
            {"timing": {"stack": 2, "stride": 3, "past": 9, "look_ahead": 8, "onset_lead": 4}},
            "stride",
        ),
        ("model.json", {"log_priors": [0]}, "priors"),
        ("network.onnx", "junk", "network.onnx"),
        ("network.onnx", None, "network.onnx"),
    ],
)
def test_a_damaged_bundle_names_the_cause(tmp_path, name, content, cause):
    shutil.copytree(SHIPPED_MODEL, tmp_path, dirs_exist_ok=True)
    if isinstance(content, dict):
        content = json.dumps(json.loads((tmp_path / name).read_text()) | content)
    (tmp_path / name).unlink()
    if content:
        (tmp_path / name).write_text(content)
    with pytest.raises(ModelError, match=cause):
        HybridRecognizer(tmp_path)
