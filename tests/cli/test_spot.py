import json
import shutil

import pytest
from typer.testing import CliRunner

from hearline.cli.main import build_app
from tests.samples import WAV, shipped_recognizer

LEXICON = """<lexicon version="1.0" xmlns="http://www.w3.org/2005/01/pronunciation-lexicon" alphabet="ipa"
xml:lang="en"><lexeme><grapheme>貯金</grapheme><alias>savings</alias></lexeme></lexicon>"""


@pytest.fixture
def spot(monkeypatch):
    recognizer = shipped_recognizer()
    monkeypatch.setattr("hearline.recognizer.hybrid.engine.HybridRecognizer", lambda _: recognizer)
    return lambda *arguments: CliRunner().invoke(build_app(), ["spot", *map(str, arguments)])


def found(done):
    return [[hit["keyword"] for hit in json.loads(line)["hits"]] for line in done.stdout.splitlines()]


def test_one_object_for_each_file_and_a_bad_one_stops_no_other(spot):
    done = spot("absent.wav", WAV, "--keyword", "savings", "--keyword", "hundred dollars", "--json")
    assert (done.exit_code, found(done)) == (1, [[], ["hundred dollars", "savings"]])
    bad, good = map(json.loads, done.stdout.splitlines())
    assert "absent.wav" in bad["error"]
    assert set(good["hits"][0]) == {"keyword", "start", "end", "confidence", "pass"}


def test_several_keywords_after_one_flag(spot):
    done = spot(WAV, "--keyword", "savings", "from checking", "operator", "--json")
    assert (done.exit_code, found(done)) == (0, [["from checking", "savings"]])
    assert found(spot("--json", "--keyword", "operator", "savings", WAV)) == [["savings"]]


def test_a_folder_that_a_wildcard_brings_in_is_not_silently_a_keyword(spot, tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    (tmp_path / "archive").mkdir()
    assert "archive is a folder" in spot(WAV, "archive", "-k", "savings").stderr
    assert not spot(WAV, "-k", "archive", "savings").stderr


def test_a_file_of_keywords_and_a_lexicon(spot, tmp_path):
    (tmp_path / "words.txt").write_text("checking\r\n\r\n貯金\r\n", "utf-16")
    (tmp_path / "l.pls").write_text(LEXICON, "utf-8")
    done = spot(WAV, "--keywords", tmp_path / "words.txt", "--lexicon", tmp_path / "l.pls", "--json")
    assert found(done) == [["checking", "貯金"]]


def test_lines_for_people(spot):
    assert f"{WAV}: 0:00:0" in spot(WAV, "-k", "savings").stdout
    assert spot(WAV, "-k", "operator").stdout == f"{WAV}: no hits\n"


def test_usage_and_a_bad_keyword(spot):
    assert spot(WAV).exit_code == 2
    done = spot(WAV, "-k", "貯金", "--json")
    assert done.exit_code == 1
    assert "lexicon" in json.loads(done.stdout)["error"]


def test_an_index_is_made_and_then_searched(spot, tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    (tmp_path / "calls").mkdir()
    shutil.copy(WAV, "calls/a.wav")
    made = spot("calls", "--index", "calls.index")
    assert (made.exit_code, made.stdout) == (0, "") and "indexing calls/a.wav" in made.stderr
    done = spot("-k", "operator", "savings", "calls", "--index", "calls.index")
    assert (done.exit_code, done.stderr) == (0, "") and done.stdout.startswith("calls/a.wav: 0:00:03")
    (tmp_path / "calls" / "0.wav").write_text("no audio")
    done = spot("calls", "--index", "calls.index", "-k", "savings", "--json")
    assert (done.exit_code, found(done)) == (1, [[], ["savings"]]) and "0.wav" in done.stderr
    assert json.loads(done.stdout.splitlines()[1])["file"] == "calls/a.wav"
    assert spot(WAV, WAV, "--index", "calls.index", "-k", "savings").exit_code == 2


def test_insisting_on_a_model_that_is_not_pulled(spot):
    assert "pull english" in str(spot(WAV, "-k", "savings", "--second-pass", "always").exception)


def test_a_pulled_model_checks_the_hits(spot, english, tmp_path):
    def passes(*arguments):
        hits = json.loads(spot(*arguments, "-k", "savings", "--json").stdout)["hits"]
        return [hit["pass"] for hit in hits if hit["confidence"] > 0.9]

    shutil.copy(WAV, tmp_path)
    indexed = tmp_path, "--index", tmp_path / "index"
    assert passes(WAV) == passes(*indexed, "--second-pass", "always") == ["second"]
    assert passes(WAV, "--second-pass", "off") == passes(*indexed) == ["first"]
