"""`hearline grammar`."""

import json

import pytest
from typer.testing import CliRunner

from hearline.cli.main import build_app
from tests.grammar.support import ABNF_HEADER


@pytest.fixture
def run(tmp_path):
    def invoke(rules, *arguments, header=ABNF_HEADER):
        (tmp_path / "g.gram").write_text(header + rules, "utf-8")
        return CliRunner().invoke(build_app(), ["grammar", str(tmp_path / "g.gram"), *arguments])

    return invoke


def pairs(done):
    return [{each["text"] for each in pair.values()} for pair in json.loads(done.stdout)["sound_alike"]]


def test_phrases_that_sound_alike_are_listed_only_where_their_meanings_differ(run):
    rules = "$main = [please] (write {edit} | right {move} | two {2} | too {2} |"
    rules += " all ways {a} | awl ways {b} | up {u});"
    assert pairs(run(rules, "--json")) == [{"write", "right"}, {"all ways", "awl ways"}]
    assert '"write" ("edit") and "right" ("move")' in run(rules).stdout


def test_a_sound_alike_pair_deep_in_a_large_grammar(run):
    done = run("$main = (one | two | three | four)<12> (night | knight);", "--json")
    assert [{text.split()[-1] for text in pair} for pair in pairs(done)] == [{"night", "knight"}]


def test_guessed_pronunciations_and_hidden_alternatives(run):
    done = run("$main = call Zorblatt {1} |\n call ann {2} |\n call Ann {3};", "--json")
    report = json.loads(done.stdout)
    assert (done.exit_code, list(report["guessed"])) == (0, ["Zorblatt"])
    assert "line 6: 'call Ann' is listed again" in report["warnings"][0]


@pytest.mark.parametrize(
    ("rules", "cause"),
    [
        ("$main = a\n$nowhere;", "g.gram, line 5: the rule 'nowhere' is not defined"),
        ("$main = a\n{out = (1;};", "g.gram, line 5: a tag will fail"),
        ("$main = a\n{out = missing.value;};", "g.gram, line 5: a tag failed"),
        ("$main = 你好;", "你好"),
    ],
)
def test_errors_fail_the_check_after_the_other_grammars_are_done(run, rules, cause):
    done = run(rules, "builtin:dtmf/boolean")
    assert done.exit_code == 1
    assert cause in done.stderr
    assert "builtin:dtmf/boolean is good" in done.stdout


def test_another_language_is_checked_without_pronunciations(run):
    done = run("$main = 你好;", header=ABNF_HEADER.replace("en-US", "zh"))
    assert done.exit_code == 0
    assert "no model speaks zh" in done.stdout


def test_samples_are_seeded_distinct_and_never_vetoed(run):
    rules = "$main = (a | b | c)<1-> $GARBAGE | bad {SWI_disallow = 1};"
    first, again, other = (run(rules, "--samples", "20", "--seed", seed).stdout for seed in "112")
    assert first == again != other
    assert len(set(first.splitlines())) == 20
    assert set(first.split()) == {"a", "b", "c"}


def test_samples_stop_when_the_grammar_has_no_more(run):
    lines = run("$main = yes {y} | no {n};", "--samples", "9", "--json").stdout.splitlines()
    assert sorted(json.loads(line)["meaning"] for line in lines) == ["n", "y"]
    assert run("$main = $VOID;", "--samples", "9").stdout == ""


def test_the_builtin_that_transcribes():
    command = ["grammar", "builtin:speech/transcribe"]
    checked = CliRunner().invoke(build_app(), command)
    assert checked.exit_code == 0 and "(voice, any sentence)" in checked.stdout
    assert "hearline models pull english" in checked.stdout
    sampled = CliRunner().invoke(build_app(), [*command, "--samples", "3"])
    assert sampled.exit_code == 1 and "has no samples" in sampled.stderr
