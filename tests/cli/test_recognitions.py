"""`hearline recognitions`, with no server."""

import json
import sys
import time

import pytest

from hearline.cli.main import main
from hearline.codecs.files import read_audio
from hearline.gateway.records.record import Record, UsedGrammar, id_at
from hearline.gateway.records.store import RecordStore
from hearline.gateway.records.writing import Entry
from tests.gateway.records.test_store import tone


@pytest.fixture
def run(tmp_path, monkeypatch, capsys):
    monkeypatch.setenv("XDG_DATA_HOME", str(tmp_path))
    store = RecordStore(tmp_path / "hearline" / "records" / "records.sqlite")
    for age, channel, text in (7200, "aa11", "tea"), (60, "aa11", "\x1b[2J"), (0, "bb22", None):
        fields = {"channel": f"{channel}@speechrecog", "text": text, "grammars": [UsedGrammar(name="menu")]}
        fields |= {"status": "no-match", "cause": "001 no-match", "reason": "too quiet", "confidence": 0.25}
        store.add([Entry(Record(id=id_at(time.time() - age), source="mrcp", **fields), text and tone())])

    def run(*arguments):
        monkeypatch.setattr(sys, "argv", ["hearline", "recognitions", *map(str, arguments)])
        with pytest.raises(SystemExit) as ended:
            main()
        return ended.value.code, *capsys.readouterr()

    return run


def test_it_lists_by_filter_and_says_how_to_page(run):
    _, out, _ = run("--channel", "aa11", "--cause", "001", "--until", "1h")
    assert out.endswith('  aa11  001 no-match  too quiet  menu  0.25  "tea"\n') and out.count("\n") == 1
    _, out, err = run("list", "--limit", 2, "--json")
    assert [json.loads(line)["text"] for line in out.splitlines()] == [None, "\x1b[2J"]
    assert json.loads(run("--json", *err.split()[-2:])[1])["text"] == "tea"


def test_it_shows_a_call_in_order_and_writes_its_audio(run, tmp_path):
    _, out, _ = run("show", "aa11", "--audio", tmp_path / "heard")
    assert out.index("tea") < out.index("\\u001b") and "\x1b" not in out
    assert [len(read_audio(path).pcm) for path in (tmp_path / "heard").iterdir()] == [160, 160]
    assert run("show", out.split()[0])[1].count("too quiet") == 1


def test_it_erases_a_call_and_fails_if_there_is_none(run):
    assert run("erase", "aa11@speechrecog")[:2] == (0, "Erased 2 records.\n")
    assert run()[1].count("\n") == 1
    code, _, err = run("erase", "aa11")
    assert code == 1 and "records.sqlite is of 'aa11'" in err


def test_it_finds_the_folder_in_the_servers_settings(run, tmp_path):
    (tmp_path / "hearline" / "records").rename(tmp_path / "kept")
    (tmp_path / "a.toml").write_text('[records]\ndirectory = "kept"')
    assert run()[1] == ""
    assert run("--config", tmp_path / "a.toml")[1] == run("--directory", tmp_path / "kept")[1] != ""


@pytest.mark.parametrize(
    ("arguments", "cause"),
    [
        (["--since", "noon"], "--since must be like"),
        (["--status", "bad"], "--status must be one of"),
        (["erase", " "], "CALL is empty"),
        (["--directory", "x", "erase", "aa11"], "after `erase`"),
    ],
)
def test_a_mistake_is_named(run, arguments, cause):
    code, _, err = run(*arguments)
    assert code == 1 and cause in err
