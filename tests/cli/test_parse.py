"""`hearline parse`, run as a user runs it."""

import json
import os
import subprocess
import sys

from tests.grammar.support import ABNF_HEADER, xml_text


def parse(*arguments, python=(), **options):
    command = [sys.executable, *python, "-m", "hearline", "parse", *map(str, arguments)]
    return subprocess.run(command, capture_output=True, text=True, check=False, **options)


def objects(done):
    return [json.loads(line) for line in done.stdout.splitlines()]


def test_one_object_for_each_input_from_local_files_that_refer_to_each_other(tmp_path):
    (tmp_path / "my menu#1.grxml").write_text(
        xml_text('to <ruleref uri="city.gram"/>', attributes='xml:lang="sv"')
    )
    (tmp_path / "city.gram").write_text(ABNF_HEADER + '$main = Malmö {out="MMX"};', "utf-8")
    grammars = ["--grammar", "my menu#1.grxml", "--grammar", "builtin:dtmf/digits?length=2"]
    done = parse("to malmö", "42", "no", *grammars, "--json", cwd=tmp_path, python=["-X", "importtime"])
    assert done.returncode == 0
    assert [(each["status"], each["meaning"], each["grammar"], each["mode"]) for each in objects(done)] == [
        ("match", "MMX", "my menu#1.grxml", "speech"),
        ("match", "42", "builtin:dtmf/digits?length=2", "dtmf"),
        ("no-match", None, None, "speech"),
    ]
    assert "numba" not in done.stderr


def test_a_failing_tag_fails_its_own_input_only(tmp_path):
    path = tmp_path / "g.gram"
    path.write_text(ABNF_HEADER + "$main = bad {out = missing.value} | good;")
    done = parse("bad", "good", "-g", path, "--json")
    assert (done.returncode, [each["status"] for each in objects(done)]) == (1, ["error", "match"])
    assert f"{path}, line 4" in done.stderr


def test_a_habit_is_a_warning_and_under_strict_an_error():
    source = ABNF_HEADER + "$main = a+;"
    done = parse("a a", "-g", "/dev/stdin", input=source)
    assert (done.returncode, done.stdout) == (0, 'a a: "a a"\n')
    assert "warning: /dev/stdin, line 4: + is reserved" in done.stderr
    done = parse("a", "a a", "-g", "/dev/stdin", "--strict", "--json", input=source)
    assert (done.returncode, [each["status"] for each in objects(done)]) == (1, ["error", "error"])


def test_weights_fragments_and_trees(tmp_path):
    path = tmp_path / "g.gram"
    path.write_text(ABNF_HEADER + "$main = a; public $other = a {t};")
    done = parse("a", "b", "-g", path, "-g", f"{path}#other", "--weight", 1, "--weight", 2, "--tree")
    assert done.stdout == '$other["a",{!{t}!}]\nREJECT\n'
    assert parse("a", "-g", path, "--weight", 1, "--weight", 2).returncode == 2


def test_accents_in_an_ascii_locale(tmp_path):
    path = tmp_path / "g.gram"
    path.write_text(ABNF_HEADER + "$main = café {crème};", "utf-8")
    ascii_locale = {**os.environ, "LC_ALL": "C", "PYTHONUTF8": "0", "PYTHONCOERCECLOCALE": "0"}
    assert parse("café", "-g", path, env=ascii_locale, encoding="utf-8").stdout == 'café: "crème"\n'


def test_a_missing_file(tmp_path):
    done = parse("a", "-g", "nowhere.grxml", cwd=tmp_path)
    assert done.returncode == 1
    assert done.stderr.startswith("hearline: nowhere.grxml: cannot read the grammar")
