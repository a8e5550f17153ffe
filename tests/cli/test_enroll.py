"""`hearline enroll`, and `hearline recognize` with a personal grammar."""

import json

import numpy as np
import pytest
from typer.testing import CliRunner

from hearline.cli.main import build_app
from hearline.codecs.files import wav_bytes
from hearline.errors import HearlineError
from tests.recognizer.enrollment.voice import said
from tests.samples import GRAMMAR, MEANING, WAV, shipped_recognizer


@pytest.fixture(autouse=True)
def folder(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    monkeypatch.setenv("XDG_DATA_HOME", str(tmp_path))
    monkeypatch.delenv("HEARLINE_ENROLLMENT__STORE", raising=False)
    recognizer = shipped_recognizer()
    monkeypatch.setattr("hearline.recognizer.hybrid.engine.HybridRecognizer", lambda _: recognizer)
    for words in ("savings", "checking"):
        for take in range(3):
            (tmp_path / f"{words[0]}{take}.wav").write_bytes(wav_bytes(said(words, take)))
    (tmp_path / "quiet.wav").write_bytes(wav_bytes(np.zeros(8000, np.int16)))
    (tmp_path / "menu.gram").write_text("#ABNF 1.0; language en-US; root $a; $a = checking | overdraft;")
    return tmp_path


def run(line, *more):
    return CliRunner().invoke(build_app(), [*line.split(), *map(str, more)], catch_exceptions=False)


def rows(line, *more):
    return [json.loads(row) for row in run(line, *more, "--json").stdout.splitlines()]


def test_add_list_recognize_rename_and_delete(folder):
    added = run("enroll add ann épargne c0.wav s0.wav s1.wav --meaning S")
    assert ("from 2 of 3" in added.stdout, "c0.wav is unlike" in added.stderr) == (True, True)
    assert (folder / "hearline" / "enrollments.db").exists()
    assert run("enroll list").stdout == "grammar\tphrases\nann\t1\n"
    phrase, sentence, other, nothing = rows(
        "recognize s2.wav", WAV, "c0.wav", "quiet.wav", "-g", GRAMMAR, "-g", "personal:ann"
    )
    assert (phrase["text"], phrase["meaning"], phrase["grammar"]) == ("épargne", "S", "personal:ann")
    assert (phrase["words"][0]["start"], phrase["words"][0]["end"]) == pytest.approx((0.3, 1.1), abs=0.15)
    assert (sentence["meaning"], other["status"], nothing["status"]) == (MEANING, "no-match", "no-input")
    run("enroll rename ann épargne egg --weight 2")
    assert rows("enroll list ann") == [{"phrase": "egg", "meaning": "S", "weight": 2, "takes": 2}]
    assert rows("recognize s2.wav -g ann --codec gsm")[0]["text"] == "egg"
    run("enroll delete ann egg")
    assert rows("recognize s2.wav -g ann")[0]["status"] == "no-match"
    run("enroll delete ann --all")
    assert rows("enroll list") == []


@pytest.mark.parametrize(
    ("line", "cause"),
    [
        ("enroll add ann egg c0.wav c1.wav", "--replace"),
        ("enroll add ann twin s1.wav s2.wav", "clashes with egg"),
        ("enroll add ann egg c0.wav s0.wav --replace", "still needed: 1 of 2"),
        ("enroll add ann new c0.wav quiet.wav", "quiet.wav: .* no speech"),
        ("enroll add ann new c0.wav gone.wav", "gone.wav"),
        ("enroll add ann new c0.wav --confusable menu.gram", "the command 'checking'"),
        ("enroll add ann new c0.wav --weight nan", "weight"),
        ("enroll rename ann hen new", "has no phrase hen"),
        ("enroll delete ann hen", "has no phrase hen"),
        ("enroll list bob", "no personal grammar bob"),
        ("recognize s2.wav -g personal:bob", "no personal grammar bob"),
        ("parse egg -g personal:ann", "only the commands recognize, call and load"),
        ("enroll add ann new c0.wav --store menu.gram", "not a database"),
    ],
)
def test_a_refusal_names_its_cause_and_changes_nothing(folder, line, cause):
    run("enroll add ann egg s0.wav")
    before = {path: path.read_bytes() for path in folder.rglob("*.*")}
    with pytest.raises(HearlineError, match=cause):
        run(line)
    assert {path: path.read_bytes() for path in folder.rglob("*.*")} == before


@pytest.mark.parametrize(
    "line",
    [
        "enroll delete ann",
        "enroll delete ann egg --all",
        "enroll rename ann egg",
        "enroll add a b s0.wav --clash-threshold nan",
    ],
)
def test_usage(line):
    assert run(line).exit_code == 2


def test_grammars_of_users():
    run("enroll add ann egg s0.wav s1.wav")
    assert run("enroll assign east --all").stdout == "personal grammars given to east: 1\n"
    assert rows("enroll list") == [{"grammar": "ann", "phrases": 1, "user": "east"}]
    assert rows("enroll list --user west") == []
    assert rows("recognize s2.wav -g personal:ann --user east")[0]["text"] == "egg"
    with pytest.raises(HearlineError, match="no personal grammar ann"):
        run("enroll delete ann egg --user west")
    run("enroll assign --user east", "", "ann")
    assert rows("enroll list") == [{"grammar": "ann", "phrases": 1}]


def test_a_personal_grammar_does_not_take_the_place_of_a_url(folder):
    uri = (folder / "menu.gram").as_uri()
    run("enroll add", uri, "egg", "s0.wav", "s1.wav")
    assert rows("recognize c0.wav -g", uri)[0]["text"] == "checking"
    assert rows("recognize s2.wav -g", f"personal:{uri}")[0]["text"] == "egg"
